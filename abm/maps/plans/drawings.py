"""The units of a drawn plan, and the areas that a CAD drawing's lines stand for."""

from collections.abc import Sequence

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.geometry import parts
from abm.maps.features import Map, Shape, repaired
from abm.maps.plans.plan import NARROWEST, Drawn
from abm.maps.projection import METRES, Projection, known_system
from abm.maps.shapes import place_of

LONGEST_SIDE = 2000  # Metres.
_SHORTEST_SIDE = 3  # Metres, for a unit to be believed.


def in_metres(drawn: Sequence[Drawn], file: Map, unit: str, findings: Findings) -> list[Drawn]:
    """`unit` may be "auto": that of the file, or metres. Only a DXF's is doubted, as CAD programs write a default."""
    floors = [each.shape for each in drawn if each.role in ("floor", "room")]
    shapes = floors or [each.shape for each in drawn if each.role in ("wall", "obstacle")]
    left, bottom, right, top = shapely.total_bounds(shapes)
    sides, exits = np.array([right - left, top - bottom]), [each.shape for each in drawn if each.role == "exit"]
    chosen, why = (
        (unit, "as set") if unit != "auto" else (file.unit, "as declared") if file.unit else ("m", "by default")
    )
    if unit == "auto" and file.format == "DXF":
        likely = [each for each in (file.unit, "m", "mm", "cm") if each and _is_likely(sides, exits, METRES[each])]
        if likely and likely[0] != file.unit:
            chosen, why = likely[0], "guessed from its size"
            cause = f"it declares {file.unit}, which cannot be" if file.unit else "it declares no unit"
            size = "{:,.1f} by {:,.1f} m".format(*sides * METRES[chosen])
            findings.note("guessed", f"{cause}, so it is read in {chosen}, as {size}. Set floor_unit", doubt=True)
    scale = METRES[chosen]
    findings.projection = Projection(scale=scale)
    findings.facts["unit"] = f"{chosen}, {why}"
    _check_system(file.crs, scale)
    size = "{:,.6g} by {:,.6g} m".format(*sides * scale)
    if _is_vast(sides, exits, scale):
        raise InputError(
            f"the floor would be {size}, so it is evidently in millimetres or centimetres. Set floor_unit to mm or "
            f"cm. A plan may be up to {LONGEST_SIDE:,} m long."
        )
    if sides.max() * scale < 0.5:
        raise InputError(
            f"the floor would be only {size}. If it is in degrees of longitude and latitude, export it in metres; "
            "otherwise check floor_unit."
        )

    def width_of(each: Drawn) -> float | None:
        """Tags are mostly in metres, but a door that is 900 wide is in the drawing's unit."""
        is_drawn = each.width and (file.format == "DXF" or (scale != 1 and each.width * scale >= NARROWEST))
        return each.width * scale if each.width and is_drawn else each.width

    return [
        each._replace(shape=shapely.transform(each.shape, lambda points: points * scale), width=width_of(each))
        for each in drawn
    ]


def _is_vast(sides: Shape, exits: list[Shape], scale: float) -> bool:
    # Twice the area over the outline is about the narrow side of a strip.
    vast = [area.length * scale > 150 and 2 * area.area / area.length * scale > 15 for area in exits]
    return bool(sides.max() * scale > LONGEST_SIDE or (vast and all(vast)))


def _is_likely(sides: Shape, exits: list[Shape], scale: float) -> bool:
    has_room = not exits or max(shapely.length(exits)) * scale >= 2 * NARROWEST
    return has_room and sides.max() * scale >= _SHORTEST_SIDE and not _is_vast(sides, exits, scale)


def _check_system(name: str | None, scale: float) -> None:
    """Refuse a projection in another unit. A geographic one says little, as programs declare it by default."""
    if name is None or (system := known_system(name)) is None or not system.is_projected:
        return
    if "Pseudo-Mercator" in system.name:
        raise InputError("is in Web Mercator, which stretches lengths. Export it in a local system in metres.")
    if abs(system.axis_info[0].unit_conversion_factor / scale - 1) > 0.001:
        raise InputError(f"declares its unit to be the {system.axis_info[0].unit_name}. Set floor_unit to match.")


def with_areas(drawn: Sequence[Drawn], findings: Findings) -> list[Drawn]:
    """A CAD drawing has no polygons. A closed line is one, and so is what loose lines of one role enclose."""
    found, loose = [], dict[str, list[Drawn]]()
    for each in drawn:
        if each.role in ("wall", "door") or each.shape.geom_type != "LineString":
            found.append(each)
        elif each.shape.is_closed and len(each.shape.coords) > 3:
            found.append(each._replace(shape=repaired(shapely.Polygon(each.shape.coords))))
        else:
            loose.setdefault(each.role, []).append(each)
    for lines in loose.values():
        noded = shapely.union_all(
            [each.shape for each in lines], grid_size=max(each.shape.length for each in lines) / 2**16
        )
        areas = parts(shapely.polygonize(parts(noded, 1)), 2) if lines[0].role in ("exit", "start") else []
        found += [lines[0]._replace(shape=area) for area in areas]
        edges = shapely.union_all([area.buffer(area.length / 1000) for area in areas])
        found += [each for each in lines if not edges.covers(each.shape)]
    return _rings_apart(found, findings)


def _rings_apart(drawn: list[Drawn], findings: Findings) -> list[Drawn]:
    """An outline within the floor's is a hole, unless people start there. An obstacle round the floor is its wall."""
    floors = [each.shape for each in drawn if each.role == "floor" and each.shape.area]
    used = shapely.MultiPoint([each.shape.representative_point() for each in drawn if each.role == "start"])
    tree, most, found = shapely.STRtree(floors), max(shapely.area(floors), default=0), []
    has_floor = any(each.role in ("floor", "room") for each in drawn)
    for each in drawn:
        area = each.shape.area
        if (
            area
            and each.role == "floor"
            and len(tree.query(each.shape.buffer(area**0.5 / 1e4), "within"))
            and not each.shape.intersects(used)
        ):
            findings.note(
                "guessed", "outlines inside the floor's own are holes in it", place_of(each.shape), doubt=True
            )
            each = each._replace(role="obstacle")
        elif area and each.role == "obstacle" and (area > most / 2 if most else not has_floor):
            each = each._replace(role="wall", shape=each.shape.boundary)
        found.append(each)
    return found
