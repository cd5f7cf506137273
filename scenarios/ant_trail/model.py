"""The Mesa model of traffic on an ant trail."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.model import Measures, plain
from abm.scene import Scene
from scenarios.ant_trail import kernels, measures
from scenarios.ant_trail.parameters import PRESETS, TRACE_ROWS, AntTrailParameters, Purpose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_WIDTH = 500


class Ant(abm.Agent):
    """One ant, with its cell `x` (-1 while it is off an open trail) and its `direction` (+1 or -1)."""

    _fixed = dict.fromkeys(("x", "direction"), "ants keep their order in their lane")


class AntTrail(abm.Model[AntTrailParameters]):
    """Ant-trail traffic: pheromone makes loose clusters, and speed rises with density (Nishinari et al. 2006)."""

    parameter_class = AntTrailParameters
    transient = ("rules", "_scratch")
    agent_class = Ant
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
        self.records = {
            "cells": cells,
            "queue": np.array([0, p.outbound], np.int64),
            "trace": np.zeros((TRACE_ROWS + 1, 1 + (p.layout == "two-way"), min(p.cells, _TRACE_WIDTH)), np.uint32),
            "measured": np.zeros(4, np.int64),
            "recent": np.zeros(4, np.int64),
            "lifetime_scale": np.array([self.rules.lifetime_scale]),
        }
        self._scratch = kernels.scratch_for(len(x))
        kernels.record_trace(self._trail(), self.rules, 0)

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

        return scene(self)

    def draw(self, figure: "Figure") -> None:
        from scenarios.ant_trail.view import draw

        draw(figure, self)

    def _run(self, ticks: int) -> Array:
        tally = np.zeros(4, np.int64)
        kernels.advance(self._trail(), self.rules, self.seed, self.ticks, ticks, tally)
        self.ticks += ticks
        self.records["recent"] += tally
        return tally

    def _measures(self) -> Measures:
        p, x = self.parameters, self.population["x"]
        if p.layout == "open":
            lanes = [x.take(np.arange(*self.records["queue"]) % p.cells)]
        else:
            lanes = [x[: p.outbound], x[p.outbound :]] if p.returning else [x]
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
