import numpy as np
from mesa.examples import ConwaysGameOfLife

import abm
from abm.mesa.plain_models import construct


class Square(abm.CellAgent):
    DEAD, ALIVE = 0, 1
    state: int
    coming: int

    @property
    def is_alive(self):
        return self.state == self.ALIVE

    @property
    def neighbors(self):
        return self.cell.neighborhood.agents

    def decide(self):
        living = sum(other.is_alive for other in self.neighbors)
        self.coming = self.ALIVE if living == 3 or (living == 2 and self.is_alive) else self.DEAD

    def change(self):
        self.state = self.coming


class Life(abm.Model):
    def setup(self):
        self.grid = abm.Grid((20, 20), capacity=1, torus=True)
        for cell in self.grid.all_cells:
            Square(self, cell=cell, state=Square.ALIVE if self.random.random() < 0.3 else Square.DEAD)

    def tick(self):
        self.agents.do("decide").do("change")


def board(model):
    return {square.cell.coordinate: square.state for square in model.agents}


def test_the_engines_agree(engines_agree):
    engines_agree(Life, 3)


def test_every_generation_is_that_of_the_original():
    ours, theirs = Life(rng=1), construct(ConwaysGameOfLife, {"width": 20, "height": 20}, 1)
    start = board(ours)
    for square in theirs.agents:
        square.state = start[square.cell.coordinate]
    for _ in range(30):
        ours.step(), theirs.step()
        assert board(ours) == board(theirs)
    assert np.sum(ours.agents.column("state")) > 0
