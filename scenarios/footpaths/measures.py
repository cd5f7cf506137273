"""What is measured on trips and on the trail network."""

import math

import networkx as nx
import numpy as np
import shapely

from abm.arrays import Array
from abm.maps import Shape
from abm.model import Measures
from scenarios.footpaths.parameters import Tally
from scenarios.footpaths.terrain import Terrain

ENOUGH_ARRIVE = 0.99  # With fewer, the walkers are trapped and their trails are no result.
HOPELESS = 0.9  # With fewer, the run is stopped.
UNITS = {"network_length": "m", "new_length": "m", "averaged_over": "lifetimes"}


def arrived(tally: Array) -> float:
    """The share of trips that reached their destination, or NaN before any has ended."""
    return min(1.0, round(tally[Tally.ARRIVED] / tally[Tally.ENDED], 9)) if tally[Tally.ENDED] else math.nan


def detour(tally: Array) -> float:
    """The mean walk over the mean shortest possible one."""
    return float(tally[Tally.WALKED] / tally[Tally.SHORTEST]) if arrived(tally) >= ENOUGH_ARRIVE else math.nan


def of_network(network: nx.MultiGraph | None, terrain: Terrain) -> Measures:
    if network is None:
        return dict.fromkeys(["network_length", "new_length", "network_detour", "loops"], math.nan)
    edges = [edge for _, _, edge in network.edges(data=True)]
    return {
        "network_length": math.fsum(edge["length"] for edge in edges),
        "new_length": math.fsum(edge["length"] for edge in edges if edge["new"]),
        "network_detour": _network_detour(network, terrain),
        "loops": len(edges) - len(network) + nx.number_connected_components(network),
    }


def lines_of(network: nx.MultiGraph) -> Shape:
    return shapely.MultiLineString([points for _, _, points in network.edges(data="points")])


def share_near(lines: Shape, others: Shape, distance: float) -> float:
    """The share of the length of `lines` that lies within `distance` of `others`, sampled at a tenth of it."""
    pieces = [np.empty((0, 2, 2))]
    for line in shapely.get_parts(shapely.segmentize(lines, distance / 10)):
        points = shapely.get_coordinates(line)
        pieces.append(np.stack([points[:-1], points[1:]], axis=1))
    ends = np.concatenate(pieces)
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    shapely.prepare(others)
    return float(lengths @ shapely.dwithin(others, shapely.points(ends.mean(axis=1)), distance) / lengths.sum())


def _network_detour(network: nx.MultiGraph, terrain: Terrain) -> float:
    """The detour of people who keep to the network, as they would once it is built."""
    doors, along, shortest = terrain.routes.doors, 0.0, 0.0
    nodes = {name: node for node, name in network.nodes(data="entrance")}
    for goal in np.flatnonzero(terrain.trips.any(axis=0)):
        if (start := nodes.get(terrain.entrances[goal].name)) is None:  # It shares a cell with another entrance.
            continue
        lengths = nx.single_source_dijkstra_path_length(network, start, weight="length")
        for origin in np.flatnonzero(terrain.trips[:, goal]):
            if (node := nodes.get(terrain.entrances[origin].name)) is not None:
                along += terrain.trips[origin, goal] * lengths.get(node, math.nan)
                shortest += terrain.trips[origin, goal] * float(terrain.routes.distance[goal][tuple(doors[origin])])
    return along / shortest if shortest else math.nan
