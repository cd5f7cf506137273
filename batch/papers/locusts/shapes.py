"""What makes a band a front or columns. Bach (2018) sorts the shapes by eye, and section 3.2 says by what.

A front is a strip of greatest density near the leading edge, behind which the density falls. Columns are a network of
dense streams. A front may be curved, so each lane along the band's heading is measured from its own leading edge.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from abm.arrays import Array
from scenarios.locusts.measures import along_and_across, mean_heading

CELL = 0.3  # Metres: what a locust can see.
DEFINITIONS = (
    "The band is cut into ten lanes along its heading. A lane leads if its greatest density lies in its first quarter "
    "and is at least twice the mean of its hind half. A band is a front if lanes with two thirds of the locusts lead, "
    "their strip of greatest density is wider than deep, and the streakiness is below 0.35. It is columns if the "
    "streakiness is above that and a cut across it meets over 1.5 dense streams."
)
_LANES, _DENSE = 10, 5  # The latter counts the locusts in a cell of a stream.
_STRIP = 0.9  # The strip is where a lane has at least this share of its greatest density.


class Shape(NamedTuple):
    leading: float  # The share of the locusts that are in lanes which lead.
    breadth: float  # The width of those lanes over the depth of their strip.
    streakiness: float
    streams: float

    @property
    def name(self) -> str:
        if self.streakiness > 0.35:
            return "columns" if self.streams > 1.5 else "neither"
        return "front" if self.leading >= 2 / 3 and self.breadth > 1 else "neither"

    def __str__(self) -> str:
        return (
            f"{self.name} ({self.leading:.0%} in leading lanes, breadth {self.breadth:.1f}, "
            f"streakiness {self.streakiness:.2f}, {self.streams:.1f} streams)"
        )


def census(band: Mapping[str, Array]) -> Array:
    """The locusts in each cell, with rows from the back to the tip."""
    along, across = along_and_across(band["x"], band["y"], mean_heading(band)[0])
    edges = [np.arange(axis.min(), axis.max() + 2 * CELL, CELL) for axis in (along, across)]
    return np.asarray(np.histogram2d(along, across, edges)[0], int)


def shape_of(cells: Array, streakiness: float) -> Shape:
    """The outermost twentieth on each side, and the hindmost twentieth, are stragglers and are left out."""
    right, left = _quantiles(cells.sum(axis=0), 0.05, 0.95)
    lanes = [lane for lane in np.array_split(cells[:, right : left + 1], _LANES, axis=1) if lane.any()]
    depths = np.array([_depth_of_strip(lane.sum(axis=1)) for lane in lanes])
    locusts, widths = np.array([(lane.sum(), lane.shape[1]) for lane in lanes]).T
    leads = ~np.isnan(depths)
    breadth = widths[leads].sum() / np.median(depths[leads]) if leads.any() else 0.0

    body = cells[_quantiles(cells.sum(axis=1), 0.05)[0] :]
    crossings = (np.diff((body >= _DENSE).astype(int), axis=1, prepend=0) > 0).sum(axis=1)
    streams = np.average(crossings, weights=body.sum(axis=1))
    return Shape(float(locusts[leads].sum() / locusts.sum()), float(breadth), streakiness, float(streams))


def _depth_of_strip(profile: Array) -> float:
    """In cells, or NaN if the lane does not lead. The density is a running mean over a tenth of the lane."""
    back, edge = _quantiles(profile, 0.05, 0.999)
    length = edge - back + 1
    density = ndimage.uniform_filter1d(profile.astype(float), max(1, length // 10), mode="constant")[back : edge + 1]
    is_near_edge = length - np.argmax(density) <= length / 4
    if not is_near_edge or density.max() < 2 * density[: max(1, length // 2)].mean():
        return math.nan
    return float(np.count_nonzero(density >= _STRIP * density.max()))


def _quantiles(counts: Array, *shares: float) -> list[int]:
    places: list[int] = np.searchsorted(counts.cumsum(), np.array(shares) * counts.sum()).tolist()
    return places
