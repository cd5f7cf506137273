"""Wolves, sheep and grass (Wilensky 1997), as JuliaDynamics/ABMFrameworksComparison declares them."""

from typing import ClassVar

import numpy as np

import abm

BENCHMARK = {"duration": 100, "sample_every": 10}


class Settings(abm.Parameters):
    sheep: int = abm.quantity(240, low=0, high=10**8, main=True, doc="Sheep at the start.")
    wolves: int = abm.quantity(160, low=0, high=10**8, main=True, doc="Wolves at the start.")
    side: int = abm.quantity(50, "cells", low=2, high=40_000, doc="Side of the fenced pasture.")
    sheep_birth: float = abm.quantity(0.2, "per tick", low=0, high=1, live=True, main=True, doc="Chance of a lamb.")
    wolf_birth: float = abm.quantity(0.1, "per tick", low=0, high=1, live=True, main=True, doc="Chance of a cub.")
    regrowth: int = abm.quantity(20, "ticks", low=1, high=10**6, live=True, main=True, doc="Time that grass takes.")
    sheep_gain: int = abm.quantity(5, low=1, high=10**6, live=True, doc="Energy in a cell's grass. A step costs 1.")
    wolf_gain: int = abm.quantity(13, low=1, high=10**6, live=True, doc="Energy in a sheep.")
    duration: float = abm.quantity(400.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return 200 * (self.sheep + self.wolves) + 48 * self.side**2


class Animal(abm.CellAgent):
    energy: float

    def walk(self) -> None:
        self.cell = self.cell.neighborhood.select_random_cell()
        self.energy -= 1

    def die_or_breed(self, least_energy: float, birth: float) -> None:
        if self.energy < least_energy:
            self.remove()
        elif self.random.random() < birth:
            self.energy /= 2
            self.spawn()


class Sheep(Animal):
    def step(self) -> None:
        p = self.model.parameters
        self.walk()
        if self.cell.wait == 0:
            self.energy += p.sheep_gain
            self.cell.wait = p.regrowth
        self.die_or_breed(1, p.sheep_birth)


class Wolf(Animal):
    def step(self) -> None:
        p = self.model.parameters
        self.walk()
        if prey := self.cell.agents_of(Sheep):
            self.random.choice(prey).remove()
            self.energy += p.wolf_gain
        self.die_or_breed(0, p.wolf_birth)


class WolfSheep(abm.Model[Settings]):
    """Wolves eat sheep, sheep eat grass, and their numbers swing one after the other (Wilensky 1997)."""

    parameter_class = Settings
    presets: ClassVar = {
        "small": {"sheep": 60, "wolves": 40, "side": 25} | BENCHMARK,
        "large": {"sheep": 1000, "wolves": 500, "side": 100}
        | BENCHMARK
        | {"sheep_birth": 0.4, "wolf_birth": 0.2, "regrowth": 10},
    }
    for_viewing: ClassVar = {"sample_every": 1}
    order_parameter, curves = "sheep", ("sheep", "wolves", "grass")
    gallery_group = "Epidemics and ecosystems"
    look_for = (
        "Wolves thrive after the sheep do, and starve after them. Let grass regrow in 5 ticks and the swings widen."
    )

    def setup(self) -> None:
        p, rng = self.parameters, self.rng
        self.grid = abm.Grid((p.side, p.side))
        wait = rng.integers(1, p.regrowth + 1, (p.side, p.side)) * (rng.random((p.side, p.side)) < 0.5)
        self.grid.create_property_layer("wait", wait, dtype=np.int32)
        Sheep.create_agents(self, p.sheep, energy=rng.integers(1, 2 * p.sheep_gain + 1, p.sheep))
        Wolf.create_agents(self, p.wolves, energy=rng.integers(1, 2 * p.wolf_gain + 1, p.wolves))

    def tick(self) -> None:
        self.agents_by_type[Sheep].shuffle_do("step")
        self.agents_by_type[Wolf].shuffle_do("step")
        wait = self.grid.wait.data
        wait -= np.sign(wait)  # One tick less, down to zero.

    def measure(self) -> dict[str, float]:
        wait, animals = self.grid.wait.data, self.agents_by_type
        return {"sheep": len(animals[Sheep]), "wolves": len(animals[Wolf]), "grass": wait.size - np.count_nonzero(wait)}
