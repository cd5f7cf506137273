"""Agents in the colours of a column. Each class keeps a shape of its own."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex

from abm.arrays import Array
from abm.drawing.scene import COLOURS, Dots, Layer, Raster

_SHADES = 32
_MOST_CATEGORIES = 12  # Of whole numbers, beyond which they get a scale.
_MARKERS = ("o", "^", "s", "D", "v", "*")
_PALETTE = (*COLOURS, "#000000", "#8C510A", "#5E3C99", "#B8DE29", "#E7298A", "#01665E")
_GREY = "0.6"


class Group(NamedTuple):
    """The agents of one class. `values` is None where the class is not coloured."""

    title: str
    x: Array
    y: Array
    values: Array | None
    names: dict[int, str]
    """Of the values of an enumeration or a truth."""
    is_angle: bool = False


def coloured(groups: Sequence[Group], column: str, size: float) -> list[Layer]:
    numbers = [group for group in groups if group.values is not None and not group.names]
    known = np.concatenate([np.empty(0, int), *(np.asarray(group.values) for group in numbers)])
    distinct = _categories(known)
    known, is_angle = known[np.isfinite(known)], any(group.is_angle for group in numbers)
    low, high = (-180, 180) if is_angle else (float(known.min()), float(known.max())) if len(known) else (0, 1)
    shades, legend = ("twilight", f"{column} (degrees)") if is_angle else ("viridis", column)
    scale = Raster(np.empty((0, 0)), (0, 1, 0, 1), low, high if high > low else low + 1, shades, label=legend)
    layers, colours = list[Layer](), dict[str, str]()
    for group, marker in zip(groups, cycle(_MARKERS)):
        title = group.title * (len(groups) > 1)
        if group.values is None:
            layers.append(Dots(group.x, group.y, _GREY, size, marker=marker, label=title))
        elif names := group.names or distinct:
            for value, name in names.items():
                colour, rows = colours.setdefault(name, _colour(len(colours))), group.values == value
                label = f"{title} {column} {name}".strip()
                layers.append(Dots(group.x[rows], group.y[rows], colour, size, marker=marker, label=label))
        else:
            layers += _shaded(group, group.values, scale, size, marker)
            layers.append(Dots(group.x[:0], group.y[:0], "0.25", size, marker=marker, label=title))
    return [*layers, scale] if numbers and not distinct else layers


def _categories(values: Array) -> dict[int, str]:
    """Whole numbers, if they are few. A short range is taken whole, so that colours hold as values come and go."""
    if values.dtype.kind == "f" or not len(values):
        return {}
    low, high = int(values.min()), int(values.max())
    distinct = range(low, high + 1) if high - low < _MOST_CATEGORIES else np.unique(values).tolist()
    return {value: str(value) for value in distinct} if len(distinct) <= _MOST_CATEGORIES else {}


def _colour(number: int) -> str:
    """Past the palette, hues go round by the golden angle, so that none comes twice."""
    return _PALETTE[number] if number < len(_PALETTE) else to_hex(matplotlib.colormaps["hsv"](number * 0.381966 % 1))


def _shaded(group: Group, values: Array, scale: Raster, size: float, marker: str) -> Iterator[Layer]:
    with np.errstate(invalid="ignore"):
        shades = np.minimum((values - scale.low) / (scale.high - scale.low) * _SHADES // 1, _SHADES - 1)
    for shade in range(_SHADES):
        rows, colour = shades == shade, to_hex(matplotlib.colormaps[scale.colours]((shade + 0.5) / _SHADES))
        yield Dots(group.x[rows], group.y[rows], colour, size, marker=marker)
    yield Dots(group.x[np.isnan(shades)], group.y[np.isnan(shades)], _GREY, size, marker=marker)
