"""Whether the floor that will be used is the one that was drawn. These checks compare shapes, whatever the cause."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.drawing.scene import VERMILION
from abm.errors import brief
from abm.geometry import parts
from abm.maps.features import Shape
from abm.maps.plans.plan import NARROWEST, USUAL_DOOR, Drawn, Plan
from abm.maps.shapes import JOINT, grown, place_of, solid

_LEAST_ROOM = 3  # m².
_LEAST_WALL = 1  # Metres.
_MUCH = 0.1  # Of the floor that was drawn, beside its obstacles.
_MOST_BLOCKED = 0.6  # The share of the floor that obstacles take, in a plan that is still believed.
_BESIDE = 1  # Metres. A wall this near the floor belongs to it.
_WALLED = 0.55  # The share of its outline that a place has in walls, for it to be a room.
_MOST_NAMED = 5


def tell_of_losses(drawn: Sequence[Drawn], walls: Sequence[Shape], plan: Plan, findings: Findings) -> None:
    """`walls` are the areas that the drawing blocks."""
    floors = [each._replace(shape=solid(each.shape)) for each in drawn if each.role in ("floor", "room")]
    floors = [each for each in floors if each.shape.area]
    whole = shapely.union_all([each.shape for each in floors])
    has_lines = any(each.role in ("floor", "room") and parts(each.shape, 1) for each in drawn)
    shapely.prepare(plan.floor)
    lost = [
        *_area_changed(whole, walls, plan.floor, has_lines, findings),
        *_rooms_covered(floors, plan.floor, findings),
        *_rooms_left_out(drawn, plan.floor, findings),
        *_walls_opened(drawn, plan, findings),
        *_starts_off_the_floor(plan, findings),
    ]
    if lost:
        findings.shapes["not as drawn"] = [area.boundary for area in parts(lost, 2)], VERMILION


def _area_changed(
    whole: Shape, walls: Sequence[Shape], floor: Shape, has_lines: bool, findings: Findings
) -> list[Shape]:
    """Lines may enclose more floor than the polygons hold."""
    if not whole.area:
        return []
    free = whole - shapely.union_all(walls) if walls else whole
    missing, added = solid(free - floor), solid([] if has_lines else floor - whole)
    if missing.area + added.area > max(_MUCH * free.area, _LEAST_ROOM):
        findings.alarm(f"the floor that is used has {floor.area:,.0f} m², but {free.area:,.0f} m² were drawn")
        return [missing, added]
    if free.area < (1 - _MOST_BLOCKED) * whole.area:
        findings.alarm(
            f"walls and obstacles take {whole.area - free.area:,.0f} of the {whole.area:,.0f} m² of floor that were "
            "drawn. Check their roles"
        )
    return []


def _rooms_covered(floors: list[Drawn], floor: Shape, findings: Findings) -> list[Shape]:
    rooms = [each._replace(shape=area) for each in floors for area in parts(each.shape, 2) if area.area >= _LEAST_ROOM]
    unsure = [room for room in rooms if not floor.intersects(room.shape.representative_point())]
    lost = [room for room in unsure if (room.shape & floor).area < _MUCH * room.shape.area]
    if lost:
        named = [f"{room.label or 'one'} of {room.shape.area:,.0f} m² at {place_of(room.shape)}" for room in lost]
        findings.alarm(f"rooms that were drawn are not part of the floor: {_listed(named)}")
    return [room.shape for room in lost]


def _rooms_left_out(drawn: Sequence[Drawn], floor: Shape, findings: Findings) -> list[Shape]:
    """Walls that stand away from the floor, and go most of the way round a place."""
    roles = ("wall", "floor", "room") if any(each.role in ("floor", "room") for each in drawn) else ("wall", "obstacle")
    shapes = [each.shape for each in drawn if each.role in roles and not (each.role in roles[1:] and each.shape.area)]
    lines = np.array(parts([*shapes, *shapely.boundary(parts(shapes, 2))], 1), object)
    near = grown(solid([shapely.Polygon(area.exterior) for area in parts(floor, 2)]).buffer(0), _BESIDE)
    shapely.prepare(near)
    lines = lines[~shapely.covers(near, lines)]
    if not len(lines):
        return []
    away, rooms = shapely.multilinestrings(parts(shapely.difference(lines, near), 1)), []
    for group in parts(_joined(away), 2):
        own = shapely.multilinestrings(parts(shapely.intersection(lines, (away & group).buffer(_BESIDE)), 1))
        hull = own.convex_hull
        if hull.area and (hull.boundary & own.buffer(_BESIDE / 2)).length >= _WALLED * hull.length:
            room = solid(hull - near.buffer(-_BESIDE))
            rooms += [room] * (room.area >= _LEAST_ROOM and not grown(room, -_BESIDE / 2).is_empty)
    if rooms:
        named = _listed([f"about {room.area:,.0f} m² at {place_of(room)}" for room in rooms])
        findings.alarm(
            f"rooms that have walls are not part of the floor: {named}. Shut any wide opening of theirs with a wall or "
            "an exit, or draw their floor"
        )
    return rooms


def _joined(lines: Shape) -> Shape:
    """Areas that each hold a group of lines, which reaches across openings a third as wide as it is."""
    groups = parts(shapely.union_all(shapely.buffer(parts(lines, 1), _BESIDE, quad_segs=1)), 2)
    reaches = shapely.minimum_bounding_radius(groups) / 3
    return shapely.union_all(shapely.buffer(shapely.convex_hull(groups), reaches, quad_segs=1))


def _walls_opened(drawn: Sequence[Drawn], plan: Plan, findings: Findings) -> list[Shape]:
    """Walls, the outlines of rooms and the holes in floors, where one could walk across them and there is no door.

    Rooms of one name are one room.
    """
    lines, names = [], Counter(each.name for each in drawn if each.role in ("floor", "room") and each.name)
    for each in drawn:
        areas = parts(each.shape, 2)
        if each.role in ("wall", "obstacle") or (each.role == "room" and names[each.name] < 2):
            lines += parts([each.shape, *shapely.boundary(areas)], 1)
        elif each.role in ("floor", "room"):
            holes = [ring for area in areas for ring in area.interiors if not _is_filled(ring, drawn)]
            lines += [*parts(each.shape, 1), *map(shapely.LineString, holes)]
    inner = grown(plan.floor, -JOINT)
    shapely.prepare(inner)
    crossed = [line & inner for line in lines if inner.intersects(line)]
    doors = [each.shape.buffer(max(each.width or 0, USUAL_DOOR) / 2 + 1.5) for each in drawn if each.role == "door"]
    opened = shapely.union_all(crossed) - shapely.union_all([shapely.Polygon(), *doors]) if crossed else shapely.Point()
    if opened.length < _LEAST_WALL:
        return []
    longest = max(parts(opened, 1), key=lambda line: line.length)
    findings.alarm(
        f"{opened.length:,.0f} m of the walls that were drawn can be walked through, as at {place_of(longest)}"
    )
    return [opened.buffer(JOINT)]


def _is_filled(hole: Shape, drawn: Sequence[Drawn]) -> bool:
    """Whether another floor was drawn to fit it."""
    area = shapely.Polygon(hole)
    others = (each.shape for each in drawn if each.role in ("floor", "room") and area.intersects(each.shape))
    return any((area & other).area > other.area / 2 for other in others)


def _starts_off_the_floor(plan: Plan, findings: Findings) -> list[Shape]:
    starts = zip(plan.start_names, plan.starts, strict=True)
    lost = [(name, area) for name, area in starts if (area & plan.floor).area < min(NARROWEST**2, area.area / 2)]
    if lost:
        named = _listed([f"{brief(name)} at {place_of(area)}" for name, area in lost])
        findings.alarm(f"start areas lie off the floor, so nobody starts in them: {named}")
    return [area for _, area in lost]


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + f" and {len(texts) - _MOST_NAMED:,} more" * (len(texts) > _MOST_NAMED)
