"""Trajectories as trackers, simulators and spreadsheets save them."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pedpy
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import abm
from abm.inputs import read_trajectories
from batch.fitting.measurement import MeasurementSetup

CASES = Path(__file__).parent / "cases"
CORRIDOR = MeasurementSetup(shapely.LineString([(5, 0), (5, 2)]), shapely.box(4, 0, 6, 2))
WALKERS = {"flow": 0.5, "speed": 1.25, "density": 0.2}  # One every 2 s, in a corridor 2 m wide.


def walkers(rate=5):
    frames = np.arange(8 * rate + 1)
    tracks = [
        pd.DataFrame(
            {"id": k + 1, "frame": frames + 2 * k * rate, "x": 0.01 + 1.25 * frames / rate, "y": 0.5 + k % 5 / 4}
        )
        for k in range(12)
    ]
    return pd.concat(tracks, ignore_index=True)


def assert_same(paths, table, rate=5):
    assert np.column_stack([paths.person, paths.time * rate, paths.place]) == approx(table.to_numpy(), abs=1e-6)


@pytest.fixture
def read(tmp_path):
    def read(text, *settings, **named):
        (tmp_path / "paths.txt").write_text(text)
        return read_trajectories(tmp_path / "paths.txt", *settings, **named)

    return read


@pytest.mark.parametrize(
    "name", ["frame_first.txt", "frame_first_header.csv", "seconds_not_frames.csv", "unit_in_words.txt"]
)
def test_the_same_walk_measures_the_same_in_any_layout(name):
    settings = () if name == "unit_in_words.txt" else ("m", 5)
    found = CORRIDOR.measure(read_trajectories(CASES / name, *settings))
    assert (found["flow"], found["speed"]) == approx((0.5, 1.25))


@given(
    st.permutations(["id", "frame", "x", "y"]),
    st.sampled_from([{}, {"id": "Track ID", "frame": "FR", "x": "pos_x", "y": "pos_y"}, {"x": "x [m]", "y": "y [m]"}]),
    st.sampled_from([(",", "."), (";", ","), ("\t", ",")]),
    st.booleans(),
)
def test_named_columns_stand_in_any_order(tmp_path_factory, order, titles, marks, is_packed):
    table = walkers().sample(frac=1, random_state=1)[order].rename(columns=titles)
    content = table.to_csv(sep=marks[0], decimal=marks[1], index=False).encode("utf-8-sig")
    (path := tmp_path_factory.mktemp("paths") / "paths").write_bytes(gzip.compress(content) if is_packed else content)
    assert_same(read_trajectories(path, "m", 5), walkers())


@given(st.permutations(["id", "frame", "x", "y"]), st.sampled_from(["id", "frame"]), st.booleans())
def test_columns_without_names_are_found_or_refused(tmp_path_factory, order, sorted_by, in_seconds):
    swaying = walkers()
    swaying[["x", "y"]] += np.random.default_rng(0).normal(0, 0.1, (len(swaying), 2))
    table = swaying.sort_values(sorted_by, kind="stable")
    table["frame"] /= 5 if in_seconds else 1
    table[order].to_csv(path := tmp_path_factory.mktemp("paths") / "paths", sep=" ", header=False, index=False)
    try:
        paths = read_trajectories(path, "m", 5)
    except abm.InputError as error:
        assert "columns = {" in str(error) and {*order[:2]} != {"id", "frame"}
        paths = read_trajectories(path, "m", 5, ["time" if in_seconds and name == "frame" else name for name in order])
        assert_same(paths, swaying)
    else:
        assert_same(paths, swaying[["id", "frame", *(name for name in order if name in "xy")]])


@pytest.mark.parametrize(
    ("head", "rate", "metres"),
    [
        ("# PeTrack project: cam1_50fps.pet\n# framerate: 25 fps\n# id frame x/m y/m z/m", 25, 1),
        ("# video: run 2 at 50 fps in mm.mp4\n# 16 fps\n# id frame x/cm y/cm z/m", 16, 0.01),
        ("#framerate: 8.00\n#X,Y,Z: the agents coordinates (in metres)\n#ID\tFR\tX\tY\tZ", 8, 1),
        ("# Frame rate [Hz]: 29,97\n# height in m\n# positions in millimeters", 29.97, 0.001),
        ("Run 3, 10 frames per second\nunits: cm; speed in m/s\nid frame x y z", 10, 0.01),
        ("# framerate: 25 fps\n# id frame x/cm y/cm z/cm markerID", 25, 0.01),
        ("# fps=30000/1001\nid frame x (ft) y (ft) z (ft)", 30000 / 1001, 0.3048),
    ],
)
def test_a_header_states_the_rate_and_the_unit(read, head, rate, metres):
    paths = read(f"{head}\n1 0 0 2 1.7\n1 1 1 2 1.7\n")
    assert (paths.time[1], paths.place[1, 0]) == approx((1 / rate, metres))


def test_a_rate_in_the_projects_name_is_not_the_files():
    assert read_trajectories(CASES / "rate_in_project_name.txt").time[1] == 1 / 25


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("t (ms)", ["0", "500"]),
        ("time", ["00:59:59.75", "01:00:00.25"]),
        ("timestamp", ["2024-03-01 12:00:00", "2024-03-01 12:00:00.5"]),
    ],
)
def test_times_may_have_a_unit_or_be_clock_times_and_people_may_have_names(read, title, times):
    paths = read(f"name,{title},x_m,y_m\n" + "".join(f"Ann,{time},1,1\n" for time in times))
    assert (paths.time.tolist(), paths.names) == ([0, 0.5], ["Ann"])


def test_vaderes_footsteps_are_measured_like_frames(read):
    rng, lines = (
        np.random.default_rng(0),
        ["pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1 endY-PID1 targetId-PID2"],
    )
    for person in range(60):
        times = np.arange(0, 8, step := rng.uniform(0.4, 0.6))
        lines += [
            f"{person} {2 * person + t} {2 * person + t + step} {1.25 * t} 1.0 {1.25 * (t + step)} 1.0 7" for t in times
        ]
    paths = read("\n".join(lines))
    assert CORRIDOR.measure(paths) == approx(WALKERS, rel=0.02)
    assert paths.place[-1, 0] == float(lines[-1].split()[5])


def test_rounded_times_give_the_right_density():
    table = walkers(30).assign(frame=lambda table: (table.frame / 30).round(2)).rename(columns={"frame": "time"})
    assert CORRIDOR.measure(read_trajectories(table, "m")) == approx(
        CORRIDOR.measure(read_trajectories(walkers(30), "m", 30)), rel=0.02
    )


def test_a_runs_history_is_read_from_parquet_and_from_a_frame(tmp_path, caplog):
    names = {"id": "unique_id", "frame": "time", "x": "position_x", "y": "position_y"}
    history = walkers().rename(columns=names).assign(kind="Walker", time=lambda table: table.time / 5)
    history.loc[len(history)] = {"unique_id": 99, "time": 0, "kind": "Clock"}
    history.to_parquet(tmp_path / "agents.parquet")
    for source in (tmp_path / "agents.parquet", history, history.set_index(["time", "unique_id"])):
        assert_same(read_trajectories(source), walkers())
    assert "1 rows without a position" in caplog.text and "taken for metres" in caplog.text


def test_jupedsims_database_is_read(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        walkers().rename(columns={"x": "pos_x", "y": "pos_y"}).to_sql("trajectory_data", database)
        pd.DataFrame({"key": ["fps"], "value": ["5.0"]}).to_sql("metadata", database)
    assert_same(read_trajectories(tmp_path / "run.sqlite"), walkers())


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            "id,t,x,y\n1,0,0,0\n1,1,1,0\n",
            ("m", 25),
            r"may be frames or seconds. For frames give columns = \{frame = 2\}",
        ),
        ("id,frame,t,x,y\n1,0,0,0,0\n1,50,1,1,0\n", ("m", 25), "its frames span 2 s, and its times span 1 s"),
        ("id,frame,x/px,y/px\n1,0,0,0\n", ("m", 25), "has its positions in 'px'"),
        ("id,frame,x/m,y/cm\n1,0,0,0\n", (None, 25), "has x in m and y in cm"),
        ("id,frame,x/m,y/m\n1,0,0,0\n", ("cm", 25), "says that its unit is m"),
        ("# fps: 25\n# fps: 50\n1 0 0 0\n", ("m",), "gives 25.0 and 50.0 as its frame rate"),
        ("id,frame,x,y\n1,0,0,0\n1,0,1,1\n", ("m", 25), "line 3: has person 1 twice in frame 0"),
        ("id,frame,x,y\n1,0,0,0\n1,,1,1\n", ("m", 25), "line 3: needs a number"),
        ("id,frame,x,y\n1,0,0,0\n1,1,far,1\n", ("m", 25), "line 3: 'x': 'far' is not a number"),
        ("id,frame,x,y\n1,0,0,0\n", ("m", 25, {"x": "xx"}), "Did you mean 'x'"),
        ("id,frame,x,y\n", ("m", 25), "has no rows"),
        ("1 0 0 0\n", ("m", 0), "frame_rate must be a number above 0"),
        ("0 1 8.4 0 3.5\n6 1 9.1 0 3.6\n12 1 9.7 0 3.8\n", ("m", 15), "does not say which column"),
    ],
)
def test_bad_trajectories_are_refused(read, text, settings, message):
    with pytest.raises(abm.InputError, match=message):
        read(text, *settings)


def test_centimetres_given_as_metres_are_doubted(read, caplog):
    read("1 0 0 50\n1 1 8 50\n", "m", 16)
    assert "at 128 m/s they outrun any person" in caplog.text


def test_real_recordings_are_read_as_pedpy_reads_them_also_with_the_frame_first(shared_data, tmp_path):
    for name, unit, rate in [("bottleneck/040_c_56_h-.txt", "m", 25), ("corridor/uo-050-180-180.txt", "cm", 16)]:
        theirs = pedpy.load_trajectory(
            trajectory_file=shared_data / name,
            default_frame_rate=rate,
            default_unit=pedpy.TrajectoryUnit.METER if unit == "m" else pedpy.TrajectoryUnit.CENTIMETER,
        ).data[["id", "frame", "x", "y"]]
        swapped = theirs.sort_values(["frame", "id"])[["frame", "id", "x", "y"]]
        swapped.to_csv(tmp_path / "swapped", header=False, index=False)
        for paths in (
            read_trajectories(shared_data / name, unit, rate),
            read_trajectories(tmp_path / "swapped", "m", rate),
        ):
            assert np.allclose(np.column_stack([paths.person, paths.time * rate, paths.place]), theirs)
