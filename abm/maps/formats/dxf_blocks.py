"""A DXF drawing's blocks laid out, with all that decides how much of an entity a CAD program shows."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from ezdxf.entities import Line
from ezdxf.math import Matrix44
from ezdxf.xclip import XClip

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import brief
from abm.maps.features import Shape, repaired, require_finite


class Placement(NamedTuple):
    """What the blocks round an entity do to it."""

    layer: str = ""
    """That of the innermost block, for which an entity's layer "0" stands."""
    matrix: Any = None
    frozen: str = ""
    """The frozen layer on which one of them is inserted."""
    clips: tuple[tuple[Shape, bool], ...] = ()
    """Boundaries in the drawing's coordinates, each with whether it is the outside that shows."""

    def layer_of(self, entity: Any) -> str:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        return self.layer if layer == "0" and self.layer else str(layer)

    def moved(self, points: Array) -> Array:
        """Rows of x, y and z in the block, as rows of x and y in the drawing."""
        if self.matrix is None:
            return points[:, :2]
        rows = np.array(list(self.matrix.rows()))
        return np.asarray((points @ rows[:3] + rows[3])[:, :2])

    @property
    def scale(self) -> float:
        """By which widths grow. Where the two axes differ, the larger."""
        return 1.0 if self.matrix is None else float(max(self.matrix.ux.magnitude, self.matrix.uy.magnitude))

    def clipped(self, shape: Shape) -> Shape:
        for boundary, is_inverted in self.clips:
            if is_inverted or not boundary.covers(shape):
                shape = shape - boundary if is_inverted else shape & boundary
        return shape


Placed = Iterator[tuple[Any, Placement]]


def laid_out(entities: Iterable[Any], around: Placement, frozen: set[str], findings: Findings) -> Placed:
    """Each entity that is not invisible, in its block's coordinates. `frozen` has layers' names in lower case."""
    for entity in entities:
        layer = around.layer_of(entity)
        if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
            findings.note("ignored", "invisible entities", f"{entity.dxftype()} on {brief(layer)}")
        elif entity.dxftype() != "INSERT":
            yield from ((part, around) for part in _parts_of(entity))
        elif (block := _block_of(entity, findings)) is not None:
            hiding = around.frozen or (layer if layer.lower() in frozen else "")
            clip = _clip_of(entity)
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                inner = Placement(layer, copy.matrix44() * (around.matrix or Matrix44()), hiding, around.clips)
                if clip is not None:
                    corners = inner.moved(clip[0])
                    require_finite(shapely.points(corners), f"the boundary of the block {brief(entity.dxf.name)}")
                    inner = inner._replace(clips=(*around.clips, (repaired(shapely.Polygon(corners)), clip[1])))
                yield from laid_out((each for each in block if each.dxftype() != "ATTDEF"), inner, frozen, findings)


def exploded(entities: Iterable[Any], around: Placement, findings: Findings) -> Placed:
    """As up to edition 2: every entity, hidden or not, in the drawing's coordinates."""
    for entity in entities:
        if entity.dxftype() != "INSERT":
            yield from ((part, around) for part in (_parts_of(entity) if entity.dxftype() == "MLINE" else [entity]))
        elif _block_of(entity, findings) is not None:
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from exploded(copy.virtual_entities(), Placement(around.layer_of(entity)), findings)


def _parts_of(entity: Any) -> list[Any]:
    """A multiline's lines, and the edges of a face of which some are invisible."""
    if entity.dxftype() == "MLINE":
        lines = [line for line in entity.virtual_entities() if line.dxftype() != "HATCH"]
    elif entity.dxftype() == "3DFACE" and entity.dxf.invisible_edges:
        corners = [entity.dxf.get(f"vtx{number}", entity.dxf.vtx2) for number in (0, 1, 2, 3, 0)]
        shown = [edge for edge in range(4) if not entity.is_invisible_edge(edge)]
        lines = [Line.new(dxfattribs={"start": corners[edge], "end": corners[edge + 1]}) for edge in shown]
    else:
        return [entity]
    for line in lines:
        line.dxf.layer = entity.dxf.layer
    return lines


def _block_of(insert: Any, findings: Findings) -> Any:
    if (block := insert.block()) is None or block.block.is_xref or block.block.is_xref_overlay:
        findings.note("ignored", "blocks kept in other files. Bind them", brief(insert.dxf.name), doubt=True)
        return None
    return block


def _clip_of(insert: Any) -> tuple[Array, bool] | None:
    """The corners of its clipping boundary in the block's coordinates, and whether that is inverted."""
    if not (clip := XClip(insert)).is_clipping_enabled:
        return None
    path = clip.get_block_clipping_path()
    corners = np.array([(corner.x, corner.y, 0) for corner in path.inner_polygon()]).reshape(-1, 3)
    if len(corners) == 2:
        corners = shapely.get_coordinates(shapely.force_3d(shapely.box(*corners[:, :2].ravel())), include_z=True)
    return (corners, path.is_inverted_clip) if len(corners) > 2 else None
