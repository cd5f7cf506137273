"""Where people come onto a site, or leave it for a building."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Shape, plain_name
from abm.maps.shapes import grown, place_of
from abm.maps.sites.site import MOST_ENTRANCES, Entrance, Item, SiteRole, areas_of, points_of

# All in metres.
ON_LINE = 0.5  # A point this near a fence or a wall is on it.
FURTHEST_OUTSIDE = 4
_VERGE = 1  # A way must come this far in to enter the ground, so that one along its edge does not.
_SAME_ENTRANCE = 6
_GATEWAY = 3  # A way that is shut this near the edge is no entrance.
_ALONGSIDE = 12
_SHALLOW = 6  # A way that stays this near the edge may only be running along it.

Items = Mapping[SiteRole, list[Item]]


def marked_entrances(found: Items, ground: Shape, buildings: Shape, water: Shape) -> list[Entrance]:
    if len(found[SiteRole.ENTRANCE]) > MOST_ENTRANCES:
        raise InputError(f"has {len(found[SiteRole.ENTRANCE]):,} entrances, and the limit is {MOST_ENTRANCES:,}.")
    entrances, cores = list[Entrance](), shapely.buffer([buildings, water], -ON_LINE)
    blocking = [found[SiteRole.OBSTACLE] + found[SiteRole.BED] + found[SiteRole.TRACK], found[SiteRole.WATER]]
    for item in found[SiteRole.ENTRANCE]:
        name = item.feature.name
        for point in points_of(item):
            label = f"entrance {brief(name)}" if name else f"the entrance that is {item.feature.label}"
            if not (away := ground.distance(point)) <= FURTHEST_OUTSIDE:
                far = f"{away:,.0f} m" if math.isfinite(away) else "far"
                raise InputError(f"{label} lies {far} outside the ground. Move it onto the ground.")
            for core, items, kind in zip(cores, blocking, ("an obstacle", "water"), strict=True):
                if core.contains(point):
                    cause = min(items, key=lambda other: other.shape.distance(point)).feature
                    kind = "a building" if cause.tag("building") else kind
                    raise InputError(f"{label} lies inside {kind}, {cause.label}. Move it onto open ground.")
            entrances.append(Entrance(name or str(len(entrances) + 1), point))
    return with_own_names(entrances)


def with_own_names(entrances: Sequence[Entrance]) -> list[Entrance]:
    named: dict[str, Entrance] = {}
    for entrance in entrances:
        name, copies = entrance.name, 1
        while plain_name(name) in named:
            copies += 1
            name = f"{entrance.name} ({copies})"
        named[plain_name(name)] = Entrance(name, entrance.point, entrance.marked, entrance.origin)
    return list(named.values())


def edge_entrances(
    ground: Shape, ways: list[Item], gates: list[Shape], shut: Shape | None, findings: Findings
) -> list[Entrance]:
    """Where ways and plazas come onto the ground, and gates in its edge, numbered clockwise from the north.

    A way does not count where it meets `shut`. Without that, as in edition 1, all ways count and no plazas.
    """
    filled = areas_of([shapely.Polygon(area.exterior) for area in parts(ground, 2)])
    edge, found = grown(filled, -_VERGE).boundary, list[tuple[Shape, str]]()
    strays, branches = _strays(filled, ways, findings) if since(3) else (shapely.Polygon(), [])
    found += [(point, "where a way leaves one that runs along the edge") for point in branches]
    shapely.prepare([edge, shut, strays])
    for way in (way for way in ways if edge.intersects(way.shape)):
        for line in parts(way.shape, 1):
            for point in parts(line & edge, 0):
                if strays.intersects(point):
                    continue
                if shut is not None and shut.intersects(line & point.buffer(_GATEWAY) - grown(filled, -_VERGE)):
                    findings.note("ignored", "ways that a fence or a gate shuts at the edge", way.feature.label)
                else:
                    found.append((point, f"where {way.feature.label} comes in"))
        for area in parts(way.shape, 2) if shut is not None and way.shape.dwithin(filled.boundary, ON_LINE) else ():
            open_edge = (area & edge) - shapely.buffer(shut & area.buffer(_GATEWAY), _GATEWAY)
            for stretch in parts(shapely.line_merge(shapely.MultiLineString(parts(open_edge, 1))), 1):
                found.append((stretch.interpolate(0.5, normalized=True), f"on the plaza {way.feature.label}"))
    found += [(gate, "at a gate") for gate in gates if filled.boundary.dwithin(gate, 2 * _VERGE)]
    return _numbered(found, ground, findings)


def _strays(filled: Shape, ways: list[Item], findings: Findings) -> tuple[Shape, list[Shape]]:
    """Where ways that run along the edge stray over it, and the places at which others lead on from those stretches.

    Such a stretch stays shallow, and its way is a pavement by its tags, or goes on along the edge outside.
    """
    inner = grown(filled, -_VERGE)
    depth = min(_SHALLOW, shapely.maximum_inscribed_circle(filled, 0.5).length / 2)
    core, around = grown(filled, -depth), grown(filled, _SHALLOW)
    kinds: dict[tuple[str, ...], list[Shape]] = {}
    for way in (way for way in ways if around.intersects(way.shape)):
        kinds.setdefault(tuple(map(way.feature.tag, ("footway", "highway", "name"))), []).extend(parts(way.shape, 1))
    stretches = []
    for (footway, *_), lines in kinds.items():
        for line in parts(shapely.line_merge(shapely.MultiLineString(lines)), 1):
            if not line.crosses(inner):
                continue
            outside = parts(shapely.line_merge(shapely.MultiLineString(parts(line - inner, 1))), 1)
            for stretch in parts(shapely.line_merge(shapely.MultiLineString(parts(line & inner, 1))), 1):
                if not stretch.intersects(core) and (footway == "sidewalk" or _goes_on(stretch, outside, around)):
                    stretches.append(stretch)
                    findings.note("ignored", "ways that run along the edge and stray over it", place_of(stretch))
    strays = shapely.union_all([shapely.Polygon(), *(stretch.buffer(0.01) for stretch in stretches)])
    meeting = [line for lines in kinds.values() for line in lines if line.intersects(strays)]
    inwards = parts(shapely.difference(shapely.intersection(meeting, inner), strays), 1) if meeting else []
    leading = [line for line in inwards if line.length > _VERGE and not _reaches_edge(line, inner)]
    return strays, [end for line in leading for end in parts(line.boundary, 0) if end.dwithin(strays, 0.01)]


def _goes_on(stretch: Shape, outside: list[Shape], around: Shape) -> bool:
    """Whether its way stays near the edge beyond both of its ends, and for a good length beyond one."""
    beyond = [
        line & end.buffer(_ALONGSIDE)
        for end in parts(stretch.boundary, 0)
        for line in outside
        if line.dwithin(end, 0.01)
    ]
    return (
        len(beyond) == 2 and around.covers(shapely.union_all(beyond)) and max(shapely.length(beyond)) >= _ALONGSIDE - 1
    )


def _reaches_edge(line: Shape, inner: Shape) -> bool:
    """Whether it is the short way from outside to the stretch."""
    return bool(line.length < 2 * _SHALLOW and line.dwithin(inner.boundary, 0.001))


def guessed_entrances(ground: Shape, ways: list[Item], findings: Findings) -> list[Entrance]:
    """For a ground that no way enters: the two ends of each stretch of its edge that a way runs along."""
    beside = areas_of(
        [way.shape.buffer(_ALONGSIDE, cap_style="flat") for way in ways if way.shape.dwithin(ground, _ALONGSIDE)]
    )
    edge = grown(ground, -_VERGE).simplify(_VERGE / 2)
    sides = [
        shapely.LineString(pair)
        for area in parts(edge, 2)
        for pair in zip(area.exterior.coords[:-1], area.exterior.coords[1:], strict=True)
    ]
    along = [
        line for line in parts(shapely.intersection(np.array(sides, object), beside), 1) if line.length > _ALONGSIDE
    ]
    ends = [(end, "guessed, beside a way") for line in along for end in line.boundary.geoms]
    if entrances := _numbered(ends, ground, Findings("")):
        what = "too few ways enter the ground, so entrances are put where ways run along its edge. Mark the real ones"
        findings.note("guessed", what, count=len(entrances), doubt=True)
    return entrances


def building_doors(found: Items, ground: Shape, guess: bool, findings: Findings) -> list[Entrance]:
    """Those that are mapped. With `guess`, a building that has none gets one where a way ends at its wall."""
    buildings = [
        item for item in found[SiteRole.OBSTACLE] if item.feature.tag("building") and item.shape.intersects(ground)
    ]
    inner, doors = grown(ground, -_VERGE), list[Entrance]()
    shapely.prepare(inner)
    mapped = [item for item in found[SiteRole.DOOR] if inner.intersects(item.shape)]
    lines = parts([way.shape for way in found[SiteRole.PATH] if not way.meaning.is_passage], 1)
    ends = (
        [end for end in parts(shapely.boundary(np.array(lines, object)), 0) if inner.intersects(end)] if guess else []
    )
    near_mapped, near_ends = shapely.STRtree([item.shape for item in mapped]), shapely.STRtree(ends)
    unused = set(range(len(mapped)))
    for number, building in enumerate(buildings, start=1):
        wall, name = areas_of([building.shape]).boundary, building.feature.name or f"building {number}"
        indices = sorted(unused.intersection(near_mapped.query(wall, "dwithin", 2 * ON_LINE).tolist()))
        unused -= set(indices)
        own = [mapped[index] for index in indices]
        main = [item for item in own if item.feature.tag("entrance") == "main"] or own
        findings.note("ignored", "side doors of buildings that have a main one", name, count=len(own) - len(main))
        points = [(point, item.feature.name or name, "a building's door") for item in main for point in points_of(item)]
        if not points and len(at_wall := near_ends.query(wall, "dwithin", 2 * ON_LINE)):
            points = [
                (min((ends[k] for k in at_wall), key=lambda end: end.coords[0]), name, "guessed as a building's door")
            ]
            findings.note("guessed", "buildings with no door mapped are entered where a way ends at them", name)
        findings.note(
            "ignored", "buildings with no door, to which nobody walks", building.feature.label, count=not points
        )
        for point, title, origin in points:
            if shapely.dwithin([door.point for door in doors[-20:]], point, _SAME_ENTRANCE).any():
                findings.note("merged", f"entrances within {_SAME_ENTRANCE} m of another", place_of(point))
            else:
                doors.append(Entrance(title, point, False, origin))
    findings.note("ignored", "doors that are in no building's wall", count=len(unused))
    return doors


def _numbered(found: list[tuple[Shape, str]], ground: Shape, findings: Findings) -> list[Entrance]:
    middle, kept = ground.centroid, list[Entrance]()
    found.sort(
        key=lambda each: (math.atan2(each[0].x - middle.x, each[0].y - middle.y) % math.tau, each[0].x, each[0].y)
    )
    for point, origin in found:
        if shapely.dwithin([entrance.point for entrance in kept], point, _SAME_ENTRANCE).any():
            findings.note("merged", f"entrances within {_SAME_ENTRANCE} m of another", place_of(point))
        elif len(kept) <= MOST_ENTRANCES:
            kept.append(Entrance(str(len(kept) + 1), point, False, origin))
    return kept
