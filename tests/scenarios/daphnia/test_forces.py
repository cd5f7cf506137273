"""The kernels against the rules, and the rules against the paper's potentials."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import abm
from abm.jit import lanes
from scenarios.daphnia import Daphnia, forces, kernels
from scenarios.daphnia.parameters import CUTOFF

rules = st.fixed_dictionaries(
    {
        "avoidance": st.sampled_from(["advanced", "simple", "symmetric", "none"]),
        "force": st.sampled_from(["gradient", "printed"]),
        "depot": st.sampled_from(["fast", "variable"]),
        "squeeze": st.floats(0.5, 3),
        "stretch": st.floats(0, 20),
        "anticipation": st.sampled_from([0, 0.3, 1]),
        "exponent": st.integers(1, 4),
        "threshold": st.sampled_from([0, 0.2]),
        "switch_on": st.sampled_from([0, 0, 0.002]),
        "lights": st.sampled_from([[[0, 0]], [[-1, 0], [1, 0.5], [0, 2]]]),
        "rng": st.integers(0, 10**6),
    }
)


def moving(**values):
    """A swarm in which all but two animals swim, and another two share a spot."""
    model = Daphnia(dt=0.001, **values)
    swarm, random = model.population, np.random.default_rng(model.seed)
    swarm["vx"][2:], swarm["vy"][2:] = random.normal(0, 0.5, (2, swarm.count))[:, 2:]
    swarm["x"][-1], swarm["y"][-1] = swarm["x"][swarm.count // 2], swarm["y"][swarm.count // 2]
    return model


@given(rules, st.integers(1, 20))
def test_the_kernels_equal_the_rules(both_ways, values, count):
    model = moving(count=count, start_spread=0.7, **values)
    for _ in range(4):
        by_kernel, by_rules = both_ways(model)
        for name, tolerance in {"vx": 1e-5, "vy": 1e-5, "x": 1e-7, "y": 1e-7, "energy": 1e-12}.items():
            np.testing.assert_allclose(by_kernel[name], by_rules[name], rtol=tolerance, atol=tolerance, err_msg=name)


@given(rules, st.sampled_from([0.5, 4, 12]))
def test_the_neighbour_search_misses_no_force(values, spread):
    everyone, searched = (moving(count=150, start_spread=spread, **values | {"switch_on": 0}) for _ in range(2))
    everyone.advance(1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "MOST_WITHOUT_SEARCH", 0)
        searched.advance(1)
    for name in ("vx", "vy"):
        np.testing.assert_allclose(searched.state()[name], everyone.state()[name], rtol=1e-6, atol=1e-6)


def test_threads_do_not_change_a_large_swarm():
    one, three = (Daphnia(count=2000, start_spread=15, duration=0.05, rng=1, threads=count) for count in (1, 3))
    one.run_model(), three.run_model()
    np.testing.assert_equal(one.state(), three.state())


@abm.kernel
def fast_exponentials(x):
    values = np.empty_like(x)
    for first in range(0, len(x), lanes.WIDTH):
        lanes.store(values, first, len(x), forces.decay(lanes.load(x, first, len(x))))
    return values


def test_the_fast_exponential_is_as_accurate_as_stated():
    x = np.linspace(0, CUTOFF, 1_000_001, dtype=np.float32)
    assert np.abs(fast_exponentials(x) / np.exp(-x.astype(float)) - 1).max() < 4e-6


vectors = st.builds(complex, st.floats(-0.5, 0.5), st.floats(-0.5, 0.5))


def push_between(away, velocity, others_velocity, **values):
    one, other = Daphnia(count=2, **values).agents
    one.position, other.position = (away.real, away.imag), (0, 0)
    one.velocity, other.velocity = (velocity.real, velocity.imag), (others_velocity.real, others_velocity.imag)
    return complex(*(one.advanced_push if one.model.parameters.avoidance == "advanced" else one.push)(other))


@given(vectors, vectors, vectors)
def test_the_default_force_is_the_gradient_of_the_potential(away, velocity, others_velocity):
    p, h, axis = Daphnia.resolve(None, {}), 1e-7, velocity - 0.4 * others_velocity
    assume(abs(axis) > 1e-6)

    def distance(away):
        """Eqs 16 to 18."""
        turned = away / axis * abs(axis)
        return math.hypot(turned.imag, turned.real * p.squeeze / (1 + p.stretch * abs(velocity) * (turned.real < 0)))

    assume(0.01 < distance(away) < 1)
    potentials = [p.strength * math.exp(-distance(away + step) / p.reach) for step in (-h, h, -1j * h, 1j * h)]
    slope = complex(potentials[0] - potentials[1], potentials[2] - potentials[3]) / (2 * h)
    assert push_between(away, velocity, others_velocity, anticipation=0.4) == pytest.approx(slope, abs=1e-4)


def push_from_one_to_the_east(avoidance, speed):
    return push_between(-0.3, speed, 0, avoidance=avoidance)


def test_simple_avoidance_repels_and_only_while_approaching():
    assert push_from_one_to_the_east("symmetric", -1) == pytest.approx(-0.01 * 2 / 0.1**2 * 0.3)
    assert push_from_one_to_the_east("simple", 1) == pytest.approx(-0.6 * 0.3 / math.sqrt(0.1))
    assert push_from_one_to_the_east("simple", -1) == 0


def test_advanced_avoidance_reaches_further_ahead_than_behind():
    assert push_from_one_to_the_east("advanced", 1) == pytest.approx(-8 * (2 / 11) * math.exp(-3 * 2 / 11))
    assert push_from_one_to_the_east("advanced", -1) == pytest.approx(-8 * 2 * math.exp(-3 * 2))
