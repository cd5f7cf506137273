"""The rules: the kernels against `agents.py`, against exact results, and for what must always hold."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.runs import checkpoint
from scenarios.evacuation import Evacuation, Person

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
    left = np.concatenate([run.agents.column("exit") >= 0 for run in runs])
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
    assert model.grid.dynamic.data.sum() == pytest.approx(1000 / 0.1, rel=0.03)


def test_a_run_that_times_out_says_so_and_has_no_evacuation_time(evacuate, caplog):
    summary = evacuate(layout="bottleneck", count=75, duration=10).summary()
    assert (summary["evacuation_time"], summary["evacuated"] + summary["remaining"]) == (None, 75)
    assert caplog.text.count(f"{summary['remaining']} of 75 people are still inside after 10 s") == 1


def test_an_overridden_age_takes_effect():
    class Swept(Evacuation):
        def age(self, luck):
            return super().age(np.ones_like(luck))  # The worst luck, with which every footprint fades.

    swept, usual = (kind(preset="paper", side=20, count=30, k_dynamic=0, rng=1) for kind in (Swept, Evacuation))
    swept.advance(9), usual.advance(10)
    before = swept.agents.column("cell")
    swept.advance(1)
    moved = (swept.agents.column("cell") != before).any(axis=1).sum()
    assert swept.grid.dynamic.data.sum() == moved < usual.grid.dynamic.data.sum() / 2


def lay_a_trail(model):
    model.grid.dynamic.data[3:8, 4] += 5


def open_an_exit(model):
    for cell in (model.grid[x, 7] for x in range(2, 12)):
        if cell.is_empty:
            cell.exit = 0


def slow_the_doors(model):
    model.door_rates = model.door_rates / 4


def reverse_the_field(model):
    model.gains = -model.gains


def slow_the_people(model):
    model.agents.set("slowness", 3.0)


EDITS = [lay_a_trail, open_an_exit, slow_the_doors, reverse_the_field, slow_the_people]


@pytest.mark.parametrize("edit", EDITS)
def test_the_kernel_follows_an_edited_state_as_the_rules_do(edit, both_ways):
    model, usual = (Evacuation(layout="room", side=12, count=30, k_dynamic=1, rng=1) for _ in range(2))
    model.advance(3)
    edit(model)
    by_kernel, by_rules = both_ways(model, 40)
    np.testing.assert_equal(by_kernel, by_rules)
    usual.advance(43)
    assert (by_kernel["cell"] != usual.state()["cell"]).any()


def test_the_rules_run_while_two_people_share_a_cell_or_the_walls_are_others():
    crowded, walled = (Evacuation(layout="room", side=12, count=5, rng=1) for _ in range(2))
    crowded.agents[0].cell = crowded.agents[1].cell
    walled.walls = np.ones_like(walled.walls)
    assert not crowded.uses_kernel and not walled.uses_kernel
    crowded.advance(5), walled.advance(5)
    assert crowded.uses_kernel and not walled.agents.column("walked").any()


class Leaver(Person):
    """The first to move leaves a twin behind, and whoever is out is removed."""

    def walk(self):
        if self.unique_id == 1 and self.walked == 0:
            self.spawn()
        super().walk()
        if self.exit >= 0:
            self.remove()


def test_trajectories_keep_the_removed_and_begin_when_someone_is_born(plan_file):
    model = type("Leaving", (Evacuation,), {"agent_class": Leaver})(
        floor=plan_file("P..E"), preset="paper", k_static=100, k_dynamic=0, rng=1
    )
    model.run_model()
    rows = np.loadtxt("".join(model.exports()["trajectories.txt"]).splitlines())
    assert rows[:, :2].tolist() == [[1, 0], [1, 1], [1, 2], [2, 1], [2, 2], [2, 3], [2, 4]]
    assert (len(model.agents), model.summary()["remaining"], model.picture()[1:4]) == (0, 0, b"PNG")
    assert model.viewing_pace() == 1


def test_an_edited_state_survives_a_checkpoint(tmp_path):
    model, resumed = (Evacuation(layout="room", side=12, count=30, k_dynamic=1, rng=1) for _ in range(2))
    for edit in EDITS:
        edit(model)
    model.advance(3)
    checkpoint.save(model, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    model.advance(20), resumed.advance(20)
    np.testing.assert_equal(resumed.state(), model.state())
