"""Drawing walls and exits on a floor plan."""

import math
from typing import Any

import shapely
from shapely.ops import nearest_points

from abm import InputError, brief
from abm.geometry import parts
from abm.maps import Habits, Marks, Plan, Shape, Sketch, with_named
from scenarios.evacuation.parameters import CELL

TOOLS = {
    "wall": "Drag a line.",
    "exit": "Drag along a wall, as far as the exit is wide.",
    "erase": "Click an exit, or drag over walls.",
}
_THICK, _DEEP = 0.2, 0.6  # Metres: of a wall, and of an exit beyond the floor's edge.


def sketch_of(plan: Plan) -> Sketch:
    marks: Marks = [(plan.floor, {"role": "floor"})]
    marks += [(exit.area, {"role": "exit", "name": exit.name}) for exit in plan.exits]
    for start, name in zip(plan.start_areas, plan.start_names, strict=True):
        count = {} if start.people is None else {"count": start.people}
        marks.append((start.area, {"role": "start", "name": name} | count | _as_properties(start.habits, name)))
    if len(plan.people):
        cells = shapely.union_all(shapely.buffer(shapely.points(plan.people), CELL / 2, cap_style="square"))
        marks.append((cells, {"role": "start", "name": "marked", "count": len(plan.people)}))
    return Sketch(marks, _edit, "floor", {"exits": (), "starts": (), "layers": (), "floor_unit": "auto", "edition": 2})


def _edit(marks: Marks, tool: str, stroke: Shape, reach: float) -> Marks:
    (floor, role), others = marks[0], marks[1:]
    if tool == "erase":
        if hit := [mark for mark in others if mark[1]["role"] == "exit" and mark[0].dwithin(stroke, reach / 2)]:
            return [mark for mark in marks if mark not in hit]
        return [(_areas(floor | stroke.buffer(max(reach, CELL)) & floor.convex_hull), role), *others]
    if not stroke.length:
        raise InputError(f"to draw the {tool}, drag from one end of it to the other.")
    if tool == "wall":
        return [(_areas(floor - stroke.buffer(_THICK / 2, cap_style="square")), role), *others]
    ends, edge = shapely.points(stroke.coords), floor.boundary
    if shapely.dwithin(ends, edge, max(reach, CELL)).all():
        stroke = shapely.LineString([nearest_points(edge, end)[0] for end in ends])
        beyond = stroke.buffer(_DEEP, cap_style="flat") - floor
        stroke = beyond if beyond.area > 0.9 * _DEEP * stroke.length else stroke
    return with_named(marks, stroke, "exit")


def _areas(shape: Shape) -> Shape:
    return shapely.MultiPolygon(parts(shape, 2))


def _as_properties(habits: Habits, name: str) -> dict[str, Any]:
    found: dict[str, Any] = {"speed": habits.speed, "speed_spread": habits.speed_spread}
    delay = habits.delay
    if len(habits.exits) > 1 or (delay and delay.kind != "gamma" and (delay.kind, delay.a) != ("uniform", delay.b)):
        raise InputError(f"the delays or exits of the start area {brief(name)} would be lost in a drawing.")
    if delay:
        mean, spread = (delay.a * delay.b, math.sqrt(delay.a) * delay.b) if delay.kind == "gamma" else (delay.a, 0.0)
        found |= {"delay": mean, "delay_spread": spread}
    found |= {"exit": habits.exits[0][0] if habits.exits else None}
    return {key: value for key, value in found.items() if value is not None}
