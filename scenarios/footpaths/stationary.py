"""The stationary flow of eqs 50 and 56, for a given pull of the trails.

The equation becomes a Markov chain on the cells. From each cell, people step to the three neighbours nearest to their
heading, in shares that give the heading as the mean and the diffusion as the sideways variance. The grid's own
smearing is thus part of the diffusion and not added to it. Diffusion along the way is left out, as it does not change a
steady flow.

Everyone bound for one destination obeys the same chain, wherever they came from. So one pass over the cells, from the
farthest to the nearest, carries all of them, and turns back only where a trail leads people away for a few steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from abm.arrays import Array
from abm.jit import Single, indices, select
from abm.jit.unchecked import lean_kernel
from scenarios.footpaths.parameters import EAST, NORTH, Tally
from scenarios.footpaths.routes import Gait, Routes
from scenarios.footpaths.sweep import add_up, link, sweep

WIDEST_SPREAD = 0.4  # About the most diffusion over speed, in cells, that three steps can give.

_NEGLIGIBLE = 1e-4  # Of the people on a destination's rarest trip. Fewer in a cell are not spread any further.
_GROUPS = 16  # Destinations are added up in so many groups, however many threads share them.
_CELLS_AN_AGENT = 4  # Threads judge work in agents.
_SLOPE = Single(math.tan(math.pi / 8))


class Threads(Protocol):
    """A model's threads."""

    count: int

    def share(self, work: Callable[[int, int], None], agents: int) -> None: ...


class Sweeps(NamedTuple):
    """For each destination, the order in which cells are passed. Cells are numbered row by row."""

    cells: Array
    rank: Array  # Each cell's place in that order.
    stop: Array  # The first place at which people have arrived.
    exits: Array  # Bit k is set if one can step from a cell to its neighbour k.
    blocks: Array  # The block of four that each cell is in, or 0 for an odd row or column at the edge.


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
        exits |= np.logical_and.reduce([routes.walkable, *beside]) * np.uint8(1 << turn)
    stop = len(open_cells) - (distance <= entrance_radius).sum(axis=1)
    rows, columns = routes.walkable.shape[0] // 2, routes.walkable.shape[1] // 2
    blocks = np.zeros(exits.shape, np.uint32)
    blocks[: 2 * rows, : 2 * columns] = 1 + np.arange(rows * columns).reshape(rows, columns).repeat(2, 0).repeat(2, 1)
    return Sweeps(cells, rank, stop, exits.ravel(), blocks.ravel())


def bytes_for_flow(destinations: int, threads: Threads) -> int:
    """For each cell."""
    groups = min(destinations, _GROUPS)
    return 8 * groups + 80 * min(groups, threads.count)


def flow(
    routes: Routes, sweeps: Sweeps, gait: Gait, trips: Array, pull: Array, threads: Threads, *, with_net: bool
) -> tuple[Array, Array, float]:
    """The metres that the average trip walks in each cell, the `Tally` of that trip, and its length less the weaving.

    Steps to the left and right cancel in the net flow to a destination, whose size adds up to that length. It is taken
    in blocks of four cells, so that the grid's own zigzag cancels too. That is a fifth of the work, and without
    `with_net` the length is of no use.
    """
    goals = np.flatnonzero(trips.any(axis=0))
    walked = np.zeros((min(len(goals), _GROUPS), pull.size))
    tallies, straight = np.zeros((len(trips), len(Tally))), np.zeros(len(trips))
    offsets = np.array(NORTH) * pull.shape[1] + EAST
    doors = routes.doors[:, 0] * pull.shape[1] + routes.doors[:, 1]
    spread, limit = Single(gait.diffusion / gait.speed / routes.cell), Single(gait.backward_limit)
    groups, count = iter(range(len(walked))), sweeps.cells.shape[1]

    def carry(piece: int, pieces: int) -> None:
        """Take groups until none is left, so that a thread needs only one set of tables."""
        steps, net = np.empty((pull.size, 4), Single), np.empty((pull.size // 4 + 1 if with_net else 0, 2))
        links, moved = np.empty((count, 6), np.int32), np.empty((count, 4), Single)
        waiting, returns, behind = np.empty(count), np.empty(count, np.uint8), np.empty(count, np.int32)
        table, pulls = (links, links.view(Single)), pull.ravel().view(Single)
        for group in groups:
            for goal in goals[group :: len(walked)]:
                origins = np.flatnonzero(trips[:, goal])
                shares, starts, distance = trips[origins, goal], doors[origins], routes.distance[goal].ravel()
                cells, rank, stop = sweeps.cells[goal], sweeps.rank[goal], sweeps.stop[goal]
                ways = steps, rank, routes.downhill[goal].ravel(), sweeps.exits, offsets
                for each in (waiting, returns, moved, net):
                    each.view(np.uint8).fill(0)
                np.add.at(waiting, rank[starts], shares)
                choose_steps(routes.wish[goal].ravel().view(Single), pulls, limit, spread, steps.ravel())
                link(*ways, *table)
                sweep(
                    waiting, returns, behind, stop, *table, _NEGLIGIBLE * shares.min(), gait.backward_limit < 1, moved
                )
                length = add_up(*ways, sweeps.blocks, moved, walked[group], net)
                arrived = waiting[stop:]
                rest = arrived @ distance[cells[stop:]]
                straight[goal] = np.sqrt(net[1:, 0] ** 2 + net[1:, 1] ** 2).sum() * routes.cell + rest
                tallies[goal] = shares.sum(), arrived.sum(), length * routes.cell + rest, shares @ distance[starts]

    threads.share(carry, len(goals) * pull.size // _CELLS_AN_AGENT)
    return walked.sum(axis=0).reshape(pull.shape) * routes.cell, tallies.sum(axis=0), float(straight.sum())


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
