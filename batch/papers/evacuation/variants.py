"""The floor-field model with one rule changed, to find out what a result rests on."""

import numpy as np

import abm
from abm.arrays import Array
from scenarios.evacuation import Evacuation
from scenarios.evacuation.agents import STAY, Person


class Follower(Person):
    own_footprints: list[abm.Cell]

    def choose(self) -> None:
        model = self.model
        first = np.searchsorted(model.sorted_owners, self.unique_id)
        end = np.searchsorted(model.sorted_owners, self.unique_id + 1)
        self.own_footprints = [model.grid[x, y] for x, y in model.places_by_owner[first:end]]
        super().choose()

    def footprints(self, way: int) -> int:
        cell = self.cell if way == STAY else self.towards(way)
        return super().footprints(way) - self.own_footprints.count(cell)


class Herding(Evacuation):
    """People sense only the footprints of others."""

    agent_class = Follower

    def setup(self) -> None:
        super().setup()
        self.owners = np.zeros(0, int)  # The id of whoever left each footprint.

    def age(self, luck: Array) -> Array:
        cells = super().age(luck)
        self.owners = self.owners[luck < 1 - self.parameters.decay]
        order = np.argsort(self.owners)
        self.sorted_owners, self.places_by_owner = self.owners[order], self.coordinates[cells[order]].astype(int)
        return cells

    def move_winners(self) -> None:
        occupant = np.zeros(len(self.floor.spots), int)
        occupant[self.floor_cells()] = self.agents.column("unique_id")
        super().move_winners()
        self.owners = np.append(self.owners, occupant[self.footprints[len(self.owners) : self.footprint_count]])


class Literalist(Person):
    def footprints(self, way: int) -> int:
        return int(self.cell.dynamic if way == STAY else self.towards(way).dynamic)


class Unmarked(Evacuation):
    """With binary footprints too, one's own cell counts only as marked as it is."""

    agent_class = Literalist
