"""Drawing walls and entrances on a site."""

import shapely

from abm import InputError
from abm.geometry import parts
from abm.maps import Marks, Shape, Sketch, with_named
from scenarios.footpaths.terrain import Terrain

TOOLS = {
    "wall": "Drag a line.",
    "entrance": "Click on open ground.",
    "erase": "Click an entrance, a building or a pond, or drag over walls.",
}


def sketch_of(terrain: Terrain) -> Sketch:
    site = terrain.site
    marks: Marks = [(site.ground, {"role": "ground"})]
    marks += [(area, {"role": "obstacle"}) for area in parts(site.buildings, 2)]
    marks += [(area, {"natural": "water"}) for area in parts(site.water, 2)]
    marks += [
        (line, {"role": "obstacle"})
        for line in parts(shapely.line_merge(shapely.MultiLineString(parts(site.fences, 1))), 1)
    ]
    marks += [(area, {"role": "path"}) for area in parts(site.paving - site.water, 2)]
    marks += [(entrance.point, {"role": "entrance", "name": entrance.name}) for entrance in terrain.entrances]
    is_declared = site.projection.transformer or site.projection.crs
    values = {"ground": None, "layers": (), "edition": 2, "coordinates": "auto" if is_declared else "metres"}
    return Sketch(marks, _edit, "site", values, site.projection, site.credit)


def _edit(marks: Marks, tool: str, stroke: Shape, reach: float) -> Marks:
    if tool == "entrance":
        return with_named(marks, shapely.Point(stroke.coords[-1]), "entrance")
    if tool == "wall":
        if not stroke.length:
            raise InputError("to draw the wall, drag from one end of it to the other.")
        return [*marks, (stroke, {"role": "obstacle"})]
    brush = stroke.buffer(reach)
    hit = [mark for mark in marks if mark[1].get("role") not in ("ground", "path") and brush.intersects(mark[0])]
    if not (hit := [mark for mark in hit if not mark[0].length] or hit):  # An entrance goes before what it stands on.
        raise InputError("there is nothing to erase there.")
    left = [(line, properties) for shape, properties in hit if not shape.area for line in parts(shape - brush, 1)]
    return [mark for mark in marks if mark not in hit] + left
