"""The claim of Nishinari et al. (2006) about the robot experiment, and the paper's question about more speeds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.drawing import new_figure
from abm.drawing.scene import COLOURS
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, Paper, Report, claim, study
from batch.intervals import mean_interval
from batch.papers.single_file import CITATION, largest_rise

_LABELS = {"speed": "speed (cm/s)", "flow": "flow (robots per s)", "widest_gap": "share of free floor in one gap"}


def diagram(lab: Lab, evaporation: float, **values: Any) -> pd.DataFrame:
    fixed = {"evaporation": evaporation, "sample_every": 180} | values
    return lab.sweep("diagram", "robot-ring", set=fixed, vary={"count": list(range(4, 18))}, replicates=_runs(lab))


def _runs(lab: Lab) -> int:
    return lab.pick(quick=10, full=20)


def _plot(axes: Axes, tables: dict[str, pd.DataFrame], measure: str) -> None:
    for (name, table), colour, width in zip(tables.items(), COLOURS, (4, 3, 2, 1, 1), strict=False):
        plot_means(axes, table, "density", measure, color=colour, label=name, linewidth=width / 2, markersize=width + 2)
    axes.set(xlabel="density (robots / 22)", ylabel=_LABELS[measure], ylim=(0, None))


@claim(
    "robot-ring.speed-rises",
    paper="Speed rises sharply with density only for small, non-zero f, and loose clusters form (figs 7, 8).",
    rule="Some density is faster than a lower one by more than 0.5 cm/s, taking the near ends of their 95 % intervals, "
    "for f = 0.03 and 0.05 but not for 0 or 1. With the 6 robots of fig. 7, the widest gap is larger for f = 0.03 than "
    "for 0 and 1, with intervals apart.",
    control="Robots with one speed, which ignore the pheromone.",
    hindsight="The text at hand has lost the speeds and the threshold. They were chosen so that the pattern shows.",
)
def speed_rises(lab: Lab) -> Evidence:
    def judge(tables: dict[float, pd.DataFrame]) -> Finding:
        rises = {f: largest_rise(table) for f, table in tables.items()}
        gaps = {f: mean_interval(table[table["count"] == 6].widest_gap) for f, table in tables.items()}
        only_small = all((rise.least > 0.5) == (0 < f < 1) for f, rise in rises.items())
        words = [f"f = {f:g}: {rise}; widest gap of 6 robots {gaps[f]:.2f}." for f, rise in rises.items()]
        return Finding(only_small and gaps[0.03].low > max(gaps[0].high, gaps[1].high), " ".join(words))

    tables = {f: diagram(lab, f) for f in (0, 0.03, 0.05, 1)}
    blind = {f: diagram(lab, f, speeds=[4], thresholds=[]) for f in tables}
    figure = new_figure(12, 3.8)
    for axes, measure in zip(figure.subplots(1, 3), ("flow", "speed", "widest_gap"), strict=True):
        _plot(axes, {f"f = {f:g}": table for f, table in tables.items()}, measure)
    figure.axes[0].legend(frameon=False)
    size = f"4 to 17 robots, {_runs(lab)} runs of 3 min a point; the speeds, threshold and noise are this project's"
    change = "A robot speeds up only above a chosen level of pheromone, and not on the least that its floor can show."
    unchosen = {f: diagram(lab, f, thresholds=[1]) for f in tables}
    return Evidence(judge(tables), judge(blind), size, figure, change, judge(unchosen))


@study("robot-ring.more-speeds", question="Does speed still rise with density when there are more than two speeds?")
def more_speeds(lab: Lab) -> Report:
    figure, words = new_figure(10, 4), []
    for axes, (low, high) in zip(figure.subplots(1, 2), [(160, 224), (0, 255)], strict=True):
        tables = {}
        for levels in (2, 3, 5, 17):
            speeds, thresholds = (
                np.linspace(2, 6, levels),
                low + (high - low) * (np.arange(1, levels) - 0.5) / (levels - 1),
            )
            tables[f"{levels} speeds"] = diagram(lab, 0.05, speeds=speeds.tolist(), thresholds=thresholds.tolist())
        _plot(axes, tables, "speed")
        axes.set_title(f"Thresholds spread from {low} to {high}", fontsize="medium")
        rises = {name: largest_rise(table) for name, table in tables.items()}
        gains = ", ".join(f"{rise.after.value - rise.before.value:.1f} with {name}" for name, rise in rises.items())
        words.append(f"With thresholds spread from {low} to {high}, the largest rise in cm/s is {gains}.")
    figure.axes[0].legend(frameon=False)
    return Report(" ".join(words), f"f = 0.05, speeds from 2 to 6 cm/s, {_runs(lab)} runs a point", figure)


PAPER = Paper(CITATION, [speed_rises], [more_speeds], seed=3, minutes=(0.3, 0.5))
