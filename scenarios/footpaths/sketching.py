"""A site as it is exported, which holds all that a run takes from it, and the way back.

Each feature says which `part` of the site it is. Its role serves once the file has been edited elsewhere.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from abm import Findings
from abm.geometry import parts
from abm.maps import Entrance, Feature, Marks, Shape, Site, Sketch, Stroke, edit_site
from scenarios.footpaths.parameters import FootpathParameters

_PARTS: dict[str, tuple[int, dict[str, str]]] = {
    "ground": (2, {"role": "ground"}),
    "with_pavements": (2, {"role": "ignore"}),
    "buildings": (2, {"role": "obstacle"}),
    "water": (2, {"natural": "water"}),
    "fences": (1, {"role": "obstacle"}),
    "paving": (2, {"role": "path"}),
    "ways": (1, {"role": "ignore"}),
}
"""The shapes of a `Site`, each with its dimension and its properties."""


def sketch_of(site: Site, patched: Sequence[Feature], p: FootpathParameters) -> Sketch:
    """`patched` are the features of the map that the patches name."""
    declared = type(p).declarations()
    settings = {name: value for name in p.exported if (value := getattr(p, name)) != declared[name].default}
    marks = _marks_of(site)
    for feature in patched:
        tags = {key: value for key, value in feature.properties.items() if isinstance(value, str | int | float)}
        marks.append((site.projection.to_metres(feature.geometry), tags | {"role": "ignore", "part": "patch"}))
    values = {"ground": None, "layers": (), "strokes": (), "coordinates": "auto"}
    return Sketch(marks, partial(_edit, p.opening), "site", values, site.projection, site.credit, settings)


def site_of(marks: Marks, source: str) -> Site:
    def having(part: str) -> Marks:
        return [(shape, properties) for shape, properties in marks if properties.get("part") == part]

    shapes = {
        part: (shapely.MultiPolygon if dimension == 2 else shapely.MultiLineString)([each for each, _ in having(part)])
        for part, (dimension, _) in _PARTS.items()
    }
    doors = having("entrance")
    entrances = [Entrance(own["name"], point, own["marked"], own["origin"]) for point, own in doors]
    site = Site(source, entrances=entrances, **shapes)
    trips = np.array([own["trips"] for _, own in doors]) if doors and "trips" in doors[0][1] else None
    return replace(site, trips=trips, with_pavements=site.with_pavements or None)


def _marks_of(site: Site) -> Marks:
    marks: Marks = [
        (piece, properties | {"part": part})
        for part, (dimension, properties) in _PARTS.items()
        for piece in parts(getattr(site, part) or [], dimension)
    ]
    for number, entrance in enumerate(site.entrances):
        own: dict[str, Any] = {"name": entrance.name, "marked": entrance.marked, "origin": entrance.origin}
        own |= {} if site.trips is None else {"trips": site.trips[number].tolist()}
        marks.append((entrance.point, {"role": "entrance", "part": "entrance"} | own))
    return marks


def _edit(opening: float, marks: Marks, tool: str, stroke: Shape, reach: float) -> Marks:
    site = edit_site(site_of(marks, "the drawing"), [Stroke(tool, stroke, reach)], opening, Findings("the drawing"))
    return _marks_of(site) + [mark for mark in marks if mark[1].get("part") == "patch"]
