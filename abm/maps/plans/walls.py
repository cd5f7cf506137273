"""Walls, and the floor that they enclose."""

from collections.abc import Sequence

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.drawing.scene import ORANGE
from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Shape
from abm.maps.plans.plan import NARROWEST, Drawn
from abm.maps.rings import area_within
from abm.maps.shapes import JOINT, grown, place_of, solid
from abm.maps.strokes import Stroke

# All in metres.
_WALL = 0.02  # The thickness of one that is drawn as a line.
OPENINGS = (0.3, 0.7, 1.3, 2.6)  # Gaps in walls, up to the widest that an outline may have.
CAVITY = 0.7  # A sealed place that is narrower is the inside of a wall or a pillar.
THICKEST = 1.5  # Wall that a door leads through.


def wall_areas(drawn: Drawn) -> list[Shape]:
    half = max(drawn.width or 0, _WALL) / 2
    lines = [
        line.buffer(half, cap_style="flat" if half > _WALL else "square", join_style="mitre")
        for line in parts(drawn.shape, 1)
    ]
    areas = parts(drawn.shape, 2)
    return ([grown(area, half) for area in areas] if drawn.width and since(3) else areas) + lines


def enclosed_by(sides: list[Shape], walls: list[Shape]) -> Shape:
    """The rooms that are shut in when gaps are bridged, out to the line of the outer walls."""
    drawing = shapely.union_all(grown(sides))
    thickened = [grown(drawing, gap / 2) for gap in OPENINGS]
    inner = [shapely.Polygon(ring) for shape in thickened for area in parts(shape, 2) for ring in area.interiors]
    outer = grown(
        shapely.union_all([shapely.Polygon(area.exterior) for area in parts(thickened[-1], 2)]), -OPENINGS[-1] / 2
    )
    pieces = parts(grown(outer, -JOINT) - shapely.union_all(walls), 2)
    kept = np.unique(shapely.STRtree(pieces).query(shapely.point_on_surface(np.array(inner, object)), "within")[1])
    floor = solid([pieces[index] for index in kept])
    # Slivers are left along walls that stand out from a room.
    return solid(floor & grown(grown(floor, -_WALL), _WALL + JOINT).buffer(0)) if since(3) else floor


def with_bridged(enclosed: Shape, sides: list[Shape], walls: list[Shape], strokes: Sequence[Stroke]) -> Shape:
    """With the rooms that are shut in once strokes from wall to wall have bridged their wide openings."""
    drawing, bridges = shapely.GeometryCollection(sides), []
    for stroke in (stroke for stroke in strokes if stroke.tool != "erase" and stroke.shape.length):
        ends = shapely.points(stroke.shape.coords)
        is_near = shapely.dwithin(drawing, ends, max(stroke.reach, NARROWEST))
        snapped = shapely.get_coordinates(shapely.shortest_line(drawing, ends))[::2]
        bridges.append(grown(shapely.LineString(np.where(is_near[:, None], snapped, stroke.shape.coords))))
    if not bridges:
        return enclosed
    pieces = parts(enclosed_by(sides + bridges, walls) - enclosed, 2)
    more = [area for area in pieces if not grown(area, -CAVITY / 2).is_empty]
    return solid(shapely.union_all([enclosed, *more])) if more else enclosed


def beside_floors(floors: list[Drawn], enclosed: Shape, outlines: list[Drawn], findings: Findings) -> Shape:
    """What lines add to the floors that are drawn as areas, whose own walls, holes and courtyards stay."""
    areas = [each.shape for each in floors]
    whole, reach = shapely.union_all(areas), OPENINGS[-1] / 2
    building = solid([shapely.Polygon(area.exterior) for area in parts(grown(grown(whole, reach), -reach), 2)])
    rooms = [area for each in outlines if each.shape.is_closed for area in parts(area_within([each.shape]), 2)]
    open_lines = [each.shape for each in outlines if not each.shape.is_closed]
    rooms += parts(shapely.polygonize(parts(shapely.union_all(open_lines), 1)), 2)
    walls = [wall for each in floors if each.role == "room" for wall in wall_areas(Drawn("wall", each.shape.boundary))]
    more = shapely.union_all([enclosed - building.buffer(0), *rooms]) - shapely.union_all([whole, *walls])
    added = solid([area for area in parts(more, 2) if not grown(area, -CAVITY / 2).is_empty])
    for each in outlines:
        if not each.shape.dwithin(shapely.GeometryCollection([whole, added]), THICKEST):
            findings.note("ignored", "lines of floors or rooms that enclose nothing", each.label, doubt=True)
    return added


def tell_of_gaps(enclosed: Shape, sides: list[Shape], exits: list[Shape], findings: Findings) -> None:
    if enclosed.is_empty:
        return
    shut = shapely.union_all(
        [
            *grown(sides, 2 * JOINT),
            *(shape.buffer(NARROWEST, cap_style="square", join_style="mitre") for shape in exits),
        ]
    )
    for gap in parts(shapely.line_merge(shapely.MultiLineString(parts(enclosed.boundary - shut, 1))), 1):
        if gap.length >= NARROWEST:
            what = "gaps in the outer wall that are no exit are shut"
            findings.note("guessed", what, f"{gap.length:.1f} m at {place_of(gap)}", doubt=True)
            findings.shapes.setdefault("gap that is shut", ([], ORANGE))[0].append(
                gap.buffer(5 * _WALL, cap_style="flat")
            )
