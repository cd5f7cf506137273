import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import abm
from scenarios.ant_trail import Ant, AntTrail, exclusion_flow, open_exclusion_flow

chances = st.sampled_from([0, 1, 0.02, 5e-324]) | st.floats(0, 1)


@st.composite
def trails(draw, layouts=("ring", "open", "two-way")):
    cells, layout = draw(st.integers(2, 24)), draw(st.sampled_from(layouts))
    names = ["evaporation", "hop_marked", "hop_bare", "hop_oncoming", "entry", "exit", "returning_share"]
    start = draw(st.sampled_from(["random", "even", "jam"]))
    values = {name: draw(chances) for name in names} | {"cells": cells, "layout": layout, "start": start}
    return AntTrail(count=draw(st.integers(0, cells)), rng=draw(st.integers(0, 999)), sample_every=1, **values)


def outcome(rng=1, **values):
    model = AntTrail(rng=rng, sample_every=10**9, **values)
    model.run_model()
    return model.summary()


@given(trails())
def test_the_kernels_equal_the_rules(both_ways, model):
    for ticks in (1, 9, 50):
        np.testing.assert_equal(*both_ways(model, ticks))


@given(trails(["ring"]))
def test_no_ant_is_lost_doubled_or_overtaken_on_a_ring(model):
    p, x = model.parameters, model.state()["x"]
    walked = x.astype(int)
    for _ in range(80):
        model.advance(1)
        before, x = x, model.state()["x"]
        steps = (x - before) % p.cells
        walked += steps
        assert len(set(x)) == p.count and set(x) <= set(range(p.cells)) and set(steps) <= {0, 1}
        assert (np.diff(walked) < 0).all() and (not p.count or walked[0] - walked[-1] < p.cells)


def exact_speed(cells, count, evaporation, marked=0.75, bare=0.25):
    """From the Markov chain over every arrangement of ants and marks."""

    def outcomes(chances):
        for picks in product([False, True], repeat=len(chances)):
            weight = math.prod(c if pick else 1 - c for c, pick in zip(chances.values(), picks, strict=True))
            yield {key for key, pick in zip(chances, picks, strict=True) if pick}, weight

    states, moves, hops = [(frozenset(range(count)),) * 2], defaultdict(float), []
    for ants, marks in states:
        free = {x: marked if (x + 1) % cells in marks else bare for x in ants if (x + 1) % cells not in ants}
        hops.append(sum(free.values()))
        for hoppers, first in outcomes(free):
            moved = frozenset((x + (x in hoppers)) % cells for x in ants)
            for kept, second in outcomes(dict.fromkeys(marks - moved, 1 - evaporation)):
                if (moved, moved | kept) not in states:
                    states.append((moved, moved | kept))
                moves[len(hops) - 1, states.index((moved, moved | kept))] += first * second
    chain = np.zeros((len(states),) * 2)
    chain[tuple(zip(*moves, strict=True))] = list(moves.values())
    return np.linalg.matrix_power(chain, 2**14)[0] @ hops / count


@pytest.mark.parametrize("evaporation", [0.05, 0.3, 0.7])
def test_speed_on_a_tiny_ring_is_that_of_the_exact_markov_chain(evaporation):
    speed = outcome(cells=5, count=2, evaporation=evaporation, duration=2_000_000)["speed"]
    assert speed == approx(exact_speed(5, 2, evaporation), abs=0.0015)


def test_the_rules_themselves_give_that_speed():
    speed = outcome(cells=5, count=2, evaporation=0.3, warmup=100, duration=20_000, engine="compiled")["speed"]
    assert speed == approx(exact_speed(5, 2, 0.3), abs=0.01)


@pytest.mark.parametrize(("evaporation", "hop"), [(0, 0.75), (1, 0.25)])
@pytest.mark.parametrize("density", [0.1, 0.5, 0.7])
def test_lasting_or_fleeting_marks_give_the_exclusion_process(evaporation, hop, density):
    flow = outcome(cells=1000, count=round(1000 * density), evaporation=evaporation, warmup=5000, duration=20_000)
    assert flow["flow"] == approx(exclusion_flow(density, hop), rel=0.01)


@pytest.mark.parametrize(("entry", "exit"), [(0.2, 0.8), (0.9, 0.15), (0.9, 0.9)])
def test_open_ends_give_the_three_phases_of_the_exclusion_process(entry, exit):
    result = outcome(layout="open", entry=entry, exit=exit, evaporation=0, warmup=10_000, duration=100_000)
    assert result["flow"] == approx(open_exclusion_flow(entry, exit, 0.75), rel=0.02)
    assert entry == exit or (result["density"] > 0.5) == (exit < entry)


def test_lanes_that_do_not_hinder_each_other_are_two_exclusion_processes():
    two_way = {"layout": "two-way", "cells": 500, "count": 400, "returning_share": 0.75, "evaporation": 0}
    result = outcome(**two_way, hop_oncoming=0.75, duration=30_000)
    assert result["outbound_speed"] == approx(exclusion_flow(0.2, 0.75) / 0.2, rel=0.01)
    assert result["returning_speed"] == approx(exclusion_flow(0.6, 0.75) / 0.6, rel=0.01)
    assert outcome(**two_way, hop_oncoming=0.1)["flow"] < result["flow"] / 2


def test_a_new_evaporation_acts_on_marks_that_are_already_there():
    model = AntTrail(cells=20_000, count=1, hop_bare=1, evaporation=0, rng=1)
    model.advance(19_000)
    model.change(evaporation=0.1)
    model.advance(5)
    assert model.pheromone.sum() == approx(19_000 * 0.9**5, rel=0.02)


@pytest.mark.parametrize(("count", "speed"), [(0, None), (50, 0)])
def test_an_empty_and_a_full_ring_run_and_draw(count, speed):
    model = AntTrail(cells=50, count=count, rng=1)
    model.run_model()
    assert (model.summary()["speed"], model.summary()["flow"]) == (speed, 0)
    assert model.picture()


def test_the_warmup_is_not_measured():
    values = {"cells": 100, "count": 1, "hop_bare": 1, "evaporation": 1, "warmup": 30, "duration": 40}
    assert outcome(**values, changes=[{"time": 40, "hop_bare": 0}])["speed"] == 10 / 40


def test_the_space_time_diagram_holds_every_ant_in_every_row():
    model = AntTrail(cells=1500, count=70, trace_every=3, warmup=0, duration=1500, rng=1)
    model.run_model()
    times, density = model.space_time()
    assert list(times) == list(range(300, 1501, 3))
    assert 3 * density.sum(axis=(1, 2)) == approx(70)
    assert 3 * density[-1, 0] == approx(np.bincount(model.state()["x"] // 3, minlength=500))


@pytest.mark.parametrize(("gap", "clusters"), [(9, 1), (8, 10)])
def test_a_cluster_ends_at_a_gap_above_the_limit(gap, clusters):
    assert AntTrail(cells=100, count=10, start="even", cluster_gap=gap).summary()["clusters"] == clusters


@pytest.mark.parametrize("layout", ["ring", "open", "two-way"])
def test_the_kernel_measures_what_the_rules_do(layout):
    values = {"layout": layout, "cells": 30, "count": 12, "entry": 0.5, "warmup": 33, "duration": 300, "rng": 1}
    by_kernel, by_rules = AntTrail(**values), AntTrail(**values, engine="compiled")
    by_kernel.run_model(), by_rules.run_model()
    assert by_kernel.uses_kernel and by_kernel.series == by_rules.series
    np.testing.assert_equal(by_kernel.space_time(), by_rules.space_time())


def test_ants_go_on_entering_an_open_trail_after_others_are_removed():
    sure = {"entry": 1, "exit": 1, "hop_bare": 1, "hop_marked": 1}
    model = AntTrail(layout="open", cells=10, count=0, warmup=50, duration=100, **sure)
    model.agents[0].remove(), model.agents[4].remove(), model.agents[0].spawn()
    model.run_model()
    assert model.summary()["flow"] == 0.5  # One enters in every other tick.
    model.remove_all_agents()
    model.advance(1)
    assert model.picture()


def test_an_added_ant_is_measured_in_its_lane():
    model = AntTrail(layout="two-way", count=0, hop_bare=1, hop_marked=1, warmup=1, duration=50)
    Ant(model, cell=model.grid[70, 0], direction=-1)
    model.run_model()
    assert (model.summary()["returning_speed"], model.summary()["outbound_speed"]) == (1, None)
    assert model.state()["x"].tolist() == [19]


def test_an_ant_cannot_be_moved_by_hand():
    with pytest.raises(AttributeError, match="keep their order"):
        AntTrail().agents[0].x = 10**6


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"count": 201}, "do not fit in 200 cells"),
        ({"count": 300, "layout": "two-way", "returning_share": 0.9}, "270 of them one way"),
        ({"evaporation": 1.5}, r"evaporation must be a number \(0 to 1\)"),
        ({"hop_bare": -0.1}, r"hop_bare must be a number \(0 to 1\)"),
    ],
)
def test_impossible_trails_are_refused(values, words):
    with pytest.raises(abm.InputError, match=words):
        AntTrail(**values)
