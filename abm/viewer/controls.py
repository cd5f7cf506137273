"""The parameters as the page's controls show them."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.inputs.values import shown
from abm.parameters.declarations import Declaration
from abm.viewer.choices import CHANGES, LAYOUT, STROKES
from abm.viewer.session import Session
from abm.viewer.sliders import slider_stops
from abm.viewer.uploads import MOST_UPLOAD_BYTES

_ADVISED = re.compile(r"\b(?:set|raise|lower|field|or) (\w+)", re.IGNORECASE)
_SHOWN_AT_FIRST = 5  # Of a model that marks none as main.


def controls_of(session: Session) -> list[dict[str, Any]]:
    """One that the visitor has set, or that a message advises to, is shown among the main ones."""
    choices, values = session.latest, _values_in_force(session)
    hidden = {CHANGES} | ({STROKES} if choices.belongs_to_plan(STROKES) else set())
    items = [item for item in choices.declarations.values() if item.name not in hidden]
    main = [item for item in items if item.main or item.kind is Path] or items[:_SHOWN_AT_FIRST]
    usual = [choices.model_class.for_viewing, *choices.model_class.presets.values()]
    said = [session.fault, session.error, *(session.run.warnings if session.run else [])]
    wanted = {item.name for item in main} | choices.values.keys() | set(_ADVISED.findall(" ".join(said)))
    controls: dict[str, dict[str, Any]] = {
        item.name: _control(item, values[item.name], [each.get(item.name) for each in usual])
        | {"main": item.name in wanted, "given": item.name in choices.values}
        for item in main + [item for item in items if item not in main]
    }
    if (layout := controls.get(LAYOUT)) and choices.belongs_to_plan(LAYOUT):
        layout["given"] = False  # It cannot be taken back from under its strokes.
        if choices.plan.file:
            layout |= {"text": "your file", "options": ["your file", *layout["options"]]}
    return list(controls.values())


def _values_in_force(session: Session) -> dict[str, Any]:
    if run := session.run:
        count = {"count": run.first_count} if run.first_count else {}  # A plan may bring its own people.
        return dict(run.model.parameters) | count | session.choices.plan_file
    values = {name: item.default for name, item in session.choices.declarations.items()} | session.choices.values
    with suppress(Exception):  # `fault` tells of it.
        preset, given = session.choices.arguments()
        values |= dict(session.choices.model_class.presets[preset] if preset else {}) | given
    return values


def _control(item: Declaration, value: Any, usual: list[Any]) -> dict[str, Any]:
    in_use = [each for each in (item.default, *usual) if _is_number(each)]
    stops = sorted({*slider_stops(item, in_use), value}) if _is_number(value) else []
    options = ["true", "false"] if item.kind is bool else list(map(str, item.options))
    return {name: getattr(item, name) for name in ("name", "symbol", "unit", "doc", "live", "allowed")} | {
        "text": _text(value) if item.kind is not Path else value.name if value else "",
        "is_long": isinstance(value, tuple | list) or item.kind is str,
        "options": options + ["none"] * bool(options and item.optional and "none" not in options),
        "stops": stops,
        "stop": stops.index(value) if stops else 0,
        "most_bytes": MOST_UPLOAD_BYTES if item.kind is Path else 0,
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _text(value: Any) -> str:
    """As it can be typed in again."""
    if isinstance(value, tuple | list) and not all(isinstance(each, int | float) for each in value):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value in ((), []) else shown(value)
