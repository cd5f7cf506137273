"""A plan as it is exported, which holds all that a run takes from it."""

from typing import Any

import shapely

from abm import Findings
from abm.geometry import parts
from abm.maps import (
    Feature,
    Habits,
    LayerRoles,
    Map,
    Marks,
    Plan,
    Shape,
    Sketch,
    Stroke,
    edit_plan,
    finished_plan,
)
from scenarios.evacuation.parameters import EvacuationParameters
from scenarios.evacuation.roles import ROLES, drawn_in

_TAKEN_IN = {"exits": (), "starts": (), "layers": (), "floor_unit": "auto", "strokes": ()}


def sketch_of(plan: Plan, p: EvacuationParameters) -> Sketch:
    declared = type(p).declarations()
    settings = {name: value for name in p.exported if (value := getattr(p, name)) != declared[name].default}
    settings.pop("changes", None)
    if closings := [{"time": each["time"], "closed": each["closed"]} for each in p.changes if "closed" in each]:
        settings["changes"] = closings
    if p.plan_counts is False or (p.floor is None and not len(plan.people)):
        settings["count"] = p.count
    return Sketch(_marks_of(plan), _edit, "floor", _TAKEN_IN, settings=settings)


def _marks_of(plan: Plan) -> Marks:
    marks: Marks = [(area, {"role": "floor"}) for area in parts(plan.floor, 2)]
    marks += [(exit.area, {"role": "exit", "name": exit.name, "width": exit.width}) for exit in plan.exits]
    for start in plan.start_areas:
        own = {"role": "start", "name": start.name, "count": start.people} | _as_properties(start.habits)
        marks.append((start.area, {key: value for key, value in own.items() if value is not None}))
    return marks + [(shapely.Point(place), {"role": "start"}) for place in plan.people]


def _edit(marks: Marks, tool: str, stroke: Shape, reach: float) -> Marks:
    features = [Feature(shape, properties, number) for number, (shape, properties) in enumerate(marks, start=1)]
    findings = Findings("the drawing")
    plan = finished_plan(drawn_in(Map("GeoJSON", features), LayerRoles((), ROLES), findings), findings)
    return _marks_of(edit_plan(plan, [Stroke(tool, stroke, reach)], findings))


def _as_properties(habits: Habits) -> dict[str, Any]:
    delay = habits.delay and {habits.delay.kind: [habits.delay.a, habits.delay.b]}
    exits = [list(pair) for pair in habits.exits] or None
    return {"speed": habits.speed, "speed_spread": habits.speed_spread, "delay": delay, "exit": exits}
