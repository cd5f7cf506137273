"""Agents that know each other, beside ordinary Mesa agents and hand-written numba loops.

python -m benchmarks.societies [numba] [scale] [collections] [memory] [python] [mesa]
"""

# ruff: noqa: NPY002 (numba has a quick generator of its own behind these names)

import gc
import itertools
import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

import abm
from abm.registry import find_model
from benchmarks.plain_societies import PEERS
from benchmarks.timing import peak_memory, print_machine, print_table, race

# Mesa keeps each cell's neighbourhoods, which for 100,000 foragers would take tens of gigabytes.
_AGENTS = {"culture": 100_000, "market": 100_000, "sugarscape": 7200, "town": 100_000}
_TICKS = {"culture": 20, "market": 100, "sugarscape": 20, "town": 80}


def sized(name: str, count: int) -> dict[str, Any]:
    """The defaults, with so many agents at their density."""
    sizes = {
        "culture": {"side": round(math.sqrt(count))},
        "sugarscape": {"count": count, "side": round(50 * math.sqrt(count / 200))},
        "town": {"count": count, "seeds": count // 200},
    }
    return sizes.get(name, {"count": count}) | {"duration": _TICKS[name], "sample_every": _TICKS[name]}


def set_up_and_run(make: Callable[[], Any], run: Callable[[Any], object]) -> tuple[float, float]:
    gc.collect()  # Else one model would pay for the garbage of the one before.
    began = time.perf_counter()
    model = make()
    made = time.perf_counter()
    run(model)
    return made - began, time.perf_counter() - made


def beside_mesa(name: str) -> list[str]:
    """Mesa's models measure nothing. Ours do so as they are made, which counts as set-up."""
    values = sized(name, _AGENTS[name])
    parameters = find_model(name).resolve(None, values)

    def steps(model: Any) -> None:
        for _ in range(_TICKS[name]):
            model.timeline.run_for(1) if name == "town" else model.step()

    ours, theirs = [], []
    for seed in range(2):
        theirs.append(set_up_and_run(partial(PEERS[name], parameters, seed), steps))
        for _ in range(3):
            make = partial(abm.create, name, rng=seed, **values)
            ours.append(set_up_and_run(make, lambda model: model.advance(model.parameters.total_ticks)))
    (our_start, our_run), (their_start, their_run) = np.median(ours, axis=0), np.median(theirs, axis=0)
    ratios = their_run / our_run, (their_start + their_run) / (our_start + our_run)
    times = (f"{1e3 * seconds / _TICKS[name]:,.2f}" for seconds in (their_run, our_run))
    return [f"`{name}`", f"{_AGENTS[name]:,}", *times, *(f"{ratio:.0f}×" for ratio in ratios)]


class Giver(abm.Agent):
    wealth: int = 1

    def give(self) -> None:
        if self.wealth > 0:
            self.random.choice(self.model.agents).wealth += 1
            self.wealth -= 1

    def count(self) -> None:
        self.wealth = len(self.model.agents)

    def look_up(self) -> None:
        self.wealth = self.model.agents.by_id(self.unique_id).unique_id

    def be_replaced(self) -> None:
        self.spawn()
        self.random.choice(self.model.agents).remove()

    def ask_python(self) -> None:
        self.wealth = doubled(self.unique_id)

    def ask_own_method(self) -> None:
        self.wealth = self.halved(self.unique_id)

    @abm.python
    def halved(self, number: int) -> int:
        return number // 2


@abm.python
def doubled(number: int) -> int:
    return 2 * number


class Exchange(abm.Model[abm.Parameters]):
    def setup(self) -> None:
        pass

    def tick(self) -> None:
        self.agents.shuffle_do("give")


def exchange(count: int) -> Exchange:
    model = Exchange(rng=1)
    Giver.create_agents(model, count)
    return model


@numba.njit  # type: ignore[untyped-decorator]
def exchange_by_hand(wealth: Any, order: Any, ticks: int) -> None:
    for _ in range(ticks):
        for last in range(len(order) - 1, 0, -1):
            place = int(np.random.random() * (last + 1))
            order[last], order[place] = order[place], order[last]
        for giver in order:
            if wealth[giver] > 0:
                wealth[int(np.random.random() * len(wealth))] += 1
                wealth[giver] -= 1


class Household(abm.Agent):
    members = abm.referrers("Person", "home")


class Person(abm.Agent):
    """The manual's town, in which the sick recover by chance, so that it goes on."""

    home: Household | None
    sick: bool = False

    def meet(self) -> None:
        if self.sick and self.home is not None:
            for other in self.home.members:
                other.expose(0.2)
            self.random.choice(self.model.agents_by_type[Person]).expose(0.05)
            self.sick = self.random.random() > 0.2

    def expose(self, chance: float) -> None:
        if not self.sick and self.random.random() < chance:
            self.sick = True


@numba.njit  # type: ignore[untyped-decorator]
def households_by_hand(sick: Any, home: Any, members: Any, starts: Any, ticks: int) -> None:
    for _ in range(ticks):
        for person in range(len(sick)):
            if sick[person]:
                for other in members[starts[home[person]] : starts[home[person] + 1]]:
                    if not sick[other] and np.random.random() < 0.2:
                        sick[other] = True
                other = int(np.random.random() * len(sick))
                if not sick[other] and np.random.random() < 0.05:
                    sick[other] = True
                sick[person] = np.random.random() > 0.2


def beside_numba(count: int = 100_000, ticks: int = 50) -> Iterator[list[str]]:
    model, wealth, order = exchange(count), np.ones(count, np.int64), np.arange(count)
    town, sick = Exchange(rng=1), np.arange(count) % 2 == 0
    home = town.rng.integers(0, count * 2 // 5, count)
    Person.create_agents(town, count, home=Household.create_agents(town, home.max() + 1).take(home), sick=sick)
    members, starts = np.argsort(home, kind="stable"), np.cumsum([0, *np.bincount(home)])
    people = town.agents_by_type[Person]
    pairs: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
        "exchange of money": (lambda: exchange_by_hand(wealth, order, ticks), lambda: model.advance(ticks)),
        "households": (
            lambda: households_by_hand(sick, home, members, starts, ticks),
            lambda: [people.do("meet") for _ in range(ticks)],
        ),
    }
    for name, (by_hand, ours) in pairs.items():
        seconds = race({"by hand": by_hand, "ours": ours}, rounds=9)
        times = (f"{1e3 * each / ticks:.2f}" for each in seconds.values())
        yield [name, *times, f"{seconds['ours'] / seconds['by hand']:.1f}×"]


def costs_by_size(label: str, cost: Callable[[int], float]) -> list[str]:
    costs = [1e9 * cost(10**power) for power in range(3, 7)]
    return [label, *(f"{each:.0f}" for each in costs), f"{max(b / a for a, b in itertools.pairwise(costs)):.2f}×"]


def scaling(name: str) -> list[str]:
    def cost(count: int) -> float:
        def make() -> Any:
            return abm.create(name, rng=1, **sized(name, count))

        make().work(1)  # A large world compiles once more.
        times = [sum(set_up_and_run(make, lambda model: model.run_model())) for _ in range(max(1, 300_000 // count))]
        return statistics.median(times) / count / _TICKS[name]

    return costs_by_size(f"`{name}`", cost)


def turn(rule: str, count: int) -> float:
    agents = exchange(count).agents
    return race({rule: lambda: agents.do(rule)}, rounds=max(5, 100_000 // count))[rule] / count


def main(parts: list[str]) -> None:
    print_machine()
    sizes = ["1,000", "10,000", "100,000", "1,000,000", "worst step"]
    uses = {"`len`": "count", "`choice`": "give", "`by_id`": "look_up", "a birth, `choice`, a removal": "be_replaced"}
    calls = {"a function": "ask_python", "a method": "ask_own_method"}
    tables: dict[str, tuple[list[str], Any]] = {
        "numba": (["100,000 agents", "by hand (ms a tick)", "compiled agents", "ours to theirs"], beside_numba()),
        "scale": (["ns an agent and tick", *sizes], map(scaling, PEERS)),
        "collections": (
            ["ns a turn that uses `model.agents`", *sizes],
            (costs_by_size(label, partial(turn, rule)) for label, rule in uses.items()),
        ),
        "memory": (
            ["a million at the start", "peak of the process (MB)"],
            ([f"`{name}`", f"{peak_memory(name, sized(name, 10**6)) / 1e6:.0f}"] for name in ["town"]),
        ),
        "python": (
            ["`@abm.python`", "µs a call"],
            ([label, f"{1e6 * turn(rule, 20_000):.1f}"] for label, rule in calls.items()),
        ),
        # This comes last, since Mesa keeps its models alive, and each later collection of garbage would visit them.
        "mesa": (["model", "agents", "Mesa (ms a tick)", "compiled", "ratio", "with set-up"], map(beside_mesa, PEERS)),
    }
    for part in parts or tables:
        print_table(*tables[part])


if __name__ == "__main__":
    main(sys.argv[1:])
