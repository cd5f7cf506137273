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
    "A band is columns if a cut across it meets more than two dense streams, which are over five times as long as "
    "wide. Streams are parted by ground with under a tenth of the cut's density, and count by their shares of the "
    "locusts. Any other band is cut into ten lanes along its heading. A lane leads if its greatest density lies in its "
    "first quarter and is at least twice the mean of its hind half. The band is a front if lanes with two thirds of "
    "the locusts lead, their strip of greatest density is wider than deep, and the streakiness is below 0.35."
)
_LANES = 10
_GAP = 0.1  # Of the density that a cut's locusts stand in.
_CUT, _DENSE = 5, 5  # A cut's depth in cells, and the locusts in a cell of a stream. Chance then leaves no gaps.
_STRIP = 0.9  # The strip is where a lane has at least this share of its greatest density.


class Shape(NamedTuple):
    leading: float  # The share of the locusts that are in lanes which lead.
    breadth: float  # The width of those lanes over the depth of their strip.
    streakiness: float
    streams: float  # In the cut through an average locust.
    slenderness: float  # The length of the median locust's stream, over its width there.

    @property
    def name(self) -> str:
        if self.streams > 2 and self.slenderness > 5:
            return "columns"
        return "front" if self.leading >= 2 / 3 and self.breadth > 1 and self.streakiness < 0.35 else "neither"

    def __str__(self) -> str:
        return (
            f"{self.name} ({self.leading:.0%} in leading lanes, breadth {self.breadth:.1f}, "
            f"streakiness {self.streakiness:.2f}, {self.streams:.1f} streams of slenderness {self.slenderness:.0f})"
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
    return Shape(float(locusts[leads].sum() / locusts.sum()), float(breadth), streakiness, *_streams_in(body))


def _streams_in(cells: Array) -> tuple[float, float]:
    """Their number and slenderness. Streams with the shares p of a cut count as 1 / Σp², so a fringe adds little."""
    density = ndimage.uniform_filter1d(cells.astype(float), _CUT, axis=0, mode="constant")
    usual = (density**2).sum(axis=1, keepdims=True) / np.maximum(density.sum(axis=1, keepdims=True), 1e-9)
    if not (is_dense := (density > _GAP * usual) & (usual >= _DENSE)).any():
        return 0.0, 0.0
    crossings, count = ndimage.label(is_dense, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    patches, _ = ndimage.label(is_dense)
    lengths = np.array([along.stop - along.start for along, _ in ndimage.find_objects(patches)])

    places = ndimage.find_objects(crossings)
    cuts, lefts, widths = np.array([(cut.start, span.start, span.stop - span.start) for cut, span in places]).T
    locusts = ndimage.sum_labels(density, crossings, range(1, count + 1))
    totals, squares = (np.bincount(cuts, weights)[np.unique(cuts)] for weights in (locusts, locusts**2))
    slenderness = lengths[patches[cuts, lefts] - 1] / widths
    median = np.quantile(slenderness, 0.5, weights=locusts, method="inverted_cdf")
    return float(np.sum(totals**3 / squares) / density.sum()), float(median)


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
