"""Bands of the paper's size over its parameter landscapes, and their pictures side by side."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import new_figure
from batch.claims import Lab
from batch.papers.locusts.experiments import FOUR_HOURS, PAUSES, band_count
from batch.papers.locusts.shapes import CELL, Shape, census, shape_of
from scenarios.locusts import LocustParameters, Locusts, line
from scenarios.locusts.measures import along_and_across, mean_heading


class Setting(NamedTuple):
    crowded_hop: float
    min_rest: int
    attraction: float = 0.0
    repulsion: float = 0.1
    alignment: float = 1.5

    def values(self) -> dict[str, Any]:
        pause = next(pause for pause in PAUSES if pause["min_rest"] == self.min_rest)
        return {name: float(value) for name, value in self._asdict().items()} | pause

    def __str__(self) -> str:
        forces = f", α = {self.repulsion:g}, β = {self.alignment:g}" * (self[3:] != Setting(0, 0)[3:])
        return f"p_hc = {self.crowded_hop:g}, I = {self.min_rest}, γ = {self.attraction:g}{forces}"


CLASSIC, FRONTAL, COLUMNAR = Setting(0, 0), Setting(0.1, 900), Setting(0.2, 90, 0.001)
FRONTS = [Setting(hop, rest) for hop in (0.1, 0.2) for rest in (900, 2700)]
TAILS = 3  # So many runs of the frontal preset last the paper's 8 h.


class Order(NamedTuple):
    """One run to be made."""

    setting: Setting
    replicate: int = 0
    forces: str = LocustParameters().forces

    @property
    def duration(self) -> int:
        """Shapes are taken at 4 h. The fronts go on until two hours after their peak, and some for their tails."""
        if self.setting == FRONTAL:
            return 2 * FOUR_HOURS if self.replicate < TAILS else FOUR_HOURS
        return FOUR_HOURS + 3600 if self.setting in FRONTS else FOUR_HOURS


@dataclass(frozen=True)
class Band:
    """`measures` and `cells` are those at 4 h, and `counts` has the line's rows of every minute."""

    measures: dict[str, float]
    cells: Array
    counts: pd.DataFrame

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.cells, self.measures["streakiness"])


def bands(lab: Lab, orders: Iterable[Order]) -> list[Band]:
    cases = [
        {
            "seed": lab.seeds(order.replicate + 1)[-1],
            "duration": order.duration,
            "values": order.setting.values() | {"count": band_count(lab), "forces": order.forces},
        }
        for order in orders
    ]
    return [
        Band(
            {name: math.nan if value is None else value for name, value in found["measures"].items()},
            np.array(found["cells"]),
            pd.DataFrame(found["counts"], columns=line.COLUMNS),
        )
        for found in lab.map("band", _watch, cases)
    ]


def landscape(lab: Lab, settings: Iterable[Setting]) -> dict[Setting, Band]:
    """One run a setting, as in the paper's figures."""
    settings = list(dict.fromkeys(settings))
    return dict(zip(settings, bands(lab, map(Order, settings)), strict=True))


def size(lab: Lab) -> str:
    return f"one run a setting, of {band_count(lab):,} locusts, seen at 4 h"


def maps(shown: Mapping[Any, Band], columns: int = 2) -> Figure:
    """All head right and have one scale."""
    pictures = [_trimmed(band.cells).T / CELL**2 for band in shown.values()]
    width, length = (CELL * max(picture.shape[axis] for picture in pictures) for axis in (0, 1))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(11, 0.5 + rows * (0.5 + 9.5 / columns * min(width / length, 0.3 * columns)))
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).flat
    for axes, picture, (title, band) in zip(panels, pictures, shown.items(), strict=False):
        extent = -CELL * picture.shape[1], 0, -CELL * len(picture) / 2, CELL * len(picture) / 2
        image = axes.imshow(
            np.where(picture, picture, np.nan), "magma_r", "log", extent=extent, vmin=10, vmax=1000, origin="lower"
        )
        axes.set(xlim=(-length, 1), ylim=(-width / 2, width / 2), xlabel="behind the tip (m)", ylabel="across (m)")
        axes.set_title(fill(f"{title}: {band.shape.name}", 112 // columns), loc="left", fontsize="small")
        axes.label_outer()
    figure.colorbar(image, ax=figure.axes, label="locusts per m²", shrink=0.8)
    return figure


def _trimmed(cells: Array) -> Array:
    """Without the outermost thousandth of the locusts at the back and on each side."""
    along, across = (cells.sum(axis=axis).cumsum() / cells.sum() for axis in (1, 0))
    right, left = np.searchsorted(across, [0.001, 0.999])
    return cells[np.searchsorted(along, 0.001) :, right : left + 1]


def _watch(seed: int, duration: int, values: dict[str, Any]) -> dict[str, Any]:
    model = Locusts(rng=seed, threads=1, duration=duration, sample_every=FOUR_HOURS, line_every=60, **values)
    model.step()
    band, measures = model.band(), model.summary()
    along, _ = along_and_across(band["x"], band["y"], mean_heading(band)[0])
    model.run_model()
    measures |= {"outer_length": np.ptp(along)}
    return {"measures": measures, "cells": census(band), "counts": model.line_counts}
