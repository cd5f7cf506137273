"""DXF drawings, by ezdxf. Blocks are laid out, curves become short straight pieces, and a closed line stays a line."""

import io
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf import recover
from ezdxf.lldxf.encoding import decode_dxf_unicode

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.inputs.text import decoded
from abm.machine import require_memory
from abm.maps.editions import since
from abm.maps.features import MOST_NESTING, Feature, Map, Shape, repaired, require_finite
from abm.maps.formats.dxf_blocks import Placement, exploded, laid_out
from abm.maps.rings import area_within
from abm.maps.shapes import solid

MOST_ENTITIES = 500_000  # With the blocks laid out.
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 21: "ft", 22: "in"}
_OUTLINES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE"}
_DEEPEST = {1: 1, 2: 0}  # By a hatch's style: how deeply nested its rings still count.
_FLATNESS = 0.002  # How far a piece may lie from its curve, over the size of the entity.

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(path: Path, findings: Findings) -> Map:
    """What a CAD program would show, and the layers that it would hide.

    Features have `@layer`, `@inserted` (their block's layer), `text` and `@thick`. `@hidden` ones have the layer that
    is off or frozen as `@hidden_by`. `@masked` ones are partly under a wipeout. A closed line that was clipped has what
    is left of its inside as `@area`.
    """
    require_memory(40 * path.stat().st_size, "reading it")
    drawing = _load(path, findings)
    if _size(drawing.modelspace(), drawing, {}, 0) > MOST_ENTITIES:
        raise InputError(f"has more than {MOST_ENTITIES:,} entities with its blocks. Export only the walls and exits.")
    features = _features(drawing, findings)
    on_paper = sum(
        len(layout.query("*[layer ? '.*']")) - len(layout.query("VIEWPORT"))
        for layout in drawing.layouts
        if layout.name != "Model"
    )
    findings.note("ignored", "entities on paper layouts", count=max(0, on_paper))
    if drawing.units and drawing.units not in _UNITS:
        findings.note("ignored", "its declared unit, which is none for a building", doubt=True)
    return Map("DXF", features, unit=_UNITS.get(drawing.units))


def _load(path: Path, findings: Findings) -> Any:
    data = path.read_bytes()
    is_binary = data.startswith(b"AutoCAD Binary")
    if not is_binary and (data[:1] > b"\x7f" or b"\0" in data[:8] or b"\n" not in data[:200]):  # An editor saved it.
        data = (decoded(data) or "").encode(errors="replace")
    if not is_binary and not data.rstrip(b"\x1a\0 \t\r\n").upper().endswith(b"EOF"):
        raise InputError("is a DXF file that is cut short. Save it again.")
    try:
        if is_binary:
            return ezdxf.readfile(path)
        drawing, auditor = recover.read(
            io.BytesIO(b"\n".join(map(bytes.rstrip, data.lstrip().splitlines())) + b"\n"), errors="replace"
        )
    except Exception as error:  # A damaged file fails in many ways there.
        raise InputError(f"is a damaged DXF file: {str(error)[:200]} Save it again.") from None
    for fault in [*auditor.errors, *auditor.fixes]:
        if "eleted" in fault.message or "Removed" in fault.message:
            findings.note("ignored", "damaged parts of the drawing", brief(fault.message), doubt=bool(fault.entity))
    return drawing


def _size(entities: Iterable[Any], drawing: Any, known: dict[str, int], depth: int) -> int:
    if depth > MOST_NESTING:
        raise InputError("has blocks that hold themselves, or are nested too deeply.")
    total = 0
    for entity in entities:
        total += 1
        if entity.dxftype() == "INSERT":
            if (name := entity.dxf.name) not in known:
                known[name] = _size(drawing.blocks.get(name, ()), drawing, known, depth + 1)
            total += (1 + known[name]) * max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
    return total


def _features(drawing: Any, findings: Findings) -> list[Feature]:
    frozen = {layer.dxf.name.lower() for layer in drawing.layers if layer.is_frozen()}
    hidden = frozen | {layer.dxf.name.lower() for layer in drawing.layers if layer.is_off()}
    space, features, ranks = drawing.modelspace(), list[Feature](), list[tuple[str, int]]()
    order = dict(space.get_redraw_order())
    for place, whole in enumerate(space):
        rank = (order.get(whole.dxf.handle, whole.dxf.handle) if order else str(place)).upper().zfill(16)
        placed = (
            laid_out([whole], Placement(), frozen, findings) if since(3) else exploded([whole], Placement(), findings)
        )
        for entity, around in placed:
            layer = around.layer_of(entity)
            hiding = around.frozen or (layer if layer.lower() in hidden else "")
            names = {"@layer": layer, "@inserted": around.layer, "@hidden_by": hiding}
            properties: dict[str, Any] = {key: decode_dxf_unicode(name) for key, name in names.items()}
            properties["@hidden"] = bool(hiding)
            for shape in _shown(entity, around, properties, findings):
                features.append(Feature(shape, properties, len(features) + 1))
                ranks.append((rank, len(features)))
    return _unmasked(features, ranks, findings)


def _shown(entity: Any, around: Placement, properties: dict[str, Any], findings: Findings) -> list[Shape]:
    """What the blocks' clipping boundaries leave of it."""
    where = f"{entity.dxftype()} on {brief(properties['@layer'])}"
    try:
        shape = _shape(entity, around, properties)
    except (ezdxf.DXFError, TypeError, ValueError, ArithmeticError, IndexError):
        shape = None
    if shape is None:  # Its layer's role decides whether that matters.
        properties["@unread"] = entity.dxftype()
        return [shapely.Point()]
    require_finite(shape, f"the {entity.dxftype()} on the layer {brief(properties['@layer'])}")
    shape = repaired(shape)
    if not around.clips or (left := around.clipped(shape)).equals(shape):
        return [shape]
    findings.note("ignored", "what blocks' clipping boundaries cut off", where)
    if shape.geom_type != "LineString":
        return [area for area in [solid(left)] if area.area]
    lines = parts(shapely.line_merge(shapely.MultiLineString(parts(left, 1))), 1)
    if shape.is_closed and len(shape.coords) > 3:
        properties["@area"] = solid(around.clipped(repaired(shapely.Polygon(shape.coords))))
        return [shapely.MultiLineString(lines)] if lines or properties["@area"].area else []
    return lines


def _unmasked(features: list[Feature], ranks: list[tuple[str, int]], findings: Findings) -> list[Feature]:
    """Without the wipeouts and what they cover whole. One that covers a part is mostly the ground of a text.

    `ranks` have the order in which the features are drawn.
    """
    masks = [place for place, each in enumerate(features) if each.properties.get("@wipeout")]
    dropped, partly = set(masks), set[int]()
    tree = shapely.STRtree([each.geometry for each in features] if masks else [])
    for mask in (mask for mask in masks if not features[mask].properties["@hidden"]):
        area = features[mask].geometry
        for place in tree.query(area, "intersects").tolist():
            if ranks[place] < ranks[mask] and place not in dropped and not area.touches(features[place].geometry):
                (dropped if area.covers(features[place].geometry) else partly).add(place)
    for place in sorted(dropped.difference(masks)):
        findings.note("ignored", "entities under a wipeout", brief(features[place].layer), doubt=True)
    return [
        replace(each, properties={**each.properties, "@masked": True}) if place in partly else each
        for place, each in enumerate(features)
        if place not in dropped
    ]


def _shape(entity: Any, around: Placement, properties: dict[str, Any]) -> Shape | None:
    kind = entity.dxftype()
    if kind == "POINT":
        return shapely.Point(around.moved(np.array([entity.dxf.location.xyz]))[0])
    if kind in ("TEXT", "MTEXT"):
        properties["text"] = decode_dxf_unicode(entity.plain_text())
        place = entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.dxf.insert)
        return shapely.Point(around.moved(np.array([place.xyz]))[0])
    if kind == "WIPEOUT" and since(3):
        properties["@wipeout"] = True
        return shapely.Polygon(around.moved(np.array([corner.xyz for corner in entity.boundary_path_wcs()])))
    if kind in ("HATCH", "MPOLYGON"):
        outlines = (_points(loop, around) for loop in paths.from_hatch(entity))
        loops = [shapely.LineString([*points, points[0]]) for points in outlines if len(points) > 2]
        require_finite(loops, "a hatch")
        return area_within(loops, _DEEPEST.get(entity.dxf.hatch_style if kind == "HATCH" else 0)) if loops else None
    if kind not in _OUTLINES:
        return None
    if kind == "LWPOLYLINE" or (kind == "POLYLINE" and entity.is_2d_polyline and since(3)):
        properties["@thick"] = _width(entity) * around.scale
    if not len(points := _points(paths.make_path(entity), around)):
        return None
    if np.abs(points[-1] - points[0]).max() <= 1e-9 * np.ptp(points, axis=0).max():
        points[-1] = points[0]
    return shapely.Point(points[0]) if (points == points[0]).all() else shapely.LineString(points)


def _width(polyline: Any) -> float:
    """Of one that tapers, the greatest."""
    if polyline.dxftype() == "LWPOLYLINE":
        return float(polyline.dxf.const_width or max((max(point[2:4]) for point in polyline), default=0))
    usual = {"start_width": polyline.dxf.default_start_width, "end_width": polyline.dxf.default_end_width}
    return float(max((each.dxf.get(end, usual[end]) for each in polyline.vertices for end in usual), default=0))


def _points(outline: Any, around: Placement) -> Array:
    corners = np.array([point.xyz for point in outline.control_vertices()]).reshape(-1, 3)
    if outline.has_curves and 0 < (size := np.ptp(corners[:, :2], axis=0).max()) < 1e13:
        corners = np.array([point.xyz for point in outline.flattening(size * _FLATNESS, segments=2)])
    return around.moved(corners)
