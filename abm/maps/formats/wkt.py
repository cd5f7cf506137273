"""Well-known text: plain shapes, or the five parts that JuPedSim writes."""

import re
from itertools import accumulate

import numpy as np
import shapely

from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.features import MOST_NESTING, Feature, Map, Shape, repaired, require_finite

WKT_START = re.compile(
    r"(?:MULTI)?(?:POLYGON|LINESTRING|POINT|CURVE|SURFACE)|GEOMETRYCOLLECTION|LINEARRING|CIRCULARSTRING|SRID=",
    re.IGNORECASE,
)
_FIVE_PARTS = ("jps-walkablearea", "jps-exits", "jps-distributions", "jps-waypoints", "jps-journeys")


def parse_wkt(text: str) -> Map:
    """One geometry, or one on each line. The parts of JuPedSim's form get the names of its layers."""
    shapes = _shapes(text)
    members = shapely.get_parts(shapes[0]) if len(shapes) == 1 and shapes[0].geom_type == "GeometryCollection" else []
    collections = [member.geom_type == "GeometryCollection" for member in members]
    if 2 <= len(members) <= 5 and all(collections[len(members) == 5 :]):
        layers = dict(zip(_FIVE_PARTS, members, strict=False))
    else:
        layers = {"": shapely.GeometryCollection(shapes)}
    found = [(layer, part) for layer, shape in layers.items() for part in _single(shape)]
    features = [Feature(part, {"@layer": layer}, number) for number, (layer, part) in enumerate(found, start=1)]
    code = re.match(r"\s*SRID=(\d+);", text, re.IGNORECASE)
    return Map("WKT" if "" in layers else "JuPedSim WKT", features, f"EPSG:{code[1]}" if code else None)


def shape_of(text: str) -> Shape:
    """The shapes in well-known text (WKT), as one Shapely collection."""
    return shapely.GeometryCollection(_single(_shapes(text)))


def _single(shape: Shape) -> list[Shape]:
    return [repaired(part) for dimension in range(3) for part in parts(shape, dimension)]


def _shapes(text: str) -> list[Shape]:
    text = re.sub(r"SRID=\d+;", "", text.replace("\u00a0", " "), flags=re.IGNORECASE)
    if max(accumulate((1 if mark == "(" else -1 for mark in re.findall(r"[()]", text)), initial=0)) > MOST_NESTING:
        raise InputError("is nested too deeply to be WKT.")
    if re.search("CURVE|CIRCULAR|SURFACE", text, re.IGNORECASE):
        raise InputError("is WKT with curves. Export it with straight pieces, or as DXF.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            shapes = list(shapely.from_wkt(re.split(r"(?<=\))\s*\n\s*(?=[A-Za-z])", text)))
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{brief(text.strip())} is not valid WKT: {str(error).strip()[:200]}.") from None
    require_finite(shapes, brief(text.strip()))
    return shapes
