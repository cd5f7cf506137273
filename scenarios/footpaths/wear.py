"""How traffic wears the ground, for simulated walkers (eqs 1 and 15) and for the stationary iteration (eq. 55).

The ground is held as the paper's scaled G' = σ·G, which has no unit.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.walkers import weather
from scenarios.footpaths.parameters import AREA_EACH, FootpathParameters, Tally
from scenarios.footpaths.routes import Gait
from scenarios.footpaths.stationary import flow
from scenarios.footpaths.terrain import Terrain


class Iteration(NamedTuple):
    traffic: Array
    """The metres that the average trip walks on each m²."""
    tally: Array
    change: float
    """The share of the wear that eq. 55 would move."""
    averaged_over: float = 0.0
    """The lifetimes of which `traffic` and `tally` are the mean."""


def head_count(terrain: Terrain, p: FootpathParameters) -> int:
    return p.count or max(1, round(terrain.area / AREA_EACH))


def gait_of(terrain: Terrain, p: FootpathParameters) -> Gait:
    limit = math.inf if p.backward_limit is None else p.backward_limit
    diffusion = p.noise * p.speed * p.sight
    return Gait(p.speed, diffusion, p.tick_length * p.durability, p.sight, terrain.entrance_radius, limit, p.chord)


def natural_ground(terrain: Terrain, p: FootpathParameters) -> Array:
    """G0. Paving is as comfortable as a trail can get."""
    return np.asarray(terrain.paved * (p.saturation or 0.0))


def pull_of(ground: Array, terrain: Terrain, p: FootpathParameters) -> Array:
    """Eqs 18 and 20, with the sight of the place where one stands."""
    scaled = ground / p.sight
    pull = terrain.sights[0][0].pull(scaled)
    for sight, cells in terrain.sights[1:]:
        np.copyto(pull, sight.pull(scaled), where=cells)
    return pull


def wear(ground: Array, density: Array, time: float, terrain: Terrain, p: FootpathParameters) -> None:
    """Let `density` people per m² walk for `time` seconds."""
    marking, most = p.sight * p.intensity * density, p.saturation or math.inf
    uneven = [
        (zone.patch, cells, ground[cells][None]) for zone in terrain.zones for cells in [zone.cells & ~terrain.paved]
    ]
    advance = _balance if time == math.inf else partial(weather, time=time)
    advance(ground, natural_ground(terrain, p), marking, p.durability, most)
    for patch, cells, part in uneven:
        own = marking[cells][None] * patch.intensity, p.durability * patch.durability, most * patch.saturation
        advance(part, np.zeros_like(part), *own)
        ground[cells] = part[0]


def _balance(ground: Array, natural: Array, marking: Array, durability: float, most: float) -> None:
    """Eq. 55: where `weather` leads in the end, with nothing to compile."""
    fading = 1 / durability
    ground[:] = np.where(marking == 0, natural, (natural * fading + marking) / (fading + marking / most))


def steady_flow(
    pull: Array, terrain: Terrain, p: FootpathParameters, *, measured: bool = True
) -> tuple[Array, Array, Array]:
    """The traffic and the tally of eq. 56 under a pull that stays as it is, and the people per m².

    Unless they are `measured`, the traffic and the length walked include the weaving.
    """
    gait, with_net = gait_of(terrain, p), measured and p.edition > 1
    walked, tally, straight = flow(
        terrain.routes, terrain.sweeps, gait, terrain.trips, pull, terrain.threads, with_net=with_net
    )
    traffic = walked / p.cell**2
    density = traffic * (head_count(terrain, p) / walked.sum())
    if with_net:
        traffic, tally[Tally.WALKED] = traffic * straight / tally[Tally.WALKED], straight
    return traffic, tally, density


def iterate(ground: Array, terrain: Terrain, p: FootpathParameters, *, measured: bool = True) -> Iteration:
    """Move `ground` part of the way to the one that its own flow would keep up."""
    traffic, tally, density = steady_flow(pull_of(ground, terrain, p), terrain, p, measured=measured)
    steady = np.zeros_like(ground)
    wear(steady, density, math.inf, terrain, p)
    worn = (steady - natural_ground(terrain, p)).sum()
    change = np.abs(steady - ground).sum() / worn if worn > 1e-9 * steady.sum() else 0.0
    ground += (1 - p.damping) * (steady - ground)
    return Iteration(traffic, tally, float(change))
