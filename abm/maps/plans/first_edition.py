"""How the first edition read a drawn plan. Runs that began under it resume under it, so it must not change."""

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.geometry import parts
from abm.maps.features import Map, Shape
from abm.maps.plans.doors import Outline
from abm.maps.plans.exits import make_exits
from abm.maps.plans.plan import NARROWEST, Drawn, Plan, Start
from abm.maps.plans.rooms import exit_areas, merged
from abm.maps.plans.units import in_metres
from abm.maps.plans.walls import wall_areas
from abm.maps.shapes import grown, solid


def first_plan(file: Map, given: list[Drawn], unit: str, findings: Findings) -> Plan:
    """All of WKT's polygons are floor, floors that touch are one, and there are no doors or counts."""
    roles = [("floor" if "WKT" in file.format else feature.tag("role"), feature) for feature in file.select()]
    drawn = [Drawn(role, feature.geometry, feature.name) for role, feature in roles] + given  # type: ignore[arg-type]
    if not {"floor", "exit"} <= {each.role for each in drawn if each.role == "exit" or each.shape.area}:
        raise InputError("has no floor or no exit that edition 1 can read. Set edition=3.")
    drawn = in_metres([each for each in drawn if each.role != "floor" or each.shape.area], file, unit, findings)
    floors = [area for each in drawn if each.role == "floor" for area in parts(each.shape, 2)]
    obstacles = [area for each in drawn if each.role == "obstacle" for area in wall_areas(each)]
    floor = solid(merged(floors) - shapely.union_all(obstacles or [shapely.Polygon()]))
    exits = [each._replace(shape=area) for each in drawn if each.role == "exit" for area in exit_areas(each)]
    starts = [Start(each.name, solid(each.shape), None) for each in drawn if each.role == "start"]
    return Plan(findings.source, floor, make_exits(floor, exits, findings, first_width), starts)


def first_width(floor: Shape, outline: Outline, area: Shape) -> tuple[float, str]:
    """The least of an exit's long side, its edge towards the floor, and the stretch of wall that it takes up."""
    reach = grown(area)
    walls = shapely.multilinestrings(outline.tree.geometries[outline.tree.query(reach, "intersects")])
    edge = shapely.get_parts(shapely.difference(reach.boundary, walls))  # In pieces, split where walls cross it.
    on_floor = shapely.contains(floor, shapely.line_interpolate_point(edge, 0.5, normalized=True))
    corners = shapely.get_coordinates(shapely.oriented_envelope(area))
    lengths = [np.hypot(*np.diff(corners, axis=0).T).max(), shapely.length(edge[on_floor]).sum()]
    if (wall := (walls & reach).length) >= NARROWEST:
        lengths.append(wall)
    return min(lengths), ""
