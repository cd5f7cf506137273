"""The Mesa model of a hopper band."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from scenarios.locusts import kernels, line, measures
from scenarios.locusts.agents import Locust
from scenarios.locusts.parameters import PRESETS, LocustParameters
from scenarios.locusts.start import start_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Locusts(abm.Model[LocustParameters]):
    """Locust hopper bands: pauses and crowded hops make fronts and columns (Bach 2018)."""

    parameter_class = LocustParameters
    agent_class, accelerator = Locust, kernels.Band
    presets = PRESETS
    order_parameter = "polarisation"
    gallery_group = "Flocks and swarms"
    look_for = (
        "Marching locusts pile up at the front while resting ones fall behind in a thinning tail. "
        "Play the columnar preset until streams show, and then merge them into one front: set min_rest to 900, "
        "resume to 0.001, attraction to 0 and crowded_hop to 0.1."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"count": 8192, "sample_every": 30, "duration": 28_800}

    measure_line: line.Line | None = None  # Once it is laid.

    @classmethod
    def viewing_values(cls, preset: str | None) -> Mapping[str, Any]:
        """Every preset starts with the small band, since the paper's takes minutes to show its shape."""
        return cls.for_viewing

    def setup(self) -> None:
        self.make_spaces()
        self.agent_class.create_agents(self, self.parameters.count, **start_band(self.parameters, self.seed))
        self.line_counts = np.empty((0, len(line.COLUMNS)))
        if self.is_line_due(0):
            self.count_at_line(0)

    def make_spaces(self) -> None:
        self.space = abm.ContinuousSpace([[0, self.parameters.world_side]] * 2)

    def tick(self) -> None:
        self.agents.simultaneous_do("march")
        self.agents.simultaneous_do("steer")
        self.watch()

    def watch(self) -> None:
        if self.is_line_due(self.ticks + 1):
            self.count_at_line(self.ticks + 1)

    def is_line_due(self, time: int) -> bool:
        """The line keeps its own times, so that what it sees does not depend on `sample_every`."""
        p = self.parameters
        return time >= p.line_time and (time - p.line_time) % p.line_every == 0

    @abm.python
    def count_at_line(self, time: int) -> None:
        p, band = self.parameters, self.band()
        if time == p.line_time:
            self.measure_line = line.Line.ahead_of(band, p.cell)
        if self.measure_line:
            self.line_counts = np.vstack([self.line_counts, [time, *self.measure_line.watch(band, p.cell)]])

    def band(self) -> dict[str, Array]:
        """What the measures and the view take."""
        locusts = self.agents_by_type[self.agent_class]
        (x, y), (heading_x, heading_y) = locusts.column("position").T, locusts.column("heading").T
        return {"x": x, "y": y, "heading_x": heading_x, "heading_y": heading_y} | {
            name: locusts.column(name) for name in ("tag", "activity", "crowded")
        }

    def measure(self) -> Measures:
        band = self.band()
        row = measures.shape(band, self.parameters.cell)
        before = next((sample for sample in reversed(self.series) if sample["time"] < self.elapsed), None)
        row["turning_rate"] = (
            measures.turning_rate(row["heading"], before["heading"], self.elapsed - before["time"])
            if before
            else math.nan
        )
        on_line = self.measure_line.watch(band, self.parameters.cell) if self.measure_line else [math.nan] * 5
        return row | {f"line_{name}": value for name, value in zip(line.COLUMNS[1:], on_line, strict=True)}

    def summary(self) -> Measures:
        return plain(measures.shape(self.band(), self.parameters.cell) | line.passage(self.line_counts))

    def exports(self) -> Mapping[str, Iterable[str]]:
        rows = (",".join(f"{value:.10g}" for value in row) for row in self.line_counts)
        return {"line.csv": (f"{row}\n" for row in (",".join(line.COLUMNS), *rows))}

    def scene(self) -> Scene:
        from scenarios.locusts.view import scene

        return scene(self.band(), self.measure_line)

    def draw(self, figure: "Figure") -> None:
        from scenarios.locusts.view import draw

        draw(figure, self.band(), self.parameters, self.elapsed, self.measure_line, self.line_counts)
