"""Which new paths are worth the most: the walking that each saves, for each metre built."""

import math

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from scenarios.footpaths.terrain import Terrain


def rank_new_paths(network: nx.MultiGraph, terrain: Terrain, sight: float) -> None:
    """Give each new edge its `rank`, and as `saved` the metres by which the average trip would grow without it.

    People keep to the paving and the other paths. An edge without which some could not arrive saves infinitely much.
    """
    edges = [(one, other, edge) for one, other, edge in network.edges(data=True)]
    nodes = {name: node for node, name in network.nodes(data="entrance")}
    known = [place for place, entrance in enumerate(terrain.entrances) if entrance.name in nodes]
    doors, trips = [nodes[terrain.entrances[place].name] for place in known], terrain.trips[np.ix_(known, known)]
    paved = terrain.along_paving(np.array([(node["x"], node["y"]) for _, node in network.nodes(data=True)]), sight)

    def walk(without: object) -> float:
        lengths = paved.copy()
        for one, other, edge in edges:
            if edge is not without:
                lengths[one, other] = lengths[other, one] = min(lengths[one, other], edge["length"])
        apart = csgraph.dijkstra(csgraph.csgraph_from_dense(lengths, null_value=math.inf), indices=doors)[:, doors]
        return float(apart[trips > 0] @ trips[trips > 0])

    new, usual = [edge for _, _, edge in edges if edge["new"]], walk(None)
    for edge in new:
        edge["saved"] = max(0.0, walk(edge) - usual) if usual < math.inf else math.inf
    for rank, edge in enumerate(sorted(new, key=lambda edge: (-edge["saved"] / edge["length"], -edge["use"])), start=1):
        edge["rank"] = rank
