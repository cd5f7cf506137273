"""Where a parameter's slider stops. Declared ranges are often far wider than anyone would drag through."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.ticker import MaxNLocator

from abm.parameters.declarations import Declaration

_REACH = 4  # A slider runs to this many times the largest value in use.
_WIDE = 30  # Values in use that differ by more than this factor get a logarithmic slider.


def slider_stops(item: Declaration, in_use: Iterable[object]) -> list[float]:
    """Round values within the declared range, and all those `in_use`. Empty where a slider makes no sense."""
    known = [value for value in in_use if isinstance(value, int | float)]
    if item.kind not in (int, float) or not known:
        return []
    floor = next((limit for limit in (item.low, item.above) if limit is not None), -math.inf)
    ceiling = math.inf if item.high is None else item.high
    sizes = [abs(value) for value in known if value] or [1]
    low, high = max(floor, -_REACH * max(sizes)), min(ceiling, _REACH * max(sizes))
    if ceiling - floor <= 1 and min(sizes) >= 0.05:
        low, high = floor, ceiling
    stops: Iterable[float]
    if low >= 0 and max(sizes) > _WIDE * min(sizes):
        powers = range(math.floor(math.log10(min(sizes))) - 1, math.ceil(math.log10(high)) + 1)
        stops = [low, *(step * 10.0**power for power in powers for step in (1, 1.5, 2, 3, 5, 7))]
    else:
        stops = [low, *np.asarray(MaxNLocator(50, steps=[1, 2, 5, 10]).tick_values(low, high))]
    rounded = {item.kind(float(f"{stop:.6g}")) for stop in stops}
    return sorted({stop for stop in rounded if low <= stop <= high and stop != item.above} | set(known))
