"""The robot experiment of Nishinari et al. (2006), section 2. x runs round the circle, whose floor is in patches."""

from typing import Any

import abm
from scenarios.robot_ring.parameters import PATCHES_PER_ROBOT, TOUCHING


class Robot(abm.TunedAgent, abm.ContinuousSpaceAgent):
    """One robot. Its position is that of its nose."""

    fixed = dict.fromkeys(("x", "pace"), "it follows from the rules. Set waiting to stop a robot")

    speed: float
    pace: float  # Its true speed over the intended one.
    waiting: int  # Ticks for which it still stands.

    def vary_pace(self) -> None:
        """Once a second."""
        self.pace = 1 + self.model.parameters.speed_noise * self.random.uniform(-1, 1)

    def drive(self) -> None:
        """All robots look before any moves."""
        p, stride = self.model.parameters, 0.0
        if self.waiting:
            self.waiting -= 1
        else:
            level = sum(self.patch().pheromone > threshold for threshold in p.thresholds)
            stride = p.speeds[level] * self.pace * p.dt
            if stride > (gap := self.gap_ahead(stride)):  # It has caught up.
                stride, self.waiting = gap if gap > TOUCHING else 0.0, p.pause_ticks
                self.model.stops += 1
        self.position, self.speed = self.position + abm.Vector(stride, 0), stride / p.dt

    def gap_ahead(self, reach: float) -> float:
        """The free floor up to the next robot, if that is within reach."""
        p = self.model.parameters
        near = self.neighbors(p.robot_length + reach + TOUCHING)
        apart = min(((other.position - self.position).x % p.circumference for other in near), default=p.circumference)
        return float(apart - p.robot_length)

    def lay(self) -> None:
        """Under the body, which lies behind the patch that the nose smells."""
        for back in range(1, PATCHES_PER_ROBOT + 1):
            self.patch(back).pheromone = self.model.parameters.deposit

    def patch(self, back: int = 0) -> Any:
        p = self.model.parameters
        return self.model.grid[int(self.position.x * (p.patches / p.circumference)) - back, 0]
