"""The walkers and the stationary solver, against `agents.py` and against exact results."""

import copy
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import abm
from scenarios.footpaths import Footpaths, measures, stationary
from scenarios.footpaths.parameters import EAST, NORTH

GARDEN = Path(__file__).with_name("garden.geojson")


def finished(**values):
    model = Footpaths(**{"rng": 1} | values)
    model.run_model()
    return model


@pytest.mark.parametrize("limit", [None, 0.05])
def test_the_compiled_rules_equal_those_in_python(limit):
    values = {"count": 5, "attractiveness": 2, "saturation": 1, "pace": 14, "look_every": 0.1, "noise": 0.05}
    model = Footpaths(rng=2, site=GARDEN, method="walkers", backward_limit=limit, **values)
    model.advance(100)
    ended, twin = model.trips[0], copy.deepcopy(model)
    twin.engine = "python"
    model.advance(40), twin.advance(40)
    np.testing.assert_equal(model.state(), twin.state())
    assert ended > 0 and (model.state()["walked"] < 40 * 0.7).any()


def test_the_pull_on_a_walker_is_the_sum_of_equation_20_over_the_ground():
    model = Footpaths(rng=2, layout="triangle", method="walkers", count=5, attractiveness=2, pace=14, look_every=0.1)
    model.advance(100)
    grid, sight, walker = model.terrain.grid, model.parameters.sight, model.agents[0]
    walker.position = walker.centre(*walker.cell_at(walker.position))
    towards = grid.x + 1j * grid.y[:, None] - complex(*walker.position)
    weights = model.state()["ground"] / sight * grid.cell**2 * np.exp(-abs(towards) / sight)
    assert complex(*walker.trail_pull()) == approx((weights * np.sign(towards)).sum() / sight, rel=1e-3)


def test_on_open_ground_the_wish_points_at_the_destination():
    terrain = Footpaths(preset="triangle").terrain
    towards = complex(*terrain.grid.centre(*terrain.routes.doors[0])) - (terrain.grid.x + 1j * terrain.grid.y[:, None])
    far = terrain.routes.walkable & (abs(towards) > 10)
    assert np.degrees(abs(np.angle(terrain.routes.wish[0][far] / towards[far]))).mean() < 2


@given(st.floats(-math.pi, math.pi), st.complex_numbers(max_magnitude=3), st.floats(0.1, 0.2))
def test_stationary_steps_have_the_walkers_heading_and_diffusion(angle, pull, spread):
    wish, steps = np.exp([1j * angle]).astype(np.complex64), np.empty(4, np.float32)
    ahead = complex(wish[0])
    way = np.sign(ahead + pull + max(0, -(pull / ahead).real - 0.5) * ahead)  # Eq. 19 with the backward limit.
    pulls = np.array([pull], np.complex64).view(np.float32)
    stationary.choose_steps(wish.view(np.float32), pulls, np.float32(0.5), np.float32(spread), steps)
    nearest, right, left, forward = steps
    shares, turns = np.array([right, 1 - right - left, left]), (int(nearest) + np.arange(-1, 2)) % 8
    moves = (np.array(EAST) + 1j * np.array(NORTH))[turns] / way
    assert shares.min() > -1e-6
    assert shares @ moves == approx(forward, abs=1e-4)
    assert shares @ moves.imag**2 == approx(2 * spread * forward, abs=1e-4)


@pytest.mark.parametrize("method", ["stationary", "walkers"])
def test_without_attraction_a_stream_is_as_wide_as_diffusion_towards_a_point_makes_it(method, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("from,to,trips\nA,C,1\n")
    values = {"layout": "triangle", "size": 100, "attractiveness": 0, "noise": 0.03, "duration": 8, "count": 60}
    model = finished(method=method, trips=trips, **values)
    grid, traffic = model.terrain.grid, model.state()["traffic"]
    along = (grid.x + 1j * grid.y[:, None]) / np.exp(1j * math.pi / 3)
    middle = abs(along.real - 50) < 5
    # A Brownian bridge has the variance 2·(D/V0)·s·(1 − s/L).
    assert np.average(along.imag[middle] ** 2, weights=traffic[middle]) == approx(2 * 0.15 * 25, rel=0.1)
    assert traffic[middle].sum() == approx(10, rel=0.03)  # Each trip walks these ten metres once.


def test_a_triangle_goes_from_direct_ways_to_the_minimal_way_system():
    direct, compromise, minimal = (finished(preset="triangle", attractiveness=k).summary() for k in (0, 1, 2.5))
    assert (direct["network_length"] / 60, direct["detour"], direct["loops"]) == approx((3, 1, 1), rel=0.03)
    assert (minimal["network_length"] / 60, minimal["network_detour"]) == approx((3**0.5, 2 / 3**0.5), rel=0.01)
    assert minimal["loops"] == 0
    assert 1.9 < compromise["network_length"] / 60 < 2.6


def test_each_arm_of_the_minimal_way_system_carries_two_of_three_trips():
    model = finished(preset="triangle", attractiveness=2.5)
    network = model.network()
    assert sorted(name for _, name in network.nodes(data="entrance") if name) == ["A", "B", "C"]
    assert [use for _, _, use in network.edges(data="use")] == approx([2 / 3] * 3)


def test_walkers_and_the_stationary_solver_find_one_network():
    solved, walked = (
        finished(preset="triangle", method=m, pace=200, attractiveness=1.5) for m in ("stationary", "walkers")
    )
    assert measures.share_near(*(measures.lines_of(model.network()) for model in (solved, walked)), 1.5) > 0.9
    assert walked.summary()["detour"] == approx(solved.summary()["detour"], abs=0.01)


def test_unsaturated_wear_adds_up_to_what_the_walkers_lay():
    model = finished(preset="triangle", saturation=None, attractiveness=0.2, tolerance=1e-4)
    assert model.state()["ground"].sum() / 7**2 == approx(0.2 * 21, rel=1e-3)  # The integral of eq. 51.


@pytest.mark.parametrize("method", ["stationary", "walkers"])
def test_trapped_walkers_are_reported_and_give_no_network(method, caplog):
    values = {"preset": "triangle", "method": method, "pace": 100, "duration": 10, "alternatives": []}
    model = finished(saturation=None, attractiveness=4, **values)
    found = model.summary()
    assert found["trapped"] and found["arrived"] < 0.9
    assert found["detour"] is found["network_length"] is model.network() is None
    assert "paths.geojson" not in model.exports()
    assert "trapped" in caplog.text
    assert not any(hasattr(layer, "values") for layer in model.scene().layers)
    assert finished(saturation=None, attractiveness=4, backward_limit=0.5, **values).summary()["arrived"] > 0.99


def test_an_iteration_that_has_not_settled_says_so(caplog):
    assert finished(preset="triangle", duration=2).summary()["converged"] is False
    assert "not settled" in caplog.text


def test_the_iteration_waits_for_a_scheduled_change():
    model = finished(preset="triangle", attractiveness=0.01, changes=[{"time": 30, "attractiveness": 2.5}])
    assert model.summary()["loops"] == 0


def test_the_grass_grows_back_when_all_walkers_have_gone():
    model = Footpaths(rng=1, layout="triangle", size=20, method="walkers", pace=14, duration=3, alternatives=[])
    model.step()
    worn = model.state()["ground"]
    model.remove_all_agents()
    model.run_model()
    assert worn.any() and model.state()["ground"] == approx(worn * math.exp(-2))
    assert model.scene() and model.picture() and model.exports()


def test_walkers_never_stand_on_an_obstacle():
    model = Footpaths(rng=1, site=GARDEN, method="walkers", count=200, noise=1, pace=20, attractiveness=0.1)
    for _ in range(300):
        model.advance(1)
        assert model.terrain.routes.walkable[
            model.terrain.grid.cell_at(model.population["x"], model.population["y"])
        ].all()


@settings(max_examples=40)
@given(st.data())
def test_the_declared_ranges_give_finite_results_or_a_clear_refusal(data):
    values = {"site": GARDEN, "count": 6, "cell": data.draw(st.sampled_from([0.5, 1, 4])), "size": 1}
    values["method"] = data.draw(st.sampled_from(["stationary", "walkers"]))
    for name, declared in Footpaths.parameter_class.declarations().items():
        if name not in values and declared.kind is float and declared.high and data.draw(st.booleans()):
            values[name] = data.draw(st.sampled_from([declared.low, declared.high] + [None] * declared.optional))
    try:
        model = Footpaths(rng=1, **values | {"duration": 1, "sample_every": 10})
    except abm.InputError:
        return
    model.advance(80 if values["method"] == "walkers" else 4)
    assert all(np.isfinite(array).all() for array in model.state().values())
    assert model.summary()["entrances"] >= 2
