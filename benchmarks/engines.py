"""Each of the papers' models on its engines, beside the kernel and the rules of release 0.2.0. All run on one thread.

python -m benchmarks.engines [--python] [NAME ...]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import CLONE, RELEASE, Timer, checked_out, medians, print_machine, print_table, timer_for

_ROUNDS = 7
_PYTHON_TURNS = 2500  # Python makes only about so many of the agent-ticks, and never runs larger populations.
_TIMED = f"""
import copy, functools, time, abm

@functools.lru_cache(maxsize=1)
def warmed_up(name, values, warmup):
    model = abm.create(name, rng=1, threads=1, **eval(values))
    model.advance(warmup)
    return model

def ticks(name, values, warmup, engine, most):
    model = copy.deepcopy(warmed_up(name, values, warmup))
    model.engine, count = engine, model.population.count
    if engine == "python" and not (most := min(most, {_PYTHON_TURNS} // count)):
        return float("nan")
    model.advance(2)
    began = time.process_time()
    model.advance(most)
    return (time.process_time() - began) / most / count

def whole_run(name):
    began = time.process_time()
    abm.create(name, rng=1, threads=1).run_model()
    return time.process_time() - began
"""


class Case(NamedTuple):
    title: str
    values: dict[str, Any]
    ticks: int
    warmup: int = 0  # Ticks.


CASES = {
    "locusts": [  # Release 0.2.0 has another default for `forces`.
        Case("2,048 in the start disc", {"count": 2048, "forces": "sum"}, 100),
        Case("524,288 in the start disc", {"preset": "frontal", "forces": "sum"}, 5),
        Case("524,288 after 20 min of `frontal`", {"preset": "frontal", "forces": "sum"}, 5, 1200),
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


def row(then: Timer, now: Timer, name: str, case: Case, engines: list[str]) -> list[str]:
    def call(engine: str) -> str:
        return f"ticks({name!r}, {repr(case.values)!r}, {case.warmup}, {engine!r}, {case.ticks})"

    calls = [(then, call("auto")), (then, call("compiled")), *((now, call(engine)) for engine in engines)]
    then_kernel, then_rules, _, rules, *_ = times = medians(calls, _ROUNDS)
    shown = [f"{1e9 * each:,.{1 if each < 1e-7 else 0}f}".replace("nan", "") for each in times]
    return [f"`{name}`", case.title, *shown, f"{rules / then_kernel:,.1f}", f"{then_rules / rules:,.2f}"]


def whole_run(then: Timer, now: Timer, name: str) -> list[str]:
    before, after = medians([(timer, f"whole_run({name!r})") for timer in (then, now)], 3)
    return [f"`{name}`", f"{1e3 * before:,.1f}", f"{1e3 * after:,.1f}", f"{after / before:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), help="scenarios, by default all")
    parser.add_argument("--python", action="store_true", help="time the Python engine too")
    parser.add_argument("--release", type=Path, help="a folder with release 0.2.0, whose compile cache is kept")
    options = parser.parse_args()
    engines = ["auto", "compiled", *["python"] * options.python]
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        release = options.release or checked_out(RELEASE, Path(folder, RELEASE))
        with timer_for(release, _TIMED) as then, timer_for(CLONE, _TIMED) as now:
            header = ["ns an agent and tick", "case", "0.2.0's kernel", "0.2.0's rules", *engines]
            header += ["rules over 0.2.0's kernel", "times faster than 0.2.0's rules"]
            print_table(header, (row(then, now, name, case, engines) for name in options.names for case in CASES[name]))
            header = ["the default, with set-up", "0.2.0 (ms)", "now", "ratio"]
            print_table(header, (whole_run(then, now, name) for name in options.names))


if __name__ == "__main__":
    main()
