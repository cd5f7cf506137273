"""The model against exact results and an independent solver, and what it refuses."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import abm
from batch.papers.daphnia.runs import finished
from scenarios.daphnia import Daphnia
from scenarios.daphnia.measures import chance_order


@pytest.mark.parametrize("depot", ["fast", "variable"])
def test_one_animal_circles_at_the_speed_and_radius_of_equation_3(depot):
    summary = finished("single", 1, noise=1e-6, depot=depot, duration=400).summary()
    assert (summary["speed"], summary["radius"], summary["order"]) == pytest.approx((1, math.sqrt(2), 1), rel=0.005)


@pytest.mark.parametrize("intake", [0, 0.5])
def test_below_the_threshold_of_intake_motion_is_passive_and_brownian(intake):
    """Friction is then γ0 − d2·q0/c, and equipartition gives each axis the variances D/γ and D/(γ·a)."""
    values = {"friction": 2, "conversion": 1, "intake": intake, "attraction": 4, "noise": 0.001}
    state = finished("independent", 1, count=4000, start_spread=0, duration=8, dt=0.01, **values).state()
    variance = 0.001 / (2 - intake)
    assert np.var([state["vx"], state["vy"]]) == pytest.approx(variance, rel=0.05)
    assert np.var([state["x"], state["y"]]) == pytest.approx(variance / 4, rel=0.05)
    assert stats.normaltest(state["vx"]).pvalue > 0.001


def test_free_swimmers_have_the_stationary_speeds_of_the_fokker_planck_equation():
    state = finished("single", 1, count=3000, attraction=0, noise=0.5, duration=6, dt=0.002, depot="fast").state()
    speeds = np.linspace(0, 4, 2000)
    cumulative = np.cumsum(speeds * np.exp(-5 * speeds**2) * (1 + speeds**2) ** 10)
    test = stats.kstest(np.hypot(state["vx"], state["vy"]), lambda v: np.interp(v, speeds, cumulative / cumulative[-1]))
    assert test.pvalue > 0.001


def test_the_pair_manoeuvre_converges_to_an_adaptive_solver():
    start = Daphnia(preset="pair", noise=0)
    (a, b), state = start.agents, start.state()

    def change(time, z):
        start.population.fill({"x": z[:2].real, "y": z[:2].imag, "vx": z[2:].real, "vy": z[2:].imag})
        pushes = [complex(*a.advanced_push(b)), complex(*b.advanced_push(a))]
        friction = 20 - 100 / (1 + 10 * abs(z[2:]) ** 2)
        return np.r_[z[2:], -friction * z[2:] - 0.1 * z[:2] + pushes]

    exact = integrate.solve_ivp(change, (0, 3), np.r_[state["x"] + 1j * state["y"], state["vx"]], rtol=1e-8, atol=1e-10)
    ends = (finished("pair", 1, noise=0, dt=dt, depot="fast").state() for dt in (0.005, 0.0005))
    usual, fine = (np.abs(end["x"] + 1j * end["y"] - exact.y[:2, -1]).max() for end in ends)
    assert usual < 0.005
    assert fine < usual / 5


@pytest.mark.parametrize(("avoidance", "ordered"), [("advanced", True), ("simple", True), ("symmetric", False)])
def test_only_asymmetric_avoidance_makes_a_vortex(avoidance, ordered):
    order = np.mean(
        [finished("vortex", seed, avoidance=avoidance, sample_every=200).summary()["order"] for seed in range(4)]
    )
    assert order > 0.9 if ordered else order < 0.4


def test_until_the_switch_animals_ignore_each_other():
    late, never = (finished("switch-on", 1, switch_on=2, duration=2, avoidance=kind) for kind in ("advanced", "none"))
    np.testing.assert_equal(late.state(), never.state())


def test_order_is_counted_at_each_light_and_averaged_over_the_window():
    model = finished("two-lights", 1, duration=60, window=10, sample_every=0.1)
    rows = [row for row in model.series if row["time"] > 50]
    for name in ("rotation", "speed", "radius"):
        assert model.summary()[name] == pytest.approx(np.mean([row[name] for row in rows]))
    opposed = Daphnia(count=2, lights=[[-3, 0], [3, 0]], rng=1)
    opposed.population.fill({"x": [-2, 4], "y": [0, 0], "vy": [1, -1]})
    assert opposed.measure() == {"order": 1, "rotation": 0, "speed": 1, "radius": 1, "rotation_1": 1, "rotation_2": -1}


def test_the_track_of_a_removed_animal_ends_and_an_empty_swarm_is_drawn():
    model = Daphnia(count=3, duration=3, window=0.5, rng=1)
    model.step()
    model.agents[1].remove()
    model.step()
    first, _, third = model.tracks()[-1, :, 0]
    assert np.isnan(model.tracks()[:, 1, 0]).tolist() == [False] * 11 + [True] * 10
    assert [first, third] == pytest.approx([complex(*animal.position) for animal in model.agents])
    model.remove_all_agents()
    model.run_model()
    assert model.summary()["order"] is None and model.picture()


def test_chance_order_is_the_mean_over_coin_tosses():
    for count in range(1, 12):
        assert chance_order(count) == pytest.approx(
            stats.binom(count, 0.5).expect(lambda k, n=count: abs(2 * k / n - 1))
        )


@pytest.mark.parametrize("avoidance", [{"force": "gradient"}, {"force": "printed"}, {"avoidance": "simple"}])
def test_animals_at_rest_on_one_spot_are_a_valid_start(avoidance):
    assert finished("vortex", 1, start_spread=0, duration=20, window=5, **avoidance).summary()["radius"] > 0.5
    assert finished("vortex", 1, start_spread=0, noise=0, duration=1, **avoidance).summary()["order"] == 0


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dt": 0.05}, r"dt = 0.05 is too large to follow how fast an animal gets going .* Use dt = 0.011 or less"),
        ({"attraction": 10**4}, "an orbit"),
        ({"strength": 1000}, "a collision"),
        ({"lights": []}, "1 to 100 places"),
        ({"lights": "[[0, nan]]"}, "each coordinate"),
        ({"lights": [[1, 2, 3]]}, "lights"),
        ({"start": "pair"}, "needs count = 2"),
    ],
)
def test_bad_values_are_refused_with_their_cause(values, message):
    with pytest.raises(abm.InputError, match=message):
        Daphnia(**values)


def test_a_runaway_stops_with_its_cause_and_leaves_finite_values():
    model = Daphnia(count=400, start_spread=0.01, strength=50, rng=1)
    with pytest.raises(abm.SimulationError, match=r"runaway at time .* dt = 0.005 is too large"):
        model.run_model()
    assert all(np.isfinite(column).all() for column in model.state().values())


def within_range(name):
    declared = Daphnia.parameter_class.declarations()[name]
    return st.sampled_from([declared.low, declared.high, declared.default])


@settings(max_examples=300)
@given(
    st.fixed_dictionaries(
        {"avoidance": st.sampled_from(["advanced", "simple", "symmetric"]), "dt": st.sampled_from([1e-7, 1e-4, 0.005])},
        optional={
            name: within_range(name)
            for name, declared in Daphnia.parameter_class.declarations().items()
            if declared.kind in (int, float) and (declared.live or name == "start_spread")
        },
    )
)
def test_the_ends_of_every_range_give_finite_results_or_a_message(values):
    with suppress(abm.InputError, abm.SimulationError):
        model = finished("vortex", 1, count=5, duration=300 * values["dt"], **values)
        assert all(np.isfinite(column).all() for column in model.state().values())
        assert None not in model.summary().values()
