import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from scenarios.locusts import Locusts
from scenarios.locusts.parameters import Purpose

ALONE = {"start_density": 0.05, "alignment_range": 0.001, "repulsion_range": 0.001, "attraction_range": 0.001}
TIRELESS = {"min_rest": 0, "resume": 1}


def assert_tick_equals_rules(band):
    twin, spacing = copy.deepcopy(band), float(np.spacing(np.float32(band.parameters.world_side)))
    twin.engine = "compiled"
    twin.deal(Purpose.TURN, Purpose.HOP, Purpose.RESUME)
    twin.agents.simultaneous_do("march")
    band.advance(1)
    found = band.state()
    for axis in "xy":
        assert found[axis] == approx(twin.state()[axis], abs=2 * spacing)
        twin.population[axis][:] = found[axis]  # Rounding must not move a neighbour into another zone.
    twin.agents.simultaneous_do("steer")
    for name, expected in twin.state().items():
        assert found[name] == approx(expected, abs=2e-4), name


@given(
    seed=st.integers(0, 1000),
    count=st.sampled_from([1, 2, 7, 8, 9, 60, 150]),
    start_density=st.sampled_from([60, 300, 750, 20_000]),
    forces=st.sampled_from(["unit", "sum"]),
    attraction=st.sampled_from([0, 0.05, 2]),
    repulsion=st.sampled_from([0.1, 3]),
    crowded_hop=st.sampled_from([0, 0.5]),
    occlusion=st.sampled_from([0, 5, 25]),
)
def test_the_kernels_equal_the_rules(seed, **values):
    brisk = {"start_spread": 180, "hop": 0.2, "hop_speed": 0.4, "active_period": 3, "min_rest": 1, "resume": 0.5}
    band = Locusts(rng=seed, world=2, **brisk, **values)
    for _ in range(4):
        assert_tick_equals_rules(band)


def test_a_heap_larger_than_a_batch_and_locusts_on_one_spot_equal_the_rules():
    band = Locusts(rng=1, count=700, start_density=100_000, start_spread=120, speed=0, hop_speed=0, world=2)
    band.population["x"][:40], band.population["y"][:40] = 0.05, 1
    assert_tick_equals_rules(band)


def test_one_seed_gives_the_same_bits_on_any_number_of_threads():
    bands = [Locusts(rng=1, preset="columnar", count=40_000, duration=25, threads=threads) for threads in (1, 2, 3)]
    for band in bands:
        band.run_model()
    np.testing.assert_equal([band.state() for band in bands[1:]], [bands[0].state()] * 2)


def test_float32_does_not_bias_a_step_at_300_metres():
    band = Locusts(rng=1, count=2000, duration=400, hop=0, crowded_hop=0, noise=0, inertia=1, world=307.2, **TIRELESS)
    band.population["x"][:], band.population["heading_x"][:], band.population["heading_y"][:] = 300, 1, 0.001
    start = band.state()
    band.run_model()
    nearest = (np.float32(300) + np.float32(0.0025) - np.float32(300)) * 400
    assert abs(nearest - 1) > 5e-4  # What plain rounding would have cost.
    assert np.mean(band.state()["x"] - start["x"]) == approx(1, abs=2e-5)
    assert np.mean(band.state()["y"] - start["y"]) == approx(0.001, abs=2e-5)


def test_lone_locusts_cover_what_the_gait_and_the_pauses_predict():
    rhythm = {"active_period": 30, "min_rest": 10, "resume": 0.05}
    band = Locusts(rng=1, count=4000, duration=1500, noise=0, start_spread=0, world=400, **rhythm, **ALONE)
    band.advance(500)
    start = band.state()["x"]
    band.run_model()
    marching = 30 / (30 + 10 + 0.95 / 0.05)
    assert band.summary()["marching"] == approx(marching, abs=0.03)
    assert np.mean(band.state()["x"] - start) == approx(1000 * marching * (0.0025 + 0.01 * 0.1), rel=0.02)


def test_walls_keep_every_locust_inside():
    band = Locusts(rng=1, count=200, world=2, speed=1, hop_speed=1, hop=0.5, start_spread=180, duration=300, **TIRELESS)
    band.run_model()
    state = band.state()
    assert all(0 <= state[axis].min() <= state[axis].max() <= 2 for axis in "xy")
    assert np.hypot(state["heading_x"], state["heading_y"]) == approx(1, abs=1e-6)


def test_the_start_is_the_papers_disc():
    state = Locusts(rng=1, preset="frontal").state()
    place = state["x"] - 14.92 + 1j * (state["y"] - 153.6)
    assert np.abs(place).max() == approx(14.92, abs=0.01)
    assert np.mean(np.abs(place[state["tag"] == 0]) < 14.92 / 2) == approx(0.25, abs=0.003)
    assert np.bincount(state["tag"]).tolist() == [521_288, 1000, 1000, 1000]
    assert np.abs(place[state["tag"] == 2]).max() < 0.05 * 14.92 + 0.01
    for tag, side in ((1, 1), (3, -1)):
        patch = side * place[state["tag"] == tag]
        assert np.abs(patch).min() > 0.95 * 14.92 - 0.01 and np.abs(np.angle(patch)).max() < np.pi / 15 + 0.001
    assert (state["activity"].min(), state["activity"].max()) == (-899, 2700)


@pytest.mark.parametrize(("count", "side"), [(100, 307.2), (524_288, 307.2), (4 * 524_288, 614.4)])
def test_the_world_grows_for_larger_bands(count, side):
    assert Locusts.resolve(None, {"count": count}).world_side == approx(side)


def test_long_pauses_put_the_densest_ground_ahead_of_the_centre_with_a_tail_behind():
    band = Locusts(rng=1, count=4096, duration=5400)
    band.run_model()
    x = band.state()["x"]
    back, middle, front = np.quantile(x, [0.01, 0.5, 0.99])
    assert middle - back > 1.5 * (front - middle)
