"""Compiled agents beside ordinary Mesa agents, and how they scale.

python -m benchmarks.classics [mesa] [numba] [scale] [threads] [memory] [edit]
"""

import inspect
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import abm
from abm.registry import find_model
from benchmarks.hand_loops import LOOPS
from benchmarks.plain_mesa import PEERS
from benchmarks.timing import peak_memory, print_machine, print_table, race
from examples.vicsek import Vicsek

_REPEATS = 20  # Our runs for each of Mesa's, as one is too short to time.


def beside_mesa(name: str, preset: str) -> list[str]:
    """Whole runs with set-up, each from a new seed."""
    model_class, seeds = find_model(name), itertools.count()
    parameters = model_class.resolve(preset)

    def ours(**values: Any) -> Callable[[], None]:
        def run() -> None:
            for _ in range(_REPEATS):
                model_class(preset=preset, rng=next(seeds), **values).run_model()

        return run

    def theirs() -> None:
        model = PEERS[name](parameters, next(seeds))
        for _ in range(parameters.total_ticks):
            model.step()

    seconds = race({"mesa": theirs, "plain": ours(), "sampled": ours(sample_every=1)}, rounds=7)
    plain, sampled, mesa = seconds["plain"] / _REPEATS, seconds["sampled"] / _REPEATS, seconds["mesa"]
    return [
        f"`{name}`",
        preset,
        f"{1e3 * mesa:,.0f}",
        f"{1e3 * plain:.2f}",
        f"{mesa / plain:.0f}×",
        f"{mesa / sampled:.0f}×",
    ]


def beside_numba(name: str) -> list[str]:
    """The preset `large`. The order parameters, as means over the runs, show that both sides run the same model."""
    model_class, seeds = find_model(name), itertools.count()
    parameters, ours, theirs = model_class.resolve("large"), list[float](), list[float]()

    def run() -> None:
        model = model_class(preset="large", rng=next(seeds))
        model.run_model()
        ours.append(model.series[-1][str(model.order_parameter)])

    seconds = race({"ours": run, "theirs": lambda: theirs.append(LOOPS[name](parameters))}, rounds=41)
    ratio, outcomes = seconds["ours"] / seconds["theirs"], f"{statistics.mean(ours):.3g}, {statistics.mean(theirs):.3g}"
    return [f"`{name}`", *(f"{1e3 * each:.1f}" for each in seconds.values()), f"{ratio:.2f}", outcomes]


def at_scale(name: str, count: int) -> dict[str, Any]:
    """The preset `large`, with so many agents at its density."""
    values = dict(find_model(name).presets["large"])
    counts = [key for key in ("count", "sheep", "wolves") if key in values]
    factor = count / sum(values[key] for key in counts)
    values |= {key: round(values[key] * factor) for key in counts} | {"side": round(values["side"] * math.sqrt(factor))}
    return values | {"duration": 10, "sample_every": 10}


def scaling(name: str) -> list[str]:
    def each(count: int) -> float:
        times = []
        for seed in range(1 + max(3, 300_000 // count)):
            began = time.perf_counter()
            abm.create(name, rng=seed, **at_scale(name, count)).run_model()
            times.append(time.perf_counter() - began)
        return 1e9 * statistics.median(times[1:]) / count / 10

    costs = [each(10**power) for power in range(3, 7)]
    return [f"`{name}`", *(f"{cost:.0f}" for cost in costs), f"{costs[3] / costs[1]:.1f}×"]


class Wanderer(abm.Agent):
    place: abm.Vector
    angle: float

    def step(self) -> None:
        self.angle += self.random.gauss(0, 0.3)
        self.place += abm.Vector(math.cos(self.angle), math.sin(self.angle))


class Wanderers(abm.Model[abm.Parameters]):
    def setup(self) -> None:
        Wanderer.create_agents(self, 100_000)

    def tick(self) -> None:
        self.agents.do("step")


def threads(title: str, model_class: type[abm.Model[Any]], **values: Any) -> list[str]:
    models = {str(count): model_class(rng=1, threads=count, duration=10**5, **values) for count in (1, 2)}
    for model in models.values():
        model.advance(300)  # A plain `do` takes threads only after a while.
    seconds = race({name: partial(model.advance, 10) for name, model in models.items()}, rounds=9)
    return [title, f"{100 * seconds['1']:.1f}", f"{100 * seconds['2']:.1f}", f"{seconds['1'] / seconds['2']:.2f}×"]


def by_threads() -> Iterator[list[str]]:
    yield threads("`simultaneous_do` on birds", Vicsek, count=100_000, side=160)
    yield threads("`do` on wanderers", Wanderers)


def memory(name: str) -> list[str]:
    return [f"`{name}`", f"{peak_memory(name, at_scale(name, 10**6)) / 1e6:.0f}"]


def edits() -> Iterator[list[str]]:
    """`abm run` of a copy of wolf-sheep, in a new process each time and with a cache of its own."""
    source = Path(inspect.getfile(find_model("wolf-sheep"))).read_text(encoding="utf-8")
    versions = {
        "the first run ever, which compiles the framework too": source,
        "nothing": source,
        "a rule of the sheep": source.replace("self.cell.wait == 0", "self.cell.wait <= 0"),
        "a rule that both share": source.replace("self.energy /= 2", "self.energy *= 0.5"),
    }
    with tempfile.TemporaryDirectory() as folder:
        for edit, text in versions.items():
            Path(folder, "mine.py").write_text(text, encoding="utf-8")
            command = [
                sys.executable,
                "-m",
                "abm",
                "run",
                "mine.py:WolfSheep",
                "--preset=small",
                "--out=run",
                "--overwrite",
            ]
            began = time.perf_counter()
            subprocess.run(
                command, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True
            )
            yield [edit, f"{time.perf_counter() - began:.1f}"]


def main(parts: list[str]) -> None:
    print_machine()
    tables: dict[str, tuple[list[str], Any]] = {
        "mesa": (
            ["model", "preset", "Mesa (ms)", "compiled (ms)", "ratio", "ratio when ours measures every tick"],
            (beside_mesa(name, preset) for name in PEERS for preset in ("small", "large")),
        ),
        "numba": (["model", "compiled (ms)", "by hand (ms)", "ratio", "order parameters"], map(beside_numba, LOOPS)),
        "scale": (
            ["ns an agent and tick", "1,000", "10,000", "100,000", "1,000,000", "a million over 10,000"],
            map(scaling, PEERS),
        ),
        "threads": (["100,000 agents", "one thread (ms a tick)", "two", "gain"], by_threads()),
        "memory": (["a million at the start", "peak of the process (MB)"], map(memory, PEERS)),
        "edit": (["edited", "seconds"], edits()),
    }
    for part in parts or tables:
        print_table(*tables[part])


if __name__ == "__main__":
    main(sys.argv[1:])
