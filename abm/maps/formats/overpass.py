"""The JSON in which Overpass answers a query of OpenStreetMap."""

from collections.abc import Mapping
from typing import Any

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.maps.features import Map
from abm.maps.formats.osm import UNPLACED, Collector, element_id, longitude_and_latitude


def read_overpass(document: Mapping[str, Any], findings: Findings) -> Map:
    if "error" in str(document.get("remark", "")):
        raise InputError(f"is incomplete, since Overpass reported {brief(document['remark'])}. Run the query again.")
    collector = Collector(findings)

    def nodes_of(way: Mapping[str, Any]) -> list[tuple[int, tuple[float, float]]]:
        if way.get("geometry"):
            return [(0, longitude_and_latitude(point or {})) for point in way["geometry"]]
        return [(element_id(id), UNPLACED) for id in way.get("nodes") or ()]

    for number, element in enumerate(document["elements"], start=1):
        try:
            kind, id, tags = (
                element["type"].strip().lower(),
                element_id(element.get("id", -number)),
                dict(element.get("tags") or {}),
            )
            if kind == "node":
                collector.node(id, longitude_and_latitude(element), tags)
            elif kind == "way":
                collector.way(id, nodes_of(element), tags)
            elif kind == "relation":
                ways = [way for way in element.get("members") or () if way["type"] == "way"]
                spans = [
                    collector.span(nodes_of(way)) if way.get("geometry") else element_id(way["ref"]) for way in ways
                ]
                collector.relation(id, spans, tags)
            else:
                findings.note("ignored", "elements that are no node, way or relation", brief(kind), doubt=True)
        except InputError as error:
            raise InputError(f"element {number}: {error}") from None
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"element {number} is not one of OpenStreetMap: {brief(element)}.") from None
    return collector.finish("Overpass JSON", None)
