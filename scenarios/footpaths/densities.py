"""The flow of eqs 49 and 50 in time: a density for each destination, carried by the stationary method's steps.

A step takes the time that its length needs, so in one tick only a share of a cell's people takes it. Whoever arrives
starts a new trip, as simulated walkers do. The densities lie in one array, by destination and then as a property layer
does. Two more places hold those who have just arrived and those who have yet to start.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit import Single, indices
from abm.jit.unchecked import kernel
from scenarios.footpaths.parameters import EAST, NORTH, STRIDE, FootpathParameters
from scenarios.footpaths.stationary import choose_steps
from scenarios.footpaths.terrain import Terrain
from scenarios.footpaths.wear import gait_of, head_count

BYTES_EACH = 175  # For each destination and cell, while the steps are worked out.
_ARRIVED, _WAITING = -2, -1
_NEGLIGIBLE = 1e-9  # People in a cell. Fewer wait there until more have come.


class Steps(NamedTuple):
    """For each destination and cell: the three places that people step to, and the share that does so in a tick."""

    parameters: FootpathParameters
    pull: bytes
    places: Array
    shares: Array
    starts: Array  # The place at which each kind of trip begins.
    trips: Array  # Its share of all trips.
    starting: float  # The people who begin their first trip in a tick.


def nobody_out(terrain: Terrain, count: int) -> Array:
    return np.append(np.zeros(terrain.routes.distance.size + 1), count)


def carry(people: Array, steps: Steps, footprints: Array, density: Array) -> None:
    """Move `people` on by a tick, and write to two layers.

    `footprints` adds up where they stood, and `density` becomes the people per m², whatever their destination.
    """
    layers, per_area = (footprints.ravel(), density.ravel()), 1 / steps.parameters.cell**2
    _carry(people, steps.places, steps.shares, steps.starts, steps.trips, steps.starting, *layers, per_area)


def steps_under(terrain: Terrain, p: FootpathParameters, pull: Array, known: Steps | None) -> Steps:
    """They are as costly as many ticks, so the `known` ones are kept while they hold."""
    if known and known.parameters is p and known.pull == pull.tobytes():
        return known
    routes, size, gait = terrain.routes, pull.size, gait_of(terrain, p)
    steps = np.zeros((len(routes.doors), size, 4), Single)
    limit, spread = Single(gait.backward_limit), Single(gait.diffusion / gait.speed / routes.cell)
    for wish, own in zip(routes.wish, steps, strict=True):
        choose_steps(wish.T.ravel().view(Single), pull.T.ravel().view(Single), limit, spread, own.ravel())
    nearest, right, left, stride = np.nan_to_num(np.moveaxis(steps, 2, 0))
    turns = (nearest.astype(np.int8)[..., None] + np.array([-1, 0, 1], np.int8)) & 7
    is_open = terrain.sweeps.exits.reshape(pull.shape).T.reshape(-1, 1) >> turns.astype(np.uint8) & 1
    turns = np.where(is_open, turns, routes.downhill.mT.reshape(-1, size, 1))
    offsets = (np.array(EAST) * len(pull) + NORTH).astype(np.int32)
    places = np.arange(routes.distance.size, dtype=np.int32).reshape(-1, size, 1) + offsets[turns]
    places[routes.distance.mT.ravel().take(places, mode="clip") <= gait.entrance_radius] = routes.distance.size
    shares = np.stack([right, np.maximum(0, 1 - right - left), left], axis=-1)
    shares = shares * (STRIDE / np.maximum(stride, STRIDE))[..., None]
    origins, goals = np.nonzero(terrain.trips)
    starts = np.ravel_multi_index((goals, *routes.doors[origins, ::-1].T), routes.distance.mT.shape)
    starting = head_count(terrain, p) * STRIDE * p.cell / terrain.longest_trip
    places, shares = places.reshape(-1, 3), shares.reshape(-1, 3)
    return Steps(p, pull.tobytes(), places, shares, starts, terrain.trips[origins, goals], starting)


@kernel
def _carry(
    people: Array, places: Array, shares: Array, starts: Array, trips: Array, starting: float,
    footprints: Array, density: Array, per_area: float,
) -> None:  # fmt: skip
    """People keep their destination until they arrive, so each density is dealt with whole while it is in the cache."""
    before = np.empty_like(density)
    density.fill(0)
    for first in range(0, len(places), len(density)):
        own = people[first : first + len(density)]
        for cell in indices(0, len(own)):
            before[cell] = own[cell]
        for cell in indices(0, len(own)):
            here, place = before[cell], np.uint64(first) + cell
            if here > _NEGLIGIBLE:
                footprints[cell] += here
                for side in range(3):
                    people[np.uint32(places[place, side])] += here * shares[place, side]
                people[place] -= here * (np.float64(shares[place, 0]) + shares[place, 1] + shares[place, 2])
        for cell in indices(0, len(own)):
            density[cell] += own[cell] * per_area
    new = min(starting, people[_WAITING])
    for trip in range(len(starts)):
        setting_out = (people[_ARRIVED] + new) * trips[trip]
        people[starts[trip]] += setting_out
        density[starts[trip] % len(density)] += setting_out * per_area
    people[_ARRIVED], people[_WAITING] = 0, people[_WAITING] - new
