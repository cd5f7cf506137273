"""The rules of Nishinari et al. (2006), section 3.

Two additions tie the model to real buildings, and the `paper` preset turns both off: a step takes time in proportion to
the distance it gains, and a door lets people through at a rate that follows its width. `model.lattice` has the links
between cells, in the directions east, north, west and south, and the static field as each link's gain.
"""

import math
from typing import Any

import numpy as np

import abm
from abm.arrays import Array
from scenarios.evacuation.parameters import TICKS_PER_CELL

STAY = -1


@abm.kernel
def age_footprints(
    footprints: Array, dynamic: Array, neighbour: Array, luck: Array, decay: float, diffusion: float, binary: bool
) -> Array:
    """Step 1: each footprint fades, or else may move one cell in a random direction, if no wall is in the way."""
    moving, lasts = (1 - decay) * diffusion, luck < 1 - decay
    for number, cell in enumerate(footprints):
        target = neighbour[cell, int(4 * luck[number] / moving)] if luck[number] < moving else np.int32(cell)
        dynamic[cell] -= 1
        lasts[number] &= not (binary and dynamic[target] > 0)
        dynamic[target], footprints[number] = dynamic[target] + lasts[number], target
    return footprints[lasts]


class Person(abm.TunedAgent, abm.CellAgent):
    """One person. Their `x` and `y` follow from their cell."""

    fixed = dict.fromkeys(("x", "y"), "it is the middle of the person's cell")

    direction: int  # Of the previous step, unless they have since stood still.
    busy: float  # Ticks until the previous step, or the delay before the first, is over.
    walked: float
    exit: int  # This and the next are -1 while they are inside.
    exit_tick: int
    wanted: int = STAY  # The number of the cell that they have chosen in this tick.
    luck: float

    def choose(self) -> None:
        """Steps 2 and 3: each free neighbour and one's own cell has its weight."""
        self.busy, self.wanted = max(self.busy - 1, -1.0), STAY
        if self.busy <= 0:
            ways = [way for way in (0, 1, 2, 3, STAY) if way == STAY or self.is_free(way)]
            pulls = [self.attraction(way) for way in ways]
            self.direction = self.random.choices(ways, [math.exp(pull - max(pulls)) for pull in pulls])[0]
            if self.direction == STAY:
                self.stand()
            else:
                self.wanted, self.luck = (
                    self.model.lattice.neighbour[self.number(), self.direction],
                    self.random.random(),
                )

    def attraction(self, way: int) -> float:
        """The logarithm of the weight: kS·S + kD·D, and kI straight on."""
        p = self.model.parameters
        if way == STAY:
            return float(p.k_dynamic * self.footprints(way))
        gain = self.gain(way) - (p.headway if p.headway > 0 and self.closes_up(way) else 0)
        return float(p.k_static * gain + p.k_dynamic * self.footprints(way) + p.k_inertia * (way == self.direction))

    def footprints(self, way: int) -> int:
        """D. With `binary`, one's own cell counts as marked, as on an ant trail."""
        if way == STAY:
            return 1 if self.model.parameters.binary else int(self.cell.dynamic)
        return int(self.towards(way).dynamic)

    def closes_up(self, way: int) -> bool:
        """Not in the paper: whether a step would end right behind someone."""
        lattice = self.model.lattice
        beyond = lattice.neighbour[lattice.neighbour[self.number(), way], way]
        row, column = divmod(int(beyond), self.model.grid.width)
        return bool(lattice.exit[beyond] < 0 and not self.model.grid[column, row].is_empty)

    def contest(self) -> None:
        """Step 4: where several want one cell, friction may stop them all. Otherwise each is as likely to get it."""
        rivals = [one for one in self.towards(self.direction).neighborhood.agents if one.wanted == self.wanted]
        is_stopped = len(rivals) > 1 and self.random.random() < self.model.parameters.friction
        if is_stopped or any(rival.luck < self.luck for rival in rivals):
            self.stand()

    def walk(self) -> None:
        """Step 5: the mover leaves a footprint behind."""
        p, lattice = self.model.parameters, self.model.lattice
        if p.door_capacity is not None and not self.pass_doors():
            self.stand()
            return
        gain = self.gain(self.direction)
        self.cell.dynamic = 1 if p.binary else self.cell.dynamic + 1
        self.cell.waiting += gain <= 0
        self.cell, self.walked, self.wanted = self.towards(self.direction), self.walked + gain, STAY
        if p.timing == "distance":
            self.busy += abs(gain) * TICKS_PER_CELL * self.model.traits.pace[self.unique_id - 1]
        if lattice.exit[self.number()] >= 0:
            self.exit, self.exit_tick = lattice.exit[self.number()], self.model.ticks + 1

    def pass_doors(self) -> bool:
        """A door's allowance grows with time, up to two spare passages. Stepping back returns one."""
        lattice, allowance, link = self.model.lattice, self.model.allowance, 4 * self.number() + self.direction
        crossings = lattice.crossings[lattice.first_crossing[link] : lattice.first_crossing[link + 1]]
        if any(allowance[way] < 1 - 1e-9 for way in crossings):
            return False
        for way in crossings:
            most = 2 + self.model.rules.door_rate * lattice.door_width[way // 2]
            allowance[way], allowance[way ^ 1] = allowance[way] - 1, min(allowance[way ^ 1] + 1, most)
        return True

    def gain(self, way: int) -> float:
        """How many cells nearer to their exit a step leads."""
        return float(self.model.lattice.gain[int(self.model.traits.way[self.unique_id - 1]) + self.number(), way])

    def stand(self) -> None:
        self.direction, self.cell.waiting = STAY, self.cell.waiting + 1

    def is_free(self, way: int) -> bool:
        """Where a wall is in the way, a link leads back to one's own cell."""
        lattice = self.model.lattice
        return bool(self.towards(way).is_empty or lattice.exit[lattice.neighbour[self.number(), way]] >= 0)

    def towards(self, way: int) -> Any:
        row, column = divmod(int(self.model.lattice.neighbour[self.number(), way]), self.model.grid.width)
        return self.model.grid[column, row]

    def number(self) -> int:
        """Of the cell, counted row by row."""
        column, row = self.cell.coordinate
        return int(row * self.model.grid.width + column)
