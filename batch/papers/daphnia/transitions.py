"""Order against noise and against density, which section 5.2 states and does not measure."""

import math
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, bootstrap_interval, difference_interval
from batch.papers.daphnia.runs import needs_more_runs, summaries

NOISES = [0.001, 0.003, 0.006, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.3]
_EXPONENTIAL = math.log(0.1) / math.log(0.8)  # What `sharpness` is for exp(−D/D0).
_ATTRACTIONS = [0.01, 0.03, 0.1, 0.3, 1, 3]


def _excess(table: pd.DataFrame, alone: pd.DataFrame, name: str) -> dict[float, Estimate]:
    """At each value of `name`, the order above that of animals that ignore each other."""
    return {
        value: difference_interval(runs, alone.order[alone[name] == value]) for value, runs in table.groupby(name).order
    }


def _scan(lab: Lab, preset: str, runs: int, vary: dict[str, list[Any]], **values: Any) -> list[pd.DataFrame]:
    """With advanced avoidance, with symmetric repulsion, and with none."""
    return [summaries(lab, preset, runs, vary, avoidance=kind, **values) for kind in ("advanced", "symmetric", "none")]


def _figure(tables: list[pd.DataFrame], x: str, label: str) -> Any:
    figure = new_figure(6, 4)
    axes = figure.subplots()
    for table, name, colour in zip(
        tables, ("avoidance", "symmetric repulsion", "none"), (BLUE, VERMILION, "0.6"), strict=True
    ):
        plot_means(axes, table, x, "order", color=colour, label=name)
    axes.set(xscale="log", xlabel=label, ylim=(0, 1.02))
    axes.legend()
    return figure


def sharpness(excess: Array) -> float:
    """By what factor the noise grows while the excess falls from 80 % to 10 % of its first value, if it does."""
    share, logarithms = np.minimum.accumulate(excess / max(excess[0], 1e-9)), np.log(NOISES)
    if share[-1] > 0.1 or share[0] < 1:
        return math.inf
    return float(np.exp(np.diff(np.interp([-0.8, -0.1], -share, logarithms))[0]))


@claim(
    "daphnia.critical-noise",
    paper="A common direction can emerge only below a critical noise level (section 5.2).",
    rule="As D goes from 0.001 to 0.3, the order in excess of that of independent animals starts above 0.5 and ends "
    "below 0.1. It must break down, and not just decline: from 80 % to 10 % of its first value it falls within a "
    f"smaller factor of D than an exponential decay, which takes {_EXPONENTIAL:.1f}. All by 95 % intervals.",
    control="Symmetric repulsion.",
    hindsight="The test of sharpness was added to a rule that any decline had passed.",
)
def critical_noise(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        excess = _excess(table, tables[2], "noise")
        first, *_, last = excess.values()
        own, alone = (each.pivot(index="replicate", columns="noise", values="order") for each in (table, tables[2]))
        factor = bootstrap_interval(lambda some: min(sharpness(some.mean(axis=0)), 1000), own - alone)
        listed = ", ".join(f"{found.value:.2f} at {noise:g}" for noise, found in excess.items())
        return Finding(
            first.low > 0.5 and last.high < 0.1 and factor.high < _EXPONENTIAL,
            f"The excess is {listed}. The fall takes a factor of {factor:.1f}.",
        )

    runs = lab.pick(quick=3, full=40)
    tables = _scan(lab, "vortex", runs, {"noise": NOISES})
    size = f"figure 7's 20 animals, {runs} runs a point"
    figure = _figure(tables, "noise", "noise D")
    return Evidence(judge(tables[0]), judge(tables[1]), size, figure, untested=needs_more_runs(lab))


@claim(
    "daphnia.density",
    paper="Sparse swarms circle both ways and dense ones one way (sections 2 and 7). Figure 9 varies the size of the "
    "swarm, and takes that for its density.",
    rule="With figure 9's values and always 14 animals, a stronger light packs them closer. The order in excess of "
    "that of independent animals is below 0.2 in the sparsest swarm and above 0.4 in the densest, by 95 % intervals.",
    control="Symmetric repulsion.",
)
def density(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        excess, densities = _excess(table, tables[2], "attraction").values(), table.density.unique()
        sparse, *_, dense = excess
        listed = ", ".join(f"{found:.2f} at {each:.2g}" for found, each in zip(excess, densities, strict=True))
        return Finding(sparse.high < 0.2 and dense.low > 0.4, f"By animals per unit area, the excess is {listed}.")

    runs = lab.pick(quick=8, full=40)
    tables = [
        table.assign(density=14 / np.pi / table.groupby("attraction").radius.transform("mean") ** 2)
        for table in _scan(lab, "onset", runs, {"attraction": _ATTRACTIONS}, count=14)
    ]
    size = f"{runs} runs a point, with a from 0.01 to 3"
    figure = _figure(tables, "density", "animals per unit area within the mean radius")
    return Evidence(judge(tables[0]), judge(tables[1]), size, figure)
