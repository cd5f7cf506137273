"""Marks on a grid: laying them, reading them, and their fading (eqs 1 and 15).

Places are in cells from the grid's lower left corner, so the first cell's centre is 0.5 + 0.5i. A place beyond the
edge counts as the nearest one on the grid.
"""

import math
from typing import Any

from abm.arrays import Array
from abm.jit.floats import select
from abm.jit.pieces import indices
from abm.jit.unchecked import lean_kernel

_LEAST = 1e-30  # Fainter marks vanish, since subnormal numbers are slow.


@lean_kernel
def deposit(field: Array, place: complex, amount: float) -> None:
    """Add `amount` to the cell that holds `place`."""
    rows, columns = field.shape
    field[int(_within(place.imag, rows - 1.0)), int(_within(place.real, columns - 1.0))] += amount


@lean_kernel
def interpolate(field: Array, place: complex) -> Any:
    """The value of a real or complex field at `place`, linear between the four nearest centres."""
    rows, columns = field.shape
    x, y = _within(place.real - 0.5, columns - 1.0), _within(place.imag - 0.5, rows - 1.0)
    left, bottom = int(x), int(y)
    right, top = min(left + 1, columns - 1), min(bottom + 1, rows - 1)
    below = field[bottom, left] + (x - left) * (field[bottom, right] - field[bottom, left])
    above = field[top, left] + (x - left) * (field[top, right] - field[top, left])
    return below + (y - bottom) * (above - below)


@lean_kernel
def fade(marks: Array, kept: float) -> None:
    """Keep the share `kept` of all marks, in place. It is quicker than `weather`, for walkers who mark directly."""
    values = marks.reshape(marks.size)
    factor, least = values.dtype.type(kept), values.dtype.type(_LEAST)
    for i in indices(0, len(values)):
        values[i] = select(abs(values[i]) > least, values[i] * factor, values.dtype.type(0))


@lean_kernel
def weather(ground: Array, natural: Array, marking: Array, durability: float, most: float, time: float) -> None:
    """Advance dG/dt = (natural − G)/durability + marking · (1 − G/most) by `time`, exactly, in place.

    `marking` is what the walkers lay per unit of area and time. `most` is infinite for marks that never saturate. An
    infinite `time` gives the stationary ground of eq. 55.
    """
    if ground.shape != natural.shape or ground.shape != marking.shape:
        raise ValueError("ground, natural and marking must have one shape")
    fading = 1.0 / durability
    kept_untrodden = math.exp(-time * fading)
    for row in range(ground.shape[0]):
        for column in range(ground.shape[1]):
            goal, kept, laid = natural[row, column], kept_untrodden, marking[row, column]
            if laid != 0:
                rate = fading + laid / most
                goal, kept = (goal * fading + laid) / rate, math.exp(-time * rate)
            excess = (ground[row, column] - goal) * kept
            ground[row, column] = goal + excess if abs(excess) > _LEAST else goal


@lean_kernel
def _within(value: float, last: float) -> float:
    """`value` held between 0 and `last`. NaN gives 0, so no place can reach outside an array."""
    return min(value, last) if value > 0 else 0.0
