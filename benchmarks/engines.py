"""Each scenario on its three engines: the tuned kernel, and the rules of `agents.py` compiled and as Python."""

import argparse
import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import abm
from benchmarks.timing import print_machine, print_table, race

_ROUNDS = 5
_PYTHON_TURNS = 2500  # Python makes only about so many of the agent-ticks, and never runs larger populations.


class Case(NamedTuple):
    title: str
    values: dict[str, Any]
    ticks: int
    warmup: int = 0  # Ticks.


CASES = {
    "locusts": [
        Case("2,048 in the start disc", {"count": 2048}, 100),
        Case("524,288 in the start disc", {"preset": "frontal"}, 5),
        Case("524,288 after 20 min of `frontal`", {"preset": "frontal"}, 5, 1200),
    ],
    "army-ants": [
        Case("default", {}, 1000, 500),
        Case("5,000 on 50 m", {"count": 5000, "length": 5000}, 100, 500),
    ],
    "ant-trail": [
        Case("default", {}, 2000),
        Case("100,000 on 500,000 cells", {"count": 100_000, "cells": 500_000}, 30),
    ],
    "robot-ring": [
        Case("default", {}, 1000),
        Case("2,000 on a ring to match", {"count": 2000, "capacity": 7300, "diameter": 17_300}, 100),
    ],
    "evacuation": [
        Case("default", {}, 100),
        Case("20,000 in a room", {"layout": "room", "side": 250, "count": 20_000}, 30),
    ],
    "footpaths": [
        Case("default with `method=walkers`", {"method": "walkers"}, 1000, 1000),
        Case("10,000 of them", {"method": "walkers", "count": 10_000}, 100, 1000),
    ],
    "trunk-trails": [
        Case("default", {}, 500, 2000),
        Case("20,000 ants", {"count": 20_000, "scouts": 20_000}, 50, 200),
    ],
    "daphnia": [
        Case("default", {}, 1000, 1000),
        Case("10,000 animals", {"count": 10_000, "start_spread": 40}, 20, 100),
    ],
}


def rival(model: abm.Model[Any], engine: str, ticks: int) -> Callable[[], None]:
    """Every round starts from the same state, one tick after which the spaces and passes exist."""
    twins = [copy.deepcopy(model) for _ in range(_ROUNDS + 1)]
    for twin in twins:
        twin.engine = engine
        twin.advance(1)
    return lambda: twins.pop().advance(ticks)


def row(name: str, case: Case) -> list[str]:
    model = abm.create(name, rng=1, **case.values)
    model.advance(case.warmup)
    count = model.population.count
    ticks = {"auto": case.ticks, "compiled": case.ticks, "python": min(case.ticks, _PYTHON_TURNS // count)}
    seconds = race({engine: rival(model, engine, many) for engine, many in ticks.items() if many}, _ROUNDS)
    each = {engine: 1e9 * took / ticks[engine] / count for engine, took in seconds.items()}
    times = [f"{each[engine]:,.{1 if each[engine] < 100 else 0}f}" if engine in each else "" for engine in ticks]
    return [case.title, *times, f"{each['compiled'] / each['auto']:,.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), help="scenarios, by default all")
    print_machine()
    for name in parser.parse_args().names:
        header = [f"`{name}`, ns an agent-tick", "kernel", "compiled", "Python", "compiled over kernel"]
        print_table(header, (row(name, case) for case in CASES[name]))
