"""DXF drawings, by ezdxf. Blocks are laid out, curves become short straight pieces, and a closed line stays a line."""

import io
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf import recover
from ezdxf.lldxf.encoding import decode_dxf_unicode

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.inputs.text import decoded
from abm.machine import require_memory
from abm.maps.features import MOST_NESTING, Feature, Map, Shape, repaired, require_finite

MOST_ENTITIES = 500_000  # With the blocks laid out.
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 21: "ft", 22: "in"}
_OUTLINES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE"}
_FLATNESS = 0.002  # How far a piece may lie from its curve, over the size of the entity.

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(path: Path, findings: Findings) -> Map:
    """Features have `@layer`, `@hidden` if that is switched off, `@inserted` on a block's layer, `text`, `@thick`."""
    require_memory(40 * path.stat().st_size, "reading it")
    drawing = _load(path, findings)
    if _size(drawing.modelspace(), drawing, {}, 0) > MOST_ENTITIES:
        raise InputError(f"has more than {MOST_ENTITIES:,} entities with its blocks. Export only the walls and exits.")
    hidden = {layer.dxf.name.lower() for layer in drawing.layers if layer.is_off() or layer.is_frozen()}
    features: list[Feature] = []
    for entity, layer, inserted in _laid_out(drawing.modelspace(), "", findings):
        kind, name = entity.dxftype(), decode_dxf_unicode(layer)
        properties = {"@layer": name, "@inserted": decode_dxf_unicode(inserted), "@hidden": layer.lower() in hidden}
        try:
            shape = _shape(entity, properties)
        except (ezdxf.DXFError, TypeError, ValueError, ArithmeticError, IndexError):
            shape = None
        if shape is None:  # Its layer's role decides whether that matters.
            features.append(Feature(shapely.Point(), properties | {"@unread": kind}, len(features) + 1))
        else:
            require_finite(shape, f"the {kind} on the layer {brief(name)}")
            features.append(Feature(repaired(shape), properties, len(features) + 1))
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


def _laid_out(entities: Iterable[Any], inserted: str, findings: Findings) -> Iterator[tuple[Any, str, str]]:
    """Each entity with its layer, and that of the block that it came in. The layer "0" stands for the latter."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = inserted if layer == "0" and inserted else layer
        if entity.dxftype() == "MLINE":
            lines = (line for line in entity.virtual_entities() if line.dxftype() != "HATCH")
            yield from ((line, layer, inserted) for line in lines)
        elif entity.dxftype() != "INSERT":
            yield entity, layer, inserted
        elif (block := entity.block()) is None or block.block.is_xref or block.block.is_xref_overlay:
            findings.note("ignored", "blocks kept in other files. Bind them", brief(entity.dxf.name), doubt=True)
        else:

            def skipped(lost: Any, why: str, layer: str = layer) -> None:
                findings.note("ignored", "parts of blocks that cannot be placed", f"{lost.dxftype()} on {brief(layer)}")

            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _laid_out(copy.virtual_entities(skipped_entity_callback=skipped), layer, findings)


def _shape(entity: Any, properties: dict[str, Any]) -> Shape | None:
    kind = entity.dxftype()
    if kind == "POINT":
        return shapely.Point(entity.dxf.location.x, entity.dxf.location.y)
    if kind in ("TEXT", "MTEXT"):
        properties["text"] = decode_dxf_unicode(entity.plain_text())
        place = entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.dxf.insert)
        return shapely.Point(place.x, place.y)
    if kind in ("HATCH", "MPOLYGON"):
        loops = [
            shapely.LineString([*points, points[0]])
            for loop in paths.from_hatch(entity)
            if len(points := _points(loop)) > 2
        ]
        return shapely.build_area(shapely.union_all(loops)) if loops else None
    if kind not in _OUTLINES:
        return None
    if kind == "LWPOLYLINE":
        properties["@thick"] = entity.dxf.const_width or max((max(point[2:4]) for point in entity), default=0)
    if not len(points := _points(paths.make_path(entity))):
        return None
    if np.abs(points[-1] - points[0]).max() <= 1e-9 * np.ptp(points, axis=0).max():
        points[-1] = points[0]
    return shapely.Point(points[0]) if (points == points[0]).all() else shapely.LineString(points)


def _points(outline: Any) -> Any:
    corners = np.array([(point.x, point.y) for point in outline.control_vertices()]).reshape(-1, 2)
    if not outline.has_curves or not 0 < (size := np.ptp(corners, axis=0).max()) < 1e13:
        return corners
    return np.array([(point.x, point.y) for point in outline.flattening(size * _FLATNESS, segments=2)])
