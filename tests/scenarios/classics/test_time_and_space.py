"""Opinions, queue, school and slime against their papers and against theory."""

from math import factorial

import networkx as nx
import numpy as np
import pytest
from scipy import ndimage

import abm
from scenarios.classics.opinions import Person


def finished(name, **keywords):
    model = abm.create(name, **keywords)
    model.run_model()
    return model


def scaled_camp(count, rewiring, runs):
    """Holme and Newman (2006) scale the largest camp's share by N^0.61, so that the curves of all sizes cross."""
    values = {"count": count, "rewiring": rewiring, "sample_every": 20_000}
    return count**0.61 * np.mean(
        [finished("opinions", rng=seed, **values).summary()["largest_camp"] for seed in range(runs)]
    )


def test_society_breaks_up_at_a_rewiring_between_42_and_50_in_a_hundred():
    assert scaled_camp(1600, 0.42, 16) > 1.15 * scaled_camp(200, 0.42, 60)
    assert scaled_camp(1600, 0.50, 16) < scaled_camp(200, 0.50, 60) / 1.15


def test_rewiring_keeps_the_number_of_ties_and_ends_with_friends_who_agree():
    model = finished("opinions", rng=1, rewiring=0.7)
    graph, people = model.grid.G, list(model.agents_by_type[Person])
    loops = [person.degree - graph.degree(person.cell.coordinate, "ties") for person in people]
    assert sum(person.degree for person in people) == 4 * 250 and min(loops) == 0 and not any(np.mod(loops, 2))
    assert all(people[first].opinion is people[second].opinion for first, second in graph.edges)
    assert model.summary()["camps"] == nx.number_connected_components(graph)


@pytest.mark.parametrize(("servers", "arrivals", "service"), [(1, 0.5, 1), (4, 3.2, 1), (20, 8, 2)])
def test_customers_wait_as_erlangs_c_formula_says(servers, arrivals, service):
    load = arrivals * service
    all_busy = load**servers / factorial(servers) * servers / (servers - load)
    chance = all_busy / (all_busy + sum(load**busy / factorial(busy) for busy in range(servers)))
    exact = {"chance_to_wait": chance, "mean_wait": chance * service / (servers - load)}
    values = {"servers": servers, "arrivals": arrivals, "service": service, "duration": 2e5 / arrivals}
    runs = [finished("queue", rng=seed, sample_every=values["duration"], **values).summary() for seed in range(12)]
    for name, value in exact.items():
        found = [run[name] for run in runs]
        assert np.mean(found) == pytest.approx(value, abs=3.5 * np.std(found, ddof=1) / 12**0.5)
        assert np.mean(found) == pytest.approx(value, rel=0.05)


def order_of(seed, **values):
    """The polarisation and the rotation over the last minute of a run."""
    rows = finished("school", rng=seed, **values).series[-60:]
    return [np.mean([row[name] for row in rows]) for name in ("polarisation", "rotation")]


@pytest.mark.parametrize(
    ("preset", "is_parallel", "mills"), [("swarm", False, False), ("torus", False, True), ("parallel", True, False)]
)
def test_a_wider_zone_of_orientation_makes_a_swarm_a_torus_and_then_a_parallel_group(preset, is_parallel, mills):
    for seed in range(2):
        polarisation, rotation = order_of(seed, preset=preset)
        assert polarisation > 0.8 if is_parallel else polarisation < 0.35
        assert rotation > 0.7 if mills else rotation < 0.35


def test_the_school_remembers_whether_it_came_from_a_torus_or_from_a_parallel_group():
    def after(first, seed):
        return order_of(seed, orientation=first, duration=200, changes=[{"time": 100, "orientation": 2.2}])

    assert all(after(1, seed)[1] > 0.7 and after(4, seed)[0] > 0.7 for seed in range(3))


def test_fish_that_heed_their_nearest_line_up_too_and_the_engines_agree():
    assert order_of(1, orientation=8, nearest=20, count=50, duration=100)[0] > 0.8
    python, compiled = (
        finished("school", rng=1, count=20, nearest=7, duration=1, engine=e).state() for e in ("python", "compiled")
    )
    np.testing.assert_allclose(compiled["position"], python["position"], rtol=1e-9)


def meshes_of(model):
    """The number of wide, closed gaps in the trail."""
    trail = model.space.trail.data
    labels, _ = ndimage.label(trail < trail.mean() / 2)
    at_edge = {*labels[0], *labels[-1], *labels[:, 0], *labels[:, -1]}
    return sum(size > 100 and label not in at_edge for label, size in enumerate(np.bincount(labels.ravel())) if label)


def test_slime_forms_a_network_only_with_sensing():
    sensing, blind = (finished("slime", rng=1, duration=300, reach=reach) for reach in (9, 0))
    assert meshes_of(sensing) > 10 and meshes_of(blind) == 0
    assert sensing.summary()["contrast"] > 3 * blind.summary()["contrast"]
    cells = np.floor(sensing.agents.column("position")).astype(int)
    assert sorted(map(tuple, cells)) == list(map(tuple, np.argwhere(sensing.space.taken.data)))
