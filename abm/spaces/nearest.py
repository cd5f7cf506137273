"""The k nearest agents, exactly. The search of `bins` is widened until it holds enough of them, and those are ranked.

Any first radius gives the same result. It is guessed from the mean density, and narrowed where the bins show a clump.
"""

import math

import numpy as np

from abm.jit.structs import words_at
from abm.jit.unchecked import hot_kernel, lean_kernel
from abm.spaces.bins import Point, bins_of, gather_near, head_of, level_for, shortest
from abm.storage.indices import count_living
from abm.storage.memory import KIND_BITS, MOST_KINDS, POSITION_COLUMN, Worker, reserve

_TELLING = 4  # With so many others in a bin, its density says more than the mean does.

_positions_at = words_at("position")


@hot_kernel
def gather_nearest(
    worker: Worker, own: int, here: Point, k: int, kinds: int, wraps: bool, axes: int
) -> tuple[int, int]:
    """Put the nearest into the arena, less the reference `own`. Return where they start, and how many they are."""
    if k < 0:
        raise ValueError("the number of nearest agents must be zero or more.")
    world, start = worker.world, worker.top
    is_counted = kinds >> (own & MOST_KINDS) & 1 and (
        not world.simultaneous or own >> KIND_BITS < world.tables[own & MOST_KINDS].frozen
    )
    others = count_living(worker, kinds) - (1 if is_counted else 0)
    k = min(k, others)
    if k == 0:
        return start, 0
    radius, found = _first_radius(worker, here, k, kinds, others) if k < others else math.inf, 0
    while found < k:
        worker.top = start
        found = gather_near(worker, own, here, radius, kinds, wraps, axes)[1]
        radius *= min(_root((k + 2 * math.sqrt(k)) / max(found, 0.5), axes), 2.0)
    _rank(worker, start, found, k, here)
    worker.top = start + k
    return start, k


@hot_kernel
def _root(value: float, axes: int) -> float:
    return math.sqrt(value) if axes == 2 else float(np.cbrt(value))


@lean_kernel
def _first_radius(worker: Worker, here: Point, k: int, kinds: int, others: int) -> float:
    """One that is likely to hold somewhat more than k."""
    world, plane = worker.world, worker.world.plane
    ball, wanted = math.pi if plane.axes == 2 else 4 / 3 * math.pi, k + 2 * math.sqrt(k)
    share = (plane.right - plane.left) / plane.longest * (plane.top - plane.bottom) / plane.longest
    share *= (plane.back - plane.front) / plane.longest if plane.axes == 3 else 1
    radius, level = max(plane.longest * _root(share * wanted / others / ball, plane.axes), plane.slack), -1
    while level < level_for(plane, radius):
        level, crowd = level_for(plane, radius), -1
        for number in range(world.kind_count):
            if kinds >> number & 1:
                bins = bins_of(worker, world.tables[number], level)
                crowd += bins.heads[head_of(plane, bins, here) + 1]
        if crowd >= _TELLING:
            local = plane.longest / (1 << level) * _root(wanted / crowd / ball, plane.axes)
            radius = local if local < 0.8 * radius else radius
    return radius  # type: ignore[no-any-return]


@hot_kernel
def _squared_distance(worker: Worker, reference: int, here: Point) -> int:
    """As a word, since floats of zero or more sort like their bits. It is summed as the search sums it."""
    plane, table = worker.world.plane, worker.world.tables[reference & MOST_KINDS]
    words, first = _positions_at(table.before[POSITION_COLUMN]), plane.axes * (reference >> KIND_BITS)
    across = shortest(np.int64(words[first]).view(np.float64) - here[0], plane.period_x)
    up = shortest(np.int64(words[first + 1]).view(np.float64) - here[1], plane.period_y)
    deep = shortest(np.int64(words[first + 2]).view(np.float64) - here[2], plane.period_z) if plane.axes == 3 else 0.0
    return np.float64(across * across + up * up + deep * deep).view(np.int64)  # type: ignore[return-value]


@hot_kernel
def _is_further(worker: Worker, distance: int, reference: int, other_distance: int, other: int) -> bool:
    if distance != other_distance:
        return distance > other_distance
    tables = worker.world.tables
    own_id = tables[reference & MOST_KINDS].unique_id[reference >> KIND_BITS]
    return bool(own_id > tables[other & MOST_KINDS].unique_id[other >> KIND_BITS])


@lean_kernel
def _rank(worker: Worker, start: int, count: int, k: int, here: Point) -> None:
    """Bring the k nearest to the front, in order. It is Shell's sort, whose last round keeps only those."""
    apart = reserve(worker, count) - start  # From a reference to its distance.
    arena = worker.arena
    for place in range(start, start + count):
        arena[place + apart] = _squared_distance(worker, arena[place], here)
    gap = 1
    while 32 * gap < k:
        gap = 3 * gap + 1
    while gap:
        for taken in range(start + gap, start + count):
            distance, reference = arena[taken + apart], arena[taken]
            place = min(taken, start + k) if gap == 1 else taken
            while place - gap >= start and _is_further(
                worker, arena[place - gap + apart], arena[place - gap], distance, reference
            ):
                arena[place], arena[place + apart] = arena[place - gap], arena[place - gap + apart]
                place -= gap
            arena[place], arena[place + apart] = reference, distance
        gap //= 3
