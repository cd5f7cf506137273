"""The robot experiment of Nishinari et al. (2006), section 2. x runs round the circle, whose floor is in patches."""

import math
from typing import Any, Self

import abm
from scenarios.robot_ring.parameters import PATCHES_PER_ROBOT, TOUCHING, Tally


class Robot(abm.ContinuousSpaceAgent):
    """One robot. Its position is that of its nose."""

    speed: float
    pace: float = 1.0  # Its true speed over the intended one.
    waiting: int  # Ticks for which it still stands.
    leader: "Robot | None"  # The robot ahead. One that is alone follows itself.
    came_from: float = math.nan  # Its x at the start of this tick.

    def vary_pace(self) -> None:
        """Once a second."""
        self.pace = 1 + self.model.parameters.speed_noise * self.random.uniform(-1, 1)

    def drive(self) -> None:
        """All robots look before any moves."""
        p, stride = self.model.parameters, 0.0
        if self.waiting:
            self.waiting -= 1
        else:
            smell = self.patch().pheromone
            level = sum(smell > threshold for threshold in p.thresholds)
            stride = p.speeds[level] * self.pace * p.dt
            if stride > (gap := self.gap_ahead(stride)):  # It has caught up.
                stride, self.waiting = gap if gap > TOUCHING else 0.0, p.pause_ticks
                self.model.stops += 1
        self.position, self.speed = self.position + abm.Vector(stride, 0), stride / p.dt

    def gap_ahead(self, reach: float) -> float:
        """The free floor up to the next robot, if that is within reach."""
        p = self.model.parameters
        gap = self.headway() - p.robot_length
        return float(gap if gap <= reach + TOUCHING else p.circumference - p.robot_length)

    def headway(self) -> float:
        """The way from its nose to its leader's. Of two robots in one place, the younger is ahead."""
        leader = self.leader
        if leader is None:
            return math.inf
        way = leader.position.x - self.position.x
        is_ahead = way > 0 or (way == 0 and leader.unique_id > self.unique_id)
        return float(way if is_ahead else way + self.model.parameters.circumference)

    def lay(self) -> None:
        """Under the body, which lies behind the patch that the nose smells."""
        floor, deposit = self.model.grid.pheromone.data.reshape(-1), self.model.parameters.deposit
        tail, nose = self.patch(PATCHES_PER_ROBOT).coordinate[0], self.patch().coordinate[0]
        if tail <= nose:
            floor[tail:nose] = deposit
        else:  # The body lies across x = 0.
            floor[tail:] = floor[:nose] = deposit

    def patch(self, back: int = 0) -> Any:
        p = self.model.parameters
        return self.model.grid[int(self.position.x * (p.patches / p.circumference)) - back, 0]

    # What follows serves the model's order and measures, and is no rule of the paper.

    def set_out(self) -> None:
        self.came_from = self.position.x
        self.model.headways += self.headway()

    def report(self) -> None:
        if math.isnan(self.came_from):  # It was made in this tick.
            return
        circumference, tally = self.model.parameters.circumference, self.model.tally
        moved = self.position.x - self.came_from
        crossings = (moved < -circumference / 2) - (moved > circumference / 2)
        tally[Tally.DISTANCE] += moved + crossings * circumference
        tally[Tally.CROSSINGS] += crossings
        tally[Tally.ROBOT_TICKS] += 1

    def spawn(self) -> Self:
        newborn = super().spawn()
        newborn.came_from = math.nan
        return newborn
