"""OpenStreetMap's nodes, ways and relations, whichever format they come in.

A closed way is a line, and its tags decide whether it is an area. A multipolygon is a polygon.
"""

import math
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.features import Bounds, Feature, Map, Shape, Wanted, has_any, overlap, repaired
from abm.maps.rings import area_within

CRS = "OGC:CRS84"
AREAS = ("multipolygon", "boundary")
UNPLACED = (math.nan, math.nan)


class Element(NamedTuple):
    id: str
    """Such as "way/123"."""
    tags: dict[str, str]
    lines: list[Array]
    """Rows of longitude and latitude, with NaN for a node that the file lacks. A relation has one for each way."""

    def properties(self) -> dict[str, Any]:
        return {key.lower(): value for key, value in self.tags.items()} | {"@id": self.id}


@dataclass
class OsmMap(Map):
    elements: list[Element] = field(default_factory=list)
    findings: Findings = field(default_factory=lambda: Findings(""))

    def select(self, wanted: Wanted | None = None, near: Bounds | None = None) -> list[Feature]:
        found = [each for each in self.elements if wanted is None or has_any(each.properties(), wanted)]
        return features_of(found, near, self.findings if wanted is None else Findings(""))

    def count(self) -> int:
        return len(self.elements)


def features_of(elements: list[Element], near: Bounds | None, findings: Findings) -> list[Feature]:
    """In an order that no format changes."""
    if near is not None and elements:
        points = np.concatenate([line for each in elements for line in each.lines])
        starts = np.cumsum([0, *(sum(map(len, each.lines)) for each in elements[:-1])])
        boxes = np.hstack([np.fmin.reduceat(points, starts), np.fmax.reduceat(points, starts)])
        elements = [each for each, kept in zip(elements, overlap(boxes, near), strict=True) if kept]
    features: list[Feature] = []
    for element in sorted(elements, key=lambda each: (len(each.id), each.id)):
        is_whole, properties = not any(np.isnan(line).any() for line in element.lines), element.properties()
        shape = _shape(element) if is_whole else _pieces(element.lines)
        if not is_whole or (element.id.startswith("relation") and not parts(shape, 2)):
            findings.note("ignored", "the parts of ways and areas that the export cut off", element.id)
            properties["@cut"] = "yes"
        if not shape.is_empty:
            features.append(Feature(shape, properties, len(features) + 1))
    return features


def _shape(element: Element) -> Shape:
    if element.id.startswith("relation"):
        lines = _pieces(element.lines)
        area = area_within(parts(lines, 1))
        return lines if area.is_empty else repaired(area)
    (line,) = element.lines
    return shapely.Point(line[0]) if (line == line[0]).all() else shapely.LineString(line)


def _pieces(lines: list[Array]) -> Shape:
    runs = [run[~np.isnan(run[:, 0])] for line in lines for run in np.split(line, np.flatnonzero(np.isnan(line[:, 0])))]
    return shapely.MultiLineString([run for run in runs if len(run) > 1 and (run != run[0]).any()])


class Collector:
    """Elements may come in any order, and a way's nodes by reference, by place, or both."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.node_ids, self.places = array("q"), array("d")
        self.references, self.given = array("q"), array("d")  # Of all ways' nodes, end to end.
        self.ways: dict[int, tuple[int, int]] = {}
        self.tagged: dict[str, tuple[dict[str, str], list[Any]]] = {}  # With spans of `references`, or ways' ids.

    def node(self, id: int, place: tuple[float, float], tags: dict[str, str]) -> None:
        if not math.isnan(place[0]):
            self.node_ids.append(id)
            self.places.extend(place)
        if tags:
            self.tagged[f"node/{id}"] = tags, [self.span([(id, place)])]

    def way(self, id: int, nodes: list[tuple[int, tuple[float, float]]], tags: dict[str, str]) -> None:
        if nodes or id not in self.ways:
            self.ways[id] = self.span(nodes)
        if tags:
            self.tagged[f"way/{id}"] = tags, [id]

    def relation(self, id: int, ways: list[Any], tags: dict[str, str]) -> None:
        if tags.get("type") in AREAS and ways:
            self.tagged[f"relation/{id}"] = tags, ways
        else:
            self.findings.note("ignored", "relations that are no area, such as routes")

    def span(self, nodes: Iterable[tuple[int, tuple[float, float]]]) -> tuple[int, int]:
        start = len(self.references)
        for id, place in nodes:
            self.references.append(id)
            self.given.extend(place)
        return start, len(self.references)

    def finish(self, format: str, focus: Bounds | None) -> Map:
        ids, references, points = (
            np.array(self.node_ids),
            np.array(self.references),
            np.reshape(self.given, (-1, 2)).copy(),
        )
        if len(ids):
            order = np.argsort(ids, kind="stable")
            found = order[np.minimum(np.searchsorted(ids[order], references), len(ids) - 1)]
            known = (ids[found] == references) & np.isnan(points[:, 0])
            points[known] = np.reshape(self.places, (-1, 2))[found[known]]
        if self.tagged and np.isnan(points).all():
            raise InputError("has ways but not the places of their nodes. End the Overpass query with `out geom;`.")
        elements, missing = [], np.full((1, 2), np.nan)
        for id, (tags, members) in self.tagged.items():
            spans = (self.ways.get(each, (0, 0)) if isinstance(each, int) else each for each in members)
            elements.append(Element(id, tags, [points[start:end] if end > start else missing for start, end in spans]))
        return OsmMap(format, crs=CRS, focus=focus, elements=elements, findings=self.findings)


def element_id(value: Any) -> int:
    try:
        if -(2**63) < (id := int(value)) < 2**63:
            return id
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{brief(value)} stands where an id should be.")


def longitude_and_latitude(values: Mapping[str, Any], prefix: str = "") -> tuple[float, float]:
    x, y = values.get(f"{prefix}lon"), values.get(f"{prefix}lat")
    if x is None or y is None:
        return UNPLACED
    try:
        if abs(longitude := float(x)) <= 360 and abs(latitude := float(y)) <= 90:
            return longitude, latitude
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{brief(x)} and {brief(y)} are no longitude and latitude.")
