"""What a rule may contain. Python itself is the judge: the compiled rule must leave exactly the same state."""

import math
from enum import IntEnum
from typing import ClassVar, NamedTuple

import networkx as nx
import numpy as np
import pytest

import abm
from abm import Vector, walkers

PAYOFF = np.array([[3, 0], [5, 1]])
STEPS = [(0, 1), (1, 0), (0, -1)]


class Mood(IntEnum):
    CALM, ANGRY, ASLEEP = range(3)


class Offer(NamedTuple):
    price: float
    amount: int


def clamp(value, low=0.0, *, high=1.0):
    return max(low, min(value, high))


def richer(one, other):
    return one if one.wealth >= other.wealth else other


@abm.kernel
def cube(value):
    return value**3


class Base(abm.CellAgent):
    wealth: float = 1.0
    count: int
    mood: Mood
    GAIN = 2
    LOSS: ClassVar[float] = 0.5

    def earn(self, amount=1.0):
        self.wealth += amount * self.random.random()

    @property
    def is_rich(self):
        return self.wealth > 2

    @staticmethod
    def half(value):
        return value / 2


class Comprehensions(Base):
    def step(self):
        self.earn()
        near = self.cell.get_neighborhood(2, include_center=True)
        self.count += sum(1 for other in near.agents if other.is_rich) + len([c for c in near if c.is_empty])
        self.wealth += sum(other.wealth for other in near.agents) / 1000 + sum([cell.food for cell in near]) / 100
        self.count += any(self.random.random() < 0.2 for _ in near) + all(o.count > 3 for o in near.agents)
        self.count += sum(o.unique_id for cell in self.cell.neighborhood for o in cell.agents if o is not self)
        self.cell = max(near, key=lambda cell: (cell.food, -len(cell.agents), self.random.random()))
        self.cell.food -= 1
        poorest = min((o for o in near.agents if o != self), key=lambda other: other.wealth, default=None)
        if poorest is not None:
            poorest.wealth += 0.25
        if first := next((o for o in self.cell.agents if o.is_rich), None):
            first.count += 1
        ranked = sorted(near.agents, key=lambda other: other.wealth, reverse=True)
        self.count += ranked[0].unique_id + max(other.count % 5 for other in ranked) + min(1, 2)


class Flow(Base):
    def step(self):
        best = None
        for number, other in enumerate(self.cell.neighborhood.agents):
            if best is None or other.wealth > best.wealth:
                best = other
            if number > 3:
                break
        if best and best is not self:
            best.earn(amount=self.GAIN)
            richer(self, best).wealth -= Base.LOSS
        while self.random.random() < 0.5:
            self.count += 1
        match self.mood:
            case Mood.CALM:
                self.mood = Mood.ANGRY
            case _:
                self.mood = self.random.choice((Mood.CALM, Mood.ASLEEP))
        self.count += self in self.cell.agents and self.cell not in self.cell.neighborhood
        self.count += PAYOFF[self.unique_id % 2, int(self.mood == Mood.CALM)] + int(self.mood)


class Enums(Base):
    def step(self):
        self.mood = Mood(self.random.randrange(3))
        self.count += (10, 20, 30)[self.mood] + PAYOFF[0, self.mood % 2] + self.mood.value + self.mood * 2
        self.count += (self.mood > Mood.CALM) + (self.mood in (Mood.CALM, Mood.ASLEEP)) + (self.mood == 1)
        self.wealth += self.model.table[self.mood] if self.mood else float(self.mood) - 1
        self.count += not self.mood


class Numbers(Base):
    small: np.int8
    coarse: np.float32
    flag: bool
    aim: Vector = Vector(1, 0)

    def step(self):
        chance = self.random
        self.small = (
            chance.randint(-3, 3) + chance.randrange(2, 20, 3) + chance.randrange(4) + chance.randrange(5, 0, -2)
        )
        self.coarse = self.coarse + chance.uniform(-1, 1) + chance.gauss(0, 2) + chance.expovariate(3)
        self.flag = not self.flag or self.small % 3 == 0
        self.aim = (2 * self.aim.turned(0.3) - Vector(0, 1) / 3).unit()
        self.wealth = clamp(self.aim.dot(-self.aim) + self.aim.angle, high=5) + self.half(cube(self.aim.length))
        offer = Offer(math.sqrt(abs(self.coarse)), -7 // 2)
        self.count += round(offer.price) + offer.amount + math.floor(self.coarse) + 2**3
        self.count += chance.choices((1, 10, 100), [0, self.flag + 1, 2])[0] + sum(chance.sample(range(5, 20), 3))
        self.count += sum(chance.choices(range(4), k=2)) + chance.choices([3, 4], cum_weights=(0.2, 0.5))[0]
        self.move_relative((1, -2 if self.cell.capacity is None else 0))
        order = [1, 2, 3, 4]
        chance.shuffle(order)
        self.count += order[0] - order[-1] + int(np.clip(np.array([1.0, 5.0]), 0, 3).sum())


class FromModel(Base):
    def step(self, bonus, scale=1, label=""):
        model, p = self.model, self.model.parameters
        self.wealth += bonus * scale + model.scaled(p.weights[-1]) + p.double_rate + model.ticks + model.table[1]
        self.wealth += (p.limit if p.limit is not None else -1) + (p.mode == "calm") + (label == "x") + len(p.weights)
        dx, dy = self.random.choice(STEPS)
        x, y = self.cell.coordinate
        self.cell = model.grid[x + dx, y + dy] if self.count % 2 else model.nest
        self.count += model.grid.width + model.grid.food.data[0, 0] + len(model.agents) + model.queen.count % 3
        self.random.choice(model.agents_by_type[FromModel]).earn()
        model.table[2] += 1
        model.births += 1
        model.heat += 0.1
        self.count += len(model.grid.all_cells) + model.grid.all_cells.select_random_agent().unique_id


class Parent(Base):
    def step(self):
        self.earn()
        if self.wealth > 2:
            self.wealth /= 2
            child = self.spawn()
            child.mood, child.cell = Mood.ASLEEP, self.cell.neighborhood.select_random_cell()
        elif self.random.random() < 0.1:
            self.remove()

    def remove(self):
        self.model.births -= 1
        super().remove()


class Heir(Parent):
    wealth = 1.5
    sting: int = 3

    def earn(self, amount=1.0):
        super().earn(amount * 2)
        for other in self.cell.neighborhood.agents_of(Base):
            if isinstance(other, Heir):
                self.count += other.sting
            elif self.random.random() < 0.1:
                Base.earn(other, 0.5)
                other.remove()
        self.count += len(self.cell.agents_of(type(self))) + len(self.cell.agents_of(Flow))


class Walker(abm.ContinuousSpaceAgent):
    speed: Vector
    seen: int

    def step(self):
        others = self.neighbors(1.5)
        self.seen += len(others) + len(self.neighbors(0.7, Sitter)) + sum(isinstance(o, Walker) for o in others)
        pull = sum((self.offset_to(other) for other in others), Vector(0, 0))
        self.speed = 0.5 * self.speed + pull / 10
        x, y = self.position + self.speed
        self.position = (x, clamp(y, high=self.model.space.height))
        self.seen += int(abs(walkers.orient(complex(x, y), 1j)) > 0.5)


class Sitter(abm.ContinuousSpaceAgent):
    pass


class Node(abm.CellAgent):
    total: int

    def step(self):
        self.cell = self.cell.get_neighborhood(2).select_random_cell()
        self.total += self.cell.coordinate + self.cell.visits + len(self.cell.neighborhood)
        self.cell.visits += 1


@pytest.mark.parametrize("kinds", [[Comprehensions], [Flow], [Numbers], [Parent, Heir], [Walker, Sitter]], ids=str)
def test_the_engines_agree(kinds, in_both_engines, crowd, sandbox):
    model = in_both_engines(crowd(*kinds))
    start = sandbox(crowd(*kinds)).state()
    assert any(not np.array_equal(start[name], values) for name, values in model.state().items())


def test_an_enum_is_a_whole_number_too(in_both_engines, crowd):
    def setup(model):
        crowd(Enums)(model)
        model.table = np.array([1.0, 2.0, 4.0])

    assert {agent.mood for agent in in_both_engines(setup).agents} == set(Mood)


def test_a_rule_sees_the_model_as_it_is_now(in_both_engines, crowd):
    def setup(model):
        crowd(FromModel)(model)
        model.table, model.nest, model.queen = np.ones(3), model.grid[2, 2], model.agents[3]

    def tick(model):
        model.agents.do("step", 0.5 * model.ticks, label="xy"[model.ticks % 2], scale=2)
        model.table = model.table * 2

    changes = [{"time": 2, "limit": 4, "mode": "wild"}, {"time": 4, "weights": [5, 6, 7], "rate": 1}]
    model = in_both_engines(setup, tick, changes=changes)
    assert (model.births, model.heat) == (72, pytest.approx(7.2))
    assert model.table[2] == 2**6 + 12 * (2**7 - 2)


def test_a_network_has_coordinates_and_layers(in_both_engines):
    def setup(model):
        model.grid = abm.Network(nx.relabel_nodes(nx.petersen_graph(), lambda node: 10 * node))
        model.grid.create_property_layer("visits", 0, dtype=int)
        Node.create_agents(model, 7)

    assert in_both_engines(setup).grid.visits.data.sum() == 7 * 6
