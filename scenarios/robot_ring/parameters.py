"""The parameters of the robot experiment (Nishinari et al. 2006, section 2), and the presets."""

import math
from enum import IntEnum
from itertools import pairwise
from typing import Any

from abm import InputError, Parameters, quantity

PATCHES_PER_ROBOT = 40  # The floor holds pheromone in patches, this many to a robot's length.
PACE_TIME = 1.0  # Seconds for which a robot keeps one error in its speed.
TOUCHING = 1e-9  # Centimetres. A smaller gap is rounding.
_LONGEST = 10**7


class Purpose(IntEnum):
    """What a random number is drawn for."""

    PACE = 0


class Tally(IntEnum):
    """What is added up over a stretch of time."""

    DISTANCE = 0
    CROSSINGS = 1
    STOPS = 2
    TICKS = 3
    ROBOT_TICKS = 4


class RobotRingParameters(Parameters):
    """The parameters of `robot-ring`. `abm describe robot-ring` lists them with their units and ranges."""

    count: int = quantity(6, "robots", low=0, main=True, doc="Robots on the circle, up to capacity.")
    evaporation: float = quantity(
        0.03, "per s", symbol="f", low=0, high=1, live=True, main=True, doc="Rate at which the pheromone decays."
    )
    speeds: tuple[float, ...] = quantity(
        (2.0, 6.0), "cm/s", low=0, high=1000, live=True,
        doc="The speed on bare floor, and then the speed above each threshold.",
    )  # fmt: skip
    thresholds: tuple[float, ...] = quantity(
        (192.0,), above=0, high=255, live=True, doc="Rising levels of pheromone, one fewer than the speeds."
    )
    deposit: float = quantity(255.0, above=0, high=255, doc="Level of the pheromone under a robot.")
    pause: float = quantity(
        1.0, "s", low=0, high=3600, live=True, main=True, doc="Time for which a robot stops when it has caught up."
    )
    speed_noise: float = quantity(
        0.2, low=0, high=1, live=True, main=True,
        doc="Largest relative error of a robot's speed. The error is uniform, and new every second.",
    )  # fmt: skip
    diameter: float = quantity(52.0, "cm", low=1, high=10**5, doc="Diameter of the circle.")
    capacity: int = quantity(22, "robots", low=2, high=10**5, doc="Robots that fill the circle. It sets their length.")
    cluster_gap: float = quantity(
        12.0, "cm", low=0, doc="A robot with more free floor than this ahead of it leads a cluster."
    )
    dt: float = quantity(0.02, "s", low=0.001, high=1, doc="Length of a tick.")
    warmup: float = quantity(0.0, "s", low=0, high=_LONGEST, doc="Time before measuring begins.")
    duration: float = quantity(180.0, "s", low=0, high=_LONGEST, doc="Measured time, which follows the warmup.")
    sample_every: float = quantity(2.0, "s", above=0, doc="Time between samples. It never changes the outcome.")

    @property
    def tick_length(self) -> float:
        return self.dt

    @property
    def total_ticks(self) -> int:
        return self.ticks_in(self.warmup) + self.ticks_in(self.duration)

    @property
    def pause_ticks(self) -> int:
        return self.ticks_in(self.pause)

    @property
    def circumference(self) -> float:
        return math.pi * self.diameter

    @property
    def robot_length(self) -> float:
        return self.circumference / self.capacity

    @property
    def patches(self) -> int:
        return PATCHES_PER_ROBOT * self.capacity

    def check(self) -> None:
        if self.count > self.capacity:
            raise InputError(
                f"count = {self.count:,} robots do not fit on a circle that holds {self.capacity:,}. "
                "Lower count, or raise capacity and diameter."
            )
        if len(self.speeds) != len(self.thresholds) + 1:
            raise InputError(
                f"there must be one threshold between each two speeds, but speeds has {len(self.speeds)} values "
                f"and thresholds has {len(self.thresholds)}."
            )
        if any(low >= high for low, high in pairwise(self.thresholds)):
            raise InputError(f"thresholds must rise, which {list(self.thresholds)} do not.")
        if (step := max(self.speeds) * (1 + self.speed_noise) * self.dt) > self.robot_length / 2:
            raise InputError(
                f"a robot could move {step:.3g} cm in a tick, more than half its length of {self.robot_length:.3g} cm. "
                "Lower dt or speeds."
            )

    def memory_needed(self) -> float:
        return 48 * self.patches + 5000 * self.count


PRESETS: dict[str, dict[str, Any]] = {
    "loose-cluster": {"count": 6, "evaporation": 0.03},
    "fast": {"count": 10, "evaporation": 0.03},
    "graded": {"speeds": [2, 3, 4, 5, 6], "thresholds": [168, 184, 200, 216]},
}
