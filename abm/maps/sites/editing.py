"""What strokes do to a site. All that they do not touch stays as it was read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.geometry import parts
from abm.maps.features import plain_name
from abm.maps.sites.entrances import FURTHEST_OUTSIDE, ON_LINE
from abm.maps.sites.site import Entrance, Site, areas_of
from abm.maps.strokes import Stroke, unused_name

SITE_TOOLS = {
    "wall": "Drag a line.",
    "entrance": "Click on open ground.",
    "erase": "Click an entrance, a building or a pond, or drag over walls.",
}


def edit_site(site: Site, strokes: Sequence[Stroke], opening: float, findings: Findings) -> Site:
    """An entrance on a fence makes a gate there, `opening` metres wide."""
    for stroke in strokes:
        with stroke.applying():
            if stroke.tool == "wall":
                is_astray = not stroke.line().dwithin(site.ground, FURTHEST_OUTSIDE)
                findings.note("ignored", "walls drawn off the ground", stroke.text, count=is_astray, doubt=True)
                site = replace(site, fences=shapely.MultiLineString([*parts(site.fences, 1), stroke.line()]))
            elif stroke.tool == "entrance":
                site = _with_entrance(site, stroke, opening)
            else:
                site = _erased(site, stroke, findings)
    return site


def _with_entrance(site: Site, stroke: Stroke, opening: float) -> Site:
    point = shapely.Point(stroke.shape.coords[-1])
    if (away := site.ground.distance(point)) > FURTHEST_OUTSIDE:
        raise InputError(f"the entrance lies {away:,.0f} m outside the ground. Put it on the ground.")
    for blocked, kind in ((site.buildings, "an obstacle"), (site.water, "water")):
        if blocked.buffer(-ON_LINE).contains(point):
            raise InputError(f"the entrance lies inside {kind}. Put it on open ground.")
    fences = site.fences - point.buffer(opening / 2) if site.fences.dwithin(point, ON_LINE) else site.fences
    name = unused_name({plain_name(entrance.name) for entrance in site.entrances})
    entrances = [*site.entrances, Entrance(name, point, origin="drawn")]
    trips = None if site.trips is None else np.pad(site.trips, (0, 1), constant_values=1)
    return replace(site, fences=fences, entrances=entrances, trips=trips)


def _erased(site: Site, stroke: Stroke, findings: Findings) -> Site:
    """An entrance goes before what it stands on."""
    brush = stroke.shape.buffer(max(stroke.reach, 0.01))
    kept = [place for place, entrance in enumerate(site.entrances) if not brush.intersects(entrance.point)]
    if len(kept) < len(site.entrances):
        trips = None if site.trips is None else site.trips[np.ix_(kept, kept)]
        return replace(site, entrances=[site.entrances[place] for place in kept], trips=trips)
    if not shapely.intersects(site.obstacles, brush).any():
        findings.note("ignored", "strokes that erase nothing", stroke.text, doubt=True)
        return site
    buildings, water = (
        areas_of([area for area in parts(blocked, 2) if area.disjoint(brush)])
        for blocked in (site.buildings, site.water)
    )
    fences = shapely.MultiLineString(parts(shapely.difference(parts(site.fences, 1) or [shapely.Point()], brush), 1))
    return replace(site, buildings=buildings, water=water, fences=fences)
