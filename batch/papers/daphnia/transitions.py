"""Order against noise and against density, which section 5.2 states and does not measure."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, difference_interval
from batch.papers.daphnia.runs import summaries

_NOISES = [0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.3]
_ATTRACTIONS = [0.01, 0.03, 0.1, 0.3, 1, 3]


def _excess(table: pd.DataFrame, alone: pd.DataFrame, name: str) -> dict[float, Estimate]:
    """At each value of `name`, the order above that of animals that ignore each other."""
    return {
        value: difference_interval(runs, alone.order[alone[name] == value]) for value, runs in table.groupby(name).order
    }


def _scan(lab: Lab, preset: str, vary: dict[str, list[Any]], **values: Any) -> list[pd.DataFrame]:
    """With advanced avoidance, with symmetric repulsion, and with none."""
    runs = lab.pick(quick=8, full=40)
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


@claim(
    "daphnia.critical-noise",
    paper="A common direction can emerge only below a critical noise level (section 5.2).",
    rule="As D goes from 0.001 to 0.3, the order in excess of that of independent animals starts above 0.5, ends below "
    "0.1, and never rises, all by 95 % intervals.",
    control="Symmetric repulsion.",
)
def critical_noise(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        excess = _excess(table, tables[2], "noise")
        first, *_, last = excess.values()
        falls = all(after.low <= before.high for before, after in pairwise(excess.values()))
        listed = ", ".join(f"{found.value:.2f} at {noise:g}" for noise, found in excess.items())
        return Finding(first.low > 0.5 and last.high < 0.1 and falls, f"The excess is {listed}.")

    tables = _scan(lab, "vortex", {"noise": _NOISES})
    size = f"figure 7's 20 animals, {len(tables[0]) // len(_NOISES)} runs a point"
    return Evidence(judge(tables[0]), judge(tables[1]), size, _figure(tables, "noise", "noise D"))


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

    tables = [
        table.assign(density=14 / np.pi / table.groupby("attraction").radius.transform("mean") ** 2)
        for table in _scan(lab, "onset", {"attraction": _ATTRACTIONS}, count=14)
    ]
    size = f"{len(tables[0]) // len(_ATTRACTIONS)} runs a point, with a from 0.01 to 3"
    figure = _figure(tables, "density", "animals per unit area within the mean radius")
    return Evidence(judge(tables[0]), judge(tables[1]), size, figure)
