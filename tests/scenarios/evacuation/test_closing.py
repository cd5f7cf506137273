"""Exits that are shut or opened during a run."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from shapely import LineString, box

import abm
from abm.inputs.config import read_config
from abm.runs import checkpoint

SHUT_NORTH = read_config(Path(__file__).parent / "cases/close_exit.toml")
THERE_AND_BACK = {
    "closed": "main",
    "changes": [{"time": 1, "closed": ["north"]}, {"time": 2, "closed": ["main"]}, {"time": 4, "closed": []}],
}
CORRIDOR = [
    ("floor", box(0, 0, 30, 2)),
    ("exit", box(9, 0, 10, 2), "middle"),
    ("exit", LineString([(30, 0), (30, 2)]), "end"),
    ("start", box(0, 0, 8, 2), "west"),
]


def left_by(model, name):
    number = [exit.name for exit in model.floor.plan.exits].index(name)
    ticks = model.agents.column("exit_tick")[model.agents.column("exit") == number]
    return np.round(ticks * model.parameters.tick_length, 9)


def test_nobody_leaves_by_an_exit_once_it_is_shut_and_all_leave_by_the_others(evacuate):
    model, usual = evacuate(**SHUT_NORTH), evacuate()
    before = left_by(usual, "north")
    assert before.max() > 20 and sorted(left_by(model, "north")) == sorted(before[before <= 10])
    assert model.summary()["remaining"] == 0 and model.uses_kernel
    assert "north,False" in "".join(model.exports()["exits.csv"])


def test_a_live_change_is_the_same_run_as_a_scheduled_one_and_a_refused_one_changes_nothing(evacuate):
    model = abm.create("evacuation", rng=1, sample_every=10)
    model.step()
    for closed, words in (("nroth", "Did you mean 'north'"), (model.floor.plan.exit_names, "every exit"), ([1], "'1'")):
        with pytest.raises(abm.InputError, match=words):
            model.change(closed=closed)
    assert (model.parameters.closed, model.parameters.changes) == ((), ())
    model.change(closed="north")
    model.run_model()
    np.testing.assert_equal(model.state(), evacuate(**SHUT_NORTH).state())


def test_a_schedule_with_an_unknown_exit_is_refused_before_the_run():
    with pytest.raises(abm.InputError, match="changes at time 10: closed: unknown exit 'roof'"):
        abm.create("evacuation", changes=[{"time": 10, "closed": "roof"}])


@pytest.mark.parametrize("values", [{}, {"assigned": "west: middle"}])
def test_a_shut_exit_on_the_floor_is_walked_over_by_those_who_headed_for_it(evacuate, values):
    model = evacuate(CORRIDOR, count=60, changes=[{"time": 5, "closed": "middle"}], **values)
    early, late = left_by(model, "middle"), left_by(model, "end")
    assert 0 < early.max() <= 5 and len(early) + len(late) == 60
    assert late.min() == approx(5 + 21 / (4 / 3), abs=1.5)


def test_a_shut_exit_astride_a_wall_is_no_door_and_those_behind_it_are_told_of(evacuate, caplog):
    plan = [*CORRIDOR, ("obstacle", box(9.4, -1, 9.6, 3))]
    model = evacuate(plan, count=60, duration=40, changes=[{"time": 3, "closed": "middle"}])
    inside = model.summary()["remaining"]
    assert inside > 40 and not len(left_by(model, "end")) and model.state()["x"].max() < 9.5
    assert f"from 3 s, {inside} people cannot reach an open exit" in caplog.text
    assert f"{inside} of them cannot reach" in model.result_warnings()[0]


def test_an_exit_that_lies_under_a_shut_one_passes_people_at_its_own_rate(evacuate):
    plan = [("floor", box(0, 0, 8, 6)), ("exit", box(8, 2, 9, 3), "small"), ("exit", box(7.5, 1, 9, 5), "large")]
    model = evacuate(plan, count=120, changes=[{"time": 2, "closed": "large"}])
    assert left_by(model, "large").max() <= 2 and model.summary()["remaining"] == 0
    assert len(times := left_by(model, "small")) / np.ptp(times) == approx(1.66 + 0.34, rel=0.05)


def test_an_exit_that_was_closed_can_be_opened(evacuate):
    model = evacuate(CORRIDOR, count=60, closed="middle", changes=[{"time": 4, "closed": []}])
    assert left_by(model, "middle").min() == 4 and len(left_by(model, "middle")) == 60


@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_every_engine_gives_the_same_run(evacuate, engine):
    values = {"count": 25, "duration": 8, "headway": 1}
    values["changes"] = [{"time": 1, "closed": []}, {"time": 4, "closed": "middle"}]
    kernel, rules = (evacuate(CORRIDOR, closed="middle", engine=each, **values) for each in ("auto", engine))
    assert kernel.uses_kernel and len(left_by(kernel, "middle")) and kernel.state()["x"].max() > 11
    np.testing.assert_equal(rules.state(), kernel.state())


@pytest.mark.parametrize("samples", [1, 2, 3, 5])
def test_a_checkpoint_goes_on_with_the_same_exits(evacuate, tmp_path, caplog, samples):
    model, resumed = (abm.create("evacuation", rng=1, sample_every=1, **THERE_AND_BACK) for _ in range(2))
    for _ in range(samples):
        model.step()
    checkpoint.save(model, tmp_path)
    assert checkpoint.restore(resumed, tmp_path) and "repeated" not in caplog.text
    resumed.run_model()
    whole = evacuate(**THERE_AND_BACK)
    np.testing.assert_equal(resumed.state(), whole.state())
    assert list(resumed.exports()["trajectories.txt"]) == list(whole.exports()["trajectories.txt"])
