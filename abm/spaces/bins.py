"""The exact neighbour search of continuous space, which stays right while agents move, appear and go.

Level n halves the longest side n times, and a search uses the deepest level whose squares are as wide as its radius.
Where squares far outnumber agents, many share a bin. Each bin holds its agents' slots in order, with their positions.
So neighbours come square by square and then by id, whatever happened before, and a checkpoint need not hold the bins.
"""

import math

import numpy as np

from abm.arrays import Array
from abm.compiled.pieces import indices, span
from abm.compiled.threads import Threads
from abm.compiled.unchecked import hot_kernel, lean_kernel, wide
from abm.errors import SimulationError
from abm.spaces.sieve import WIDTH, list_bits, rarely, within
from abm.storage.draws import fraction
from abm.storage.memory import BINS, GONE, KIND_BITS, MOST_KINDS, Bins, Plane, TableMemory, Worker, ask, reserve

LEVELS = 25
HEAD = 4  # Numbers for each bin.
_FEWEST_FOLDED = 16
_SPARE = 2 * WIDTH + _FEWEST_FOLDED**2  # Words of the arena that a search may need besides those for its agents.


def make_bins(plane: Plane, table: TableMemory, positions: Array, count: int, level: int) -> Bins:
    """The bins of the first `count` slots, with room for others to enter."""
    bins = _empty_bins(plane, count, level, 4 * count + 4096)
    _fill(plane, bins, table, positions, count)
    return bins


def sorted_bins(
    plane: Plane, table: TableMemory, positions: Array, count: int, level: int, threads: Threads
) -> tuple[Bins, Array]:
    """Bins for a copy of the table in their own order, less the positions, and the slots to copy, from 0."""
    bins = _empty_bins(plane, count, level, table.living + 1)
    bins.is_sorted = True
    threads.share(_find_heads, count, plane, bins, positions, keys := np.empty(count, np.int32))
    _sort(bins, table, keys)
    return bins, bins.slots[: bins.size]


def _empty_bins(plane: Plane, count: int, level: int, size: int) -> Bins:
    bins, sides = Bins(), (plane.right - plane.left, plane.top - plane.bottom)
    squares = [max(1, int(side * 2**level / plane.longest)) for side in sides]
    # A search spans four squares at most. With multiples of four, no two of them share a bin, even round a torus.
    squares = [n if n < _FEWEST_FOLDED else n - n % 4 for n in squares]
    kept = list(squares)
    while kept[0] * kept[1] > count + 4096:
        axis = kept[1] > kept[0]
        kept[axis] = 1 << (kept[axis] - 1).bit_length() - 1
    bins.columns, bins.rows = squares
    bins.column_mask, bins.row_mask = (-1 if k == n else k - 1 for k, n in zip(kept, squares, strict=True))
    bins.scale_x, bins.scale_y = (n / side for n, side in zip(squares, sides, strict=True))
    bins.stride, bins.size = kept[0], size
    bins.heads = np.zeros(HEAD * kept[0] * kept[1], np.int32)
    bins.slots, bins.xs, bins.ys = (np.zeros(bins.size + WIDTH, kind) for kind in (np.int32, float, float))
    bins.head_count = len(bins.heads)
    return bins


@hot_kernel
def _nearest(along: float, squares: int) -> int:
    """The square that holds a place, or for one beyond the edge the outermost."""
    return int(min(along, squares - 1.0)) if along > 0 else 0


@hot_kernel
def head_of(plane: Plane, bins: Bins, x: float, y: float) -> int:
    column = _nearest((x - plane.left) * bins.scale_x, bins.columns)
    row = _nearest((y - plane.bottom) * bins.scale_y, bins.rows)
    return int(HEAD * ((row & bins.row_mask) * bins.stride + (column & bins.column_mask)))


@hot_kernel
def _put(bins: Bins, entry: int, slot: int, x: float, y: float) -> None:
    bins.slots[entry], bins.xs[entry], bins.ys[entry] = slot, x, y


@hot_kernel
def _copy(bins: Bins, entry: int, source: int) -> None:
    _put(bins, entry, bins.slots[source], bins.xs[source], bins.ys[source])


@lean_kernel
def _fill(plane: Plane, bins: Bins, table: TableMemory, positions: Array, count: int) -> None:
    for slot in range(1, count):
        if table.alive[slot] != GONE:
            bins.heads[head_of(plane, bins, positions[slot, 0], positions[slot, 1]) + 2] += 1
    for head in range(0, bins.head_count, HEAD):
        room = bins.heads[head + 2] + (bins.heads[head + 2] + 1) // 2
        bins.heads[head], bins.heads[head + 2] = bins.used, room
        bins.used += room
    for slot in range(1, count):
        if table.alive[slot] != GONE:
            head = head_of(plane, bins, positions[slot, 0], positions[slot, 1])
            _put(bins, bins.heads[head] + bins.heads[head + 1], slot, positions[slot, 0], positions[slot, 1])
            bins.heads[head + 1] += 1


@lean_kernel
def _find_heads(piece: int, pieces: int, plane: Plane, bins: Bins, positions: Array, keys: Array) -> None:
    start, stop = span(piece, pieces, len(keys))
    for slot in indices(start, stop):
        keys[slot] = head_of(plane, bins, positions[slot, 0], positions[slot, 1])


@lean_kernel
def _sort(bins: Bins, table: TableMemory, keys: Array) -> None:
    for slot in range(1, len(keys)):
        bins.heads[keys[slot] + 1] += table.alive[slot] != GONE
    used = 1
    for head in range(0, bins.head_count, HEAD):
        bins.heads[head] = bins.heads[head + 2] = used
        used += bins.heads[head + 1]
    for slot in range(1, len(keys)):
        head = keys[slot]
        keys[slot] = bins.heads[head + 2]
        bins.heads[head + 2] += table.alive[slot] != GONE
    for slot in range(1, len(keys)):
        if table.alive[slot] != GONE:
            bins.slots[keys[slot]] = slot


@lean_kernel
def _insert(bins: Bins, head: int, slot: int, x: float, y: float) -> bool:
    """A full bin moves to the unused end of the entries. Where that is too short this fails."""
    first, count = wide(bins.heads[head]), wide(bins.heads[head + 1])
    if count == bins.heads[head + 2]:
        room = 2 * count + 2
        if bins.used + room > bins.size:
            return False
        for entry in range(count):
            _copy(bins, bins.used + entry, first + entry)
        first = bins.used
        bins.heads[head], bins.heads[head + 2], bins.used = first, room, first + room
    entry = first + count
    while entry > first and bins.slots[entry - 1] > slot:
        _copy(bins, entry, entry - 1)
        entry -= 1
    _put(bins, entry, slot, x, y)
    bins.heads[head + 1] = count + 1
    return True


@hot_kernel
def _find(bins: Bins, head: int, slot: int) -> int:
    entry = first = wide(bins.heads[head])
    for other in range(first, first + bins.heads[head + 1]):
        entry += bins.slots[other] < slot
    return int(entry)


@hot_kernel
def _delete(bins: Bins, head: int, slot: int) -> None:
    for entry in range(_find(bins, head, slot), bins.heads[head] + bins.heads[head + 1] - 1):
        _copy(bins, entry, entry + 1)
    bins.heads[head + 1] -= bins.heads[head + 1] > 0


@hot_kernel
def rebin(plane: Plane, table: TableMemory, slot: int, x: float, y: float, was_here: bool, stays: bool) -> None:
    """Take an agent out of the bins where it was, and put it in at (x, y)."""
    level = 0
    while table.levels >> level:
        if table.levels >> level & 1:
            bins = table.bins[level]
            old, new = (
                head_of(plane, bins, table.position[2 * slot], table.position[2 * slot + 1]),
                head_of(plane, bins, x, y),
            )
            if was_here and stays and old == new:
                _put(bins, _find(bins, old, slot), slot, x, y)
            else:
                if was_here:
                    _delete(bins, old, slot)
                if stays and not _insert(bins, new, slot, x, y):
                    table.levels &= ~(1 << level)
        level += 1


@lean_kernel
def _brought_in(value: float, low: float, high: float, period: float, is_open: bool) -> float:
    if not abs(value) < math.inf:
        raise SimulationError("a position must be finite, and this one is infinite or NaN.")
    if period < math.inf:
        value = low + (value - low) % period
        return value if value < high else low
    if value != high and not is_open:
        raise SimulationError("the position lies outside the walls. Keep it inside, or make the space a torus.")
    return value


@hot_kernel
def inside(plane: Plane, x: float, y: float) -> tuple[float, float]:
    if not plane.left <= x < plane.right:
        x = _brought_in(x, plane.left, plane.right, plane.period_x, plane.is_open > 0)
    if not plane.bottom <= y < plane.top:
        y = _brought_in(y, plane.bottom, plane.top, plane.period_y, plane.is_open > 0)
    return x, y


@lean_kernel
def all_inside(plane: Plane, positions: Array) -> None:
    for row in range(len(positions)):
        positions[row, 0], positions[row, 1] = inside(plane, positions[row, 0], positions[row, 1])


@hot_kernel
def place(worker: Worker, table: TableMemory, slot: int, x: float, y: float) -> None:
    x, y = inside(worker.world.plane, x, y)
    if not worker.world.simultaneous:
        rebin(worker.world.plane, table, slot, x, y, True, True)
    table.position[2 * slot], table.position[2 * slot + 1] = x, y


@hot_kernel
def place_unseen(worker: Worker, table: TableMemory, slot: int, x: float, y: float) -> None:
    """What `place` comes to in a simultaneous pass."""
    table.position[2 * slot], table.position[2 * slot + 1] = inside(worker.world.plane, x, y)


@hot_kernel
def shortest(offset: float, period: float) -> float:
    return offset - math.copysign(period, offset) if rarely(abs(offset) > 0.5 * period) else offset


@hot_kernel
def _span(along: float, reach: float, scale: float, squares: int, period: float) -> tuple[int, int]:
    """The first square within reach, and how many there are."""
    if period == math.inf:
        first = _nearest((along - reach) * scale, squares)
        return first, _nearest((along + reach) * scale, squares) - first + 1
    if not (reach < period and 0 <= along <= period):
        return 0, squares
    first, last = math.floor((along - reach) * scale), math.floor((along + reach) * scale)
    if last - first >= squares:
        return 0, squares
    return first + squares * (first < 0) - squares * (first >= squares), last - first + 1


@hot_kernel
def gather_near(
    worker: Worker, own: int, x: float, y: float, radius: float, kinds: int, wraps: bool
) -> tuple[int, int]:
    """Put those within the radius into the arena, less the reference `own`. Return where they start, and how many."""
    if not radius >= 0:
        raise ValueError("a radius must be zero or more.")
    world, plane = worker.world, worker.world.plane
    level, width = 0, 0.5 * plane.longest
    while width >= radius and level < plane.deepest:
        level, width = level + 1, 0.5 * width
    reach, circle = radius + plane.slack + 1e-14 * (abs(x) + abs(y)), (x, y, radius * radius)
    periods = period_x, period_y = (plane.period_x, plane.period_y) if wraps else (math.inf, math.inf)
    start, number = worker.top, 0
    while kinds >> number:
        if kinds >> number & 1:
            table = world.tables[number]
            if not table.levels >> level & 1:
                ask(worker, BINS, number, level)
            bins, top = table.bins[level], reserve(worker, table.count + table.count // WIDTH + _SPARE)
            first_column, columns = _span(x - plane.left, reach, bins.scale_x, bins.columns, period_x)
            row, rows = _span(y - plane.bottom, reach, bins.scale_y, bins.rows, period_y)
            note = first_note = top + table.count + WIDTH
            own_entry = own >> KIND_BITS if bins.is_sorted and own & MOST_KINDS == number else -1
            first, last = first_column & bins.column_mask, (first_column + columns - 1) & bins.column_mask
            together = columns if bins.is_sorted and first <= last and first_column + columns <= bins.columns else 1
            for _ in range(rows):
                column, to_go = first_column, columns
                while to_go:
                    head = HEAD * ((row & bins.row_mask) * bins.stride + (column & bins.column_mask))
                    entry, head = wide(bins.heads[head]), head + HEAD * (together - 1)
                    left = bins.heads[head] + bins.heads[head + 1] - entry
                    while True:
                        wanted = (1 << min(left, WIDTH)) - 1 & ~(1 << min((own_entry - entry) & 2**31 - 1, WIDTH))
                        worker.arena[note] = entry << WIDTH | within(bins, entry, circle, periods, wraps) & wanted
                        note, entry, left = note + 1, entry + WIDTH, left - WIDTH
                        if left <= 0:
                            break
                    column, to_go = column + 1 if column + 1 < bins.columns else 0, to_go - together
                row = row + 1 if row + 1 < bins.rows else 0
            end = top
            for place in range(first_note, note):
                entry, hits = worker.arena[place] >> WIDTH, worker.arena[place] & 2**WIDTH - 1
                end += list_bits(worker.arena, end, entry << KIND_BITS | number, hits)
            if not bins.is_sorted:
                first, last, end = top, end, top
                for place in range(first, last):
                    found = wide(bins.slots[worker.arena[place] >> KIND_BITS]) << KIND_BITS | number
                    if found != own:
                        worker.arena[end], end = found, end + 1
            worker.top = end
        number += 1
    return start, worker.top - start


@hot_kernel
def random_position(worker: Worker) -> tuple[float, float]:
    plane = worker.world.plane
    x = plane.left + (plane.right - plane.left) * fraction(worker)
    y = plane.bottom + (plane.top - plane.bottom) * fraction(worker)
    return (x, y) if x < plane.right and y < plane.top else (plane.left, plane.bottom)  # Rounding may reach the edge.


@lean_kernel
def scatter(worker: Worker, positions: Array) -> None:
    for row in range(len(positions)):
        positions[row, 0], positions[row, 1] = random_position(worker)
