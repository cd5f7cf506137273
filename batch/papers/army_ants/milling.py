"""Figure 2: the ants agree on a direction."""

from typing import Any

import pandas as pd

from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import COLOURS
from batch.charts import plot_heat_map, plot_means
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import mean_interval, share_interval
from batch.papers.army_ants.experiments import CHANGE, ONE_SAMPLE, PRINTED, best_of, means_by
from scenarios.army_ants.parameters import TICK

GRID = {
    "perception_angle": [10, 30, 50, 70, 90, 120, 150, 180, 240, 300],
    "avoid_turn_rate": [100, 200, 400, 600, 800, 1000, 1500, 2000, 3000, 4000],
}


def flow_map(lab: Lab, runs: int, **values: Any) -> pd.DataFrame:
    """Figure 2b."""
    return lab.sweep("flow-map", "army-ants", preset="mill", set=ONE_SAMPLE | values, vary=GRID, replicates=runs)


@claim(
    "army-ants.mill",
    paper="Flow is highest at middle α and θa. At 90° and 1000 °/s the ants have agreed on a random direction by tick "
    "3000 (fig. 2).",
    rule="The best point's 95 % interval lies above the mean of every point on the grid's border. At 90° and 1000 °/s "
    "the interval of F at tick 3000 lies above 0.6, and each direction wins at least a quarter of the runs.",
    control="Ants that do not feel each other.",
)
def mill(lab: Lab) -> Evidence:
    def examine(runs: int, **values: Any) -> tuple[pd.DataFrame, Finding]:
        table = flow_map(lab, runs, **values)
        means = means_by(table, list(GRID), "flow")
        ends = [(axis[0], axis[-1]) for axis in GRID.values()]
        border = max(flow.value for (angle, rate), flow in means.items() if angle in ends[0] or rate in ends[1])
        fixed = ONE_SAMPLE | values | {"duration": 60}
        early = lab.sweep("agreement", "army-ants", preset="mill", set=fixed, replicates=100)
        flow, right = mean_interval(early.flow), share_interval((early.net_flow > 0).sum(), len(early))
        angle, rate = best = best_of(means)
        return table, Finding(
            means[best].low > border and flow.low > 0.6 and 0.25 <= right.value <= 0.75,
            f"F peaks at {means[best]:.2f} with α = {angle:g} and θa = {rate:g}; the border reaches {border:.2f}. "
            f"At tick 3000 F is {flow:.2f}, and a share of {right:.2f} of the runs go right.",
        )

    runs, fewer = lab.pick(quick=(8, 3), full=(100, 10))
    changed, result = examine(runs)
    printed, as_printed = examine(fewer, **PRINTED)
    _, control = examine(fewer, contact_range=0, perception_range=0)
    figure = new_figure(10, 8)
    panels = figure.subplot_mosaic("AB;CC;DD", height_ratios=[3, 2, 2])
    for key, title, table in [("A", "With the change", changed), ("B", "As printed", printed)]:
        plot_heat_map(panels[key], table, "perception_angle", "avoid_turn_rate", "flow")
        panels[key].set(title=title, xlabel="α (degrees)", ylabel="θa (degrees/s)")
        panels[key].images[0].set_clim(0, 1)
    for key, tick in {"C": 50, "D": 3000}.items():
        draw_scene(panels[key], lab.run("mill", "army-ants", preset="mill", duration=tick / 50).model().scene())
        panels[key].set_title(f"Tick {tick}", loc="left")
    size = f"50 ants, a 10 × 10 grid with {runs} runs a point ({fewer} as printed and in the control), at tick 5000"
    return Evidence(result, control, size, figure, CHANGE, as_printed)


@study("army-ants.noise-readings", question="Which readings of the two printed noise values give the mill?")
def noise_readings(lab: Lab) -> Report:
    runs, printed = lab.pick(quick=10, full=50), PRINTED["turn_noise"]
    figure, words = new_figure(9, 4), []
    axes, vary = figure.subplots(), {"sensor_noise": [0.0002, 0.001, 0.003, 0.01, 0.03]}
    readings = [
        (turn, place) for turn in (printed * TICK, printed / 10, printed) for place in ("stimulus", "concentration")
    ]
    for (turn, place), colour in zip(readings, COLOURS, strict=False):
        fixed = ONE_SAMPLE | {"turn_noise": turn, "noise_on": place}
        table = lab.sweep("noise", "army-ants", preset="mill", set=fixed, vary=vary, replicates=runs)
        name, flows = f"turning error {turn:.3g}°, σ on the {place}", means_by(table, "sensor_noise", "flow")
        plot_means(axes, table, "sensor_noise", "flow", color=colour, label=name)
        words.append(f"With {name}, F is {flows[0.01]:.2f} at σ = 0.01 and {flows[0.0002]:.2f} at 0.0002.")
    axes.set(xscale="log", xlabel="σ", ylabel="flow F at tick 5000", ylim=(0, 1))
    figure.legend(frameon=False, fontsize="small", loc="outside right center")
    fixed = ONE_SAMPLE | {"noise_on": "concentration", "count": 180}
    lone = lab.sweep("relative", "army-ants", preset="trail-following", set=fixed, vary={"pheromone": [1e-15, 1e-5]})
    words.append(
        f"With σ on the concentration, lone ants follow a trail of Q = 1e-15 for {lone.distance[0]:,.0f} cm and one of "
        f"1e-5 for {lone.distance[1]:,.0f} cm; figure 1 needs weak trails to be lost at once."
    )
    return Report(" ".join(words), f"50 ants, α = 90°, θa = 1000 °/s, {runs} runs a point", figure)
