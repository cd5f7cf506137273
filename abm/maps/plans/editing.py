"""What strokes do to a plan. All that they do not touch stays as it was read."""

from collections.abc import Sequence
from dataclasses import replace

import shapely
from shapely.ops import nearest_points

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.features import Shape
from abm.maps.plans.doors import Outline
from abm.maps.plans.exits import make_exits, measured_width, way_through
from abm.maps.plans.plan import NARROWEST, Drawn, Exit, Plan
from abm.maps.shapes import solid
from abm.maps.strokes import Stroke, unused_name

PLAN_TOOLS = {
    "wall": "Drag a line.",
    "exit": "Drag along a wall, as far as the exit is wide.",
    "erase": "Click an exit, or drag over walls.",
}
# All in metres.
_THICK, _DEEP = 0.2, 0.6  # Of a wall, and of an exit beyond the floor's edge.
_LEAST_REACH = 0.4
_FULL = 0.7  # The share of its stroke that an exit should be wide.


def edit_plan(plan: Plan, strokes: Sequence[Stroke], findings: Findings) -> Plan:
    """The plan after these strokes, each of which adds a wall, adds an exit or erases."""
    for stroke in strokes:
        with stroke.applying():
            plan = {"wall": _with_wall, "exit": _with_exit, "erase": _erased}[stroke.tool](plan, stroke, findings)
    return plan


def _with_wall(plan: Plan, stroke: Stroke, findings: Findings) -> Plan:
    wall = stroke.line().buffer(_THICK / 2, cap_style="square")
    findings.note("ignored", "walls drawn off the floor", stroke.text, count=wall.disjoint(plan.floor), doubt=True)
    return _with_floor(plan, plan.floor - wall, wall)


def _erased(plan: Plan, stroke: Stroke, findings: Findings) -> Plan:
    kept = [exit for exit in plan.exits if not exit.area.dwithin(stroke.shape, stroke.reach / 2)]
    if len(kept) < len(plan.exits):
        return replace(plan, exits=kept)
    brush = stroke.shape.buffer(max(stroke.reach, _LEAST_REACH)) & plan.floor.convex_hull
    if (brush - plan.floor).area < 1e-6:
        findings.note("ignored", "strokes that erase nothing", stroke.text, doubt=True)
        return plan
    return _with_floor(plan, plan.floor | brush, brush)


def _with_exit(plan: Plan, stroke: Stroke, findings: Findings) -> Plan:
    """One that is drawn along a wall snaps to it, and lies beyond the floor's edge if there is room."""
    line, edge = stroke.line(), plan.floor.boundary
    ends, areas = shapely.points(line.coords), []
    if shapely.dwithin(ends, edge, max(stroke.reach, _LEAST_REACH)).all():
        line = shapely.LineString([nearest_points(edge, end)[0] for end in ends])
        beyond = parts(line.buffer(_DEEP, cap_style="flat") - plan.floor, 2)
        areas = [area for area in beyond if area.area > 0.9 * _DEEP * line.length]
    if line.length < NARROWEST:
        raise InputError(f"an exit must be at least {NARROWEST} m wide. Drag along the wall.")
    drawn = Drawn("exit", areas[0] if len(areas) == 1 else line.buffer(0.05, cap_style="flat"))
    made = make_exits(plan.floor, [drawn._replace(name=unused_name(plan.exit_names))], findings, way_through)
    if made[0].width < _FULL * stroke.shape.length:
        what = "exits that are drawn across a corner or a wall are narrower than their strokes"
        findings.note("guessed", what, f"{brief(made[0].name)} is {made[0].width:g} m wide", doubt=True)
    return replace(plan, exits=[*plan.exits, *made])


def _with_floor(plan: Plan, floor: Shape, changed: Shape) -> Plan:
    if (floor := solid(floor)).is_empty:
        raise InputError("it covers the whole floor.")
    exits = [_refitted(exit, plan.floor, floor) if exit.area.dwithin(changed, 1) else exit for exit in plan.exits]
    return replace(plan, floor=floor, exits=exits)


def _refitted(exit: Exit, before: Shape, after: Shape) -> Exit:
    """A width that was measured is measured again. One that was declared stands, unless less than it is left."""
    was, now = (measured_width(floor, Outline(floor), exit.area, way_through)[0] for floor in (before, after))
    if now < min(was, NARROWEST):
        raise InputError(f"it shuts the exit {brief(exit.name)}. Erase that exit first, or name it in closed.")
    if exit.width == was:
        return replace(exit, width=now)
    return replace(exit, width=min(exit.width, now)) if now < was else exit
