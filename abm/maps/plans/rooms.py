"""From drawn shapes to a plan: the floor that rooms or walls enclose, less the obstacles, with its doors cut."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings, Lack
from abm.drawing.scene import GREEN, ORANGE, SKY
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Shape
from abm.maps.plans.doors import Outline
from abm.maps.plans.editing import edit_plan
from abm.maps.plans.exits import make_exits, way_through
from abm.maps.plans.losses import tell_of_losses
from abm.maps.plans.plan import NARROWEST, USUAL_DOOR, Drawn, Exit, Plan, Start
from abm.maps.plans.walls import (
    CAVITY,
    OPENINGS,
    THICKEST,
    beside_floors,
    enclosed_by,
    tell_of_gaps,
    wall_areas,
    with_bridged,
)
from abm.maps.shapes import JOINT, grown, place_of, solid
from abm.maps.strokes import Stroke

# All in metres.
_EXIT = 0.1  # The thickness of one that is drawn as a line.
_OVERLAP = 0.025  # Floors that overlap by less than twice this only touch.


def build_plan(drawn: Sequence[Drawn], findings: Findings, exit_advice: str, strokes: Sequence[Stroke] = ()) -> Plan:
    """Make a floor plan from shapes that have been given roles. What is guessed or lost goes into `findings`."""

    def having(*roles: str) -> list[Drawn]:
        return [each for each in drawn if each.role in roles]

    exits = [each._replace(shape=area) for each in having("exit") for area in exit_areas(each)]
    starts, people = _crowd(having("start"))
    floors = [each._replace(shape=area) for each in having("floor", "room") for area in parts(each.shape, 2)]
    outlines = [each._replace(shape=line) for each in having("floor", "room") for line in parts(each.shape, 1)]
    blocking = [(each.layer, area) for each in [*having("obstacle", "wall"), *outlines] for area in wall_areas(each)]
    walls, by_layer = [area for _, area in blocking], dict[str, list[Shape]]()
    for layer, area in blocking:
        by_layer.setdefault(layer, []).append(area)
    doors = having("door")
    findings.shapes |= {
        "floor": ([each.shape for each in floors], "#FBF3DC"),
        "start area": ([start.area for start in starts], SKY),
        "wall or obstacle": (walls, "0.25"),
        "door": ([door.shape for door in doors], ORANGE),
        "exit": ([each.shape for each in exits], GREEN),
    }

    floor = _joined(floors, bool(doors), findings)
    sides, enclosed = walls + [each.shape for each in floors + exits + doors], shapely.Polygon()
    if not floors or any(not grown(floor).covers(each.shape) for each in outlines):
        enclosed = enclosed_by(sides, walls)
        enclosed = with_bridged(enclosed, sides, walls, strokes)
        if floors and since(3):
            enclosed = beside_floors(floors, enclosed, outlines, findings)
        floor = floor | enclosed if enclosed.area else floor
        findings.note("guessed", "the floor is what the lines enclose", count=bool(enclosed.area))
    if floor.is_empty:
        lack = Lack("floor", "has no floor, and its walls enclose nothing.")
        raise findings.refusal(lack, f"They may have gaps up to {OPENINGS[-1]} m.")
    floor = solid(floor - shapely.union_all(walls))
    if floor.is_empty:
        raise InputError("its obstacles cover the whole floor.")
    floor, outer_doors = _with_doors(floor, doors, findings)
    for door in outer_doors:
        if not exits:
            findings.note("guessed", "no exit is marked, so the outer doors are the exits", door.label, doubt=True)
        elif not any(each.shape.dwithin(door.shape, NARROWEST) for each in exits):
            findings.note("ignored", "doors that lead off the floor and are no exit", door.label, doubt=True)
    exits = exits or outer_doors
    floor = _without_cavities(floor, [each.shape for each in exits], findings)
    exits = [each._replace(shape=_trimmed(each.shape, floor)) for each in exits]
    findings.shapes |= {"floor": (floor, "#FBF3DC"), "exit": ([each.shape for each in exits], GREEN)}
    by_layer.pop("", None)
    plan = Plan(findings.source, floor, [], starts, people, walls=by_layer)
    tell_of_losses(drawn, walls, strokes, plan, findings)
    plan = replace(plan, exits=make_exits(floor, exits, findings, way_through))
    shutting = [stroke.shape for stroke in strokes if stroke.tool != "erase"]
    tell_of_gaps(enclosed, sides, [each.shape for each in exits] + shutting, findings)
    return with_strokes(plan, strokes, findings, exit_advice)


def finished_plan(drawn: Sequence[Drawn], findings: Findings) -> Plan:
    """From the shapes of a plan that was exported, each taken as it is."""
    floor = solid([each.shape for each in drawn if each.role == "floor"])
    exits = [Exit(each.name, each.shape, each.width or 0) for each in drawn if each.role == "exit"]
    starts, people = _crowd([each for each in drawn if each.role == "start"])
    findings.shapes |= {"floor": (floor, "#FBF3DC"), "start area": ([start.area for start in starts], SKY)}
    return Plan(findings.source, floor, exits, starts, people)


def with_strokes(plan: Plan, strokes: Sequence[Stroke], findings: Findings, exit_advice: str) -> Plan:
    """The plan after the strokes, which must have an exit by then."""
    plan = edit_plan(plan, strokes, findings)
    findings.shapes |= {"floor": (plan.floor, "#FBF3DC"), "exit": ([exit.area for exit in plan.exits], GREEN)}
    if any(stroke.tool == "erase" for stroke in strokes):
        findings.shapes.pop("wall or obstacle", None)  # Some may have been erased.
    if not plan.exits:
        findings.shapes["edge of the floor"] = plan.floor.boundary, "0.25"
        raise findings.refusal(Lack("exit", "has no exit."), exit_advice)
    return plan


def _crowd(drawn: list[Drawn]) -> tuple[list[Start], Array]:
    """The start areas, and the people who are marked as points."""
    starts = [Start(each.name, solid(each.shape), each.people, each.habits) for each in drawn if each.shape.area]
    points = [point for each in drawn if not each.shape.area for point in parts(each.shape, 0)]
    if starts and points:
        raise InputError("has both start areas and people who are marked as points. Keep one of the two.")
    return starts, shapely.get_coordinates(points)


def exit_areas(drawn: Drawn) -> list[Shape]:
    return parts(drawn.shape, 2) or [line.buffer(_EXIT / 2, cap_style="flat") for line in parts(drawn.shape, 1)]


def merged(areas: list[Shape]) -> Shape:
    return areas[0] if len(areas) == 1 else solid(grown(shapely.union_all(grown(areas, JOINT / 2)), -JOINT / 2))


def _joined(floors: list[Drawn], has_doors: bool, findings: Findings) -> Shape:
    """Floors that only touch are rooms with a wall between them if there are doors, and otherwise one floor."""
    if not floors:
        return shapely.Polygon()
    areas, walls = [each.shape for each in floors], []
    for first, second in shapely.STRtree(areas).query(areas, "dwithin", JOINT).T.tolist():
        one, other = floors[first], floors[second]
        if first >= second or (one.name == other.name != ""):
            continue
        both = " and ".join(brief(each.name) if each.name else each.label for each in (one, other))
        shared = [line for line in parts(one.shape.boundary & grown(other.shape), 1) if line.length > 4 * JOINT]
        if "room" in (one.role, other.role) or (has_doors and grown(one.shape & other.shape, -_OVERLAP).is_empty):
            inner = [other.shape.boundary & one.shape] * (other.role == "room" and other.shape.area < one.shape.area)
            walls += [area for line in [*shared, *inner] for area in wall_areas(Drawn("wall", line))]
            findings.note("guessed", "rooms that touch have a wall between them", both, count=bool(shared))
        elif shared or one.shape.intersects(other.shape):
            what = "floors that touch have no wall between them. For one, add doors or the role room"
            findings.note("merged", what, both, doubt=bool(one.name or other.name))
            if not grown(one.shape & other.shape, -_OVERLAP).is_empty:
                findings.note(
                    "merged", "floors that overlap, where one may cover a wall of the other", both, doubt=True
                )
    return solid(merged(areas) - shapely.union_all(walls)) if walls else merged(areas)


def _with_doors(floor: Shape, doors: list[Drawn], findings: Findings) -> tuple[Shape, list[Drawn]]:
    """The floor with each door cut through its wall, and the doors that lead off it, as exits."""
    outline, openings, outer = Outline(floor) if doors else None, [], []
    shapely.prepare(floor)
    for door in doors:
        assert outline is not None
        centre = shapely.get_coordinates(door.shape.centroid)
        piece = outline.tree.nearest(shapely.points(centre))
        foot, along = outline.foot(centre, piece)[0], (outline.end - outline.start)[piece[0]]
        along = along / np.hypot(*along)
        out, drawn_width = np.array([along[1], -along[0]]), np.ptp(shapely.get_coordinates(door.shape) @ along)
        if np.hypot(*(foot - centre[0])) > (NARROWEST / 2 if floor.intersects(door.shape.centroid) else THICKEST):
            what = "doors that are in no wall, and leave a gap as wide as it is drawn"
            findings.note("ignored", what, door.label, doubt=door.width is not None)
            continue
        width = door.width or (drawn_width if drawn_width >= NARROWEST else USUAL_DOOR)
        if not door.width and drawn_width < NARROWEST:
            findings.note("guessed", f"doors with no width are {USUAL_DOOR} m wide", door.label, doubt=True)
        beyond = floor & shapely.LineString([foot + JOINT * out, foot + THICKEST * out])
        depth = shapely.Point(foot).distance(beyond) if not beyond.is_empty else 0.4
        cut = shapely.LineString([foot - JOINT * out, foot + (depth + JOINT) * out]).buffer(width / 2, cap_style="flat")
        if beyond.is_empty:
            outer.append(door._replace(shape=cut, width=width))
        else:
            openings.append(cut)
            findings.lists.setdefault("Doors", []).append(f"{door.label}: {width:.2f} m wide at {place_of(cut)}")
    findings.shapes["door"] = [opening.centroid for opening in openings], ORANGE
    return solid(shapely.union_all([floor, *openings])) if openings else floor, outer


def _trimmed(exit: Shape, floor: Shape) -> Shape:
    """An exit that is drawn right across a passage, less its ends beyond the walls."""
    near = solid(floor & grown(exit.envelope, 1.0))
    within = parts(exit & near, 2)
    return within[0] if len(within) == 1 and len(parts(exit - grown(near), 2)) > 1 else exit


def _without_cavities(floor: Shape, exits: list[Shape], findings: Findings) -> Shape:
    pieces = np.array(parts(floor, 2), object)
    is_cavity = shapely.is_empty(shapely.buffer(pieces, -CAVITY / 2)) & ~shapely.dwithin(pieces, solid(exits), JOINT)
    if is_cavity.all() or not is_cavity.any():
        return floor
    for piece in pieces[is_cavity & (shapely.area(pieces) > 0.01)]:
        findings.note("merged", f"sealed places under {CAVITY} m wide are part of the wall", place_of(piece))
    return solid(pieces[~is_cavity])
