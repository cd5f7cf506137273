import errno
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import abm
from abm.locks import locked
from abm.runs import checkpoint

VALUES = {"count": 300, "duration": 400, "sample_every": 50, "line_time": 20, "changes": [{"time": 30, "hop": 0.3}]}
RESULTS = ("series.csv", "summary.json", "line.csv")


def band(**values):
    return abm.create("locusts", rng=4, **VALUES | values)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return abm.run(band(), tmp_path_factory.mktemp("whole"))


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """A run whose disk filled while it wrote its fourth checkpoint."""
    save, calls = np.savez, []

    def filling(file, **arrays):
        calls.append(1)
        if len(calls) == 4:
            file.write(b"half")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        save(file, **arrays)

    with monkeypatch.context() as patch, pytest.raises(abm.SimulationError, match=r"No space left.*abm resume"):
        patch.setattr(np, "savez", filling)
        abm.run(band(), tmp_path / "stopped", checkpoint_every=0)
    return tmp_path / "stopped"


def assert_same(run, whole):
    assert run.status == "complete"
    np.testing.assert_equal(run.state(), whole.state())
    assert all((run.folder / name).read_bytes() == (whole.folder / name).read_bytes() for name in RESULTS)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("how", "status", "left"), [("SIGINT", 130, "interrupted"), ("SIGKILL", -9, "running")])
def test_a_stopped_run_resumes_to_the_same_bits(under_way, command, how, status, left):
    case = ["locusts", "--seed", 2, "--set", "count=1000", "--set", "duration=15000", "--set", "sample_every=700"]
    command("run", *case, "--out", "whole")
    process = under_way("cut", *case)
    process.send_signal(getattr(signal, how))
    assert process.wait() == status
    assert abm.load("cut").status == left
    assert 0 < abm.load("cut").model().ticks < 15_000
    assert command("resume", "cut").returncode == 0
    assert_same(abm.load("cut"), abm.load("whole"))


def test_a_full_disk_loses_nothing_already_written(stopped, whole):
    run = abm.load(stopped)
    assert run.status == "interrupted" and run.model().ticks > 0 and len(run.series()) > 0
    assert not list(stopped.glob("*.partial"))
    with pytest.raises(abm.InputError, match="abm resume"):
        run.summary()
    assert_same(abm.resume(stopped), whole)


@pytest.mark.parametrize("names", [[checkpoint.NEWEST], [checkpoint.NEWEST, checkpoint.PREVIOUS]])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-200], lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:]],
)
def test_a_damaged_checkpoint_falls_back_and_gives_the_same_result(stopped, whole, names, damage, caplog):
    for name in names:
        (stopped / name).write_bytes(damage((stopped / name).read_bytes()))
    assert_same(abm.resume(stopped), whole)
    assert caplog.text.count("is damaged") == len(names)


def test_resume_writes_a_lost_result_again(whole, tmp_path):
    shutil.copytree(whole.folder, tmp_path / "copy")
    (tmp_path / "copy/state.npz").write_bytes(b"")
    assert_same(abm.resume(tmp_path / "copy"), whole)


@pytest.mark.parametrize(
    ("edit", "words"), [({"seed": 5}, "seed = 4"), ({"format": 99}, "Upgrade"), ({"seed": None}, "damaged")]
)
def test_an_edited_record_is_refused(stopped, edit, words):
    (stopped / "run.json").write_text(json.dumps(json.loads((stopped / "run.json").read_text()) | edit))
    with pytest.raises(abm.InputError, match=words):
        abm.resume(stopped)


def test_results_are_never_replaced_unasked_and_other_files_never(whole, tmp_path):
    shutil.copytree(whole.folder, tmp_path / "copy")
    (tmp_path / "copy/notes.txt").write_text("mine")
    with pytest.raises(abm.InputError, match="holds a run"):
        abm.run(band(count=5), tmp_path / "copy")
    assert_same(abm.load(tmp_path / "copy"), whole)
    with pytest.raises(abm.InputError, match="not a run"):
        abm.run(band(count=5), tmp_path, overwrite=True)
    assert len(abm.run(band(count=5), tmp_path / "copy", overwrite=True).state()["x"]) == 5
    assert (tmp_path / "copy/notes.txt").read_text() == "mine"


def test_two_processes_cannot_write_one_folder(stopped):
    with locked(stopped), pytest.raises(abm.InputError, match="in use"):
        abm.resume(stopped)


OWN_MODEL = """
from pathlib import Path
import numpy as np
import abm

class Values(abm.Parameters):
    start: Path | None = abm.input_file(doc="Start positions.")

class Drift(abm.Model):
    parameter_class = Values
    def setup(self):
        x = np.loadtxt(self.parameters.start)
        self.population = abm.Population(x=x, y=x)
    def tick(self):
        self.population["x"][:] += 1
    def measure(self):
        return {"mean": self.population["x"].mean(), "undefined": np.nan}
"""


def test_a_users_model_runs_from_its_file_and_the_folder_keeps_its_input(command):
    Path("drift.py").write_text(OWN_MODEL)
    Path("start.txt").write_text("1 2 6")
    assert command("run", "drift.py:Drift", "--set", "start=start.txt", "--out", "r").returncode == 0
    Path("start.txt").unlink()
    moved = Path("r").rename("moved")
    (moved / "summary.json").unlink()
    assert abm.resume(moved).summary() == {"mean": 103, "undefined": None}
