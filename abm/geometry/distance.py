"""The shortest walk round obstacles, by second-order fast marching.

Counting steps on a grid makes a diagonal walk 41 % too long, or 8 % with eight neighbours. Fast marching solves
|∇distance| = 1 instead, so that no direction is favoured. On open ground it is within a third of a cell of the
straight line; each sharp corner on the way adds up to two cells.
"""

import math

import numpy as np

from abm.arrays import Array
from abm.geometry.grid import Grid, open_steps
from abm.jit.unchecked import lean_kernel
from abm.machine import require_memory

_UNSEEN, _SETTLED = -1, -2  # Any other place of a cell is its index in the heap.


def walking_distance(
    grid: Grid, walkable: Array, sources: Array, cuts: Array | None = None, slowness: Array | None = None
) -> Array:
    """From each cell's centre to the nearest walkable cell of the mask `sources`, as float32; infinite if cut off.

    Walks pass between walkable cells that share a side, and never where `cuts` forbids. `slowness` multiplies the
    length walked in each cell. Every cell with a finite distance, other than a source, has a step that leads to a
    smaller one. Threads can compute several fields at once.
    """
    if any(array is not None and array.shape != grid.shape for array in (walkable, sources, cuts, slowness)):
        raise ValueError(f"the arrays must have the grid's shape, {grid.shape}")
    if slowness is not None and not ((slowness > 0) & (slowness < math.inf))[walkable].all():
        raise ValueError("slowness must be positive and finite in every walkable cell")
    require_memory(32 * walkable.size, f"the walking distance over {walkable.size:,} cells")
    steps = open_steps(walkable, cuts).ravel()
    costs = np.empty(0) if slowness is None else np.array(slowness, float).ravel()
    distance: Array = np.full(len(steps), np.inf)
    places = np.full(len(steps), _UNSEEN, np.int32)
    _march(steps, grid.columns, np.flatnonzero(sources & walkable), costs, distance, places, np.empty_like(places))
    distance *= grid.cell
    return distance.astype(np.float32).reshape(grid.shape)


@lean_kernel
def _march(
    steps: Array, columns: int, sources: Array, costs: Array, distance: Array, places: Array, heap: Array
) -> None:
    """Settle the cells in order of distance, each from its settled neighbours."""
    offsets, size = (1, columns, -1, -columns), np.int64(0)
    for cell in sources:
        distance[cell] = 0
        _rise(heap, places, distance, cell, size)
        size += 1
    while size:
        cell = heap[0] + 0
        size -= 1
        _sink(heap, places, distance, size)
        places[cell] = _SETTLED
        for direction in range(4):
            other = cell + offsets[direction]
            if steps[cell] >> direction & 1 and places[other] != _SETTLED:
                found = _arrival(steps, offsets, distance, places, other, costs[other] if len(costs) else 1.0)
                if found < distance[other]:
                    distance[other] = found
                    is_new = places[other] == _UNSEEN
                    _rise(heap, places, distance, other, size if is_new else np.int64(places[other]))
                    size += is_new


@lean_kernel
def _arrival(steps: Array, offsets: tuple[int, ...], distance: Array, places: Array, cell: int, cost: float) -> float:
    """Solve Σ (weight · (arrival − base))² = cost² over the two axes."""
    base_x, weight_x = _upwind(steps, offsets, distance, places, cell, 0)
    base_y, weight_y = _upwind(steps, offsets, distance, places, cell, 1)
    along_one = min(base_x + cost / weight_x, base_y + cost / weight_y)
    if along_one <= max(base_x, base_y):
        return float(along_one)
    a, b, gap = weight_x * weight_x, weight_y * weight_y, base_y - base_x
    return base_x + (b * gap + math.sqrt(max(0.0, (a + b) * cost * cost - a * b * gap * gap))) / (a + b)


@lean_kernel
def _upwind(
    steps: Array, offsets: tuple[int, ...], distance: Array, places: Array, cell: int, axis: int
) -> tuple[float, float]:
    """The one-sided difference along an axis, as a base and a weight: of second order where two cells allow it."""
    nearest, base, weight = math.inf, math.inf, 1.0
    for direction in range(axis, 4, 2):
        near = cell + offsets[direction]
        if steps[cell] >> direction & 1 and places[near] == _SETTLED and distance[near] < nearest:
            nearest, base, weight = distance[near], distance[near], 1.0
            far = near + offsets[direction]
            if steps[near] >> direction & 1 and distance[far] < nearest:
                base, weight = (4 * nearest - distance[far]) / 3, 1.5
    return base, weight


@lean_kernel
def _rise(heap: Array, places: Array, distance: Array, cell: int, place: np.int64) -> None:
    while place > 0 and distance[heap[(place - 1) >> 1]] > distance[cell]:
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place]] = place
        place = (place - 1) >> 1
    heap[place], places[cell] = cell, place


@lean_kernel
def _sink(heap: Array, places: Array, distance: Array, size: np.int64) -> None:
    """Put the entry just past the heap's end in the place of its top."""
    cell, place, child = heap[size], 0, 1
    while child < size:
        child += distance[heap[child + 1]] < distance[heap[child]]
        if distance[heap[child]] >= distance[cell]:
            break
        heap[place] = heap[child]
        places[heap[place]] = place
        place, child = child, 2 * child + 1
    heap[place], places[cell] = cell, place
