"""The calibrated model against a recorded crowd, the standard tests, and the position of the grid."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, GREEN, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import mean_interval
from batch.papers.evacuation.plans import evacuate

# Run 040_c_56_h- of the Pedestrian Dynamics Data Archive, Forschungszentrum Jülich, doi:10.34735/ped.2018.1.
_PEOPLE, _FIRST, _LAST = 75, 0.52, 65.0
_FLOW = (_PEOPLE - 1) / (_LAST - _FIRST)
_DESIGN_CAP = 1.33
_CELLS_ONLY = {"timing": "steps", "door_capacity": None}
_SHIFTS = [(0, 0.1), (0, 0.2), (0, 0.3)]
_TURNS = [(angle, shift) for angle in (30, 45) for shift in (0, 0.15)]


def _runs(lab: Lab, plan: str, values: dict[str, Any], poses: list[tuple[int, float]]) -> list[dict[str, Any]]:
    runs = lab.pick(quick=5, full=30)
    cases = [{"plan": plan, "angle": angle, "shift": shift, "runs": runs, "values": values} for angle, shift in poses]
    return lab.map("plans", evacuate, cases)


@claim(
    "evacuation.recorded-bottleneck",
    source="project",
    paper="In a Wuppertal experiment of 2018, 75 people passed a 0.5 m gate at 1.15 a second, the "
    "last after 65.0 s. This is a fit and no prediction: it is one of the four doors of the calibration.",
    rule="With the calibrated preset, the 95 % intervals of the flow and the last exit lie within 10 % of the record.",
    control="The same without door_capacity, so that only the cells limit the flow.",
)
def recorded_bottleneck(lab: Lab) -> Evidence:
    runs, gate = lab.pick(quick=5, full=50), {"layout": "bottleneck", "count": _PEOPLE, "trajectories": False}

    def judge(**values: Any) -> Finding:
        table = lab.sweep("gate", "evacuation", preset="calibrated", set=gate | values, replicates=runs)
        flow, last = mean_interval(table.flow), mean_interval(table.evacuation_time)
        near = all(0.9 * real < found.low <= found.high < 1.1 * real for found, real in ((flow, _FLOW), (last, _LAST)))
        return Finding(near, f"{flow} people a second, and the last out after {last} s.")

    scan = {"door_capacity": [1.3, 1.7, 2.0, 2.3, 2.6, 3.0]}
    fit = lab.sweep("fit", "evacuation", preset="calibrated", set=gate, vary=scan, replicates=5)
    figure = new_figure(6, 4)
    axes = figure.subplots()
    plot_means(axes, fit, "door_capacity", "flow", label="model")
    axes.axhline(_FLOW, color=VERMILION, label="recorded")
    axes.set(xlabel="door_capacity (people per metre and second)", ylabel="flow through the gate (people a second)")
    axes.legend()
    return Evidence(judge(), judge(door_capacity=None), f"{runs} runs", figure)


@claim(
    "evacuation.standard-tests",
    source="project",
    paper="Four tests after IMO MSC.1/Circ.1533, as recalled: a lone walker keeps the set speed over "
    "40 m; 100 people leave an 8 × 5 m room by a 1 m door at no more than 1.33 a second; nobody cuts through a "
    "corner; 1,000 people take about twice as long to leave a 30 × 20 m room when two of its four doors close.",
    rule="With the plans at 0°, 30° and 45°: the walk at 1 m/s takes 40 s within 3 %; with door_capacity = 1.33 no "
    "run's flow exceeds 1.33; no path leaves the floor; and the ratio of the mean times is between 1.8 and 2.2.",
    control="One step a tick and no door_capacity, as in the paper.",
)
def standard_tests(lab: Lab) -> Evidence:
    def judge(values: dict[str, Any]) -> Finding:
        def measured(plan: str, name: str = "time", **more: Any) -> Any:
            runs = _runs(lab, plan, more | values, [(0, 0), (30, 0), (45, 0)])
            return np.array([found[name] for found in runs], float)

        walks = measured("corridor", speed=1).mean(axis=1)
        flow = 100 / measured("small room", door_capacity=_DESIGN_CAP).min()
        strays = measured("corner", "through_walls").sum()
        ratios = measured("two doors").mean(axis=1) / measured("four doors").mean(axis=1)
        return Finding(
            bool(
                (abs(walks / 40 - 1) < 0.03).all()
                and flow <= _DESIGN_CAP
                and not strays
                and (abs(ratios - 2) < 0.2).all()
            ),
            f"The walk takes {walks.min():.1f} to {walks.max():.1f} s; the door passes at most {flow:.3f} a second; "
            f"{strays:.0f} paths cut the corner; "
            f"two doors take {ratios.min():.2f} to {ratios.max():.2f} times as long.",
        )

    return Evidence(judge({}), judge(_CELLS_ONLY), f"{lab.pick(quick=5, full=30)} runs a plan and angle")


@study(
    "evacuation.grid-dependence",
    question="How much does the evacuation time change when a plan is shifted by part of a cell, or turned?",
)
def grid_dependence(lab: Lab) -> Report:
    plans = [
        "corridor",
        "corner",
        "bottleneck",
        "small room",
        "hall",
        "four doors",
        "open side",
        "wide door from one side",
        "crowded wide bend",
    ]
    figure, lines = new_figure(9, 3.6), []

    def survey(axes: Axes, title: str, values: dict[str, Any]) -> None:
        worst = []
        for row, plan in enumerate(plans):
            times = np.array(
                [np.mean(found["time"]) for found in _runs(lab, plan, values, [(0, 0), *_SHIFTS, *_TURNS])]
            )
            shifted, turned = np.split(100 * (times[1:] / times[0] - 1), [len(_SHIFTS)])
            axes.plot(shifted, [row] * len(shifted), "o", color=BLUE, label="shifted" * (row == 0))
            axes.plot(turned, [row] * len(turned), "x", color=VERMILION, label="turned 30° or 45°" * (row == 0))
            worst.append(f"{plan} {abs(shifted).max():.1f} % and {abs(turned).max():.1f} %")
        axes.axvspan(-15, 15, color=GREEN, alpha=0.1, linewidth=0)
        axes.set(title=title, xlabel="change in mean evacuation time (%)", yticks=range(len(plans)), yticklabels=plans)
        lines.append(f"{title}, the largest change when shifted and when turned: {'; '.join(worst)}.")

    calibrated, plain = figure.subplots(1, 2, sharex=True, sharey=True)
    survey(calibrated, "Calibrated", {})
    survey(plain, "One step a tick and no door capacity", _CELLS_ONLY)
    calibrated.legend(fontsize="small")
    return Report(" ".join(lines), f"{lab.pick(quick=5, full=30)} runs in each of eight positions", figure)
