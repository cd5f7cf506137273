import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import abm
from abm.jit import lanes
from abm.jit.floats import unit_vector_at
from abm.jit.random import bits, coarse_uniform, uniforms


def test_a_stream_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # Its test vector for seed 1234567.
    assert [bits(1234567, agent) for agent in range(3)] == published


def test_draws_have_their_distributions():
    draws = abm.stream(1, 2, 3)
    assert stats.kstest(uniforms(draws, 100_000), "uniform").pvalue > 0.001
    assert stats.kstest([abm.normal(draws, agent) for agent in range(20_000)], "norm").pvalue > 0.001


def test_neighbouring_seeds_ticks_purposes_and_agents_are_uncorrelated():
    keys = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1)]
    samples = [uniforms(abm.stream(*key), 100_000) for key in keys]
    correlations = np.corrcoef([*samples, np.roll(samples[0], 1)])
    assert np.abs(correlations - np.eye(7)).max() < 4 / math.sqrt(100_000)


@given(st.integers(-(2**63), 2**63 - 1), st.integers(0, 2**32 - 1))
def test_the_coarse_draw_is_the_fine_one_cut_short(draws, agent):
    assert coarse_uniform(draws, agent) == math.floor(abm.uniform(draws, agent) * 2**24) / 2**24


@given(st.floats(0, 1, width=32))
def test_the_polynomial_direction_is_the_true_one(turn):
    angle = math.pi * (2 * turn - 1)
    assert unit_vector_at(np.float32(turn)) == approx((math.cos(angle), math.sin(angle)), abs=1e-6)


@abm.lean_kernel
def inverse_roots(values, stop, out):
    for start in range(0, stop, lanes.WIDTH):
        lanes.store(out, start, stop, lanes.inverse_sqrt(lanes.load(values, start, stop)))


@abm.kernel
def places_of(mask, found):
    return lanes.append_places(found, 2, 100, 3, mask)


def test_lanes_append_the_places_of_every_mask():
    for mask in range(256):
        found = np.full(10, 7, np.uint32)
        assert found[: places_of(mask, found)].tolist() == [7, 7, *(100 + 3 * k for k in range(8) if mask >> k & 1)]


def test_lanes_take_inverse_roots_to_rounding_and_stop_at_the_end():
    values = np.geomspace(1e-29, 1e4, 100_008, dtype=np.float32)
    out = np.zeros_like(values)
    inverse_roots(values, 100_003, out)
    np.testing.assert_allclose(out[:100_003], values[:100_003].astype(float) ** -0.5, rtol=4e-7)
    assert not out[100_003:].any()
