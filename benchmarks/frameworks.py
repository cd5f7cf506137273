"""Whole runs beside AMBER and mesa-frames, on the two models with which those show their speed.

python -m venv .venv-peers && .venv-peers/bin/pip install "ambr[perf]" mesa-frames
python -m benchmarks.frameworks .venv-peers/bin/python
"""

import argparse
from pathlib import Path

import abm
from abm.arrays import Array
from benchmarks.timing import CLONE, Timer, medians, print_machine, print_table, timer_for

_TICKS, _ROUNDS = 100, 9
_PEERS = {"amber": "AMBER", "amber_arrays": "AMBER's array lane", "frames": "mesa-frames"}
# A run that has gone wrong must not count. Wealth is conserved, and a step in [-1, 1] has a variance of a third.
_TIMED = """
import time

def timed(run, name, count, ticks):
    began = time.perf_counter()
    values = run(name, count, ticks)
    seconds = time.perf_counter() - began
    assert len(values) == count
    if name == "exchange":
        assert values.sum() == count and values.var() > 0.8
    else:
        assert abs(3 * values.var() / ticks - 1) < 0.1
    return seconds
"""


class Giver(abm.Agent):
    wealth: int = 1

    def step(self) -> None:
        if self.wealth > 0:
            self.random.choice(self.model.agents).wealth += 1
            self.wealth -= 1


class Walker(abm.Agent):
    x: float
    y: float

    def step(self) -> None:
        self.x += self.random.uniform(-1, 1)
        self.y += self.random.uniform(-1, 1)


class Crowd(abm.Model[abm.Parameters]):
    def setup(self) -> None:
        pass

    def tick(self) -> None:
        self.agents.do("step")


def ours(name: str, count: int, ticks: int) -> Array:
    kind, column = (Giver, "wealth") if name == "exchange" else (Walker, "x")
    model = Crowd(rng=1, duration=ticks, sample_every=ticks)
    kind.create_agents(model, count)
    model.run_model()
    values: Array = model.agents.column(column)
    return values


def row(own: Timer, peers: Timer, name: str, count: int) -> list[str]:
    rivals = [(own, "ours"), *((peers, peer) for peer in _PEERS)]
    first, *others = medians([(timer, f"timed({run}, {name!r}, {count}, {_TICKS})") for timer, run in rivals], _ROUNDS)
    return [name, f"{count:,}", f"{1e3 * first:.1f}", *(f"{1e3 * each:.0f}, {each / first:.1f}×" for each in others)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="a Python that has ambr and mesa-frames")
    python = parser.parse_args().python.absolute()
    print_machine()
    with (
        timer_for(CLONE, f"from benchmarks.frameworks import ours\n{_TIMED}") as own,
        timer_for(CLONE, f"from benchmarks.framework_peers import *\n{_TIMED}", python) as peers,
    ):
        rows = (row(own, peers, name, count) for name in ("exchange", "walk") for count in (10**4, 10**5))
        print_table(["model", "agents", "ours (ms)", *_PEERS.values()], rows)


if __name__ == "__main__":
    main()
