"""Walkers on the streets of an OpenStreetMap file. Each takes the shortest route to one place after another.

abm run examples/street_walkers.py:Streets --set streets=park.osm --video
"""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

import abm
from abm.drawing.scene import VERMILION, Dots, Lines, Scene
from abm.maps import read_features

METRES_A_DEGREE = 111_195
NOT_ON_FOOT = {"motorway", "motorway_link", "trunk", "trunk_link", "construction", "proposed", "raceway"}


class Settings(abm.Parameters):
    streets: Path | None = abm.input_file(main=True, doc="OpenStreetMap data. Without it, a grid of city blocks.")
    count: int = abm.quantity(200, "walkers", low=1, high=10**7, main=True, doc="They start at random.")
    speed: float = abm.quantity(1.3, "m/s", low=0.1, high=10, live=True, main=True, doc="Of every walker.")
    pause: float = abm.quantity(30.0, "s", low=1, high=10**5, live=True, doc="Mean stay at a goal.")
    duration: float = abm.quantity(3600.0, "s", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(10.0, "s", above=0, doc="Time between samples.")


class Walker(abm.CellAgent):
    ahead: list[abm.Cell]  # The rest of its route, with the next cell last. It is empty if no way leads to the goal.

    def set_out(self) -> None:
        streets = self.model.grid
        self.ahead = streets.route(self.cell, streets.all_cells.select_random_cell(), weight="length")[:0:-1]
        self.walk_on()

    def walk_on(self) -> None:
        p = self.model.parameters
        if self.ahead:
            self.after(self.model.grid.edge(self.cell, self.ahead[-1]).length / p.speed, self.arrive)
        else:
            self.after(self.random.expovariate(1 / p.pause), self.set_out)

    def arrive(self) -> None:
        corner = self.ahead.pop()
        street = self.model.grid.edge(self.cell, corner)
        street.walkers += 1
        self.model.walked += street.length
        self.cell = corner
        self.walk_on()


class Streets(abm.Model[Settings]):
    """Shortest routes between random places load a few streets far more than the rest."""

    parameter_class = Settings
    walked: float = 0.0

    def setup(self) -> None:
        graph = read_streets(self.parameters.streets) if self.parameters.streets else city_blocks()
        nx.set_edge_attributes(graph, 0, "walkers")
        self.grid = abm.Network(graph)
        Walker.create_agents(self, self.parameters.count).do("set_out")

    def measure(self) -> dict[str, float]:
        return {"kilometres": self.walked / 1000}

    def scene(self) -> Scene:
        """The default picture, in which each street is as wide as its use."""
        graph, usual = self.grid.G, super().scene()
        places = {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
        paths = [np.array([places[first], places[second]]) for first, second in graph.edges]
        use = np.array([walkers for *_, walkers in graph.edges(data="walkers")])
        streets = Lines(paths, "0.45", (0.2 + 4 * use / max(use.max(), 1)).tolist(), "streets, as wide as their use")
        x, y = np.array([places[node] for node in self.agents.column("cell").tolist()]).T
        return replace(usual, layers=[streets, Dots(x, y, VERMILION, 4, label="walkers")])


def read_streets(path: Path) -> Any:
    """The ways that are open to walkers, with the attributes that osmnx would give."""
    graph = nx.Graph(crs="epsg:4326")
    for feature in read_features(path):
        tags = feature.properties
        if tags.get("highway") in {None, *NOT_ON_FOOT} or tags.get("foot") == "no":
            continue
        for line in shapely.get_parts(feature.geometry):
            for first, second in pairwise(line.coords if line.geom_type == "LineString" else ()):
                east, north = (second[0] - first[0]) * math.cos(math.radians(first[1])), second[1] - first[1]
                graph.add_edge(first, second, length=METRES_A_DEGREE * math.hypot(east, north))
    if not graph:
        raise abm.InputError(f"{path.name}: has no way with a `highway` tag that is open to walkers.")
    if max(abs(along) for place in graph for along in place[:2]) > 180:
        raise abm.InputError(f"{path.name}: is not in longitude and latitude, as OpenStreetMap's files are.")
    return with_places(graph, 1)


def city_blocks() -> Any:
    graph = nx.grid_2d_graph(12, 9)
    nx.set_edge_attributes(graph, 80.0, "length")
    return with_places(graph, 80)


def with_places(graph: Any, scale: float) -> Any:
    """Its nodes are coordinates, and become numbers with an `x` and a `y`."""
    for place, data in graph.nodes(data=True):
        data.update(x=scale * place[0], y=scale * place[1])
    return nx.convert_node_labels_to_integers(graph)
