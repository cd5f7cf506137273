"""`do` and `shuffle_do` use threads where no turn can tell. Python takes the turns in order, and they must agree."""

import numpy as np
import pytest

import abm
from abm.compiler import solitary
from abm.jit import threads


class Grazer(abm.ContinuousSpaceAgent):
    energy: float = 1.0

    def wander(self, pace):
        self.energy += self.random.gauss()
        self.position = abm.Vector(self.position.x + pace * self.energy, self.position.y)

    def copy(self):
        for other in self.neighbors(1.0):
            self.energy += 0.5 * other.energy

    def store(self, granary):
        granary[0] = 0.5 * granary[0] + self.unique_id

    def count(self):
        self.model.births += 1
        self.energy = self.model.births

    def stumble(self):
        self.energy += self.random.random() / (self.unique_id + 40 * self.model.ticks - 100)


@pytest.fixture
def shared(monkeypatch):
    """The passes that were shared between threads. Here a few agents are enough for that."""
    monkeypatch.setattr(solitary, "FEWEST", 0)
    monkeypatch.setattr(solitary, "PATIENCE", 0)
    monkeypatch.setattr(threads, "_SMALLEST_PIECE", 4)
    share, calls = threads.Threads.share, []
    monkeypatch.setattr(threads.Threads, "share", lambda *given: calls.append(given) or share(*given))
    return calls


def test_rule_that_touches_only_its_own_agent_gives_the_same_bits_on_threads(crowd, in_both_engines, shared):
    def tick(model):
        model.agents.shuffle_do("wander", 0.1 * model.ticks)
        model.agents.do("copy")

    in_both_engines(crowd(Grazer, count=60), tick, threads=2)
    assert 3 <= len(shared) <= 6


def test_rules_that_share_an_array_or_a_total_stay_in_order(crowd, in_both_engines, shared):
    def tick(model):
        model.agents.do("store", granary := np.zeros(1))
        model.heat = granary[0]
        model.agents.shuffle_do("count")

    in_both_engines(crowd(Grazer, count=60), tick, threads=2)
    assert not shared


def test_error_on_threads_leaves_the_state_that_the_turns_before_it_made(crowd, sandbox, shared):
    states = []
    for engine in ("python", "compiled"):
        model = sandbox(crowd(Grazer, count=60), lambda m: m.agents.shuffle_do("stumble"), engine=engine, threads=2)
        with pytest.raises(ZeroDivisionError):
            model.run_model()
        states.append(model.state())
    assert len(shared) == 2
    np.testing.assert_equal(*states)
