"""What the locust tick is timed beside: an earlier commit, LAMMPS's neighbour list, and the processor's own limit."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.jit import lanes
from abm.jit.unchecked import lean_kernel
from benchmarks.timing import CLONE

_BAND = """
import json, sys, numpy
from scenarios.locusts import Locusts
band = Locusts(rng=1, threads=int(sys.argv[1]), line_time=10**9, **json.loads(sys.argv[2]))
for name, column in numpy.load(sys.argv[3]).items():
    band.population[name][:] = column
for line in sys.stdin:
    band.advance(int(line))
    print(flush=True)
"""
_LAMMPS = """
dimension 2
boundary f f p
read_data band.data
mass 1 1
pair_style zero {radius} full
pair_coeff * *
neighbor 0 bin
neigh_modify every 1 delay 0 check no one 20000 page 400000
run {builds}
"""


@contextmanager
def band_of(code: Path | None, threads: int, values: str, columns: Path, ticks: int) -> Iterator[Any]:
    """A function that advances a band in a process of its own, which runs the code in that folder, or this clone's."""
    words, env = [sys.executable, "-c", _BAND, str(threads), values, str(columns)], dict(os.environ)
    env["PYTHONPATH"] = str(code or CLONE)
    process: Any
    with subprocess.Popen(words, cwd=code or CLONE, env=env, stdin=-1, stdout=-1, text=True) as process:

        def advance() -> None:
            print(ticks, file=process.stdin, flush=True)
            if not process.stdout.readline():
                raise RuntimeError("the band's process has ended")

        yield advance


def lammps_seconds(program: str, points: Array, radius: float, pairs: int, folder: Path, builds: int = 5) -> float:
    """For one full list on one core, by its own clock. It must find the pairs that SciPy found."""
    (left, bottom), (right, top) = points.min(axis=0) - radius, points.max(axis=0) + radius
    box = f"{left} {right} xlo xhi\n{bottom} {top} ylo yhi\n-1 1 zlo zhi"
    head = f"\n\n{len(points)} atoms\n1 atom types\n{box}\n\nAtoms\n"
    atoms = np.column_stack([np.arange(1, len(points) + 1), points])
    np.savetxt(folder / "band.data", atoms, "%d 1 %.17g %.17g 0", header=head, comments="")
    script, env = _LAMMPS.format(radius=radius, builds=builds), os.environ | {"OMP_NUM_THREADS": "1"}
    log = subprocess.run(
        [program], cwd=folder, input=script, env=env, text=True, capture_output=True, check=True
    ).stdout
    (seconds,), (found,) = re.findall(r"Neigh\s+\|\s*(\S+)", log), re.findall(r"Total # of neighbors = (\S+)", log)
    if abs(float(found) / (2 * pairs) - 1) > 1e-4:
        raise RuntimeError(f"LAMMPS lists {found} neighbours, and SciPy {2 * pairs}")
    return float(seconds) / builds


def multiplications_per_second(rounds: int = 20_000_000) -> float:
    """Of float32 numbers on one core, eight at a time, with nothing to wait for."""
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        _multiply(rounds, np.linspace(0.1, 0.9, lanes.WIDTH, dtype=np.float32))
        seconds.append(time.perf_counter() - began)
    return 10 * lanes.WIDTH * rounds / min(seconds)


@lean_kernel
def _multiply(rounds: int, starts: Array) -> Any:
    k = lanes.load(starts, 0, lanes.WIDTH)
    a, b, c, d, e, f, g, h, i, j = k + 1, k + 2, k + 3, k + 4, k + 5, k + 6, k + 7, k + 8, k + 9, k + 10
    for _ in range(rounds):
        a, b, c = lanes.multiply_add(a, k, k), lanes.multiply_add(b, k, k), lanes.multiply_add(c, k, k)
        d, e, f = lanes.multiply_add(d, k, k), lanes.multiply_add(e, k, k), lanes.multiply_add(f, k, k)
        g, h, i = lanes.multiply_add(g, k, k), lanes.multiply_add(h, k, k), lanes.multiply_add(i, k, k)
        j = lanes.multiply_add(j, k, k)
    return lanes.highest(a + b + c + d + e + f + g + h + i + j)
