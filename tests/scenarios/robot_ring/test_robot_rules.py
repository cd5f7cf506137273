import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import abm
from scenarios.robot_ring import Robot, RobotRing

GEARS = [
    {"speeds": [2, 6], "thresholds": [192]},
    {"speeds": [0.7, 3, 9, 14], "thresholds": [20, 150, 250]},
    {"speeds": [11, 0], "thresholds": [100]},
    {"speeds": [5], "thresholds": []},
]


@st.composite
def rings(draw):
    options = {"evaporation": [0, 0.03, 0.3, 1], "pause": [0, 1], "dt": [0.02, 0.11], "speed_noise": [0.2, 1]}
    values = {name: draw(st.sampled_from(choices)) for name, choices in options.items()} | draw(st.sampled_from(GEARS))
    return RobotRing(count=draw(st.integers(0, 22)), rng=draw(st.integers(0, 999)), **values)


def outcome(**values):
    model = RobotRing(rng=1, sample_every=10**6, **values)
    model.run_model()
    return model.summary()


@given(rings())
def test_the_kernels_equal_the_rules(both_ways, model):
    for evaporation in (model.parameters.evaporation, 0.1):
        model.change(evaporation=evaporation)
        by_kernel, by_rules = both_ways(model, 65)
        for name, values in by_kernel.items():
            np.testing.assert_allclose(values, by_rules[name], rtol=1e-9, atol=1e-9, err_msg=name)


@given(rings())
def test_robots_never_overlap_or_overtake(model):
    p = model.parameters
    for _ in range(20 * (p.count > 1)):
        model.advance(97)
        apart = (np.roll(model.state()["x"], -1) - model.state()["x"]) % p.circumference
        assert apart.min() > p.robot_length - 1e-9 and apart.sum() == approx(p.circumference)


@pytest.mark.parametrize("evaporation", [0.03, 0.05])
@pytest.mark.parametrize("count", range(4, 18))
def test_exact_robots_are_fast_just_where_they_reach_the_trail_before_it_fades(count, evaporation):
    gap, lifetime = math.pi * 52 * (1 / count - 1 / 22), math.log(255 / 192) / evaporation
    speed = outcome(count=count, evaporation=evaporation, speed_noise=0, warmup=30)["speed"]
    assert speed == approx(6 if gap / 2 < lifetime else 2)


def test_flow_counts_the_crossings_of_a_fixed_point():
    result = outcome(count=5, speeds=[4], thresholds=[], speed_noise=0, duration=10 * math.pi * 52 / 4)
    assert result["crossings"] == 50
    assert result["flow"] == approx(5 * 4 / (math.pi * 52), rel=1e-4)


def test_a_robot_that_catches_up_stands_for_a_second():
    model = RobotRing(count=20, speed_noise=0, rng=1)
    model.agents[1].waiting = 10**6
    while not model.agents[0].waiting:
        model.advance(1)
    model.agents[1].waiting, stopped = 0, model.agents[0].x
    assert model.agents[1].x - stopped == approx(math.pi * 52 / 22)
    model.advance(50)
    assert model.agents[0].x == stopped
    model.advance(1)
    assert model.agents[0].x > stopped


@pytest.mark.parametrize(("count", "speed"), [(0, None), (22, 0)])
def test_an_empty_and_a_full_ring_run_and_draw(count, speed):
    model = RobotRing(count=count, rng=1)
    model.run_model()
    assert (model.summary()["speed"], model.summary()["flow"]) == (speed, 0)
    assert model.picture()


def test_even_spacing_has_the_narrowest_widest_gap():
    assert RobotRing(count=8).summary()["widest_gap"] == approx(1 / 8)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"count": 23}, "do not fit on a circle that holds 22"),
        ({"evaporation": 1.1}, "0 to 1"),
        ({"speeds": [1, 2, 3]}, "one threshold between each two speeds"),
        ({"speeds": []}, "one threshold between each two speeds"),
        ({"speeds": [1, 2, 3], "thresholds": [90, 90]}, "must rise"),
        ({"dt": 1}, "more than half its length"),
    ],
)
def test_impossible_rings_are_refused(values, words):
    with pytest.raises(abm.InputError, match=words):
        RobotRing(**values)


@pytest.mark.parametrize("name", ["x", "pace"])
def test_a_robot_cannot_be_thrown_off_the_floor_by_hand(name):
    model = RobotRing(rng=1)
    model.advance(1)
    setattr(model.agents[0], name, 1e9)
    model.advance(5)
    assert all(0 <= robot.x < math.pi * 52 for robot in model.agents)


def test_robots_queue_behind_whichever_is_ahead_after_births_removals_and_moves():
    model = RobotRing(count=6, speeds=[20], thresholds=[], pause=0, rng=1)
    first, second, third, *_ = model.agents

    def assert_queue_behind(obstacle):
        for robot in model.agents:
            robot.waiting = 10**6 if robot is obstacle else 0
        model.advance(600)
        behind = sorted((obstacle.x - robot.x) % (math.pi * 52) for robot in model.agents)
        assert behind == approx(np.arange(len(model.agents)) * math.pi * 52 / 22)

    newborn = second.spawn()
    newborn.x = third.x + 13
    second.remove()
    assert_queue_behind(newborn)
    first.x = newborn.x + 40
    assert_queue_behind(first)
    assert_queue_behind(Robot(model, position=(first.x + 30, 0)))
    assert model.summary()["density"] == 7 / 22 and model.picture()
    model.remove_all_agents()
    model.step(), model.step()
    assert model.series[-1]["recent_speed"] is None and model.picture()


def test_the_kernel_measures_what_the_rules_do_and_smells_what_is_laid_by_hand():
    models = [RobotRing(rng=1, count=9, warmup=3, duration=20, engine=engine) for engine in ("auto", "compiled")]
    for model in models:
        model.step()
        model.grid.pheromone.data[100:500] = 250
        model.run_model()
    by_kernel, by_rules = models
    assert by_kernel.uses_kernel and by_kernel.summary()["stops"] > 0
    assert by_kernel.series[1:] == [approx(row) for row in by_rules.series[1:]]
    assert by_kernel.space_time()[1] == approx(by_rules.space_time()[1])
