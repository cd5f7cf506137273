"""From a drawn plan's own coordinates to true metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Map, Shape, repaired
from abm.maps.plans.plan import NARROWEST, Drawn
from abm.maps.projection import METRES, Projection, about, known_system, stretch_at

LONGEST_SIDE = 2000  # Metres.
_SHORTEST_SIDE = 3  # Metres, for a unit to be believed.
_MOST_DEGREES = 0.05  # No plan is as large as this in degrees, or as small in metres.
_MOST_STRETCH = 0.005  # Of lengths. A national grid stays within this, and its coordinates are kept.
_FAR = 1e6  # Coordinates beyond this come from a map projection.
_DOOR, _DOUBLE_DOOR = (0.7, 1.25), 2.6  # Metres.
_MOST_ENDS = 20_000
_NAMES = {"in": "inches", "ft": "feet"}


def in_metres(drawn: Sequence[Drawn], file: Map, unit: str, findings: Findings) -> list[Drawn]:
    """`unit` may be "auto": that of the file, or metres. Only a DXF's is doubted, as CAD programs write a default."""
    floors = [each.shape for each in drawn if each.role in ("floor", "room")]
    shapes = floors or [each.shape for each in drawn if each.role in ("wall", "obstacle")]
    bounds = shapely.total_bounds(shapes)
    if since(3) and (projection := _from_the_globe(bounds, file, unit, findings)):
        findings.projection = projection
        placed = [each._replace(shape=projection.to_metres(each.shape)) for each in drawn]
        for each in placed:
            if not np.isfinite(each.shape.bounds).all():
                raise InputError(f"{each.label or f'the {each.role} that was given'} lies outside its coordinates.")
        return [each._replace(shape=repaired(each.shape)) for each in placed]
    sides, exits = bounds[2:] - bounds[:2], [each.shape for each in drawn if each.role == "exit"]
    scale = METRES[_unit_of(drawn, sides, file, unit, findings)]
    findings.projection = Projection(scale=scale)
    _check_system(file.crs, scale)
    size = "{:,.6g} by {:,.6g} m".format(*sides * scale)
    if _is_vast(sides, exits, scale):
        raise InputError(
            f"the floor would be {size}, so it is evidently in millimetres or centimetres. Set floor_unit to mm or "
            f"cm. A plan may be up to {LONGEST_SIDE:,} m long."
        )
    if sides.max() * scale < 0.5:
        raise InputError(
            f"the floor would be only {size}. If it is in degrees of longitude and latitude, leave floor_unit at auto; "
            "otherwise check floor_unit."
        )

    def width_of(each: Drawn) -> float | None:
        """Tags are mostly in metres, but a door that is 900 wide is in the drawing's unit."""
        is_drawn = each.width and (file.format == "DXF" or (scale != 1 and each.width * scale >= NARROWEST))
        if since(3) and file.format != "DXF" and scale == METRES["ft"]:
            is_drawn = each.width and each.width > _DOUBLE_DOOR  # 1.2 is metres, and 3 is feet.
        return each.width * scale if each.width and is_drawn else each.width

    return [
        each._replace(shape=shapely.transform(each.shape, lambda points: points * scale), width=width_of(each))
        for each in drawn
    ]


def _from_the_globe(bounds: Array, file: Map, unit: str, findings: Findings) -> Projection | None:
    """For a plan in degrees, or in a system that stretches lengths there. Programs declare degrees by default."""
    middle, system = tuple(((bounds[:2] + bounds[2:]) / 2).tolist()), known_system(file.crs)
    if file.crs and system is None:
        findings.note("ignored", "its crs, which is unknown, so lengths are as drawn", brief(file.crs), doubt=True)
    if file.format == "DXF" or file.unit:
        return None
    if system is not None and system.is_projected:
        if (stretch := stretch_at(middle, system)) is None:
            findings.note("ignored", f"its crs, {system.name}, which does not reach that far")
        elif abs(stretch - 1) > _MOST_STRETCH:
            findings.facts["unit"] = f"true metres, from {system.name}, whose lengths are {stretch:.3g} times those"
            return about(middle, system)
        return None
    is_on_globe = -180 <= middle[0] <= 360 and abs(middle[1]) < 90
    if unit == "auto" and is_on_globe and 0 < max(bounds[2:] - bounds[:2]) <= _MOST_DEGREES:
        is_declared = system is not None and system.is_geographic
        findings.facts["unit"] = f"degrees, {'as declared' if is_declared else 'by its size'}"
        return about(middle, system if is_declared else known_system("OGC:CRS84"))
    if not file.crs and unit == "auto" and max(map(abs, middle)) > _FAR:
        what = "it lies in a map projection that it does not declare, and is read as true metres. Declare its crs"
        findings.note("guessed", f"{what}, or set floor_unit to confirm", doubt=True)
    return None


def _unit_of(drawn: Sequence[Drawn], sides: Array, file: Map, unit: str, findings: Findings) -> str:
    declared = file.unit or (_unit_of_system(known_system(file.crs)) if since(3) else None)
    chosen, why = (unit, "as set") if unit != "auto" else (declared, "as declared") if declared else ("m", "by default")
    if unit == "auto" and file.format == "DXF":
        exits = [each.shape for each in drawn if each.role == "exit"]
        units = dict.fromkeys([declared, "m", "mm", "cm", *["in", "ft"] * since(3)])
        likely = [each for each in units if each and _is_likely(sides, exits, METRES[each])]
        openings = _openings(drawn) if since(3) and len(likely) > 1 else np.empty(0)
        best = max(likely, key=lambda each: _door_count(openings, each), default=chosen)
        size = "{:,.1f} by {:,.1f} m".format(*sides * METRES[best])
        if declared not in likely and likely:
            chosen, why = best, "guessed from its size" + " and its doors" * (best != likely[0])
            cause = f"it declares {declared}, which cannot be" if declared else "it declares no unit"
            what = f"{cause}, so it is read in {_NAMES.get(best, best)}, as {size}. Set floor_unit"
            findings.note("guessed", what, doubt=True)
        elif best != chosen and not _door_count(openings, chosen):
            what = f"it declares {chosen}, but its openings would suit {_NAMES.get(best, best)}, at {size}"
            findings.note("guessed", f"{what}. It is read as declared. Set floor_unit", doubt=True)
    findings.facts["unit"] = f"{chosen}, {why}"
    return chosen


def _door_count(openings: Array, unit: str) -> float:
    """How many would be doors in that unit. Feet need several, since a door of 3 ft may be a gate of 3 m."""
    widths = openings[openings * METRES[unit] >= _DOOR[0]] * METRES[unit]
    count = float((widths <= _DOOR[1]).sum() + (widths <= _DOUBLE_DOOR).sum()) / 2
    return count if unit != "ft" or count > 2 else 0


def _openings(drawn: Sequence[Drawn]) -> Array:
    """The lengths of the exits, and of the gaps across which a wall goes straight on."""
    exits = [each.shape for each in drawn if each.role == "exit" and each.shape.length]
    boxes = (shapely.get_coordinates(shapely.oriented_envelope(shape)) for shape in exits)
    widths = [np.hypot(*np.diff(corners, axis=0).T).max() for corners in boxes]
    walls = [each.shape for each in drawn if each.role in ("wall", "obstacle")]
    lines = [shapely.get_coordinates(line) for line in parts([*walls, *shapely.boundary(parts(walls, 2))], 1)]
    pieces = np.concatenate([np.empty((0, 2, 2)), *(np.stack([line[:-1], line[1:]], axis=1) for line in lines)])
    pieces = pieces[(pieces[:, 0] != pieces[:, 1]).any(axis=1)][: _MOST_ENDS // 2]
    return np.concatenate([widths, _gaps(np.r_[pieces, pieces[:, ::-1]]) if len(pieces) else []])


def _gaps(pieces: Array) -> Array:
    """Each piece comes in both directions. Where a double wall joins another, the gap has long pieces beside it."""
    ends, along = pieces[:, 1], pieces[:, 1] - pieces[:, 0]
    lengths = np.hypot(*along.T)
    along, points = along / lengths[:, None], shapely.points(ends)
    span = np.ptp(ends, axis=0).max()
    tree, tiny = shapely.STRtree(points), span * 1e-6
    one, other = tree.query(points, "dwithin", tiny)
    longest_beside = np.zeros(len(ends))
    np.maximum.at(longest_beside, one[one != other], lengths[other[one != other]])
    rays = shapely.linestrings(np.stack([ends, ends + along * span / 4], axis=1))
    one, other = tree.query(rays, "dwithin", tiny)
    faces = (along[one] * along[other]).sum(axis=1) < -0.999
    one, other = one[faces], other[faces]
    gaps = np.full(len(ends), np.inf)
    np.minimum.at(gaps, one, np.hypot(*(ends[other] - ends[one]).T))
    return np.asarray(gaps[np.isfinite(gaps) & (gaps > longest_beside + tiny)])


def _is_vast(sides: Array, exits: list[Shape], scale: float) -> bool:
    # Twice the area over the outline is about the narrow side of a strip.
    vast = [area.length * scale > 150 and 2 * area.area / area.length * scale > 15 for area in exits]
    return bool(sides.max() * scale > LONGEST_SIDE or (vast and all(vast)))


def _is_likely(sides: Array, exits: list[Shape], scale: float) -> bool:
    has_room = not exits or max(shapely.length(exits)) * scale >= 2 * NARROWEST
    return has_room and sides.max() * scale >= _SHORTEST_SIDE and not _is_vast(sides, exits, scale)


def _unit_of_system(system: Any) -> str | None:
    if system is None or not (system.is_projected or system.is_engineering):
        return None
    metres = system.axis_info[0].unit_conversion_factor
    return next((unit for unit, scale in METRES.items() if abs(metres / scale - 1) <= 0.001), None)


def _check_system(name: str | None, scale: float) -> None:
    """Refuse a projection in another unit."""
    if name is None or (system := known_system(name)) is None or not system.is_projected:
        return
    if "Pseudo-Mercator" in system.name and not since(3):
        raise InputError("is in Web Mercator, which stretches lengths. Export it in a local system in metres.")
    if abs(system.axis_info[0].unit_conversion_factor / scale - 1) > 0.001:
        raise InputError(f"declares its unit to be the {system.axis_info[0].unit_name}. Set floor_unit to match.")
