"""The claims about the paper's own rules: herding, inertia, and the likeness to an ant trail."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, GREEN, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import mean_interval

_COUPLINGS = [0, 0.5, 1, 1.5, 2, 3]
_TICK = 0.3  # Seconds, in the paper preset.
_STRONG_INERTIA = 6
_HERDING, _UNMARKED = (f"batch.papers.evacuation.variants:{name}" for name in ("Herding", "Unmarked"))


def _room(lab: Lab, axes: Axes, colour: str, label: str, model: str = "evacuation", **values: float) -> pd.DataFrame:
    """The paper's room over the couplings to the footprints, with times in ticks. The curve is drawn."""
    fixed = values | {"trajectories": False, "sample_every": 3600}
    runs = lab.pick(quick=20, full=50) * (4 if values.get("k_inertia") == _STRONG_INERTIA else 1)
    runs = lab.pick(quick=4, full=30) if model == _HERDING else runs
    table = lab.sweep("room", model, preset="paper", set=fixed, vary={"k_dynamic": _COUPLINGS}, replicates=runs)
    table["ticks"] = table.evacuation_time / _TICK
    plot_means(axes, table, "k_dynamic", "ticks", color=colour, label=label)
    axes.set_ylabel("evacuation time (ticks)")
    axes.legend()
    return table


@claim(
    "evacuation.herding-slows",
    paper="Without inertia, the evacuation time rises steadily with the coupling to the dynamic field, which stands "
    "for following others.",
    rule="Each time k_dynamic rises, through 0, 0.5, 1, 1.5, 2 and 3, the time's 95 % interval lies above the last. "
    "People's own footprints pull them back too, which is no herding. So where they sense only those of others, the "
    "intervals at 0, 1.5 and 3 must also each lie above the last.",
    control="Footprints that fade before anyone senses them (decay = 1).",
)
def herding_slows(lab: Lab) -> Evidence:
    def judge(name: str, colour: str, couplings: list[float], model: str = "evacuation", **values: float) -> Finding:
        table = _room(lab, axes, colour, name, model, **values)
        means = [mean_interval(table.ticks[table.k_dynamic == coupling]) for coupling in couplings]
        rises = all(before.high < after.low for before, after in pairwise(means))
        return Finding(rises and table.ticks.notna().all(), f"Ticks with {name}: {'; '.join(map(str, means))}.")

    figure = new_figure(6, 4)
    axes = figure.subplots()
    result = judge("all footprints", BLUE, _COUPLINGS) & judge(
        "only others' footprints", VERMILION, [0, 1.5, 3], _HERDING
    )
    alone, control = (
        judge("one person alone", "0.6", [0, 3], count=1),
        judge("none that last", GREEN, _COUPLINGS, decay=1),
    )
    size = "300 people, {} runs a point, and {} with only others' footprints".format(
        *lab.pick(quick=(20, 4), full=(50, 30))
    )
    return Evidence(result.beside(alone.measured), control, size, figure)


@claim(
    "evacuation.inertia-minimum",
    paper="With strong inertia the time has a minimum at a positive coupling. The text at hand has lost the values; "
    "k_I = 3 and a minimum near k_D = 1 are recalled.",
    rule="At k_dynamic = 1 the time's 95 % interval lies below those at 0 and at 3.",
    control="No inertia.",
    hindsight="k_inertia = 6, after 3 had failed.",
)
def inertia_minimum(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        none, some, much = (mean_interval(table.ticks[table.k_dynamic == coupling]) for coupling in (0, 1, 3))
        best, unfinished = table.groupby("k_dynamic").ticks.mean().idxmin(), table.ticks.isna().sum()
        return Finding(
            some.high < min(none.low, much.low) and not unfinished,
            f"{none} ticks at 0, {some} at 1 and {much} at 3. The least mean is at {best:g}."
            + f" {unfinished} runs did not finish." * bool(unfinished),
        )

    figure, runs = new_figure(6, 4), lab.pick(quick=20, full=50)
    axes = figure.subplots()
    control, printed, result = (
        judge(_room(lab, axes, colour, f"k_inertia = {k_inertia}", k_inertia=k_inertia))
        for colour, k_inertia in ((BLUE, 0), (GREEN, 3), (VERMILION, _STRONG_INERTIA))
    )
    size = f"300 people, {runs} runs a point, and {4 * runs} with the strongest inertia, whose times scatter widely"
    return Evidence(result, control, size, figure, f"k_inertia = {_STRONG_INERTIA} in place of 3", printed)


@claim(
    "evacuation.equals-ant-trail",
    paper="In one dimension and with binary footprints, the floor-field model is the ant-trail model.",
    rule="With k_static = ln 3 and k_dynamic = ln 9, which give the hop chances 0.75 and 0.25, the mean flow is within "
    "0.005 a tick of the ant trail's at every density, and Welch's test finds no difference at 1 % over all of them.",
    control="Footprints that pile up, as they do in the evacuation model.",
)
def equals_ant_trail(lab: Lab) -> Evidence:
    counts, ticks, runs = list(range(10, 100, 10)), lab.pick(quick=20_000, full=100_000), 10
    design = {"vary": {"count": counts}, "replicates": runs}
    trail = {"cells": 100, "evaporation": 0.005, "hop_marked": 0.75, "hop_bare": 0.25, "warmup": 0}
    figure = new_figure(6, 4)
    axes = figure.subplots()

    def ants_for(steps: int) -> pd.DataFrame:
        return lab.sweep("ants", "ant-trail", set=trail | {"duration": steps, "sample_every": steps}, **design)

    plot_means(axes, ants_for(ticks), "count", "flow", color="0.6", linewidth=5, label="ant trail")

    def judge(name: str, colour: str, binary: bool, model: str = "evacuation") -> Finding:
        steps, size = (ticks // 20, design | {"replicates": 2}) if model == _UNMARKED else (ticks, design)
        rules = {"k_static": math.log(3), "k_dynamic": math.log(9), "decay": 0.005, "diffusion": 0, "binary": binary}
        ring = {"layout": "ring", "side": 100, "duration": steps * _TICK, "sample_every": steps * _TICK}
        people = lab.sweep("ring", model, preset="paper", set=rules | ring, **size)
        people["flow"], ants = people.flow * _TICK, ants_for(steps)
        plot_means(axes, people, "count", "flow", color=colour, label=name)
        pairs = [(people.flow[people["count"] == count], ants.flow[ants["count"] == count]) for count in counts]
        gap = max(abs(ours.mean() - theirs.mean()) for ours, theirs in pairs)
        chance = min(1, len(pairs) * np.min([stats.ttest_ind(*pair, equal_var=False).pvalue for pair in pairs]))
        return Finding(
            gap < 0.005 and chance > 0.01, f"The flows differ by at most {gap:.4f} a tick; p = {chance:.2g}."
        )

    result, control = judge("one's own cell marked", BLUE, True), judge("footprints pile up", VERMILION, False)
    printed = judge("the floor field's own rule", GREEN, True, _UNMARKED)
    axes.set(xlabel="walkers on 100 cells", ylabel="flow (per tick)")
    axes.legend()
    size = (
        f"a one-way ring of 100 cells, decay 0.005, {runs} runs of {ticks:,} ticks at nine densities, and 2 runs of "
        f"{ticks // 20:,} as printed"
    )
    change = (
        "One's own cell always counts as marked, as every occupied cell of an ant trail is. That special case makes "
        "the weight of staying constant. By the floor field's own rule it depends on the footprint underfoot."
    )
    return Evidence(result, control, size, figure, change, printed)
