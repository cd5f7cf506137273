"""What a planner takes away: the choice between detour and length, and the files for a GIS."""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np
import shapely

from abm import progress_bar
from abm.model import Measures, plain
from scenarios.footpaths import measures
from scenarios.footpaths.network import trail_network
from scenarios.footpaths.parameters import FootpathParameters
from scenarios.footpaths.settling import solve
from scenarios.footpaths.terrain import Terrain
from scenarios.footpaths.wear import Iteration

FORMAT = 1
NEW_PATH_COLUMNS = ("rank", "saved_per_metre", "saved", "only_link", "length", "use", "x", "y")
_QUICK = 100_000  # Cells times entrances, up to which no progress is shown.


def tradeoff(terrain: Terrain, p: FootpathParameters, known: Iteration | None) -> list[Measures]:
    """The rows of tradeoff.csv. `known` is the solution for `p` itself, if that has been found already."""
    rows, values = [], sorted(set(p.alternatives))
    slow = terrain.routes.distance.size > _QUICK
    with progress_bar(len(values), "alternative", shown=slow and sys.stderr.isatty()) as bar:
        for value in values:
            other = p.model_copy(update={"attractiveness": value, "method": "stationary"})
            rows.append(_row(known if known and other == p else solve(terrain, other), terrain, other))
            bar.update()
    return rows


def _row(last: Iteration, terrain: Terrain, p: FootpathParameters) -> Measures:
    arrived = measures.arrived(last.tally)
    free = arrived >= measures.ENOUGH_ARRIVE
    network = trail_network(terrain, last.traffic, p.sight, p.least_use) if free else None
    row = {"attractiveness": p.attractiveness, "detour": measures.detour(last.tally)}
    status = {"arrived": arrived, "converged": free and last.change <= p.tolerance, "averaged_over": last.averaged_over}
    return plain(row | measures.of_network(network, terrain) | status)


def new_paths(network: nx.MultiGraph, terrain: Terrain) -> list[Measures]:
    """The best first. `x` and `y` are the middle of each, in the map's coordinates."""
    rows = []
    for edge in sorted((edge for _, _, edge in network.edges(data=True) if edge["new"]), key=lambda edge: edge["rank"]):
        middle = shapely.LineString(edge["points"]).interpolate(0.5, normalized=True)
        x, y = map(str, terrain.site.projection.to_map(shapely.get_coordinates(middle))[0])
        found = _worth(edge) | {"length": edge["length"], "use": edge["use"], "x": x, "y": y}
        rows.append({name: found[name] for name in NEW_PATH_COLUMNS})
    return rows


def in_brief(path: Measures) -> Measures:
    """A row of `new_paths`, as the viewer shows it."""
    saved = "only link" if path["only_link"] else f"{path['saved']:.1f} m"
    return {
        "path": path["rank"],
        "length": f"{path['length']:,.0f} m",
        "trips": f"{path['use']:.0%}",
        "saves a trip": saved,
    }


def _worth(edge: dict[str, Any]) -> dict[str, Any]:
    saved = edge["saved"] if edge["saved"] < math.inf else None
    figures = {"saved": saved, "saved_per_metre": saved and saved / edge["length"]}
    return {"rank": edge["rank"], "only_link": saved is None} | {k: v and round(v, 5) for k, v in figures.items()}


def as_csv(rows: Sequence[Measures], columns: Sequence[str]) -> Iterator[str]:
    yield ",".join(columns) + "\n"
    for row in rows:
        cells = (
            f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
            for value in row.values()
        )
        yield ",".join(cells) + "\n"


def paths_geojson(network: nx.MultiGraph, terrain: Terrain) -> Iterator[str]:
    features = []
    for _, _, edge in sorted(network.edges(data=True), key=lambda found: -found[2]["use"]):
        properties = {"use": round(edge["use"], 5), "new": edge["new"], "length": round(edge["length"], 2)}
        properties |= _worth(edge) if edge["new"] else {}
        if terrain.total_trips is not None:
            properties["trips"] = float(f"{edge['use'] * terrain.total_trips:.4g}")
        features.append(("LineString", terrain.site.projection.to_map(edge["points"]).tolist(), properties))
    return _collection(features, terrain)


def entrances_geojson(terrain: Terrain) -> Iterator[str]:
    """The entrances in use, in a form that can be edited and added to the map."""
    points = terrain.site.projection.to_map(shapely.get_coordinates([entrance.point for entrance in terrain.entrances]))
    shares = np.round(terrain.trips.sum(axis=0) + terrain.trips.sum(axis=1), 5)
    features = [
        ("Point", point, {"role": "entrance", "name": entrance.name, "use": share})
        for entrance, point, share in zip(terrain.entrances, points.tolist(), shares.tolist(), strict=True)
    ]
    return _collection(features, terrain)


def _collection(features: Sequence[tuple[str, Any, dict[str, Any]]], terrain: Terrain) -> Iterator[str]:
    head: dict[str, Any] = {"type": "FeatureCollection", "format": FORMAT}
    if crs := terrain.site.projection.crs:
        head["crs"] = {"type": "name", "properties": {"name": crs}}
    if terrain.site.credit:
        head["attribution"] = terrain.site.credit
    yield json.dumps(head)[:-1] + ', "features": [\n'
    yield ",\n".join(
        json.dumps({"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": points}})
        for kind, points, properties in features
    )
    yield "\n]}\n"
