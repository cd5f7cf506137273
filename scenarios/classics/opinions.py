"""Holme and Newman's (2006) opinions on a network that follows them: people convince a friend, or find a new one."""

import math
from typing import ClassVar

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.sparse import coo_array, csgraph

import abm
from abm.drawing.scene import Dots, Layer, Lines, Scene


class Settings(abm.Parameters):
    count: int = abm.quantity(250, "people", symbol="N", low=2, high=10**7, main=True, doc="Nodes of the network.")
    rewiring: float = abm.quantity(
        0.6, symbol="φ", low=0, high=1, live=True, main=True, doc="Chance to change a friend, and not one's mind."
    )
    degree: float = abm.quantity(4.0, symbol="k", low=0, high=100, doc="Mean number of friends.")
    followers: int = abm.quantity(10, "people", symbol="γ", low=1, high=10**7, doc="Of each opinion at the start.")
    duration: float = abm.quantity(20_000.0, "ticks", low=0, doc="The run ends then, or when all friends agree.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def check(self) -> None:
        if self.degree > self.count - 1:
            raise abm.InputError(f"degree must be below count = {self.count:,}.")

    def memory_needed(self) -> float:
        return self.count * (800 + 200 * self.degree)


class Opinion(abm.Agent):
    holders = abm.referrers("Person", "opinion")


class Person(abm.CellAgent):
    """As in the paper, two people may have several ties, and a person may have ties to itself."""

    opinion: Opinion
    degree: int  # The ends of ties that it holds.

    def step(self) -> None:
        self.random.choice(self.model.agents_by_type[Person]).reconsider()

    def reconsider(self) -> None:
        if self.degree == 0:
            return
        friend = self.any_friend()
        if self.random.random() < self.model.parameters.rewiring:
            self.tie(friend, -1)
            self.tie(self.random.choice(self.opinion.holders), 1)
        else:
            self.opinion = friend.opinion

    def any_friend(self) -> "Person":
        """The one at the other end of a tie that is drawn at random."""
        drawn = self.random.random() * self.degree
        for friend in self.cell.neighborhood.agents_of(Person):
            drawn -= self.model.grid.edge(self.cell, friend.cell).ties
            if drawn < 0:
                return friend
        return self

    def tie(self, other: "Person", change: int) -> None:
        network, here, there = self.model.grid, self.cell, other.cell
        self.degree += change
        other.degree += change
        if other is not self:
            ties = network.edge(here, there).ties + change if network.is_connected(here, there) else change
            if ties:
                network.add_connection(here, there)
                network.edge(here, there).ties = ties
            else:
                network.remove_connection(here, there)

    def count_quarrels(self) -> None:
        self.model.quarrels += sum(friend.opinion is not self.opinion for friend in self.cell.neighborhood.agents)


class Opinions(abm.Model[Settings]):
    """If people change friends more readily than minds, society breaks into small camps (Holme and Newman 2006)."""

    parameter_class = Settings
    presets: ClassVar = {"paper": {"count": 3200, "rewiring": 0.458, "sample_every": 100}}
    for_viewing: ClassVar = {"duration": 2000}
    order_parameter, curves = "largest_camp", ("largest_camp", "disagreement")
    gallery_group = "Societies"
    look_for = (
        "Ties between the tables thin out until the camps part. At a rewiring of 0.3, one table draws nearly everyone."
    )

    quarrels: int = 0  # Ends of the links between people who disagree.

    def viewing_pace(self) -> float:
        return 3

    def setup(self) -> None:
        p = self.parameters
        self.links = round(p.count * p.degree / 2)
        graph = nx.gnm_random_graph(p.count, self.links, self.seed)
        nx.set_edge_attributes(graph, 1, "ties")
        self.grid = abm.Network(graph, capacity=1)
        held = Opinion.create_agents(self, math.ceil(p.count / p.followers)).take(np.arange(p.count) // p.followers)
        degrees = [degree for _, degree in graph.degree]
        Person.create_agents(self, p.count, cell=self.grid.all_cells, opinion=held, degree=degrees).do("count_quarrels")

    def tick(self) -> None:
        self.quarrels = 0
        self.agents_by_type[Person].do("step").do("count_quarrels")
        self.running = self.quarrels > 0

    def measure(self) -> dict[str, float]:
        """A camp is a connected group of one opinion."""
        edges, opinions = self.grid.edges, self.agents_by_type[Person].column("opinion")
        agreed = edges[opinions[edges[:, 0]] == opinions[edges[:, 1]]]
        camps = csgraph.connected_components(coo_array((np.ones(len(agreed)), agreed.T), [len(opinions)] * 2))[1]
        sizes, disagreement = np.bincount(camps), self.quarrels / max(2 * self.links, 1)
        return {"largest_camp": sizes.max() / len(opinions), "disagreement": disagreement, "camps": len(sizes)}

    def scene(self) -> Scene:
        """Each opinion has its table, where its holders sit. So a tie between tables is a quarrel."""
        p, tables = self.parameters, len(self.agents_by_type[Opinion])
        opinions, across = self.agents_by_type[Person].column("opinion") - 1, math.ceil(math.sqrt(tables))
        sizes = np.bincount(opinions)[opinions]
        angles = 2 * np.pi * np.argsort(np.argsort(opinions, kind="stable")) / sizes
        radii = np.minimum(0.3 * np.sqrt(sizes / p.followers), 0.75)
        seats = opinions % across + 1j * (opinions // across) + radii * np.exp(1j * angles)
        edges, size = self.grid.edges[:20_000], float(np.clip(100 / math.sqrt(p.count), 1, 8))
        agree, layers = opinions[edges[:, 0]] == opinions[edges[:, 1]], list[Layer]()
        for rows, colour, label in (~agree, "0.75", "friends who disagree"), (agree, "0.2", "who agree"):
            path = np.column_stack([seats[edges[rows]], np.full(rows.sum(), np.nan)]).ravel()
            layers.append(Lines([np.column_stack([path.real, path.imag])], colour, 0.4, label))
        for number in range(20):
            held = seats[opinions % 20 == number]
            layers.append(Dots(held.real, held.imag, to_hex(colormaps["tab20"](number)), size))
        places = np.concatenate([np.full(tables, np.nan), seats])
        return Scene(
            (-0.8, across - 0.2, -0.8, math.ceil(tables / across) - 0.2),
            layers,
            "",
            "",
            places=(places.real, places.imag),
        )
