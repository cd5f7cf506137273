"""The claims about swarms: two directions or one, how soon, and with other lights."""

import numpy as np
import pandas as pd

from abm.drawing import new_figure
from abm.scene import BLUE, ORANGE, VERMILION
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import Estimate, bootstrap_interval, mean_interval, share_interval
from batch.papers.daphnia.runs import courses, finished, summaries
from scenarios.daphnia import view
from scenarios.daphnia.measures import chance_order


def _both(*findings: Finding) -> Finding:
    return Finding(all(found.holds for found in findings), " ".join(found.measured for found in findings))


@claim(
    "daphnia.bimodal",
    paper="Independent animals split evenly into two directions (fig. 4), even with symmetric repulsion.",
    rule="For 1,000 independent animals, and for 20 with symmetric repulsion, the mean order is less than 0.1 above "
    "chance, and the density of angular momentum at 0 is less than half that at its peak on each side. "
    "The paper gives no strength. This is 0.001, chosen after ten times as much was found to blur the peaks.",
    control="20 animals with simple avoidance, which has the same repulsion but only while approaching.",
)
def bimodal(lab: Lab) -> Evidence:
    figure, runs = new_figure(6, 4), lab.pick(quick=20, full=100)
    axes = figure.subplots()

    def judge(avoidance: str, count: int, runs: int, colour: str, **values: float) -> Finding:
        table = courses(lab, "independent", runs, avoidance=avoidance, count=count, **values)
        name = avoidance + (f" at repulsion {values.get('repulsion', 0.01):g}" if avoidance != "none" else "")
        momenta, edges = np.sum(table.momenta.tolist(), axis=0), np.array(table.edges[0])
        axes.stairs(momenta / momenta.sum() / np.diff(edges), edges, color=colour, label=name)
        middle, order, chance = len(momenta) // 2, mean_interval(table.order), float(chance_order(np.array(count)))
        dip = momenta[middle] / min(momenta[:middle].max(), momenta[middle + 1 :].max())
        return Finding(
            order.value < chance + 0.1 and dip < 0.5,
            f"With {name}: order {order} against {chance:.3f} by chance, and {dip:.2f} of the peak at 0.",
        )

    result = _both(judge("none", 1000, runs // 10, BLUE), judge("symmetric", 20, runs, VERMILION, repulsion=0.001))
    stronger = judge("symmetric", 20, runs, ORANGE)
    result = result._replace(measured=f"{result.measured} Not judged: {stronger.measured}")
    control = judge("simple", 20, runs, "0.7", repulsion=0.001)
    axes.set(xlabel="angular momentum L", ylabel="density ρ(L)")
    axes.legend(fontsize="small")
    return Evidence(result, control, f"{runs // 10} runs of 1,000 animals and {runs} of 20", figure)


@claim(
    "daphnia.vortex",
    paper="Both avoidance models give one common direction, either with equal chance (fig. 7).",
    rule="With each model, order passes 0.9 in most runs (the share's 95 % interval is above 0.7), and the interval "
    "of the share that turn anticlockwise holds one half.",
    control="Symmetric repulsion.",
)
def vortex(lab: Lab) -> Evidence:
    runs = lab.pick(quick=30, full=100)

    def judge(**values: str) -> Finding:
        table = summaries(lab, "vortex", runs, None, **values)
        ordered, share = (share_interval(hits.sum(), runs) for hits in (table.order > 0.9, table.rotation > 0))
        return Finding(
            ordered.low > 0.7 and share.low < 0.5 < share.high,
            f"With {' '.join(values.values())}: {ordered} of runs are ordered, and {share} turn anticlockwise.",
        )

    simple, figure = judge(avoidance="simple"), new_figure()
    finished("vortex", 1).draw(figure)
    return Evidence(
        _both(judge(avoidance="advanced", force="gradient"), simple),
        judge(avoidance="symmetric"),
        f"20 animals, {runs} runs",
        figure,
        "the gradient of eq. 15 in place of eq. 19",
        _both(judge(avoidance="advanced", force="printed"), simple),
    )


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
