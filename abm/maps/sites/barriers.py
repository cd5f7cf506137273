"""What blocks on a site, and the openings that ways and gates make in it."""

import shapely

from abm.geometry import parts
from abm.maps.features import Shape
from abm.maps.sites.entrances import ON_LINE, Items
from abm.maps.sites.site import Item, SiteRole, areas_of, enclosed, outlines_of, points_of

_THROUGH = 0.3  # Metres that a way must go on beyond a fence to pass it.


def paving_of(ways: list[Item], least_width: float = 0) -> Shape:
    strips = [line.buffer(max(way.meaning.width, least_width) / 2) for way in ways for line in parts(way.shape, 1)]
    return areas_of(strips + [way.shape for way in ways])


def blocked_areas(found: Items, ways: list[Item], opening: float) -> tuple[Shape, Shape]:
    """All that is solid less its passages, and water less its bridges. An opening is at least so wide."""

    def opened(areas: list[Shape], by: list[Item], *gaps: Shape) -> Shape:
        whole = areas_of(areas)
        shapely.prepare(whole)
        return whole - areas_of([paving_of([way for way in by if whole.intersects(way.shape)], opening), *gaps])

    def crossing(items: list[Item], by: list[Item]) -> list[Item]:
        lines = shapely.STRtree(parts([item.shape for item in items], 1))
        return [way for way in by if len(lines.query(way.shape, "crosses"))]

    waters, tracks = found[SiteRole.WATER], found[SiteRole.TRACK]
    solids = opened(
        [area for item in found[SiteRole.OBSTACLE] for area in _solid(item)], [w for w in ways if w.meaning.is_passage]
    )
    beds = opened(
        [area for item in found[SiteRole.BED] for area in _solid(item)], [w for w in ways if not w.shape.area]
    )
    centres = shapely.STRtree([track.shape for track in tracks])
    over = [way for way in ways + found[SiteRole.UNDERPASS] if len(centres.query(way.shape, "intersects"))]
    level_crossings = [
        point.buffer(max(track.meaning.width for track in tracks) / 2 + opening)
        for gate in found[SiteRole.GATE]
        for point in points_of(gate)
        if len(centres.query(point, "dwithin", ON_LINE))
    ]
    rails = opened(
        [track.shape.buffer(track.meaning.width / 2, cap_style="flat") for track in tracks], over, *level_crossings
    )
    water = opened(
        [area for item in waters for area in _solid(item) or _strips(item)],
        [way for way in ways if way.meaning.is_bridge] + crossing(waters, ways),
    )
    return areas_of([solids, beds, rails]) if tracks or not beds.is_empty else solids, water


def fence_lines(items: list[Item]) -> Shape:
    """Fences, and obstacles that are lines and fill nothing."""
    lines = [line for item in items if item.meaning.is_fence for line in outlines_of(item.shape)]
    for item in items:
        if item.meaning.role is SiteRole.OBSTACLE and (item.meaning.is_marked or not _solid(item)):
            lines += parts(item.shape, 1)
    return shapely.union_all(lines)


def with_gates(fence: Shape, ways: list[Item], gates: list[Shape], shut: list[Shape] | None, opening: float) -> Shape:
    """A gap at each gate and wherever a way passes through, but for those that are `shut`.

    Without that list, as in edition 1, a way that only ends at a fence opens it too.
    """
    lines = [(line, way.meaning.width) for way in ways for line in parts(way.shape, 1)]
    near_ways, near_shut = shapely.STRtree([line for line, _ in lines]), shapely.STRtree(shut or [])
    shapely.prepare(fence)
    gaps = [gate.buffer(opening / 2) for gate in gates if fence.dwithin(gate, ON_LINE)]
    for line, width in lines:
        for point in parts(fence & line, 0) if fence.intersects(line) else ():
            if shut is None or (
                not len(near_shut.query(point, "dwithin", 2 * ON_LINE)) and _passes(point, fence, near_ways)
            ):
                gaps.append(point.buffer(max(opening, min(width, 3.0)) / 2))
    return fence - areas_of(gaps)


def _passes(point: Shape, fence: Shape, ways: shapely.STRtree) -> bool:
    """Whether ways go on from a point of a fence to two sides of it."""
    disc = point.buffer(3 * _THROUGH)
    sides = parts(disc - (fence & disc.buffer(_THROUGH)).buffer(0.01), 2)
    through = shapely.multilinestrings(ways.geometries[ways.query(point, "dwithin", _THROUGH / 3)])
    return len(sides) < 2 or sum((side & through).length > _THROUGH for side in sides) > 1


def _solid(item: Item) -> list[Shape]:
    """The areas that an obstacle fills. A line marked as an obstacle is a fence, even if it is closed."""
    if item.meaning.is_marked:
        return parts(item.shape, 2) + [point.buffer(item.meaning.width / 2) for point in parts(item.shape, 0)]
    return parts(item.shape, 2) if item.meaning.is_area is False else enclosed(item.shape)


def _strips(item: Item) -> list[Shape]:
    return [line.buffer(item.meaning.width / 2) for line in parts(item.shape, 1)]
