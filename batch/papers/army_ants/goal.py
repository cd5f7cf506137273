"""Figure 4a: flow against the weight of the goal."""

from itertools import pairwise, product
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from abm.drawing import new_figure
from abm.drawing.scene import COLOURS
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.papers.army_ants.experiments import CHANGE, ONE_SAMPLE, PRINTED, best_of, means_by
from batch.papers.army_ants.lanes import ASYMMETRIES


def _flows(lab: Lab, runs: int, **values: Any) -> pd.DataFrame:
    vary = {"turn_asymmetry": [0, *ASYMMETRIES], "goal_weight": [0.1, 0.25, 0.5, 1, 2, 4]}
    fixed = ONE_SAMPLE | values | {"duration": 0}
    return lab.sweep("goal", "army-ants", preset="lanes", set=fixed, vary=vary, replicates=runs)


def _judge(table: pd.DataFrame) -> Finding:
    peaked, at_one, words = [], [], []
    for asymmetry, part in table.groupby("turn_asymmetry"):
        flows = means_by(part, "goal_weight", "flow")
        one, best = flows[1], best_of(flows)
        peaked.append(one.low > max(flows[0.1].high, flows[4].high) and flows[best].low <= one.high)
        at_one.append(one)
        better = f", {flows[best]:.3f} at {best:g}" * (best != 1)
        words.append(
            f"Δθa = {asymmetry:g}: F is {one:.3f} at ω = 1{better}, "
            f"and {flows[0.1].value:.2f} and {flows[4].value:.2f} at the ends."
        )
    rises = all(a.value < b.value for a, b in pairwise(at_one)) and at_one[0].high < at_one[-1].low
    return Finding(all(peaked) and rises, " ".join(words))


def _plot(axes: Axes, table: pd.DataFrame, title: str) -> None:
    for (asymmetry, part), colour in zip(table.groupby("turn_asymmetry"), COLOURS, strict=False):
        plot_means(axes, part, "goal_weight", "flow", color=colour, label=f"Δθa = {asymmetry:g}")
    axes.set(xscale="log", xlabel="ω", ylabel="flow F", ylim=(0, 1.02), title=title)
    axes.xaxis.set_major_formatter("{x:g}")


@claim(
    "army-ants.best-goal-weight",
    paper="Whatever Δθa is, flow is highest at ω = 1; there it rises with Δθa (fig. 4a).",
    rule="For each Δθa, the 95 % interval of F at ω = 1 lies above those at 0.1 and 4, and below that of no other ω. "
    "At ω = 1 the mean rises with each step in Δθa, and the first and last intervals are apart.",
    control="Ants that do not feel each other.",
)
def best_goal_weight(lab: Lab) -> Evidence:
    runs, fewer = lab.pick(quick=(20, 5), full=(100, 20))
    changed, printed = _flows(lab, runs), _flows(lab, fewer, **PRINTED)
    control = _flows(lab, fewer, contact_range=0, perception_range=0)
    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2)
    _plot(left, changed, "With the change")
    _plot(right, printed, "As printed")
    left.legend(frameon=False)
    size = f"50 ants, {runs} runs a point ({fewer} as printed and in the control), at tick 5000"
    return Evidence(_judge(changed), _judge(control), size, figure, CHANGE, _judge(printed))


@study("army-ants.goal-readings", question="How does figure 4a depend on where the scent points, and on the base θa?")
def goal_readings(lab: Lab) -> Report:
    runs, figure, words = lab.pick(quick=3, full=30), new_figure(11, 6.5), []
    for axes, (pull, rate) in zip(
        figure.subplots(2, 3).flat, product(("antenna", "step"), (200, 600, 1000)), strict=True
    ):
        table, title = _flows(lab, runs, avoid_turn_rate=rate, scent_pull=pull), f"scent_pull = {pull}, θa = {rate}"
        _plot(axes, table, title)
        peaks = (f"{best_of(means_by(part, 'goal_weight', 'flow')):g}" for _, part in table.groupby("turn_asymmetry"))
        words.append(
            f"With {title}: {', '.join(peaks)}, and the claim's rule {'holds' if _judge(table).holds else 'fails'}"
        )
    figure.axes[0].legend(frameon=False)
    return Report(f"The best ω for each Δθa. {'. '.join(words)}.", f"50 ants, {runs} runs a point", figure)
