import inspect

import numpy as np
from mesa.examples import WolfSheep

import abm
from abm.mesa.plain_models import construct


class Animal(abm.CellAgent):
    energy: float

    def __init__(self, model, energy, cell):
        super().__init__(model, cell=cell)
        self.energy = energy

    def step(self):
        self.move()
        self.energy -= 1
        self.feed()
        if self.energy < 0:
            self.remove()
        elif self.random.random() < self.FERTILITY:
            self.energy /= 2
            self.__class__(self.model, self.energy, self.cell)


class Sheep(Animal):
    FERTILITY = 0.04

    def move(self):
        safe = self.cell.neighborhood.select(lambda cell: not any(isinstance(one, Wolf) for one in cell.agents))
        if len(safe) > 0:
            green = safe.select(lambda cell: any(isinstance(one, Grass) and one.is_grown for one in cell.agents))
            self.cell = (green if len(green) > 0 else safe).select_random_cell()

    def feed(self):
        grass = next(one for one in self.cell.agents if isinstance(one, Grass))
        if grass.is_grown:
            self.energy += 4
            grass.is_grown = False


class Wolf(Animal):
    FERTILITY = 0.05

    def move(self):
        grazed = self.cell.neighborhood.select(lambda cell: any(isinstance(one, Sheep) for one in cell.agents))
        self.cell = (grazed if len(grazed) > 0 else self.cell.neighborhood).select_random_cell()

    def feed(self):
        if prey := [one for one in self.cell.agents if isinstance(one, Sheep)]:
            self.energy += 20
            self.random.choice(prey).remove()


class Grass(abm.CellAgent):
    ripe_at: int

    @property
    def is_grown(self):
        return self.model.ticks >= self.ripe_at

    @is_grown.setter
    def is_grown(self, value):
        self.ripe_at = self.model.ticks + (0 if value else 31)


class Pasture(abm.Model):
    def setup(self):
        self.grid = abm.Grid((20, 20), neighborhood="von_neumann", torus=True)
        for kind, count, most in (Sheep, 100, 8), (Wolf, 50, 40):
            cells = self.random.choices(self.grid.all_cells.cells, k=count)
            kind.create_agents(self, count, most * self.rng.random(count), cells)
        ripe_at = self.rng.integers(0, 30, 400) * self.rng.integers(0, 2, 400)
        Grass.create_agents(self, 400, cell=self.grid.all_cells, ripe_at=ripe_at)

    def tick(self):
        self.agents_by_type[Sheep].shuffle_do("step")
        self.agents_by_type[Wolf].shuffle_do("step")


def original(seed, steps):
    if "simulator" in inspect.signature(WolfSheep).parameters:
        from mesa.experimental.devs import ABMSimulator

        model = WolfSheep(seed=seed, simulator=ABMSimulator())
        model.simulator.run_for(steps)
    else:
        model = construct(WolfSheep, {}, seed)
        model.run_for(steps)
    return model.datacollector.get_model_vars_dataframe().iloc[steps]


def test_the_engines_agree(engines_agree):
    engines_agree(Pasture, 4)


def test_the_herds_are_as_large_as_in_the_original(ran, same_mean):
    ours, theirs = [ran(Pasture, 5, seed) for seed in range(60)], [original(seed, 5) for seed in range(30)]
    for kind, name in (Sheep, "Sheep"), (Wolf, "Wolves"):
        same_mean([len(model.agents_by_type[kind]) for model in ours], [row[name] for row in theirs])
    grown = [np.count_nonzero(model.agents_by_type[Grass].column("ripe_at") < 5) for model in ours]
    same_mean(grown, [row["Grass"] for row in theirs])
