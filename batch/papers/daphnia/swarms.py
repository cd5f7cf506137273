"""The claims about swarms: two directions or one, how soon, and with other lights."""

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import Estimate, bootstrap_interval, mean_interval, share_interval
from batch.papers.daphnia.runs import courses, finished, summaries
from scenarios.daphnia import view
from scenarios.daphnia.measures import chance_order

_REPULSION = "The repulsion, as the one of six that came nearest to passing both daphnia.bimodal and daphnia.vortex."


def _two_peaks(lab: Lab, avoidance: str, count: int, runs: int, **values: float) -> tuple[Finding, Array, Array]:
    """The finding, and the density of angular momentum with its bins' edges."""
    table = courses(lab, "independent", runs, avoidance=avoidance, count=count, **values)
    momenta, edges = np.sum(table.momenta.tolist(), axis=0), np.array(table.edges[0])
    middle, order, chance = len(momenta) // 2, mean_interval(table.order), float(chance_order(np.array(count)))
    dip = momenta[middle] / min(momenta[:middle].max(), momenta[middle + 1 :].max())
    words = f"With {avoidance}: order {order} against {chance:.3f} by chance, and {dip:.2f} of the peak at 0."
    return Finding(order.high < chance + 0.1 and dip < 0.5, words), momenta / momenta.sum() / np.diff(edges), edges


def _one_way(lab: Lab, runs: int, avoidance: str, **values: float) -> Finding:
    table = summaries(lab, "vortex", runs, None, avoidance=avoidance, **values)
    ordered, share = (share_interval(hits.sum(), runs) for hits in (table.order > 0.9, table.rotation > 0))
    return Finding(
        ordered.low > 0.7 and share.low < 0.5 < share.high,
        f"With {avoidance}: {ordered} of runs are ordered, and {share} turn anticlockwise.",
    )


@claim(
    "daphnia.bimodal",
    paper="Independent animals split evenly into two directions (fig. 4), even with symmetric repulsion.",
    rule="For 1,000 independent animals, and for 20 with symmetric repulsion, the order's whole 95 % interval is less "
    "than 0.1 above chance, and the density of angular momentum at 0 is less than half that at its peak on each side.",
    control="20 animals with simple avoidance, which has the same repulsion but only while approaching.",
    hindsight=f"{_REPULSION} The rule was tightened to the whole interval, after the mean had passed by 0.003.",
)
def bimodal(lab: Lab) -> Evidence:
    figure, runs = new_figure(6, 4), lab.pick(quick=20, full=100)
    axes = figure.subplots()

    def judge(avoidance: str, count: int, runs: int, colour: str) -> Finding:
        finding, density, edges = _two_peaks(lab, avoidance, count, runs)
        axes.stairs(density, edges, color=colour, label=avoidance)
        return finding

    result = judge("none", 1000, runs // 10, BLUE) & judge("symmetric", 20, runs, VERMILION)
    control = judge("simple", 20, runs, "0.7")
    axes.set(xlabel="angular momentum L", ylabel="density ρ(L)")
    axes.legend(fontsize="small")
    return Evidence(result, control, f"{runs // 10} runs of 1,000 animals and {runs} of 20", figure)


@claim(
    "daphnia.vortex",
    paper="Both avoidance models give one common direction, either with equal chance (fig. 7).",
    rule="With each model, order passes 0.9 in most runs (the share's 95 % interval is above 0.7), and the interval "
    "of the share that turn anticlockwise holds one half.",
    control="Symmetric repulsion.",
    hindsight=_REPULSION,
)
def vortex(lab: Lab) -> Evidence:
    runs, figure = lab.pick(quick=40, full=200), new_figure()
    finished("vortex", 1).draw(figure)
    result = _one_way(lab, runs, "advanced") & _one_way(lab, runs, "simple")
    return Evidence(result, _one_way(lab, runs, "symmetric"), f"20 animals, {runs} runs", figure)


@study("daphnia.repulsion", question="The paper gives no repulsion. With which do both bimodal and vortex hold?")
def repulsion(lab: Lab) -> Report:
    runs, words = lab.pick(quick=6, full=50), []
    for value in (0.0005, 0.001, 0.002, 0.003, 0.01):
        both = _two_peaks(lab, "symmetric", 20, runs, repulsion=value)[0] & _one_way(
            lab, runs, "simple", repulsion=value
        )
        words.append(f"At {value:g}, {'both rules hold' if both.holds else 'one fails'}. {both.measured}")
    return Report(" ".join(words), f"20 animals, {runs} runs a case")


@claim(
    "daphnia.switch-on",
    paper="After avoidance is switched on at t = 150, order comes in about 30 time units (fig. 8).",
    rule="Mean order before the switch is below 0.3. The median wait for a stretch of 10 time units with a mean "
    "order of 0.9 is within a factor of two of 30.",
    control="Switching on symmetric repulsion.",
)
def switch_on(lab: Lab) -> Evidence:
    runs, figure = lab.pick(quick=20, full=100), new_figure(9, 3.6)
    one, mean = figure.subplots(1, 2)

    def judge(avoidance: str, colour: str) -> Finding:
        order = np.abs(courses(lab, "switch-on", runs, avoidance=avoidance).course.tolist())
        mean.plot(order.mean(axis=0), color=colour, label=avoidance)
        settled = np.lib.stride_tricks.sliding_window_view(order[:, 150:], 10, axis=1).mean(axis=2) >= 0.9
        waits = np.where(settled.any(axis=1), settled.argmax(axis=1), 150)
        wait, before = bootstrap_interval(lambda some: float(np.median(some)), waits), order[:, 100:150].mean()
        return Finding(
            before < 0.3 and 15 <= wait.value <= 60,
            f"Order is {before:.2f} before. The median wait is {wait}; {(waits == 150).sum()} runs never settle.",
        )

    result, control, model = judge("advanced", BLUE), judge("symmetric", VERMILION), finished("switch-on", 1)
    view.draw_course(one, *model.momenta(), model.parameters)
    mean.set(xlabel="time", ylabel="mean order")
    mean.legend()
    return Evidence(result, control, f"20 animals, {runs} runs", figure)


def _two_lights(lab: Lab, distance: float) -> tuple[pd.DataFrame, Estimate]:
    """Runs with lights so far apart, and the share in which both swarms turn the same way."""
    runs = lab.pick(quick=12, full=50)
    table = summaries(lab, "two-lights", runs, lights=[[-distance / 2, 0], [distance / 2, 0]])
    return table, share_interval((table.rotation_1 * table.rotation_2 > 0).sum(), runs)


@claim(
    "daphnia.predictions",
    paper="With no light there is no vortex. Two distant lights hold two vortices, each with its own direction.",
    rule="In the dark the mean order is less than 0.1 above chance. With lights 6 apart it is above 0.9, and the "
    "95 % interval of the share of runs in which both turn the same way holds one half.",
    control="The light left on, and two lights only 0.5 apart.",
)
def predictions(lab: Lab) -> Evidence:
    runs, chance = lab.pick(quick=20, full=100), float(chance_order(np.array(20)))

    def judge(attraction: float, distance: float) -> Finding:
        dark = mean_interval(summaries(lab, "vortex", runs, attraction=attraction).order)
        table, alike = _two_lights(lab, distance)
        return Finding(
            dark.value < chance + 0.1 and table.order.mean() > 0.9 and alike.low < 0.5 < alike.high,
            f"Order is {dark} at attraction {attraction:g}, against {chance:.2f} by chance. With two lights it is "
            f"{mean_interval(table.order)}, and {alike} of runs turn the same way at both.",
        )

    figure = new_figure()
    finished("two-lights", 1).draw(figure)
    size = f"{runs} runs with one light, and {len(_two_lights(lab, 6)[0])} with two"
    return Evidence(judge(0, 6), judge(1, 0.5), size, figure)


@study("daphnia.near-lights", question="Do the vortices at two near lights couple, as section 7 expects?")
def near_lights(lab: Lab) -> Report:
    distances = [0.5, 1.5, 2, 3, 6]
    tables, shares = zip(*(_two_lights(lab, distance) for distance in distances), strict=True)
    figure, (value, low, high) = new_figure(6, 4), np.array(shares).T
    axes = figure.subplots()
    errors = np.maximum(0, [value - low, high - value])
    axes.errorbar(distances, value, errors, color=BLUE, marker="o", capsize=2, label="runs that turn the same way")
    axes.plot(distances, [table.order.mean() for table in tables], "s--", color=VERMILION, label="mean order")
    axes.axhline(0.5, color="0.7", linewidth=1)
    axes.set(xlabel="distance between the lights", ylabel="share", ylim=(-0.03, 1.03))
    axes.legend()
    listed = "; ".join(f"{share:.2f} at {distance:g}" for distance, share in zip(distances, shares, strict=True))
    return Report(
        f"Runs that turn the same way at both, by distance: {listed}.", f"{len(tables[0])} runs a point", figure
    )
