"""From starting Python to the end of each scenario's first tick, with an empty compile cache and with a filled one."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from abm.registry import scenarios
from benchmarks.timing import print_machine, print_table

_FIRST_TICK = """
import os, sys, time
import abm
abm.create(sys.argv[1], rng=1).advance(1)
print(time.process_time(), flush=True)
os._exit(0)
"""


def first_tick(name: str, kernels: Path, bytecode: Path) -> tuple[float, float]:
    """Wall and CPU seconds of a new process that keeps its caches in these folders."""
    caches = {"NUMBA_CACHE_DIR": str(kernels), "PYTHONPYCACHEPREFIX": str(bytecode), "PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    cpu = subprocess.check_output([sys.executable, "-c", _FIRST_TICK, name], env=os.environ | caches)
    return time.perf_counter() - began, float(cpu)


def row(name: str, rounds: int, folder: Path) -> list[str]:
    """The first process is not timed. It fills the warm cache, and Python's own for what this scenario imports."""
    bytecode, warm = folder / "bytecode", folder / name
    first_tick(name, warm, bytecode)
    times = [
        (*first_tick(name, folder / f"{name}-{number}", bytecode), *first_tick(name, warm, bytecode))
        for number in range(rounds)
    ]
    return [f"`{name}`", *(f"{statistics.median(column):.1f}" for column in zip(*times, strict=True))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(scenarios()), help="scenarios, by default all")
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of so many processes")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        header = ["seconds to the first tick", "cold, wall", "cold, CPU", "warm, wall", "warm, CPU"]
        print_table(header, (row(name, options.rounds, Path(scratch)) for name in options.names))
