"""An SIR epidemic on a network. Its final size is that of bond percolation (Newman 2002)."""

from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path
from typing import Any, ClassVar, Literal

import networkx as nx
import numpy as np

import abm
from abm.inputs import read_edges, read_graph

_SPREADS = {
    "to-source": "an edge's source catches it from its target; spread=to-target turns that round",
    "to-target": "an edge's source infects its target",
}


class Settings(abm.Parameters):
    count: int = abm.quantity(1000, "people", low=2, high=10**7, main=True, doc="Nodes of a generated network.")
    degree: int = abm.quantity(6, low=0, high=1000, main=True, doc="Mean number of contacts in a generated network.")
    network: Literal["random", "small-world", "scale-free"] = abm.choice(
        "random", main=True, doc="Erdős–Rényi, Watts–Strogatz with a tenth rewired, or Barabási–Albert."
    )
    graph: Path | None = abm.input_file(doc="An edge list or another file of a graph, in place of a generated network.")
    columns: str = abm.choice("", doc="Those of an edge list that does not name them, as in source=2,target=3.")
    directed: bool | None = abm.choice(None, doc="Whether the file's edges have a direction. By default it decides.")
    spread: Literal["to-source", "to-target"] = abm.choice("to-source", doc="The way along a directed edge.")
    weight: str = abm.choice("weight", doc="The attribute that gives an edge's number of contacts, or off.")
    edition: int = abm.quantity(2, low=1, high=2, doc="How graphs are read. 1 is kept so that earlier runs resume.")
    infection: float = abm.quantity(
        0.1, "per tick", low=0, high=1, live=True, main=True, doc="Chance, for each contact."
    )
    illness: int = abm.quantity(4, "ticks", low=1, high=10**6, main=True, doc="How long a person is infectious.")
    seeds: int = abm.quantity(5, "people", low=0, high=10**7, doc="Infected at the start.")
    duration: float = abm.quantity(1000.0, "ticks", low=0, doc="The run ends then, or when nobody is infected.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    stored_without: ClassVar = {"edition": {"edition": 1}}
    of_plan: ClassVar = ("columns", "directed", "spread", "weight")  # They describe one file.

    def check(self) -> None:
        if self.graph is None or self.edition == 1:
            for name in ("columns", "directed", "spread", "weight"):
                if getattr(self, name) != self.declarations()[name].default:
                    raise abm.InputError(f"{name} needs a graph file that is read under edition 2.")
        if self.graph is None and self.degree >= self.count:
            raise abm.InputError(f"degree must be below count = {self.count:,}.")
        if self.graph is None and self.network != "random" and (self.degree % 2 or not self.degree):
            raise abm.InputError(f"a {self.network} network needs an even degree of 2 or more, not {self.degree}.")

    def memory_needed(self) -> float:
        return 0 if self.graph else self.count * (800 + 200 * self.degree)


class Health(IntEnum):
    SUSCEPTIBLE, INFECTED, RECOVERED = range(3)


class Person(abm.CellAgent):
    health: Health
    ticks_ill: int = 0

    def step(self) -> None:
        p = self.model.parameters
        if self.health == Health.SUSCEPTIBLE:
            for other in self.cell.neighborhood.agents:
                if other.health == Health.INFECTED and self.random.random() < self.chance_from(other):
                    self.health = Health.INFECTED
        elif self.health == Health.INFECTED:
            self.ticks_ill += 1
            if self.ticks_ill >= p.illness:
                self.health = Health.RECOVERED

    def chance_from(self, other: "Person") -> float:
        return self.model.parameters.infection  # type: ignore[no-any-return]


class WeightedPerson(Person):
    def chance_from(self, other: Person) -> float:
        contacts = self.model.grid.edge(self.cell, other.cell).weight
        return 1 - (1 - self.model.parameters.infection) ** contacts  # type: ignore[no-any-return]


class Epidemic(abm.Model[Settings]):
    """An infection spreads along a network's edges until it runs out of people to reach (Newman 2002)."""

    parameter_class = Settings
    presets: ClassVar = {"small": {"count": 500}, "large": {"count": 100_000}}
    order_parameter, curves = "infected", ("susceptible", "infected", "recovered")
    gallery_group = "Epidemics and ecosystems"
    look_for = "The outbreak grows, peaks and dies with some people never reached. Below a chance of 0.045 it fizzles."

    def viewing_pace(self) -> float:
        return 8  # An outbreak is over in a few dozen ticks.

    def setup(self) -> None:
        p = self.parameters
        graph, is_weighted = contacts_in(p.graph, p) if p.graph else (generate(p, self.seed), False)
        if p.seeds > len(graph):
            raise abm.InputError(f"seeds = {p.seeds:,} is more than the {len(graph):,} people of the network.")
        self.grid = abm.Network(graph, capacity=1)
        is_seed = self.rng.permutation(len(graph)) < p.seeds
        kind = WeightedPerson if is_weighted else Person
        kind.create_agents(self, len(graph), cell=self.grid.all_cells, health=is_seed * Health.INFECTED)

    def tick(self) -> None:
        self.agents.simultaneous_do("step")
        self.running = Health.INFECTED in self.agents.column("health")

    def measure(self) -> dict[str, float]:
        counts = np.bincount(self.agents.column("health"), minlength=3)
        shares = {health.name.lower(): counts[health] / counts.sum() for health in Health}
        return shares | {"final_size": 1 - shares["susceptible"]}

    def exports(self) -> dict[str, Iterable[str]]:
        if not self.parameters.graph:
            return {}
        health = self.agents.column("health")
        words = np.array([each.name.lower() for each in Health], object)[health]
        return {"people.csv": self.grid.csv_of(self.agents, health=words, was_infected=health != Health.SUSCEPTIBLE)}


def contacts_in(path: Path, p: Settings) -> tuple[Any, bool]:
    """The graph in which each person's edges lead to those who can infect them, and whether it has weights."""
    if p.edition == 1:
        return read_graph(path, edition=1), False
    edges = read_edges(path, columns=p.columns, directed=p.directed)
    if edges.is_directed:
        edges.reading.facts["spread"] = _SPREADS[p.spread]
    elif p.spread == "to-target":
        raise abm.InputError(f"spread needs a directed graph. If {path.name} is one, set directed=true.")
    edges = edges.reversed() if p.spread == "to-target" else edges
    if p.weight == "off" or (p.weight in ("weight", "count") and p.weight not in edges.values):
        edges.reading.facts["contacts"] = "one for each edge"
        return edges.graph(), False
    weights = edges.values.get(p.weight)
    if weights is None or weights.dtype == object:
        choices = [name for name, values in edges.values.items() if values.dtype != object]
        raise abm.InputError(
            f"{path.name}: no number is called {p.weight!r}. Set weight to {' or '.join([*choices, 'off'])}."
        )
    if (weights < 0).any():
        raise abm.InputError(
            f"{path.name}: {p.weight} is as low as {np.nanmin(weights):g}. Contacts cannot be negative: set weight=off."
        )
    edges.reading.facts["contacts"] = f"each edge's {p.weight}, or one if it has none; weight=off counts each as one"
    return edges.with_values(weight=np.nan_to_num(weights.astype(float), nan=1)).graph(), True


def generate(p: Settings, seed: int) -> Any:
    if p.network == "random":
        return nx.fast_gnp_random_graph(p.count, p.degree / (p.count - 1), seed)
    if p.network == "small-world":
        return nx.watts_strogatz_graph(p.count, p.degree, 0.1, seed)
    return nx.barabasi_albert_graph(p.count, p.degree // 2, seed=seed)
