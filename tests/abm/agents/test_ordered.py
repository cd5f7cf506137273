"""A large simultaneous pass runs on a copy that is sorted by place. Python's never does, and they must agree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.agents import ordered


class Post(abm.ContinuousSpaceAgent):
    charge: float = 2.5


class Mote(abm.ContinuousSpaceAgent):
    charge: float
    seen: np.int32
    untouched: int = 7

    def drift(self):
        reach, pull = self.model.reach, abm.Vector(0, 0)
        for other in self.neighbors(reach):
            pull += other.charge * self.offset_to(other)
        for other in self.neighbors(reach / 5, Mote):
            self.seen += len(other.neighbors(reach)) + other.unique_id % 3
        self.charge = 0.5 * self.charge + self.random.random()
        self.pos = self.position + 0.1 * reach * pull.unit()
        self.model.births += 1

    def fail_late(self):
        self.charge = len(self.neighbors(self.model.reach))
        if self.unique_id == 40:
            raise ValueError("late")


def motes(side, torus, reach):
    def setup(model):
        model.space, model.reach = abm.ContinuousSpace([[0, side], [0, side]], torus, walls=False), reach
        Mote.create_agents(model, 70, position=model.rng.normal(0, 2, (70, 2)), charge=model.rng.random(70))
        Post.create_agents(model, 5, position=model.rng.normal(0, 2, (5, 2)))
        for agent in model.agents[3:20:4]:
            agent.remove()

    return setup


@pytest.fixture(scope="module")
def stand_ins():
    made, enter = [], ordered.SpatiallySortedTable.__enter__
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordered, "FEWEST", 0)
        patch.setattr(ordered.SpatiallySortedTable, "__enter__", lambda self: made.append(enter(self)))
        yield made


@settings(max_examples=15)
@given(st.sampled_from([3, 20, 5000]), st.tuples(st.booleans(), st.booleans()), st.sampled_from([0.4, 1.5, 9.0]))
def test_the_order_changes_no_bit(in_both_engines, stand_ins, side, torus, reach):
    stand_ins.clear()
    in_both_engines(motes(side, torus, reach), lambda model: model.agents_by_type[Mote].simultaneous_do("drift"))
    assert len(stand_ins) == 5


def test_a_pass_that_fails_changes_nothing(sandbox, stand_ins):
    model = sandbox(motes(20, True, 1.0))
    model.agents_by_type[Mote].simultaneous_do("drift")
    before = model.state()
    stand_ins.clear()
    with pytest.raises(ValueError, match="late"):
        model.agents_by_type[Mote].simultaneous_do("fail_late")
    assert stand_ins
    np.testing.assert_equal(model.state(), before)
