"""What it costs to record agents' histories, and to make agents from a table.

python -m benchmarks.recording
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import abm
from benchmarks.timing import print_machine, print_table, race

_FLOCK = {"count": 5000, "side": 354, "rng": 1, "sample_every": 1}  # As dense as the default.
_PEAK = """
import re, sys, abm
abm.run(abm.create("boids", **eval(sys.argv[1])), sys.argv[2], overwrite=True)
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1000)  # Linux only.
"""


class Resident(abm.ContinuousSpaceAgent):
    age: int
    income: float
    employed: bool


class Empty(abm.Model[abm.Parameters]):
    def setup(self) -> None:
        self.space = abm.ContinuousSpace([[0, 1], [0, 1]])

    def tick(self) -> None:
        """It is never run."""


def stored_run(folder: Path, ticks: int, threads: int) -> list[str]:
    def run(**keywords: Any) -> None:
        abm.run(abm.create("boids", duration=ticks, threads=threads, **_FLOCK | keywords), folder, overwrite=True)

    times = race({"plain": run, "recorded": partial(run, record=["position"])})
    plain, recorded = times.values()
    return [f"{ticks:,}", str(threads), f"{plain:.2f}", f"{recorded:.2f}", f"{recorded / plain:.2f}"]


def reporters() -> list[str]:
    def run(**keywords: Any) -> None:
        abm.create("boids", duration=100, threads=1, **_FLOCK | keywords).run_model()

    times = race(
        {
            "none": run,
            "a column's name": partial(run, agent_reporters={"position": "position"}),
            "a function": partial(run, agent_reporters={"position": lambda agent: agent.position}),
        },
        rounds=3,
    )
    return [f"{seconds / times['none']:.2f}" for seconds in times.values()][1:]


def peak_memory(folder: Path, ticks: int) -> list[str]:
    values = _FLOCK | {"duration": ticks, "sample_every": 100, "record": ["position"], "record_every": 1}
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, repr(values), str(folder)]))
    return [f"{5000 * (ticks + 1):,}", f"{peak}", f"{(folder / 'agents.parquet').stat().st_size / 1e6:.0f}"]


def from_a_table(count: int = 1_000_000) -> list[str]:
    generator = np.random.default_rng(1)
    position = generator.random((count, 2))
    columns: dict[str, Any] = {"age": generator.integers(0, 99, count), "income": generator.random(count)}
    columns["employed"] = columns["age"] > 20
    frame = pd.DataFrame(columns | {"position_x": position[:, 0], "position_y": position[:, 1]})
    times = race(
        {
            "create_agents": lambda: Resident.create_agents(Empty(), count, position=position, **columns),
            "from_dataframe": lambda: Resident.from_dataframe(Empty(), frame),
        },
        rounds=9,
    )
    arrays, table = times.values()
    return [f"{1e3 * arrays:.0f}", f"{1e3 * table:.0f}", f"{table / arrays:.2f}"]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        header = ["ticks of 5,000 boids", "threads", "stored run (s)", "with positions", "ratio"]
        print_table(header, (stored_run(folder, ticks, threads) for ticks in (100, 1000) for threads in (1, 2)))
        print_table(["rows", "peak (MB)", "file (MB)"], (peak_memory(folder, ticks) for ticks in (200, 2000, 6000)))
    print_table(["a run with an agent reporter over one without: a column's name", "a function"], [reporters()])
    print_table(["a million agents: create_agents (ms)", "from_dataframe", "ratio"], [from_a_table()])


if __name__ == "__main__":
    main()
