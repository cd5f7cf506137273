"""The shortest way from each cell, as read from a destination's walking distance."""

import math

import numpy as np

from abm.arrays import Array
from scenarios.footpaths.parameters import EAST, NORTH


def ways_down(distance: Array) -> tuple[Array, Array]:
    """The `wish` and `downhill` of `Routes` for one destination. Both are 0 where there is no way."""
    rows, columns = distance.shape

    def beside(north: int, east: int) -> Array:
        return distance[1 + north : rows - 1 + north, 1 + east : columns - 1 + east]

    wish, downhill = np.zeros(distance.shape, np.complex64), np.zeros(distance.shape, np.int8)
    here = beside(0, 0)
    reached, steepest = here < math.inf, np.zeros(here.shape)
    with np.errstate(invalid="ignore"):
        x, y = _fall(beside(0, -1), here, beside(0, 1)), _fall(beside(-1, 0), here, beside(1, 0))
        length = np.sqrt(x * x + y * y)
        for part, along in ((wish.real, x), (wish.imag, y)):
            np.copyto(part[1:-1, 1:-1], along / length, where=reached & (length > 0))
        for turn, (east, north) in enumerate(zip(EAST, NORTH, strict=True)):
            fall = (here - beside(north, east)).astype(float) / math.hypot(east, north)
            steeper = reached & (fall > steepest) & (np.maximum(beside(north, 0), beside(0, east)) < math.inf)
            np.copyto(steepest, fall, where=steeper)
            downhill[1:-1, 1:-1][steeper] = turn
    return wish, downhill


def _fall(before: Array, here: Array, after: Array) -> Array:
    """Minus the slope along an axis. It is one-sided at a wall, and on the ridge where two ways are equally long."""
    higher = np.maximum(before, after)
    one_sided = np.where(after < before, np.maximum(0, here - after), np.minimum(0, before - here))
    return np.asarray(np.where((higher < math.inf) & (here <= higher), (before - after) / 2, one_sided), float)
