"""From the parameters to a site: a user's map, the example park, or the ground of one of the paper's figures."""

import math
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import shapely

from abm import Findings, InputError, brief, maps
from abm.maps import Entrance, Feature, Meaning, Site
from scenarios.footpaths import tags
from scenarios.footpaths.parameters import FootpathParameters
from scenarios.footpaths.patches import Finder
from scenarios.footpaths.sketching import site_of

EXAMPLE_SITE = Path(__file__).with_name("example-park.geojson")
_LAYER_NAMES = {"ground": "ground", "entrances": "entrance", "obstacles": "obstacle", "paths": "path"}
_MOST_SHOWN = 20_000  # Shapes in the picture of a map that is refused.


def site_for(p: FootpathParameters, findings: Findings, patches: Finder) -> Site:
    if not p.site and (p.ground or p.layers):  # In the viewer they may be set before the upload.
        findings.note("ignored", "ground and layers, which apply only to a map given as site", doubt=True)
        p = p.model_copy(update={"ground": None, "layers": ()})
    if not p.site and p.layout != "park":
        site = figure_site(p.layout, p.size, p.cell)
        return maps.completed_site(site, p.strokes, p.opening, findings) if p.strokes else site
    with maps.open_map(p.site or EXAMPLE_SITE, findings, unpack_tags=p.edition > 1) as file:
        if file.text is not None:
            raise InputError("is no map in a format that is read. Export it as GeoJSON, GeoPackage, KML or .osm.")
        if file.exported and file.exported.is_intact and not (p.ground or p.layers) and p.coordinates == "auto":
            findings.projection = maps.Projection.of_frame(file.exported.frame, file.crs)
            return maps.completed_site(_exported_site(file, findings, patches), p.strokes, p.opening, findings)
        given = maps.LayerRoles(p.layers, tags.MARKED)
        roles = {name: given[name] or _LAYER_NAMES.get(name.lower()) for name in sorted(file.layer_names())}
        try:
            given.require_in(roles)
            return _built_site(file, given, roles, p, findings, patches)
        finally:
            _show_layers(file, roles, findings)


def _built_site(
    file: maps.Map, given: maps.LayerRoles, roles: dict[str, str | None], p: FootpathParameters, findings: Findings,
    patches: Finder,
) -> Site:  # fmt: skip
    def meaning_of(feature: Feature) -> Meaning:
        meaning = own_meaning_of(feature)
        return meaning._replace(why="") if patches.takes(feature) else meaning

    def own_meaning_of(feature: Feature) -> Meaning:
        if (role := feature.tag("role")) not in tags.KNOWN_ROLES:
            findings.note("ignored", "unknown roles, so that only the tags count", brief(role), doubt=True)
        if p.edition == 1:
            return tags.first_meaning_of(feature)
        meaning = tags.meaning_of(feature, given[feature.layer] if role else roles.get(feature.layer))
        if (hiding := feature.tag("@hidden_by")) and given[hiding] in (None, "ignore") and maps.since(3):
            doubt = "shapes that a frozen or switched-off layer hides are left out. To use them, name it in layers"
            return Meaning(
                maps.SiteRole.IGNORE, "hidden shapes", doubt=doubt * (meaning.is_marked and not given[hiding])
            )
        return meaning._replace(role=maps.SiteRole.IGNORE) if feature.tag("text") and file.format == "DXF" else meaning

    if p.edition == 1:
        grounds = maps.first_ground(file, meaning_of)
    else:
        likely = {key: (*tags.GROUNDS.get(key, ()), *values) for key, values in tags.LAWNS.items()}
        layers = tuple(maps.plain_name(name) for name, role in roles.items() if role in ("ground", "entrance"))
        grounds = maps.choose_ground(
            file, likely | {"role": ("ground", "entrance"), "@layer": layers}, meaning_of, p.ground, findings
        )
    return maps.build_site(
        file, grounds, meaning_of, findings, coordinates=p.coordinates if p.site else "metres", opening=p.opening,
        is_campus=any(feature.tag("amenity") for ground in grounds for feature in ground.features),
        first_edition=p.edition == 1, strokes=p.strokes,
    )  # fmt: skip


def _exported_site(file: maps.Map, findings: Findings, patches: Finder) -> Site:
    for feature in file.features:
        if feature.tag("part") == "patch":
            patches.takes(feature)
    marks = [(findings.projection.to_metres(each.geometry), dict(each.properties)) for each in file.features]
    site = site_of(marks, findings.source)
    findings.facts["ground"] = f"{site.ground.area / 1e4:,.2f} ha, as exported"
    return replace(site, projection=findings.projection, credit=file.exported.credit if file.exported else "")


def _show_layers(file: maps.Map, roles: dict[str, str | None], findings: Findings) -> None:
    """Tags give most shapes their meaning, so the layers are drawn only for a map that lacks something."""
    tally = maps.LayerTally(tags.MARKED, findings)
    features = islice(file.select(), _MOST_SHOWN) if findings.lack and roles else file.features
    for feature in features:
        if feature.layer or findings.lack:
            tally.add(feature.layer, roles.get(feature.layer), feature.geometry if findings.lack else None)
    for name in roles.keys() - tally.counts.keys():
        tally.add(name, roles[name])
    if findings.lack and findings.lack.what == "ground" and tally.unused:
        findings.projection = maps.likely_projection(tally.unused, file)
    tally.show()


def figure_site(layout: str, size: float, cell: float) -> Site:
    """Open ground with the entrances of fig. 4, 5 or 7, named A, B, C and so on."""
    places = {
        "triangle": [(0.0, 0.0), (1.0, 0.0), (0.5, math.sqrt(0.75))],
        "four-places": [(0.0, 0.0), (1.0, 0.0), (1.0, 0.75), (0.0, 0.75)],
        "short-ends": [(end, 0.4 * k / 7) for end in (0.0, 1.0) for k in range(8)],
    }[layout]
    points = shapely.points([(size * x, size * y) for x, y in places])
    margin = (math.ceil(size / 12 / cell) + 1.5) * cell  # The half puts the first entrance on a cell's centre.
    ground = shapely.MultiPoint(points).envelope.buffer(margin, join_style="mitre")
    entrances = [Entrance(chr(ord("A") + k), point) for k, point in enumerate(points)]
    trips = np.kron(1 - np.eye(2), np.ones((8, 8))) if layout == "short-ends" else None
    return Site(f"layout {layout}", ground, entrances, trips=trips)
