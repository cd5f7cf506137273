"""Finding every door, gap and corridor mouth in a plan, with its true width.

A passage is narrowest where it runs between a jutting corner and the wall opposite. So a *door* is a straight line
from such a corner to the nearest point of another wall, with no third wall inside the circle on that line.
"""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from abm.arrays import Array
from abm.geometry import parts

WIDEST = 8.0  # Metres. A wider opening is not a door.
_SLACK = 1e-6
_CORNERS_AT_ONCE = 500


class Outline:
    """The straight pieces of polygons' outlines, each with the inside on its left."""

    def __init__(self, shape: Any) -> None:
        rings = shapely.get_rings(shapely.orient_polygons(np.array(parts(shape, 2), dtype=object)))
        points, ring = shapely.get_coordinates(shapely.remove_repeated_points(rings), return_index=True)
        joined = ring[:-1] == ring[1:]
        self.start, self.end, ring = points[:-1][joined], points[1:][joined], ring[:-1][joined]
        self.previous = np.arange(len(ring)) - 1
        self.previous[np.diff(ring, prepend=-1) > 0] = np.flatnonzero(np.diff(ring, append=len(rings)))
        self.tree = shapely.STRtree(shapely.linestrings(np.stack([self.start, self.end], axis=1)))

    def foot(self, points: Array, pieces: Array) -> Array:
        """The point of each piece that is nearest to the matching one of `points`."""
        start, along = self.start[pieces], self.end[pieces] - self.start[pieces]
        share = np.clip(np.vecdot(points - start, along) / np.vecdot(along, along), 0, 1)
        return np.asarray(start + share[:, None] * along)

    def nearest(self, points: Array) -> Array:
        return self.foot(points, self.tree.nearest(shapely.points(points)))


def find_doors(walkable: Any) -> Array:
    """The doors' two ends, with shape (doors, 2, 2)."""
    walls = Outline(walkable)
    ahead = walls.end - walls.start
    ahead /= np.hypot(*ahead.T)[:, None]
    behind = ahead[walls.previous]
    jutting = np.flatnonzero(cross(behind, ahead) < -1e-9)
    found, all_corners = [np.empty((0, 2, 2))], KDTree(walls.start)
    for first in range(0, len(jutting), _CORNERS_AT_ONCE):
        corners = jutting[first : first + _CORNERS_AT_ONCE]
        near, pieces = walls.tree.query(
            shapely.box(*(walls.start[corners] - WIDEST).T, *(walls.start[corners] + WIDEST).T)
        )
        corners = corners[near]
        here = walls.start[corners]
        span = walls.foot(here, pieces) - here
        width = np.hypot(*span.T)
        faces_corner = cross(ahead[pieces], -span) > -_SLACK
        leaves_wall = (np.vecdot(span, ahead[corners]) < _SLACK) & (np.vecdot(span, behind[corners]) > -_SLACK)
        likely = faces_corner & leaves_wall & (width > _SLACK) & (width <= WIDEST)
        here, span, radius = here[likely], span[likely], width[likely] / 2 - _SLACK
        middle = here + span / 2
        clear = all_corners.query(middle)[0] > radius  # The cheap test first.
        clear[clear] = np.hypot(*(walls.nearest(middle[clear]) - middle[clear]).T) > radius[clear]
        found.append(np.stack([here, here + span], axis=1)[clear])
    doors = np.concatenate(found)
    return doors[np.unique(doors.mean(axis=1).round(5), axis=0, return_index=True)[1]]


def cross(first: Array, second: Array) -> Array:
    """Positive where the second vector points to the left of the first."""
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
