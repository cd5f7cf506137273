import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import abm
from scenarios.trunk_trails import TrunkTrails, lattice, measures


def finished(**values):
    model = TrunkTrails(**{"rng": 1} | values)
    model.run_model()
    return model


@pytest.mark.parametrize("pull", ["sector", "gradient"])
def test_the_kernel_equals_the_rules(both_ways, pull):
    model = TrunkTrails(rng=3, side=12, count=40, scouts=8, food=3, noise_growth=0.03, sensitivity=0.02, pull=pull)
    by_kernel, by_rules = both_ways(model, 150)
    assert model.measure()["delivered"] > 3
    for name, values in by_kernel.items():
        np.testing.assert_allclose(values, by_rules[name], rtol=1e-4, err_msg=name)


def test_the_kernel_notes_the_traffic_that_the_rules_do():
    values = {"side": 12, "count": 20, "food": 5, "duration": 200}
    by_kernel, by_rules = finished(**values), finished(**values, engine="compiled")
    assert by_kernel.uses_kernel and by_kernel.traffic.sum() > 100
    np.testing.assert_equal(by_kernel.traffic, by_rules.traffic)


def test_a_newborn_sets_out_while_the_unrecruited_wait():
    model = TrunkTrails(rng=1, count=5, scouts=2, food=0)
    model.agents[4].spawn(), model.agents[0].remove()
    model.advance(3)
    assert model.agents.get("age") == [3, 0, 0, 0, 3] and model.measure()["foragers"] == 2
    model.remove_all_agents()
    model.step()
    assert model.summary()["foragers"] == 0 and model.picture()


def test_the_grids_neighbours_are_those_of_the_lattice():
    model = TrunkTrails(side=12, count=1)
    (ant,) = model.agents
    for site, expected in enumerate(lattice.neighbours(12)):
        ant.site, found = site, []
        for cell in [ant.beside(ant.cell, direction) for direction in range(6)]:
            ant.site = site
            assert cell in ant.cell.neighborhood.cells
            ant.cell = cell
            found.append(ant.site)
        assert found == expected.tolist()


def test_every_neighbour_lies_one_step_away_in_its_direction():
    x, y = lattice.places(np.arange(144), 12)
    for direction, others in enumerate(lattice.neighbours(12).T):
        angle, height = direction * math.pi / 3, 12 * lattice.ROW_HEIGHT
        assert (x[others] - x + 6) % 12 - 6 == approx(math.cos(angle))
        assert (y[others] - y + height / 2) % height - height / 2 == approx(math.sin(angle))


def test_on_bare_ground_ants_turn_as_often_as_gaussian_noise_makes_them():
    model = TrunkTrails(rng=1, count=40_000, scouts=40_000, noise=0.4, sensitivity=0)
    before = model.state()["heading"]
    model.advance(1)
    # It goes straight on if it stays inside both edges of a 60° wedge, which lie half a site away.
    straight = stats.multivariate_normal(cov=[[1, -0.5], [-0.5, 1]]).cdf([0.5 / 0.4] * 2)
    assert np.mean(model.state()["heading"] == before) == approx(straight, abs=0.006)


def test_one_ants_scent_is_the_sum_of_its_fading_marks():
    model = finished(count=1, food=0, noise=0, noise_growth=0, duration=40)
    exact = sum(10 * math.exp(-0.02 * step - (39 - step) / 2000) for step in range(40))
    assert model.state()["nest_scent"].sum() == approx(exact, rel=1e-5)


@given(st.data())
def test_food_is_conserved_and_scents_stay_finite_over_the_declared_ranges(data):
    values = {"side": 12, "count": data.draw(st.integers(1, 30)), "duration": 120}
    for name, declared in TrunkTrails.parameter_class.declarations().items():
        if name not in values and declared.kind in (int, float) and declared.high:
            values[name] = data.draw(st.sampled_from([declared.low, declared.default, declared.high]))
    model = finished(**values, pull=data.draw(st.sampled_from(["sector", "gradient"])))
    found = model.summary()
    assert found["delivered"] + found["laden"] + found["food_left"] == 24 * values["food"]
    assert found["foragers"] == min(values["count"], values["scouts"] + values["recruits"] * found["delivered"])
    assert all(np.isfinite(array).all() for array in model.state().values())


def test_the_tree_of_a_drawn_fork_has_one_trunk_and_two_twigs():
    side, traffic = 20, np.zeros((400, 6), np.float32)

    def lay(outward, loads):
        site = lattice.nest_of(side)
        for direction in outward:
            site = lattice.neighbours(side)[site, direction]
            traffic[site, (direction + 3) % 6] += loads

    lay([1] * 9, 300)
    lay([1] * 4 + [2] * 5, 100)
    lay([4] * 10, 2)  # Too rare.
    found = measures.of_tree(measures.trail_tree(traffic, side), side)
    assert (found["trunks"], found["branch_points"], found["twigs"], found["network_length"]) == (1, 1, 2, 12)
    assert (found["trunk_use"], found["twig_use"]) == approx((400 / 402, 200 / 402))


def test_a_tree_grows_only_if_ants_can_smell():
    colony, blind = finished(), finished(preset="no-smell")
    assert nx.is_arborescence(colony.network().reverse())
    assert colony.summary()["branch_points"] >= 5
    assert blind.summary()["branch_points"] < 2
    assert colony.summary()["delivered"] > 3 * blind.summary()["delivered"]


def test_an_odd_lattice_is_refused():
    with pytest.raises(abm.InputError, match="side must be even"):
        TrunkTrails(side=99)


def test_an_ant_cannot_be_put_off_the_lattice():
    model = TrunkTrails(count=2)
    with pytest.raises(abm.SimulationError, match="below 10000"):
        model.agents[0].site = 10_000
    model.population["site"][0] = 10_000
    with pytest.raises(abm.SimulationError, match="below 10000"):
        model.step()
