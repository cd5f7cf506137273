import imageio_ffmpeg
import numpy as np
import pytest

import abm
from abm.runs import checkpoint


def band():
    return abm.create("locusts", count=400, duration=24, sample_every=10, speed=0.3, rng=1)


def frames_of(run):
    reader = imageio_ffmpeg.read_frames(str(run.folder / "video.mp4"))
    assert next(reader)["size"] == (960, 720)
    return [np.frombuffer(frame, np.uint8)[::7].astype(np.int16) for frame in reader]


def test_a_stopped_and_resumed_run_has_the_film_and_the_state_of_a_whole_one(tmp_path, monkeypatch):
    whole, save, plain = abm.run(band(), tmp_path / "whole", video=True), checkpoint.save, band()

    def dying(model, *where):
        if model.ticks == 3:  # A part of the film is on disk, and its checkpoint is not.
            raise KeyboardInterrupt
        save(model, *where)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoint, "save", dying)
        abm.run(band(), tmp_path / "cut", video=True, checkpoint_every=0)
    resumed = abm.resume(tmp_path / "cut")
    one, other = frames_of(whole), frames_of(resumed)
    assert len(one) == len(other) == 25
    assert np.abs(one[15] - other[15]).mean() < np.abs(one[15] - other[5]).mean() / 2
    plain.run_model()
    np.testing.assert_equal(resumed.state(), plain.state())
    assert not (tmp_path / "cut/video-parts").exists()
