"""The Mesa model of the robot ring."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.model import Measures, plain
from abm.scene import Scene
from scenarios.robot_ring import kernels, measures
from scenarios.robot_ring.parameters import PACE_TIME, PATCHES_PER_ROBOT, PRESETS, RobotRingParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_ROWS, _TRACE_TIME = 401, 0.5  # The space-time diagram holds the last 200 s.


class Robot(abm.Agent):
    """One robot, with the place `x` of its nose along the circle, its `speed`, `pace` and ticks of `waiting`."""

    _fixed = dict.fromkeys(("x", "pace"), "it follows from the rules. Set waiting to stop a robot")


class RobotRing(abm.Model[RobotRingParameters]):
    """Robots on a circle: a fading pheromone makes speed rise with density (Nishinari et al. 2006)."""

    parameter_class = RobotRingParameters
    transient = ("rules",)
    agent_class = Robot
    presets = PRESETS
    order_parameter = "recent_speed"
    look_for = (
        "A robot that reaches fresh pheromone speeds up until it queues behind a slow one, so loose clusters form. "
        "Raise count to 10 and every robot is on fresh pheromone, which makes the fuller ring the faster one."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.5, "warmup": 0, "duration": 3600}

    def configure(self) -> None:
        p = self.parameters
        oldest = np.log(p.deposit) - np.log(np.array(p.thresholds, float))
        sizes = p.circumference, p.robot_length, p.evaporation * p.dt, p.speed_noise, p.dt
        ticks = p.ticks_in(p.pause), p.ticks_in(PACE_TIME), max(1, p.ticks_in(_TRACE_TIME))
        self.rules = kernels.Rules(np.array(p.speeds, float), oldest, *sizes, *ticks)

    def setup(self) -> None:
        p = self.parameters
        nudge = p.robot_length / PATCHES_PER_ROBOT / math.pi  # Keeps the noses off the borders between patches.
        x = (np.arange(p.count) + 0.5) * (p.circumference / max(p.count, 1)) + nudge
        waiting = np.zeros(p.count, np.int32)
        self.population = abm.Population(x=x, speed=np.zeros(p.count), pace=np.ones(p.count), waiting=waiting)
        self.records = {
            "covered_at": np.full(p.patches, -np.inf),
            "decay": np.zeros(1),
            "trace": np.zeros((_TRACE_ROWS, p.count), np.float32),
            "measured": np.zeros(4),
            "recent": np.zeros(4),
        }
        self.records["covered_at"][self._covered()], self.records["trace"][0] = 0, x

    def advance(self, ticks: int) -> None:
        p = self.parameters
        if self.ticks % p.ticks_in(p.sample_every) == 0:
            self.records["recent"][:] = 0
        if unmeasured := min(ticks, max(0, p.ticks_in(p.warmup) - self.ticks)):
            self._run(unmeasured, np.zeros(4))
        self._run(ticks - unmeasured, self.records["measured"])

    def measure(self) -> Measures:
        return {"recent_speed": measures.traffic(self.records["recent"], self.parameters)["speed"]} | self.summary()

    def summary(self) -> Measures:
        p = self.parameters
        return plain(measures.traffic(self.records["measured"], p) | measures.clusters(self.population["x"], p))

    def state(self) -> dict[str, Array]:
        return super().state() | {"pheromone": self.pheromone}

    @property
    def pheromone(self) -> Array:
        """The level of each patch, once round the circle from x = 0."""
        levels: Array = self.parameters.deposit * np.exp(self.records["covered_at"] - self.records["decay"])
        levels[self._covered()] = self.parameters.deposit
        return levels

    def space_time(self) -> tuple[Array, Array]:
        """The times of up to 401 recent moments, and each robot's x at each."""
        newest = self.ticks // self.rules.trace_ticks
        rows = np.arange(max(0, newest - _TRACE_ROWS + 1), newest + 1)
        return rows * self.rules.trace_ticks * self.parameters.dt, self.records["trace"][rows % _TRACE_ROWS]

    def scene(self) -> Scene:
        from scenarios.robot_ring.view import scene

        return scene(self)

    def draw(self, figure: "Figure") -> None:
        from scenarios.robot_ring.view import draw

        draw(figure, self)

    def _run(self, ticks: int, tally: Array) -> None:
        arrays = {**self.population, **self.records}
        ring = kernels.Ring._make(map(arrays.__getitem__, kernels.Ring._fields))
        kernels.advance(ring, self.rules, self.seed, self.ticks, ticks, tally, self.records["recent"])
        self.ticks += ticks

    def _covered(self) -> Array:
        """The patches under the robots."""
        p = self.parameters
        noses = (self.population["x"] * (p.patches / p.circumference)).astype(int)
        return np.ravel(noses[:, None] - np.arange(1, PATCHES_PER_ROBOT + 1))
