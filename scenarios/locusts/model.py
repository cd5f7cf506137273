"""The Mesa model of a hopper band."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.model import Measures, plain
from abm.scene import Scene
from scenarios.locusts import kernels, line, measures
from scenarios.locusts.agents import Locust
from scenarios.locusts.candidates import Lists, lists_for
from scenarios.locusts.parameters import PRESETS, LocustParameters, Purpose
from scenarios.locusts.start import start_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Locusts(abm.TunedModel[LocustParameters]):
    """Locust hopper bands: pauses and crowded hops make fronts and columns (Bach 2018)."""

    parameter_class = LocustParameters
    transient = ("gait", "zones", "_lists")
    agent_class, rules_digest = Locust, "8f4f3becc227"
    presets = PRESETS
    order_parameter = "polarisation"
    look_for = (
        "Marching locusts pile up at the front while resting ones fall behind in a thinning tail. "
        "Play the columnar preset until streams show, and then merge them into one front: set min_rest to 900, "
        "resume to 0.001, attraction to 0 and crowded_hop to 0.1."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"count": 8192, "sample_every": 30, "duration": 28_800}

    @classmethod
    def viewing_values(cls, preset: str | None) -> Mapping[str, Any]:
        """Every preset starts with the small band, since the paper's takes minutes to show its shape."""
        return cls.for_viewing

    def configure(self) -> None:
        p = self.parameters
        crowded_hop = p.crowded_hop or p.hop
        walk = map(np.float32, [p.speed, p.hop_speed, p.hop, crowded_hop, p.noise, p.resume, p.world_side])
        self.gait = kernels.Gait._make([*walk, np.int32(p.active_period), np.int32(p.min_rest)])
        ranges = [p.repulsion_range, p.alignment_range, p.attraction_range]
        zones = map(np.float32, [*ranges, p.repulsion, p.alignment, p.attraction, p.inertia, p.occlusion])
        self.zones = kernels.Zones._make([*zones, p.forces == "unit"])

    def setup(self) -> None:
        p = self.parameters
        self.population = start_band(p, self.seed)
        half_ring = p.attraction_range / 2  # With rows so high, the ring spans five of them and not seven.
        row_height = half_ring if 1 < half_ring / p.alignment_range < 1.5 else p.alignment_range
        self._search = abm.Space(p.count, row_height, threads=self.threads)
        self._lists: list[Lists] = []  # Those that no thread is using.
        self.records = {"line": np.empty(0), "line_counts": np.empty((0, len(line.COLUMNS)))}
        self._search.sort(self.population)
        self._steer()  # Only to learn who starts crowded: the new headings are not used.
        self.after_rules()

    def make_spaces(self) -> None:
        self.space = abm.ContinuousSpace([[0, self.parameters.world_side]] * 2)
        cells = self._search.cells._replace(radius=self.parameters.alignment_range)
        self.space.sort, self.space.cells = self._search.sort, cells  # For subclasses' own kernels.

    def run_rules(self) -> None:
        self.deal(Purpose.TURN, Purpose.HOP, Purpose.RESUME)
        self.agents.simultaneous_do("march")
        self.agents.simultaneous_do("steer")

    def run_kernel(self, ticks: int) -> None:
        for _ in range(ticks):
            self.threads.share(kernels.march, self.population.count, self._hoppers(), self.gait, self.seed, self.ticks)
            self._search.sort(self.population)
            self._steer()
            self.population.swap("heading_x", "heading_y")
            self.ticks += 1
            self.after_rules()

    def measure(self) -> Measures:
        row = measures.shape(self.population, self.parameters.cell)
        before = next((sample for sample in reversed(self.series) if sample["time"] < self.elapsed), None)
        row["turning_rate"] = (
            measures.turning_rate(row["heading"], before["heading"], self.elapsed - before["time"])
            if before
            else math.nan
        )
        on_line = (
            self.measure_line.watch(self.population, self.parameters.cell) if self.measure_line else [math.nan] * 5
        )
        return row | {f"line_{name}": value for name, value in zip(line.COLUMNS[1:], on_line, strict=True)}

    def summary(self) -> Measures:
        return plain(measures.shape(self.population, self.parameters.cell) | line.passage(self.records["line_counts"]))

    def exports(self) -> Mapping[str, Iterable[str]]:
        rows = (",".join(f"{value:.10g}" for value in row) for row in self.records["line_counts"])
        return {"line.csv": (f"{row}\n" for row in (",".join(line.COLUMNS), *rows))}

    def scene(self) -> Scene:
        from scenarios.locusts.view import scene

        return scene(self.population, self.measure_line)

    def draw(self, figure: "Figure") -> None:
        from scenarios.locusts.view import draw

        draw(figure, self.population, self.parameters, self.elapsed, self.measure_line, self.records["line_counts"])

    @property
    def measure_line(self) -> line.Line | None:
        """The measure line, once it is laid."""
        return line.Line(*self.records["line"]) if len(self.records["line"]) else None

    def _hoppers(self) -> kernels.Hoppers:
        return kernels.Hoppers._make(map(self.population.__getitem__, kernels.Hoppers._fields))

    def _steer(self) -> None:
        band = self.population
        headings = band.spare("heading_x"), band.spare("heading_y")
        arguments = self._hoppers(), self._search.cells, self.zones, *headings

        def steer(piece: int, pieces: int) -> None:
            try:
                lists = self._lists.pop()
            except IndexError:
                lists = lists_for(band.count)
            kernels.steer(piece, pieces, *arguments, lists)
            self._lists.append(lists)

        self.threads.share(steer, band.count)

    def after_rules(self) -> None:
        """The line keeps its own times, so that what it sees does not depend on `sample_every`."""
        p, time = self.parameters, self.ticks
        if time == p.line_time:
            self.records["line"] = np.array(line.Line.ahead_of(self.population, p.cell))
        if time >= p.line_time and (time - p.line_time) % p.line_every == 0 and self.measure_line:
            row = [time, *self.measure_line.watch(self.population, p.cell)]
            self.records["line_counts"] = np.vstack([self.records["line_counts"], row])
