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
from abm.maps.plans.walls import CAVITY, wall_areas
from abm.maps.shapes import JOINT, grown, place_of, solid
from abm.maps.strokes import Stroke

_LEAST_ROOM = 3  # m².
_LEAST_WALL = 1  # Metres.
_MUCH = 0.1  # Of the floor that was drawn, beside its obstacles.
_MOST_BLOCKED = 0.6  # The share of the floor that obstacles take, in a plan that is still believed.
_BESIDE = 1  # Metres. A wall this near the floor belongs to it.
_WIDE_OPENINGS = (5, 10, 20, 40)  # Metres.
_SEAM = 0.005  # Metres by which walls and the floor may miss each other.
_WALLED = 0.62  # The share of its outline that a place has in walls, for it to be a room.
_MOST_NAMED = 5


def tell_of_losses(
    drawn: Sequence[Drawn], walls: Sequence[Shape], strokes: Sequence[Stroke], plan: Plan, findings: Findings
) -> None:
    """`walls` are the areas that the drawing blocks. The strokes have not been applied to `plan` yet."""
    floors = [each._replace(shape=solid(each.shape)) for each in drawn if each.role in ("floor", "room")]
    floors = [each for each in floors if each.shape.area]
    whole = shapely.union_all([each.shape for each in floors])
    has_lines = any(each.role in ("floor", "room") and parts(each.shape, 1) for each in drawn)
    shapely.prepare(plan.floor)
    lost = [
        *_area_changed(whole, walls, plan.floor, has_lines, findings),
        *_rooms_covered(floors, plan.floor, findings),
        *_rooms_left_out(drawn, strokes, plan.floor, findings),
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
    blocked = shapely.union_all(walls)
    free = whole - blocked if walls else whole
    narrow = [area for area in parts(free, 2) if grown(area, -CAVITY / 2).is_empty]
    if insides := [area for area in narrow if area.dwithin(blocked, JOINT) and not area.intersects(floor)]:
        free -= solid(insides)  # The inside of a double wall is no floor.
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


def _rooms_left_out(drawn: Sequence[Drawn], strokes: Sequence[Stroke], floor: Shape, findings: Findings) -> list[Shape]:
    """Places off the floor that are walled in but for a wide opening.

    Unlike a forecourt, such a room has walls of its own, or an opening from the floor that is no exit.
    """
    has_floor = any(each.role in ("floor", "room") and each.shape.area for each in drawn)
    roles = ("wall", "floor", "room") if has_floor else ("wall", "floor", "room", "obstacle")
    walling = [each for each in drawn if each.role in roles and not (each.role in roles[1:3] and each.shape.area)]
    walls, building = np.array([area for each in walling for area in wall_areas(each)], object), _filled(floor)
    if not len(walls):
        return []
    shapely.prepare(building)
    outer = shapely.union_all(walls[~shapely.contains_properly(building, walls)])
    known, rooms = shapely.union_all([grown(building, _SEAM), grown(outer, _SEAM)]), list[Shape]()
    ways_out = [each.shape.buffer(_BESIDE) for each in drawn if each.role in ("exit", "door")]
    ways_out += [stroke.shape.buffer(_BESIDE) for stroke in strokes if stroke.tool != "erase"]
    gaps = shapely.Point() if has_floor else building.boundary - shapely.union_all([outer.buffer(NARROWEST), *ways_out])
    own_walls, walled = (outer - building.buffer(_BESIDE)).buffer(3 * _SEAM), known.buffer(_SEAM)
    for opening in _WIDE_OPENINGS:
        shut_in = grown(_filled(grown(known, opening / 2)), -opening / 2 - _SEAM)
        for place in parts(solid(shut_in.buffer(0)) - known, 2):
            if (
                place.area < _LEAST_ROOM
                or grown(place, -_BESIDE / 2).is_empty
                or shapely.intersects(place, rooms).any()
            ):
                continue
            is_room = (place.boundary & own_walls).length >= _LEAST_WALL or place.dwithin(gaps, 3 * _SEAM)
            if is_room and (place.boundary & walled).length >= _WALLED * place.length:
                rooms.append(place)
    if rooms:
        named = _listed([f"about {room.area:,.0f} m² at {place_of(room)}" for room in rooms])
        findings.alarm(
            f"rooms that have walls are not part of the floor: {named}. Shut any wide opening of theirs with a wall or "
            "an exit, or draw their floor"
        )
    return rooms


def _filled(shape: Shape) -> Shape:
    return shapely.union_all([shapely.Polygon(area.exterior) for area in parts(shape, 2)])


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
