"""From a map to a site: its ground, what lies near that in metres, and its entrances."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from abm.drawing.findings import Findings, Lack
from abm.drawing.scene import BLUE, SKY, VERMILION
from abm.errors import brief
from abm.geometry import parts
from abm.maps.editions import since
from abm.maps.features import Feature, Map, Shape, repaired
from abm.maps.projection import METRES, Projection, choose_projection
from abm.maps.shapes import grown
from abm.maps.sites import barriers, entrances
from abm.maps.sites.editing import SITE_TOOLS, edit_site
from abm.maps.sites.grounds import Ground
from abm.maps.sites.site import Item, Meaning, Site, SiteRole, areas_of, enclosed, outlines_of, points_of
from abm.maps.strokes import read_strokes

# All in metres.
_SURROUNDINGS = 20  # What lies further from the ground is not read.
_PAVEMENT = 6  # Paving this near the edge can be walked.
_CREDIT = "Map data © OpenStreetMap contributors"
_TITLES = {
    SiteRole.OBSTACLE: "obstacles", SiteRole.WATER: "waters", SiteRole.BED: "beds and private areas",
    SiteRole.TRACK: "railways and motorways", SiteRole.PATH: "ways", SiteRole.UNDERPASS: "underpasses",
    SiteRole.GATE: "gates", SiteRole.SHUT_GATE: "shut gates",
}  # fmt: skip


def build_site(
    file: Map, grounds: Sequence[Ground], meaning_of: Callable[[Feature], Meaning], findings: Findings, *,
    coordinates: str, opening: float, is_campus: bool = False, first_edition: bool = False, strokes: Sequence[str] = (),
) -> Site:  # fmt: skip
    """A gate or a bridge is made at least `opening` metres wide, so that a grid can pass it."""
    outline = shapely.union_all([area for ground in grounds for area in parts(ground.area, 2)])
    if file.exported and coordinates == "auto":
        projection = Projection.of_frame(file.exported.frame, file.crs)
    elif file.unit and coordinates == "auto":
        projection = Projection(scale=METRES[file.unit], origin=outline.bounds[:2])
        findings.facts["coordinates"] = f"{file.unit}, as declared"
    else:
        projection = choose_projection(outline, file.crs, coordinates, findings)
    findings.projection = projection
    ground = areas_of([repaired(projection.to_metres(outline))])
    left, bottom, right, top = ground.bounds
    titles = ", ".join(each.title for each in grounds[:5]) + ", …" * (len(grounds) > 5)
    findings.facts["ground"] = (
        f"{titles}: {ground.area / 1e4:,.2f} ha within {right - left:,.0f} by {top - bottom:,.0f} m"
    )
    findings.shapes["ground"] = ground, "#E4F0DA"
    own = {each.geometry.wkb for chosen in grounds for each in chosen.features}
    items = _nearby(file, meaning_of, projection, ground, own, findings, first_edition)
    found = {role: [item for item in items if item.meaning.role is role] for role in SiteRole}
    findings.lists["Used"] = [f"{len(found[role]):,} {title}" for role, title in _TITLES.items() if found[role]]
    findings.lists["Used"] += [f"{count:,} fences" for count in [sum(item.meaning.is_fence for item in items)] if count]

    ways = found[SiteRole.PATH]
    public = [way for way in ways if not way.meaning.is_private]
    buildings, water = barriers.blocked_areas(found, public, opening)
    fence, paving = barriers.fence_lines(items), barriers.paving_of(ways)
    gates, shut = (
        [point for item in found[role] for point in points_of(item)] for role in (SiteRole.GATE, SiteRole.SHUT_GATE)
    )
    if not first_edition:
        gates += [
            point for door in found[SiteRole.DOOR] for point in points_of(door) if not buildings.dwithin(point, 1)
        ]
    _draw(findings, ground, paving, water, buildings, fence)
    findings.shapes["shut gate"] = shapely.MultiPoint(shut) & _frame(ground), VERMILION
    doors = entrances.marked_entrances(found, ground, buildings, water)
    fence = barriers.with_gates(
        fence, public, gates + [door.point for door in doors], None if first_edition else shut, opening
    )
    if not doors:
        stops = shapely.union_all([fence, *(point.buffer(entrances.ON_LINE) for point in shut)])
        doors = entrances.edge_entrances(ground, public, gates, None if first_edition else stops, findings)
        if not first_edition:
            doors += entrances.building_doors(found, ground, is_campus, findings)
            if len(doors) < 2 and not fence.dwithin(ground.boundary, 2):
                doors += entrances.guessed_entrances(ground, public, findings)
            doors = entrances.with_own_names(doors)
    else:
        findings.note("ignored", "doors of buildings, as entrances are marked", count=len(found[SiteRole.DOOR]))
    site = Site(findings.source, ground, doors, buildings, water, fence, paving=paving)
    site = completed_site(site, strokes, opening, findings)
    doors, (buildings, water, fence) = list(site.entrances), site.obstacles

    points = shapely.MultiPoint([door.point for door in doors])
    entered = [area for area in parts(ground, 2) if area.dwithin(points, entrances.FURTHEST_OUTSIDE)] or [ground]
    findings.note(
        "ignored",
        "parts of the ground with no entrance",
        count=len(parts(ground, 2)) - len(parts(entered, 2)),
        doubt=True,
    )
    ground, lines = areas_of(entered), shapely.union_all(parts([way.shape for way in ways], 1))
    buildings, water, fence, lines, paving = shapely.intersection(
        [buildings, water, fence, lines, paving], _frame(ground)
    )
    credit = _CREDIT if projection.transformer and any(not each.meaning.is_marked for each in grounds) else ""
    wider = None if first_edition else _with_pavements(ground, barriers.paving_of(public))
    return Site(findings.source, ground, doors, buildings, water, fence, lines, paving, projection, credit, None, wider)


def completed_site(site: Site, strokes: Sequence[str], opening: float, findings: Findings) -> Site:
    """The site after the strokes, which must have two entrances by then."""
    site = edit_site(site, read_strokes(strokes, SITE_TOOLS, findings), opening, findings)
    _draw(findings, site.ground, site.paving, site.water, site.buildings, site.fences)
    if len(doors := site.entrances) < 2:
        findings.shapes["entrance"] = [door.point for door in doors], BLUE
        crossings = f"{'only one' if doors else 'no'} open way that crosses the edge of the ground"
        only = f"only one entrance, {brief(doors[0].name)}" if doors and doors[0].marked else crossings
        lack = Lack("entrance", f"has {only}, and at least two entrances are needed.")
        raise findings.refusal(lack, 'Add points with the property role = "entrance".')
    return site


def _frame(ground: Shape) -> Shape:
    return grown(ground.envelope, _SURROUNDINGS)


def _nearby(
    file: Map, meaning_of: Callable[[Feature], Meaning], projection: Projection, ground: Shape, own: set[bytes],
    findings: Findings, first_edition: bool,
) -> list[Item]:  # fmt: skip
    """The features that matter. `own` are the shapes of the ground itself."""
    frame, items = _frame(ground), []
    corners = projection.to_map(shapely.get_coordinates(shapely.segmentize(grown(frame, 1), frame.length / 64)))
    near = file.select(None, shapely.multipoints(corners).bounds)
    if (count := file.count()) is not None:
        findings.note("ignored", f"features over {_SURROUNDINGS} m from the ground", count=count - len(near))
    known = {feature.geometry.wkb for feature in near}
    far = [each for each in file.select({"role": ["entrance"]}) if each.geometry.wkb not in known] if count else []
    shapes = projection.to_metres(np.array([feature.geometry for feature in near + far], object))
    shapely.prepare([frame, ground])
    for feature, shape in zip(near + far, shapes, strict=True):
        meaning, is_own = meaning_of(feature), feature.geometry.wkb in own
        shape = repaired(shape) if np.isfinite(shape.bounds).all() else shapely.Point()
        if meaning.role in (SiteRole.GROUND, SiteRole.LAWN) or is_own:
            meaning = meaning._replace(role=SiteRole.IGNORE, why="" if is_own else "other grounds")
        elif meaning.role is SiteRole.BED and (areas_of(enclosed(shape)) & ground).area > ground.area / 2:
            meaning = meaning._replace(role=SiteRole.IGNORE, why="private areas that hold most of the ground")
        elif meaning.role is SiteRole.PATH and not first_edition:
            if meaning.is_area is not None:
                shape = shapely.GeometryCollection(
                    enclosed(shape) or [shape] if meaning.is_area else outlines_of(shape)
                )
            if feature.tag("bridge") not in ("", "no") and _passes_over(shape, ground):
                meaning = meaning._replace(role=SiteRole.IGNORE, why="ways overhead")
        if file.format == "DXF" and (thick := feature.properties.get("@thick")) and meaning.is_marked and since(3):
            shape, meaning = _as_thick_as_drawn(shape, meaning, thick * projection.scale)
        if meaning.doubt and ground.intersects(shape):
            findings.note("guessed", meaning.doubt, feature.label, doubt=True)
        if meaning.role is SiteRole.IGNORE and not meaning.is_fence:
            findings.note("ignored", meaning.why, _kind_of(feature), count=bool(meaning.why))
        elif meaning.role is SiteRole.ENTRANCE or frame.intersects(shape):
            items.append(
                Item(
                    areas_of(enclosed(shape)) if _is_closed_building(feature, meaning, shape) else shape,
                    meaning,
                    feature,
                )
            )
    return items


def _as_thick_as_drawn(line: Shape, meaning: Meaning, width: float) -> tuple[Shape, Meaning]:
    if meaning.role is SiteRole.OBSTACLE:
        return line.buffer(width / 2, cap_style="flat", join_style="mitre"), meaning
    return line, meaning._replace(width=width)


def _is_closed_building(feature: Feature, meaning: Meaning, shape: Shape) -> bool:
    return meaning.role is SiteRole.OBSTACLE and not meaning.is_marked and not shape.area and bool(enclosed(shape))


def _passes_over(bridge: Shape, ground: Shape) -> bool:
    ends = shapely.boundary(shapely.MultiLineString(parts(bridge, 1)))
    return not ends.is_empty and ground.intersects(bridge) and not ground.dwithin(ends, _PAVEMENT)


def _kind_of(feature: Feature) -> str:
    keys = ("highway", "railway", "waterway", "barrier", "building", "leisure", "amenity", "natural", "landuse")
    return next((brief(f"{key}={feature.tag(key)}")[1:-1] for key in keys if feature.tag(key)), feature.label)


def _with_pavements(ground: Shape, paving: Shape) -> Shape | None:
    """Paving that runs along the edge, and the verge between. A way that only leads away adds nothing."""
    filled = areas_of([shapely.Polygon(area.exterior) for area in parts(ground, 2)])
    outside = (paving & grown(filled, _PAVEMENT)) - filled
    along = [area for area in parts(outside, 2) if shapely.minimum_bounding_radius(area) > _PAVEMENT]
    if not along:
        return None
    both = areas_of([filled, *along])
    verge = both.buffer(_PAVEMENT / 2).buffer(-_PAVEMENT / 2) & areas_of(along).buffer(_PAVEMENT)
    whole = areas_of([both, verge]).buffer(0.01).buffer(-0.01) - (filled - ground)
    return areas_of([area for area in parts(whole, 2) if area.intersects(ground)])


def _draw(findings: Findings, ground: Shape, paving: Shape, water: Shape, solid: Shape, fence: Shape) -> None:
    findings.shapes["ground"] = ground, "#E4F0DA"
    layers = {"paving": (paving, "0.72"), "water": (water, SKY), "obstacle": (solid, "0.3"), "fence": (fence, "black")}
    findings.shapes |= {label: (shape & _frame(ground), colour) for label, (shape, colour) in layers.items()}
