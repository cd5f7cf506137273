"""KML, as Google Earth, My Maps and GIS programs write it. A folder is a layer."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder

from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.machine import require_memory
from abm.maps.features import MOST_NESTING, Feature, Map, with_packed_tags
from abm.maps.formats.geojson import geometry_of
from abm.maps.formats.osm import CRS
from abm.maps.formats.xml import parse_xml

_GEOMETRIES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry")
_NOT_READ = {"NetworkLink": "links to other files", "GroundOverlay": "pictures laid on the map"}
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]{1,60})</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def read_kml(path: Path, findings: Findings) -> Map:
    require_memory(25 * path.stat().st_size, "reading it")
    builder, features = TreeBuilder(), list[Feature]()

    def start(name: str, values: dict[str, str]) -> None:
        builder.start(name.rpartition(":")[2], values)

    def end(name: str) -> None:
        builder.end(name.rpartition(":")[2])

    parse_xml(path, start, end, builder.data)
    for number, (layer, mark) in enumerate(_placemarks(builder.close(), "", findings, 0), start=1):
        feature = Feature(None, _properties(mark) | {"@layer": layer}, number)
        try:
            shape = geometry_of(next((_geometry(child, 0) for child in mark if child.tag in _GEOMETRIES), None))
        except InputError as error:
            raise InputError(f"{feature.label}: {error}") from None
        if shape.is_empty:
            findings.note("ignored", "placemarks without a point, line or polygon", feature.label)
        else:
            features.append(Feature(shape, feature.properties, number))
    return Map("KML", features, CRS)


def _placemarks(holder: Element, layer: str, findings: Findings, depth: int) -> Iterator[tuple[str, Element]]:
    if depth > MOST_NESTING:
        raise InputError("is nested too deeply to be KML.")
    for child in holder:
        if child.tag == "Placemark":
            yield layer, child
        elif child.tag in ("Document", "Folder"):
            yield from _placemarks(child, child.findtext("name", layer).strip(), findings, depth + 1)
        elif child.tag in _NOT_READ:
            findings.note("ignored", _NOT_READ[child.tag], doubt=child.tag == "NetworkLink")


def _properties(mark: Element) -> dict[str, Any]:
    """ArcGIS puts them into a table in the description."""
    pairs = [(key, html.unescape(value)) for key, value in _TABLE_ROW.findall(mark.findtext("description", ""))]
    pairs += [("id", mark.get("id", "")), ("name", mark.findtext("name", ""))]
    pairs += [(item.get("name", ""), item.findtext("value", "")) for item in mark.iter("Data")]
    pairs += [(item.get("name", ""), item.text or "") for item in mark.iter("SimpleData")]
    return with_packed_tags({key.strip().lower(): value for key, value in pairs if value.strip() not in ("", "<Null>")})


def _geometry(shape: Element, depth: int) -> dict[str, Any]:
    """As GeoJSON."""
    if depth > MOST_NESTING:
        raise InputError("its geometry is nested too deeply.")
    if shape.tag == "MultiGeometry":
        members = [_geometry(child, depth + 1) for child in shape if child.tag in _GEOMETRIES]
        return {"type": "GeometryCollection", "geometries": members}
    if shape.tag == "Polygon":
        rings = [ring for side in ("outer", "inner") for ring in shape.findall(f"{side}BoundaryIs/LinearRing")]
        return {"type": "Polygon", "coordinates": list(map(_points, rings))}
    if shape.tag == "Point":
        return {"type": "Point", "coordinates": next(iter(_points(shape)), None)}
    return {"type": "LineString", "coordinates": _points(shape)}


def _points(shape: Element) -> list[list[str]]:
    text = ",".join(part.strip() for part in shape.findtext("coordinates", "").split(","))
    return [point.split(",") for point in text.split()]
