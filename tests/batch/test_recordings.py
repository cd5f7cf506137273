"""The agents' histories of a sweep."""

import pytest
from pandas.testing import assert_frame_equal

import abm
import batch
from batch.sweeps import recordings
from batch.sweeps.job import Job, run_job

SWEEP = """
scenario = "boids"
record = ["position"]
[set]
duration = 4
record_every = 2
[vary]
count = {}
"""


def alone(count, seed):
    model = abm.create("boids", count=count, duration=4, rng=int(seed), record="position", record_every=2)
    model.run_model()
    return model.recorded_agents()


def test_each_run_keeps_its_history_when_the_sweep_is_extended_and_renumbered(tmp_path):
    for counts in ([5], [3, 5]):
        (tmp_path / "s.toml").write_text(SWEEP.format(counts))
        results = batch.sweep_file(tmp_path / "s.toml", tmp_path / "out", workers=1)
    stored = batch.load_sweep(tmp_path / "out")
    assert results["count"].tolist() == [3, 5]
    for run, count, seed in results[["run", "count", "seed"]].to_numpy():
        assert_frame_equal(stored.agents(run), alone(count, seed))
    with pytest.raises(abm.InputError, match="runs 0 to 1, and no run 2"):
        stored.agents(2)
    with pytest.raises(abm.InputError, match="now there is no record"):
        batch.sweep("boids", set={"duration": 4}, vary={"count": [3, 5]}, out=tmp_path / "out")


def test_a_worker_that_shares_no_disk_sends_the_history_back(tmp_path):
    request = recordings.Request({"record": ["position"], "record_every": 2}, None)
    outcome = run_job(Job("boids", {"count": 3, "duration": 4}, 7, None, 1, False, (), None, request), {})
    recordings.keep(tmp_path, "key", outcome.recorded)
    recordings.write_index(tmp_path, [(0, "key")])
    frame = abm.runs.streams.StreamedTable(recordings.folder_of(tmp_path, 0), "agents.parquet").frame()
    assert_frame_equal(frame, alone(3, 7))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"record": ["positon"]}, "Did you mean 'position'"),
        ({"record": ["position"], "replicates": 10**5, "set": {"duration": 10**5}}, "4,000,040,000,000 rows"),
        ({"record": ["position"], "out": None}, "Give `out`"),
    ],
)
def test_a_sweep_that_cannot_record_is_refused_before_its_first_run(keywords, message, tmp_path):
    with pytest.raises(abm.InputError, match=message):
        batch.sweep("boids", **{"out": tmp_path / "out"} | keywords)
    assert not (tmp_path / "out").exists()
