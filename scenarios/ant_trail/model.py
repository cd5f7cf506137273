"""The Mesa model of traffic on an ant trail."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from scenarios.ant_trail import kernels, measures
from scenarios.ant_trail.agents import Ant
from scenarios.ant_trail.parameters import PRESETS, TRACE_ROWS, AntTrailParameters, Purpose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_WIDTH = 500


class AntTrail(abm.TunedModel[AntTrailParameters]):
    """Ant-trail traffic: pheromone makes loose clusters, and speed rises with density (Nishinari et al. 2006)."""

    parameter_class = AntTrailParameters
    transient = ("rules", "_scratch", "queue", "_bare_from", "_before", "_tally")
    agent_class, rules_digest = Ant, "6b21b95cdd4f"
    presets = PRESETS
    order_parameter = "recent_speed"
    look_for = (
        "Ants on fresh pheromone catch up with those on bare ground, so their tracks merge into one slow, loose "
        "cluster. Raise count to 90 and the leader reaches the last ant's pheromone, which makes everyone faster."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 10, "trace_every": 2, "warmup": 0, "duration": 100_000}

    def configure(self) -> None:
        p = self.parameters
        chances = kernels.hop_chances(p.hop_bare, p.hop_marked, p.hop_oncoming)
        scale = kernels.lifetime_scale(p.evaporation)
        self.rules = kernels.Rules(chances, scale, p.entry, p.exit, p.layout == "open", p.returning, p.trace_ticks)

    def setup(self) -> None:
        p = self.parameters
        outbound, returning = self._start_cells(p.outbound, 0)[::-1], self._start_cells(p.returning, 1)
        waiting = np.full(p.cells - p.count if p.layout == "open" else 0, kernels.AWAY)
        x = np.concatenate([outbound, waiting, returning], dtype=np.int32)
        direction = np.repeat(np.array([1, -1], np.int8), [len(x) - p.returning, p.returning])
        self.population = abm.Population(x=x, direction=direction)
        cells = np.zeros(p.cells, np.int64)
        cells[outbound] = kernels.OUTBOUND
        cells[returning] |= kernels.RETURNING
        self.queue = np.array([0, p.outbound], np.int64)  # How many have left an open trail, and how many entered.
        self.records = {
            "cells": cells,
            "queue": self.queue,
            "trace": np.zeros((TRACE_ROWS + 1, 1 + (p.layout == "two-way"), min(p.cells, _TRACE_WIDTH)), np.uint32),
            "measured": np.zeros(4, np.int64),
            "recent": np.zeros(4, np.int64),
            "lifetime_scale": np.array([self.rules.lifetime_scale]),
        }
        self._scratch = kernels.scratch_for(len(x))
        kernels.record_trace(self._trail(), self.rules, 0)

    def make_spaces(self) -> None:
        self.grid = abm.Grid((self.parameters.cells + (self.parameters.layout == "open"), 1), torus=True)

    def layers(self) -> Mapping[str, Array]:
        """`bare_from` is the first tick at which the mark that an ant has left in a cell is gone."""
        cells = np.append(self.records["cells"], np.zeros(self.grid.width - self.parameters.cells, np.int64))
        self._bare_from, pheromone = cells & ~kernels.TAKEN, cells > self.ticks
        pheromone.flags.writeable = False
        return {"pheromone": pheromone, "bare_from": self._bare_from}

    def absorb(self) -> None:
        x, cells = self.population["x"], self.records["cells"]
        x[x == len(cells)], cells[:] = kernels.AWAY, self._bare_from[: len(cells)].clip(0, kernels.OUTBOUND - 1)
        cells[x[(x >= 0) & (self.population["direction"] > 0)]] |= kernels.OUTBOUND
        cells[x[(x >= 0) & (self.population["direction"] < 0)]] |= kernels.RETURNING

    def run_rules(self) -> None:
        self._before = self.population["x"].copy()
        hopping, lasting = kernels.luck_of(self.draws(Purpose.HOP), self.population.count)
        hopping[self._before == kernels.AWAY] = abm.uniform(self.draws(Purpose.ENTER), 0)
        self.deal(hopping)
        self.agents.do("look")
        self.deal(lasting)
        self.agents.do("hop")

    def after_rules(self) -> None:
        """Leaving an open trail counts as a hop, and entering does not."""
        was_on, moved = self._before >= 0, self.population["x"] != self._before
        hops, outbound = moved & was_on, self.population.count - self.parameters.returning
        self._tally += hops[:outbound].sum(), hops[outbound:].sum(), was_on.sum(), 1
        self.queue += (hops & (self.population["x"] < 0)).sum(), (moved & ~was_on).sum()
        if self.ticks % self.rules.trace_ticks == 0:
            kernels.record_trace(self._trail(), self.rules, self.ticks)

    def run_kernel(self, ticks: int) -> None:
        kernels.advance(self._trail(), self.rules, self.seed, self.ticks, ticks, self._tally)
        self.ticks += ticks

    def advance(self, ticks: int) -> None:
        p, records = self.parameters, self.records
        if records["lifetime_scale"][0] != self.rules.lifetime_scale:
            records["lifetime_scale"][0] = self.rules.lifetime_scale
            kernels.renew_marks(records["cells"], self.rules.lifetime_scale, self.seed, self.ticks)
        if self.ticks % p.ticks_in(p.sample_every) == 0:
            records["recent"][:] = 0
        if unmeasured := min(ticks, max(0, p.warmup - self.ticks)):
            self._run(unmeasured)
        if ticks > unmeasured:
            records["measured"] += self._run(ticks - unmeasured)

    def measure(self) -> Measures:
        return {"recent_speed": measures.traffic(self.records["recent"], self.parameters)["speed"]} | self._measures()

    def summary(self) -> Measures:
        return plain(self._measures())

    def state(self) -> dict[str, Array]:
        return super().state() | {"pheromone": self.pheromone}

    @property
    def pheromone(self) -> Array:
        """Whether each cell is marked now."""
        return self.records["cells"] > self.ticks

    def space_time(self) -> tuple[Array, Array]:
        """The times of up to 401 recent moments, and the ants per cell at each, by lane and stretch of the trail."""
        p, trace = self.parameters, self.records["trace"]
        newest, width = self.ticks // p.trace_ticks, trace.shape[2]
        rows = np.arange(max(0, newest - TRACE_ROWS), newest + 1)
        cells_per_stretch = np.diff(np.ceil(np.arange(width + 1) * p.cells / width - 0.5))
        return rows * p.trace_ticks, trace[rows % len(trace)] / cells_per_stretch

    def scene(self) -> Scene:
        from scenarios.ant_trail.view import scene

        return scene(self, *self.space_time())

    def draw(self, figure: "Figure") -> None:
        from scenarios.ant_trail.view import draw

        draw(figure, self, self.scene())

    def _run(self, ticks: int) -> Array:
        self._tally = np.zeros(4, np.int64)
        self.simulate(ticks)
        self.records["recent"] += self._tally
        return self._tally

    def _measures(self) -> Measures:
        p, x = self.parameters, self.population["x"]
        lanes = [x[: p.outbound], x[p.outbound :]] if p.returning else [x[x >= 0]]
        return measures.traffic(self.records["measured"], p) | measures.clusters(lanes, p)

    def _trail(self) -> kernels.Trail:
        records = self.records
        return kernels.Trail(self.population["x"], records["cells"], records["queue"], records["trace"], *self._scratch)

    def _start_cells(self, count: int, lane: int) -> Array:
        p = self.parameters
        if p.start == "random" and count:
            generator = np.random.default_rng([self.seed, Purpose.START, lane])
            return np.sort(generator.choice(p.cells, count, replace=False, shuffle=False))
        return np.arange(count) * p.cells // max(count, 1) if p.start == "even" else np.arange(count)
