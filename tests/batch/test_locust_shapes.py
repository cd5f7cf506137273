"""The measure of a band's shape, on made-up bands whose shape is known."""

import numpy as np
import pytest

from batch.papers.locusts.shapes import census, shape_of
from scenarios.locusts.measures import streakiness

COUNT = 100_000


def made_up(name, rng):
    """Distance along and across the heading, in metres."""
    even, side = rng.random(COUNT), rng.uniform(-1, 1, COUNT)
    behind = rng.gamma(1.3, 18, COUNT)  # A peak about 5 m behind the edge, and an exponential tail.
    radius, angle = np.sqrt(even), rng.uniform(0, 2 * np.pi, COUNT)
    streams = 3 * rng.integers(-6, 7, COUNT) + rng.normal(0, 0.1, COUNT)
    return {
        "a straight front": (-behind, 20 * side),
        "a crescent": (-behind - 30 * side**2, 25 * side),
        "a ramp": (60 * np.sqrt(even), 20 * side),
        "an even sheet": (60 * even, 20 * side),
        "a disc": (20 * radius * np.cos(angle), 20 * radius * np.sin(angle)),
        "a disc with stragglers": (
            np.where(side > 0.92, -150 * even, 20 * radius * np.cos(angle)),
            20 * radius * np.sin(angle),
        ),
        "a bell": (rng.normal(0, 12, COUNT), rng.normal(0, 12, COUNT)),
        "a front that faces back": (behind, 20 * side),
        "a front on one wing": (np.where(side > 0.2, -behind, -60 * even), 20 * side),
        "a spear": (-behind, 2 * side),
        "one stream": (-behind, rng.normal(0, 0.1, COUNT)),
        "streams": (60 * even, streams + np.sin(6 * even + streams)),
        "streams with dense heads": (-behind, streams),
        "broad streams": (50 * even, 9 * rng.integers(-2, 2, COUNT) + 2.5 * side + 3 * np.sin(5 * even)),
        "two streams": (60 * even, 6 * rng.integers(2, size=COUNT) + side),
        "clumps": tuple(8 * rng.integers(5, size=COUNT) + rng.normal(0, 0.7, COUNT) for _ in range(2)),
        "a thin sheet": (200 * even, 40 * side),
    }[name]


@pytest.mark.parametrize("heading", [0.0, 2.2])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, "front") for name in ("a straight front", "a crescent", "a ramp")),
        *((name, "neither") for name in ("an even sheet", "a disc", "a disc with stragglers", "a bell")),
        *((name, "neither") for name in ("a front that faces back", "a front on one wing", "a spear", "one stream")),
        *((name, "neither") for name in ("two streams", "clumps", "a thin sheet")),
        *((name, "columns") for name in ("streams", "streams with dense heads", "broad streams")),
    ],
)
def test_a_made_up_band_is_given_its_shape_in_any_direction(name, expected, heading):
    along, across = made_up(name, np.random.default_rng(1))
    place, direction = (along + 1j * across) * np.exp(1j * heading), np.full(COUNT, np.exp(1j * heading))
    band = {"x": place.real, "y": place.imag, "heading_x": direction.real, "heading_y": direction.imag}
    assert shape_of(census(band), streakiness(along, across)).name == expected
