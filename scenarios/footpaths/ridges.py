"""Thinning a field to its ridges: lines one cell wide that join given anchors and run round every deep hollow.

Cells are removed from the lowest up, as rising water would cover them. A cell stays if losing it would cut anchors
apart, or would join two pools across a pass that is both high and well above the floor of each. Dead ends erode.
"""

import numpy as np

from abm.arrays import Array
from abm.jit.unchecked import kernel, lean_kernel
from scenarios.footpaths.parameters import EAST, NORTH

HOLLOW = 0.7  # A pool counts if its floor is below this share of the pass that leads out of it.

_UNSEEN, _KEPT, _GONE = range(3)


def ridges(height: Array, allowed: Array, anchors: Array, least_height: float) -> Array:
    """A mask of the ridge cells. `allowed` must be false all round the edge."""
    values = np.where(allowed, height, 0.0).ravel()
    cells = np.flatnonzero(allowed & ~anchors)
    order = np.r_[np.flatnonzero(~allowed), cells[np.argsort(values[cells], kind="stable")]]
    offsets = np.array(NORTH) * height.shape[1] + EAST
    state = _flood(values, order, len(order) - len(cells), offsets, least_height)
    return np.asarray(state.reshape(height.shape) != _GONE)


@kernel
def _flood(values: Array, order: Array, forbidden: int, offsets: Array, least_height: float) -> Array:
    """The first `forbidden` cells of `order` are gone from the start."""
    state, pool = np.zeros(len(values), np.uint8), np.arange(len(values))
    again, around = np.empty(8 * len(values), np.int32), np.empty(4, np.int64)
    for place in range(len(order)):
        again[0], waiting = order[place], 1
        state[order[place]] = _KEPT
        while waiting:
            waiting -= 1
            cell = again[waiting]
            if state[cell] != _KEPT or (
                place >= forbidden and _holds(cell, state, pool, values, offsets, least_height, around)
            ):
                continue
            state[cell] = _GONE
            for turn in range(8):
                other = cell + offsets[turn]
                if not 0 <= other < len(values):
                    continue
                if state[other] == _KEPT:
                    again[waiting] = other
                    waiting += 1
                elif state[other] == _GONE and turn % 2 == 0:
                    mine, theirs = _floor(pool, cell), _floor(pool, other)
                    if values[mine] < values[theirs]:
                        pool[theirs] = mine
                    else:
                        pool[mine] = theirs
    return state


@lean_kernel
def _holds(
    cell: int, state: Array, pool: Array, values: Array, offsets: Array, least_height: float, around: Array
) -> bool:
    """Whether a cell must stay. Ridges join across corners, and pools only across sides."""
    shores, deep = 0, 0
    for turn in range(0, 8, 2):
        side = cell + offsets[turn]
        goes_on = state[cell + offsets[turn + 1]] == _GONE and state[cell + offsets[(turn + 2) & 7]] == _GONE
        if state[side] == _GONE and not goes_on:
            around[shores] = _floor(pool, side)
            for earlier in range(shores):
                if around[earlier] == around[shores]:
                    return True
            deep += values[around[shores]] < HOLLOW * values[cell]
            shores += 1
    return deep >= 2 and values[cell] >= least_height


@lean_kernel
def _floor(pool: Array, cell: int) -> int:
    """The lowest cell of the pool that holds `cell`."""
    while pool[cell] != cell:
        pool[cell] = pool[pool[cell]]
        cell = pool[cell]
    return cell
