"""The three classic models as ordinary Mesa agents, written for speed. They collect no data."""

from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent


class Bird(ContinuousSpaceAgent):  # type: ignore[misc]
    def __init__(self, model: Any, position: Any, velocity: Any) -> None:
        super().__init__(model.space, model)
        self.position, self.velocity = position, velocity

    def step(self) -> None:
        p = self.model.p
        others, distances = self.get_neighbors_in_radius(p.vision)
        if others:
            offsets = self.space.calculate_difference_vector(self.position, agents=others)
            steer = p.cohesion * offsets.sum(axis=0) - p.separation * offsets[distances < 1].sum(axis=0)
            steer += p.alignment * np.sum([other.velocity for other in others], axis=0)
            self.velocity = self.velocity + steer / len(others)
        self.velocity = self.velocity / np.hypot(*self.velocity)
        self.position = self.position + self.velocity


class Boids(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.p = p
        self.space = ContinuousSpace([[0, p.side], [0, p.side]], torus=True, random=self.random, n_agents=p.count)
        Bird.create_agents(self, p.count, p.side * self.rng.random((p.count, 2)), self.rng.uniform(-1, 1, (p.count, 2)))

    def step(self) -> None:
        self.agents.shuffle_do("step")

    def summary(self) -> dict[str, float]:
        return {"polarisation": np.hypot(*np.mean(self.agents.get("velocity"), axis=0))}


class Resident(CellAgent):  # type: ignore[misc]
    def __init__(self, model: Any, cell: Any, group: int) -> None:
        super().__init__(model)
        self.cell, self.group, self.happy = cell, group, False

    def step(self) -> None:
        p, group = self.model.p, self.group
        self.happy = sum(other.group == group for other in self.cell.get_neighborhood(p.radius).agents) >= p.wanted
        if not self.happy:
            self.cell = self.model.grid.select_random_empty_cell()


class Schelling(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        self.p, self.grid = p, OrthogonalMooreGrid((p.side, p.side), capacity=1, random=self.random)
        cells = self.random.sample(self.grid.all_cells.cells, p.count)
        Resident.create_agents(self, p.count, cells, [number % 2 for number in range(p.count)])

    def step(self) -> None:
        self.agents.shuffle_do("step")

    def summary(self) -> dict[str, float]:
        return {"happy": self.agents.agg("happy", np.mean)}


class Animal(CellAgent):  # type: ignore[misc]
    def __init__(self, model: Any, cell: Any, energy: float) -> None:
        super().__init__(model)
        self.cell, self.energy = cell, energy

    def die_or_breed(self, least_energy: float, birth: float) -> None:
        if self.energy < least_energy:
            self.remove()
        elif self.random.random() < birth:
            self.energy /= 2
            type(self)(self.model, self.cell, self.energy)


class Sheep(Animal):
    def step(self) -> None:
        p, wait = self.model.p, self.model.wait
        self.cell = cell = self.cell.neighborhood.select_random_cell()
        self.energy -= 1
        if wait[cell.coordinate] == 0:
            self.energy += p.sheep_gain
            wait[cell.coordinate] = p.regrowth
        self.die_or_breed(1, p.sheep_birth)


class Wolf(Animal):
    def step(self) -> None:
        p = self.model.p
        self.cell = cell = self.cell.neighborhood.select_random_cell()
        self.energy -= 1
        if prey := [agent for agent in cell.agents if type(agent) is Sheep]:
            self.random.choice(prey).remove()
            self.energy += p.wolf_gain
        self.die_or_breed(0, p.wolf_birth)


class WolfSheep(mesa.Model):  # type: ignore[misc]
    def __init__(self, p: Any, rng: int) -> None:
        super().__init__(rng=rng)
        shape = p.side, p.side
        self.p, self.grid = p, OrthogonalMooreGrid(shape, random=self.random)
        self.wait = self.rng.integers(1, p.regrowth + 1, shape) * (self.rng.random(shape) < 0.5)
        for kind, count, gain in ((Sheep, p.sheep, p.sheep_gain), (Wolf, p.wolves, p.wolf_gain)):
            cells = self.random.choices(self.grid.all_cells.cells, k=count)
            kind.create_agents(self, count, cells, self.rng.integers(1, 2 * gain + 1, count).tolist())

    def step(self) -> None:
        self.agents_by_type[Sheep].shuffle_do("step")
        self.agents_by_type[Wolf].shuffle_do("step")
        self.wait -= self.wait > 0

    def summary(self) -> dict[str, float]:
        sheep, wolves = (len(self.agents_by_type[kind]) for kind in (Sheep, Wolf))
        return {"sheep": sheep, "wolves": wolves, "grass": (self.wait == 0).sum()}


PEERS: dict[str, Any] = {"boids": Boids, "schelling": Schelling, "wolf-sheep": WolfSheep}
