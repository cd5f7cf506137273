"""What earlier releases stored must open for ever. Never make the files in `stored/` again; add a folder a format."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
import batch
from abm.runs import checkpoint

SCENARIOS = sorted((Path(__file__).parent / "stored" / "scenarios").iterdir())  # Named for their checkpoint's version.
FORMATS = sorted((Path(__file__).parent / "stored").glob("format-*"))


@pytest.fixture(params=FORMATS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "stored"))


def test_a_run_opens_whole(stored):
    run = abm.load(stored / "run")
    assert (run.scenario, run.seed, run.status, run.parameters["count"]) == ("locusts", 7, "complete", 40)
    assert run.series().time.tolist() == [0, 5, 10]
    assert run.state()["x"].mean() == pytest.approx(run.summary()["centre_x"])
    assert run.model().state()["x"].tolist() == run.state()["x"].tolist()


def test_a_checkpoint_resumes_to_the_result_of_the_whole_run(stored):
    assert 0 < abm.load(stored / "stopped").model().ticks < 10
    resumed, whole = abm.resume(stored / "stopped"), abm.load(stored / "run")
    assert resumed.state()["x"] == pytest.approx(whole.state()["x"], abs=1e-4)  # Processors differ in rounding.


def test_a_config_gives_the_parameters_that_it_gave(stored, command):
    assert command("run", "locusts", "--config", stored / "config.toml", "--out", "again").returncode == 0
    assert abm.load("again").parameters.items() >= abm.load(stored / "run").parameters.items()


def test_a_sweep_opens_and_has_nothing_left_to_run(stored, command):
    before = batch.load_sweep(stored / "sweep").results()
    assert before.crowded_hop.tolist() == [0.1, 0.1, 0.2, 0.2]
    assert "of which 0 ran now" in command("sweep", stored / "sweep.toml", "--out", stored / "sweep").stdout
    after = batch.load_sweep(stored / "sweep")
    assert after.results()[before.columns].equals(before)
    assert len(after.series()) == 8


@pytest.mark.parametrize("original", SCENARIOS, ids=lambda path: path.name)
def test_every_scenario_opens_and_resumes_under_its_own_rules(original, tmp_path, caplog):
    folder = Path(shutil.copytree(original, tmp_path / "stored"))
    whole = abm.load(folder / "run")
    reopened = whole.model().state()
    assert reopened.keys() == whole.state().keys()
    for name, values in whole.state().items():  # What is worked out afresh depends on the processor's rounding.
        np.testing.assert_allclose(reopened[name], values, rtol=1e-14, err_msg=name)
    assert 0 < abm.load(folder / "stopped").model().ticks < whole.model().ticks
    resumed = abm.resume(folder / "stopped")
    for name, values in whole.state().items():
        np.testing.assert_allclose(resumed.state()[name], values, rtol=1e-3, atol=1e-3, err_msg=name)
    assert resumed.series().time.tolist() == whole.series().time.tolist()
    assert "repeated" not in caplog.text


def test_a_sweep_of_a_plan_goes_on_under_the_reading_that_it_began_with(tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parent / "stored" / "plan-sweep", tmp_path / "stored"))
    before, design = batch.load_sweep(folder / "sweep").results(), folder / "sweep.toml"
    for replicates in (3, 4):
        design.write_text(design.read_text().replace(f"replicates = {replicates - 1}", f"replicates = {replicates}"))
        after = batch.sweep_file(design, folder / "sweep", workers=1)
        assert after.seconds[:2].tolist() == before.seconds.tolist()
        assert after.flow.tolist() == pytest.approx([0.5 * 2.3] * replicates, rel=0.1)  # Its exit was read as 0.5 m.
    assert batch.sweep_file(design, workers=1).flow.min() > 1.5


@pytest.mark.parametrize(("name", "measure"), [("daphnia", "radius"), ("army-ants", "flow")])
@pytest.mark.parametrize("release", ["", "-0.2.0"])
def test_a_sweep_goes_on_under_its_preset_as_it_was(name, measure, release, tmp_path, caplog):
    name += release
    folder = Path(shutil.copytree(Path(__file__).parent / "stored" / "preset-sweeps" / name, tmp_path / "stored"))
    before, design = batch.load_sweep(folder / "sweep").results(), folder / "sweep.toml"
    (folder / "sweep" / "runs.sqlite").unlink()  # So that today's code makes the same runs again.
    for _ in range(2):
        after = batch.sweep_file(design, folder / "sweep", workers=1)
        assert after.seed.tolist() == before.seed.tolist() and after.seconds.tolist() != before.seconds.tolist()
        assert after[measure].tolist() == pytest.approx(before[measure].tolist(), abs=2e-3)
    assert "as it was then" in caplog.text
    assert batch.sweep_file(design, workers=1)[measure].tolist() != pytest.approx(before[measure].tolist(), abs=2e-3)


def test_a_report_keeps_its_claims_when_more_are_added(tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parent / "stored" / "report", tmp_path / "report"))
    (before,) = json.loads((folder / "claims.json").read_text())
    batch.reproduce("daphnia.limit-cycle", folder, workers=1)
    added, kept = json.loads((folder / "claims.json").read_text())
    assert kept == before | {"source": "project"} and added["source"] == "paper"
    assert (folder / "report.html").read_text().count("data:image") == 2


@pytest.fixture
def second_release(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "stored" / "0.2.0", tmp_path / "stored"))


@pytest.mark.parametrize("name", ["OwnTuned", "OwnRules", "OwnBand", "OwnViews", "OwnCrowded"])
def test_a_users_own_model_resumes_under_its_own_rules(name, second_release, caplog):
    whole = abm.load(f"{name}/run")
    stopped = abm.load(f"{name}/stopped").model()
    stopped.work(1)
    checkpoint.save(stopped, Path(name, "stopped"))  # So that it also passes through today's format.
    resumed = abm.resume(f"{name}/stopped")
    for column, values in whole.state().items():
        np.testing.assert_allclose(resumed.state()[column], values, rtol=1e-4, atol=1e-4, err_msg=column)
    assert ("repeated" in caplog.text) == (name == "OwnViews")  # A checkpoint holds no view's plain attributes.


@pytest.mark.parametrize("name", ["ant-trail", "robot-ring", "trunk-trails", "daphnia", "army-ants", "footpaths"])
def test_a_subclass_with_passes_and_draws_of_its_own_resumes_to_its_measures(name, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "stored" / f"0.2.0-{name}", tmp_path / "stored"))
    whole, stopped = abm.load("run"), abm.load("stopped").model()
    stopped.work(1)
    checkpoint.save(stopped, Path("stopped"))  # So that it also passes through today's format.
    resumed = abm.resume("stopped")
    assert resumed.state().keys() == whole.state().keys()
    for column, values in whole.state().items():
        np.testing.assert_allclose(resumed.state()[column], values, rtol=1e-6, atol=1e-9, err_msg=column)
    pd.testing.assert_frame_equal(resumed.series(), whole.series())
    assert resumed.summary() == pytest.approx(whole.summary())
    assert "repeated" not in caplog.text and "as Python" not in caplog.text


@pytest.mark.parametrize("kind", ["compare", "fit"])
def test_a_comparison_and_a_fit_go_on_to_their_stored_result(kind, second_release):
    before = pd.read_csv(f"{kind}/comparison.csv")
    Path(kind, "comparison.csv").unlink()
    getattr(batch, kind)("fit.toml", kind, workers=1)
    pd.testing.assert_frame_equal(pd.read_csv(f"{kind}/comparison.csv"), before)


def test_a_recording_opens_and_a_stopped_one_goes_on_with_each_row_once(tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parent / "stored" / "recording", tmp_path / "stored"))
    whole, stopped = abm.load(folder / "run").agents(), abm.load(folder / "stopped").agents()
    assert (len(whole), len(stopped)) == (3 * 7, 3 * 3)
    resumed = abm.resume(folder / "stopped").agents()
    assert resumed[["time", "unique_id", "kind"]].equals(whole[["time", "unique_id", "kind"]])
    assert resumed.position_x.tolist() == pytest.approx(whole.position_x.tolist())
