"""`abm compare` and `abm fit`."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pedpy
import pytest
import shapely
from pytest import approx

import abm
import batch
from abm.inputs.trajectories import read_trajectories
from batch.fitting.measurement import MeasurementSetup

MODEL = """
import mesa

class Drift(mesa.Model):
    def __init__(self, rate=1.0, idle=0.0, start=0.0, seed=None):
        super().__init__(seed=seed)
        self.rate, self.size = rate, start
        if rate > 2.9:
            raise ValueError("too fast")
        self.datacollector = mesa.DataCollector({"size": "size"})
        self.datacollector.collect(self)

    def step(self):
        self.size += self.rate + self.random.gauss(0, 0.1)
        self.datacollector.collect(self)
"""
STUDY = """
scenario = "drift.py:Drift"
steps = 10
runs = 400
replicates = 30
[fit]
rate = [0.0, 3.0]
idle = [0.0, 1.0]
[[case]]
name = "=end"
observed = {size = 12}
[[case]]
name = "<b>course</b>"
set = {start = 5}
series = "sizes.csv"
held_out = true
"""
GATE = {"set": {"layout": "bottleneck", "count": 30}, "observed": {"flow": 1.15}, "error": {"flow": 0.05}}


@pytest.fixture
def study(command):
    Path("drift.py").write_text(MODEL)
    Path("sizes.csv").write_text("Sizes\n\nTime (steps);Size\n0;5\n2,5;8\n5;\n10;17\n", encoding="utf-16")
    Path("study.toml").write_text(STUDY)
    return Path("study.toml")


def test_a_plain_mesa_model_is_fitted_reported_and_resumed(study, command):
    done = command("fit", study, "--out", "o", "--workers", 1)
    record = json.loads(Path("o/fit.json").read_text())
    rate, idle = record["parameters"].values()
    assert (rate["low"], rate["median"], rate["high"]) == approx((1.138, 1.2, 1.262), abs=0.02)  # 12 ± 1.96 √0.1 in 10.
    assert (record["format"], record["runs"] <= 400, rate["undetermined"], idle["undetermined"]) == (
        1,
        True,
        False,
        True,
    )
    assert "leave idle undetermined" in done.stdout and "too fast" in done.stdout and "No setting" not in done.stdout
    table = pd.read_csv("o/comparison.csv")
    assert (table.case[0], table.held_out.tolist()) == ("'=end", [False, True, True, True])
    assert table.predicted.tolist() == approx([12, 5, 8, 17], abs=0.3)
    assert pd.read_csv("o/posterior.csv").weight.sum() == approx(1)
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "held-out cases are missed by" in page and "<b>course" not in page

    with closing(sqlite3.connect("o/runs.sqlite")) as store, store:
        store.execute("delete from results where rowid > 300")
        kept = store.execute("select key, seconds from results").fetchall()
    assert command("fit", study, "--out", "o", "--workers", 2).returncode == 0
    assert json.loads(Path("o/fit.json").read_text()) == record
    with closing(sqlite3.connect("o/runs.sqlite")) as store:
        assert store.execute("select key, seconds from results").fetchall()[:300] == kept
    assert "holds a fit" in command("compare", study, "--out", "o").stderr


def test_data_that_the_model_cannot_give_are_reported_as_such(study):
    study.write_text(STUDY.replace("size = 12", "size = -6"))
    remarks = " ".join(batch.fit(study, workers=1).remarks)
    assert "No setting comes near" in remarks and "rate sits at the edge" in remarks


def test_a_fit_gives_a_config_and_a_given_capacity_keeps_its_meaning(command):
    doors = {"scenario": "evacuation", "preset": "calibrated", "runs": 120, "fit": {"door_capacity": [1, 4]}}
    found = batch.fit(doors | {"case": [GATE]}, "o", workers=1).parameters["door_capacity"]
    assert (found["low"], found["high"]) == approx((2.1, 2.5), abs=0.08)
    assert (
        command(
            "run",
            "evacuation",
            "--config",
            "o/fitted.toml",
            "--set",
            "layout=bottleneck",
            "--set",
            "count=30",
            "--out",
            "r",
        ).returncode
        == 0
    )
    assert abm.load("r").summary()["flow"] == approx(1.15, abs=0.03)


def test_a_crowd_is_measured_alike_in_a_recording_and_in_a_run(tmp_path):
    values = {"layout": "bottleneck", "count": 40}
    recorded = abm.run(abm.create("evacuation", rng=5, **values), tmp_path / "run").folder / "trajectories.txt"
    case = {
        "set": values,
        "trajectories": recorded,
        "line": [[-1, -0.5], [1, -0.5]],
        "area": shapely.box(-1, 0.4, 1, 2).wkt,
    }
    found = batch.compare({"scenario": "evacuation", "replicates": 8, "case": [case]}, workers=1)
    assert found.comparison.measure.tolist() == ["flow", "density", "speed"]
    assert found.comparison.predicted.tolist() == approx(found.comparison.observed.tolist(), rel=0.2)
    assert not found.remarks


def test_recordings_are_measured_as_pedpy_and_the_archive_do(shared_data):
    path, area = shared_data / "corridor" / "uo-180-180-070.txt", shapely.box(0, -2, 1.8, 0)
    paths = read_trajectories(path, "cm", 16)
    found = MeasurementSetup(shapely.LineString([(0, -4), (1.8, -4)]), area).measure(paths)
    theirs = pedpy.load_trajectory(
        trajectory_file=path, default_frame_rate=16, default_unit=pedpy.TrajectoryUnit.CENTIMETER
    )
    density = pedpy.compute_classic_density(traj_data=theirs, measurement_area=pedpy.MeasurementArea(area))
    entries = theirs.data[shapely.contains_xy(area, theirs.data.x, theirs.data.y)].groupby("id").frame.min()
    frames = np.asarray(density.get("frame", density.index))
    steady = (frames >= entries.quantile(0.1)) & (frames <= entries.quantile(0.9))
    assert (found["flow"], found["density"]) == approx((1.62, density["density"][steady].mean()), rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "# framerate: 2 fps\n# id frame x/cm y/cm z/cm\n1\t0\t50\t100\t0\n1\t1\t150\t100\t0\n",
        "# in m, at 2 fps\nframe;id;y;x\n1;1;1;1,5\n\n0;1;1;0,5\n",
        "#fps 2\nID,Frame,x (m),y (m)\n1,0,0.5,1\n1,1,1.5,1\n",
    ],
)
def test_trajectories_are_read_as_people_save_them(tmp_path, text):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8-sig")
    paths = read_trajectories(tmp_path / "t.txt")
    assert (paths.time.tolist(), paths.place.tolist()) == ([0, 0.5], [[0.5, 1], [1.5, 1]])


@pytest.mark.parametrize(
    ("top", "case", "message"),
    [
        ({}, {"observed": {"flwo": 1}, "error": {}}, "unknown measure 'flwo'. Did you mean 'flow'"),
        ({}, {"error": {"remaining": 1}}, "unknown measure in error"),
        ({"fit": {"speed": [2, 2]}}, {}, "fit: speed needs two numbers, low then high"),
        ({"fit": {"speed": [0, 2]}}, {}, "speed must be a number"),
        ({"fit": {"count": [1, 9]}}, {}, "count is both set and fitted"),
        ({"fit": {}}, {}, "a fit needs ranges"),
        ({"runs": 20}, {}, "runs must be at least 51"),
        (
            {"set": {"duration": 50}},
            {"series": "time,remaining\n60,3\n"},
            "has the time 60, and the run goes from 0 to 50",
        ),
        ({}, {"series": "time,remainig\n6,3\n"}, "line 1: unknown measure 'remainig'"),
        ({}, {"trajectories": "1 0 0 0\n", "line": [[0, 0], [1, 0]]}, "does not say its unit"),
        ({}, {"trajectories": "1 0 0 0\n", "line": [[0, 0], [1, 0]], "unit": "m"}, "does not say its frame rate"),
        ({}, {"trajectories": "1 0 0 0\n"}, "need a line or an area"),
        ({}, {"held_out": True}, "a case that is not held out"),
        ({"case": []}, {}, "at least one"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(tmp_path, top, case, message):
    for key in case.keys() & {"series", "trajectories"}:
        (tmp_path / key).write_text(case[key])
        case = case | {key: tmp_path / key}
    with pytest.raises(abm.InputError, match=message):
        batch.fit({"scenario": "evacuation", "fit": {"speed": [1, 2]}, "case": [GATE | case]} | top, tmp_path / "o")
    assert not (tmp_path / "o").exists()
