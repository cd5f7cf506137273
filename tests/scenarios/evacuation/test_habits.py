"""Speeds, delays and assigned exits, and the doors' calibration."""

import json
import zipfile

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from shapely import box

import abm

HALL = [("floor", box(0, 0, 60, 40)), ("start", box(0, 0, 0.4, 40), "west side"), ("exit", box(60, 0, 61, 40), "far")]
NEAR = ("exit", box(-1, 18, 0, 22), "near")


def times(model):
    return model.state()["exit_tick"] * model.parameters.tick_length


def test_speeds_spread_as_set(evacuate):
    speeds = 59.8 / times(evacuate(HALL, count=50, speed=1.2, speed_spread=0.25, k_static=20))
    assert stats.kstest(speeds, stats.truncnorm(-2, 2, 1.2, 0.25).cdf).pvalue > 0.01


def test_delays_spread_as_set(evacuate):
    delays = times(evacuate(HALL, count=100, speed=1, delay=30, delay_spread=15, k_static=20)) - 60
    assert stats.kstest(delays, stats.gamma(4, scale=7.5).cdf).pvalue > 0.01
    assert times(evacuate(HALL, count=1, delay=30)) - times(evacuate(HALL, count=1)) == approx(30, abs=0.45)


def test_people_pass_a_near_exit_for_the_one_assigned(evacuate, caplog):
    assert evacuate([*HALL, NEAR], count=60).summary()["exit_near"] == 60
    assert evacuate([*HALL, NEAR], count=60, assigned="West side: FAR").summary()["exit_far"] == 60
    assert evacuate([*HALL, NEAR], count=60, assigned="west side: far", closed="far").summary()["exit_near"] == 60
    assert "assigned exits that are closed" in caplog.text
    with pytest.raises(abm.InputError, match="Did you mean 'west side'"):
        evacuate(HALL, count=1, assigned="west sid: far")


def test_the_kernel_equals_the_rules_for_people_who_differ(plan_file, both_ways):
    values = {"count": 60, "speed_spread": 0.3, "delay": 2, "delay_spread": 1, "assigned": "west side: far"}
    np.testing.assert_equal(*both_ways(abm.create("evacuation", rng=1, floor=plan_file([*HALL, NEAR]), **values), 40))


def test_jupedsims_speeds_delays_and_journeys_are_read(tmp_path):
    def area(shape, **more):
        return {"coordinates": list(shape.exterior.coords), **more}

    values = {"number": 400, "v0": 1.6, "v0_distribution": "gaussian", "v0_std": 0.2, "use_premovement": True}
    values |= {"premovement_distribution": "uniform", "premovement_param_a": 10, "premovement_param_b": 20}
    weights = [{"journey_id": "a", "weight": 75}, {"journey_id": "b", "weight": 25}]
    config = {
        "exits": {"far": area(HALL[2][1]), "near": area(NEAR[1])},
        "distributions": {"all": area(box(0, 0, 20, 40), parameters=values, journey_weights=weights)},
        "journeys_v2": [{"id": "a", "sequence": ["far"]}, {"id": "b", "sequence": ["near"]}],
    }
    with zipfile.ZipFile(path := tmp_path / "scenario.zip", "w") as archive:
        archive.writestr("geometry.wkt", HALL[0][1].wkt), archive.writestr("config.json", json.dumps(config))
    run = abm.run(model := abm.create("evacuation", rng=1, floor=path, trajectories=False), tmp_path / "run")
    speeds = model.parameters.top_speed / model.agents.column("slowness")
    assert (speeds.mean(), speeds.std(), run.parameters["top_speed"]) == approx((1.6, 0.176, 2), abs=0.03)
    delays = model.agents.column("start_delay")
    assert (delays.min(), delays.max()) == approx((10, 20), abs=0.3)
    assert run.summary()["exit_far"] == approx(300, abs=30) and times(model).min() > 10
    assert abm.create("evacuation", floor=path, plan_habits=False).agents.column("start_delay").max() == 0


@pytest.mark.parametrize(
    ("values", "flows"),
    [({}, (1.17, 3.66)), ({"preset": "design"}, (0.665, 2.66)), ({"preset": "calibrated", "door_capacity": 2}, (1, 4))],
)
def test_doors_pass_what_the_preset_says(evacuate, values, flows):
    plans = [[("floor", box(0, 0, 10, 10)), ("exit", box(4, 10, 4 + width, 11))] for width in (0.5, 2)]
    assert [evacuate(plan, count=300, **values).summary()["flow"] for plan in plans] == approx(flows, rel=0.02)


def test_a_run_says_what_the_calibration_covers(command):
    assert "doors of 0.5 to 2 m" in command("run", "evacuation", "--set", "count=5").stdout


def test_headway_thins_a_queue_and_leaves_its_flow(evacuate):
    plan = [("floor", box(0, 0, 30, 2)), ("start", box(0, 0, 20, 2)), ("exit", box(30, 0.6, 31, 1.3))]
    packed, spaced = (evacuate(plan, count=100, duration=30, headway=headway) for headway in (0, 1.8))
    near = [((model.state()["x"] > 26) & (model.state()["exit"] < 0)).sum() for model in (packed, spaced)]
    assert near[1] < 0.8 * near[0]
    assert spaced.summary()["flow"] == approx(packed.summary()["flow"], rel=0.05)
