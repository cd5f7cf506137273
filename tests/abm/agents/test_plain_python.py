"""Dicts, recursion, `math`, `select` and `@abm.python`. Python itself is the judge."""

import math
import re
import statistics
from enum import IntEnum
from typing import NamedTuple

import mesa
import networkx as nx
import numpy as np
import pytest
from numba.core.registry import cpu_target

import abm
from abm.compiler import mathematics
from abm.compiler.program import Program
from abm.errors import told


class Move(IntEnum):
    COOPERATE, DEFECT = range(2)


class Span(NamedTuple):
    low: float
    high: int


PRICES = {"hay": 1, "oats": 2.5, "äpfel": 3}
SETTINGS = {"name": "farm", "rounds": 3, "rate": 0.5}
ROADS = {1: [2, 3], 5: [], 3: [0.5]}


def price_of(name):
    return PRICES.get(name, -1.0)


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


def is_even(n):
    return True if n == 0 else is_odd(n - 1)


def is_odd(n):
    return False if n == 0 else is_even(n - 1)


def extremes(values, low, high):
    if high - low == 1:
        return values[low], values[low]
    left, right = extremes(values, low, (low + high) // 2), extremes(values, (low + high) // 2, high)
    return min(left[0], right[0]), max(left[1], right[1])


class Base(abm.CellAgent):
    results: list[float]
    move: Move


class Dicts(Base):
    payoff = {(Move.COOPERATE, Move.DEFECT): 0, (Move.DEFECT, Move.DEFECT): 1.6}  # noqa: RUF012

    def step(self):
        model, note = self.model, self.results.append
        note(self.payoff[self.move, Move.DEFECT] + Dicts.payoff.get((Move.DEFECT, self.move), 7))
        note(PRICES["äpfel"] + price_of("oats") + price_of("gold") + ("hay" in PRICES) + len(PRICES))
        note(sum(value * len(name) for name, value in PRICES.items()) + sum(PRICES.values()) + len(max(PRICES)))
        note(sum(SETTINGS["rate"] for _ in range(SETTINGS["rounds"])) + (SETTINGS["name"] == "farm"))
        note(sum(sum(ROADS[town]) for town in ROADS.keys()) + model.nested[model.ticks % 2][Move.DEFECT])  # noqa: SIM118
        note(model.growing.get(model.ticks - 1, -5) + model.owners[self].coordinate[0] + (self.cell in model.visited))


class Recursion(Base):
    boss: "Recursion | None"
    staff = abm.referrers("Recursion", "boss")

    def step(self):
        if self.unique_id > 1:
            self.boss = self.model.agents[self.random.randrange(self.unique_id - 1)]
        self.results.append(fibonacci(self.unique_id) + is_even(self.unique_id) + self.top().unique_id)
        self.results.append(self.size() + extremes(self.results, 0, len(self.results))[1])
        self.tell(0.5)

    def top(self):
        return self if self.boss is None else self.boss.top()

    def size(self):
        return 0.5 + sum(other.size() for other in self.staff)

    def tell(self, news):
        self.results.append(news)
        for other in self.staff:
            other.tell(news / 2)

    def for_ever(self):
        self.for_ever()


class Mathematics(Base):
    def step(self):
        x, n, note = self.random.uniform(0.1, 9), self.unique_id, self.results.append
        note(math.isclose(x, x + 1e-12) + 2 * math.isclose(x, 5, rel_tol=0.3) + 4 * math.isclose(x, 0, abs_tol=2))
        note(math.factorial(n) + math.comb(20, n) + math.perm(n, 2) + math.isqrt(10**n) + math.lcm(n, 6, 4))
        note(math.gcd(n, 6) + math.gcd(n, 6, 4) + math.prod([n, 2]) + math.prod(x + k for k in range(3)))
        note(math.dist((x, 1), (0.3, n))), note(math.hypot(x, n, 0.1)), note(math.dist(self.cell.coordinate, (1, 1)))
        note(math.log(x, 3)), note(math.log(x)), note(math.cbrt(x)), note(math.exp2(x)), note(math.ulp(x))
        note(math.fsum([x, 1e20, -1e20])), note(math.fmod(-x, 2)), note(math.remainder(x, 2)), note(math.modf(x)[0])
        note(math.nextafter(x, 0))


class Selections(Base):
    def step(self):
        near, agents = self.cell.get_neighborhood(2), self.model.agents
        taken = near.select(lambda cell: not cell.is_empty and self.random.random() < 0.8)
        few = taken.select(lambda cell: cell.food > 0, at_most=2)
        self.results.extend([len(taken), len(few), len(near.select(at_most=0.25)), near[3].coordinate[1]])
        self.results.extend(other.unique_id for other in taken.agents)
        others = agents.select(lambda other: other is not self and self.random.random() < 0.5, at_most=3)
        self.results.extend([len(others), len(agents.select(agent_type=Bystander)), len(self.cell.agents[1:])])
        self.results.append(self.random.choice(self.cell.agents).unique_id + self.cell.agents.index(self))
        self.results.append(self.cell.agents[-1].unique_id + len(self.cell.agents_of(Bystander)))
        self.results.append(len(agents if self.unique_id % 2 else self.cell.agents) + agents[-2].unique_id)
        self.cell = (few or near).select_random_cell()
        self.cell.food -= 1


class Bystander(abm.CellAgent):
    pass


@abm.python
def median(values) -> float:
    return statistics.median(values)


@abm.python
def described(number, flag, move, span, text="", other=None) -> str:
    return f"{number!r} {flag} {move.name} {span} {text} {other!r}"


@abm.python
def shaken(values: np.ndarray) -> np.ndarray:
    values[0] += 1
    return values[::-1] * 1.5


class Callbacks(Base):
    friend: "Callbacks | None"

    def step(self):
        note = self.results.append
        note(self.unique_id)
        note(median(self.results) + median([1, 2, self.unique_id]))
        note(len(described(0.5, True, self.move, Span(1.5, 2), other=self.friend, text="é" * self.unique_id)))
        self.model.births += 1
        for other in self.cell.neighborhood.agents:
            low, high = self.meddle(other, self.cell.neighborhood)
            note(low + high + self.model.births + self.random.random() + other.unique_id)
        self.friend = self.richest(self.model.agents)
        note(shaken(self.model.table).sum() + self.model.table[0] + sum(self.counted()) + self.model.growing[0])

    @abm.python
    def meddle(self, other, cells) -> tuple[float, int]:
        self.results.append(self.model.births + len(other.cell.agents) + len(cells.agents))
        self.model.births += 10
        self.model.growing[0] += 1
        if self.rng.random() < 0.05:
            Bystander(self.model)
        return self.random.random(), len(self.model.agents)

    @abm.python
    def richest(self, agents) -> "Callbacks | None":
        return agents.select(agent_type=Callbacks).sort("unique_id")[0] if self.unique_id % 3 else None

    @abm.python
    def counted(self) -> list[int]:
        return list(range(self.unique_id))

    @abm.python
    def fail(self):
        raise LookupError("from Python")

    @abm.python
    def unannotated(self):
        return 1.5

    @abm.python
    def start_a_pass(self):
        self.model.agents.do("fail")

    @abm.python
    def overwrite(self, values):
        values[0] = 1

    def give_a_list(self):
        self.overwrite([self.unique_id + 1])

    def call_and_fail(self):
        self.fail()


def populated(crowd, *kinds):
    def setup(model):
        crowd(*kinds)(model)
        model.nested, model.table = {0: {Move.DEFECT: 1}, 1: {Move.DEFECT: 2.5, Move.COOPERATE: 0}}, np.ones(3)
        model.owners, model.growing = {agent: agent.cell for agent in model.agents}, {0: 1}
        model.visited = {}

    return setup


def tick(model):
    model.agents.shuffle_do("step")
    model.growing[model.ticks + 1] = model.ticks
    model.visited[model.agents[0].cell] = True


@pytest.mark.parametrize(
    "kinds",
    [[Dicts], [Recursion], [Mathematics], [Selections, Bystander], [Callbacks]],
    ids=lambda kinds: kinds[0].__name__,
)
def test_the_engines_agree(kinds, in_both_engines, crowd):
    assert len(in_both_engines(populated(crowd, *kinds), tick, duration=4).agents[0].results) >= 12


def test_every_function_of_math_is_known_to_numba_or_to_us():
    cpu_target.target_context.refresh()
    functions = {name: value for name, value in vars(math).items() if callable(value) and not name.startswith("_")}
    assert len(functions) > 50
    for name in functions.keys() - mathematics.IN_PYTHON.keys() - vars(mathematics).keys():
        assert cpu_target.typing_context.resolve_value_type(functions[name]), name


def test_a_changed_dict_takes_effect_and_compiles_nothing(sandbox, crowd, monkeypatch):
    class Buyer(Base):
        def step(self):
            self.results.append(price_of("oats"))

    model = sandbox(crowd(Buyer))
    model.step()
    monkeypatch.setattr(Program, "compile", None)
    monkeypatch.setitem(PRICES, "oats", 4.0)
    model.step()
    assert model.agents[0].results == [2.5, 4.0]


def test_endless_recursion_is_an_error_and_no_crash(sandbox, crowd, engine):
    with pytest.raises(RecursionError):
        sandbox(crowd(Recursion), engine=engine).agents.do("for_ever")


@pytest.mark.parametrize(
    "nodes", [lambda node: node, lambda node: 99 - 7 * node, lambda node: (node // 3, node % 3), str]
)
def test_a_network_is_indexed_by_its_nodes(nodes, in_both_engines):
    class Traveller(abm.CellAgent):
        def step(self):
            self.cell = self.model.grid[self.model.tour[(self.model.tour.index(self.cell.coordinate) + 1) % 10]]

    def setup(model):
        model.grid = abm.Network(nx.relabel_nodes(nx.petersen_graph(), nodes))
        model.tour = list(model.grid.G)[::-1]
        Traveller(model, cell=model.grid[nodes(9)])

    assert in_both_engines(setup).agents[0].cell.coordinate == nodes(3)


@pytest.mark.parametrize(
    ("rule", "error", "message"),
    [
        ("call_and_fail", LookupError, r"from Python(.|\n)*self\.fail\(\)"),
        ("unannotated", TypeError, "as in `-> float`"),
        ("start_a_pass", abm.SimulationError, "cannot start another pass"),
        ("give_a_list", abm.SimulationError, "which is a copy"),
    ],
)
def test_a_python_function_that_goes_wrong_says_how(rule, error, message, sandbox, crowd):
    model = sandbox(crowd(Callbacks))
    with pytest.raises(error) as caught:
        model.agents.do(rule)
    assert re.search(message, told(caught.value))
    assert len(model.agents.do("counted")) == 12


class Averaging(abm.CellAgent):
    value: float

    def step(self):
        self.value += self.unique_id
        self.settle()
        self.model.births += 1

    @abm.python
    def settle(self):
        self.value = statistics.fmean(other.value for other in self.cell.get_neighborhood(1, True).agents)
        self.model.births += 10


def test_a_python_function_sees_a_simultaneous_pass_as_a_rule_does(in_both_engines, crowd):
    assert in_both_engines(crowd(Averaging), lambda model: model.agents.simultaneous_do("step")).births == 11 * 72


class Trader(abm.Agent):
    move: Move

    def step(self):
        collector = self.model.datacollector
        row = {"price": self.random.random(), "seller": self.unique_id, "note": self.model.ticks}
        collector.add_table_row("trades", row)
        if self.unique_id % 2:
            collector.add_table_row("trades", {"seller": self.move, "note": "odd" * 2}, ignore_missing=True)
            self.model.datacollector.add_table_row("days", {"day": (self.model.ticks, True)})

    def misspelt(self):
        self.model.datacollector.add_table_row("trade", {"price": 1.0})

    def incomplete(self):
        self.model.datacollector.add_table_row("trades", {"price": 1.0, "note": 1})


def traders(model):
    model.datacollector = mesa.DataCollector(tables={"trades": ["price", "seller", "note"], "days": ["day"]})
    model.datacollector.add_table_row("days", {"day": "set-up"})
    Trader.create_agents(model, 9000)


@pytest.mark.parametrize("activation", ["shuffle_do", "simultaneous_do"])
def test_a_rule_adds_rows_to_the_collectors_tables(activation, sandbox):
    models = [
        sandbox(traders, lambda model: getattr(model.agents, activation)("step"), engine=engine, duration=2)
        for engine in ("python", "compiled")
    ]
    for model in models:
        model.run_model()
    assert repr(models[1].datacollector.tables) == repr(models[0].datacollector.tables)
    assert models[1].datacollector.get_table_dataframe("trades").shape == (27_000, 3)
    assert models[1].datacollector.tables["days"]["day"][:2] == ["set-up", (0, True)]


@pytest.mark.parametrize(
    ("rule", "message"), [("misspelt", "Did you mean 'trades'"), ("incomplete", "column 'seller'")]
)
def test_a_row_that_fits_no_table_is_refused_with_its_line(rule, message, sandbox):
    with pytest.raises(abm.InputError, match=f"{message}.*\n.*line"):
        sandbox(traders).agents.do(rule)
