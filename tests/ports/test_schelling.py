from mesa.examples import Schelling

import abm
from abm.mesa.plain_models import construct


class Resident(abm.CellAgent):
    type: int
    happy: bool = False

    def __init__(self, model, cell, group):
        super().__init__(model, cell=cell)
        self.type = group

    def judge(self):
        others = list(self.cell.get_neighborhood(radius=1).agents)
        alike = len([other for other in others if other.type == self.type])
        self.happy = (count := len(others)) > 0 and alike / count >= 0.4
        self.model.happy += self.happy

    def step(self):
        if not self.happy:
            self.cell = self.model.grid.select_random_empty_cell()


class Town(abm.Model):
    happy: int = 0

    def setup(self):
        self.grid = abm.Grid((20, 20), capacity=1)
        for cell in self.grid.all_cells:
            if self.random.random() < 0.8:
                Resident(self, cell, self.random.randrange(2))
        self.agents.do("judge")

    def tick(self):
        self.happy = 0
        self.agents.shuffle_do("step").do("judge")


def unhappy(model):
    return 1 - model.happy / len(model.agents)


def test_the_engines_agree(engines_agree):
    engines_agree(Town, 3)


def test_as_many_are_still_unhappy_as_in_the_original(ran, stepped, same_mean):
    theirs = [unhappy(stepped(construct(Schelling, {}, seed), 3)) for seed in range(40)]
    same_mean([unhappy(ran(Town, 3, seed)) for seed in range(40)], theirs)
