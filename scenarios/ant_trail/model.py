"""The Mesa model of traffic on an ant trail."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from scenarios.ant_trail import kernels, measures
from scenarios.ant_trail.agents import Ant
from scenarios.ant_trail.parameters import PRESETS, TRACE_ROWS, AntTrailParameters, Purpose, Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_WIDTH = 500


class AntTrail(abm.Model[AntTrailParameters]):
    """Ant-trail traffic: pheromone makes loose clusters, and speed rises with density (Nishinari et al. 2006)."""

    parameter_class = AntTrailParameters
    transient = ("trace_ticks", "sample_ticks")
    agent_class, accelerator = Ant, kernels.Trail
    presets = PRESETS
    order_parameter = "recent_speed"
    gallery_group = "Ants and trails"
    look_for = (
        "Ants on fresh pheromone catch up with those on bare ground, so their tracks merge into one slow, loose "
        "cluster. Raise count to 90 and the leader reaches the last ant's pheromone, which makes everyone faster."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 10, "trace_every": 2, "warmup": 0, "duration": 100_000}

    next_entrant: int = 0  # On an open trail: the id of the ant whose turn it is to enter, or 0 if none waits.
    last_entrant: int = 0
    trace_row: int = 0  # The newest row of the space-time diagram.

    def configure(self) -> None:
        p, life_before = self.parameters, vars(self).get("mark_life")
        self.trace_ticks, self.sample_ticks = p.trace_ticks, p.ticks_in(p.sample_every)
        self.mark_life = 0.0 if p.evaporation == 1 else 1 / max(-math.log1p(-p.evaporation), 1e-30)  # In ticks.
        if life_before not in (None, self.mark_life):
            self.renew_marks()

    def setup(self) -> None:
        p = self.parameters
        self.make_spaces()
        self.grid.create_property_layer("bare_from", 0, dtype=int)  # The tick at which the last ant's mark is gone.
        outbound, returning = self._start_cells(p.outbound, 0)[::-1], self._start_cells(p.returning, 1)
        waiting = np.full(p.cells - p.count if p.layout == "open" else 0, p.cells)
        x = np.concatenate([outbound, waiting, returning])
        direction = np.repeat([1, -1], [len(x) - p.returning, p.returning])
        cells = np.column_stack([x, np.zeros_like(x)])
        self.agent_class.create_agents(self, len(x), cell=cells, direction=direction, came_from=x)
        self.queue, self.last_entrant = np.array([0, p.outbound]), p.outbound

        self.tally, self.recent, self.measured = (np.zeros(len(Tally), np.int64) for _ in range(3))
        lanes, stretches = 1 + (p.layout == "two-way"), min(p.cells, _TRACE_WIDTH)
        self.trace = np.zeros((TRACE_ROWS + 1, lanes, stretches), np.uint32)
        for row, ants in zip(self.trace[0], (outbound, returning), strict=False):
            row[:] = np.bincount(((ants + 0.5) * (stretches / p.cells)).astype(int), minlength=stretches)

    def make_spaces(self) -> None:
        self.grid = abm.Grid((self.parameters.cells + (self.parameters.layout == "open"), 1), torus=True)

    def tick(self) -> None:
        if self.parameters.layout == "open":
            self.next_entrant = 0
            self.agents.do("queue_up")
        self.agents.do("look")
        self.agents.do("hop")
        self.watch()

    def watch(self) -> None:
        """Add this tick to the measures, and at times to the space-time diagram."""
        self.tally[:] = 0
        self.tally[Tally.TICKS] = 1
        self.agents.do("report")
        if self.ticks % self.sample_ticks == 0:
            self.recent[:] = 0
        self.recent += self.tally
        if self.ticks >= self.parameters.warmup:
            self.measured += self.tally
        if (self.ticks + 1) % self.trace_ticks == 0:
            self.trace_row = (self.ticks + 1) // self.trace_ticks % len(self.trace)
            self.trace[self.trace_row] = 0
            self.agents.do("leave_trace")

    def renew_marks(self) -> None:
        """Draw the rest of each mark's lifetime again. A mark has no memory, so this is all a new evaporation needs."""
        kernels.renew_marks(self.grid.bare_from.data[:, 0], self.mark_life, self.draws(Purpose.RENEW), self.ticks)

    def measure(self) -> Measures:
        return {"recent_speed": measures.traffic(self.recent, self.parameters)["speed"]} | self._measures()

    def summary(self) -> Measures:
        return plain(self._measures())

    def lanes(self) -> list[Array]:
        """The cells of the outbound ants that are on the trail, and those of the returning ones."""
        x, direction = self.agents.column("cell")[:, 0], self.agents.column("direction")
        is_on_trail = x < self.parameters.cells
        return [x[is_on_trail & (direction > 0)], x[is_on_trail & (direction < 0)]]

    @property
    def pheromone(self) -> Array:
        """Whether each cell is marked now."""
        is_marked: Array = self.grid.bare_from.data[: self.parameters.cells, 0] > self.ticks
        is_marked[np.concatenate(self.lanes())] = True
        return is_marked

    def space_time(self) -> tuple[Array, Array]:
        """The times of up to 401 recent moments, and the ants per cell at each, by lane and stretch of the trail."""
        p, trace = self.parameters, self.trace
        newest, width = self.ticks // self.trace_ticks, trace.shape[2]
        rows = np.arange(max(0, newest - TRACE_ROWS), newest + 1)
        cells_per_stretch = np.diff(np.ceil(np.arange(width + 1) * p.cells / width - 0.5))
        return rows * self.trace_ticks, trace[rows % len(trace)] / cells_per_stretch

    def scene(self) -> Scene:
        from scenarios.ant_trail.view import scene

        return scene(self, self.pheromone, *self.space_time())

    def draw(self, figure: "Figure") -> None:
        from scenarios.ant_trail.view import draw

        draw(figure, self, self.scene())

    def _measures(self) -> Measures:
        return measures.traffic(self.measured, self.parameters) | measures.clusters(self.lanes(), self.parameters)

    def _start_cells(self, count: int, lane: int) -> Array:
        p = self.parameters
        if p.start == "random" and count:
            generator = np.random.default_rng([self.seed, Purpose.START, lane])
            return np.sort(generator.choice(p.cells, count, replace=False, shuffle=False))
        return np.arange(count) * p.cells // max(count, 1) if p.start == "even" else np.arange(count)
