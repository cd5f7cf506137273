"""Bands of one middle size over the paper's parameter landscapes, and what makes one a front or columns.

Bach (2018) sorts the shapes by eye (section 3.2). These are the same two definitions in numbers.
"""

import math
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import new_figure
from batch.claims import Lab
from batch.papers.locusts.experiments import FOUR_HOURS, PAUSES, READING
from scenarios.locusts import Locusts
from scenarios.locusts.measures import along_and_across, mean_heading

DEFINITIONS = (
    "A band is a front if its lead, the density of its first fifth over its middle fifth's, is above 1.25 and its "
    "streakiness below 0.35. It is columns if its streakiness is above that and a cut across it meets over 1.5 dense "
    "streams."
)
HINDSIGHT = (
    "The paper sorts shapes by eye. The thresholds were set on 12 bands of 16,384 locusts at 3 h, with another seed, "
    "and were not moved afterwards. There, long pauses gave a lead of 1.5."
)
_CELL, _DENSE = 0.3, 5  # Metres, and the locusts in such a cell of a stream.


class Setting(NamedTuple):
    crowded_hop: float
    min_rest: int
    attraction: float = 0.0
    repulsion: float = 0.1
    alignment: float = 1.5

    def values(self) -> dict[str, Any]:
        return self._asdict() | next(pause for pause in PAUSES if pause["min_rest"] == self.min_rest)

    def __str__(self) -> str:
        forces = f", α = {self.repulsion:g}, β = {self.alignment:g}" * (self[3:] != Setting(0, 0)[3:])
        return f"p_hc = {self.crowded_hop:g}, I = {self.min_rest}, γ = {self.attraction:g}{forces}"


CLASSIC, FRONTAL, COLUMNAR = Setting(0, 0), Setting(0.1, 900), Setting(0.2, 90, 0.001)
FRONTS = [Setting(hop, rest) for hop in (0.1, 0.2) for rest in (900, 2700)]


def landscape(lab: Lab, setting: Setting, runs: int = 3, **values: Any) -> pd.DataFrame:
    """One row a run: its summary at 4 h, its `shape`, the `counts` at the line each minute, and a `map`."""
    values = READING | setting.values() | {"count": count(lab)} | values
    found = lab.map("landscape", _watch, [{"seed": seed, "values": values} for seed in lab.seeds(runs)])
    table = pd.DataFrame([{name: math.nan if value is None else value for name, value in run.items()} for run in found])
    is_streaky = table.streakiness > 0.35
    shapes = [~is_streaky & (table.lead > 1.25), is_streaky & (table.streams > 1.5)]
    return table.assign(shape=np.select(shapes, ["front", "columns"], "neither"))


def count(lab: Lab) -> int:
    return lab.pick(quick=1024, full=32_768)


def size(lab: Lab, runs: int = 3) -> str:
    return f"{runs} runs a set, of {count(lab):,} locusts (not the paper's 524,288) for 4 h"


def too_small(lab: Lab) -> str:
    return lab.pick(quick="Quick scale's bands are hardly wider than one stream.", full="")


def shape_of(band: Mapping[str, Array]) -> dict[str, Any]:
    """`lead` is the crowding in the leading fifth over that in the middle one, and `streams` the runs of dense cells
    across the band. Both leave out the hindmost twentieth, which are stragglers."""
    along, across = along_and_across(band["x"], band["y"], mean_heading(band)[0])
    back, tip = np.quantile(along, [0.05, 0.995])
    edges = np.arange(back, along.max() + _CELL, _CELL), np.arange(across.min(), across.max() + _CELL, _CELL)
    cells = np.histogram2d(along, across, edges)[0]
    fifths = np.array_split(cells[: max(5, math.ceil((tip - back) / _CELL))], 5)
    middle, leading = ((part * (part - 1)).sum() / max(1, part.sum()) for part in (fifths[2], fifths[4]))
    runs = (np.diff((cells >= _DENSE).astype(int), axis=1, prepend=0) > 0).sum(axis=1)
    right, left = np.searchsorted(edges[1], np.quantile(across, [0.005, 0.995]))
    return {
        "lead": leading / middle if middle else math.nan,
        "streams": np.average(runs, weights=cells.sum(axis=1)),
        "map": cells[:, max(0, right - 2) : left + 1].astype(int),
    }


def maps(tables: Mapping[Any, pd.DataFrame], columns: int = 2) -> Figure:
    """The first run of each set, heading right, all at one scale."""
    pictures: Sequence[Array] = [np.array(table["map"][0]).T / _CELL**2 for table in tables.values()]
    width, length = (_CELL * max(picture.shape[axis] for picture in pictures) for axis in (0, 1))
    rows = math.ceil(len(tables) / columns)
    figure = new_figure(11, 0.5 + rows * (0.5 + 9.5 / columns * min(width / length, 0.3 * columns)))
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).flat
    for axes, picture, (title, table) in zip(panels, pictures, tables.items(), strict=False):
        extent = -_CELL * picture.shape[1], 0, -_CELL * len(picture) / 2, _CELL * len(picture) / 2
        image = axes.imshow(
            np.where(picture, picture, np.nan), "magma_r", "log", extent=extent, vmin=10, vmax=1000, origin="lower"
        )
        axes.set(xlim=(-length, 1), ylim=(-width / 2, width / 2), xlabel="behind the tip (m)", ylabel="across (m)")
        axes.set_title(fill(f"{title}: {table['shape'][0]}", 112 // columns), loc="left", fontsize="small")
        axes.label_outer()
    figure.colorbar(image, ax=figure.axes, label="locusts per m²", shrink=0.8)
    return figure


def _watch(seed: int, values: dict[str, Any]) -> dict[str, Any]:
    band = Locusts(rng=seed, threads=1, duration=FOUR_HOURS, sample_every=FOUR_HOURS, line_every=60, **values)
    band.run_model()
    return band.summary() | shape_of(band.state()) | {"counts": band.line_counts[:, 1]}
