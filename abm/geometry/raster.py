"""Shapes on a grid. Each function takes one shapely geometry of any kind, or a list of them.

A wall thinner than a cell can lie between the cells' centres, so `inside` alone would open it. Either block every cell
that it has `touched`, or keep the cells and forbid the steps that it `cuts`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from abm.arrays import Array
from abm.geometry.grid import Grid, steps_from_links

Shapes = Any

# In cells. Drawn walls often run exactly through centres; moving every centre a little puts it on one definite side.
_NUDGE = np.array([1.1e-6, 0.7e-6])
_CROSSINGS_AT_ONCE = 2**20


def parts(shapes: Shapes, dimension: int) -> list[Any]:
    """The single polygons (dimension 2), lines (1) or points (0) in `shapes`, however they are nested."""
    found = np.atleast_1d(np.asarray(shapes, dtype=object))
    while (shapely.get_type_id(found) >= shapely.GeometryType.MULTIPOINT).any():
        found = shapely.get_parts(found)
    return list(found[(shapely.get_dimensions(found) == dimension) & ~shapely.is_empty(found)])


def rings(shapes: Shapes) -> list[Array]:
    """The outlines of the polygons as rows of x and y, as `abm.drawing.scene.Shapes` takes them."""
    return [shapely.get_coordinates(ring) for ring in _rings(shapes)]


def inside(grid: Grid, shapes: Shapes) -> Array:
    """The cells whose centre lies in a polygon."""
    starts, ends = _segments(grid, _rings(shapes), 0.5)
    turns = np.zeros((grid.rows, grid.columns + 1), np.int32)
    for segment, row, x in _crossings(starts, ends, 1, grid.rows):
        first = np.clip(np.ceil(x), 0, grid.columns).astype(np.intp)
        np.add.at(turns, (row, first), np.where(ends[segment, 1] < starts[segment, 1], 1, -1).astype(np.int32))
    return np.asarray(np.cumsum(turns[:, :-1], axis=1, dtype=np.int32) > 0)


def touched(grid: Grid, shapes: Shapes) -> Array:
    """The cells that hold any part of a shape. A line's cells share sides, so no diagonal step slips between them."""
    cells = inside(grid, shapes)
    starts, ends = _segments(grid, [*_rings(shapes), *parts(shapes, 1)], 0)

    def mark(x: Array, y: Array) -> None:
        within = (x >= 0) & (x < grid.columns) & (y >= 0) & (y < grid.rows)
        cells[y[within].astype(np.intp), x[within].astype(np.intp)] = True

    mark(*np.vstack([starts, ends, _in_cells(grid, shapely.get_coordinates(parts(shapes, 0)), 0)]).T)
    for _, column, y in _crossings(starts, ends, 0, grid.columns + 1):
        mark(np.r_[column - 1, column], np.r_[y, y])
    for _, row, x in _crossings(starts, ends, 1, grid.rows + 1):
        mark(np.r_[x, x], np.r_[row - 1, row])
    return cells


def cuts(grid: Grid, shapes: Shapes) -> Array:
    """For each cell, the set of directions in which a line or a polygon's outline lies before the next centre."""
    starts, ends = _segments(grid, [*_rings(shapes), *parts(shapes, 1)], 0.5)
    across, up = np.zeros((grid.rows, grid.columns - 1), bool), np.zeros((grid.rows - 1, grid.columns), bool)
    for axis, links in ((1, across), (0, up.T)):
        for _, line, place in _crossings(starts, ends, axis, len(links)):
            within = (place > 0) & (place <= links.shape[1])
            links[line[within], np.ceil(place[within]).astype(np.intp) - 1] = True
    return steps_from_links(across, up)


def _rings(shapes: Shapes) -> Array:
    """Outer rings run anticlockwise and holes clockwise, so that overlapping polygons add up."""
    polygons = np.array(parts(shapes, 2), dtype=object)
    return np.asarray(shapely.get_rings(shapely.orient_polygons(polygons)))


def _in_cells(grid: Grid, points: Array, origin: float) -> Array:
    return np.asarray((points - (grid.left, grid.bottom)) / grid.cell - origin - _NUDGE)


def _segments(grid: Grid, lines: Shapes, origin: float) -> tuple[Array, Array]:
    """The ends of all straight pieces, in cells from the first cell's corner (`origin` 0) or centre (0.5)."""
    points, line = shapely.get_coordinates(np.array(lines, dtype=object), return_index=True)
    points, joined = _in_cells(grid, points, origin), line[:-1] == line[1:]
    return points[:-1][joined], points[1:][joined]


def _crossings(starts: Array, ends: Array, axis: int, lines: int) -> Iterator[tuple[Array, Array, Array]]:
    """Where coordinate `axis` passes a whole number below `lines`: the segment, the number, the other coordinate."""
    first, stop = (
        np.clip(np.ceil(end(starts[:, axis], ends[:, axis])), 0, lines).astype(np.intp)
        for end in (np.minimum, np.maximum)
    )
    counts = stop - first
    batch = np.cumsum(counts) // _CROSSINGS_AT_ONCE
    for chosen in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(batch)) + 1):
        sizes = counts[chosen]
        segment = np.repeat(chosen, sizes)
        line = first[segment] + np.arange(len(segment)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        start, change = starts[segment], ends[segment] - starts[segment]
        yield segment, line, start[:, 1 - axis] + (line - start[:, axis]) / change[:, axis] * change[:, 1 - axis]
