"""How long the stationary iteration goes on, and the mean that stands for trails which never come to rest."""

from collections.abc import MutableMapping
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from scenarios.footpaths import measures, wear
from scenarios.footpaths.parameters import FootpathParameters, Tally
from scenarios.footpaths.terrain import Terrain
from scenarios.footpaths.wear import Iteration

_WORK = 1.5e8  # Cells times entrances times the lifetimes that trails get to settle.
_SHORTEST = 48  # Lifetimes. Trails need two thirds of them to form.
_LONGEST_ALTERNATIVE = 160
_SUMS = "ground_sum", "traffic_sum", "tally_sum"


class Window(NamedTuple):
    """The iteration ends at the tick `end`, with the mean of the ticks after `start` if there are any."""

    start: int
    end: int


def window_of_run(terrain: Terrain, p: FootpathParameters) -> Window:
    """The trails' time counts from the last change of a parameter. A run that is too short to form them has no mean."""
    if p.settle_within == 0:
        return Window(p.total_ticks, p.total_ticks)
    allowed = p.settle_within or _affordable(terrain)
    since = max((tick for change in p.changes if (tick := p.ticks_in(change["time"])) < p.total_ticks), default=0)
    ticks = min(max(1, p.ticks_in(allowed)), p.total_ticks - since)
    formed = ticks >= p.ticks_in(min(allowed, _SHORTEST))
    return Window(since + ticks - ticks // 3 * formed, since + ticks)


def _window_of_alternative(terrain: Terrain, p: FootpathParameters) -> Window:
    if p.settle_within == 0:
        return Window(*2 * [p.ticks_in(min(_affordable(terrain) * 2 / 3, _LONGEST_ALTERNATIVE))])
    ticks = max(1, p.ticks_in(p.settle_within or min(_affordable(terrain), _LONGEST_ALTERNATIVE)))
    return Window(ticks - ticks // 3, ticks)


def _affordable(terrain: Terrain) -> float:
    return max(_WORK / terrain.routes.distance.size, _SHORTEST)


def empty_sums(ground: Array) -> dict[str, Array]:
    return dict(zip(_SUMS, (np.zeros_like(ground), np.zeros_like(ground), np.zeros(len(Tally))), strict=True))


def iterate(
    ground: Array, sums: MutableMapping[str, Array], tick: int, window: Window, terrain: Terrain, p: FootpathParameters
) -> Iteration:
    """Iteration number `tick`. If it is the last and has not settled, it and `ground` become the window's mean."""
    last = wear.iterate(ground, terrain, p)
    if not window.start < tick <= window.end:
        return last
    for name, value in zip(_SUMS, (ground, last.traffic, last.tally), strict=True):
        sums[name] = value + (sums[name] if tick > window.start + 1 else 0)
    if tick < window.end or last.change <= p.tolerance or not measures.arrived(last.tally) >= measures.ENOUGH_ARRIVE:
        return last
    count = window.end - window.start
    ground[:], traffic, tally = (sums[name] / count for name in _SUMS)
    return Iteration(traffic, tally, last.change, round(count * p.tick_length, 9))


def solve(terrain: Terrain, p: FootpathParameters) -> Iteration:
    """An alternative, from untrodden ground. Before the window, only an iteration that ends it is measured."""
    ground, window = wear.natural_ground(terrain, p), _window_of_alternative(terrain, p)
    for tick in range(1, window.start + 1):
        before = ground.copy()
        if _is_final(wear.iterate(ground, terrain, p, measured=False), p) or tick == window.end:
            return wear.iterate(before, terrain, p)
    sums = empty_sums(ground)
    for tick in range(window.start + 1, window.end + 1):
        if _is_final(last := iterate(ground, sums, tick, window, terrain, p), p):
            break
    return last


def _is_final(last: Iteration, p: FootpathParameters) -> bool:
    return last.change <= p.tolerance or measures.arrived(last.tally) < measures.HOPELESS
