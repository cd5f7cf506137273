"""The rules of Nishinari et al. (2006), section 3.

Two additions tie the model to real buildings, and the `paper` preset turns both off: a step takes time in proportion to
the distance it gains, and a door lets people through at a rate that follows its width.

The model's `walls` and `gains` are maps by row and column, with an entry for each of the four ways out of a cell.
"""

import math
from typing import Any

import abm
from abm.arrays import Array
from scenarios.evacuation.floor import SHUT, doors_on_step
from scenarios.evacuation.parameters import SPARE_PASSAGES

EAST, NORTH, WEST, SOUTH, STAY = 0, 1, 2, 3, -1
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # Of the first four.


@abm.kernel
def age_footprints(
    footprints: Array, luck: Array, dynamic: Array, neighbour: Array, coordinates: Array,
    decay: float, diffusion: float, binary: bool,
) -> int:  # fmt: skip
    """Step 1: each footprint fades, or else may move one cell in a random direction, if no wall is in the way.

    Those that last close up at the start of the list, and their number is returned.
    """
    lasting, chance_to_move = 0, (1 - decay) * diffusion
    for footprint, cell in enumerate(footprints):
        dynamic[coordinates[cell, 0], coordinates[cell, 1]] -= 1
        target = cell
        if luck[footprint] < chance_to_move:
            target = neighbour[cell, int(4 * luck[footprint] / chance_to_move)]
        x, y = coordinates[target, 0], coordinates[target, 1]
        lasts = luck[footprint] < 1 - decay and not (binary and dynamic[x, y] > 0)
        dynamic[x, y] += lasts
        footprints[lasting] = target
        lasting += lasts
    return lasting


class Person(abm.CellAgent):
    """One person. Those who are out stay in their exit's cell, where they are in nobody's way."""

    direction: int = STAY  # Of the previous step, unless they have since stood still.
    busy: float  # Ticks until the previous step, or the delay before the first, is over.
    walked: float  # Cells gained so far.
    exit: int = -1  # This and the next are -1 while they are inside.
    exit_tick: int = -1

    slowness: float = 1.0  # The time for a step, over that of the fastest who could be.
    start_delay: float  # Seconds.
    static_field: int  # Which of the model's `gains` they follow. The first leads to the nearest exit.

    # These hold only within a tick.
    wanted_cell: abm.Cell | None
    luck: float  # Of those who want one cell, the lowest gets it.
    place_in_queue: int = -1  # Among those who are about to pass a door.

    def choose_if_inside(self) -> None:
        self.wanted_cell = None
        if self.exit < 0:
            self.choose()

    def choose(self) -> None:
        """Steps 2 and 3: each free neighbour and one's own cell has its weight."""
        self.busy = max(self.busy - 1, -1.0)
        if self.busy > 0:
            return
        ways = (EAST, NORTH, WEST, SOUTH, STAY)
        pulls = [self.attraction(way) if way == STAY or self.is_free(way) else -math.inf for way in ways]
        strongest = max(pulls)  # Without it a strong pull would overflow.
        self.direction = self.random.choices(ways, [math.exp(pull - strongest) for pull in pulls])[0]
        if self.direction == STAY:
            self.stand()
        else:
            self.wanted_cell = self.towards(self.direction)
            self.luck = self.random.random()

    def attraction(self, way: int) -> float:
        """The logarithm of the weight: kS·S + kD·D, and kI straight on."""
        p = self.model.parameters
        if way == STAY:
            return float(p.k_dynamic * self.footprints(way))
        gain = self.gain(way)
        if p.headway > 0 and self.closes_up(way):
            gain -= p.headway
        return float(p.k_static * gain + p.k_dynamic * self.footprints(way) + p.k_inertia * (way == self.direction))

    def gain(self, way: int) -> float:
        """S: how many cells nearer to their exit a step leads."""
        column, row = self.cell.coordinate
        return float(self.model.gains[self.static_field, row, column, way])

    def footprints(self, way: int) -> int:
        """D. With `binary`, one's own cell counts as marked, as on an ant trail."""
        if way == STAY:
            return 1 if self.model.parameters.binary else int(self.cell.dynamic)
        return int(self.towards(way).dynamic)

    def closes_up(self, way: int) -> bool:
        """Not in the paper: whether a step would end right behind someone."""
        return is_taken(self.beside(self.towards(way), way))

    def contest_if_moving(self) -> None:
        if self.wanted_cell is not None:
            self.contest()

    def contest(self) -> None:
        """Step 4: where several want one cell, friction may stop them all. Otherwise each is as likely to get it."""
        contestants, has_lost = 0, False
        for other in self.towards(self.direction).neighborhood.agents:
            if other.wanted_cell == self.wanted_cell:
                contestants += 1
                has_lost = has_lost or other.luck < self.luck
        is_stopped = contestants > 1 and self.random.random() < self.model.parameters.friction
        if is_stopped or has_lost:
            self.stand()

    def walk_or_queue(self) -> None:
        model = self.model
        if self.wanted_cell is None or self.direction == STAY:
            return
        if model.parameters.door_capacity is not None and len(self.doors_ahead()) > 0:
            self.place_in_queue = model.queue_length
            model.queue_length += 1
        else:
            self.take_turn()

    def walk_if_called(self) -> None:
        if self.place_in_queue >= self.model.first_called:
            self.place_in_queue = -1
            self.take_turn()

    def take_turn(self) -> None:
        """A new footprint joins the model's list, so that it will age."""
        cell, footprints = self.cell, self.cell.dynamic
        self.walk()
        if cell.dynamic > footprints:
            self.model.list_footprint(cell)

    def walk(self) -> None:
        """Step 5: the mover leaves a footprint behind."""
        p = self.model.parameters
        if p.door_capacity is not None and not self.pass_doors():
            self.stand()
            return
        gain = self.gain(self.direction)
        self.cell.dynamic = 1 if p.binary else self.cell.dynamic + 1
        if gain <= 0:
            self.cell.waiting += 1
        self.cell = self.towards(self.direction)
        self.wanted_cell = None
        self.walked += gain
        self.busy += abs(gain) * p.ticks_per_gain * self.slowness
        if self.cell.exit >= 0:
            self.exit, self.exit_tick = self.cell.exit, self.model.ticks + 1

    def stand(self) -> None:
        self.direction = STAY
        self.cell.waiting += 1

    def pass_doors(self) -> bool:
        """Not in the paper: a door needs a passage left on this side. Using one gives one to the other side."""
        passages, doors = self.model.passages, self.doors_ahead()
        for door, side in doors:
            if passages[door, side] < 1 - 1e-9:
                return False
        for door, side in doors:
            passages[door, side] -= 1
            most = SPARE_PASSAGES + self.model.door_rates[door]
            passages[door, 1 - side] = min(passages[door, 1 - side] + 1, most)
        return True

    def doors_ahead(self) -> Array:
        """The doors that the chosen step passes, each with the side, 0 or 1, from which it does so."""
        column, row = self.cell.coordinate
        return doors_on_step(self.model.doors, row, column, self.direction)

    def is_free(self, way: int) -> bool:
        return not is_taken(self.towards(way))

    def towards(self, way: int) -> Any:
        return self.beside(self.cell, way)

    def beside(self, cell: abm.Cell, way: int) -> Any:
        """The next cell that way. A step into a wall leads back to the same cell."""
        column, row = cell.coordinate
        if self.model.walls[row, column, way]:
            return cell
        east, north = STEPS[way]
        return self.model.grid[column + east, row + north]

    def report_place(self) -> None:
        """For the trajectories, which end with the step into an exit."""
        if self.exit < 0 or self.exit_tick == self.model.ticks + 1:
            self.model.list_place(self)


def is_taken(cell: abm.Cell) -> bool:
    """Those who have left take no room, even once their exit is shut."""
    if cell.exit == SHUT:
        return any(person.exit < 0 for person in cell.agents)
    return not cell.is_empty and cell.exit < 0
