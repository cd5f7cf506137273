"""From the parameters to a floor: a user's file in any format, or a built-in layout."""

from functools import lru_cache
from pathlib import Path

from abm import InputError
from abm.inputs import read_text
from scenarios.evacuation.drawn_plan import WKT_START, parse_features, parse_wkt
from scenarios.evacuation.floor import Floor, lay_floor, ring
from scenarios.evacuation.parameters import EvacuationParameters
from scenarios.evacuation.plan import Plan
from scenarios.evacuation.text_plan import parse_text

MOST_BYTES = 60_000_000
EXAMPLES = Path(__file__).parent / "examples"
_FILES = {"hall": "hall.geojson", "offices": "offices.txt", "bottleneck": "bottleneck.geojson"}


def floor_for(p: EvacuationParameters) -> Floor:
    if p.on_ring:
        if p.closed:
            raise InputError("the ring has no exits to close.")
        return ring(p.side)
    if p.floor is None and p.layout == "room":
        text, source = _room(p.side, p.door), "the room"
    else:
        path = p.floor or EXAMPLES / _FILES[p.layout]
        text, source = read_text(path, MOST_BYTES), path.name
    return laid(text, source, p.exits, p.floor_unit, p.closed)


@lru_cache(maxsize=2)
def laid(text: str, source: str, exits: tuple[str, ...], unit: str, closed: tuple[str, ...]) -> Floor:
    """Replicates share one floor, which no run changes."""
    plan = parse_plan(text, source, exits, unit)
    return lay_floor(plan, plan.named(closed))


def parse_plan(text: str, source: str, exits: tuple[str, ...] = (), unit: str = "m") -> Plan:
    """The format is told from the content."""
    if text.lstrip().startswith(("{", "[", "\x1e")):
        return parse_features(text, source, exits, unit)
    try:
        if WKT_START.match(text.lstrip()):
            return parse_wkt(text, source, exits, unit)
        if exits or unit != "m":
            raise InputError("is a text plan, to which exits and floor_unit do not apply. Mark exit cells with E.")
        return parse_text(text, source)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _room(side: int, door: int) -> str:
    """The paper's square room, with a door in the middle of its top wall."""
    return "\n".join([("E" * door).center(side + 2, "#"), *[f"#{'.' * side}#"] * side, "#" * (side + 2)])
