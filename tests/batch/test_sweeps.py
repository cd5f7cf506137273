import signal
import sys
import time
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import psutil
import pytest

import abm
import batch
from batch.sweeps.design import make_design
from batch.sweeps.runner import carry_out
from batch.sweeps.workers import open_workers

DESIGN_FILE = """
scenario = "locusts"
preset = "frontal"
seed = 1
replicates = 2
[set]
count = 64
duration = 60
changes = [{time = 20, hop = 0.5}]
[vary]
crowded_hop = [0.0, 0.2]
rest = [{min_rest = 90, resume = 0.5}, {min_rest = 900, resume = 0.001}]
"""


@pytest.fixture(scope="module")
def pool():
    with open_workers(None, 1, None) as workers:
        yield workers


@pytest.fixture
def sweep(pool, toy, tmp_path):
    """Run the toy on workers that all tests share. Gives the results and how many runs were made."""

    def run(out="out", retry_failed=False, draw=False, **content):
        design = make_design({"scenario": toy, **content}, tmp_path)
        tally = carry_out(design, tmp_path / out, pool, retry_failed=retry_failed, progress=False, draw=draw)
        return batch.load_sweep(tmp_path / out).results(), tally.ran

    return run


def test_the_command_writes_tables_and_pictures_and_any_row_repeats_alone(command):
    Path("sweep.toml").write_text(DESIGN_FILE)
    assert command("sweep", "sweep.toml", "--out", "s").returncode == 0
    table = pd.read_csv("s/results.csv", dtype=str)
    assert len(table) == table.seed.nunique() == 8 and set(table.status) == {"complete"}
    assert set(zip(table.min_rest, table.resume, strict=True)) == {("90", "0.5"), ("900", "0.001")}
    assert {path.name for path in Path("s").glob("*.png")} == {"means.png", "heatmaps.png", "landscape.png"}
    row = table.iloc[5]
    settings = [
        f"--set={name}={row[name]}" for name in ("count", "duration", "changes", "crowded_hop", "min_rest", "resume")
    ]
    assert command("run", "locusts", *settings, "--seed", row.seed, "--out", "alone").returncode == 0
    stored, alone = batch.load_sweep("s"), abm.load("alone")
    assert stored.results().iloc[5].polarisation == float(row.polarisation) == alone.summary()["polarisation"]
    assert stored.series().query("run == 5").centre_x.tolist() == pytest.approx(alone.series().centre_x.tolist())


def test_a_seed_follows_the_parameters_and_not_the_order_the_spelling_or_the_sampling(sweep):
    one, _ = sweep("one", vary={"a": [1, 2], "b": [0, 3]}, replicates=2)
    other, _ = sweep("other", set={"A": "2.0", "sample_every": 2, "n": 1}, vary={"b": np.array([3, 0])}, replicates=2)
    reseeded, _ = sweep("reseeded", vary={"a": [1, 2], "b": [0, 3]}, replicates=2, seed=1)
    both = one.merge(other, on=["a", "b", "replicate"])
    assert len(both) == 4 and (both.luck_x == both.luck_y).all()
    assert pd.concat([one, reseeded]).luck.nunique() == 16
    assert (one.value == one.a + 2 * one.b).all()


def test_more_values_or_replicates_run_only_what_is_missing(sweep):
    first, ran = sweep(vary={"a": [1, 2]}, replicates=2)
    assert ran == 4
    assert sweep(vary={"a": [1, 2]}, replicates=2)[1] == 0
    assert sweep(vary={"a": [0.5, 2, 1]}, replicates=3)[1] == 5
    grown, ran = sweep(vary={"a": [1, 2], "b": [0, 1]}, replicates=2)
    assert ran == 4
    assert grown.query("b == 0").seconds.tolist() == first.seconds.tolist()


@pytest.mark.parametrize("change", [{"set": {"b": 2}}, {"set": {}}, {"set": {"b": 1}, "seed": 9}])
def test_a_changed_fixed_value_is_refused(sweep, tmp_path, change):
    before, _ = sweep(set={"b": 1}, vary={"a": [1, 2]})
    with pytest.raises(abm.InputError, match="and now it is"):
        sweep(vary={"a": [1, 2]}, **change)
    pd.testing.assert_frame_equal(batch.load_sweep(tmp_path / "out").results(), before)


def test_an_input_file_counts_by_its_content(sweep, tmp_path):
    for name, content in {"one.txt": "5", "moved.txt": "5", "edited.txt": "6"}.items():
        (tmp_path / name).write_text(content)
    assert sweep(set={"table": "one.txt"})[0].value.tolist() == [5]
    assert sweep(set={"table": "moved.txt"})[1] == 0
    with pytest.raises(abm.InputError, match="table is a file"):
        sweep(set={"table": "edited.txt"})


def test_a_failure_or_a_crash_is_recorded_and_the_others_go_on(sweep):
    design = {"vary": {"mood": ["crash", "fail", "fine"], "a": [1, 2]}}
    table, _ = sweep(draw=True, **design)
    assert table.status.tolist() == ["crashed"] * 2 + ["failed"] * 2 + ["complete"] * 2
    assert table.error[2] == "ZeroDivisionError: the toy broke"
    assert table.value.tolist()[4:] == [1, 2]
    assert sweep(**design)[1] == 0
    assert sweep(retry_failed=True, vary={"mood": ["fail", "fine"], "a": [1, 2]})[1] == 2


def test_replicates_alone_give_the_mean_and_the_95th_percentile(sweep, tmp_path):
    table, _ = sweep(draw=True, replicates=21)
    luck = pd.read_csv(tmp_path / "out/statistics.csv").set_index("measure").loc["luck"]
    assert luck[["runs", "mean", "p95"]].tolist() == pytest.approx([21, table.luck.mean(), sorted(table.luck)[19]])


def test_text_stays_text(sweep, tmp_path):
    table, _ = sweep(draw=True, vary={"note": ["=1+1", r"$\bad$"], "a": [-1, 1]})
    assert table.note[0] == "=1+1"
    assert "0,'=1+1,-1.0," in (tmp_path / "out/results.csv").read_text()


@pytest.mark.parametrize("method", ["latin", "sobol"])
def test_a_sample_puts_one_point_in_every_slice(sweep, tmp_path, method):
    table, _ = sweep(draw=True, sample={"method": method, "points": 16, "ranges": {"a": [-4, 4], "n": [2, 5]}})
    assert sorted(np.floor(2 * table.a)) == list(range(-8, 8))
    assert table.n.value_counts().to_dict() == {2: 4, 3: 4, 4: 4, 5: 4}
    ranks = pd.read_csv(tmp_path / "out/spearman.csv").set_index(["parameter", "measure"])
    assert ranks.rho["a", "value"] == pytest.approx(1)


def test_a_saltelli_sweep_finds_the_shares_of_a_linear_model(sweep, tmp_path):
    sweep(draw=True, replicates=2, sample={"method": "saltelli", "points": 64, "ranges": {"a": [0, 1], "b": [0, 1]}})
    stored = batch.load_sweep(tmp_path / "out")
    assert stored.sobol("value").total.tolist() == pytest.approx([0.2, 0.8, 0], abs=0.05)
    assert stored.sobol("luck").total["(chance)"] == pytest.approx(1, abs=0.15)
    assert (tmp_path / "out/sobol.png").exists()


def test_a_class_that_no_file_holds_can_be_swept(sweep):
    class Counter(mesa.Model):
        def __init__(self, pace, rng=None):
            super().__init__(rng=rng)
            self.datacollector = mesa.DataCollector({"total": lambda model: pace * model.steps})

        def step(self):
            self.datacollector.collect(self)

    assert sweep(scenario=Counter, vary={"pace": [2, 3]}, steps=5)[0].total.tolist() == [10, 15]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0.0, 0.2]", "[0.0, 0.2, 1.2]", "(0 to 1), not 1.2"),
        ("[0.0, 0.2]", "[0.2, 0.20]", "twice"),
        ("[0.0, 0.2]", "[]", "no values"),
        ("[0.0, 0.2]", "0.2", "needs a list"),
        ("crowded_hop = [0.0, 0.2]", "repulsion_range = [0.01, 0.2]", "at repulsion_range=0.2"),
        ("crowded_hop", "count", "whole number"),
        ("crowded_hop", "duration", "two places"),
        ("min_rest = 900", "min_rets = 900", "Did you mean 'min_rest'"),
        ("replicates = 2", "replicate = 2", "Did you mean 'replicates'"),
        ("replicates = 2", "replicates = 0", "replicates must be"),
        ("replicates = 2", "replicates = 2000000", "limit"),
        ('scenario = "locusts"', "", "name the model"),
        ("[vary]", "[sample]\nmethod = 'sobol'\npoints = 10\n[vary]", "power of two"),
        ("[vary]", "[sample]\npoints = 10\nranges = {noise = [0, 2]}\n[vary]", "(0 to 1), not 2"),
    ],
)
def test_a_fault_anywhere_is_refused_before_the_first_run(command, old, new, words):
    Path("sweep.toml").write_text(DESIGN_FILE.replace(old, new))
    result = command("sweep", "sweep.toml", "--out", "s")
    assert result.returncode == 2 and words in result.stderr and "sweep.toml" in result.stderr
    assert not Path("s").exists()


def test_workers_times_threads_never_exceeds_the_cores(monkeypatch):
    monkeypatch.setattr("batch.sweeps.workers.cores", lambda: 8)
    for asked, threads, expected in [(None, 1, (8, 1)), (None, 3, (2, 3)), (99, 2, (4, 2)), (2, 99, (1, 8))]:
        with open_workers(asked, threads, None) as workers:
            assert (len(workers._processes), workers.threads) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_sweep_keeps_its_results_and_leaves_no_process(launch, sweep, toy, tmp_path, how, status):
    (tmp_path / "s.toml").write_text(f'scenario = "{toy}"\nreplicates = 60\n[set]\nwait = 0.04\n')
    process, log = launch("sweep", "s.toml", "--out", "out", "--workers", 1), tmp_path / "out/runs.sqlite-wal"
    while process.poll() is None and not (log.exists() and log.read_bytes().count(b"complete") > 6):
        time.sleep(0.02)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, how))
    assert process.wait() == status
    table, ran = sweep(set={"wait": 0.04}, replicates=60)
    assert 0 < ran < 60 and table.luck.nunique() == 60
    psutil.wait_procs(children, timeout=10)
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]


def test_the_shipped_sweep_files_are_valid():
    from batch.sweeps.design import read_design

    designs = {path.stem: read_design(path) for path in (Path(__file__).parents[2] / "examples").glob("sweep-*.toml")}
    assert (designs["sweep-locusts-paper"].size, designs["sweep-locusts-paper"].replicates) == (576, 50)
