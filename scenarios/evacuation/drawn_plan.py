"""Floor plans drawn as shapes: GeoJSON with roles, and WKT."""

import logging
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import shapely

from abm import InputError, brief, match_name
from abm.geometry import parts
from abm.inputs import LARGEST_COORDINATE, MOST_NESTING, parse_geojson, repaired
from scenarios.evacuation.plan import JOINT, Plan, grown, make_exits, solid

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
ROLES = ("floor", "obstacle", "exit", "start")
LONGEST_SIDE = 2000  # Metres.
WKT_START = re.compile(r"(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION|SRID=", re.IGNORECASE)

_LINE_WIDTH = {"obstacle": 0.02, "exit": 0.1}  # Metres, for those drawn as lines.
_log = logging.getLogger("abm")

Drawn = tuple[str, str, Any]
"""A role, a name and a shape."""


def parse_features(text: str, source: str, exits: Sequence[str], unit: str) -> Plan:
    collection = parse_geojson(text, source)
    try:
        _check_system(collection.crs, unit)
        drawn = []
        for feature in collection.features:
            if role := feature.tag("role"):
                try:
                    drawn.append(_drawn(match_name("role", role, ROLES), feature.name, feature.geometry, unit))
                except InputError as error:
                    raise InputError(f"{feature.label}: {error}") from None
        if not any(role == "floor" for role, _, _ in drawn):
            raise InputError('has no floor. Give its polygon the property "role": "floor".')
        if ignored := [feature for feature in collection.features if not feature.tag("role")]:
            _log.warning("%s: %d with no role left out, starting with %s.", source, len(ignored), ignored[0].label)
        return _assemble(drawn + _given_exits(exits, unit), source, 'Give a polygon the property "role": "exit".')
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def parse_wkt(text: str, source: str, exits: Sequence[str], unit: str) -> Plan:
    """One geometry, or one on each line. Its polygons are the floor, and their holes the obstacles."""
    drawn = [_drawn("floor", "", _wkt(text), unit), *_given_exits(exits, unit)]
    return _assemble(drawn, source, 'Give one as a parameter: --set "exits=POLYGON ((0 1, 1 1, 1 2, 0 2, 0 1))".')


def _wkt(text: str) -> Any:
    text = re.sub(r"SRID=\d+;", "", text, flags=re.IGNORECASE)
    if max(accumulate((1 if mark == "(" else -1 for mark in re.findall(r"[()]", text)), initial=0)) > MOST_NESTING:
        raise InputError("is nested too deeply to be WKT.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            shape = shapely.GeometryCollection(list(shapely.from_wkt(re.split(r"(?<=\))\s*\n\s*(?=[A-Za-z])", text))))
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{brief(text.strip())} is not valid WKT: {str(error).strip()[:200]}.") from None
    if not (np.abs(shapely.get_coordinates(shape)) <= LARGEST_COORDINATE).all():
        raise InputError(f"{brief(text.strip())} must hold numbers within ±{LARGEST_COORDINATE:g}.")
    return shapely.GeometryCollection([repaired(part) for dimension in range(3) for part in parts(shape, dimension)])


def _given_exits(exits: Sequence[str], unit: str) -> list[Drawn]:
    drawn = []
    for entry in exits:
        name, _, text = entry.rpartition(":")
        try:
            drawn.append(_drawn("exit", name.strip(), _wkt(text), unit))
        except InputError as error:
            raise InputError(f"exits: {error}") from None
    return drawn


def _drawn(role: str, name: str, shape: Any, unit: str) -> Drawn:
    shape = shapely.transform(shape, lambda points: points * METRES[unit])
    areas = parts(shape, 2)
    if role == "obstacle":
        areas += [
            line.buffer(_LINE_WIDTH[role] / 2, cap_style="square", join_style="mitre") for line in parts(shape, 1)
        ]
    elif role == "exit" and not areas:
        areas = [line.buffer(_LINE_WIDTH[role] / 2, cap_style="flat") for line in parts(shape, 1)]
    if not areas:
        raise InputError(f"the {role} must be a polygon{' or a line' * (role in _LINE_WIDTH)}.")
    return role, name, areas


def _assemble(drawn: list[Drawn], source: str, exit_advice: str) -> Plan:
    shapes = {wanted: [area for role, _, areas in drawn if role == wanted for area in areas] for wanted in ROLES}
    _check_scale(shapes["floor"], shapes["exit"])
    if not shapes["exit"]:
        raise InputError(f"has no exit. {exit_advice}")
    floor = shapes["floor"][0]
    if len(shapes["floor"]) > 1:
        floor = grown(shapely.union_all(grown(shapes["floor"], JOINT / 2)), -JOINT / 2)
    floor = solid(floor - shapely.union_all(shapes["obstacle"]))
    if floor.is_empty:
        raise InputError("its obstacles cover the whole floor.")
    areas = [(name, area) for role, name, areas in drawn if role == "exit" for area in areas]
    return Plan(source, floor, make_exits(floor, areas), shapes["start"])


def _check_scale(floors: list[Any], exits: list[Any]) -> None:
    left, bottom, right, top = shapely.total_bounds(floors)
    size, longest = f"{right - left:,.6g} by {top - bottom:,.6g} m", max(right - left, top - bottom)
    # Twice the area over the outline is about the narrow side of a strip.
    vast_exits = exits and all(2 * area.area / area.length > 15 and area.length > 150 for area in exits)
    if longest > LONGEST_SIDE or vast_exits:
        raise InputError(
            f"the floor would be {size}, so it is evidently in millimetres or centimetres. Set floor_unit to mm or "
            f"cm. A plan may be up to {LONGEST_SIDE:,} m long."
        )
    if longest < 0.5:
        raise InputError(
            f"the floor would be only {size}. If it is in degrees of longitude and latitude, export it in metres; "
            "otherwise check floor_unit."
        )


def _check_system(name: str | None, unit: str) -> None:
    """Refuse a projection in another unit. A geographic one says little, as programs declare it by default."""
    if name is None:
        return
    import pyproj

    try:
        system = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        return
    if system.is_projected and "Pseudo-Mercator" in system.name:
        raise InputError("is in Web Mercator, which stretches lengths. Export it in a local system in metres.")
    if system.is_projected and abs(system.axis_info[0].unit_conversion_factor / METRES[unit] - 1) > 0.001:
        raise InputError(f"declares its unit to be the {system.axis_info[0].unit_name}. Set floor_unit to match.")
