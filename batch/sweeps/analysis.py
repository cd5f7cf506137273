"""What a finished sweep writes besides its tables: pictures, and sensitivity tables."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import png
from abm.errors import unknown
from abm.runs import files
from batch import charts
from batch.intervals import mean_interval
from batch.sensitivity import spearman
from batch.sweeps.design import Design
from batch.sweeps.landscape import landscapes
from batch.sweeps.results import Sweep
from batch.sweeps.store import Store

_MOST_MEASURES = 6  # Drawn when the sweep names none.
_PICTURES = ("means.png", "heatmaps.png", "scatter.png", "sobol.png", "landscape*.png")
_TABLES = ("statistics.csv", "spearman.csv", "sobol.csv")

_log = logging.getLogger("abm")


def analyse(sweep: Sweep, design: Design, measures: list[str], store: Store) -> None:
    for pattern in _PICTURES + _TABLES:  # Those of an earlier plan would mislead.
        for path in sweep.folder.glob(pattern):
            files.remove(path)
    for name, figure in landscapes(design, store):
        _save(figure, sweep.folder / name)
    if not measures:
        return
    sampled = list(design.sample.ranges) if design.sample else []
    table = sweep.results(list(dict.fromkeys([*sweep.axes, *sweep.varied, *measures])))
    numeric = [name for name in table if pd.api.types.is_numeric_dtype(table[name]) and table[name].notna().any()]
    measures = [name for name in measures if name in numeric]
    drawn = _chosen(design.measures, measures, table)
    if not drawn:
        return
    if not sampled:
        _save_table(_statistics(table, sweep.axes, measures), sweep.folder / "statistics.csv")
    units = {name: design.subject.unit(name) for name in sweep.varied}
    if sweep.axes:
        _save(charts.means(table, sweep.axes, drawn, units), sweep.folder / "means.png")
    if len(sweep.axes) > 1:
        _save(charts.heat_maps(table, sweep.axes, drawn, units), sweep.folder / "heatmaps.png")
    if sampled:
        _save(charts.scatter(table, sampled, drawn, units), sweep.folder / "scatter.png")
    if parameters := [name for name in sweep.varied if name in numeric]:
        # Replicates of one point are not independent evidence about a parameter, so the points' means are ranked.
        points = table.groupby(sweep.varied, dropna=False)[measures].mean().reset_index()
        _save_table(spearman(points, parameters, measures), sweep.folder / "spearman.csv")
    if design.sample and design.sample.method == "saltelli":
        indices = {name: sweep.sobol(name) for name in drawn}
        _save_table(pd.concat(indices, names=["measure"]).reset_index(), sweep.folder / "sobol.csv")
        _save(charts.sobol_bars(indices), sweep.folder / "sobol.png")


def _statistics(table: pd.DataFrame, axes: list[str], measures: list[str]) -> pd.DataFrame:
    """One row a point and measure. Runs where the measure is undefined are counted, and left out of the rest."""
    rows = []
    for point, runs in table.groupby(axes, sort=False, dropna=False) if axes else [((), table)]:
        for measure in measures:
            values = runs[measure].dropna().to_numpy(float)
            tails = np.quantile(values, [0.05, 0.5, 0.95]) if len(values) else [np.nan] * 3
            rows.append((*point, measure, len(runs), len(runs) - len(values), *mean_interval(values), *tails))
    columns = ["measure", "runs", "undefined", "mean", "mean_low", "mean_high", "p5", "median", "p95"]
    return pd.DataFrame(rows, columns=[*axes, *columns])


def _chosen(wanted: list[str], measures: list[str], table: pd.DataFrame) -> list[str]:
    for name in wanted:
        if name not in measures:
            _log.warning("not drawn: %s", unknown("measure", name, measures))
    varying = [name for name in measures if table[name].nunique() > 1] or measures
    return [name for name in wanted if name in measures] or varying[:_MOST_MEASURES]


def _save(figure: Figure, path: Path) -> None:
    with files.replacing(path) as file:
        file.write(png(figure))


def _save_table(table: pd.DataFrame, path: Path) -> None:
    files.write_csv(path, table.astype(object).where(table.notna(), None).to_dict("records"))
