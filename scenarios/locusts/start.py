"""The band at dawn (Bach 2018, section 2.1.5): a disc that touches the left wall, with three painted groups."""

import numpy as np

from abm import Cells, index_cells, neighbours, stream
from abm.arrays import Array
from abm.geometry import NeighborSearch
from abm.jit import uniforms
from abm.jit.unchecked import lean_kernel
from scenarios.locusts.parameters import PAPER_COUNT, LocustParameters, Purpose, Tag

# For each group: its inner and outer radius as shares of the disc's, and its middle and half-width as angles.
_PATCHES = {
    Tag.NONE: (0.0, 1.0, 0.0, np.pi),
    Tag.FRONT: (0.95, 1.0, 0.0, np.pi / 15),
    Tag.MIDDLE: (0.0, 0.05, 0.0, np.pi),
    Tag.BACK: (0.95, 1.0, np.pi, np.pi / 15),
}


def tagged_per_group(count: int) -> int:
    """The paper's 1000, or the same share of a smaller band, so that the patches keep their density."""
    return min(1000, count // 3, max(1, round(1000 * count / PAPER_COUNT)))


def start_band(p: LocustParameters, seed: int) -> dict[str, Array]:
    """The locusts' columns. Their values are those of a float32, in which the kernel works."""

    def draw(purpose: Purpose) -> np.typing.NDArray[np.float64]:
        return uniforms(stream(seed, 0, purpose.value), p.count)

    tag = np.zeros(p.count, np.uint8)
    group = tagged_per_group(p.count)
    tag[: 3 * group] = np.repeat([Tag.FRONT, Tag.MIDDLE, Tag.BACK], group)
    inner, outer, middle, half_width = np.array([_PATCHES[kind] for kind in Tag]).T
    radius = p.start_radius * np.sqrt((inner**2)[tag] + (outer**2 - inner**2)[tag] * draw(Purpose.START_RADIUS))
    angle = middle[tag] + half_width[tag] * (2 * draw(Purpose.START_ANGLE) - 1)
    heading = np.radians(p.start_spread) * (2 * draw(Purpose.START_HEADING) - 1)
    x = (p.start_radius + radius * np.cos(angle)).astype(np.float32)
    y = (p.world_side / 2 + radius * np.sin(angle)).astype(np.float32)
    activity = p.active_period - np.floor((p.active_period + p.min_rest) * draw(Purpose.START_ACTIVITY))
    cells, crowded = NeighborSearch(p.count, p.repulsion_range).cells, np.zeros(p.count, bool)
    index_cells(cells, x, y)
    _find_crowded(cells, x, y, np.empty(p.count, np.uint32), crowded)
    return {
        "position": np.column_stack([x, y]),
        "heading": np.column_stack([np.cos(heading), np.sin(heading)]).astype(np.float32),
        "tag": tag,
        "activity": activity.astype(np.int32),
        "crowded": crowded,
    }


@lean_kernel
def _find_crowded(cells: Cells, x: Array, y: Array, found: Array, crowded: Array) -> None:
    for locust in cells.order:
        crowded[locust] = neighbours(cells, x, y, locust, cells.radius, found) > 0
