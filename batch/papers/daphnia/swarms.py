"""The claims about swarms: two directions or one, and how soon."""

import numpy as np

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import bootstrap_interval, mean_interval, share_interval
from batch.papers.daphnia.runs import courses, finished, needs_more_runs, summaries
from scenarios.daphnia import view
from scenarios.daphnia.measures import chance_order

_REPULSION = "The simple potential's c, n and ε, which passed both daphnia.bimodal and daphnia.vortex on other seeds."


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
    size = f"{runs // 10} runs of 1,000 animals and {runs} of 20"
    return Evidence(result, control, size, figure, untested=needs_more_runs(lab))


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
    for value in (0.003, 0.01, 0.02, 0.05, 0.1):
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
