"""The areas that a CAD drawing's lines stand for."""

from collections.abc import Sequence

import shapely

from abm.drawing.findings import Findings
from abm.geometry import parts
from abm.maps.features import repaired
from abm.maps.plans.plan import Drawn
from abm.maps.shapes import place_of


def with_areas(drawn: Sequence[Drawn], findings: Findings) -> list[Drawn]:
    """A CAD drawing has no polygons. A closed line is one, and so is what loose lines of one role enclose."""
    found, loose = [], dict[str, list[Drawn]]()
    for each in drawn:
        if each.role in ("wall", "door") or each.shape.geom_type != "LineString":
            found.append(each)
        elif each.shape.is_closed and len(each.shape.coords) > 3:
            found.append(each._replace(shape=repaired(shapely.Polygon(each.shape.coords))))
        else:
            loose.setdefault(each.role, []).append(each)
    for lines in loose.values():
        noded = shapely.union_all(
            [each.shape for each in lines], grid_size=max(each.shape.length for each in lines) / 2**16
        )
        areas = parts(shapely.polygonize(parts(noded, 1)), 2) if lines[0].role in ("exit", "start") else []
        found += [lines[0]._replace(shape=area) for area in areas]
        edges = shapely.union_all([area.buffer(area.length / 1000) for area in areas])
        found += [each for each in lines if not edges.covers(each.shape)]
    return _rings_apart(found, findings)


def _rings_apart(drawn: list[Drawn], findings: Findings) -> list[Drawn]:
    """An outline within the floor's is a hole, unless people start there. An obstacle round the floor is its wall."""
    floors = [each.shape for each in drawn if each.role == "floor" and each.shape.area]
    used = shapely.MultiPoint([each.shape.representative_point() for each in drawn if each.role == "start"])
    tree, most, found = shapely.STRtree(floors), max(shapely.area(floors), default=0), []
    has_floor = any(each.role in ("floor", "room") for each in drawn)
    for each in drawn:
        area = each.shape.area
        if (
            area
            and each.role == "floor"
            and len(tree.query(each.shape.buffer(area**0.5 / 1e4), "within"))
            and not each.shape.intersects(used)
        ):
            findings.note(
                "guessed", "outlines inside the floor's own are holes in it", place_of(each.shape), doubt=True
            )
            each = each._replace(role="obstacle")
        elif area and each.role == "obstacle" and (area > most / 2 if most else not has_floor):
            each = each._replace(role="wall", shape=each.shape.boundary)
        found.append(each)
    return found
