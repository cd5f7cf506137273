"""The exact neighbour search of continuous space, which stays right while agents move, appear and go.

In three dimensions the squares are cubes. Level n halves the longest side n times, and a search uses the
deepest level whose squares are as wide as its radius. Where squares far outnumber agents, many share a bin. Each
bin holds its agents' slots in order, with their positions. So neighbours come square by square and then by id, whatever
happened before, and a checkpoint need not hold the bins.
"""

import math
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import SimulationError
from abm.jit.pieces import indices, span
from abm.jit.simd_filter import WIDTH, list_bits, rarely, within
from abm.jit.threads import Threads
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.draws import fraction
from abm.storage.memory import BINS, GONE, KIND_BITS, MOST_KINDS, Bins, Plane, TableMemory, Worker, ask, reserve
from abm.storage.scratch import Scratch
from abm.storage.table import Table

LEVELS = 25
HEAD = 4  # Numbers for each bin.
_FEWEST_FOLDED = 16
_SPARE = 2 * WIDTH + _FEWEST_FOLDED**2  # Words of the arena that a search may need besides those for its agents.

Point = tuple[float, float, float]


def make_bins(plane: Plane, table: Table, positions: Array, count: int, level: int, scratch: Scratch) -> Bins:
    """The bins of the first `count` slots, with room for others to enter."""
    bins = _empty_bins(plane, scratch, count, level, 4 * count + 4096, is_sorted=False)
    _fill(plane, bins, table, positions, count)
    return bins


def sorted_bins(plane: Plane, table: Table, level: int, threads: Threads) -> tuple[Bins, Array]:
    """Bins for a copy of the table in their own order, less the positions, and the slots to copy, from 0."""
    bins = _empty_bins(plane, table.scratch, table.count, level, table.living + 1, is_sorted=True)
    keys = table.scratch.empty("keys", (table.count,), np.int32)
    threads.share(_find_heads, table.count, plane, bins, table.position, keys)
    _sort(bins, table, keys)
    return bins, bins.slots[: bins.size]


def _empty_bins(plane: Plane, scratch: Scratch, count: int, level: int, size: int, *, is_sorted: bool) -> Bins:
    def array(name: str, length: int, dtype: type) -> Array:
        return scratch.empty((name, "sorted" if is_sorted else level), (length,), dtype)

    bins, sides = Bins(), (plane.right - plane.left, plane.top - plane.bottom, plane.back - plane.front)
    squares = [
        max(1, int(side * 2**level / plane.longest)) if axis < plane.axes else 1 for axis, side in enumerate(sides)
    ]
    # A search spans four squares at most. With multiples of four, no two of them share a bin, even round a torus.
    squares = [n if n < _FEWEST_FOLDED else n - n % 4 for n in squares]
    kept = list(squares)
    while math.prod(kept) > count + 4096:
        axis = kept.index(max(kept))
        kept[axis] = 1 << (kept[axis] - 1).bit_length() - 1
    bins.columns, bins.rows, bins.layers = squares
    bins.column_mask, bins.row_mask, bins.layer_mask = (
        -1 if k == n else k - 1 for k, n in zip(kept, squares, strict=True)
    )
    bins.scale_x, bins.scale_y, bins.scale_z = (n / side for n, side in zip(squares, sides, strict=True))
    bins.stride, bins.layer_stride, bins.size, bins.has_depth = kept[0], kept[0] * kept[1], size, plane.axes == 3
    bins.heads, bins.slots = array("heads", HEAD * math.prod(kept), np.int32), array("slots", size + WIDTH, np.int32)
    bins.xs, bins.ys = array("xs", size + WIDTH, float), array("ys", size + WIDTH, float)
    bins.zs = array("zs", size + WIDTH, float) if bins.has_depth else None
    bins.heads[:] = bins.slots[0] = 0
    bins.head_count, bins.is_sorted = len(bins.heads), is_sorted
    return bins


@hot_kernel
def _nearest(along: float, squares: int) -> int:
    """The square that holds a place, or for one beyond the edge the outermost."""
    return int(min(along, squares - 1.0)) if along > 0 else 0


@hot_kernel
def head_of(plane: Plane, bins: Bins, point: Point) -> int:
    column = _nearest((point[0] - plane.left) * bins.scale_x, bins.columns)
    row = _nearest((point[1] - plane.bottom) * bins.scale_y, bins.rows)
    number = (row & bins.row_mask) * bins.stride + (column & bins.column_mask)
    if bins.has_depth:
        number += (_nearest((point[2] - plane.front) * bins.scale_z, bins.layers) & bins.layer_mask) * bins.layer_stride
    return int(HEAD * number)


@hot_kernel
def point_of(plane: Plane, table: TableMemory, slot: int) -> Point:
    first = plane.axes * slot
    return table.position[first], table.position[first + 1], table.position[first + 2] if plane.axes == 3 else 0.0


@hot_kernel
def _set_point(plane: Plane, table: TableMemory, slot: int, point: Point) -> None:
    first = plane.axes * slot
    table.position[first], table.position[first + 1] = point[0], point[1]
    if plane.axes == 3:
        table.position[first + 2] = point[2]


@hot_kernel
def _row(positions: Array, row: int) -> Point:
    return positions[row, 0], positions[row, 1], positions[row, 2] if positions.shape[1] == 3 else 0.0


@hot_kernel
def _put(bins: Bins, entry: int, slot: int, point: Point) -> None:
    bins.slots[entry], bins.xs[entry], bins.ys[entry] = slot, point[0], point[1]
    if bins.has_depth:
        bins.zs[entry] = point[2]


@hot_kernel
def _copy(bins: Bins, entry: int, source: int) -> None:
    _put(
        bins, entry, bins.slots[source], (bins.xs[source], bins.ys[source], bins.zs[source] if bins.has_depth else 0.0)
    )


@lean_kernel
def _fill(plane: Plane, bins: Bins, table: TableMemory, positions: Array, count: int) -> None:
    for slot in range(1, count):
        if table.alive[slot] != GONE:
            bins.heads[head_of(plane, bins, _row(positions, slot)) + 2] += 1
    for head in range(0, bins.head_count, HEAD):
        room = bins.heads[head + 2] + (bins.heads[head + 2] + 1) // 2
        bins.heads[head], bins.heads[head + 2] = bins.used, room
        bins.used += room
    for slot in range(1, count):
        if table.alive[slot] != GONE:
            head = head_of(plane, bins, _row(positions, slot))
            _put(bins, bins.heads[head] + bins.heads[head + 1], slot, _row(positions, slot))
            bins.heads[head + 1] += 1


@lean_kernel
def _find_heads(piece: int, pieces: int, plane: Plane, bins: Bins, positions: Array, keys: Array) -> None:
    start, stop = span(piece, pieces, len(keys))
    for slot in indices(start, stop):
        keys[slot] = head_of(plane, bins, _row(positions, slot))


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
def _insert(bins: Bins, head: int, slot: int, point: Point) -> bool:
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
    _put(bins, entry, slot, point)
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
def _rebin(plane: Plane, table: TableMemory, slot: int, point: Point, was_here: bool, stays: bool) -> None:
    """Take an agent out of the bins where it was, and put it in at the point."""
    level = 0
    while table.levels >> level:
        if table.levels >> level & 1:
            bins = table.bins[level]
            old, new = head_of(plane, bins, point_of(plane, table, slot)), head_of(plane, bins, point)
            if was_here and stays and old == new:
                _put(bins, _find(bins, old, slot), slot, point)
            else:
                if was_here:
                    _delete(bins, old, slot)
                if stays and not _insert(bins, new, slot, point):
                    table.levels &= ~(1 << level)
        level += 1


@lean_kernel
def add_to_bins(worker: Worker, table: TableMemory, slot: int) -> None:
    if not worker.world.simultaneous:
        _rebin(worker.world.plane, table, slot, point_of(worker.world.plane, table, slot), False, True)


@lean_kernel
def remove_from_bins(worker: Worker, table: TableMemory, slot: int) -> None:
    if not worker.world.simultaneous:
        _rebin(worker.world.plane, table, slot, point_of(worker.world.plane, table, slot), True, False)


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
def inside(plane: Plane, point: Point) -> Point:
    x, y, z = point
    if not plane.left <= x < plane.right:
        x = _brought_in(x, plane.left, plane.right, plane.period_x, plane.is_open > 0)
    if not plane.bottom <= y < plane.top:
        y = _brought_in(y, plane.bottom, plane.top, plane.period_y, plane.is_open > 0)
    if not plane.front <= z < plane.back:
        z = _brought_in(z, plane.front, plane.back, plane.period_z, plane.is_open > 0)
    return x, y, z


@lean_kernel
def all_inside(plane: Plane, positions: Array) -> None:
    for row in range(len(positions)):
        point = inside(plane, _row(positions, row))
        for axis in range(plane.axes):
            positions[row, axis] = point[axis]


@hot_kernel
def place(worker: Worker, table: TableMemory, slot: int, point: Point) -> None:
    plane = worker.world.plane
    point = inside(plane, point)
    if not worker.world.simultaneous:
        _rebin(plane, table, slot, point, True, True)
    _set_point(plane, table, slot, point)


@hot_kernel
def place_unseen(worker: Worker, table: TableMemory, slot: int, point: Point) -> None:
    """What `place` comes to in a simultaneous pass."""
    _set_point(worker.world.plane, table, slot, inside(worker.world.plane, point))


@lean_kernel
def follow_moves(plane: Plane, table: TableMemory, before: Array) -> None:
    """After a simultaneous pass, bring the bins up to date. `before` has the former positions, read flat."""
    for slot in range(1, table.count):
        if table.alive[slot] != GONE:
            now, first = point_of(plane, table, slot), plane.axes * slot
            _set_point(plane, table, slot, (before[first], before[first + 1], before[first + plane.axes - 1]))
            _rebin(plane, table, slot, now, True, True)
            _set_point(plane, table, slot, now)


@hot_kernel
def shortest(offset: float, period: float) -> float:
    return offset - math.copysign(period, offset) if rarely(abs(offset) > 0.5 * period) else offset


@hot_kernel
def shortest_way(plane: Plane, offset: Point) -> Point:
    return shortest(offset[0], plane.period_x), shortest(offset[1], plane.period_y), shortest(offset[2], plane.period_z)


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
def level_for(plane: Plane, radius: float) -> int:
    level, width = 0, 0.5 * plane.longest
    while width >= radius and level < plane.deepest:
        level, width = level + 1, 0.5 * width
    return level


@hot_kernel
def bins_of(worker: Worker, table: TableMemory, level: int) -> Bins:
    if not table.levels >> level & 1:
        ask(worker, BINS, table.number, level)
    return table.bins[level]  # type: ignore[no-any-return]


@hot_kernel
def gather_near(
    worker: Worker, own: int, here: Point, radius: float, kinds: int, wraps: bool, axes: int
) -> tuple[int, int]:
    """Put those within the radius into the arena, less the reference `own`. Return where they start, and how many.

    To a compiled rule the last two arguments are constants, so it holds only the code that its space needs.
    """
    if not radius >= 0:
        raise ValueError("a radius must be zero or more.")
    world, plane, (x, y, z) = worker.world, worker.world.plane, here
    level, has_depth = level_for(plane, radius), axes == 3
    reach, ball = radius + plane.slack + 1e-14 * (abs(x) + abs(y) + abs(z)), (x, y, z, radius * radius)
    periods = (plane.period_x, plane.period_y, plane.period_z) if wraps else (math.inf, math.inf, math.inf)
    start, number = worker.top, 0
    while kinds >> number:
        if kinds >> number & 1:
            table = world.tables[number]
            bins = bins_of(worker, table, level)
            top = reserve(worker, table.count + table.count // WIDTH + _SPARE)
            first_column, columns = _span(x - plane.left, reach, bins.scale_x, bins.columns, periods[0])
            first_row, rows = _span(y - plane.bottom, reach, bins.scale_y, bins.rows, periods[1])
            layer, layers = (
                _span(z - plane.front, reach, bins.scale_z, bins.layers, periods[2]) if has_depth else (0, 1)
            )
            note = first_note = top + table.count + WIDTH
            own_entry = own >> KIND_BITS if bins.is_sorted and own & MOST_KINDS == number else -1
            first, last = first_column & bins.column_mask, (first_column + columns - 1) & bins.column_mask
            together = columns if bins.is_sorted and first <= last and first_column + columns <= bins.columns else 1
            for _ in range(layers):
                row = first_row
                for _ in range(rows):
                    line = (layer & bins.layer_mask) * bins.layer_stride + (row & bins.row_mask) * bins.stride
                    column, to_go = first_column, columns
                    while to_go:
                        head = HEAD * (line + (column & bins.column_mask))
                        entry, head = wide(bins.heads[head]), head + HEAD * (together - 1)
                        end = wide(bins.heads[head]) + bins.heads[head + 1]
                        note = _note_hits(worker, bins, note, entry, end, own_entry, ball, periods, wraps, has_depth)
                        column, to_go = column + 1 if column + 1 < bins.columns else 0, to_go - together
                    row = row + 1 if row + 1 < bins.rows else 0
                layer = layer + 1 if layer + 1 < bins.layers else 0
            worker.top = _list_hits(worker, bins, number, own, top, first_note, note)
        number += 1
    return start, worker.top - start


@hot_kernel
def _note_hits(
    worker: Worker, bins: Bins, note: int, first: int, end: int, own: int, ball: Any, periods: Point, wraps: bool,
    has_depth: bool,
) -> int:  # fmt: skip
    """For each eight of these entries, note the first and a bit for each hit. Return where the notes end."""
    entry, first_note = first, note
    while True:
        hits = within(bins, entry, ball, periods, wraps, has_depth)
        if entry + WIDTH >= end:
            break
        worker.arena[note] = entry << WIDTH | hits
        note, entry = note + 1, entry + WIDTH
    worker.arena[note] = entry << WIDTH | hits & (1 << end - entry) - 1
    if first <= own < end:
        worker.arena[first_note + (own - first >> 3)] &= ~(1 << (own - first & WIDTH - 1))
    return note + 1


@hot_kernel
def _list_hits(worker: Worker, bins: Bins, number: int, own: int, top: int, first_note: int, last_note: int) -> int:
    """Turn the notes of a search into references from `top` on, and return their end."""
    end = top
    for place in range(first_note, last_note):
        entry, hits = worker.arena[place] >> WIDTH, worker.arena[place] & 2**WIDTH - 1
        end += list_bits(worker.arena, end, entry << KIND_BITS | number, hits, KIND_BITS)
    if bins.is_sorted:
        return end
    kept = top
    for place in range(top, end):
        found = wide(bins.slots[worker.arena[place] >> KIND_BITS]) << KIND_BITS | number
        if found != own:
            worker.arena[kept], kept = found, kept + 1
    return kept


@hot_kernel
def _random_point(worker: Worker) -> Point:
    plane = worker.world.plane
    x = plane.left + (plane.right - plane.left) * fraction(worker)
    y = plane.bottom + (plane.top - plane.bottom) * fraction(worker)
    z = plane.front + (plane.back - plane.front) * fraction(worker) if plane.axes == 3 else 0.0
    is_inside = x < plane.right and y < plane.top and z < plane.back  # Rounding may reach the edge.
    return (x, y, z) if is_inside else (plane.left, plane.bottom, plane.front)


@lean_kernel
def choose_position(worker: Worker, table: TableMemory, slot: int, at_random: bool) -> None:
    plane = worker.world.plane
    _set_point(plane, table, slot, _random_point(worker) if at_random else inside(plane, point_of(plane, table, slot)))


@lean_kernel
def scatter(worker: Worker, table: TableMemory, first: int, last: int) -> None:
    for slot in range(first, last):
        choose_position(worker, table, slot, True)
