"""The pass over the cells that carries everyone bound for one destination.

Cells are passed from the farthest to the nearest, and a cell's *place* is its number in that order. That order leaps
about the grid, so the pass reads and writes only tables that are held by place. `link` fills them and `add_up` empties
them, both row by row.
"""

import math

import numpy as np

from abm.arrays import Array
from abm.jit import Single, select
from abm.jit.unchecked import lean_kernel
from scenarios.footpaths.parameters import EAST, NORTH

# People who turn back from one cell this often are trapped. With a backward limit, only the grid can lead them in
# circles, and they go on much sooner.
_MOST_RETURNS = 250
_EAST, _NORTH = np.array(EAST, float), np.array(NORTH, float)
_DIAGONAL = math.sqrt(2)
_DOWNHILL = 3  # The way out of a cell that follows the three steps.
_Index = np.uint64  # Unsigned, so that no index is tested for wrapping round.


@lean_kernel
def link(steps: Array, rank: Array, downhill: Array, exits: Array, offsets: Array, links: Array, shares: Array) -> None:
    """For each place, write the places that its four ways lead to, or -1 if blocked, and then the shares of people
    who step right and left. `links` and `shares` are one table, seen as integers and as floats.
    """
    for cell in range(_Index(len(exits))):
        if exits[cell]:
            own, nearest = _Index(rank[cell]), int(steps[cell, 0])
            for side in range(3):
                turn = _Index((nearest + side - 1) & 7)
                is_open = exits[cell] >> turn & _Index(1) != 0
                links[own, side] = select(is_open, rank[cell + _Index(offsets[turn])], np.int32(-1))
            links[own, _DOWNHILL] = rank[cell + _Index(offsets[_Index(downhill[cell])])]
            shares[own, 4], shares[own, 5] = steps[cell, 1], steps[cell, 2]


@lean_kernel
def sweep(
    waiting: Array, returns: Array, behind: Array, stop: int, links: Array, shares: Array, negligible: float,
    limited: bool, moved: Array,
) -> None:  # fmt: skip
    """Carry the people `waiting` at each place to those from `stop` on. `moved` counts who takes each way out.

    The farthest always go first. `behind` lists, with the farthest last, the places before `front` that hold people.
    """
    front = late = 0
    while late or front < stop:
        if late:
            late -= 1
            place = behind[_Index(late)]
        else:
            place = front
            front += 1
        here = _Index(place)
        people = waiting[here]
        if people == 0:
            continue
        waiting[here] = 0
        if returns[here] == _MOST_RETURNS:
            continue
        few = people < negligible
        right, left = select(few, 0.0, shares[here, 4]), select(few, 0.0, shares[here, 5])
        parts, returned = (right, select(1 - right - left > 0, 1 - right - left, 0.0), left), False
        for side in range(3):
            target, moving, way = links[here, side], people * parts[side], side
            if target < front:
                if moving == 0:
                    continue
                if (target < 0) | (target < place) & (few | limited & (returns[here] >= _MOST_RETURNS // 5)):
                    target, way = links[here, _DOWNHILL], _DOWNHILL
                returned |= target <= place
                if target < front and waiting[_Index(target)] == 0:
                    slot = late
                    while slot and behind[_Index(slot - 1)] < target:
                        behind[_Index(slot)] = behind[_Index(slot - 1)]
                        slot -= 1
                    behind[_Index(slot)] = target
                    late += 1
            waiting[_Index(target)] += moving
            moved[here, _Index(way)] += Single(moving)
        returns[here] += returned


@lean_kernel
def add_up(
    steps: Array, rank: Array, downhill: Array, exits: Array, offsets: Array, blocks: Array, moved: Array,
    walked: Array, net: Array,
) -> float:  # fmt: skip
    """Add how far people walk, in cells, to each cell and return the sum. Add their flow to `net`, unless empty."""
    length = 0.0
    for cell in range(_Index(len(exits))):
        own = _Index(rank[cell])
        stepped, aside = moved[own, 0] + moved[own, 1] + moved[own, 2], moved[own, _DOWNHILL]
        if exits[cell] == 0 or stepped + aside == 0:
            continue
        far = stepped * steps[cell, 3] + aside * select(downhill[cell] & 1 == 1, _DIAGONAL, 1.0)
        walked[cell] += far
        length += far
        if not len(net):
            continue
        out_x = out_y = 0.0
        for way in range(4):
            if way == _DOWNHILL and aside == 0:
                break
            turn = _Index(downhill[cell] if way == _DOWNHILL else (int(steps[cell, 0]) + way - 1) & 7)
            half, there = 0.5 * moved[own, way], blocks[cell + _Index(offsets[turn])]
            x, y = half * _EAST[turn], half * _NORTH[turn]
            net[there, 0] += x
            net[there, 1] += y
            out_x, out_y = out_x + x, out_y + y
        net[blocks[cell], 0] += out_x
        net[blocks[cell], 1] += out_y
    return length
