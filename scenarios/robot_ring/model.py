"""The Mesa model of the robot ring."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from scenarios.robot_ring import kernels, measures
from scenarios.robot_ring.agents import Robot
from scenarios.robot_ring.parameters import PACE_TIME, PATCHES_PER_ROBOT, PRESETS, Purpose, RobotRingParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_ROWS, _TRACE_TIME = 401, 0.5  # The space-time diagram holds the last 200 s.


class RobotRing(abm.TunedModel[RobotRingParameters]):
    """Robots on a circle: a fading pheromone makes speed rise with density (Nishinari et al. 2006)."""

    parameter_class = RobotRingParameters
    transient = ("rules", "stops", "_levels", "_before", "_tally")
    agent_class, rules_digest = Robot, "3f4a6db3c7bc"
    presets = PRESETS
    order_parameter = "recent_speed"
    look_for = (
        "A robot that reaches fresh pheromone speeds up until it queues behind a slow one, so loose clusters form. "
        "Raise count to 10 and every robot is on fresh pheromone, which makes the fuller ring the faster one."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.5, "warmup": 0, "duration": 3600}
    stops: int = 0  # In this tick.
    _lags = True  # The kernel notes a patch only as a robot leaves it.

    def configure(self) -> None:
        p = self.parameters
        oldest = np.log(p.deposit) - np.log(np.array(p.thresholds, float))
        sizes = p.circumference, p.robot_length, p.evaporation * p.dt, p.speed_noise, p.dt
        ticks = p.pause_ticks, p.ticks_in(PACE_TIME), max(1, p.ticks_in(_TRACE_TIME))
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

    def make_spaces(self) -> None:
        self.space = abm.ContinuousSpace([[0, self.parameters.circumference], [-1, 1]], torus=(True, False))
        self.grid = abm.Grid((self.parameters.patches, 1), torus=True)

    def layers(self) -> Mapping[str, Array]:
        self._levels = self.pheromone
        return {"pheromone": self._levels}

    def absorb(self) -> None:
        with np.errstate(divide="ignore"):
            ages = -np.log(self._levels.clip(0) / self.parameters.deposit)
        self.records["covered_at"][:], self._lags = self.records["decay"] - ages, False

    def run_rules(self) -> None:
        self.stops, self._before = 0, self.population["x"].copy()
        if self.ticks % self.rules.pace_ticks == 0:
            self.deal(Purpose.PACE)
            self.agents.do("vary_pace")
        self.agents.simultaneous_do("drive")
        self._levels *= math.exp(-self.rules.decay)
        self.agents.do("lay")

    def after_rules(self) -> None:
        x, p, every = self.population["x"], self.parameters, self.rules.trace_ticks
        moved = (x - self._before + p.circumference / 2) % p.circumference - p.circumference / 2
        for tally in (self._tally, self.records["recent"]):
            tally += moved.sum(), np.round((self._before + moved - x).sum() / p.circumference), self.stops, 1
        if self.ticks % every == 0:
            self.records["trace"][self.ticks // every % _TRACE_ROWS] = x

    def run_kernel(self, ticks: int) -> None:
        arrays = {**self.population, **self.records}
        ring = kernels.Ring._make(map(arrays.__getitem__, kernels.Ring._fields))
        kernels.advance(ring, self.rules, self.seed, self.ticks, ticks, self._tally, self.records["recent"])
        self.ticks, self._lags = self.ticks + ticks, True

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
        if self._lags:
            levels[self._covered()] = self.parameters.deposit
        return levels

    def space_time(self) -> tuple[Array, Array]:
        """The times of up to 401 recent moments, and each robot's x at each."""
        newest = self.ticks // self.rules.trace_ticks
        rows = np.arange(max(0, newest - _TRACE_ROWS + 1), newest + 1)
        return rows * self.rules.trace_ticks * self.parameters.dt, self.records["trace"][rows % _TRACE_ROWS]

    def scene(self) -> Scene:
        from scenarios.robot_ring.view import scene

        return scene(self, self.pheromone)

    def draw(self, figure: "Figure") -> None:
        from scenarios.robot_ring.view import draw

        draw(figure, self, self.scene(), *self.space_time())

    def _run(self, ticks: int, tally: Array) -> None:
        self._tally = tally
        self.simulate(ticks)

    def _covered(self) -> Array:
        """The patches under the robots."""
        p = self.parameters
        noses = (self.population["x"] * (p.patches / p.circumference)).astype(int)
        return np.ravel(noses[:, None] - np.arange(1, PATCHES_PER_ROBOT + 1))
