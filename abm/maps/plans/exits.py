"""Exits, with the width of the way through them however they are drawn."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.features import Shape
from abm.maps.plans.doors import Outline
from abm.maps.plans.plan import NARROWEST, Drawn, Exit
from abm.maps.shapes import JOINT, grown, solid

Measure = Callable[[Shape, Outline, Shape], tuple[float, str]]
"""From the floor, its outline and an exit's area to the width, and any doubt about it."""

_SMALL = 0.8  # Metres.
_DEEPEST_DOORWAY = 4  # Over its width.


def make_exits(floor: Shape, drawn: Sequence[Drawn], findings: Findings, measure: Measure) -> list[Exit]:
    """Those with no name become E1, E2 and so on, by their place in the list."""
    exits, taken, outline = [], {each.name for each in drawn}, Outline(floor)
    shapely.prepare(floor)
    for number, each in enumerate(drawn, start=1):
        name = each.name
        while not name:
            name, number = "" if f"E{number}" in taken else f"E{number}", number + 1
        taken.add(name)
        width, doubt = measured_width(floor, outline, each.shape, measure)
        if width and each.width:
            width = each.width
        elif doubt:
            findings.note("guessed", doubt, f"{brief(name)} is {width:g} m wide", doubt=True)
        exits.append(Exit(name, each.shape, width))
        if width < NARROWEST:
            problem = f"is only {width:g} m wide" if width else "does not meet the floor"
            raise InputError(f"exit {brief(name)} {problem}. It must share at least {NARROWEST} m with the floor.")
    return exits


def measured_width(floor: Shape, outline: Outline, area: Shape, measure: Measure) -> tuple[float, str]:
    width, doubt = measure(floor, outline, area)
    return int(100 * width + 0.1) / 100, doubt  # Down to whole centimetres, which drops what growing added.


def way_through(floor: Shape, outline: Outline, area: Shape) -> tuple[float, str]:
    """The widest that the exit's edge towards the floor looks along either of its axes, slits left aside."""
    reach, around = grown(area), grown(area.envelope, 1.0)
    beside = solid(solid(floor & around) - area)
    roomy = grown(grown(beside, -NARROWEST / 2 + JOINT), NARROWEST / 2 - JOINT) & beside
    front = parts(reach.boundary & roomy, 1)
    if not front:
        return 0, ""
    box = shapely.oriented_envelope(area)
    is_box = area.area > 0.9 * box.area
    middle, axes, sides = _axes(box if is_box else shapely.oriented_envelope(grown(shapely.MultiLineString(front))))
    seen = [_covered(front, axis) for axis in axes]
    if is_box and seen[0] > sides[1] + JOINT * 4 and _is_doorway(floor, middle, axes, sides):
        return sides[
            1
        ], "exits that stand out from a wall are doors as wide as their side on it. A width overrules that"
    width, axis = max(zip(seen, axes, strict=True), key=lambda pair: pair[0])
    if width < _SMALL and sum(shapely.length(front)) > 0.99 * reach.length:
        return width, "small exits that stand free on the floor pass people by their own size. Draw them larger"
    return min(width, _between_walls(outline, front, axis, width)), ""


def _axes(box: Shape) -> tuple[Array, Array, Array]:
    """A rectangle's middle, and its axes and sides with the long one first."""
    corners = shapely.get_coordinates(box)[:4]
    edges = np.diff(corners[:3], axis=0)
    sides = np.hypot(*edges.T)
    order = np.argsort(-sides, kind="stable")
    return corners.mean(axis=0), (edges / sides[:, None])[order], sides[order]


def _covered(lines: list[Shape], axis: Array) -> float:
    """The length of the lines' shadow on an axis."""
    spans = sorted((along.min(), along.max()) for line in lines for along in [shapely.get_coordinates(line) @ axis])
    total, end = 0.0, -np.inf
    for low, high in spans:
        total, end = total + max(0.0, high - max(low, end)), max(end, high)
    return total


def _is_doorway(floor: Shape, middle: Array, axes: Array, sides: Array) -> bool:
    """Whether a short side alone meets a wall, and the exit reaches less than half across the room from there."""

    def is_floor(axis: int, sign: int) -> bool:
        return bool(shapely.intersects_xy(floor, *(middle + sign * axes[axis] * (sides[axis] / 2 + 0.05))))

    open_ends = [sign for sign in (-1, 1) if is_floor(0, sign)]
    if len(open_ends) != 1 or not NARROWEST <= sides[1] >= sides[0] / _DEEPEST_DOORWAY:
        return False
    inwards = open_ends[0] * axes[0]
    tip = middle + inwards * sides[0] / 2
    depth = (floor & shapely.LineString([tip, tip - inwards * sides[0]])).length
    flanks = [tip - inwards * depth / 2 + sign * axes[1] * (sides[1] / 2 + 0.05) for sign in (-1, 1)]
    return bool(
        floor.covers(shapely.LineString([tip, tip + inwards * depth])) and floor.covers(shapely.multipoints(flanks))
    )


def _between_walls(outline: Outline, front: list[Shape], axis: Array, width: float) -> float:
    """The gap between two parallel walls that an exit joins, at whatever slant."""
    points = shapely.get_coordinates(front)
    ends = points[[(points @ axis).argmin(), (points @ axis).argmax()]]
    pieces = outline.tree.nearest(shapely.points(ends))
    feet, along = outline.foot(ends, pieces), outline.end[pieces] - outline.start[pieces]
    along /= np.hypot(*along.T)[:, None]
    if along[0] @ along[1] > -0.99 or np.hypot(*(feet - ends).T).max() > NARROWEST:
        return width
    gap = float((feet[1] - feet[0]) @ (-along[0, 1], along[0, 0]))
    return gap + JOINT if gap >= NARROWEST else width
