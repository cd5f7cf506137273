"""GeoJSON as programs export it and people edit it."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.machine import require_memory
from abm.maps.exported import read_head
from abm.maps.features import LARGEST_COORDINATE, MOST_NESTING, Feature, Map, repaired, text_of, with_packed_tags

_GEOMETRIES = {"point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon", "geometrycollection"}
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def parse_geojson(documents: list[Any], findings: Findings, *, unpack_tags: bool = True) -> Map:
    """A collection, a feature, a bare geometry, or a list of these."""
    features, systems = [], set[str]()
    for number, entry in enumerate(_entries(documents, systems, 0), start=1):
        properties = _properties(entry)
        feature = Feature(None, with_packed_tags(properties) if unpack_tags else properties, number)
        try:
            geometry = geometry_of(entry.get("geometry"))
        except InputError as error:
            raise InputError(f"{feature.label}: {error}") from None
        if geometry.is_empty:
            findings.note("ignored", "features without geometry", feature.label)
        else:
            features.append(Feature(geometry, feature.properties, number))
    if len(systems) > 1:
        raise InputError(f"declares several coordinate systems: {brief(sorted(systems))}. Export it in one.")
    exported = read_head(_table(documents[0]), findings) if len(documents) == 1 else None
    return Map("GeoJSON", features, systems.pop() if systems else None, exported=exported)


def json_documents(text: str) -> list[Any]:
    """One, or several in a row."""
    require_memory(90 * (text.count("[") + text.count("{")) + 40 * text.count(","), "reading it")

    def skip_blanks(place: int) -> int:
        return found.end() if (found := _BETWEEN_DOCUMENTS.match(text, place)) else place

    documents, place, decoder = [], skip_blanks(0), json.JSONDecoder(strict=False)
    while place < len(text):
        try:
            document, place = decoder.raw_decode(text, place)
        except json.JSONDecodeError as error:
            near = brief(text[max(0, error.pos - 20) : error.pos + 20])
            raise InputError(
                f"is not valid JSON at line {error.lineno}, column {error.colno}, near {near}: {error.msg}."
            ) from None
        except RecursionError:
            raise InputError("is nested too deeply to be GeoJSON.") from None
        except ValueError:
            raise InputError("holds a number with thousands of digits.") from None
        documents.append(document)
        place = skip_blanks(place)
    if not documents:
        raise InputError("is empty.")
    return documents


def _entries(value: Any, systems: set[str], depth: int) -> Iterator[dict[str, Any]]:
    """The features in `value`. The coordinate systems met on the way are added to `systems`."""
    if depth > MOST_NESTING:
        raise InputError("is nested too deeply to be GeoJSON.")
    if isinstance(value, list):
        for item in value:
            yield from _entries(item, systems, depth + 1)
    elif value is not None:
        table = _table(value)
        kind = text_of(table.get("type")).lower()
        for holder in (table, _table(table.get("geometry"))):
            if holder.get("crs"):
                systems.add(_crs_name(holder["crs"]))
        if kind in _GEOMETRIES:
            yield {"geometry": table, "properties": table.get("properties")}
        elif kind == "feature" or "geometry" in table:
            yield table
        elif isinstance(table.get("features"), list):
            yield from _entries(table["features"], systems, depth + 1)
        else:
            raise InputError(
                f"holds {brief(value)} where features should be. Export it as a GeoJSON FeatureCollection."
            )


def _crs_name(crs: Any) -> str:
    facts = _table(crs) | _table(_table(crs).get("properties"))
    name = text_of(facts.get("name") or facts.get("code") or facts.get("urn") if facts else crs)
    if not name:
        raise InputError(f'has a crs that names no system: {brief(crs)}. Give its name, such as "EPSG:3067".')
    return f"EPSG:{name}" if name.isdigit() else name


def _properties(entry: dict[str, Any]) -> dict[str, Any]:
    properties = _table(entry.get("properties"))
    known = {"id": entry["id"]} if "id" in entry else {}
    return (
        known | _table(properties.get("tags")) | {key: value for key, value in properties.items() if value is not None}
    )


def geometry_of(value: Any, depth: int = 0) -> Any:
    if depth > MOST_NESTING:
        raise InputError("its geometry is nested too deeply.")
    if not value:
        return shapely.GeometryCollection()
    table = _table(value)
    kind, coordinates = text_of(table.get("type")).lower(), table.get("coordinates")
    if kind not in _GEOMETRIES:
        raise InputError(f"{brief(table.get('type', value))} is not a GeoJSON geometry, such as Polygon.")
    if kind == "geometrycollection":
        members = [geometry_of(member, depth + 1) for member in _list(table.get("geometries"))]
        return shapely.GeometryCollection([member for member in members if not member.is_empty])
    build = {"point": _point, "linestring": _line, "polygon": _polygon}[kind.removeprefix("multi")]
    pieces = [build(piece) for piece in (_list(coordinates) if kind.startswith("multi") else [coordinates]) if piece]
    if len(pieces) == 1:
        return pieces[0]
    if kind == "multilinestring" and all(piece.geom_type == "LineString" for piece in pieces):
        return shapely.MultiLineString(pieces)  # A union would split the lines where they cross.
    return shapely.union_all(pieces)


def _point(position: Any) -> Any:
    return shapely.Point(_positions([position])[0])


def _line(positions: Any) -> Any:
    points = _positions(positions)
    return shapely.Point(points[0]) if (points == points[0]).all() else shapely.LineString(points)


def _polygon(rings: Any) -> Any:
    if not (outlines := [_positions(ring) for ring in _list(rings) if ring]):
        return shapely.Polygon()
    # Repeating the first corner closes a ring, and gives even one that has collapsed the four positions it needs.
    shell, *holes = (ring if len(ring) >= 4 else np.vstack([ring, ring[[0, 0, 0]]]) for ring in outlines)
    return repaired(shapely.Polygon(shell, holes))


def _positions(positions: Any) -> Array:
    points = []
    for position in _list(positions):
        try:
            x, y = _list(position)[:2]
            point = float(x), float(y)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{brief(position)} stands where a position like [1.5, 2] should be.") from None
        if isinstance(x, bool) or isinstance(y, bool) or not all(abs(value) <= LARGEST_COORDINATE for value in point):
            raise InputError(f"the position {brief(position)} must hold numbers within ±{LARGEST_COORDINATE:g}.")
        points.append(point)
    return np.array(points)


def _list(value: Any) -> list[Any]:
    if value is not None and not isinstance(value, list):
        raise InputError(f"{brief(value)} stands where a list should be.")
    return value or []


def _table(value: Any) -> dict[str, Any]:
    return {key.strip().lower(): item for key, item in value.items()} if isinstance(value, dict) else {}
