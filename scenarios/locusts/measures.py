"""What Bach (2018) measures on a band (section 2.4.1 and appendix A.2), on square cells."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from abm.arrays import Array

DENSE_CELL = 5  # Length and width span the cells with more locusts than this, which leaves out stragglers.
_SPAN = (0.01, 0.99)  # The quantiles of the spans, which are defined even for a band with no dense cell.
_STREAK_CELL = 0.3  # Metres: what a locust can see.
_STREAK_GAP = 3  # Cells.
_STRIDE = 2**20  # More than the cells along a side, so that a cell's two indices fit in one integer.


class Census(NamedTuple):
    """The occupied cells in sorted order, and the locusts in each."""

    keys: Array
    counts: Array
    cell: float

    @classmethod
    def of(cls, x: Array, y: Array, cell: float) -> "Census":
        keys = np.floor(y / np.float64(cell)).astype(np.int64) * _STRIDE + np.floor(x / np.float64(cell)).astype(int)
        keys.sort()
        edges = np.concatenate(([True], keys[1:] != keys[:-1], [True])).nonzero()[0][: len(keys) + 1]
        return cls(keys[edges[:-1]], edges[1:] - edges[:-1], cell)

    def beside(self, step: int) -> Array:
        """For each cell, the locusts in the cell whose key is so much greater."""
        wanted = self.keys + step
        places = self.keys[:-1].searchsorted(wanted)
        counts: Array = self.counts[places] * (self.keys[places] == wanted)
        return counts

    def centres(self) -> tuple[Array, Array]:
        rows, columns = np.divmod(self.keys, _STRIDE)
        return (columns + 0.5) * self.cell, (rows + 0.5) * self.cell

    def dense(self) -> "Census":
        chosen = self.counts > DENSE_CELL
        return Census(self.keys[chosen], self.counts[chosen], self.cell)

    def area(self) -> float:
        return len(self.keys) * self.cell**2

    def perimeter(self) -> float:
        """The length of all edges between an occupied cell and an empty one, those round holes included."""
        shared = sum(int(np.count_nonzero(self.beside(step))) for step in (1, _STRIDE))
        return (4 * len(self.keys) - 2 * shared) * self.cell


def mean_heading(band: Mapping[str, Array]) -> tuple[float, float]:
    """The band's direction in radians, and its polarisation: the length of the mean heading."""
    x, y = (_mean(band[name]) for name in ("heading_x", "heading_y"))
    return math.atan2(y, x), min(1.0, math.hypot(x, y))


def along_and_across(x: Array, y: Array, direction: float) -> tuple[Array, Array]:
    """Coordinates turned so that the first runs in `direction` (eq. 6)."""
    cosine, sine = np.cos(direction), np.sin(direction)
    return x * cosine + y * sine, y * cosine - x * sine


def shape(band: Mapping[str, Array], cell: float) -> dict[str, float]:
    """Lengths in metres, areas in m² and the heading in degrees. A size is NaN when no cell is dense."""
    direction, polarisation = mean_heading(band)
    census = Census.of(band["x"], band["y"], cell)
    dense = census.dense()
    along, across = along_and_across(band["x"], band["y"], direction)
    length, width = (
        float(axis.max() - axis.min()) + cell if len(axis) else math.nan
        for axis in along_and_across(*dense.centres(), direction)
    )
    return {
        "polarisation": polarisation,
        "length": length,
        "width": width,
        "elongation": length / width,
        "area": census.area(),
        "perimeter_area": census.perimeter() / census.area(),
        "dense_perimeter_area": dense.perimeter() / dense.area() if dense.area() else math.nan,
        "streakiness": streakiness(along, across),
        "span_along": _span(along),
        "span_across": _span(across),
        "centre_x": _mean(band["x"]),
        "centre_y": _mean(band["y"]),
        "heading": math.degrees(direction),
        "marching": _mean(band["activity"] > 0),
    }


def _span(values: Array) -> float:
    """Between the quantiles `_SPAN`. On a small band `np.quantile` takes longer than ten ticks."""
    ordered, ends = np.sort(values), []
    for share in _SPAN:
        below, part = divmod(share * (len(ordered) - 1), 1)
        pair = ordered[int(below) : int(below) + 2].tolist()
        ends.append(pair[0] + part * (pair[-1] - pair[0]))
    return float(ends[1] - ends[0])


def _mean(values: Array) -> float:
    return float(values.sum(dtype=np.float64)) / len(values)


def streakiness(along: Array, across: Array) -> float:
    """How much emptier the ground is 0.9 m to a locust's side than where it stands: 0 in a sheet, 1 in thin streams.

    It counts pairs, so chance alone gives 0 at any density, and stragglers weigh almost nothing.
    """
    census = Census.of(along - along.min(), across - across.min(), _STREAK_CELL)
    together, apart = (
        int(census.counts @ (census.counts - 1)),
        int(census.counts @ census.beside(_STREAK_GAP * _STRIDE)),
    )
    return 1 - apart / together if together else math.nan


def turning_rate(heading: float, earlier_heading: float, seconds: float) -> float:
    """Degrees a minute, positive to the left."""
    return ((heading - earlier_heading + 180) % 360 - 180) / seconds * 60 if seconds else math.nan


def density_profile(band: Mapping[str, Array], cell: float) -> tuple[Array, Array]:
    """Distance ahead of the centre of mass, and the locusts per m² of occupied ground in each strip across the band."""
    along, across = along_and_across(band["x"], band["y"], mean_heading(band)[0])
    census = Census.of(along - along.min(), across - across.min(), cell)
    strips = census.keys % _STRIDE
    locusts, cells = np.bincount(strips, census.counts), np.bincount(strips)
    return (np.arange(len(cells)) + 0.5) * cell + along.min() - along.mean(), locusts / np.maximum(cells, 1) / cell**2
