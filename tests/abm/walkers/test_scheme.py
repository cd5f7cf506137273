import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, special, stats

import abm
from abm import walkers
from tests.manual import program_of


@pytest.mark.parametrize("kick", [walkers.kick, walkers.coarse_kick])
def test_kicks_are_standard_normal_and_independent_between_axes(kick):
    draws = abm.stream(1, 0, 0)
    kicks = np.array([kick(draws, agent) for agent in range(20_000)])
    assert stats.kstest(kicks.real, "norm").pvalue > 0.01
    assert stats.kstest(kicks.imag, "norm").pvalue > 0.01
    assert abs(np.corrcoef(kicks.real, kicks.imag)[0, 1]) < 0.02
    assert abs(np.corrcoef(kicks.real**2, kicks.imag**2)[0, 1]) < 0.02


@pytest.mark.parametrize("dt", [0.2, 50.0])
def test_velocities_obey_the_fluctuation_dissipation_theorem_at_any_step(dt):
    friction, intensity, velocity, seen = 2.0, 0.3, 0j, []
    for tick in range(30_000):
        kick = walkers.kick(abm.stream(2, tick, 0), 0)
        _, velocity = walkers.langevin(0j, velocity, 3 + 0j, friction, intensity * friction, dt, kick)
        seen.append(velocity)
    assert np.mean(seen) == approx(1.5, abs=0.03)
    assert np.var(seen) / 2 == approx(intensity, rel=0.03)


@pytest.mark.parametrize(("friction", "exact"), [(0.0, 3.0), (1.0, 2 - math.exp(-1)), (-1.0, 3 * math.e - 2)])
def test_velocity_follows_the_exact_solution_for_any_sign_of_friction(friction, exact):
    assert walkers.langevin(0j, 1 + 0j, 2 + 0j, friction, 0.0, 1.0, 0j)[1] == approx(exact)


def test_an_orbit_without_friction_keeps_its_radius():
    place, velocity = 1 + 0j, 1j
    for _ in range(10_000):
        place, velocity = walkers.langevin(place, velocity, -place, 0.0, 0.0, 0.02, 0j)
    assert abs(place) == approx(1, abs=0.01)


def test_overdamped_walkers_drift_and_spread_by_einsteins_law():
    draws = abm.stream(3, 0, 0)
    ends = [walkers.overdamped(1j, 2 + 0j, 0.5, 3.0, walkers.kick(draws, agent)) for agent in range(20_000)]
    assert np.mean(ends) == approx(6 + 1j, abs=0.05)
    assert np.var(ends) == approx(4 * 0.5 * 3, rel=0.03)


def test_orientation_is_the_unit_compromise():
    assert walkers.orient(1 + 0j, 0.75j) == approx(0.8 + 0.6j)
    assert walkers.orient(1j, -1j) == 1j


def test_repulsion_equals_the_sum_over_all_near_pairs():
    x, y = np.random.default_rng(1).uniform(0, 10, (2, 200))
    space, found = abm.Space(200, 2.0), np.empty(200, np.int64)
    abm.index_cells(space.cells, x, y)
    for agent in range(0, 200, 20):
        away = np.delete(complex(x[agent], y[agent]) - (x + 1j * y), agent)
        exact = (3 * np.sign(away) * np.exp(-abs(away) / 0.5))[abs(away) <= 2].sum()
        assert walkers.repulsion(space.cells, x, y, agent, 3.0, 0.5, found) == approx(exact)


@given(st.complex_numbers(allow_nan=True, allow_infinity=True))
def test_no_place_lies_off_the_grid(place):
    field = np.zeros((3, 4))
    walkers.deposit(field, place, 2.0)
    assert field.sum() == 2
    assert 0 <= walkers.interpolate(field, place) <= 2


def test_marks_fade_exponentially_and_then_vanish():
    marks = np.array([[8, 1e-31]], np.float32)
    walkers.fade(marks, 0.25)
    assert marks.tolist() == [[2, 0]]


def test_a_plane_is_interpolated_exactly():
    rows, columns = np.indices((4, 5)) + 0.5
    assert walkers.interpolate(2 * columns - 3 * rows, 1.7 + 2.9j) == approx(2 * 1.7 - 3 * 2.9)


@pytest.mark.parametrize("most", [2.0, math.inf])
@pytest.mark.parametrize("marking", [0.0, 0.7])
def test_weathering_solves_the_ground_equation(marking, most):
    def change(_, ground):
        return (0.2 - ground) / 3 + marking * (1 - ground / most)

    for time, until in [(1.5, 1.5), (math.inf, 200)]:
        ground = np.ones((1, 1))
        walkers.weather(ground, np.full((1, 1), 0.2), np.full((1, 1), marking), 3.0, most, time)
        assert ground[0, 0] == approx(integrate.solve_ivp(change, (0, until), [1], rtol=1e-9, atol=1e-9).y[0, -1])


@given(st.integers(1, 12), st.integers(1, 40), st.floats(0.2, 20))
def test_sight_equals_the_direct_sum_and_does_not_wrap_round(rows, columns, sight):
    ground = np.random.default_rng(rows).random((rows, columns))
    places = (0.5 * (np.arange(columns) + 1j * np.arange(rows)[:, None])).ravel()
    towards = places - places[:, None]
    weights = 0.25 * np.exp(-abs(towards) / sight) * ground.ravel()
    seen = walkers.Sight((rows, columns), 0.5, sight)
    assert seen.potential(ground).ravel() == approx(weights.sum(axis=1), abs=1e-4)
    assert seen.pull(ground).ravel() == approx((weights * np.sign(towards)).sum(axis=1) / sight, abs=1e-4)


def test_a_straight_trail_pulls_as_the_bessel_function_says():
    ground = np.zeros((21, 401))
    ground[0] = 1 / 0.1
    away = np.arange(3, 21) * 0.1
    pull = walkers.Sight(ground.shape, 0.1, 1.0).pull(ground)[3:, 200]
    assert pull == approx(-2j * away * special.k0(away), abs=1e-4)


def test_the_manuals_model_gathers_its_walkers_on_trodden_ground():
    names = {"__name__": "herd"}
    exec(program_of("docs/active-walkers.md"), names)
    drawn, blind = (names["Herd"](rng=1, marking=marking) for marking in (0.05, 1e-9))
    drawn.run_model(), blind.run_model()
    assert drawn.summary()["contrast"] > 2 * blind.summary()["contrast"]
