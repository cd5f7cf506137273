"""The claims of Nishinari et al. (2006) about the ant-trail automaton, and the two variants that the paper names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import BLUE, COLOURS, GREEN, VERMILION
from batch.charts import plot_heat_map, plot_means
from batch.claims import Evidence, Finding, Lab, Paper, Report, claim, study
from batch.intervals import mean_interval
from batch.papers.single_file import CITATION, largest_rise
from scenarios.ant_trail import exclusion_flow, open_exclusion_flow, zero_range_speeds
from scenarios.ant_trail.theory import mean_field_speed

MARKED, BARE = 0.75, 0.25
EVAPORATIONS = [0, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.25, 0.5, 1]
ANY_CHANCE = np.linspace(BARE, MARKED, 501).tolist()
DENSITIES = np.arange(1, 20) / 20
_TIMES = "The theory averages the waiting times on marked and bare cells, not the hop rates."
_LABELS = {
    "density": "density (ants per cell)",
    "speed": "speed (cells per tick)",
    "flow": "flow (ants per tick)",
}


def diagram(lab: Lab, cells: int, evaporation: float, batch: int = 0, **values: Any) -> pd.DataFrame:
    """Runs over all densities. The cost of a run follows its ants, so a longer ring gets fewer ticks."""
    ticks, lanes = _ticks(lab, cells), 1 + (values.get("layout") == "two-way")
    fixed = {"cells": cells, "evaporation": evaporation, "warmup": ticks, "duration": ticks, "sample_every": 2 * ticks}
    counts = [round(density * cells) * lanes for density in DENSITIES]
    seeding = {"seed": lab.seeds(1, batch)[0]} if batch else {}
    table = lab.sweep(
        "diagram", "ant-trail", set=fixed | values, vary={"count": counts}, replicates=_runs(lab), **seeding
    )
    return table.assign(density=table.density / lanes, flow=table.flow / lanes)


def _ticks(lab: Lab, cells: int) -> int:
    return lab.pick(quick=4_000_000, full=10_000_000) // cells


def _runs(lab: Lab) -> int:
    return lab.pick(quick=3, full=5)


def _size(lab: Lab, cells: int) -> str:
    return f"{cells:,} cells, 19 densities, {_runs(lab)} runs a point of {_ticks(lab, cells):,} measured ticks"


def _asymmetry(table: pd.DataFrame) -> float:
    """The largest difference in flow between a density and one minus it."""
    flow = table.groupby("count").flow.mean().to_numpy()
    return float(abs(flow - flow[::-1]).max())


def is_exclusion(table: pd.DataFrame, chances: Sequence[float]) -> Finding:
    """Whether the flows are those of the exclusion process with one of the `chances` to hop."""
    flow, lopsided = table.groupby("count").flow.mean(), _asymmetry(table)
    error, hop = min((abs(flow - [exclusion_flow(each, hop) for each in DENSITIES]).max(), hop) for hop in chances)
    words = f"Against the chance {hop:.3g}, the largest error is {error:.4f} and the asymmetry {lopsided:.4f}."
    return Finding(max(error, lopsided) < 0.002, words)


def _curves(tables: dict[str, pd.DataFrame], colours: Any = COLOURS) -> Figure:
    figure = new_figure(10, 4)
    for axes, measure in zip(figure.subplots(1, 2), ("flow", "speed"), strict=True):
        for (name, table), colour in zip(tables.items(), colours, strict=False):
            plot_means(axes, table, "density", measure, color=colour, label=name, markersize=3)
        axes.set(xlabel=_LABELS["density"], ylabel=_LABELS[measure], xlim=(0, 1), ylim=(0, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


@claim(
    "ant-trail.exclusion-limits",
    paper="With f = 0 and f = 1 the model is the exclusion process with chance Q or q, symmetric about density ½.",
    rule="At every density the mean flow is within 0.002 of the exact one, and of the flow at one minus that density.",
    control="f = 0.005, against the exclusion process with whichever chance from q to Q fits it best.",
)
def exclusion_limits(lab: Lab) -> Evidence:
    lasting, fleeting, between = (diagram(lab, 1000, evaporation) for evaporation in (0, 1, 0.005))
    figure, fine = _curves({"f = 0": lasting, "f = 1": fleeting, "f = 0.005": between}), np.linspace(0.001, 1, 200)
    for hop in (MARKED, BARE):
        exact = np.array([exclusion_flow(density, hop) for density in fine])
        for axes, values in zip(figure.axes, (exact, exact / fine), strict=True):
            axes.plot(fine, values, color="0.8", linewidth=5, zorder=0)
    figure.suptitle("The exact curves are grey", fontsize="medium")
    result = is_exclusion(lasting, [MARKED]) & is_exclusion(fleeting, [BARE])
    return Evidence(result, is_exclusion(between, ANY_CHANCE), _size(lab, 1000), figure)


@claim(
    "ant-trail.speed-rises",
    paper="For small f, speed rises with density over a range, and the flow loses its symmetry (fig. 1).",
    rule="For f = 0.001, 0.005 and 0.01, some density is faster than a lower one by more than 0.05, taking the near "
    "ends of their 95 % intervals, and the flows at some density and at one minus it differ by more than 0.01.",
    control="f = 0 and f = 1.",
)
def speed_rises(lab: Lab) -> Evidence:
    tables = {evaporation: diagram(lab, 200, evaporation) for evaporation in EVAPORATIONS}

    def judge(*evaporations: float) -> list[Finding]:
        found = [(f, largest_rise(tables[f]), _asymmetry(tables[f])) for f in evaporations]
        return [
            Finding(rise.least > 0.05 and lopsided > 0.01, f"f = {f:g}: {rise}, asymmetry {lopsided:.3f}.")
            for f, rise, lopsided in found
        ]

    small, limits = judge(0.001, 0.005, 0.01), judge(0, 1)
    result = Finding(all(one.holds for one in small), " ".join(one.measured for one in small))
    control = Finding(any(one.holds for one in limits), " ".join(one.measured for one in limits))
    shades = colormaps["viridis"](np.linspace(0, 0.92, len(tables)))
    return Evidence(result, control, _size(lab, 200), _curves({f"f = {f:g}": t for f, t in tables.items()}, shades))


@claim(
    "ant-trail.loose-cluster",
    paper="At low density, loose clusters merge into one that moves at q (fig. 2).",
    rule="After the warmup, the largest cluster holds over 90 % of the ants and the speed is within 0.01 of q, each "
    "with its whole 95 % interval.",
    control="f = 1, so that no mark outlasts its ant.",
)
def loose_cluster(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        share, speed = mean_interval(table.largest_cluster), mean_interval(table.speed)
        holds = share.low > 0.9 and BARE - 0.01 < speed.low < speed.high < BARE + 0.01
        return Finding(holds, f"The largest cluster holds {share:.2f} of the ants, and the speed is {speed:.4f}.")

    runs, warmup = lab.pick(quick=(10, 500_000), full=(20, 1_000_000))
    fixed = {"cells": 500, "count": 50, "warmup": warmup, "duration": 100_000, "sample_every": 20_000}
    table = lab.sweep("cluster", "ant-trail", set=fixed, vary={"evaporation": [0.005, 1]}, replicates=runs)
    figure = new_figure(10, 4.5)
    for axes, (title, start) in zip(figure.subplots(1, 2), {"At first": 0, "Later": warmup}.items(), strict=True):
        values: dict[str, Any] = fixed | {"warmup": start, "duration": 3000, "trace_every": 7}
        draw_scene(axes, lab.run("cluster-picture", "ant-trail", **values).model().scene())
        axes.set_title(f"{title}: tick {start + 3000:,}", loc="left", fontsize="medium")
    size = f"{runs} runs of 50 ants on 500 cells with f = 0.005, after {warmup:,} ticks"
    return Evidence(judge(table[table.evaporation < 1]), judge(table[table.evaporation == 1]), size, figure)


@claim(
    "ant-trail.zero-range",
    paper="The zero-range theory is almost identical to the simulation, for 100 and 200 cells (fig. 4).",
    rule="For both rings, the root mean square distance from the simulated speed to the nearest solution is below "
    "0.025, which is a twentieth of Q − q.",
    control="The same theory with marks that never evaporate.",
    hindsight="Averaging the waiting times, after the rates had failed.",
)
def zero_range(lab: Lab) -> Evidence:
    forms: dict[str, dict[str, Any]] = {"times": {}, "rates": {"average": "rates"}, "lasting": {"evaporation": 0}}
    errors: dict[str, list[float]] = {name: [] for name in forms}
    figure = new_figure(10, 4)
    for axes, cells in zip(figure.subplots(1, 2), (100, 200), strict=True):
        table = diagram(lab, cells, 0.005)
        plot_means(axes, table, "density", "speed", color=BLUE, label="simulation")
        simulated = table.groupby("count").speed.mean()
        for (name, form), colour, marker in zip(forms.items(), (GREEN, VERMILION, ""), "sx ", strict=True):
            solutions = {count: zero_range_speeds(count, cells, **form) for count in simulated.index}
            misses = [min(abs(speed - simulated[count]) for speed in speeds) for count, speeds in solutions.items()]
            errors[name].append(float(np.sqrt(np.mean(np.square(misses)))))
            if colour:
                points = [(count / cells, speed) for count, speeds in solutions.items() for speed in speeds]
                axes.plot(*np.transpose(points), marker, color=colour, fillstyle="none", label=f"averaging {name}")
        axes.set(xlabel=_LABELS["density"], ylabel=_LABELS["speed"], title=f"{cells} cells", ylim=(0, 0.75))
    figure.axes[0].legend(frameon=False)
    times, rates, lasting = (
        Finding(max(pair) < 0.025, f"The distance is {pair[0]:.3f} for 100 cells and {pair[1]:.3f} for 200.")
        for pair in errors.values()
    )
    return Evidence(times, lasting, f"f = 0.005; {_size(lab, 100)}; {_size(lab, 200)}", figure, _TIMES, rates)


@claim(
    "ant-trail.mean-field",
    paper="Homogeneous mean-field theory gives a good result at high density, where the ants are spread evenly, and "
    "fails at low density (section 2).",
    rule="For f = 0.001, 0.005 and 0.01, the theory's speed is within 5 % of the simulation's at every density from "
    "0.7 on, and more than 25 % off at 0.05. The text at hand lacks that theory's formula. Here it is the paper's "
    "zero-range theory with the mean gap for every ant.",
    control="The same theory with marks that vanish at once.",
    hindsight="Two other forms were tried first. Marks spread evenly over the cells were 10 % off, and the mean gap of "
    "only those ants that can hop 42 %.",
)
def mean_field(lab: Lab) -> Evidence:
    tables = {f: diagram(lab, 200, f, batch=2) for f in (0.001, 0.005, 0.01)}
    simulated = np.array([table.groupby("count").speed.mean() for table in tables.values()])

    def theory(evaporations: Sequence[float], average: Any = "times") -> Array:
        return np.array([[mean_field_speed(each, f, average=average) for each in DENSITIES] for f in evaporations])

    def judge(speeds: Array) -> Finding:
        errors = abs(speeds / simulated - 1)
        dense, sparse = errors[:, DENSITIES >= 0.7].max(), errors[:, 0].min()
        words = f"The theory is at most {dense:.1%} off from density 0.7 on, and at least {sparse:.0%} off at 0.05."
        last_missed = DENSITIES[errors.max(axis=0) >= 0.05].max(initial=0)
        return Finding(dense < 0.05 and sparse > 0.25, f"{words} It is within 5 % above density {last_missed:g}.")

    figure, times = _curves({f"f = {f:g}": table for f, table in tables.items()}), theory(list(tables))
    for speeds, colour in zip(times, COLOURS, strict=False):
        for axes, values in zip(figure.axes, (DENSITIES * speeds, speeds), strict=True):
            axes.plot(DENSITIES, values, "--", color=colour, linewidth=1)
            axes.autoscale(axis="y")
    figure.suptitle("The theory is dashed", fontsize="medium")
    control, rates = judge(theory([1] * len(tables))), judge(theory(list(tables), "rates"))
    return Evidence(judge(times), control, _size(lab, 200), figure, _TIMES, rates)


@study("ant-trail.open-ends", question="How does evaporation move the phases of a trail with open ends?")
def open_ends(lab: Lab) -> Report:
    ticks = lab.pick(quick=10_000, full=20_000)
    rates = [0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1]
    fixed = {"layout": "open", "count": 0, "warmup": ticks, "duration": ticks, "sample_every": 2 * ticks}
    vary = {"evaporation": [0, 0.05, 1], "entry": rates, "exit": rates}
    table = lab.sweep("open", "ant-trail", set=fixed, vary=vary)
    figure, words = new_figure(11, 6), []
    for panels, (f, part) in zip(figure.subplots(2, 3).T, table.groupby("evaporation"), strict=True):
        for axes, measure in zip(panels, ("flow", "density"), strict=True):
            plot_heat_map(axes, part, "entry", "exit", measure)
        panels[0].set_title(f"f = {f:g}")
        most = part[(part.entry == 1) & (part.exit == 1)].flow.mean()
        knee = part[(part.exit == 1) & (part.flow > 0.95 * most)].entry.min()
        words.append(f"With f = {f:g} the flow levels off at {most:.3f}, and is within 5 % of it from entry {knee:g}")
        if f in (0, 1):
            exact = [open_exclusion_flow(row.entry, row.exit, BARE if f else MARKED) for row in part.itertuples()]
            words[-1] += f"; the largest error against the exact flow is {abs(part.flow - exact).max():.4f}"
    return Report(". ".join(words) + ".", f"200 cells, one run of {ticks:,} measured ticks a point", figure)


@study("ant-trail.two-way", question="What does oncoming traffic do to the fundamental diagram?")
def two_way(lab: Lab) -> Report:
    tables = {f"f = {f:g}": diagram(lab, 200, f, layout="two-way") for f in (0, 0.005, 0.05, 1)}
    words = []
    for name, table in tables.items():
        flow = table.groupby("density").flow.mean()
        level = flow.index[flow > 0.9 * flow.max()]
        words.append(
            f"With {name} a lane's flow peaks at {flow.max():.3f}, and is within 10 % of that from density "
            f"{level.min():.2f} to {level.max():.2f}."
        )
    figure = _curves(tables | {"one way, f = 0.005": diagram(lab, 200, 0.005)})
    return Report(" ".join(words), f"K = 0.1, equal lanes, {_size(lab, 200)}", figure)


PAPER = Paper(
    CITATION,
    [exclusion_limits, speed_rises, loose_cluster, zero_range, mean_field],
    [open_ends, two_way],
    seed=2,
    minutes=(0.7, 3),
)
