"""The stationary flow of eqs 50 and 56, for a given pull of the trails.

The equation becomes a Markov chain on the cells. From each cell, people step to the three neighbours nearest to their
heading, in shares that give the heading as the mean and the diffusion as the sideways variance. The grid's own
smearing is thus part of the diffusion and not added to it. Diffusion along the way is left out, as it does not change a
steady flow.

Everyone bound for one destination obeys the same chain, wherever they came from. So one pass over the cells, from the
farthest to the nearest, carries all of them, and turns back only where a trail leads people away for a few steps.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.compiled import Single, indices, select
from abm.compiled.unchecked import lean_kernel
from scenarios.footpaths.kernels import Gait, Routes
from scenarios.footpaths.parameters import EAST, NORTH, Tally

WIDEST_SPREAD = 0.4  # About the most diffusion over speed, in cells, that three steps can give.

_NEGLIGIBLE = 1e-4  # Of the people on a destination's rarest trip. Fewer in a cell are not spread any further.
# People who turn back from one cell this often are trapped. With a backward limit, only the grid can lead them in
# circles, and they go on much sooner.
_MOST_RETURNS = 250
_EAST, _NORTH = np.array(EAST, float), np.array(NORTH, float)
_SLOPE = Single(math.tan(math.pi / 8))


class Sweeps(NamedTuple):
    """For each destination, the order in which cells are passed. Cells are numbered row by row."""

    cells: Array
    rank: Array  # Each cell's place in that order.
    stop: Array  # The first place at which people have arrived.
    exits: Array  # Bit k is set if one can step from a cell to its neighbour k.


def plan_sweeps(routes: Routes, entrance_radius: float) -> Sweeps:
    distance = routes.distance.reshape(len(routes.doors), -1)
    open_cells = np.flatnonzero(routes.walkable).astype(np.int32)
    cells, rank = np.empty((len(distance), len(open_cells)), np.int32), np.zeros(distance.shape, np.int32)
    for goal, field in enumerate(distance):
        # The distance and the cell in one integer sort quickly, and leave no ties.
        keys = np.sort(field[open_cells].view(np.int32).astype(np.int64) << 32 | open_cells)[::-1]
        cells[goal] = keys & 0xFFFFFFFF
        rank[goal, cells[goal]] = np.arange(len(open_cells))
    exits = np.zeros(routes.walkable.shape, np.uint8)
    for turn, (east, north) in enumerate(zip(EAST, NORTH, strict=True)):
        beside = [np.roll(routes.walkable, shift, (0, 1)) for shift in ((-north, -east), (-north, 0), (0, -east))]
        exits |= np.logical_and.reduce(beside) * np.uint8(1 << turn)
    stop = len(open_cells) - (distance <= entrance_radius).sum(axis=1)
    return Sweeps(cells, rank, stop, exits.ravel())


def flow(routes: Routes, sweeps: Sweeps, gait: Gait, trips: Array, pull: Array) -> tuple[Array, Array, float]:
    """The metres that the average trip walks in each cell, the `Tally` of that trip, and its length less the weaving.

    Steps to the left and right cancel in the net flow to a destination, whose size adds up to that length.
    """
    net, straight = np.zeros(2 * pull.size), 0.0
    walked, tally = np.zeros(pull.size), np.zeros(len(Tally))
    waiting, returns = np.empty(sweeps.cells.shape[1]), np.empty(sweeps.cells.shape[1], np.uint8)
    steps, offsets = np.empty(4 * pull.size, Single), np.array(NORTH) * pull.shape[1] + EAST
    doors = routes.doors[:, 0] * pull.shape[1] + routes.doors[:, 1]
    spread, limit = Single(gait.diffusion / gait.speed / routes.cell), Single(gait.backward_limit)
    for goal in np.flatnonzero(trips.any(axis=0)):
        origins = np.flatnonzero(trips[:, goal])
        shares, starts, distance = trips[origins, goal], doors[origins], routes.distance[goal].ravel()
        cells, rank, stop = sweeps.cells[goal], sweeps.rank[goal], sweeps.stop[goal]
        choose_steps(routes.wish[goal].ravel().view(Single), pull.ravel().view(Single), limit, spread, steps)
        waiting[:], returns[:] = 0, 0
        np.add.at(waiting, rank[starts], shares)
        ways = steps, routes.downhill[goal].ravel(), sweeps.exits, offsets
        length = _sweep(
            waiting,
            returns,
            cells[:stop],
            rank,
            *ways,
            _NEGLIGIBLE * shares.min(),
            gait.backward_limit < 1,
            walked,
            net,
        )
        arrived = waiting[stop:]
        rest = arrived @ distance[cells[stop:]]
        length, straight = length * routes.cell + rest, straight + _drain(net, *pull.shape) * routes.cell + rest
        tally += shares.sum(), arrived.sum(), length, shares @ distance[starts]
    return walked.reshape(pull.shape) * routes.cell, tally, float(straight)


@lean_kernel
def _drain(net: Array, rows: int, columns: int) -> float:
    """The size of the net flow, in blocks of four cells so that the grid's own zigzag cancels too. It is cleared."""
    total = 0.0
    for row in range(0, rows - 1, 2):
        for low in range(2 * row * columns, 2 * (row + 1) * columns - 2, 4):
            high = low + 2 * columns
            x = net[low] + net[low + 2] + net[high] + net[high + 2]
            y = net[low + 1] + net[low + 3] + net[high + 1] + net[high + 3]
            total += math.sqrt(x * x + y * y)
    net[:] = 0
    return total


@lean_kernel
def choose_steps(wish: Array, pull: Array, backward_limit: Single, spread: Single, steps: Array) -> None:
    """Write four numbers for each cell: the neighbour nearest to the heading, the shares of people who step to its
    right and to its left, and how far forward they get on average.

    `wish` and `pull` hold x and y in turn, and `spread` is the diffusion over the speed, in cells. The loop has no
    branch, so that it vectorises.
    """
    zero, one, two, root = Single(0), Single(1), Single(2), Single(math.sqrt(0.5))
    for cell in indices(0, len(pull) // 2):
        at_x, at_y = np.uint64(2) * cell, np.uint64(2) * cell + np.uint64(1)
        own = one + max(zero, -(pull[at_x] * wish[at_x] + pull[at_y] * wish[at_y]) - backward_limit)
        x, y = own * wish[at_x] + pull[at_x], own * wish[at_y] + pull[at_y]  # Eq. 52.
        cancels = x * x + y * y < Single(1e-30)
        x, y = select(cancels, wish[at_x], x), select(cancels, wish[at_y], y)
        scale = one / np.sqrt(x * x + y * y)
        x, y = x * scale, y * scale

        level, upright = abs(y) < _SLOPE * abs(x), abs(x) < _SLOPE * abs(y)
        unit_x, unit_y = (
            select(level, one, select(upright, zero, root)),
            select(upright, one, select(level, zero, root)),
        )
        unit_x, unit_y = select(x < 0, -unit_x, unit_x), select(y < 0, -unit_y, unit_y)
        nearest = select(level, zero, select(upright, two, one))
        nearest = select(x < 0, Single(4) - nearest, nearest)
        along, across = x * unit_x + y * unit_y, y * unit_x - x * unit_y

        # How far each of the three steps leads forward, and to the left of the heading.
        middle, side = select(level | upright, one, two * root), select(level | upright, one, root)
        forward_right, forward, forward_left = side * (along - across), middle * along, side * (along + across)
        right, centre, left = -forward_left, -middle * across, forward_right
        # By how much each step's sideways variance exceeds what diffusion gives over its length.
        over_right = right * right - two * spread * forward_right
        over = centre * centre - two * spread * forward
        over_left = left * left - two * spread * forward_left
        # Two mixtures have no sideways mean: the narrowest, of the steps on either side of the heading, and the widest.
        aside, wide = centre / (centre - select(centre > 0, right, left)), left / (left - right)
        over_narrow = over + aside * (select(centre > 0, over_right, over_left) - over)
        over_wide = over_left + wide * (over_right - over_left)
        mix = select(over_narrow >= 0, zero, select(over_wide <= 0, one, over_narrow / (over_narrow - over_wide)))
        to_right = mix * wide + select(centre > 0, (one - mix) * aside, zero)
        to_left = mix * (one - wide) + select(centre > 0, zero, (one - mix) * aside)

        first = np.uint64(4) * cell
        steps[first] = select(y < 0, -nearest, nearest)
        steps[first + np.uint64(1)], steps[first + np.uint64(2)] = to_right, to_left
        steps[first + np.uint64(3)] = (
            forward + to_right * (forward_right - forward) + to_left * (forward_left - forward)
        )


@lean_kernel
def _sweep(
    waiting: Array, returns: Array, cells: Array, rank: Array, steps: Array, downhill: Array, exits: Array,
    offsets: Array, negligible: float, limited: bool, walked: Array, net: Array,
) -> float:  # fmt: skip
    """Carry the people `waiting` in each of `cells` to the destination, and return how far they walk, in cells."""
    place, length = 0, 0.0
    while place < len(cells):
        here = np.uint64(place)
        people = waiting[here]
        place += 1
        if people == 0:
            continue
        cell = np.uint64(cells[here])
        waiting[here] = 0
        if returns[here] == _MOST_RETURNS:
            continue
        first = np.uint64(4) * cell
        nearest, stride = int(steps[first]), float(steps[first + np.uint64(3)])
        right, left = float(steps[first + np.uint64(1)]), float(steps[first + np.uint64(2)])
        if people < negligible:
            right = left = 0.0
        shares, resume = (right, max(0.0, 1 - right - left), left), place
        out_x = out_y = 0.0
        for side in range(3):
            turn = np.uint64((nearest + side - 1) & 7)
            target = rank[np.uint64(cells[here] + offsets[turn])]
            blocked = not exits[cell] >> turn & np.uint64(1)
            if (blocked or target < place) and shares[side] > 0:
                if blocked or people < negligible or (limited and returns[here] >= _MOST_RETURNS // 5):
                    turn = np.uint64(downhill[cell])
                    target = rank[cells[here] + offsets[turn]]
                    stride += shares[side] * (
                        (math.sqrt(2) if downhill[cell] & 1 else 1.0) - steps[first + np.uint64(3)]
                    )
                resume = min(resume, target)
            waiting[np.uint64(target)] += people * shares[side]
            x, y = 0.5 * people * shares[side] * _EAST[turn], 0.5 * people * shares[side] * _NORTH[turn]
            there = np.uint64(2 * (cells[here] + offsets[turn]))
            net[there] += x
            net[there + np.uint64(1)] += y
            out_x, out_y = out_x + x, out_y + y
        net[np.uint64(2) * cell] += out_x
        net[np.uint64(2) * cell + np.uint64(1)] += out_y
        walked[cell] += people * stride
        length += people * stride
        if resume < place:
            returns[here] += 1
            place = resume
    return length
