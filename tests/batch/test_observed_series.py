"""Series as they are published, in `abm check`, `abm compare` and `abm fit`."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import abm
import batch
from batch.fitting.folder import StudyFolder
from batch.fitting.study_file import make_study
from batch.sweeps.subject import Subject

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored" / "0.2.0-fit-series"
COUNTS = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=3), "ill": [2, 5, 14], "sd": [1, 2, 3.5]})
CASE = {"set": {"count": 200, "seeds": 2}, "series": COUNTS, "columns": {"infected": "ill"}, "scale": {"infected": 200}}


def test_dated_counts_and_a_series_with_notes_are_compared(tmp_path, caplog):
    (tmp_path / "notes.csv").write_text("time,infected,notes\n0,0.01,first case\n2,0.03,\n4,0.09,school shut\n")
    cases = [CASE | {"error": {"infected": "poisson"}}, {"series": tmp_path / "notes.csv"}]
    table = batch.compare({"scenario": "epidemic", "replicates": 5, "case": cases}, workers=1).comparison
    assert (table.time.tolist(), table.observed.tolist()) == ([0, 1, 2, 0, 2, 4], [2, 5, 14, 0.01, 0.03, 0.09])
    assert table.predicted[[0, 3]].tolist() == approx([2, 5 / 1000])  # Those infected at the start.
    assert table.date[:3].tolist() == COUNTS.date.tolist()
    assert table.error[:3].tolist() == approx(np.sqrt(table.predicted[:3] + 0.5))
    assert "notes.csv: left out: 'notes'" in caplog.text


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (2, [(2, 0, False)] * 3),
        ("0,5", [(0.5, 0, False)] * 3),
        ("10 %", [(0, 0.1, False)] * 3),
        ("Poisson", [(0, 0, True)] * 3),
        ("sd", [(1, 0, False), (2, 0, False), (3.5, 0, False)]),
    ],
)
def test_an_error_is_a_number_a_percentage_poissons_or_a_column(error, expected):
    study = make_study({"scenario": "epidemic", "case": [CASE | {"error": {"infected": error}}]}, Path())
    assert [each[3:] for each in study.cases[0].observations] == expected


def test_the_school_influenza_is_checked_and_fitted_as_it_is_published(command):
    for path in (ROOT / "examples").glob("fit-influenza.*"):
        Path(path.name).write_text(path.read_text().replace("runs = 1000", "runs = 300"))
    told = command("check", "fit-influenza.toml", "--out", "c").stdout
    for text in (
        "days from 21 January 1978",
        "763 × infected: 14 values from 3 to 298",
        "'convalescent'",
        "log-uniform",
    ):
        assert text in told
    assert Path("c/check.png").read_bytes().startswith(b"\x89PNG")

    done = command("fit", "fit-influenza.toml", "--out", "o", "--workers", 1)
    record = json.loads(Path("o/fit.json").read_text())
    infection, illness = record["parameters"].values()
    assert illness["median"] == 2  # The boys spent 1,559 days in bed, and nearly all of the model's 763 fall ill.
    daily = 20 * infection["median"]  # Each of the ill infects so many, on each of two days.
    assert 2 < max(np.roots([1, -daily, -daily])) < 3.5  # Up to their peak, the cases grew 2.5-fold in a day.
    assert (record["series"][0]["measure"], "lag-one correlation" in done.stdout) == ("infected", True)
    assert "No setting" not in done.stdout


def test_a_fit_on_the_wrong_scale_stops_after_one_wave_and_keeps_its_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    times = np.arange(16)
    case = {"series": pd.DataFrame({"time": times, "size": 1000 * (2 + 1.2 * times + np.sin(times / 3))})}
    priors = {"rate": {"normal": [1, 0.5]}, "start": {"log": [0.5, 5]}}
    study = {"scenario": "drift.py:Drift", "steps": 15, "runs": 250, "replicates": 10, "fit": priors}
    with pytest.raises(abm.InputError, match=r"observed from 2000 to 1.904e\+04, and in the first 60 runs it is from"):
        batch.fit(study | {"case": [case]}, "o", workers=1)
    assert len(keys("o")) == 60

    found = batch.fit(study | {"case": [case | {"scale": {"size": 1000}, "error": {"size": 700}}]}, "o", workers=1)
    assert len(keys("o")) == found.runs
    assert found.parameters["rate"]["low"] < 1.15 < found.parameters["rate"]["high"] < 1.5
    assert found.series[0]["correlation"] > 0.7
    assert "follow each other" in " ".join(found.remarks) and "lag-one" in Path("o/report.html").read_text("utf-8")


def test_a_fit_that_was_stopped_in_format_1_ends_as_it_did_in_that_release(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    found, then = batch.fit("fit.toml", "stopped", workers=1), json.loads(Path("finished.json").read_text())
    for name, estimate in then["parameters"].items():
        for end in ("low", "median", "high"):
            assert found.parameters[name][end] == approx(estimate[end], rel=1e-9)
    assert len(keys("stopped")) == then["runs"]  # No stored run was passed over.
    assert json.loads(Path("stopped/study.json").read_text())["format"] == 1
    assert "errors count as independent" in caplog.text

    Path("fit.toml").write_text(Path("fit.toml").read_text().replace("0.7", '"5%"'))
    with pytest.raises(abm.InputError, match="has no Poisson or percentage errors"):
        batch.fit("fit.toml", "stopped", workers=1)


@pytest.mark.parametrize("name", ["evacuation", "epidemic"])
def test_a_stored_comparison_finds_its_runs_although_the_model_has_gained_parameters(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    before, stored = pd.read_csv(f"{name}/comparison.csv"), keys(name)
    batch.compare(f"{name}.toml", name, workers=1)
    assert keys(name) == stored
    pd.testing.assert_frame_equal(pd.read_csv(f"{name}/comparison.csv"), before)


def test_a_folder_records_the_parameters_of_its_day_and_keeps_the_rules_that_go_with_them(tmp_path):
    new = StudyFolder(tmp_path / "o", "fit")
    assert not new.as_begun(Subject("epidemic")).former
    new.record["parameters"].remove("edition")
    (tmp_path / "study.json").write_text(json.dumps(new.record))
    old = StudyFolder(tmp_path, "fit")
    assert (old.as_begun(Subject("epidemic")).resolve(None, {})["edition"], old.added) == (1, {"edition"})


def keys(folder):
    with closing(sqlite3.connect(Path(folder, "runs.sqlite"))) as store:
        return store.execute("select key from results").fetchall()


@pytest.mark.parametrize(
    ("prior", "case", "message"),
    [
        ({"log": [0, 1]}, {}, "must begin above 0"),
        ({"lgo": [0.1, 1]}, {}, "Did you mean 'log'"),
        ({"normal": [0.1, 0]}, {}, "a deviation above 0"),
        ({"normal": [2, 1]}, {}, r"infection must be a number \(0 to 1\)"),
        ({}, {}, r"needs \[low, high\], {log"),
        ([0, 1], {"error": {"infected": "poison"}}, 'write "poisson"'),
        ([0, 1], {"error": {"infected": "-5%"}}, "at least 0"),
        ([0, 1], {"series": COUNTS.assign(ill=[0.1, 0.2, 0.3]), "error": {"infected": "poisson"}}, "is for counts"),
        (
            [0, 1],
            {"series": COUNTS.assign(sd=[1, None, 1]), "error": {"infected": "sd"}},
            "line 2: 'sd' needs an error",
        ),
        ([0, 1], {"observed": {"final_size": 0.5}, "error": {"final_size": "sd"}}, "Only a series"),
        ([0, 1], {"scale": {"infected": 0}}, "the scale of infected must be"),
        ([0, 1], {"scale": {"recovered": 2}}, "unknown measure in scale"),
        ([0, 1], {"start": "2024-03-02"}, "has the time -1.*days from 2 March 2024"),
        ([0, 1], {"series": None, "observed": {"infected": 0}}, "columns belongs to a series"),
    ],
)
def test_a_bad_prior_or_series_is_refused_before_any_run(tmp_path, prior, case, message):
    with pytest.raises(abm.InputError, match=message):
        batch.fit({"scenario": "epidemic", "fit": {"infection": prior}, "case": [CASE | case]}, tmp_path / "o")
    assert not (tmp_path / "o").exists()
