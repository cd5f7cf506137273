"""The member that an exported plan or site has beside its GeoJSON features, so that it gives the same run again."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from abm.drawing.findings import Findings
from abm.errors import InputError, brief

KEY = "trailswarm"
FORMAT = 1


class Exported(NamedTuple):
    settings: Mapping[str, Any]
    """Defaults for parameters."""
    frame: tuple[float, float, float]
    """As `Projection.frame`."""
    is_intact: bool
    """Whether the features are as they were written. They are then a finished plan, about which nothing is guessed."""
    credit: str


def head_of(features: list[Any], settings: Mapping[str, Any], frame: Sequence[float]) -> dict[str, Any]:
    return {"format": FORMAT, "settings": dict(settings), "frame": list(frame), "digest": _digest(features)}


def read_head(document: Mapping[str, Any], findings: Findings) -> Exported | None:
    if (head := document.get(KEY)) is None:
        return None
    damaged = InputError(f"its member {KEY!r} is damaged. Remove it, or export the plan again.")
    if not isinstance(head, dict) or not isinstance(settings := head.get("settings", {}), dict):
        raise damaged
    if head.get("format") != FORMAT:
        raise InputError(f"was exported in format {brief(head.get('format'))}, and this release reads {FORMAT}.")
    try:
        x, y, scale = map(float, head["frame"])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise damaged from None
    if not (abs(x) + abs(y) < 1e13 and 0 <= scale < 1e6):
        raise damaged
    is_intact = head.get("digest") == _digest(document.get("features"))
    what = "it was edited after its export, so its shapes are read by their roles"
    findings.note("guessed", what, count=not is_intact)
    if settings:
        findings.facts["its settings"] = f"{brief(settings)}, unless others are given"
    return Exported(settings, (x, y, scale), is_intact, str(document.get("attribution") or ""))


def _digest(features: object) -> str:
    """Neither the order of keys nor how a number is spelled changes it."""
    plain = json.loads(json.dumps(features), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]
