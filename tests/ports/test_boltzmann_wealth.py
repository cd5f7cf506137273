import numpy as np
from mesa.examples import BoltzmannWealth

import abm
from abm.mesa.plain_models import construct


class Giver(abm.CellAgent):
    wealth: int = 1

    def step(self):
        self.cell = self.cell.neighborhood.select_random_cell()
        present = [other for other in self.cell.agents if other is not self]
        if self.wealth > 0 and present:
            self.random.choice(present).wealth += 1
            self.wealth -= 1


class Economy(abm.Model):
    def setup(self):
        self.grid = abm.Grid((10, 10))
        Giver.create_agents(self, 100, cell=self.random.choices(self.grid.all_cells.cells, k=100))

    def tick(self):
        self.agents.shuffle_do("step")


def gini(model):
    wealth = np.array(model.agents.get("wealth"))
    return np.abs(wealth[:, None] - wealth).mean() / 2 / wealth.mean()


def test_the_engines_agree(engines_agree):
    engines_agree(Economy, 5)


def test_wealth_grows_as_unequal_as_in_the_original(ran, stepped, same_mean):
    theirs = [gini(stepped(construct(BoltzmannWealth, {}, seed), 10)) for seed in range(40)]
    same_mean([gini(ran(Economy, 10, seed)) for seed in range(200)], theirs, 0.02)
