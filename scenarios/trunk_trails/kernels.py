"""The compiled ants of Helbing et al. (1997), section III. `agents.py` states the same rules plainly.

Ants move one after another in the order of their ids. No rule reads a position or the way to the nest.
"""

import math
from typing import NamedTuple

import numpy as np

from abm import stream
from abm.arrays import Array
from abm.jit import indices, select
from abm.jit.unchecked import inlined, lean_kernel
from abm.walkers import coarse_kick, fade, orient, overdamped
from scenarios.trunk_trails.parameters import Count, Purpose

FORGET_EVERY = 50  # Ticks between two fadings of the traffic, which no ant senses.

_X, _Y = np.cos(np.arange(6) * math.pi / 3), np.sin(np.arange(6) * math.pi / 3)
_LEFT, _RIGHT, _BACK = (np.roll(np.arange(6, dtype=np.uint8), -turn) for turn in (1, -1, 3))
_ROOT_3 = math.sqrt(3)


class Ants(NamedTuple):
    site: Array
    heading: Array
    laden: Array
    age: Array  # Ticks since it left the nest or the food.
    supply: Array  # exp(−β · age).


class World(NamedTuple):
    neighbours: Array
    nest: int
    scents: Array  # The nest scent (chemical 0) and the food scent (chemical 1), by site.
    food: Array
    traffic: Array  # Recent loads carried from each site in each direction.
    counts: Array


class Habits(NamedTuple):
    """Each pair is for searchers and their nest scent, then for carriers and their food scent."""

    mark: tuple[float, float]
    supply_kept: tuple[float, float]
    scent_kept: tuple[float, float]
    traffic_kept: float
    sensitivity: float
    noise: float
    noise_growth: float
    most_noise: float
    recruits: int
    whole_gradient: bool


@lean_kernel
def forage(ants: Ants, world: World, habits: Habits, seed: int, first_tick: int, last_tick: int) -> None:
    for tick in range(first_tick, last_tick):
        fade(world.scents[0], habits.scent_kept[0])
        fade(world.scents[1], habits.scent_kept[1])
        if tick % FORGET_EVERY == 0:
            fade(world.traffic, habits.traffic_kept)
        kicks = stream(seed, tick, Purpose.KICK.value)
        for i in indices(0, world.counts[Count.OUT.value]):
            _move(ants, world, habits, i, coarse_kick(kicks, i))


@inlined
def _move(ants: Ants, world: World, habits: Habits, i: int, kick: complex) -> None:
    site, heading, laden = ants.site[i], ants.heading[i], np.uint8(ants.laden[i])
    followed = np.uint8(laden ^ np.uint8(1))
    if habits.whole_gradient:
        x, y = _gradient(world.scents[followed], world.neighbours, site, heading)
    else:
        x, y = _sector(world.scents[followed], world.neighbours, site, heading)
    way = orient(complex(_X[heading], _Y[heading]), complex(habits.sensitivity * x, habits.sensitivity * y))  # Eq. 13.
    grown = max(habits.noise, min(habits.noise + habits.noise_growth * ants.age[i], habits.most_noise))  # Eq. 14.
    amplitude = select(laden != 0, habits.noise, grown)
    heading = _nearest_direction(overdamped(0j, way, amplitude * amplitude / 2, 1.0, kick))

    world.scents[laden, site] += select(laden != 0, habits.mark[1], habits.mark[0]) * ants.supply[i]  # Eq. 8.
    world.traffic[site, heading] += laden
    supply = ants.supply[i] * select(laden != 0, habits.supply_kept[1], habits.supply_kept[0])
    site = world.neighbours[site, heading]
    ants.site[i], ants.heading[i], ants.supply[i] = site, heading, select(supply > 1e-30, supply, 0.0)
    ants.age[i] += 1

    finds_food = (world.food[site] > 0) & (laden == 0)
    if finds_food | (site == world.nest):
        ants.laden[i], ants.age[i], ants.supply[i] = finds_food, 0, 1.0
        if finds_food:
            world.food[site] -= 1
            ants.heading[i] = _BACK[heading]
        elif laden:
            ants.heading[i] = _BACK[heading]
            world.counts[Count.DELIVERED.value] += 1
            world.counts[Count.OUT.value] = min(len(ants.site), world.counts[Count.OUT.value] + habits.recruits)


@inlined
def _sector(scent: Array, neighbours: Array, site: int, heading: int) -> tuple[float, float]:
    """Towards each of the three sites between the antennae, as strongly as it smells."""
    left, right = _LEFT[heading], _RIGHT[heading]
    a, b, c = scent[neighbours[site, right]], scent[neighbours[site, heading]], scent[neighbours[site, left]]
    return a * _X[right] + b * _X[heading] + c * _X[left], a * _Y[right] + b * _Y[heading] + c * _Y[left]


@lean_kernel
def _gradient(scent: Array, neighbours: Array, site: int, heading: int) -> tuple[float, float]:
    """Eqs 10 and 12: how the scent between the antennae would change if the ant stood on a neighbouring site."""
    x = y = 0.0
    for direction in range(6):
        there = neighbours[site, direction]
        for antenna in (_RIGHT[heading], np.uint8(heading), _LEFT[heading]):
            x += scent[neighbours[there, antenna]] * _X[direction]
            y += scent[neighbours[there, antenna]] * _Y[direction]
    return x / 3, y / 3


@lean_kernel
def _nearest_direction(step: complex) -> np.uint8:
    east = step.real > 0
    slanted = select(step.imag > 0, select(east, 1, 2), select(east, 5, 4))
    return np.uint8(select(_ROOT_3 * abs(step.imag) <= abs(step.real), select(east, 0, 3), slanted))
