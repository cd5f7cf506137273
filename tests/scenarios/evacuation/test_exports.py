"""The files of a run, read by PedPy, and the calibration against the recorded crowd."""

import numpy as np
import pandas as pd
import pedpy
import pytest
from shapely import box

import abm
from scenarios.evacuation import bookkeeping


def passages(path, line):
    """When PedPy sees each person cross a line."""
    data = pedpy.load_trajectory(trajectory_file=path)
    frames = pedpy.compute_n_t(traj_data=data, measurement_line=pedpy.MeasurementLine(line))[1]
    return np.sort(frames["frame"].to_numpy()) / data.frame_rate


def written(model, name, folder):
    (folder / name).write_text("".join(model.exports()[name]), encoding="utf-8")
    return folder / name


def test_pedpy_measures_our_flow_and_finds_everyone_on_the_floor(evacuate, tmp_path):
    model = evacuate(preset="calibrated", layout="bottleneck", count=75)
    path, summary = written(model, "trajectories.txt", tmp_path), model.summary()
    times = passages(path, [(-0.3, -1.1), (0.3, -1.1)])
    assert len(times) == 75
    assert (74 / np.ptp(times), times[-1]) == pytest.approx((summary["flow"], summary["evacuation_time"]))
    data = pedpy.load_trajectory(trajectory_file=path)
    assert pedpy.is_trajectory_valid(traj_data=data, walkable_area=pedpy.WalkableArea(model.floor.walkable))


def test_calibrated_passes_the_gate_like_the_recorded_crowd(evacuate, shared_data, tmp_path):
    line = [(-0.4, 0), (0.4, 0)]
    recorded = passages(shared_data / "bottleneck" / "040_c_56_h-.txt", line)
    model = evacuate(preset="calibrated", layout="bottleneck", count=len(recorded))
    simulated = passages(written(model, "trajectories.txt", tmp_path), line)
    assert (74 / np.ptp(simulated), simulated[-1]) == pytest.approx((74 / np.ptp(recorded), recorded[-1]), rel=0.1)


def test_trajectories_are_the_positions_after_each_tick(tmp_path):
    model = abm.create("evacuation", layout="bottleneck", count=12, duration=6, sample_every=0.2, rng=1)
    states = [model.state()]
    while model.running:
        model.step()
        states.append(model.state())
    rows = np.loadtxt(written(model, "trajectories.txt", tmp_path))
    expected = [
        [id + 1, frame, state["x"][id], state["y"][id], 0]
        for id in range(12)
        for frame, state in enumerate([*states, states[-1]])
        if (frame <= 30 if state["exit"][id] < 0 else frame <= state["exit_tick"][id] + 1)
    ]
    np.testing.assert_allclose(rows, expected, atol=1e-4)


def test_trajectories_stop_at_their_limit_and_the_run_goes_on(evacuate, monkeypatch, caplog, tmp_path):
    whole = evacuate(layout="bottleneck", count=20)
    monkeypatch.setattr(bookkeeping, "MOST_PATH_POINTS", 100)
    cut = evacuate(layout="bottleneck", count=20)
    assert cut.summary() == whole.summary()
    assert "trajectories end at 0.8 s" in caplog.text
    assert len(np.loadtxt(written(cut, "trajectories.txt", tmp_path))) == 100
    assert "trajectories.txt" not in evacuate(layout="bottleneck", count=20, trajectories=False).exports()


def test_exit_names_stay_text_in_the_table_and_the_picture(evacuate, tmp_path):
    name = '=1+1, "$\\x$"'
    model = evacuate([("floor", box(0, 0, 4, 4)), ("exit", box(4, 1, 5, 2.2), name)], count=9)
    (row,) = pd.read_csv(written(model, "exits.csv", tmp_path)).itertuples()
    assert (row.name, row.width, row.count, row.last) == (f"'{name}", 1.2, 9, model.summary()["evacuation_time"])
    assert model.picture().startswith(b"\x89PNG")
