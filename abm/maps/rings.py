"""The area that loose rings stand for, as in a multipolygon of OpenStreetMap or a hatch."""

from collections.abc import Sequence

import numpy as np
import shapely

from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Shape, repaired

_INSIDE = 0.9  # A ring lies in a larger one that holds this share of its area.


def area_within(lines: Sequence[Shape], deepest: int | None = None) -> Shape:
    """A ring in another is a hole, and one in a hole an island. Rings that touch or overlap keep their kind.

    Lines that are not closed make rings together. Rings that lie in more than `deepest` others are passed over.
    """
    if not since(3):
        return shapely.build_area(shapely.union_all(lines))
    closed = [line for line in lines if line.is_closed and len(line.coords) > 3]
    faces = parts(shapely.polygonize(parts(shapely.union_all([line for line in lines if not line.is_closed]), 1)), 2)
    filled = [repaired(shapely.Polygon(ring.coords)) for ring in [*closed, *(face.exterior for face in faces)]]
    rings = np.array(list({shapely.normalize(area).wkb: area for area in parts(filled, 2)}.values()), object)
    if len(rings) < 2:
        return rings[0] if len(rings) else shapely.Polygon()
    inner, outer = shapely.STRtree(rings).query(rings, "intersects")
    sizes = shapely.area(rings)
    inner, outer = inner[sizes[inner] < sizes[outer]], outer[sizes[inner] < sizes[outer]]
    is_held = shapely.covers(rings[outer], rings[inner])
    rest = np.flatnonzero(~is_held)
    shared = shapely.area(shapely.intersection(rings[inner[rest]], rings[outer[rest]]))
    is_held[rest] = shared > _INSIDE * sizes[inner[rest]]
    depths = np.zeros(len(rings), int)
    for ring, holder in sorted(zip(inner[is_held], outer[is_held], strict=True), key=lambda pair: -sizes[pair[0]]):
        depths[ring] = max(depths[ring], depths[holder] + 1)
    area = shapely.Polygon()
    for depth in range(1 + (depths.max() if deepest is None else min(deepest, depths.max()))):
        level = shapely.union_all(rings[depths == depth])
        area = area - level if depth % 2 else area | level
    return area
