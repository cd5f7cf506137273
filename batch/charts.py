"""Charts of a results table: means with intervals, heat maps, scatter plots and Sobol indices."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.drawing import literal, new_figure
from abm.drawing.scene import BLUE, COLOURS, ORANGE
from batch.intervals import mean_interval
from batch.sensitivity import CHANCE

_MOST_PAIRS = 6
_MOST_TICKS = 12
_MOST_DOTS = 5000


def plot_means(axes: Axes, table: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """The mean of `y` at each `x`, with its 95 % interval."""
    numeric = _is_numeric(table[x])
    groups = table.groupby(x, sort=numeric)[y]
    positions = [value if numeric else _tick(value) for value, _ in groups]
    mean, low, high = np.array([mean_interval(values) for _, values in groups]).reshape(-1, 3).T
    usual: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 4, "capsize": 2}
    style = usual | {"linestyle": "-" if numeric else ""} | style
    axes.errorbar(positions, mean, [mean - low, high - mean], **style)
    axes.set(xlabel=literal(x), ylabel=literal(y))
    if not numeric:
        axes.tick_params("x", labelsize="x-small")
        axes.margins(x=0.2)


def plot_heat_map(axes: Axes, table: pd.DataFrame, x: str, y: str, measure: str) -> None:
    """The mean of a measure over two parameters, one cell a pair of values."""
    across, up = (
        sorted(table[name].dropna().unique()) if _is_numeric(table[name]) else table[name].unique() for name in (x, y)
    )
    grid = table.groupby([y, x])[measure].mean().unstack().reindex(index=up, columns=across)
    image = axes.imshow(grid.to_numpy(float), origin="lower", aspect="auto", cmap="viridis", interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label=literal(measure))
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        indices = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
        axis.set_ticks(indices, [_tick(values[index]) for index in indices], fontsize="x-small")
    axes.set(xlabel=literal(x), ylabel=literal(y))


def means(table: pd.DataFrame, varied: Sequence[str], measures: Sequence[str], units: Mapping[str, str]) -> Figure:
    """With two axes, one curve for each value of the other. With more, each mean is over all the others."""
    figure = _figure(len(measures), len(varied))
    for axes, measure, x in _panels(figure, measures, varied):
        others = [name for name in varied if name != x]
        if len(others) == 1 and table[others[0]].nunique() <= len(COLOURS):
            for (value, part), colour in zip(table.groupby(others[0], sort=False), COLOURS, strict=False):
                plot_means(axes, part, x, measure, color=colour, label=_tick(value).replace("\n", ", "))
            if measure == measures[0]:
                axes.legend(title=literal(others[0]), fontsize="x-small", title_fontsize="x-small")
        else:
            plot_means(axes, table, x, measure)
        axes.set_xlabel(_titled(x, units))
    figure.suptitle("Means with 95 % intervals", fontsize="medium")
    return figure


def heat_maps(table: pd.DataFrame, varied: Sequence[str], measures: Sequence[str], units: Mapping[str, str]) -> Figure:
    pairs = list(itertools.combinations(varied, 2))[:_MOST_PAIRS]
    figure = _figure(len(measures), len(pairs))
    for axes, measure, (x, y) in _panels(figure, measures, pairs):
        plot_heat_map(axes, table, x, y, measure)
        axes.set(xlabel=_titled(x, units), ylabel=_titled(y, units))
    return figure


def scatter(table: pd.DataFrame, varied: Sequence[str], measures: Sequence[str], units: Mapping[str, str]) -> Figure:
    """Runs as dots, under the means of eight equal bins."""
    figure, some = _figure(len(measures), len(varied)), table.sample(min(len(table), _MOST_DOTS), random_state=0)
    for axes, measure, x in _panels(figure, measures, varied):
        axes.plot(some[x], some[measure], ".", color="0.7", markersize=3)
        middles = table[x].groupby(pd.cut(table[x], 8), observed=True).transform("mean")
        plot_means(axes, table.assign(**{x: middles}), x, measure)
        axes.set_xlabel(_titled(x, units))
    return figure


def sobol_bars(indices: Mapping[str, pd.DataFrame]) -> Figure:
    """One panel for each measure's table from `sobol_indices`."""
    figure = _figure(len(indices), 1)
    for axes, measure, _ in _panels(figure, list(indices), [None]):
        table = indices[measure]
        positions = np.arange(len(table))
        for kind, shift, colour, name in (("first", -0.2, BLUE, "alone"), ("total", 0.2, ORANGE, "with interactions")):
            axes.barh(positions[:-1] + shift, table[kind].iloc[:-1], 0.4, color=colour, label=name)
            axes.hlines(
                positions[:-1] + shift, table[f"{kind}_low"].iloc[:-1], table[f"{kind}_high"].iloc[:-1], "black"
            )
        chance = table.loc[CHANCE]
        axes.barh(positions[-1], chance["first"], 0.6, color="0.6")
        axes.hlines(positions[-1], chance["first_low"], chance["first_high"], "black")
        axes.set_yticks(positions, map(literal, table.index))
        axes.set(xlabel=f"share of the variance of {literal(measure)}", ylim=(len(table) - 0.4, -0.6))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _shape(rows: int, columns: int) -> tuple[int, int]:
    """A single column of panels is folded into three."""
    return (-(-rows // 3), min(rows, 3)) if columns == 1 else (rows, columns)


def _figure(rows: int, columns: int) -> Figure:
    rows, columns = _shape(rows, columns)
    return new_figure(4.4 * columns, 0.4 + 2.9 * rows)


def _panels(figure: Figure, rows: Sequence[str], columns: Sequence[Any]) -> Iterator[tuple[Axes, str, Any]]:
    for number, (row, column) in enumerate(itertools.product(rows, columns), 1):
        yield figure.add_subplot(*_shape(len(rows), len(columns)), number), row, column


def _is_numeric(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def _tick(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else literal(str(value)[-60:]).replace(", ", "\n")


def _titled(name: str, units: Mapping[str, str]) -> str:
    return literal(f"{name} ({units[name]})" if units.get(name) else name)
