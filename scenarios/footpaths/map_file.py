"""Reading a site from a GeoJSON map."""

import logging
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from abm import InputError, brief
from abm.geometry import parts
from abm.inputs import Feature, read_geojson, repaired
from scenarios.footpaths.projection import Projection, choose_projection
from scenarios.footpaths.site import MOST_ENTRANCES, Entrance, Shape, Site
from scenarios.footpaths.tags import KNOWN_ROLES, Role, is_fence, role_of, width_of
from scenarios.footpaths.trips import plain_name

# All in metres.
_SURROUNDINGS = 20  # What lies further from the ground is dropped.
_VERGE = 1  # A way must come this far in to enter the ground, so that one along its edge does not.
_SAME_ENTRANCE = 6
_ON_LINE = 0.5  # A point this near a fence or a wall is on it.
_FURTHEST_OUTSIDE = 4

_log = logging.getLogger("abm")


def read_site(path: Path, coordinates: str, cell: float) -> Site:
    """The site in metres. Gates are made wide enough for a grid of `cell` to pass."""
    collection = read_geojson(path)
    try:
        roles = [role_of(feature) for feature in collection.features]
        outline = _ground(collection.features, roles)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if strange := sorted({feature.tag("role") for feature in collection.features} - KNOWN_ROLES):
        _log.warning("%s: features with these unknown roles are read by their tags alone: %s.", path, brief(strange))
    projection = choose_projection(outline, collection.crs, coordinates, str(path))
    ground = _areas([repaired(projection.to_metres(outline))])
    found, fences = _nearby(collection.features, roles, projection, _frame(ground))
    ways, gates = found[Role.PATH], [point for gate in found[Role.GATE] for point in _points(gate)]
    buildings, water = _blocked_areas(found, cell)
    marked = _marked_entrances(found, ground, [buildings, water], path)
    entrances = marked or _inferred_entrances(ground, ways, gates)
    if len(entrances) < 2:
        crossings = f"{'only one' if entrances else 'no'} way that crosses the edge of the ground"
        only = f"only one entrance, {brief(marked[0].name)}" if marked else crossings
        raise InputError(
            f"{path}: has {only}, and at least two entrances are needed. "
            'Add points with the property role = "entrance".'
        )
    fence = _with_gates(shapely.union_all(fences), ways, gates + [entrance.point for entrance in marked], cell)

    # An export may hold other parks. Those that nobody enters would only widen the grid.
    doors = shapely.MultiPoint([entrance.point for entrance in entrances])
    ground = _areas([area for area in parts(ground, 2) if area.dwithin(doors, _FURTHEST_OUTSIDE)] or [ground])
    lines = shapely.union_all(parts([way.geometry for way in ways], 1))
    shapes = [buildings, water, fence, lines, _paving(ways, 0)]
    buildings, water, fence, lines, paving = shapely.intersection(shapes, _frame(ground))
    from_osm = any(feature.tag("leisure") == "park" and not feature.tag("role") for feature in collection.features)
    credit = "Map data © OpenStreetMap contributors" if from_osm and projection.transformer else ""
    return Site(str(path), ground, entrances, buildings, water, fence, lines, paving, projection, credit)


def _frame(ground: Shape) -> Shape:
    return ground.envelope.buffer(_SURROUNDINGS, join_style="mitre")


def _nearby(
    features: list[Feature], roles: list[Role], projection: Projection, frame: Shape
) -> tuple[dict[Role, list[Feature]], list[Shape]]:
    """The features that matter, in metres and by role, and the lines that block."""
    found: dict[Role, list[Feature]] = defaultdict(list)
    fences = []
    for feature, role in zip(features, roles, strict=True):
        if role is not Role.IGNORE or is_fence(feature):
            shape = projection.to_metres(feature.geometry)
            shape = repaired(shape) if np.isfinite(shape.bounds).all() else shapely.Point()
            if role is Role.ENTRANCE or shape.intersects(frame):
                found[role].append(replace(feature, geometry=shape))
                fences += _outlines(shape) if is_fence(feature) else []
    return found, fences + parts([obstacle.geometry for obstacle in found[Role.OBSTACLE] if _is_open(obstacle)], 1)


def _blocked_areas(found: dict[Role, list[Feature]], cell: float) -> tuple[Shape, Shape]:
    """Buildings less their passages, and water less its bridges."""
    solids = [shape for feature in found[Role.OBSTACLE] for shape in _solids(feature)]
    passages = [way for way in found[Role.PATH] if way.tag("tunnel") == "building_passage"]
    waters = [shape for feature in found[Role.WATER] for shape in _solids(feature) or _streams(feature)]
    bridges = [way for way in found[Role.PATH] if _bridges(way, found[Role.WATER])]
    return _areas(solids).difference(_paving(passages, 3 * cell)), _areas(waters).difference(_paving(bridges, 3 * cell))


def _ground(features: list[Feature], roles: list[Role]) -> Shape:
    """What is marked as ground, or else the parks, or else the gardens and greens."""
    parks = [feature for feature, role in zip(features, roles, strict=True) if role is Role.GROUND]
    lawns = [feature for feature, role in zip(features, roles, strict=True) if role is Role.LAWN]
    marked = [feature for feature in parks if feature.tag("role") == "ground"]
    for candidates in (marked, parks, lawns):
        if areas := [area for feature in candidates for area in _enclosed(feature.geometry)]:
            return shapely.union_all(areas)
        if candidates and (candidates is marked or not lawns):
            raise InputError(f"{candidates[0].label} is the ground, but it encloses no area. Draw it as a polygon.")
    raise InputError('has no ground. Give a polygon the tag leisure = "park" or the property role = "ground".')


def _enclosed(shape: Shape) -> list[Shape]:
    """Its polygons, and what its lines enclose: some exports give every closed way as a line."""
    return parts([shape, shapely.build_area(shapely.union_all(parts(shape, 1)))], 2)


def _areas(shapes: list[Shape]) -> Shape:
    return shapely.union_all([shapely.Polygon(), *parts(shapes, 2)]) if parts(shapes, 2) else shapely.Polygon()


def _outlines(shape: Shape) -> list[Shape]:
    return [*parts(shape, 1), *(area.boundary for area in parts(shape, 2))]


def _points(feature: Feature) -> list[Shape]:
    return parts(feature.geometry, 0) or [feature.geometry.centroid]


def _is_open(obstacle: Feature) -> bool:
    """Whether its lines are fences, and not the outline of something solid."""
    return obstacle.tag("role") == "obstacle" or not _solids(obstacle)


def _solids(feature: Feature) -> list[Shape]:
    """The areas that an obstacle fills. A line marked as an obstacle is a fence, even if it is closed."""
    if feature.tag("role") == "obstacle":
        posts = [point.buffer(width_of(feature, 1.0) / 2) for point in parts(feature.geometry, 0)]
        return parts(feature.geometry, 2) + posts
    return parts(feature.geometry, 2) if feature.tag("waterway") else _enclosed(feature.geometry)


def _streams(feature: Feature) -> list[Shape]:
    return [line.buffer(width_of(feature, 2.0) / 2) for line in parts(feature.geometry, 1)]


def _bridges(way: Feature, waters: list[Feature]) -> bool:
    """Whether a way leads over water: it says so, or it crosses a stream that is drawn as a line."""
    says_so = any(way.tag(key) not in ("", "no") for key in ("bridge", "ford")) or way.tag("role") == "path"
    return says_so or any(way.geometry.crosses(line) for water in waters for line in parts(water.geometry, 1))


def _paving(ways: list[Feature], least_width: float) -> Shape:
    strips = [line.buffer(max(width_of(way), least_width) / 2) for way in ways for line in parts(way.geometry, 1)]
    return _areas(strips + [way.geometry for way in ways])


def _with_gates(fence: Shape, ways: list[Feature], gates: list[Shape], cell: float) -> Shape:
    """The fences, with a gap at each gate and wherever a way passes through. The grid needs three cells."""
    shapely.prepare(fence)
    gaps = [gate.buffer(1.5 * cell) for gate in gates if fence.dwithin(gate, _ON_LINE)]
    for way in ways:
        for line in parts(way.geometry, 1):
            if fence.intersects(line):
                radius = max(1.5 * cell, min(width_of(way), 3.0) / 2)
                gaps += [point.buffer(radius) for point in parts(fence.intersection(line), 0)]
    return fence.difference(_areas(gaps))


def _marked_entrances(
    found: dict[Role, list[Feature]], ground: Shape, blocked: list[Shape], path: Path
) -> list[Entrance]:
    if len(found[Role.ENTRANCE]) > MOST_ENTRANCES:
        raise InputError(f"{path}: has {len(found[Role.ENTRANCE]):,} entrances, and the limit is {MOST_ENTRANCES:,}.")
    entrances: dict[str, Entrance] = {}
    cores = shapely.buffer(blocked, -_ON_LINE)
    for feature in found[Role.ENTRANCE]:
        for point in _points(feature):
            label = f"entrance {brief(feature.name)}" if feature.name else f"the entrance that is {feature.label}"
            if not (away := ground.distance(point)) <= _FURTHEST_OUTSIDE:
                far = f"{away:,.0f} m" if math.isfinite(away) else "far"
                raise InputError(f"{path}: {label} lies {far} outside the ground. Move it onto the ground.")
            for core, role in zip(cores, (Role.OBSTACLE, Role.WATER), strict=True):
                if core.contains(point):
                    cause = min(found[role], key=lambda other: other.geometry.distance(point))
                    kind = "water" if role is Role.WATER else "a building" if cause.tag("building") else "an obstacle"
                    raise InputError(f"{path}: {label} lies inside {kind}, {cause.label}. Move it onto open ground.")
            name = base = feature.name or str(len(entrances) + 1)
            copies = 1
            while plain_name(name) in entrances:
                copies += 1
                name = f"{base} ({copies})"
            entrances[plain_name(name)] = Entrance(name, point)
    return list(entrances.values())


def _inferred_entrances(ground: Shape, ways: list[Feature], gates: list[Shape]) -> list[Entrance]:
    """Where ways come onto the ground, and gates in its edge, numbered clockwise from the north."""
    filled = _areas([shapely.Polygon(area.exterior) for area in parts(ground, 2)])
    edge = filled.buffer(-_VERGE, join_style="mitre").boundary
    lines = [line for way in ways for line in parts(way.geometry, 1)]
    points = parts(shapely.intersection(np.array(lines, object), edge), 0)
    points += [gate for gate in gates if filled.boundary.dwithin(gate, 2 * _VERGE)]
    middle = ground.centroid
    points.sort(key=lambda point: (math.atan2(point.x - middle.x, point.y - middle.y) % math.tau, point.x, point.y))
    kept: list[Shape] = []
    for point in points:
        if len(kept) <= MOST_ENTRANCES and not shapely.dwithin(kept, point, _SAME_ENTRANCE).any():
            kept.append(point)
    return [Entrance(str(number), point, marked=False) for number, point in enumerate(kept, start=1)]
