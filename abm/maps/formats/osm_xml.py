"""OpenStreetMap's XML, as its export, its editors and Overpass write it."""

from pathlib import Path
from typing import Any

from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.machine import require_memory
from abm.maps.features import Map
from abm.maps.formats.osm import UNPLACED, Collector, element_id, longitude_and_latitude
from abm.maps.formats.xml import parse_xml


def read_xml(path: Path, findings: Findings) -> Map:
    require_memory(4 * path.stat().st_size, "reading it")
    collector, boxes, remark = Collector(findings), list[Any](), list[str]()
    own: dict[str, str] = {}
    tags: dict[str, str] = {}
    nodes: list[tuple[int, tuple[float, float]]] = []
    ways: list[Any] = []

    def start(name: str, values: dict[str, str]) -> None:
        nonlocal own, tags, nodes, ways
        if name == "nd":
            nodes.append(
                (element_id(values.get("ref", 0)), longitude_and_latitude(values) if "lat" in values else UNPLACED)
            )
        elif name == "tag":
            tags[values.get("k", "")] = values.get("v", "")
        elif name in ("node", "way", "relation"):
            own, tags, nodes, ways = values, {}, [], []
        elif name == "member":
            nodes = []
            ways.append(element_id(values.get("ref", 0)) if values.get("type") == "way" else None)
        elif name == "bounds" and not own:
            boxes.append([*longitude_and_latitude(values, "min"), *longitude_and_latitude(values, "max")])
        elif name == "remark":
            remark.append("")

    def end(name: str) -> None:
        if name == "member" and nodes and ways[-1] is not None:
            ways[-1] = collector.span(nodes)
        elif name not in ("node", "way", "relation"):
            return
        elif own.get("action") == "delete" or own.get("visible") == "false":
            findings.note("ignored", "deleted elements")
        elif name == "node":
            collector.node(element_id(own.get("id")), longitude_and_latitude(own), tags)
        elif name == "way":
            collector.way(element_id(own.get("id")), nodes, tags)
        else:
            collector.relation(element_id(own.get("id")), [way for way in ways if way is not None], tags)

    parse_xml(path, start, end)
    if remark:
        raise InputError("holds a remark from Overpass, so the query failed or ran out of time. Run it again.")
    return collector.finish("OpenStreetMap XML", tuple(boxes[0]) if len(boxes) == 1 else None)
