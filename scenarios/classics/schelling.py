"""Schelling's (1971) segregation, as JuliaDynamics/ABMFrameworksComparison declares it."""

from enum import IntEnum
from typing import ClassVar

import numpy as np

import abm

BENCHMARK = {"duration": 20, "sample_every": 10}


class Settings(abm.Parameters):
    count: int = abm.quantity(2000, "people", low=0, high=10**8, main=True, doc="Both groups together.")
    side: int = abm.quantity(50, "cells", low=1, high=40_000, doc="Side of the town. A cell holds one person.")
    radius: int = abm.quantity(1, "cells", low=1, high=1000, live=True, main=True, doc="Reach of a neighbourhood.")
    wanted: int = abm.quantity(4, low=0, high=10**6, live=True, main=True, doc="Neighbours of one's own group.")
    duration: float = abm.quantity(40.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def check(self) -> None:
        if self.count >= self.side**2:
            raise abm.InputError(f"count must be below side² = {self.side**2:,}, so that there is a cell to move to.")

    def memory_needed(self) -> float:
        return 200 * self.count + 24 * self.side**2


class Group(IntEnum):
    BLUE, RED = range(2)


class Resident(abm.CellAgent):
    group: Group
    happy: bool = False

    def step(self) -> None:
        p = self.model.parameters
        alike = sum(other.group == self.group for other in self.cell.get_neighborhood(p.radius).agents)
        self.happy = alike >= p.wanted
        if not self.happy:
            self.cell = self.model.grid.select_random_empty_cell()


class Schelling(abm.Model[Settings]):
    """People who only avoid being few among their neighbours end up living apart (Schelling 1971)."""

    parameter_class = Settings
    presets: ClassVar = {
        "small": {"count": 1000, "side": 40, "radius": 1, "wanted": 3} | BENCHMARK,
        "large": {"count": 8000, "side": 100, "radius": 2, "wanted": 8} | BENCHMARK,
    }
    for_viewing: ClassVar = {"sample_every": 1}
    order_parameter = "happy"
    gallery_group = "Societies"
    look_for = "A mixed town sorts itself into districts. Lower the wish to 3 of 8 neighbours, and it still does."

    def setup(self) -> None:
        p = self.parameters
        self.grid = abm.Grid((p.side, p.side), capacity=1)
        Resident.create_agents(self, p.count, group=np.arange(p.count) % 2)

    def tick(self) -> None:
        self.agents.shuffle_do("step")

    def measure(self) -> dict[str, float | None]:
        happy = self.agents.column("happy")
        return {"happy": np.count_nonzero(happy) / len(happy) if len(happy) else None}
