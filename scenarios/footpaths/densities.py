"""The flow of eqs 49 and 50 in time: a density for each destination, carried by the stationary method's steps.

A step takes the time that its length needs, so in one tick only a share of a cell's people takes it. Whoever arrives
starts a new trip, as simulated walkers do. The densities lie in one array, by destination and cell, and two more places
hold those who have just arrived and those who have yet to start.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit import Single, indices
from abm.jit.unchecked import lean_kernel
from scenarios.footpaths.parameters import EAST, NORTH, STRIDE
from scenarios.footpaths.routes import Gait
from scenarios.footpaths.stationary import choose_steps
from scenarios.footpaths.terrain import Terrain

BYTES_EACH = 175  # For each destination and cell, while the steps are worked out.
_ARRIVED, _WAITING = -2, -1
_NEGLIGIBLE = 1e-9  # People in a cell. Fewer wait there until more have come.


class Steps(NamedTuple):
    """For each destination and cell: the three places that people step to, and the share that does so in a tick."""

    gait: Gait
    pull: Array
    places: Array
    shares: Array
    starts: Array  # The place at which each kind of trip begins.
    trips: Array  # Its share of all trips.


def nobody_out(terrain: Terrain, count: int) -> Array:
    return np.append(np.zeros(terrain.routes.distance.size + 1), count)


def carry(people: Array, terrain: Terrain, steps: Steps, starting: float, footprints: Array, density: Array) -> None:
    """Move `people` on by a tick, in which `starting` of them begin their first trip.

    `footprints` adds up where they stood, and `density` becomes the people per m², whatever their destination.
    """
    _carry(people, people.copy(), steps.places, steps.shares, steps.starts, steps.trips, starting, footprints)
    density[:] = people[:_ARRIVED].reshape(terrain.routes.distance.shape).sum(axis=0) / terrain.grid.cell**2


def steps_under(terrain: Terrain, gait: Gait, pull: Array, known: Steps | None) -> Steps:
    """They are as costly as many ticks, so the `known` ones are kept while they hold."""
    if known and known.gait == gait and known.pull.tobytes() == pull.tobytes():
        return known
    routes, size = terrain.routes, pull.size
    steps = np.zeros((len(routes.doors), size, 4), Single)
    limit, spread = Single(gait.backward_limit), Single(gait.diffusion / gait.speed / routes.cell)
    for wish, own in zip(routes.wish, steps, strict=True):
        choose_steps(wish.ravel().view(Single), pull.ravel().view(Single), limit, spread, own.ravel())
    nearest, right, left, stride = np.nan_to_num(np.moveaxis(steps, 2, 0))
    turns = (nearest.astype(np.int8)[..., None] + np.array([-1, 0, 1], np.int8)) & 7
    is_open = terrain.sweeps.exits[:, None] >> turns.astype(np.uint8) & 1
    turns = np.where(is_open, turns, routes.downhill.reshape(-1, size, 1))
    offsets = (np.array(NORTH) * pull.shape[1] + EAST).astype(np.int32)
    places = np.arange(routes.distance.size, dtype=np.int32).reshape(-1, size, 1) + offsets[turns]
    places[routes.distance.ravel().take(places, mode="clip") <= gait.entrance_radius] = routes.distance.size
    shares = np.stack([right, np.maximum(0, 1 - right - left), left], axis=-1)
    shares = shares * (STRIDE / np.maximum(stride, STRIDE))[..., None]
    origins, goals = np.nonzero(terrain.trips)
    starts = np.ravel_multi_index((goals, *routes.doors[origins].T), routes.distance.shape)
    return Steps(gait, pull.copy(), places.reshape(-1, 3), shares.reshape(-1, 3), starts, terrain.trips[origins, goals])


@lean_kernel
def _carry(
    people: Array, before: Array, places: Array, shares: Array, starts: Array, trips: Array, starting: float,
    footprints: Array,
) -> None:  # fmt: skip
    rows, columns = footprints.shape
    for line in range(len(places) // columns):
        row = np.uint64(line % rows)
        for column in indices(0, columns):
            own = np.uint64(line * columns) + column
            here = before[own]
            if here > _NEGLIGIBLE:
                footprints[row, column] += here
                for side in range(3):
                    people[np.uint32(places[own, side])] += here * shares[own, side]
                people[own] -= here * (np.float64(shares[own, 0]) + shares[own, 1] + shares[own, 2])
    new = min(starting, people[_WAITING])
    for trip in range(len(starts)):
        people[starts[trip]] += (people[_ARRIVED] + new) * trips[trip]
    people[_ARRIVED], people[_WAITING] = 0, people[_WAITING] - new
