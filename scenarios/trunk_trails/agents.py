"""The ants of Helbing et al. (1997), section III. No rule reads a position or the way to the nest."""

import math
from typing import Any

import abm
from abm import Vector
from scenarios.trunk_trails.parameters import Count

DIRECTIONS = tuple(Vector(1, 0).turned(k * math.pi / 3) for k in range(6))
STEPS = (  # In columns and rows, for each direction. The grid's rows count from the top.
    ((1, 0), (1, -1), (0, -1), (-1, 0), (0, 1), (1, 1)),  # From an even row, which is shifted right by half a site.
    ((1, 0), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1)),
)


class Forager(abm.CellAgent):
    """One ant."""

    heading: int  # One of the six directions.
    laden: bool  # The paper's k.
    age: int  # Ticks since it left the nest or the food.
    supply: float = 1.0  # exp(−β · age).
    carried_from: abm.Cell | None  # Where it stood before this tick, if it was laden.

    def work(self) -> None:
        """The colony's ants wait in the nest until they are called out. One that is born later sets out at once."""
        if self.unique_id <= self.model.called or self.unique_id > self.model.parameters.count:
            self.carried_from = self.cell if self.laden else None
            self.forage()

    def forage(self) -> None:
        self.turn()
        self.mark()
        self.cell, self.age = self.beside(self.cell, self.heading), self.age + 1
        self.arrive()

    def turn(self) -> None:
        p, pull, antennae = self.model.parameters, Vector(0, 0), range(self.heading - 1, self.heading + 2)
        if p.pull == "sector":
            for k in antennae:
                pull += self.smell(self.beside(self.cell, k)) * DIRECTIONS[k % 6]
        else:
            for way in range(6):  # Eq. 10: the scent between the antennae, if the ant stood on the next site.
                there = self.beside(self.cell, way)
                pull += sum(self.smell(self.beside(there, k)) for k in antennae) / 3 * DIRECTIONS[way]

        # Eq. 13: it also tends to keep its direction.
        wish = p.sensitivity * pull + DIRECTIONS[self.heading]
        wish = wish.unit() if wish.length > 0 else DIRECTIONS[self.heading]

        # Eqs 6 and 14: noise grows while it searches. The lattice allows only six directions.
        amplitude = p.noise if self.laden else max(p.noise, min(p.noise + p.noise_growth * self.age, p.most_noise))
        stride = wish + amplitude * Vector(self.random.gauss(), self.random.gauss())
        self.heading = max(range(6), key=lambda k: stride.dot(DIRECTIONS[k]))

    def smell(self, cell: Any) -> float:
        """Eq. 12: searchers follow the scent of carriers, and carriers that of searchers."""
        return float(cell.nest_scent if self.laden else cell.food_scent)

    def mark(self) -> None:
        """Eq. 8."""
        p = self.model.parameters
        if self.laden:
            self.cell.food_scent += p.food_mark * self.supply
        else:
            self.cell.nest_scent += p.nest_mark * self.supply
        self.supply *= self.model.food_supply_kept if self.laden else self.model.nest_supply_kept

    def arrive(self) -> None:
        """An ant turns round when it takes up a load or puts one down."""
        p, counts, was_laden = self.model.parameters, self.model.counts, self.laden
        if not self.laden and self.cell.food > 0:
            self.cell.food -= 1
            self.laden, self.age, self.supply = True, 0, 1
        elif self.cell == self.model.nest:
            counts[Count.DELIVERED] += self.laden
            counts[Count.OUT] = min(p.count, counts[Count.OUT] + p.recruits * self.laden)
            self.laden, self.age, self.supply = False, 0, 1
        if self.laden != was_laden:
            self.heading = (self.heading + 3) % 6

    def beside(self, cell: Any, direction: int) -> Any:
        column, row = cell.coordinate
        across, down = STEPS[row % 2][direction % 6]
        return self.model.grid[column + across, row + down]

    def report(self) -> None:
        """Note which way it has carried its load. This serves the measures, and is no rule of the paper."""
        start, self.carried_from = self.carried_from, None
        if start is not None:
            column, row = start.coordinate
            for way in range(self.heading, self.heading + 6):
                if self.beside(start, way) == self.cell:
                    self.model.traffic[column, row, way % 6] += 1
                    return
