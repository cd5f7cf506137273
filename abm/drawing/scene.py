"""A model's present look, as plain arrays. The picture, the video and the viewer all draw from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Array

__all__ = [
    "BLUE",
    "GREEN",
    "ORANGE",
    "PURPLE",
    "SKY",
    "VERMILION",
    "Caption",
    "Dots",
    "Extent",
    "Layer",
    "Lines",
    "Raster",
    "Scene",
    "Shapes",
    "crowd",
    "density_raster",
    "round_up",
]

_MOST_DOTS = 20_000

# Okabe and Ito's palette, which survives colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
PALE = "abm-pale"  # A colour map from green to cream, on which all of those show.

Extent = tuple[float, float, float, float]
"""Left, right, bottom, top."""


@dataclass(frozen=True)
class Raster:
    """A field, with row 0 at the bottom and NaN where it is see-through. A label gives it a colour bar."""

    values: Array
    extent: Extent
    low: float
    high: float
    colours: str = "viridis"
    log: bool = False
    label: str = ""


@dataclass(frozen=True)
class Dots:
    """Agents or places, `size` points wide. With a `heading` in radians, each is a short stroke from its tail.

    In a scene with `depth` they have a `z`, and a heading is a row of three numbers.
    """

    x: Array
    y: Array
    colour: str = BLUE
    size: float = 4
    heading: Array | None = None
    marker: str = "o"
    label: str = ""
    z: Array | None = None


@dataclass(frozen=True)
class Lines:
    """Paths, each an array of (x, y) or (x, y, z) rows, with one width in points for all or for each."""

    paths: Sequence[Array]
    colour: str = BLUE
    width: float | Sequence[float] = 1
    label: str = ""


@dataclass(frozen=True)
class Shapes:
    """Filled rings, each an array of (x, y) rows. A ring that winds against the one round it is a hole."""

    rings: Sequence[Array]
    colour: str = "0.3"
    label: str = ""


Layer = Raster | Dots | Lines | Shapes


class Caption(NamedTuple):
    """A short text beside a place, or if it is `ringed` right on it."""

    x: float
    y: float
    text: str
    ringed: bool = False


@dataclass(frozen=True)
class Scene:
    """Layers from back to front. Frames are cheapest while the extent, labels and colour ranges stay the same.

    With both labels empty the axes have no scales.
    """

    extent: Extent
    layers: Sequence[Layer]
    x_label: str = "x"
    y_label: str = "y"
    equal_scales: bool = True
    places: tuple[Array, ...] | None = None
    """Where the population is drawn, if not at its `x` and `y`, with NaN for those who are not. The viewer needs it."""
    depth: tuple[float, float] | None = None
    """The range of z, which makes it a scene in three dimensions that the viewer can turn."""
    aspect: float = 1
    """With equal scales, how much longer a unit of y is drawn than one of x, as on a map in degrees."""
    captions: Sequence[Caption] = ()
    """Of a flat scene. The viewer writes those that have room, the first ones first."""


def extent_of(x: Array, y: Array) -> Extent:
    """A box round the points, on round numbers so that it seldom changes as they move."""
    if not len(x):
        return 0, 1, 0, 1
    step = float(2 ** np.floor(np.log2(max(np.ptp(x), np.ptp(y)) or 1))) / 8
    (left, right), (bottom, top) = ((float(np.floor(v.min() / step)), float(np.floor(v.max() / step))) for v in (x, y))
    return left * step, (right + 1) * step, bottom * step, (top + 1) * step


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that a scale seldom changes."""
    if value <= 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


def crowd(x: Array, y: Array, extent: Extent, heading: Array | None = None) -> Layer:
    """Agents as dots while they are few, and as a density image once they are many."""
    if len(x) <= _MOST_DOTS:
        return Dots(x, y, size=float(np.clip(90 / np.sqrt(len(x) + 1), 1, 5)), heading=heading)
    width, height = extent[1] - extent[0], extent[3] - extent[2]
    density, covered = density_raster(x, y, extent, max(width, height) / 150)
    return Raster(density, covered, 0, 4 * len(x) / (width * height), "magma_r", label="agents per unit area")


def density_raster(x: Array, y: Array, extent: Extent, pixel: float) -> tuple[Array, Extent]:
    """Agents per unit area on square pixels that cover `extent`, with NaN where there are none, and their extent."""
    left, right, bottom, top = extent
    width, height = max(1, int(np.ceil((right - left) / pixel))), max(1, int(np.ceil((top - bottom) / pixel)))
    columns, rows = np.floor((x - left) / pixel).astype(int), np.floor((y - bottom) / pixel).astype(int)
    inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    counts = np.bincount((rows * width + columns)[inside], minlength=height * width).reshape(height, width)
    return np.where(counts > 0, counts / pixel**2, np.nan), (
        left,
        left + width * pixel,
        bottom,
        bottom + height * pixel,
    )
