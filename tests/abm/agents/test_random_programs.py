"""Random programs of births, removals, links and list edits: in both engines, and in plain Python with no framework.

A program is data that one rule interprets, so that it is compiled only once.
"""

import copy
import heapq
from itertools import count

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.runs import checkpoint

ACTIONS = 14


class Rules:
    def step(self):
        for action, number in self.model.program:
            everyone = self.model.agents
            other = everyone[(number + 7 * self.unique_id) % len(everyone)]
            if (number + self.unique_id + self.model.ticks) % 3 and not self.act(action, number, other):
                return

    def act(self, action, number, other):
        """Whether it lives on."""
        if action == 0 and len(self.model.agents) < 400:
            self.friends.append(self.spawn())
        elif action == 1 and len(self.model.agents) < 400:
            self.bear(other)
        elif action == 2 and len(self.model.agents) > 3:
            other.remove()
            return other is not self
        elif action == 3:
            self.boss = other
        elif action == 4:
            other.boss = self.boss
        elif action == 5:
            self.friends.insert(number % 4, other)
        elif action == 6 and other in self.friends:
            self.friends.remove(other)
        elif action == 7:
            other.friends = self.friends[-3:] + list(self.staff)[:3]
        elif action == 8:
            heapq.heappush(self.notes, (number % 5 + 0.5, other.unique_id))
        elif action == 9 and self.notes:
            self.boss = self.model.agents.by_id(heapq.heappop(self.notes)[1])
        elif action == 10 and self.staff:
            self.staff[number % len(self.staff)].boss = other.boss
        elif action == 11:
            self.model.queue.append(other)
        elif action == 12 and self.model.queue:
            self.model.queue.pop(0).boss = self
        elif action == 13:
            self.friends.sort(key=lambda friend: len(friend.staff))
        self.seen = (31 * self.seen + len(self.staff) + sum(friend.unique_id for friend in self.friends)) % 1009
        return True


class Member(Rules, abm.Agent):
    boss: "Member | None"
    friends: list["Member"]
    notes: list[tuple[float, int]]
    seen: int = 0
    staff = abm.referrers("Member", "boss")

    def bear(self, other):
        Junior(self.model, boss=other)


class Junior(Member):
    pass


class Club(abm.Model):
    queue: list[Member]

    def __init__(self, program, size, **keywords):
        self.program, self.size = np.array(program), size
        super().__init__(rng=1, duration=8, **keywords)

    def setup(self):
        self.program = [tuple(row) for row in self.program.tolist()]
        Member.create_agents(self, self.size)

    def tick(self):
        self.agents.do("step")


class PlainList(list):
    def by_id(self, number):
        return next((one for one in self if one.unique_id == number), None)


class PlainMember(Rules):
    """What the manual promises, by brute force."""

    def __init__(self, model, boss=None):
        self.model, self.unique_id, self.boss = model, next(model.ids), boss
        self.friends, self.notes, self.seen = [], [], 0
        model.agents.append(self)

    @property
    def staff(self):
        return [one for one in self.model.agents if one.boss is self]

    def bear(self, other):
        PlainMember(self.model, other)

    def spawn(self):
        twin = PlainMember(self.model, self.boss)
        twin.friends, twin.notes, twin.seen = self.friends[:], self.notes[:], self.seen
        return twin

    def remove(self):
        self.model.agents.remove(self)
        for items in self.model.queue, *(one.friends for one in self.model.agents):
            items[:] = [one for one in items if one is not self]
        for one in self.staff:
            one.boss = None


class PlainClub:
    def __init__(self, program, size):
        self.program, self.ids, self.agents, self.queue = program, count(1), PlainList(), []
        for _ in range(size):
            PlainMember(self)
        for self.ticks in range(8):
            for one in self.agents[:]:
                if one in self.agents:
                    one.step()


def outcome(model):
    def ids(agents):
        return [one and one.unique_id for one in agents]

    rows = [(ids([one, one.boss]), ids(one.friends), ids(one.staff), list(one.notes), one.seen) for one in model.agents]
    return rows, ids(model.queue)


actions = st.sampled_from([*range(ACTIONS), 0, 1, 2, 2])
programs = st.lists(st.tuples(actions, st.integers(0, 1000)), min_size=3, max_size=10)


@settings(max_examples=40)
@given(programs, st.sampled_from([2, 9, 150]), st.integers(1, 7))
def test_a_program_means_the_same_in_plain_python_in_both_engines_and_after_a_copy_or_a_resume(
    tmp_path_factory, program, size, pause
):
    expected, folder = outcome(PlainClub(program, size)), tmp_path_factory.mktemp("run")
    stopped, resumed = Club(program, size), Club(program, size)
    for _ in range(pause):
        stopped.step()
    checkpoint.save(stopped, folder)
    checkpoint.restore(resumed, folder)
    assert resumed.ticks == pause
    for model in copy.deepcopy(stopped), stopped, resumed, *[Club(program, size, engine="python")] * (size < 100):
        model.run_model()
        assert outcome(model) == expected


def test_memory_follows_the_living_through_many_compactions():
    program = [(0, 1), (3, 5), (5, 2), (2, 8), (1, 4), (7, 3), (2, 11), (11, 0), (12, 0), (8, 4), (9, 1)]
    model = Club(program, 300)
    model.run_model()
    assert outcome(model) == outcome(PlainClub(program, 300))
    sizes = []
    for _ in range(400):
        model.tick()
        sizes.append(sum(table.capacity for table in model._world.kinds.values()))
    assert model._world.next_id > 10 * max(sizes)
