"""GeoJSON as programs export it and people edit it, read into valid two-dimensional shapely geometry."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.text import read_text
from abm.machine import require_memory

MOST_BYTES = 100_000_000
MOST_NESTING = 32
LARGEST_COORDINATE = 1e12

_GEOMETRIES = {"point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon", "geometrycollection"}
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


@dataclass(frozen=True)
class Feature:
    geometry: Any
    """Valid and not empty. A ring that encloses nothing has become a line."""
    properties: Mapping[str, Any]
    """With lower-case keys. A nested table of OpenStreetMap `tags` is merged in."""
    number: int
    """Its place in the file, from 1."""

    @property
    def name(self) -> str:
        """The `name` property, or empty."""
        return _text(self.properties.get("name"))

    @property
    def label(self) -> str:
        """How a message refers to it."""
        return f"feature {self.number}" + (f" ({brief(self.name)})" if self.name else "")

    def tag(self, key: str) -> str:
        """A property as lower-case text, or empty."""
        return _text(self.properties.get(key)).lower()


@dataclass(frozen=True)
class Collection:
    features: list[Feature]
    crs: str | None
    """The declared coordinate system, as pyproj takes it. Coordinates are left as they are in the file."""


def read_geojson(path: Path) -> Collection:
    """The features of a file. Those without geometry are left out."""
    return parse_geojson(read_text(path, MOST_BYTES), path)


def parse_geojson(text: str, where: object) -> Collection:
    """The features of a collection, a feature, a bare geometry, a list of these, or one of these on each line."""
    features, systems = [], set[str]()
    require_memory(90 * (text.count("[") + text.count("{")) + 40 * text.count(","), f"{where}: reading it")
    try:
        for number, entry in enumerate(_entries(_documents(text), systems, 0), start=1):
            feature = Feature(None, _properties(entry), number)
            try:
                geometry = _geometry(entry.get("geometry"), 0)
            except InputError as error:
                raise InputError(f"{feature.label}: {error}") from None
            if not geometry.is_empty:
                features.append(Feature(geometry, feature.properties, number))
        if len(systems) > 1:
            raise InputError(f"declares several coordinate systems: {brief(sorted(systems))}. Export it in one.")
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return Collection(features, systems.pop() if systems else None)


def repaired(geometry: Any) -> Any:
    """The geometry in two dimensions, with self-crossing rings and overlapping parts made valid."""
    flat = shapely.force_2d(geometry)
    return flat if flat.is_valid else shapely.make_valid(flat, method="structure", keep_collapsed=True)


def _documents(text: str) -> list[Any]:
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
        kind = _text(table.get("type")).lower()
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
            found = "is TopoJSON" if kind == "topology" else f"holds {brief(value)} where features should be"
            raise InputError(f"{found}. Export it as a GeoJSON FeatureCollection.")


def _crs_name(crs: Any) -> str:
    facts = _table(crs) | _table(_table(crs).get("properties"))
    name = _text(facts.get("name") or facts.get("code") or facts.get("urn") if facts else crs)
    if not name:
        raise InputError(f'has a crs that names no system: {brief(crs)}. Give its name, such as "EPSG:3067".')
    return f"EPSG:{name}" if name.isdigit() else name


def _properties(entry: dict[str, Any]) -> dict[str, Any]:
    properties = _table(entry.get("properties"))
    return _table(properties.get("tags")) | {key: value for key, value in properties.items() if value is not None}


def _geometry(value: Any, depth: int) -> Any:
    if depth > MOST_NESTING:
        raise InputError("its geometry is nested too deeply.")
    if not value:
        return shapely.GeometryCollection()
    table = _table(value)
    kind, coordinates = _text(table.get("type")).lower(), table.get("coordinates")
    if kind not in _GEOMETRIES:
        raise InputError(f"{brief(table.get('type', value))} is not a GeoJSON geometry, such as Polygon.")
    if kind == "geometrycollection":
        members = [_geometry(member, depth + 1) for member in _list(table.get("geometries"))]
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


def _text(value: Any) -> str:
    """A plain value as text. JSON can spell half of a surrogate pair, which could not be printed or saved."""
    return (
        "" if value is None or isinstance(value, dict | list) else str(value).encode(errors="replace").decode().strip()
    )
