"""The claims about one animal and about two, and the shape of the potential."""

from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.drawing import new_figure
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import bootstrap_interval, mean_interval, share_interval
from batch.papers.daphnia.runs import finished, summaries
from scenarios.daphnia import Daphnia, view


@claim(
    "daphnia.limit-cycle",
    paper="One animal circles the light at the speed of eq. 3, either way round (fig. 3).",
    rule="The 95 % intervals of speed and radius lie within 3 % of v0 = 1 and v0/√a = 1.414, the animal keeps its "
    "direction (mean order above 0.9), and the interval of the share that turn anticlockwise holds one half.",
    control="An intake of 4, below the threshold of 5.",
)
def limit_cycle(lab: Lab) -> Evidence:
    runs = lab.pick(quick=40, full=200)

    def judge(intake: float) -> Finding:
        table = summaries(lab, "single", runs, intake=intake)
        speed, radius = mean_interval(table.speed), mean_interval(table.radius)
        share = share_interval((table.rotation > 0).sum(), runs)
        near = all(0.97 * exact < got.low and got.high < 1.03 * exact for got, exact in ((speed, 1), (radius, 2**0.5)))
        return Finding(
            near and table.order.mean() > 0.9 and share.low < 0.5 < share.high,
            f"Speed {speed:.3f}, radius {radius:.3f}, order {table.order.mean():.2f}; {share} turn anticlockwise.",
        )

    figure = new_figure()
    finished("single", 1).draw(figure)
    return Evidence(judge(10), judge(4), f"{runs} runs", figure)


def _encounter(seed: int, values: dict[str, Any]) -> dict[str, Any]:
    """The second animal's course is turned by up to 60° about the place where the two would meet."""

    def swim(**values: Any) -> tuple[float, Array]:
        model, gaps = Daphnia(preset="pair", rng=seed, threads=1, sample_every=0.02, **values), []
        (first, second), turn = model.agents, np.exp(1j * np.random.default_rng(seed).uniform(-1, 1) * np.pi / 3)
        place, velocity = complex(*second.position), complex(*second.velocity)
        place, velocity = 1j * place.imag + place.real * turn, velocity * turn
        second.position, second.velocity = (place.real, place.imag), (velocity.real, velocity.imag)
        while model.running:
            model.step()
            gaps.append(first.offset_to(second).length)
        return float(min(gaps)), np.array([complex(*first.velocity), complex(*second.velocity)])

    (gap, ends), (free_gap, free_ends) = swim(**values), swim(avoidance="none")
    return {"gap": gap, "free_gap": free_gap, "swerves": np.sort(np.abs(np.angle(ends / free_ends, deg=True)))}


@claim(
    "daphnia.pair",
    paper="Two animals that swim at each other avoid each other, and not in a symmetrical way. The light alone hardly "
    "bends their courses (fig. 11).",
    rule="The paper gives no start, so the courses meet within 60° of head-on. An animal's swerve is its last heading "
    "against that of the same run without avoidance. By 95 % intervals, the closest approach lies above the "
    "potential's range of 0.2 and without avoidance below it, and the median of the larger swerve over the smaller is "
    "above 1.5.",
    control="Symmetric repulsion, made strong enough to keep the two as far apart.",
)
def pair(lab: Lab) -> Evidence:
    runs, figure = lab.pick(quick=20, full=200), new_figure(9, 4)

    def judge(**values: Any) -> Finding:
        table = pd.DataFrame(
            lab.map("pair", _encounter, [{"seed": seed, "values": values} for seed in lab.seeds(runs)])
        )
        gap, free, swerves = mean_interval(table.gap), mean_interval(table.free_gap), np.array(table.swerves.tolist())
        ratio = bootstrap_interval(lambda some: float(np.median(some)), swerves[:, 1] / swerves[:, 0])
        return Finding(
            gap.low > 0.2 > free.high and ratio.low > 1.5,
            f"They come within {gap}, and {free} without avoidance. They swerve by {swerves[:, 1].mean():.0f}° and "
            f"{swerves[:, 0].mean():.0f}°, with a median ratio of {ratio}.",
        )

    for axes, avoidance in zip(figure.subplots(1, 2), ("advanced", "none"), strict=True):
        view.draw_manoeuvre(axes, finished("pair", 0, avoidance=avoidance).tracks())
        axes.set_title(f"avoidance = {avoidance}")
        axes.locator_params("x", nbins=5)
    result = judge().beside(f"With the gradient of eq. 15 for eq. 19: {judge(force='gradient').measured}")
    return Evidence(result, judge(avoidance="symmetric", repulsion=0.03), f"{runs} runs", figure)


@study("daphnia.potential", question="What does the potential look like, for the values of figure 6?")
def potential(lab: Lab) -> Report:
    figure = new_figure(9, 4)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (anticipation, stretch) in zip(panels, [(0, 1.8), (0, 3), (0.4, 1.8)], strict=True):
        values = {"anticipation": anticipation, "stretch": stretch, "squeeze": 1}
        view.draw_potential(axes, Daphnia.resolve(None, values), speed=1)
        axes.set_title(f"δ = {anticipation:g}, λ = {stretch:g}")
    text = (
        "Contours at 10, 20, 40 and 70 % of the peak. λ stretches them ahead. With δ, the axis turns towards an "
        "animal that swims in from the side, which widens them."
    )
    return Report(text, "both animals at speed 1, the other swimming at the first, with β′ = 1", figure)
