"""Daphnia's pair forces against a plain double loop, the cost of large swarms, and the time for figure 9.

Run with `python -m benchmarks.daphnia [forces|scale|figure]`.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from abm.arrays import Array
from abm.jit.unchecked import kernel
from abm.machine import cores
from batch.papers.daphnia.onset import SIZES
from batch.papers.daphnia.runs import finished
from benchmarks.timing import print_machine, print_table, race
from scenarios.daphnia import Daphnia, forces


@kernel
def plain_loop(x: Array, y: Array, vx: Array, vy: Array, values: tuple[float, ...], push: Array, repeats: int) -> None:
    """The gradient of eq. 15 as one would first write it in numba, in float64 with the library's exponential."""
    strength, reach, squeeze, stretch, anticipation = values
    for _ in range(repeats):
        for i in range(len(x)):
            ahead = squeeze / (1 + stretch * math.sqrt(vx[i] ** 2 + vy[i] ** 2))
            push_x = push_y = 0.0
            for j in range(len(x)):
                if j != i:
                    dx, dy = x[i] - x[j], y[i] - y[j]
                    axis_x, axis_y = vx[i] - anticipation * vx[j], vy[i] - anticipation * vy[j]
                    length = math.sqrt(axis_x**2 + axis_y**2)
                    axis_x, axis_y = axis_x / length, axis_y / length
                    along = dx * axis_x + dy * axis_y
                    extra = ((squeeze if along >= 0 else ahead) ** 2 - 1) * along
                    distance = math.sqrt(dx * dx + dy * dy + extra * along)
                    size = strength / (reach * distance) * math.exp(-distance / reach)
                    push_x += size * (dx + extra * axis_x)
                    push_y += size * (dy + extra * axis_y)
            push[0, i], push[1, i] = push_x, push_y


@kernel
def our_loop(
    positions: Array, velocities: Array, order: Array, rule: forces.Avoidance, pairs: forces.Pairs, repeats: int
) -> None:
    for _ in range(repeats):
        forces.fill(pairs, positions, velocities, order)
        forces.push_all(pairs, rule)


def force_rows() -> Iterator[Sequence[object]]:
    for count in (20, 200):
        model = finished("vortex", 1, count=count, duration=10, force="gradient")
        p, repeats = model.parameters, 10**7 // count**2
        x, y, vx, vy = (values.copy() for values in model.swarm().values())
        columns = model.agents.column("position"), model.agents.column("velocity"), np.arange(count, dtype=np.uint32)
        push, pairs = np.zeros((2, count)), forces.pairs_for(count)
        values = p.strength, p.reach, p.squeeze, p.stretch, p.anticipation
        plain, ours = race(
            {
                "plain": partial(plain_loop, x, y, vx, vy, values, push, repeats),
                "ours": partial(our_loop, *columns, forces.avoidance_of(p), pairs, repeats),
            }
        ).values()
        error = np.abs(push - [pairs.push_x, pairs.push_y]).max() / np.abs(push).max()
        each = 1e9 / (repeats * count * (count - 1))
        yield count, f"{plain * each:.2f}", f"{ours * each:.2f}", f"{plain / ours:.1f}", f"{error:.1e}"


def scale_rows() -> Iterator[Sequence[object]]:
    """In the dark and for a short time, so that the density stays at that of figure 7's start."""
    counts, ticks = (1000, 10_000, 100_000), 40
    swarms = [
        Daphnia(count=count, attraction=0, start_spread=1.5 * math.sqrt(count / 20), rng=1, threads=1)
        for count in counts
    ]
    for swarm in swarms:
        swarm.advance(ticks)
    seconds = race({str(len(swarm.agents)): partial(swarm.advance, ticks) for swarm in swarms}, rounds=3)
    each = [taken / ticks / count for taken, count in zip(seconds.values(), counts, strict=True)]
    for count, cost in zip(counts, each, strict=True):
        yield f"{count:,}", f"{cost * 1e9:.0f}", f"{cost / each[0]:.2f}"


def figure_rows() -> Iterator[Sequence[object]]:
    def order(count: int, seed: int) -> float:
        return float(finished("onset", seed, count=count, sample_every=350).summary()["order"])

    order(2, 0)
    began = time.perf_counter()
    with ThreadPoolExecutor(cores()) as pool:
        runs = len(list(pool.map(order, *zip(*((count, seed) for count in SIZES for seed in range(80)), strict=True))))
    yield f"{len(SIZES)}, up to {max(SIZES)}", f"{runs:,}", cores(), f"{time.perf_counter() - began:.0f}"


def main() -> None:
    tables = {
        "forces": (
            ["animals", "plain loop (ns a pair)", "ours (ns a pair)", "speed-up", "largest difference"],
            force_rows,
        ),
        "scale": (["animals", "ns an animal and tick, one thread", "against 1,000"], scale_rows),
        "figure": (["sizes", "runs", "cores", "seconds"], figure_rows),
    }
    print_machine()
    for name in sys.argv[1:] or tables:
        print_table(tables[name][0], tables[name][1]())


if __name__ == "__main__":
    main()
