"""The compiled walkers of Helbing et al. (1997), section IV. `agents.py` states the same rules plainly.

Inside a kernel, places are in cells from the grid's corner. The grid's outermost cells are never walkable.
"""

import math
from typing import NamedTuple

from abm import stream, uniform
from abm.arrays import Array
from abm.jit.unchecked import lean_kernel
from abm.walkers import coarse_kick, deposit, interpolate, orient, overdamped
from scenarios.footpaths.parameters import EAST, NORTH, PATIENCE, Purpose, Tally


class People(NamedTuple):
    x: Array
    y: Array
    origin: Array
    destination: Array
    walked: Array
    wait: Array


class Routes(NamedTuple):
    """What people know of a site. `distance`, `wish` and `downhill` hold one field for each destination."""

    corner: complex
    cell: float
    walkable: Array
    doors: Array  # The row and column of each entrance.
    distance: Array  # Metres, and infinite where there is no way.
    wish: Array  # The unit vector of the shortest way.
    downhill: Array  # The neighbour to which the distance falls most steeply.
    trips_so_far: Array  # The running sum of each pair's share of the trips, origin by origin.


class Gait(NamedTuple):
    speed: float
    diffusion: float
    dt: float
    sight: float
    entrance_radius: float
    backward_limit: float
    chord: float


@lean_kernel
def walk(
    people: People, routes: Routes, gait: Gait, pull: Array, footprints: Array, tally: Array, course: Array, seed: int,
    ticks: Array,
) -> None:  # fmt: skip
    """Move everyone from tick `ticks[0]` to `ticks[1]`, counting their footprints and the trips that end."""
    stride, per_metre = gait.speed * gait.dt, 1 / routes.cell
    speed, diffusion = gait.speed * per_metre, gait.diffusion * per_metre**2
    for tick in range(ticks[0], ticks[1]):
        kicks = stream(seed, tick, Purpose.KICK.value)
        for i in range(len(people.x)):
            if people.wait[i] > 0:
                people.wait[i] -= 1
                continue
            goal = people.destination[i]
            place = complex(
                (people.x[i] - routes.corner.real) * per_metre, (people.y[i] - routes.corner.imag) * per_metre
            )
            row, column = _cell_of(routes.walkable, place)
            deposit(footprints, place, 1.0)
            way = heading(routes.wish[goal, row, column], interpolate(pull, place), gait.backward_limit)
            ahead = overdamped(place, _scaled(way, speed), diffusion, gait.dt, coarse_kick(kicks, i))
            if not _is_clear(routes.walkable, row, column, ahead):
                turn = routes.downhill[goal, row, column]
                centre = complex(column + EAST[turn] + 0.5, row + NORTH[turn] + 0.5)
                ahead = place + _scaled(orient(centre - place, 0j), speed * gait.dt)
            if people.walked[i] == 0:
                course[i, 0], course[i, 1], course[i, 2] = people.x[i], people.y[i], 0
            people.walked[i] += stride
            x, y = routes.corner.real + ahead.real * routes.cell, routes.corner.imag + ahead.imag * routes.cell
            apart = (x - course[i, 0]) ** 2 + (y - course[i, 1]) ** 2
            if apart >= gait.chord**2 > 0:
                course[i, 0], course[i, 1], course[i, 2], apart = x, y, course[i, 2] + math.sqrt(apart), 0.0
            row, column = _cell_of(routes.walkable, ahead)
            door = people.origin[i]
            left, shortest = (
                routes.distance[goal, row, column],
                routes.distance[goal, routes.doors[door, 0], routes.doors[door, 1]],
            )
            arrived = left <= gait.entrance_radius
            if arrived or people.walked[i] > PATIENCE * (shortest + 2 * gait.sight):
                tally[Tally.ENDED.value] += 1
                if arrived:
                    tally[Tally.ARRIVED.value] += 1
                    tally[Tally.WALKED.value] += (
                        course[i, 2] + math.sqrt(apart) if gait.chord else people.walked[i]
                    ) + left
                    tally[Tally.SHORTEST.value] += shortest
                set_out(people, routes, i, uniform(stream(seed, tick, Purpose.TRIP.value), i))
            else:
                people.x[i], people.y[i] = x, y


@lean_kernel
def heading(wish: complex, pull: complex, backward_limit: float) -> complex:
    """Eq. 19, less whatever of the pull against the wish exceeds the limit."""
    excess = max(0.0, -(pull.real * wish.real + pull.imag * wish.imag) - backward_limit)
    return orient(complex(wish.real, wish.imag), pull + _scaled(wish, excess))


@lean_kernel
def set_out(people: People, routes: Routes, i: int, luck: float) -> None:
    """Put someone at the start of the trip that the uniform number `luck` picks."""
    low, high = 0, len(routes.trips_so_far) - 1
    while low < high:
        middle = (low + high) // 2
        if routes.trips_so_far[middle] <= luck:
            low = middle + 1
        else:
            high = middle
    door, people.destination[i] = divmod(low, len(routes.doors))
    people.origin[i], people.walked[i] = door, 0
    people.x[i] = routes.corner.real + (routes.doors[door, 1] + 0.5) * routes.cell
    people.y[i] = routes.corner.imag + (routes.doors[door, 0] + 0.5) * routes.cell


@lean_kernel
def set_all_out(people: People, routes: Routes, draws: int) -> None:
    for i in range(len(people.x)):
        set_out(people, routes, i, uniform(draws, i))


@lean_kernel
def _cell_of(walkable: Array, place: complex) -> tuple[int, int]:
    """A user may have put an agent anywhere, so the cell is held inside the grid."""
    rows, columns = walkable.shape
    return min(max(int(place.imag), 1), rows - 2), min(max(int(place.real), 1), columns - 2)


@lean_kernel
def _is_clear(walkable: Array, row: int, column: int, ahead: complex) -> bool:
    """Whether every cell of the rectangle between two places is walkable."""
    if not (0 <= ahead.imag < walkable.shape[0] and 0 <= ahead.real < walkable.shape[1]):
        return False
    last_row, last_column = int(ahead.imag), int(ahead.real)
    if abs(last_row - row) <= 1 and abs(last_column - column) <= 1:
        return bool(walkable[last_row, last_column] & walkable[row, last_column] & walkable[last_row, column])
    for other_row in range(min(row, last_row), max(row, last_row) + 1):
        for other_column in range(min(column, last_column), max(column, last_column) + 1):
            if not walkable[other_row, other_column]:
                return False
    return True


@lean_kernel
def _scaled(vector: complex, factor: float) -> complex:
    return complex(vector.real * factor, vector.imag * factor)
