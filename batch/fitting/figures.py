"""The pictures of a comparison and a fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from abm.arrays import Array
from abm.drawing import literal, new_figure
from abm.drawing.scene import BLUE, VERMILION

MOST_PANELS = 24
_BINS = 60


def draw_comparison(table: pd.DataFrame) -> Figure:
    """A panel for each measure of the summaries, and for each series."""
    plain, timed = table[table.time.isna()], table[table.time.notna()]
    groups = [*plain.groupby("measure", sort=False), *timed.groupby(["case", "measure"], sort=False)][:MOST_PANELS]
    figure, panels = new_panels(len(groups), 4.8, 3.4)
    for axes, (title, part) in zip(panels, groups, strict=False):
        errors: dict[str, Any] = {"fmt": "o", "color": VERMILION, "markersize": 4, "label": "observed"}
        if isinstance(title, tuple):
            part = part.sort_values("time")
            is_dated = "date" in part and part.date.notna().all()
            times = part.date if is_dated else part.time
            axes.fill_between(times, part.low, part.high, color=BLUE, alpha=0.25, linewidth=0, label="95 % of runs")
            axes.plot(times, part.predicted, color=BLUE, label="predicted")
            axes.errorbar(times, part.observed, part.error, **errors)
            if is_dated:
                axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
            axes.set(
                xlabel="date" if is_dated else "time",
                ylabel=literal(title[1]),
                title=literal(title[0]) + " (held out)" * bool(part.held_out.all()),
            )
        else:
            positions = np.arange(len(part))
            axes.hlines(
                positions + 0.15, part.low, part.high, color=BLUE, alpha=0.35, linewidth=6, label="95 % of runs"
            )
            axes.plot(part.predicted, positions + 0.15, "s", color=BLUE, markersize=4, label="predicted")
            axes.errorbar(part.observed, positions - 0.15, xerr=part.error, **errors)
            axes.set_yticks(
                positions, [literal(row.case[:30]) + " (held out)" * row.held_out for row in part.itertuples()]
            )
            axes.set(xlabel=literal(title), ylim=(len(part) - 0.4, -0.6))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def draw_posterior(posterior: pd.DataFrame, estimates: dict[str, dict[str, Any]]) -> Figure:
    """Each parameter over its whole prior, and the pairs that are most linked."""
    names = list(estimates)
    links = posterior[names].corr().abs().fillna(0).to_numpy()
    pairs = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda pair: -links[pair])[:3]
    figure, panels = new_panels(len(names) + len(pairs), 4, 2.8)
    for axes, (name, found) in zip(panels, estimates.items(), strict=False):
        ends = min(found["prior"][0], posterior[name].min()), max(found["prior"][1], posterior[name].max())
        draw_distribution(axes, posterior[name].to_numpy(), ends, is_log="log" in found["distribution"])
        axes.axvspan(found["low"], found["high"], color=BLUE, alpha=0.12, linewidth=0)
        axes.set(xlabel=literal(name))
    for axes, (one, other) in zip(panels[len(names) :], pairs, strict=True):
        axes.plot(posterior[names[one]], posterior[names[other]], ".", color=BLUE, markersize=2, alpha=0.3)
        axes.set(xlabel=literal(names[one]), ylabel=literal(names[other]))
    return figure


def draw_distribution(axes: Axes, values: Array, ends: tuple[float, float], is_log: bool) -> None:
    """Whole numbers get a bar each, if they are few."""
    low, high = ends
    if (values == np.round(values)).all() and high - low < _BINS:
        axes.hist(values, list(np.arange(low - 0.5, high + 1)), color=BLUE, rwidth=0.8)
        axes.locator_params(axis="x", integer=True)
    else:
        axes.hist(values, list((np.geomspace if is_log else np.linspace)(low, high, _BINS + 1)), color=BLUE)
        axes.set(xscale="log" if is_log else "linear", xlim=ends)
        if is_log:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(yticks=[], ylim=(0, 1.15 * axes.get_ylim()[1]))


def new_panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3 if width < 4.5 else 2)
    figure = new_figure(max(6.5, width * columns), 0.3 + height * (rows := -(-count // columns)))
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
