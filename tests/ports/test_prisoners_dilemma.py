from enum import IntEnum
from typing import ClassVar

import pytest
from mesa.examples import PdGrid

import abm
from abm.mesa.plain_models import construct


class Move(IntEnum):
    C, D = range(2)


class Settings(abm.Parameters):
    order: str = abm.choice("Random", doc="Sequential, Random or Simultaneous.")


class Player(abm.CellAgent):
    move: Move
    coming: Move
    score: float = 0

    def step(self):
        self.coming = max([*list(self.cell.neighborhood.agents), self], key=lambda player: player.score).move
        if self.model.parameters.order != "Simultaneous":
            self.advance()

    def advance(self):
        self.move = self.coming
        others = self.cell.neighborhood.agents
        if self.model.parameters.order == "Simultaneous":
            moves = [other.coming for other in others]
        else:
            moves = [other.move for other in others]
        self.score += sum(self.model.payoff[self.move, move] for move in moves)


class Dilemma(abm.Model[Settings]):
    parameter_class = Settings
    payoff: ClassVar = {(Move.C, Move.C): 1, (Move.C, Move.D): 0, (Move.D, Move.C): 1.6, (Move.D, Move.D): 0}

    def setup(self):
        self.grid = abm.Grid((20, 20), torus=True)
        Player.create_agents(self, 400, cell=self.grid.all_cells.cells, move=self.rng.integers(0, 2, 400))

    def tick(self):
        if self.parameters.order == "Random":
            self.agents.shuffle_do("step")
        else:
            self.agents.do("step")
        if self.parameters.order == "Simultaneous":
            self.agents.do("advance")


@pytest.mark.parametrize("order", ["Random", "Simultaneous"])
def test_the_engines_agree(engines_agree, order):
    engines_agree(Dilemma, 3, order=order)


def test_as_many_defect_as_in_the_original(ran, stepped, same_mean):
    originals = [stepped(construct(PdGrid, {"width": 20, "height": 20}, seed), 3) for seed in range(20)]
    ours = [ran(Dilemma, 3, seed).agents.column("move").sum() for seed in range(100)]
    same_mean(ours, [model.agents.get("move").count("D") for model in originals])


@pytest.mark.parametrize("order", ["Sequential", "Simultaneous"])
@pytest.mark.parametrize("seed", range(3))
def test_without_chance_every_move_is_that_of_the_original(order, seed):
    """Scores differ from the start, since of neighbours that tie the two take another at the grid's edges."""
    ours = Dilemma(rng=seed, order=order)
    theirs = construct(PdGrid, {"width": 20, "height": 20, "activation_order": order}, seed)
    for own, original in zip(ours.agents, theirs.agents, strict=True):
        original.move, own.score = own.move.name, ours.random.random() / 100
        original.score = own.score
    for _ in range(5):
        ours.step(), theirs.step()
        assert [move.name for move in ours.agents.get("move")] == theirs.agents.get("move")
