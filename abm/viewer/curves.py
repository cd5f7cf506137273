"""A run's series as curves of a few hundred points."""

import math
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.drawing import column
from abm.model import Model

_MOST_POINTS, _MOST_AT_FIRST = 400, 4


def names_of(model: Model[Any]) -> list[str]:
    return [name for name, value in model.series[-1].items() if name != "time" and not isinstance(value, str)]


def usual_names(model: Model[Any]) -> list[str]:
    names = names_of(model)
    return [name for name in model.curves or [model.order_parameter] if name in names] or names[:_MOST_AT_FIRST]


def points_of(model: Model[Any], names: list[str]) -> dict[str, Array]:
    """Rows of (time, value). The stride doubles as the series grows, so points that are shown do not jump about."""
    stride = 2 ** max(0, math.ceil(math.log2(len(model.series) / _MOST_POINTS)))
    rows = [*model.series[:-1:stride], model.series[-1]]
    times = column(rows, "time")
    return {name: np.column_stack([times, column(rows, name)]) for name in names}
