"""The rules: the kernels against `agents.py`, against exact results, and for what must always hold."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm

PLAN = """\
####EE########
#......#.....#
#..##........E
#..##..#.....#
#......#.....#
##############"""

chances = st.sampled_from([0, 1]) | st.floats(0, 1)
couplings = st.sampled_from([0, 10**6]) | st.floats(0, 6)
rules = st.fixed_dictionaries(
    dict.fromkeys(["k_static", "k_dynamic", "k_inertia"], couplings)
    | dict.fromkeys(["friction", "decay", "diffusion"], chances)
    | {
        "binary": st.booleans(),
        "timing": st.sampled_from(["distance", "steps"]),
        "headway": st.sampled_from([0, 1.8]),
        "door_capacity": st.none() | st.floats(0.01, 100),
        "speed": st.floats(0.2, 10),
        "count": st.integers(1, 41),
        "rng": st.integers(0, 10**6),
    }
)


@given(rules)
def test_the_kernels_equal_the_rules(plan_file, both_ways, values):
    model = abm.create("evacuation", floor=plan_file(PLAN), **values)
    for ticks in (3, 37):
        np.testing.assert_equal(*both_ways(model, ticks))


@given(rules)
def test_nobody_is_lost_shares_a_cell_or_enters_a_wall(plan_file, values):
    model = abm.create("evacuation", floor=plan_file(PLAN), **values)
    characters = np.array([list(line) for line in reversed(PLAN.split())])
    while model.running and model.ticks < 60:
        before = model.state()
        model.advance(1)
        now = model.state()
        under = characters[(now["y"] // 0.4).astype(int), (now["x"] // 0.4).astype(int)]
        assert (under == np.where(now["exit"] < 0, ".", "E")).all()
        moved = np.abs(now["x"] - before["x"]) + np.abs(now["y"] - before["y"])
        assert (moved <= np.where(before["exit"] < 0, 0.4001, 0)).all()
        cells = now["cell"][before["exit"] < 0]
        assert len(set(cells)) == len(cells)
    summary = model.summary()
    assert summary["exit_E1"] + summary["exit_E2"] + summary["remaining"] == values["count"]
    assert math.isfinite(summary["mean_speed"])


def test_an_enormous_pull_gives_the_shortest_walk_and_no_overflow(evacuate):
    assert evacuate("P" + "." * 49 + "E", preset="paper", k_static=10**6).summary()["evacuation_time"] == 50 * 0.3


def test_a_lone_walker_drifts_as_the_weights_say(evacuate):
    drift = (math.e - 1 / math.e) / (math.e + 1 + 1 / math.e)
    model = evacuate("." * 20 + "P" + "." * 3999 + "E", preset="paper", k_static=1, k_dynamic=0)
    assert 4000 / model.ticks == pytest.approx(drift, rel=0.05)


def test_friction_stops_both_rivals_with_its_chance_and_neither_is_favoured(evacuate):
    contests = "#".join(["PEP"] * 50)
    runs = (evacuate(contests, rng, preset="paper", k_static=50, friction=0.3, duration=0.3) for rng in range(30))
    left = np.concatenate([run.population["exit"] >= 0 for run in runs])
    assert [left[0::2].mean(), left[1::2].mean()] == pytest.approx([0.35, 0.35], abs=0.04)
    assert not (left[0::2] & left[1::2]).any()


def test_the_ring_without_herding_flows_like_the_exclusion_process(evacuate):
    exact = (1 - math.sqrt(1 - 4 * 0.75 * 0.3 * 0.7)) / 2
    model = evacuate(
        preset="paper", layout="ring", side=500, count=150, k_static=math.log(3), k_dynamic=0, duration=1500
    )
    assert model.summary()["flow"] * 0.3 == pytest.approx(exact, abs=0.003)


def test_footprints_fade_at_the_rate_decay(evacuate):
    model = evacuate(preset="paper", layout="ring", side=4000, count=1000, k_static=50, decay=0.1, duration=60)
    assert model.fields["dynamic"].sum() == pytest.approx(1000 / 0.1, rel=0.03)


def test_a_run_that_times_out_says_so_and_has_no_evacuation_time(evacuate, caplog):
    summary = evacuate(layout="bottleneck", count=75, duration=10).summary()
    assert (summary["evacuation_time"], summary["evacuated"] + summary["remaining"]) == (None, 75)
    assert caplog.text.count(f"{summary['remaining']} of 75 people are still inside after 10 s") == 1
