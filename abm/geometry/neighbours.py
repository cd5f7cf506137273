"""Finding an agent's neighbours from inside a kernel.

Space is cut into rows a little higher than the search radius, and each row into narrow cells. Agents are listed row
by row and cell by cell; a place in that list is a *slot*. So the candidates in one row are one run of slots.

The rows span the agents' bounding box and each row's cells span that row's own agents. Cost and memory therefore
follow the number of agents and not the size of the world, and walls or open edges need no special case.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit import decorators
from abm.jit.floats import select
from abm.jit.pieces import span
from abm.jit.unchecked import hot_kernel, lean_kernel

CELLS_PER_AGENT = 2
# Searches reach this much further than asked, so that rounding in a float32 distance cannot hide a neighbour.
MARGIN = 1 + 1e-5


class Cells(NamedTuple):
    """The index of a set of positions. `NeighborSearch` makes it, and `index_cells` or its `sort` fills it."""

    radius: float
    period_x: float  # Zero where the axis does not wrap.
    period_y: float
    frame: Array  # One record: bottom, rows_per_unit, rows, and whether slots are the agents' own indices.
    row_start: Array  # The first slot of each row, and one past the last.
    row_left: Array
    row_scale: Array  # Cells per unit of length.
    cell_start: Array  # The first slot of each cell; a row's part begins at `first_cell`.
    order: Array  # The agent in each slot.
    keys: Array  # Working space for the sort, like the next three.
    by_row: Array
    row_x: Array
    tallies: Array


@hot_kernel
def bucket(place: float, last: int) -> int:
    """`place` rounded down into 0…`last`. It never decreases as `place` grows, which makes windows exact."""
    return int(select(place > 0, select(place < last, place, last), 0))


@hot_kernel
def row_at(cells: Cells, y: float) -> int:
    """The row of the index that holds the height `y`, or the nearest one."""
    frame = cells.frame[0]
    return bucket((y - frame.bottom) * frame.rows_per_unit, frame.rows - 1)


@hot_kernel
def rows_within(cells: Cells, radius: float) -> int:
    """How many rows above and below its own can hold an agent's neighbours."""
    frame = cells.frame[0]
    return bucket(radius * MARGIN * frame.rows_per_unit, frame.rows) + 1


@hot_kernel
def _at(slots: Array, index: int) -> int:
    return np.int64(slots[np.uint64(index)])  # type: ignore[return-value]


@hot_kernel
def slots_of(cells: Cells, row: int) -> tuple[int, int]:
    """The start and stop of a row's agents in the sorted order."""
    return _at(cells.row_start, row), _at(cells.row_start, row + 1)


@hot_kernel
def first_cell(start: int, row: int) -> int:
    return CELLS_PER_AGENT * start + 3 * row


@hot_kernel
def window(cells: Cells, row: int, left: float, right: float) -> tuple[int, int]:
    """A run of slots that holds every agent of `row` with `left` <= x <= `right`, and few others."""
    start, stop = slots_of(cells, row)
    first, last = first_cell(start, row), CELLS_PER_AGENT * (stop - start)
    origin, scale = cells.row_left[np.uint64(row)], cells.row_scale[np.uint64(row)]
    low, high = bucket((left - origin) * scale, last), bucket((right - origin) * scale, last)
    return _at(cells.cell_start, first + low), _at(cells.cell_start, first + high + 1)


@lean_kernel
def row_span(piece: int, pieces: int, cells: Cells) -> tuple[int, int]:
    """The rows of one of `pieces` parts that hold about equally many agents."""
    rows = cells.frame[0].rows
    start, stop = span(piece, pieces, cells.row_start[rows])
    return _first_row_from(cells, start), rows if piece == pieces - 1 else _first_row_from(cells, stop)


@hot_kernel
def _first_row_from(cells: Cells, slot: int) -> int:
    low, high = 0, int(cells.frame[0].rows)
    while low < high:
        middle = (low + high) // 2
        if cells.row_start[middle] < slot:
            low = middle + 1
        else:
            high = middle
    return low


@hot_kernel
def _shortest(difference: float, period: float) -> float:
    if difference > period / 2:
        return difference - period
    return difference + period if difference < -period / 2 else difference


@decorators.inlined
def offset(cells: Cells, x: Array, y: Array, agent: int, other: int) -> tuple[float, float]:
    """The vector from `agent` to `other`, the short way round in a periodic world."""
    return _shortest(1.0 * x[other] - x[agent], cells.period_x), _shortest(1.0 * y[other] - y[agent], cells.period_y)


@hot_kernel
def _images(place: float, reach: float, period: float) -> range:
    """The multiples of the period by which a search round `place` must be shifted."""
    return range(-1 if period > 0 and place + reach >= period else 0, 2 if period > 0 and place <= reach else 1)


@lean_kernel
def neighbours(cells: Cells, x: Array, y: Array, agent: int, radius: float, found: Array) -> int:
    """Write every other agent within `radius` of `agent` to the start of `found`, and return how many there are.

    `x` and `y` are the positions that were indexed. `found` is an integer array as long as they are. Any radius
    works; one near the radius of the `NeighborSearch` is fastest.
    """
    if len(found) < len(x):
        raise ValueError("`found` must be as long as the positions")
    if not 0 <= agent < len(x) or min(len(x), len(y)) < max(len(x), cells.row_start[cells.frame[0].rows]):
        raise IndexError("the agent must be among the positions, and those must be the ones that were indexed")
    reach, in_order = radius * MARGIN, cells.frame[0].in_order
    count = next_row = 0
    for turn_y in _images(y[agent], reach, cells.period_y):
        centre_y = y[agent] + turn_y * cells.period_y
        for row in range(max(next_row, row_at(cells, centre_y - reach)), row_at(cells, centre_y + reach) + 1):
            next_row, next_slot = row + 1, 0
            for turn_x in _images(x[agent], reach, cells.period_x):
                centre_x = x[agent] + turn_x * cells.period_x
                start, stop = window(cells, row, centre_x - reach, centre_x + reach)
                for slot in range(max(start, next_slot), stop):
                    other = slot if in_order else int(cells.order[slot])
                    dx, dy = offset(cells, x, y, agent, other)
                    found[count] = other
                    count += (dx * dx + dy * dy <= radius * radius) & (other != agent)
                next_slot = stop
    return count
