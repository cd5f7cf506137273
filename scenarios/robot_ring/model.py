"""The Mesa model of the robot ring."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from abm.walkers import fade
from scenarios.robot_ring import kernels, measures
from scenarios.robot_ring.agents import Robot
from scenarios.robot_ring.parameters import PACE_TIME, PATCHES_PER_ROBOT, PRESETS, RobotRingParameters, Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_ROWS, _TRACE_TIME = 401, 0.5  # The space-time diagram holds the last 200 s.
_ROUNDING = 1e-6  # Centimetres, in a sum over all robots.


class RobotRing(abm.Model[RobotRingParameters]):
    """Robots on a circle: a fading pheromone makes speed rise with density (Nishinari et al. 2006)."""

    parameter_class = RobotRingParameters
    transient = ("pace_ticks", "trace_ticks", "sample_ticks", "warmup_ticks", "share_kept", "stops")
    agent_class, accelerator = Robot, kernels.Ring
    presets = PRESETS
    order_parameter = "recent_speed"
    gallery_group = "Ants and trails"
    look_for = (
        "A robot that reaches fresh pheromone speeds up until it queues behind a slow one, so loose clusters form. "
        "Raise count to 10 and every robot is on fresh pheromone, which makes the fuller ring the faster one."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.5, "warmup": 0, "duration": 3600}

    stops: int = 0  # In this tick.
    headways: float = 0.0  # They add up to the circumference just if each robot's leader is the next one ahead.

    def configure(self) -> None:
        p = self.parameters
        self.pace_ticks, self.trace_ticks = p.ticks_in(PACE_TIME), max(1, p.ticks_in(_TRACE_TIME))
        self.sample_ticks, self.warmup_ticks = p.ticks_in(p.sample_every), p.ticks_in(p.warmup)
        self.share_kept = math.exp(-p.evaporation * p.dt)  # Of the pheromone, in a tick.

    def setup(self) -> None:
        p = self.parameters
        self.make_spaces()
        nudge = p.robot_length / PATCHES_PER_ROBOT / math.pi  # Keeps the noses off the borders between patches.
        x = (np.arange(p.count) + 0.5) * (p.circumference / max(p.count, 1)) + nudge
        self.agent_class.create_agents(self, p.count, position=np.column_stack([x, np.zeros(p.count)]))
        self.line_up()

        noses = (x * (p.patches / p.circumference)).astype(int)
        under_bodies = noses[:, None] - np.arange(1, PATCHES_PER_ROBOT + 1)
        self.grid.create_property_layer("pheromone").data[under_bodies] = p.deposit

        self.tally, self.recent, self.measured = (np.zeros(len(Tally)) for _ in range(3))
        self.trace = np.zeros((_TRACE_ROWS, p.count), np.float32)
        self.trace[0] = x

    def make_spaces(self) -> None:
        self.space = abm.ContinuousSpace([[0, self.parameters.circumference], [-1, 1]], torus=(True, False))
        self.grid = abm.Grid((self.parameters.patches, 1), torus=True)

    def tick(self) -> None:
        self.stops, self.headways = 0, 0.0
        self.agents.do("set_out")
        if self.headways > 0 and abs(self.headways - self.parameters.circumference) > _ROUNDING:
            self.line_up()
        if self.ticks % self.pace_ticks == 0:
            self.agents.do("vary_pace")
        self.agents.simultaneous_do("drive")
        fade(self.grid.pheromone.data, self.share_kept)
        self.agents.do("lay")
        self.watch()

    @abm.python
    def line_up(self) -> None:
        """Give each robot its leader. This is needed again only after one has been added, removed or moved past."""
        robots = [robot for robot in self.agents if isinstance(robot, Robot)]
        robots.sort(key=lambda robot: robot.position.x)
        for robot, leader in zip(robots, robots[1:] + robots[:1], strict=True):
            robot.leader = leader

    def watch(self) -> None:
        """Add this tick to the measures, and at times to the space-time diagram."""
        self.tally[:] = 0
        self.tally[Tally.STOPS], self.tally[Tally.TICKS] = self.stops, 1
        self.agents.do("report")
        if self.ticks % self.sample_ticks == 0:
            self.recent[:] = 0
        self.recent += self.tally
        if self.ticks >= self.warmup_ticks:
            self.measured += self.tally
        if (self.ticks + 1) % self.trace_ticks == 0:
            self.record_trace((self.ticks + 1) // self.trace_ticks % _TRACE_ROWS)

    def record_trace(self, row: int) -> None:
        x = self.agents.column("position")[:, 0]
        if len(x) > self.trace.shape[1]:
            self.widen_trace(len(x))
        self.trace[row, : len(x)], self.trace[row, len(x) :] = x, math.nan

    @abm.python
    def widen_trace(self, robots: int) -> None:
        self.trace = np.pad(self.trace, [(0, 0), (0, robots - self.trace.shape[1])], constant_values=math.nan)

    def measure(self) -> Measures:
        recent = measures.traffic(self.recent, len(self.agents), self.parameters)
        return {"recent_speed": recent["speed"]} | self.summary()

    def summary(self) -> Measures:
        p, x = self.parameters, self.agents.column("position")[:, 0]
        return plain(measures.traffic(self.measured, len(x), p) | measures.clusters(x, p))

    @property
    def pheromone(self) -> Array:
        """The level of each patch, once round the circle from x = 0."""
        return np.array(self.grid.pheromone.data[:, 0])

    def space_time(self) -> tuple[Array, Array]:
        """The times of up to 401 recent moments, and the robots' x at each. NaN fills a row that has fewer robots."""
        newest = self.ticks // self.trace_ticks
        rows = np.arange(max(0, newest - _TRACE_ROWS + 1), newest + 1)
        return rows * self.trace_ticks * self.parameters.dt, self.trace[rows % _TRACE_ROWS]

    def scene(self) -> Scene:
        from scenarios.robot_ring.view import scene

        return scene(self, self.pheromone)

    def draw(self, figure: "Figure") -> None:
        from scenarios.robot_ring.view import draw

        draw(figure, self, self.scene(), *self.space_time())
