"""The three classics as one would write them by hand in numba: plain arrays, no checks, and numba's own generator.

Each makes a whole run with its set-up, and returns the model's order parameter.
"""

# ruff: noqa: NPY002 (numba has a quick generator of its own behind these names)

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

compiled: Any = numba.njit(error_model="numpy")
inlined: Any = numba.njit(error_model="numpy", inline="always")


@inlined  # type: ignore[untyped-decorator]
def below(count: int) -> int:
    return int(np.random.random() * count)


@compiled  # type: ignore[untyped-decorator]
def shuffled(count: int) -> Any:
    order = np.arange(count)
    for last in range(count - 1, 0, -1):
        place = below(last + 1)
        order[last], order[place] = order[place], order[last]
    return order


@inlined  # type: ignore[untyped-decorator]
def link(first: Any, after: Any, cell: int, agent: int) -> None:
    after[agent], first[cell] = first[cell], agent


@inlined  # type: ignore[untyped-decorator]
def unlink(first: Any, after: Any, cell: int, agent: int) -> None:
    if first[cell] == agent:
        first[cell] = after[agent]
    else:
        before = first[cell]
        while after[before] != agent:
            before = after[before]
        after[before] = after[agent]


@compiled  # type: ignore[untyped-decorator]
def schelling(count: int, side: int, radius: int, wanted: int, ticks: int) -> float:
    groups, cells = np.full((side, side), -1, np.int8), shuffled(side * side)[:count]
    for person in range(count):
        groups[cells[person] // side, cells[person] % side] = person % 2
    happy = 0
    for _ in range(ticks):
        happy = 0
        for person in shuffled(count):
            row, column, alike = cells[person] // side, cells[person] % side, -1
            for i in range(max(row - radius, 0), min(row + radius + 1, side)):
                for j in range(max(column - radius, 0), min(column + radius + 1, side)):
                    alike += groups[i, j] == person % 2
            if alike >= wanted:
                happy += 1
                continue
            i, j = row, column
            while groups[i, j] >= 0:
                i, j = below(side), below(side)
            groups[row, column], groups[i, j], cells[person] = -1, person % 2, i * side + j
    return happy / count


@compiled  # type: ignore[untyped-decorator]
def boids(count: int, side: float, vision: float, weights: tuple[float, float, float], ticks: int) -> float:
    """The birds lie in the linked lists of a cell list, which each move updates."""
    cohesion, alignment, separation = weights
    x, y = np.random.random(count) * side, np.random.random(count) * side
    u, v = np.random.uniform(-1, 1, count), np.random.uniform(-1, 1, count)
    squares = int(side / vision)
    first, after, cells = np.full(squares**2, -1), np.empty(count, np.int64), np.empty(count, np.int64)
    for bird in range(count):
        cells[bird] = int(x[bird] / side * squares) * squares + int(y[bird] / side * squares)
        link(first, after, cells[bird], bird)
    for _ in range(ticks):
        for bird in shuffled(count):
            unlink(first, after, cells[bird], bird)
            across, up, seen = 0.0, 0.0, 0
            for i in range(cells[bird] // squares - 1, cells[bird] // squares + 2):
                for j in range(cells[bird] % squares - 1, cells[bird] % squares + 2):
                    other = first[i % squares * squares + j % squares]
                    while other >= 0:
                        dx, dy = x[other] - x[bird], y[other] - y[bird]
                        dx, dy = dx - side * np.rint(dx / side), dy - side * np.rint(dy / side)
                        squared = dx * dx + dy * dy
                        if squared <= vision * vision:
                            pull, seen = cohesion - separation * (squared < 1), seen + 1
                            across, up = (
                                across + pull * dx + alignment * u[other],
                                up + pull * dy + alignment * v[other],
                            )
                        other = after[other]
            across, up = u[bird] + across / max(seen, 1), v[bird] + up / max(seen, 1)
            speed = math.sqrt(across * across + up * up)
            u[bird], v[bird] = across / speed, up / speed
            x[bird], y[bird] = (x[bird] + u[bird]) % side, (y[bird] + v[bird]) % side
            cells[bird] = int(x[bird] / side * squares) % squares * squares + int(y[bird] / side * squares) % squares
            link(first, after, cells[bird], bird)
    return math.hypot(u.sum(), v.sum()) / count


@inlined  # type: ignore[untyped-decorator]
def next_door(cell: int, side: int) -> int:
    while True:
        way = below(9)
        row, column = cell // side + way // 3 - 1, cell % side + way % 3 - 1
        if way != 4 and 0 <= row < side and 0 <= column < side:
            return int(row * side + column)


@compiled  # type: ignore[untyped-decorator]
def survivors(cells: Any, energy: Any, count: int) -> int:
    """Close the gaps of the dead, whose cell is -1."""
    kept = 0
    for animal in range(count):
        cells[kept], energy[kept] = cells[animal], energy[animal]
        kept += cells[animal] >= 0
    return kept


@compiled  # type: ignore[untyped-decorator]
def wolf_sheep(counts: Any, side: int, births: Any, gains: Any, regrowth: int, ticks: int) -> float:
    """The tuples have the sheep first. Only the wolves need to know who is in a cell."""
    room, living = 16 * side * side, np.array(counts)
    cells, energy, after = np.empty((2, room), np.int64), np.empty((2, room)), np.empty(room, np.int64)
    wait = np.random.randint(1, regrowth + 1, side * side) * (np.random.random(side * side) < 0.5)
    for kind in range(2):
        for animal in range(living[kind]):
            cells[kind, animal], energy[kind, animal] = below(side * side), 1 + below(2 * gains[kind])
    for _ in range(ticks):
        first = np.full(side * side, -1)
        for kind in range(2):
            for animal in shuffled(living[kind]):
                cell = cells[kind, animal] = next_door(cells[kind, animal], side)
                energy[kind, animal] -= 1
                if kind == 0 and wait[cell] == 0:
                    energy[kind, animal], wait[cell] = energy[kind, animal] + gains[kind], regrowth
                elif kind == 1 and first[cell] >= 0:
                    cells[0, first[cell]], first[cell] = -1, after[first[cell]]
                    energy[kind, animal] += gains[kind]
                if energy[kind, animal] < 1 - kind:
                    cells[kind, animal] = -1
                elif np.random.random() < births[kind]:
                    energy[kind, animal] /= 2
                    cells[kind, living[kind]], energy[kind, living[kind]] = cell, energy[kind, animal]
                    living[kind] += 1
            for sheep in range(living[0] if kind == 0 else 0):
                if cells[0, sheep] >= 0:
                    link(first, after, cells[0, sheep], sheep)
        for kind in range(2):
            living[kind] = survivors(cells[kind], energy[kind], living[kind])
        wait -= np.sign(wait)
    return float(living[0])


LOOPS: dict[str, Callable[[Any], float]] = {
    "boids": lambda p: boids(p.count, p.side, p.vision, (p.cohesion, p.alignment, p.separation), p.total_ticks),
    "schelling": lambda p: schelling(p.count, p.side, p.radius, p.wanted, p.total_ticks),
    "wolf-sheep": lambda p: wolf_sheep(
        (p.sheep, p.wolves),
        p.side,
        (p.sheep_birth, p.wolf_birth),
        (p.sheep_gain, p.wolf_gain),
        p.regrowth,
        p.total_ticks,
    ),
}
