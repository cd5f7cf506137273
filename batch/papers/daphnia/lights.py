"""The predictions of section 7: swarms in the dark, and between two lights."""

from typing import Any

import numpy as np
import pandas as pd

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import Estimate, mean_interval, share_interval
from batch.papers.daphnia.runs import finished, needs_more_runs, summaries
from scenarios.daphnia import Daphnia


def _rounds(seed: int, values: dict[str, Any]) -> float:
    """How often the mean animal goes round the swarm's own centre from time 200 to 300."""
    model, angles = Daphnia(preset="vortex", rng=seed, threads=1, duration=300, sample_every=0.5, **values), []
    while model.running:
        model.step()
        if model.elapsed >= 200:
            places = model.agents.column("position") @ [1, 1j]
            angles.append(np.angle(places - places.mean()))
    turned = np.unwrap(angles, axis=0)
    return float(abs((turned[-1] - turned[0]).mean()) / (2 * np.pi))


def _two_lights(lab: Lab, distance: float) -> tuple[pd.DataFrame, Estimate]:
    """Runs with lights so far apart, and the share in which both swarms turn the same way."""
    runs = lab.pick(quick=6, full=50)
    table = summaries(lab, "two-lights", runs, lights=[[-distance / 2, 0], [distance / 2, 0]])
    return table, share_interval((table.rotation_1 * table.rotation_2 > 0).sum(), runs)


@claim(
    "daphnia.predictions",
    paper="With no light there is no vortex. Two distant lights hold two vortices, each with its own direction.",
    rule="In the dark the mean animal goes less than once round the swarm's centre in 100 time units, both from rest "
    "and where a vortex has formed before the light is put out. With lights 6 apart the order is above 0.9, and the "
    "share of runs in which both turn the same way may be one half. All by 95 % intervals.",
    control="A light a tenth as strong in place of the dark, and two lights only 0.5 apart. Neither half may pass.",
    hindsight="The dark had been judged by the order about the place of the light, which could hardly fail.",
)
def predictions(lab: Lab) -> Evidence:
    runs = lab.pick(quick=4, full=100)

    def dark(attraction: float) -> Finding:
        cases = {"attraction": attraction}, {"changes": [{"time": 200, "attraction": attraction}]}
        at_rest, formed = (
            mean_interval(lab.map("rounds", _rounds, [{"seed": seed, "values": values} for seed in lab.seeds(runs)]))
            for values in cases
        )
        words = (
            f"At attraction {attraction:g} a swarm makes {at_rest:.2f} rounds from rest, and {formed:.2f} from a "
            "vortex."
        )
        return Finding(max(at_rest.high, formed.high) < 1, words)

    def apart(distance: float) -> Finding:
        table, alike = _two_lights(lab, distance)
        order = mean_interval(table.order)
        words = f"With lights {distance:g} apart the order is {order}, and {alike} of runs turn the same way at both."
        return Finding(order.low > 0.9 and alike.low < 0.5 < alike.high, words)

    figure, dim, near = new_figure(), dark(0.1), apart(0.5)
    finished("two-lights", 1).draw(figure)
    size = f"{runs} runs a case with one light, and {len(_two_lights(lab, 6)[0])} with two"
    control = Finding(dim.holds or near.holds, (dim & near).measured)
    return Evidence(dark(0) & apart(6), control, size, figure, untested=needs_more_runs(lab))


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
