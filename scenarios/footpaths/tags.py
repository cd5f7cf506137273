"""What a feature of a map is to a pedestrian, from its `role` or its OpenStreetMap tags."""

import re
from difflib import get_close_matches
from enum import Enum

from abm import InputError, unknown
from abm.inputs import Feature


class Role(Enum):
    GROUND = "ground"
    OBSTACLE = "obstacle"
    PATH = "path"
    ENTRANCE = "entrance"
    IGNORE = "ignore"
    # Only tags give the rest.
    WATER = "water"
    GATE = "gate"
    LAWN = "lawn"  # The ground of a map that has no park.


_MARKED = {role.value: role for role in (Role.GROUND, Role.OBSTACLE, Role.PATH, Role.ENTRANCE, Role.IGNORE)}
# With those that members of OpenStreetMap's relations have.
KNOWN_ROLES = {*_MARKED, "", "outer", "inner", "outline", "part", "label", "forward", "backward"}
_NO = ("", "no", "false", "0", "none")
_FENCES = ("fence", "wall", "hedge", "retaining_wall", "city_wall", "guard_rail", "handrail", "ditch", "yes")
_GATES = ("gate", "entrance", "kissing_gate", "stile", "turnstile", "swing_gate", "wicket_gate", "cycle_barrier")
_WATER = {
    "natural": ("water", "wetland"),
    "landuse": ("reservoir", "basin"),
    "amenity": ("fountain",),
    "leisure": ("swimming_pool",),
    "waterway": ("river", "stream", "canal", "ditch", "drain", "riverbank", "dock"),
}
_LAWNS = {"leisure": ("garden", "common", "recreation_ground"), "landuse": ("recreation_ground", "village_green")}
_NOT_WALKED = ("proposed", "construction", "abandoned", "razed", "motorway", "motorway_link", "corridor", "elevator")
_NARROW = {"footway": 3.0, "cycleway": 3.0, "path": 2.0, "steps": 2.0, "bridleway": 2.0, "track": 3.0, "": 3.0}
_WIDTH = re.compile(r"(\d{1,3}(?:[.,]\d+)?) *(m|ft|')?")


def role_of(feature: Feature) -> Role:
    tag = feature.tag
    if tag("role") in _MARKED:
        return _MARKED[tag("role")]
    if tag("role") not in KNOWN_ROLES and get_close_matches(tag("role"), _MARKED, cutoff=0.8):
        raise InputError(f"{feature.label}: {unknown('role', tag('role'), _MARKED)}")
    if tag("leisure") == "park":
        return Role.GROUND
    if _is_underground(feature):
        return Role.IGNORE
    if tag("building") not in (*_NO, "roof"):
        return Role.OBSTACLE
    if any(tag(key) in values for key, values in _WATER.items()):
        return Role.WATER
    if tag("barrier") in _GATES:
        return Role.GATE
    if tag("highway") not in (*_NO, *_NOT_WALKED) or tag("area:highway") not in _NO:
        return Role.IGNORE if tag("foot") == "no" else Role.PATH
    if any(tag(key) in values for key, values in _LAWNS.items()):
        return Role.LAWN
    return Role.IGNORE


def is_fence(feature: Feature) -> bool:
    """A park or a playground can be a fence too: its outline then blocks."""
    return feature.tag("role") not in _MARKED and feature.tag("barrier") in _FENCES and not _is_underground(feature)


def width_of(feature: Feature, usual: float | None = None) -> float:
    """In metres: from the `width` tag, or else `usual`, or else what is usual for that kind of way."""
    if (found := _WIDTH.fullmatch(feature.tag("width"))) and (width := float(found[1].replace(",", "."))) > 0:
        return width * (0.3048 if found[2] in ("ft", "'") else 1)
    return usual or _NARROW.get(feature.tag("highway"), 5.0)


def _is_underground(feature: Feature) -> bool:
    tag = feature.tag
    in_tunnel = tag("tunnel") not in (*_NO, "building_passage")
    # A way or a stream has a negative layer wherever it passes under a bridge, but a building only if it is buried.
    buried = tag("building") not in _NO and tag("layer").startswith("-")
    return in_tunnel or buried or tag("location") == "underground" or tag("indoor") not in _NO
