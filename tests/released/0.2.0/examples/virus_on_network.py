"""A computer virus (Stonedahl & Wilensky 2008), ported from Mesa's example.

Try: abm serve examples/virus_on_network.py:Outbreak
"""

from enum import IntEnum
from typing import Any

import networkx as nx

import abm


class Settings(abm.Parameters):
    count: int = abm.quantity(200, "computers", low=2, high=10**6, main=True, doc="Nodes of the random network.")
    degree: float = abm.quantity(3.0, low=0, high=100, main=True, doc="Mean number of links.")
    outbreak: int = abm.quantity(5, "computers", low=0, high=10**6, doc="Infected at the start.")
    spread: float = abm.quantity(0.4, low=0, high=1, live=True, main=True, doc="Chance to pass along a link in a tick.")
    scan: float = abm.quantity(0.4, low=0, high=1, live=True, main=True, doc="Chance of a virus scan in a tick.")
    cure: float = abm.quantity(0.3, low=0, high=1, live=True, doc="Chance that a scan removes the virus.")
    resistance: float = abm.quantity(0.5, low=0, high=1, live=True, doc="Chance that a cure lasts.")


class State(IntEnum):
    SUSCEPTIBLE, INFECTED, RESISTANT = range(3)


class Computer(abm.CellAgent):
    state: State

    def __init__(self, model: "Outbreak", cell: Any) -> None:
        super().__init__(model)
        self.cell = cell

    def step(self) -> None:
        if self.state is State.INFECTED:
            self.infect()
            self.scan()

    def infect(self) -> None:
        for other in self.cell.neighborhood.agents:
            if other.state is State.SUSCEPTIBLE and self.random.random() < self.model.parameters.spread:
                other.state = State.INFECTED

    def scan(self) -> None:
        p = self.model.parameters
        if self.random.random() < p.scan and self.random.random() < p.cure:
            self.state = State.RESISTANT if self.random.random() < p.resistance else State.SUSCEPTIBLE


class Outbreak(abm.Model[Settings]):
    """A virus spreads through a network until enough computers have been made resistant."""

    parameter_class = Settings
    order_parameter = "infected"
    look_for = "The virus takes the connected part, and then fades. With no lasting cure it stays for good."

    def setup(self) -> None:
        p = self.parameters
        self.grid = abm.Network(nx.fast_gnp_random_graph(p.count, p.degree / p.count, seed=self.random), capacity=1)
        Computer.create_agents(self, p.count, list(self.grid.all_cells))
        self.agents.shuffle().select(at_most=p.outbreak).set("state", State.INFECTED)

    def tick(self) -> None:
        self.agents.shuffle_do("step")

    def measure(self) -> dict[str, float]:
        states = self.agents.column("state")
        return {state.name.lower(): (states == state).sum() for state in State}
