"""For each group of eight locusts, a list of the slots that lie near the box round it.

Lists are made for many groups before any is used, so the processor never waits for a list that it has just written.
Each ends with `END`. Indices into them are unsigned, which spares numba's test for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np

from abm import Cells
from abm.arrays import Array
from abm.geometry import MARGIN, rows_within, slots_of, window
from abm.jit import Single, indices, lanes
from abm.jit.lanes import WIDTH, Lanes, multiply_add, where
from abm.jit.unchecked import hot_kernel, lean_kernel

END = np.uint32(2**32 - 1)
FIRST, NEXT = np.uint64(0), np.uint64(1)
_BATCH = 256  # Blocks. The lists that come of so many stay in the fastest cache.


class Lists(NamedTuple):
    """One thread's working space."""

    groups: Array  # The first slot of each group of a row that is to be listed.
    blocks: Array  # The first slots of the runs of eight that may hold its candidates.
    inner: Array
    outer: Array
    pulls: Array  # For `steer`: eight numbers a group.


def lists_for(count: int) -> Lists:
    """Long enough for one heap of all locusts. Memory that is never touched costs nothing."""
    slots = (np.empty(count + 2 * WIDTH * _BATCH, np.uint32) for _ in range(4))
    return Lists._make([*slots, np.empty(count + WIDTH, np.float32)])


@lean_kernel
def list_candidates(
    lists: Lists, first: int, last: int, row: int, cells: Cells, x: Array, y: Array, inner: Single, outer: Single
) -> int:
    """List for `lists.groups[first:last]`, or for as many as make a batch, and return the first that is left.

    Slots within `inner` of a box go to `lists.inner`, unless it is zero, and others within `outer` to `lists.outer`.
    A distance to a box is rounded as one to a locust is, and so is never the greater.
    """
    last, stop = _list_blocks(lists, first, last, row, cells, x, outer), slots_of(cells, row)[1]
    block, inside, outside = FIRST, 0, 0
    for group in indices(first, last):
        own_x, own_y = lanes.load(x, lists.groups[group], stop), lanes.load(y, lists.groups[group], stop)
        left, right, bottom, top = lanes.lowest(own_x), lanes.highest(own_x), lanes.lowest(own_y), lanes.highest(own_y)
        while lists.blocks[block] != END:
            start: Any = np.int64(lists.blocks[block])
            dx, dy = (
                _beyond(lanes.load(x, start, len(x)), left, right),
                _beyond(lanes.load(y, start, len(x)), bottom, top),
            )
            squared, present = multiply_add(dx, dx, dy * dy), (1 << min(len(x) - start, WIDTH)) - 1
            within = lanes.mask_bits(squared <= outer * outer) & present
            if inner > 0:
                close = lanes.mask_bits(squared <= inner * inner) & present
                inside, within = lanes.append_places(lists.inner, inside, start, 1, close), within ^ close
            outside = lanes.append_places(lists.outer, outside, start, 1, within)
            block += NEXT
        lists.inner[inside] = lists.outer[outside] = END
        block, inside, outside = block + NEXT, inside + 1, outside + 1
    return last


@hot_kernel
def _list_blocks(lists: Lists, first: int, last: int, row: int, cells: Cells, x: Array, radius: Single) -> int:
    """A row's last block may run on into the next row, whose blocks then begin after it."""
    reach, rows, stop = radius * MARGIN, rows_within(cells, float(radius)), slots_of(cells, row)[1]
    length, group = 0, first
    while group < last and length < _BATCH:
        own_x = lanes.load(x, lists.groups[group], stop)
        left, right, covered = lanes.lowest(own_x) - reach, lanes.highest(own_x) + reach, 0
        for other_row in range(max(0, row - rows), min(row + rows + 1, cells.frame[0].rows)):
            start, end = window(cells, other_row, left, right)
            start = max(start, covered)
            while end - start > WIDTH * WIDTH:
                length, start = lanes.append_places(lists.blocks, length, start, WIDTH, 255), start + WIDTH * WIDTH
            blocks = max(0, end - start + WIDTH - 1) // WIDTH
            lanes.append_places(lists.blocks, length, start, WIDTH, 255)
            length, covered = length + blocks, start + WIDTH * blocks
        lists.blocks[length] = END
        length, group = length + 1, group + 1
    return group


@hot_kernel
def _beyond(place: Lanes, low: Single, high: Single) -> Lanes:
    nearest = where(place > low, place, low)
    return place - where(nearest < high, nearest, high)
