"""Where a band will go: the chance that it passes each place, from an ensemble of runs."""

import os
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import Extent, Lines, Raster, Scene
from abm.errors import InputError
from batch.claims import Lab
from batch.intervals import Estimate, share_interval
from batch.sweeps.subject import digest
from batch.sweeps.workers import open_workers
from scenarios.locusts import Locusts
from scenarios.locusts.measures import Census


@dataclass(frozen=True)
class Forecast:
    """`chance` is a map over `extent` (left, right, bottom, top, in metres), with row 0 at the bottom.

    A band passes a cell if more than five locusts stand in it at any sample.
    """

    chance: Array
    extent: Extent
    tracks: Array  # The centre of mass, by run, sample and (x, y).
    turns: Array  # Each run's last heading, in degrees to the left of straight on.

    def chance_of_turning(self, degrees: float) -> Estimate:
        return share_interval(int(np.sum(np.abs(self.turns) > degrees)), len(self.turns))

    def figure(self) -> Figure:
        figure = new_figure(9, 4.6)
        chance = Raster(np.where(self.chance > 0, self.chance, np.nan), self.extent, 0, 1, "YlGnBu", label="chance")
        tracks = Lines(list(self.tracks[:20]), "black", 0.4, label="centres of single runs")
        axes = figure.subplots()
        draw_scene(axes, Scene(self.extent, [chance, tracks], "x (m)", "y (m)"))
        figure.suptitle(f"The chance that the band passes each place, from {len(self.turns)} runs")
        return figure


def forecast(
    runs: int = 50,
    *,
    preset: str | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: Any,
) -> Forecast:
    """Run an ensemble of `locusts` with the given parameters. With `out`, finished runs are kept and used again."""
    with tempfile.TemporaryDirectory() as scratch, open_workers(workers, 1, scheduler) as pool:
        lab = Lab(Path(out or scratch), "full", pool, threads=1, progress=True)
        return forecast_in(lab, runs, seed, Locusts.resolve(preset, parameters).as_json())


def forecast_in(lab: Lab, runs: int, seed: int, parameters: dict[str, Any]) -> Forecast:
    if runs < 1:
        raise InputError(f"runs must be at least 1, not {runs}.")
    cases = [{"seed": int(digest(seed, run)[:12], 16), "parameters": parameters} for run in range(runs)]
    swaths = lab.map("forecast", _swath, cases)
    passes = Counter(key for swath in swaths for key in swath["cells"])
    if not passes:
        raise InputError("no cell ever held more than five locusts. Raise count or cell.")
    cell = Locusts.resolve(None, parameters).cell
    x, y = Census(np.array(list(passes)), np.empty(0), cell).centres()
    columns, rows = (np.rint((axis - axis.min()) / cell).astype(int) for axis in (x, y))
    chance = np.zeros((rows.max() + 1, columns.max() + 1))
    chance[rows, columns] = np.array(list(passes.values())) / runs
    extent = (x.min() - cell / 2, x.max() + cell / 2, y.min() - cell / 2, y.max() + cell / 2)
    return Forecast(chance, extent, *(np.array([swath[name] for swath in swaths]) for name in ("track", "turn")))


def _swath(seed: int, parameters: dict[str, Any]) -> dict[str, Any]:
    band, cells = Locusts(rng=seed, threads=1, **parameters), set()
    while True:
        x, y = band.agents.column("position").T
        cells.update(Census.of(x, y, band.parameters.cell).dense().keys.tolist())
        if not band.running:
            track = [(row["centre_x"], row["centre_y"]) for row in band.series]
            return {"cells": sorted(cells), "track": track, "turn": band.series[-1]["heading"]}
        band.step()
