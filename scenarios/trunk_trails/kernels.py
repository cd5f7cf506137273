"""The compiled ants of Helbing et al. (1997), section III. `agents.py` states the same rules plainly.

Ants move one after another in the order of their ids. No rule reads a position or the way to the nest.
"""

import math
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, stream
from abm.arrays import Array
from abm.jit import indices, select
from abm.jit.unchecked import inlined, lean_kernel
from abm.walkers import coarse_kick, fade, orient, overdamped
from scenarios.trunk_trails import lattice
from scenarios.trunk_trails.parameters import FORGET_EVERY, Count, Purpose

_X, _Y = np.cos(np.arange(6) * math.pi / 3), np.sin(np.arange(6) * math.pi / 3)
_LEFT, _RIGHT, _BACK = (np.roll(np.arange(6, dtype=np.uint8), -turn) for turn in (1, -1, 3))
_ROOT_3 = math.sqrt(3)


class Ants(NamedTuple):
    site: Array  # Here a site is a cell's index in the flat layers.
    heading: Array
    laden: Array
    age: Array  # Ticks since it left the nest or the food.
    supply: Array  # exp(−β · age).


class World(NamedTuple):
    neighbours: Array
    nest: int
    scents: tuple[Array, Array]  # The nest scent (chemical 0) and the food scent (chemical 1), by site.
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


def draws_of_work(ant: Any) -> Any:
    kick = coarse_kick(ant.model.draws(Purpose.KICK), ant.unique_id - 1)
    return (), (kick.real, kick.imag)


class Colony(Accelerator[Any]):
    rules_digest = "849130b1d5cc"
    draws: ClassVar = {"work": draws_of_work}

    def suits(self) -> bool:
        count = self.model.parameters.count
        if not super().suits() or len(heading := self.column("heading")) != count:
            return False
        return bool(0 <= self.model.counts[Count.OUT] <= count and 0 <= heading.min() <= heading.max() < 6)

    def run(self, ticks: int) -> None:
        model, grid, side = self.model, self.model.grid, self.model.parameters.side
        ants = Ants(self.column("cell").astype(np.uint32), *map(self.column, Ants._fields[1:]))
        scents = grid.nest_scent.data.reshape(-1), grid.food_scent.data.reshape(-1)
        nest = int(np.ravel_multi_index(model.nest.coordinate, grid.dimensions))
        ground = scents, grid.food.data.reshape(-1), model.traffic.reshape(-1, 6)
        world = World(_neighbours(side), nest, *ground, model.counts)
        forage(ants, world, self._habits(), model.seed, model.ticks, model.ticks + ticks)
        model.ticks += ticks
        self.place(ants.site)

    def _habits(self) -> Habits:
        model, p = self.model, self.model.parameters
        return Habits(
            mark=(p.nest_mark, p.food_mark),
            supply_kept=(model.nest_supply_kept, model.food_supply_kept),
            scent_kept=(model.nest_scent_kept, model.food_scent_kept),
            traffic_kept=model.traffic_kept,
            sensitivity=p.sensitivity,
            noise=p.noise,
            noise_growth=p.noise_growth,
            most_noise=p.most_noise,
            recruits=p.recruits,
            whole_gradient=p.pull == "gradient",
        )


@lru_cache(maxsize=2)
def _neighbours(side: int) -> Array:
    cells, table = lattice.cell_numbers(side), np.empty((side * side, 6), np.uint32)
    table[cells] = cells[lattice.neighbours(side)]
    return table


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
    site, heading, laden = ants.site[i], np.uint8(ants.heading[i]), np.uint8(ants.laden[i])
    followed = np.uint8(laden ^ np.uint8(1))
    if habits.whole_gradient:
        x, y = _gradient(world.scents[followed], world.neighbours, site, heading)
    else:
        x, y = _sector(world.scents[followed], world.neighbours, site, heading)
    way = orient(complex(_X[heading], _Y[heading]), complex(habits.sensitivity * x, habits.sensitivity * y))  # Eq. 13.
    grown = max(habits.noise, min(habits.noise + habits.noise_growth * ants.age[i], habits.most_noise))  # Eq. 14.
    amplitude = select(laden != 0, habits.noise, grown)
    heading = _nearest_direction(overdamped(0j, way, amplitude * amplitude / 2, 1.0, kick))

    world.scents[laden][site] += select(laden != 0, habits.mark[1], habits.mark[0]) * ants.supply[i]  # Eq. 8.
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
def _sector(scent: Array, neighbours: Array, site: int, heading: np.uint8) -> tuple[float, float]:
    """Towards each of the three sites between the antennae, as strongly as it smells."""
    left, right = _LEFT[heading], _RIGHT[heading]
    a, b, c = scent[neighbours[site, right]], scent[neighbours[site, heading]], scent[neighbours[site, left]]
    return a * _X[right] + b * _X[heading] + c * _X[left], a * _Y[right] + b * _Y[heading] + c * _Y[left]


@lean_kernel
def _gradient(scent: Array, neighbours: Array, site: int, heading: np.uint8) -> tuple[float, float]:
    """Eqs 10 and 12: how the scent between the antennae would change if the ant stood on a neighbouring site."""
    x = y = 0.0
    for direction in range(6):
        there = neighbours[site, direction]
        for antenna in (_RIGHT[heading], heading, _LEFT[heading]):
            x += scent[neighbours[there, antenna]] * _X[direction]
            y += scent[neighbours[there, antenna]] * _Y[direction]
    return x / 3, y / 3


@lean_kernel
def _nearest_direction(step: complex) -> np.uint8:
    east = step.real > 0
    slanted = select(step.imag > 0, select(east, 1, 2), select(east, 5, 4))
    return np.uint8(select(_ROOT_3 * abs(step.imag) <= abs(step.real), select(east, 0, 3), slanted))
