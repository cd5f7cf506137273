"""Filling `Cells`: a counting sort into rows, then one within each row.

Both sorts are stable, so the order is the same however the work is cut into pieces.
"""

import math

import numpy as np

from abm.arrays import Array
from abm.geometry.neighbours import CELLS_PER_AGENT, MARGIN, Cells, bucket, first_cell, row_span, slots_of
from abm.jit.floats import select
from abm.jit.pieces import indices, span
from abm.jit.unchecked import hot_kernel, lean_kernel


@lean_kernel
def index_cells(cells: Cells, x: Array, y: Array) -> None:
    """Index the positions on one thread, leaving the agents where they are. A kernel may call it every tick."""
    if len(x) != len(y) or len(x) > len(cells.order):
        raise ValueError("x and y must be equally long, and no longer than the search was made for")
    bottom, top = _extent(y, 0, len(y))
    lay_rows(cells, bottom, top, len(y))
    count_rows(0, 1, cells, y)
    start_rows(1, cells)
    fill_rows(0, 1, cells, x)
    order_rows(0, 1, cells)


@lean_kernel
def lay_rows(cells: Cells, bottom: float, top: float, count: int) -> None:
    """Choose the rows for agents from `bottom` to `top`. They grow higher when there would be more rows than agents."""
    _check_axis(bottom, top, cells.period_y)
    most = max(1, min(len(cells.row_left), count))
    height = max(cells.radius * MARGIN * MARGIN, (top - bottom) / most)
    frame = cells.frame[0]
    frame.bottom, frame.rows_per_unit = bottom, 1 / height
    frame.rows, frame.in_order = bucket((top - bottom) / height, most - 1) + 1, False


@lean_kernel
def count_rows(piece: int, pieces: int, cells: Cells, y: Array) -> None:
    start, stop = span(piece, pieces, len(y))
    frame, rows, tally = cells.frame[0], cells.keys, cells.tallies[piece]
    bottom, scale, last = frame.bottom, frame.rows_per_unit, frame.rows - 1
    for agent in indices(start, stop):
        rows[agent] = _narrow_bucket((y[agent] - bottom) * scale, last)
    for row in range(last + 1):
        tally[row] = 0
    for agent in indices(start, stop):
        tally[rows[agent]] += 1


@lean_kernel
def start_rows(pieces: int, cells: Cells) -> None:
    """Turn each piece's count for a row into the slot where its agents of that row begin."""
    rows, slot = cells.frame[0].rows, 0
    for row in range(rows):
        cells.row_start[row] = slot
        for piece in range(pieces):
            cells.tallies[piece, row], slot = slot, slot + cells.tallies[piece, row]
    cells.row_start[rows] = slot


@lean_kernel
def fill_rows(piece: int, pieces: int, cells: Cells, x: Array) -> None:
    start, stop = span(piece, pieces, len(x))
    next_slot = cells.tallies[piece]
    for agent in indices(start, stop):
        row = cells.keys[agent]
        slot = next_slot[row]
        next_slot[row] = slot + 1
        cells.by_row[slot], cells.row_x[slot] = agent, x[agent]


@lean_kernel
def order_rows(piece: int, pieces: int, cells: Cells) -> tuple[int, int]:
    """Sort the rows of one piece by cell, and return the slots that they cover."""
    first, last = row_span(piece, pieces, cells)
    for row in range(first, last):
        _order_row(cells, row)
    return cells.row_start[first], cells.row_start[last]


@hot_kernel
def _order_row(cells: Cells, row: int) -> None:
    start, stop = slots_of(cells, row)
    x, keys, last = cells.row_x, cells.keys, CELLS_PER_AGENT * (stop - start)
    left, right = _extent(x, start, stop)
    _check_axis(left, right, cells.period_x)
    scale = last / max(right - left, cells.radius)
    cells.row_left[row], cells.row_scale[row] = left, scale
    for slot in indices(start, stop):
        keys[slot] = _narrow_bucket((x[slot] - left) * scale, last)
    # Counted two places up, a cell's entry is its write cursor one place up, and ends as the next cell's start.
    starts = cells.cell_start[first_cell(start, row) : first_cell(stop, row + 1)]
    counts, cursors = starts[2:], starts[1:]
    for cell in range(len(starts)):
        starts[cell] = 0
    for slot in indices(start, stop):
        counts[keys[slot]] += 1
    total = start
    for cell in range(len(starts)):
        total += starts[cell]
        starts[cell] = total
    for slot in indices(start, stop):
        cell = keys[slot]
        place = cursors[cell]
        cursors[cell] = place + 1
        cells.order[place] = cells.by_row[slot]


@lean_kernel
def gather(start: int, stop: int, order: Array, sources: tuple[Array, ...], targets: tuple[Array, ...]) -> None:
    """Move columns into sorted order."""
    for slot in indices(start, stop):
        agent = order[slot]
        for column in range(len(sources)):
            targets[column][slot] = sources[column][agent]


@hot_kernel
def _narrow_bucket(place: float, last: int) -> np.int32:
    """`bucket`, in a form that vectorises."""
    return np.int32(select(place > 0, select(place < last, place, last), 0))


@lean_kernel
def _extent(values: Array, start: int, stop: int) -> tuple[float, float]:
    """The least and greatest value; NaN if any is not finite."""
    if start >= stop:
        return 0.0, 0.0
    low = high = values[start]
    finite = True
    for index in indices(start, stop):
        value = values[index]
        low, high = select(value < low, value, low), select(value > high, value, high)
        finite &= abs(value) < math.inf
    return (1.0 * low, 1.0 * high) if finite else (math.nan, math.nan)


@hot_kernel
def _check_axis(low: float, high: float, period: float) -> None:
    if not abs(high - low) < math.inf:
        raise ValueError("an agent's position is not a finite number")
    if period > 0 and (low < 0 or high > period * (1 + 1e-7)):
        raise ValueError("on a periodic axis, positions must lie between 0 and the period")
