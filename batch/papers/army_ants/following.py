"""Figure 1: how far a lone ant follows a trail."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, COLOURS, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, mean_interval
from batch.papers.army_ants.experiments import CHANGE, ONE_SAMPLE, PRINTED, best_of, means_by
from scenarios.army_ants.parameters import TICK

Curves = dict[float, pd.DataFrame]

_PRINTED = PRINTED | {"sensor_noise": 0.5}
_NEVER_TURNS = {"trail_turn_rate": 0}


def curves(lab: Lab, name: str, options: list[float], **values: Any) -> Curves:
    """For each option, runs over the strength of the trail. Five runs of 180 ants make the paper's 50 an angle."""
    count, runs, step = _scale(lab)
    vary = {"pheromone": [math.exp(log_q) for log_q in range(-36, -5, step)]}
    fixed = {option: ONE_SAMPLE | {"count": count} | values | {name: option} for option in options}
    tables = {
        option: lab.sweep("follow", "army-ants", preset="trail-following", set=given, vary=vary, replicates=runs)
        for option, given in fixed.items()
    }
    return {option: table.assign(log_q=np.log(table.pheromone).round()) for option, table in tables.items()}


def _scale(lab: Lab) -> tuple[int, int, int]:
    return lab.pick(quick=(180, 4, 3), full=(180, 5, 1))


def _size(lab: Lab) -> str:
    count, runs, step = _scale(lab)
    return f"{count * runs} ants at 18 angles a point, for up to 15,000 ticks; ln Q from -36 to -6 in steps of {step}"


def _peak(table: pd.DataFrame) -> tuple[float, Estimate]:
    means = means_by(table, "log_q", "distance")
    return best_of(means), means[best_of(means)]


def _plot(axes: Axes, tables: Curves, symbol: str) -> None:
    for (option, table), colour in zip(tables.items(), COLOURS, strict=False):
        plot_means(axes, table, "log_q", "distance", color=colour, label=f"{symbol} = {option:g}", markersize=3)
    axes.set(xlabel="ln Q", ylabel="mean distance followed (cm)")
    axes.legend(frameon=False, fontsize="small")


def _compare(changed: Curves, printed: Curves, symbol: str, *, log: bool, panels: int = 2) -> Any:
    figure = new_figure(4.5 * panels, 3.8)
    titled = {"With the change": changed, "As printed": printed}
    for axes, (title, tables) in zip(figure.subplots(1, panels), titled.items(), strict=False):
        _plot(axes, tables, symbol)
        axes.set(title=title, yscale="log" if log and tables is changed else "linear")
    return figure


@claim(
    "army-ants.concentration-peak",
    paper="The distance followed peaks at a middle concentration, and a higher Cmax moves the peak right (fig. 1b).",
    rule="For each Cmax, the peak's 95 % interval lies above those at the weakest and the strongest trail, and the "
    "peak is at a higher ln Q than for the Cmax below.",
    control="Ants that never turn towards the pheromone.",
)
def concentration_peak(lab: Lab) -> Evidence:
    def judge(tables: Curves) -> Finding:
        peaked, places, words = [], [], []
        for saturation, table in tables.items():
            (place, peak), (weakest, *_, strongest) = _peak(table), means_by(table, "log_q", "distance").values()
            peaked.append(peak.low > max(weakest.high, strongest.high))
            places.append(place)
            words.append(
                f"Cmax = {saturation:g}: {peak} cm at ln Q = {place:g}, "
                f"against {weakest.value:.1f} and {strongest.value:.1f} at the ends."
            )
        return Finding(all(peaked) and all(low < high for low, high in pairwise(places)), " ".join(words))

    changed, control, printed = (
        curves(lab, "saturation", [1.2e-12, 1.2e-10, 1.2e-8], **values) for values in ({}, _NEVER_TURNS, _PRINTED)
    )
    figure = _compare(changed, printed, "Cmax", log=False)
    return Evidence(judge(changed), judge(control), _size(lab), figure, CHANGE, judge(printed))


@claim(
    "army-ants.turn-rate",
    paper="Of turning rates from 100 to 900 °/s, a middle one follows the trail best (fig. 1c).",
    rule="The highest peak's 95 % interval lies above those of the peaks at 100 and at 900 °/s.",
    control="Ants without antennae, which sense only their own error.",
)
def turn_rate(lab: Lab) -> Evidence:
    def judge(tables: Curves) -> Finding:
        peaks = {rate: _peak(table)[1] for rate, table in tables.items()}
        words = ", ".join(f"{peak} cm at {rate:g} °/s" for rate, peak in peaks.items())
        return Finding(peaks[best_of(peaks)].low > max(peaks[100].high, peaks[900].high), f"Peaks: {words}.")

    changed, control, printed = (
        curves(lab, "trail_turn_rate", [100, 300, 500, 700, 900], **values)
        for values in ({}, {"antenna_length": 0}, _PRINTED)
    )
    figure = _compare(changed, printed, "θp", log=False)
    return Evidence(judge(changed), judge(control), _size(lab), figure, CHANGE, judge(printed))


@claim(
    "army-ants.sensor-error",
    paper="More sensory error lowers the peak without moving it (fig. 1d), and makes the path sinuous (fig. 1f).",
    rule="Each peak's 95 % interval lies below that of the σ before. Where σ = 0.5 peaks, every σ reaches 80 % of its "
    "own peak, and the path is longer per centimetre of trail with σ = 0.5 than with none, with intervals apart.",
    control="Ants that never turn towards the pheromone.",
)
def sensor_error(lab: Lab) -> Evidence:
    def examine(scale: float = TICK, **values: Any) -> tuple[Curves, Finding]:
        printed = [0.25, 0.5, 0.75, 1]
        found = curves(lab, "sensor_noise", [scale * each for each in printed], **values)
        tables = dict(zip(printed, found.values(), strict=True))
        place, peaks = _peak(tables[0.5])[0], [_peak(table)[1] for table in tables.values()]
        there = [table[table.log_q == place] for table in tables.values()]
        least = min(runs.distance.mean() / peak.value for runs, peak in zip(there, peaks, strict=True))
        fixed = ONE_SAMPLE | values | {"count": 180, "pheromone": math.exp(place), "sensor_noise": 0}
        exact = lab.sweep("exact", "army-ants", preset="trail-following", set=fixed, replicates=5)
        straight, sinuous = mean_interval(exact.sinuosity), mean_interval(there[1].sinuosity)
        lowers = all(after.high < before.low for before, after in pairwise(peaks))
        return tables, Finding(
            lowers and least >= 0.8 and sinuous.low > straight.high,
            f"Peaks for σ = 0.25 to 1: {', '.join(map(str, peaks))} cm. At ln Q = {place:g} each reaches at least "
            f"{least:.0%} of its peak, and sinuosity is {sinuous:.3f} against {straight:.3f} without error.",
        )

    (changed, result), (_, control), (printed, as_printed) = examine(), examine(**_NEVER_TURNS), examine(1, **_PRINTED)
    figure = _compare(changed, printed, "σ", log=True, panels=3)
    for noise, colour in {0.5: BLUE, 0: VERMILION}.items():
        run = lab.run("path", "army-ants", preset="trail-following", count=6, sensor_noise=noise * TICK, duration=4)
        along, across = run.model().field_log.paths.T
        figure.axes[2].plot(along.T, across.T, color=colour, linewidth=0.7)[0].set_label(f"σ = {noise:g}")
    figure.axes[2].set(xlabel="along the trail (cm)", ylabel="from its centre (cm)", title="Paths from 5° to 30°")
    figure.axes[2].legend(frameon=False)
    return Evidence(result, control, _size(lab), figure, CHANGE, as_printed)
