"""What a feature of a map is to a pedestrian, from its `role`, its layer or its OpenStreetMap tags."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from abm import InputError, unknown
from abm.maps import Feature, Meaning, length_of, since
from abm.maps import SiteRole as Role

MARKED = {role.value: role for role in (Role.GROUND, Role.OBSTACLE, Role.PATH, Role.ENTRANCE, Role.IGNORE)}
# With those that members of OpenStreetMap's relations have.
KNOWN_ROLES = {*MARKED, "", "outer", "inner", "outline", "part", "label", "forward", "backward"}
GROUNDS = {"leisure": ("park",), "amenity": ("university", "college")}
_GREENS = {"leisure": ("garden", "common", "recreation_ground"), "landuse": ("recreation_ground", "village_green")}
LAWNS = {"leisure": _GREENS["leisure"], "landuse": (*_GREENS["landuse"], "cemetery"), "amenity": ("school", "hospital")}

_NO, _BARRED = ("", "no", "false", "0", "none"), ("no", "private")
_FENCES = ("fence", "wall", "hedge", "retaining_wall", "city_wall", "guard_rail", "handrail", "ditch", "yes")
_FIRST_GATES = ("gate", "entrance", "kissing_gate", "stile", "turnstile", "swing_gate", "wicket_gate", "cycle_barrier")
_GATES = re.compile(
    r"\w*(gate|stile)|entrance|cycle_barrier|motorcycle_barrier|bollard|block|chain|cattle_grid|sally_port"
)
_WATER = {
    "natural": ("water",),
    "landuse": ("reservoir", "basin"),
    "amenity": ("fountain",),
    "leisure": ("swimming_pool",),
    "waterway": ("river", "stream", "canal", "ditch", "drain", "riverbank", "dock"),
}
_BEDS = {"landuse": ("flowerbed", "construction"), "natural": ("wetland", "shrubbery"), "sport": ("tennis", "padel")}
_ROOFS = ("roof", "carport", "canopy", "bridge")
_RAILS = ("rail", "light_rail", "subway", "narrow_gauge", "funicular", "preserved")
_FIRST_UNWALKED = (
    "proposed",
    "construction",
    "abandoned",
    "razed",
    "motorway",
    "motorway_link",
    "corridor",
    "elevator",
)
_UNWALKED = (*_FIRST_UNWALKED, "planned", "disused", "removed", "raceway", "busway", "bus_guideway", "via_ferrata")
_NARROW = {"footway": 3.0, "cycleway": 3.0, "path": 2.0, "steps": 2.0, "bridleway": 2.0, "track": 3.0, "": 3.0}


def meaning_of(feature: Feature, layer_role: str | None = None) -> Meaning:
    tag, level = feature.tag, int(found[0]) if (found := re.match(r"-?\d{1,2}", feature.tag("layer"))) else 0
    width, is_barred = length_of(tag("width")), tag("foot") in _BARRED or (tag("access") in _BARRED and not tag("foot"))
    if marked := _marked(feature, layer_role, width):
        return marked
    is_fence = tag("barrier") in (*_FENCES, "jersey_barrier", "cable_barrier") or tag("natural") == "cliff"
    is_passage = tag("tunnel") in ("building_passage", "passage") or tag("covered") not in _NO
    is_bridge = tag("bridge") not in _NO
    is_way = not _is_point(feature) and (tag("highway") not in (*_NO, *_UNWALKED) or tag("area:highway") not in _NO)
    is_track = not _is_point(feature) and (tag("railway") in _RAILS or tag("highway") in ("motorway", "motorway_link"))
    if since(3) and not _is_point(feature) and tag("building") not in _NO:
        return _building(feature, is_fence)
    if _is_underground(feature, ("building_passage", "passage")) and not _has(feature, GROUNDS):
        is_underpass = is_way and tag("highway") in _NARROW and tag("tunnel") not in _NO and not is_barred
        return Meaning(Role.UNDERPASS if is_underpass else Role.IGNORE, "features underground or indoors", width or 3.0)
    if tag("building") not in _NO:
        is_open = tag("building") in _ROOFS or tag("building:min_level") not in _NO
        return Meaning(Role.IGNORE if is_open else Role.OBSTACLE, "roofs that one can walk under", is_fence=is_fence)
    if (is_way or is_track) and (tag("bridge") == "viaduct" or (is_track and (is_bridge or level > 0))):
        return Meaning(Role.IGNORE, "ways overhead")
    if is_way and level > 1 and tag("highway") not in _NARROW:
        return Meaning(Role.IGNORE, "ways overhead")
    if is_track:
        return Meaning(Role.TRACK, width=width or (3.0 if tag("railway") else 10.0))
    if (
        _GATES.fullmatch(tag("barrier"))
        or tag("entrance") not in _NO
        or tag("railway") in ("crossing", "level_crossing")
    ):
        if is_barred or tag("locked") == "yes" or tag("entrance") in ("emergency", "service", "garage"):
            return Meaning(Role.SHUT_GATE, is_fence=not _is_point(feature))
        return Meaning(Role.GATE if tag("barrier") or tag("railway") else Role.DOOR)
    if is_way:
        if (
            "no" in (tag("foot"), tag("foot") or tag("access"))
            or tag("foot") == "use_sidepath"
            or tag("motorroad") == "yes"
        ):
            return Meaning(Role.IGNORE, "ways that are closed to walkers", is_fence=is_fence)
        is_area = tag("area") == "yes" or tag("area:highway") not in _NO or tag("type") == "multipolygon"
        as_drawn = not is_area and tag("highway") == "pedestrian" and tag("area") != "no"
        return Meaning(
            Role.PATH, "", width or _NARROW.get(tag("highway"), 5.0), False, is_fence, None if as_drawn else is_area,
            is_bridge or tag("ford") not in _NO or tag("man_made") == "pier", is_passage, is_barred,
        )  # fmt: skip
    if _is_point(feature):
        return Meaning(Role.IGNORE, "points, such as trees and benches")
    if _has(feature, _WATER):
        is_area = tag("waterway") in ("", "riverbank", "dock")
        return Meaning(Role.WATER, width=width or 2.0, is_fence=is_fence, is_area=is_area)
    if _has(feature, GROUNDS) or (_has(feature, LAWNS) and not is_barred):
        return Meaning(Role.GROUND if _has(feature, GROUNDS) else Role.LAWN, is_fence=is_fence)
    if _has(feature, _BEDS) or (is_barred and any(map(tag, ("leisure", "landuse", "natural")))):
        return Meaning(Role.BED, is_fence=is_fence)
    why = "ways that are not built or not for walkers" if tag("highway") else "features that neither block nor pave"
    return Meaning(Role.IGNORE, why, is_fence=is_fence)


def _building(feature: Feature, is_fence: bool) -> Meaning:
    """A `layer` only orders what overlaps, so it does not bury a building that has storeys or a height."""
    tag = feature.tag
    is_tall = _number(tag("building:levels")) > 0 or _number(tag("height")) > 0
    is_flat = tag("building:levels") == "0" and tag("building:levels:underground") not in _NO
    is_below = "underground" in (tag("location"), tag("parking"), tag("building")) or tag("tunnel") == "yes" or is_flat
    levels = re.findall(r"(?<![\d.])-?[\d.]+", tag("level"))
    is_below |= bool(levels) and all(level.startswith("-") for level in levels)
    if tag("location") == "underground" or (not is_tall and (is_below or tag("layer").startswith("-"))):
        doubt = "buildings that may be underground are walked over. For one that blocks, give it role=obstacle"
        return Meaning(Role.IGNORE, "features underground or indoors", doubt=doubt * (is_tall or not is_below))
    is_raised = _number(tag("building:min_level")) > 0 or _number(tag("min_height")) >= 2
    is_open = is_raised or tag("building") in _ROOFS
    return Meaning(Role.IGNORE if is_open else Role.OBSTACLE, "roofs that one can walk under", is_fence=is_fence)


def _number(text: str) -> float:
    """That with which a tag begins, or 0."""
    return float(found[0]) if (found := re.match(r"-?\d{1,4}(\.\d+)?", text)) else 0.0


def first_meaning_of(feature: Feature) -> Meaning:
    """The reading of edition 1. Runs that began under it resume under it, so it must not change."""
    tag, found = feature.tag, re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?) *(m|ft|')?", feature.tag("width"))
    width = length_of(found[0]) if found else None
    if marked := _marked(feature, None, width):
        return marked._replace(is_passage=tag("tunnel") == "building_passage")
    is_buried = _is_underground(feature, ("building_passage",))
    roles = {
        Role.GROUND: tag("leisure") == "park",
        Role.IGNORE: is_buried,
        Role.OBSTACLE: tag("building") not in (*_NO, "roof"),
        Role.WATER: _has(feature, _WATER) or tag("natural") == "wetland",
        Role.GATE: tag("barrier") in _FIRST_GATES,
        Role.PATH: tag("highway") not in (*_NO, *_FIRST_UNWALKED) or tag("area:highway") not in _NO,
        Role.LAWN: _has(feature, _GREENS),
    }
    role = next((role for role, holds in roles.items() if holds), Role.IGNORE)
    return Meaning(
        Role.IGNORE if role is Role.PATH and tag("foot") == "no" else role, "features that neither block nor pave",
        width or (2.0 if role is Role.WATER else _NARROW.get(tag("highway"), 5.0)), False,
        tag("barrier") in _FENCES and not is_buried, False if tag("waterway") else None,
        any(tag(key) not in ("", "no") for key in ("bridge", "ford")), tag("tunnel") == "building_passage",
    )  # fmt: skip


def _marked(feature: Feature, layer_role: str | None, width: float | None) -> Meaning | None:
    if (role := MARKED.get(layer_role or feature.tag("role"))) is not None:
        usual = 1.0 if role is Role.OBSTACLE else _NARROW.get(feature.tag("highway"), 5.0)
        return Meaning(role, "features with the role ignore", width or usual, is_marked=True, is_bridge=True)
    if feature.tag("role") not in KNOWN_ROLES and get_close_matches(feature.tag("role"), MARKED, cutoff=0.8):
        raise InputError(f"{feature.label}: {unknown('role', feature.tag('role'), MARKED)}")
    return None


def _has(feature: Feature, tags: Mapping[str, tuple[str, ...]]) -> bool:
    return any(feature.tag(key) in values for key, values in tags.items())


def _is_point(feature: Feature) -> bool:
    return not feature.geometry.length


def _is_underground(feature: Feature, open_tunnels: tuple[str, ...]) -> bool:
    tag = feature.tag
    # A way or a stream has a negative layer wherever it passes under a bridge, but a building only if it is buried.
    buried = tag("building") not in _NO and tag("layer").startswith("-")
    return (
        tag("tunnel") not in (*_NO, *open_tunnels)
        or buried
        or tag("location") == "underground"
        or tag("indoor") not in _NO
    )
