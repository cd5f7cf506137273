"""Figure 9: order against the size of the swarm, its two fits, and what they depend on."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, COLOURS, GREEN, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.papers.daphnia.runs import summaries
from scenarios.daphnia.measures import chance_order

SIZES = [2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 25, 30]


def logistic(count: Array, middle: float, width: float, top: float) -> Array:
    """Eq. 23."""
    return np.asarray(top * special.expit((count - middle) / width))


def power_law(count: Array, onset: float, scale: float, exponent: float) -> Array:
    """Eq. 21."""
    return np.asarray(scale * (count - onset) ** exponent)


class Law(NamedTuple):
    name: str
    curve: Callable[..., Array]
    sizes: tuple[int, int]
    symbols: tuple[str, ...]
    paper: tuple[float, ...]
    paper_errors: tuple[float, ...]
    bounds: tuple[list[float], list[float]]

    def fit(self, table: pd.DataFrame) -> tuple[Array, Array]:
        """Least squares on the mean at each size, as in the paper: the values and their standard errors."""
        means = table.groupby("count").order.mean().loc[self.sizes[0] : self.sizes[1]]
        with warnings.catch_warnings(action="ignore", category=optimize.OptimizeWarning):
            values, covariance = optimize.curve_fit(
                self.curve, means.index.to_numpy(float), means, self.paper, bounds=self.bounds, max_nfev=10_000
            )
        return values, np.sqrt(np.diag(covariance))


LAWS = [
    Law("logistic", logistic, (2, 30), ("Nc", "τ", "κ"), (4.496, 3.651, 0.88),
        (0.136, 0.161, 0.004), ([-50, 0.1, 0], [50, 100, 2])),
    Law("power law", power_law, (4, 20), ("Nc", "c0", "κ"), (3.24, 0.422, 0.27),
        (0.328, 0.029, 0.025), ([-50, 0, -3], [3.99, 5, 3])),
]  # fmt: skip


def _misfit(table: pd.DataFrame) -> float:
    """The root-mean-square distance of the means from the paper's logistic."""
    means = table.groupby("count").order.mean()
    return float(np.sqrt(((means - logistic(means.index.to_numpy(), *LAWS[0].paper)) ** 2).mean()))


@claim(
    "daphnia.onset",
    paper="Order against swarm size fits a logistic with Nc = 4.496, τ = 3.651, κ = 0.880 and, from 4 to 20 animals, "
    "a power law with Nc = 3.24, c0 = 0.422, κ = 0.27 (fig. 9).",
    rule="All six fitted values lie within two combined standard errors of the paper's, and the means lie within 0.08 "
    "(root mean square) of its logistic, so that a fit cannot pass by being vague.",
    control="No avoidance.",
    hindsight="Leaving out 2 and 3 animals, where the paper's curve lies below what chance alone gives.",
)
def onset(lab: Lab) -> Evidence:
    runs = lab.pick(quick=6, full=80)
    result = summaries(lab, "onset", runs, {"count": SIZES}, avoidance="advanced")
    control = summaries(lab, "onset", max(2, runs // 4), {"count": SIZES}, avoidance="none")

    def judge(table: pd.DataFrame, least: int = 4) -> Finding:
        table = table[table["count"] >= least]
        holds, lines = _misfit(table) < 0.08, [f"The means are {_misfit(table):.2f} from the paper's logistic."]
        for law in LAWS:
            values, errors = law.fit(table)
            holds &= bool((abs(values - law.paper) < 2 * np.hypot(errors, law.paper_errors)).all())
            fitted = (f"{name} = {v:.3g} ± {e:.2g}" for name, v, e in zip(law.symbols, values, errors, strict=True))
            lines.append(f"{law.name.capitalize()}: {', '.join(fitted)}.")
        listed = ", ".join(f"{mean:.2f}" for mean in table.groupby("count").order.mean())
        return Finding(holds, " ".join([*lines, f"Order by size: {listed}."]))

    figure = new_figure(8, 5)
    axes = figure.subplots()
    plot_means(axes, result, "count", "order", linestyle="", color="black", label="with avoidance")
    plot_means(axes, control, "count", "order", linestyle="", color="0.7", label="without")
    for law, colour in zip(LAWS, (VERMILION, BLUE), strict=True):
        count, (values, errors) = np.linspace(*law.sizes, 100), law.fit(result[result["count"] >= 4])
        fitted = ", ".join(f"{name} {v:.2g}±{e:.2g}" for name, v, e in zip(law.symbols, values, errors, strict=True))
        axes.plot(count, law.curve(count, *values), color=colour, label=f"{law.name}: {fitted}")
        axes.plot(count, law.curve(count, *law.paper), "--", color=colour, label=f"the paper's {law.name}")
    axes.plot(np.arange(2, 31), chance_order(np.arange(2, 31)), ":", color=GREEN, label="chance")
    axes.set(xlabel="animals", ylim=(0, 1.02))
    figure.legend(fontsize="small", loc="outside lower center", ncols=2, frameon=False)
    size = f"{runs} runs at each of the sizes {', '.join(map(str, SIZES))}, and a quarter as many controls"
    change, untested = "Swarms of 2 and 3 are left out.", lab.pick(quick="The paper has 80 runs a point.", full="")
    return Evidence(judge(result), judge(control), size, figure, change, judge(result, 2), untested)


@study("daphnia.readings", question="How much does figure 9 depend on the depot, the force and β′?")
def readings(lab: Lab) -> Report:
    runs, figure, lines = lab.pick(quick=2, full=80), new_figure(7, 4.5), []
    axes = figure.subplots()
    cases: list[dict[str, Any]] = [{}, {"depot": "fast"}, {"force": "gradient"}, {"squeeze": 1}]
    for values, colour in zip(cases, COLOURS, strict=False):
        table = summaries(lab, "onset", runs, {"count": [4, 6, 10, 14, 20, 30]}, **values)
        name = ", ".join(f"{key} = {value}" for key, value in values.items()) or "the literal reading"
        plot_means(axes, table, "count", "order", color=colour, label=name)
        lines.append(f"{_misfit(table):.2f} with {name}")
    axes.plot(count := np.linspace(4, 30), logistic(count, *LAWS[0].paper), "k--", label="the paper's logistic")
    axes.legend(fontsize="small", ncols=2)
    return Report(f"Distance from the paper's logistic: {'; '.join(lines)}.", f"{runs} runs at six sizes", figure)


@study("daphnia.time-step", question="Does the default time step give the same figure 9 as the paper's, a tenth of it?")
def time_step(lab: Lab) -> Report:
    runs, sizes, figure = lab.pick(quick=2, full=40), [4, 10, 16], new_figure(9, 3.4)
    tables: dict[float, Any] = {
        dt: summaries(lab, "onset", runs, {"count": sizes}, dt=dt) for dt in (0.0005, 0.005, 0.02)
    }
    lines = []
    for axes, measure in zip(figure.subplots(1, 3), ("order", "radius", "speed"), strict=True):
        for (dt, table), colour in zip(tables.items(), COLOURS, strict=False):
            plot_means(axes, table, "count", measure, color=colour, label=f"dt = {dt:g}")
        fine, usual = (tables[dt].groupby("count")[measure] for dt in (0.0005, 0.005))
        error = np.sqrt((fine.sem() ** 2 + usual.sem() ** 2).sum()) / len(sizes)
        lines.append(f"{measure} by {(usual.mean() - fine.mean()).mean():+.2g} ± {stats.norm.ppf(0.975) * error:.2g}")
    axes.legend()
    text = f"Going from dt = 0.0005 to 0.005 changes the mean {', '.join(lines)} (95 % intervals)."
    return Report(text, f"{runs} runs at each of 4, 10 and 16 animals", figure)
