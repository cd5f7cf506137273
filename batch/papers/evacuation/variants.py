"""The floor-field model with one rule changed, to find out what a result rests on."""

import numpy as np

from abm.arrays import Array
from scenarios.evacuation import Evacuation
from scenarios.evacuation.agents import STAY, Person


class Follower(Person):
    def footprints(self, way: int) -> int:
        return int(super().footprints(way) - self.model.own[self.unique_id - 1, 4 if way == STAY else way])


class Herding(Evacuation):
    """People sense only the footprints of others."""

    agent_class = Follower

    def setup(self) -> None:
        super().setup()
        self.owners = np.zeros(0, int)  # Of each footprint.
        self.own = np.zeros((self.population.count, 5), int)  # Each person's footprints beside and under them.

    def run_rules(self) -> None:
        who = np.zeros(len(self.lattice.neighbour), int)
        inside = np.flatnonzero(self.population["exit"] < 0)
        who[self.population["cell"][inside]] = inside
        super().run_rules()
        self.owners = np.append(
            self.owners, who[self.records["footprints"][len(self.owners) : self.records["used"][0]]]
        )

    def age(self, luck: Array) -> Array:
        cells, self.owners = super().age(luck), self.owners[luck < 1 - self.parameters.decay]
        here = self.population["cell"][self.owners]
        footprints, ways = np.nonzero(np.column_stack([self.lattice.neighbour[here], here]) == cells[:, None])
        self.own[:] = np.bincount(5 * self.owners[footprints] + ways, minlength=self.own.size).reshape(-1, 5)
        return cells


class Literalist(Person):
    def footprints(self, way: int) -> int:
        return int(self.cell.dynamic if way == STAY else self.towards(way).dynamic)


class Unmarked(Evacuation):
    """With binary footprints too, one's own cell counts only as marked as it is."""

    agent_class = Literalist
