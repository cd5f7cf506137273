"""What plans and sites both do with shapes in metres."""

from typing import Any

import numpy as np
import shapely

from abm.geometry import parts
from abm.maps.features import Shape

JOINT = 0.002  # Metres. Shapes that were drawn to touch may be this far apart after rounding.


def solid(shapes: Any) -> Shape:
    """Only the polygons. Where outlines coincide but for rounding, a union or difference leaves stray lines too."""
    return shapely.MultiPolygon(parts(shapes, 2))


def grown(shape: Any, margin: float = JOINT) -> Any:
    """The shape widened by a margin on all sides, with its corners kept sharp."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS tries to mitre pieces that are in line.
        return shapely.buffer(shape, margin, join_style="mitre")


def place_of(shape: Shape) -> str:
    """A point on the shape as text, such as `(3.0, 4.5)`, for a message."""
    point = shape.representative_point()
    return f"({point.x:.1f}, {point.y:.1f})"
