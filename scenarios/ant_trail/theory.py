"""What theory predicts for the one-way trail: the exact exclusion process, and the zero-range approximation."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from abm import InputError, brief, match_name
from abm.arrays import Array
from scenarios.ant_trail.parameters import AntTrailParameters

MOST_CELLS = 5000
_SURE = 1e-12  # Chances are kept this far from 0 and 1, where the gap weights have poles.
_SMALLEST_TRUSTED = 1e-250  # Underflow in a sum of probabilities cannot have touched a total above this.


def exclusion_flow(density: float, hop: float) -> float:
    """The exact flow on a long ring where every ant with a free cell ahead hops with one chance, in parallel."""
    _require_shares(density=density, hop=hop)
    return (1 - math.sqrt(max(0.0, 1 - 4 * hop * density * (1 - density)))) / 2


def open_exclusion_flow(entry: float, exit: float, hop: float) -> float:
    """The same for a long trail with open ends. The slower end sets the flow, until the trail itself does."""
    _require_shares(entry=entry, exit=exit, hop=hop)
    end = min(entry, exit)
    return end * (hop - end) / (hop - end * end) if end < 1 - math.sqrt(1 - hop) else exclusion_flow(0.5, hop)


def zero_range_speeds(
    count: int,
    cells: int,
    *,
    evaporation: float = 0.005,
    hop_marked: float = 0.75,
    hop_bare: float = 0.25,
    average: Literal["rates", "times"] = "times",
) -> tuple[float, ...]:
    """Every stable mean speed that the zero-range theory allows on a ring, slowest first.

    The mark ahead of an ant with gap x has lasted with chance g = (1 - f)^(x / v). The paper's form averages the two
    hop `rates` by g; the other averages the waiting `times`. A speed v is a solution if the gaps that follow from it
    give the same v. Between two stable solutions lies an unstable one, which is left out.
    """
    values = {"evaporation": evaporation, "hop_marked": hop_marked, "hop_bare": hop_bare}
    p = AntTrailParameters.of(values, {"count": count, "cells": cells, "duration": 0})
    by_rates = match_name("average", average, ["rates", "times"]) == "rates"
    if p.cells > MOST_CELLS or p.count == 0:
        raise InputError(f"the zero-range theory takes at least one ant and at most {MOST_CELLS:,} cells.")
    if p.count == p.cells:
        return (0.0,)
    gaps = np.arange(1, p.cells - p.count + 1)
    marked, bare = np.clip([p.hop_marked, p.hop_bare], _SURE, 1 - _SURE)

    def excess(speed: float) -> float:
        lasted = (1 - p.evaporation) ** (gaps / speed)
        hop = _mean_hop(lasted, marked, bare, by_rates)
        return float(hop @ gap_distribution(hop, p.count)[1:]) - speed

    # No ant is faster than the higher chance, and one at least has room to hop with the lower.
    return _downward_roots(excess, min(marked, bare) / p.count / 2, max(marked, bare) * 1.001)


def mean_field_speed(
    density: float,
    evaporation: float,
    *,
    hop_marked: float = 0.75,
    hop_bare: float = 0.25,
    average: Literal["rates", "times"] = "times",
) -> float:
    """The highest stable speed of ants that are spread evenly, and so are an exclusion process with one chance to hop.

    That chance is the zero-range theory's, for the mean gap. That gap over the speed is how long a cell stays empty.
    """
    _require_shares(density=density, evaporation=evaporation, hop_marked=hop_marked, hop_bare=hop_bare)
    by_rates = match_name("average", average, ["rates", "times"]) == "rates"

    def excess(hop: float) -> float:
        speed = exclusion_flow(density, hop) / density
        gap = (1 - density) / density
        return float(_mean_hop((1 - evaporation) ** (gap / speed), hop_marked, hop_bare, by_rates)) - hop

    hops = _downward_roots(excess, min(hop_marked, hop_bare) * 0.999, min(1, max(hop_marked, hop_bare) * 1.001))
    return exclusion_flow(density, hops[-1]) / density


def _mean_hop(lasted: Any, marked: float, bare: float, by_rates: bool) -> Any:
    """`lasted` is the chance that the cell ahead is still marked."""
    return bare + (marked - bare) * lasted if by_rates else 1 / (lasted / marked + (1 - lasted) / bare)


def gap_distribution(hop: Array, count: int) -> Array:
    """The steady chance of each gap from 0 to H, for `count` ants that share H holes and hop with `hop[gap - 1]`."""
    log_weight = np.concatenate([[0], np.cumsum(np.log1p(-hop) - np.log(hop)) - np.log1p(-hop)])
    if count == 1:
        return np.append(np.zeros(len(hop)), 1.0)
    log_weight = _tilted(log_weight, len(hop) / count)
    weight = np.exp(log_weight)
    joint = weight * _power(weight, count - 1, lambda a, b: np.convolve(a, b)[: len(a)])[::-1]
    if joint.sum() < _SMALLEST_TRUSTED:  # Rare, and a hundred times slower.
        log_joint = log_weight + _power(log_weight, count - 1, _convolve_logs)[::-1]
        joint = np.exp(log_joint - log_joint.max())
    return np.asarray(joint / joint.sum())


def _tilted(log_weight: Array, mean: float) -> Array:
    """Log probabilities in proportion to weight(x) · z^x, with about this mean.

    The gaps add up to a fixed number, so z cancels from their distribution. This z keeps the sums in a float's range.
    """
    from scipy.optimize import brentq

    gaps = np.arange(len(log_weight))

    def tilt(log_z: float) -> Array:
        values: Array = log_weight + log_z * gaps
        values -= values.max()
        return values - math.log(np.exp(values).sum())

    return tilt(brentq(lambda log_z: np.exp(tilt(log_z)) @ gaps - mean, -80, 80, xtol=0.1 / len(gaps)))


def _power(series: Array, times: int, multiply: Callable[[Array, Array], Array]) -> Array:
    result = series
    for digit in f"{times:b}"[1:]:
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, series)
    return result


def _convolve_logs(a: Array, b: Array) -> Array:
    return np.array([np.logaddexp.reduce(a[: total + 1] + b[total::-1]) for total in range(len(a))])


def _downward_roots(function: Callable[[float], float], low: float, high: float) -> tuple[float, ...]:
    from scipy.optimize import brentq

    values = {speed: function(speed) for speed in np.linspace(low, high, 40)}
    brackets = [(left, right) for left, right in pairwise(values) if values[left] > 0 >= values[right]]
    return tuple(float(brentq(function, *bracket, xtol=1e-12)) for bracket in brackets)


def _require_shares(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name} must be a number (0 to 1), not {brief(value)}.")
