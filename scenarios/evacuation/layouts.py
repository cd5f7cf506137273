"""From the parameters to a floor: a user's file in any format, or a built-in layout."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from abm import Findings, InputError, brief, maps
from abm.drawing import Lack
from abm.drawing.scene import GREEN
from abm.geometry import parts
from abm.inputs import digest_of_file
from scenarios.evacuation.floor import Floor, lay_floor, ring
from scenarios.evacuation.parameters import CELL, EvacuationParameters
from scenarios.evacuation.roles import ROLES, drawn_in

EXAMPLES = Path(__file__).parent / "examples"
_FILES = {"hall": "hall.geojson", "offices": "offices.txt", "bottleneck": "bottleneck.geojson"}
_EXIT_ADVICE = 'Give one as a parameter: --set "exits=POLYGON ((0 1, 1 1, 1 2, 0 2, 0 1))", or a shape the role exit.'


class Reading(NamedTuple):
    """The parameters that a floor depends on, besides its file."""

    exits: tuple[str, ...]
    starts: tuple[str, ...]
    layers: tuple[str, ...]
    strokes: tuple[str, ...]
    floor_unit: str
    closed: tuple[str, ...]
    edition: int


def floor_for(p: EvacuationParameters) -> Floor:
    if p.on_ring:
        if p.closed:
            raise InputError("the ring has no exits to close.")
        return ring(p.side)
    reading = Reading._make(getattr(p, name) for name in Reading._fields)
    if p.floor is None and p.layout == "room":
        return laid(None, _room(p.side, p.door), reading)
    path = p.floor or EXAMPLES / _FILES[p.layout]
    return laid(path, digest_of_file(path), reading)


@lru_cache(maxsize=2)
def laid(path: Path | None, content: str, reading: Reading) -> Floor:
    """Replicates share one floor, which no run changes. `content` is the file's digest, or without one a text plan."""
    findings = Findings(path.name if path else "the room")
    with findings.reading(), maps.reading_in(reading.edition):
        if path is None:
            plan = _plan(maps.Map("text", text=content), reading, findings)
        else:
            with maps.open_map(path, findings, unpack_tags=reading.edition > 1) as file:
                plan = _plan(file, reading, findings)
        return lay_floor(plan, plan.named(reading.closed), findings, reading.edition)


def _plan(file: maps.Map, reading: Reading, findings: Findings) -> maps.Plan:
    if file.text is not None:
        if reading.exits or reading.starts or reading.layers or reading.floor_unit not in ("auto", "m"):
            raise InputError("is a text plan, to which exits, starts, layers and floor_unit do not apply.")
        findings.facts["unit"] = f"a character is {CELL} m"
        measure = maps.first_width if reading.edition == 1 else maps.way_through
        return _with_strokes(maps.parse_text(file.text, CELL, findings, measure), reading, findings)
    given = [_given("exit", entry) for entry in reading.exits] + [_given("start", entry) for entry in reading.starts]
    roles = maps.LayerRoles(reading.layers, ROLES)
    if file.exported and file.exported.is_intact and not (given or reading.layers) and reading.floor_unit == "auto":
        findings.facts["unit"] = "m, as exported"
        return _with_strokes(maps.finished_plan(drawn_in(file, roles, findings), findings), reading, findings)
    if reading.edition == 1:
        return _with_strokes(maps.first_plan(file, given, reading.floor_unit, findings), reading, findings)
    tally = maps.LayerTally(ROLES, findings)
    try:
        drawn = drawn_in(file, roles, findings, tally)
        if not any(each.role in ("floor", "room", "wall", "obstacle") for each in drawn):
            raise _no_floor(file, drawn, tally.unused, reading.floor_unit, findings)
        drawn = maps.in_metres(drawn + given, file, reading.floor_unit, findings)
        strokes = maps.read_strokes(reading.strokes, maps.PLAN_TOOLS, findings)
        return maps.build_plan(drawn, findings, _EXIT_ADVICE, strokes)
    finally:
        tally.show()


def _with_strokes(plan: maps.Plan, reading: Reading, findings: Findings) -> maps.Plan:
    strokes = maps.read_strokes(reading.strokes, maps.PLAN_TOOLS, findings)
    return maps.with_strokes(plan, strokes, findings, "Draw one, or leave one out of the strokes that erase.")


def _no_floor(
    file: maps.Map, drawn: list[maps.Drawn], unused: list[maps.Shape], unit: str, findings: Findings
) -> InputError:
    """The picture then shows the whole drawing, in the unit that it would have if all of it were walls."""
    if shapes := [*unused, *(each.shape for each in drawn)]:
        scratch = Findings("")
        with suppress(InputError):
            maps.in_metres([maps.Drawn("wall", shape) for shape in shapes], file, unit, scratch)
        findings.projection = projection = scratch.projection or maps.Projection()
        findings.shapes["with a role"] = [projection.to_metres(each.shape) for each in drawn], GREEN
    advice = 'Give its polygon the property "role": "floor".'
    if names := sorted(file.layer_names()):
        example = names[0] if len(names) == 1 else "NAME"
        advice = f'Give a layer the role floor or wall, as in --set "layers={example}: wall". It has {brief(names)}.'
    return findings.refusal(Lack("floor", "has no floor."), advice)


def _given(role: maps.PlanRole, entry: str) -> maps.Drawn:
    """WKT, after an optional name. A start area's may be or end in its count, as in "hall=40: POLYGON (...)"."""
    name, _, text = entry.rpartition(":")
    counted = re.fullmatch(r"(?:(.*)[=:])?\s*(\d{1,8})", name.strip()) if role == "start" else None
    try:
        shape = maps.shape_of(text)
        if not (parts(shape, 2) or (role == "exit" and parts(shape, 1))):
            raise InputError(f"the {role} must be a polygon{' or a line' * (role == 'exit')}.")
    except InputError as error:
        raise InputError(f"{role}s: {error}") from None
    name = (counted[1] or "") if counted else name
    return maps.Drawn(role, shape, name.strip(), people=int(counted[2]) if counted else None)


def _room(side: int, door: int) -> str:
    """The paper's square room, with a door in the middle of its top wall."""
    return "\n".join([("E" * door).center(side + 2, "#"), *[f"#{'.' * side}#"] * side, "#" * (side + 2)])
