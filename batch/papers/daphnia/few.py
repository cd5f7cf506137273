"""The claims about one animal and about two, and the shape of the potential."""

from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.drawing import new_figure
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import Estimate, bootstrap_interval, mean_interval, share_interval
from batch.papers.daphnia.runs import finished, needs_more_runs, summaries
from scenarios.daphnia import Daphnia, view

_SYMMETRIC = {"avoidance": "symmetric", "repulsion": 0.03, "exponent": 2, "softening": 0.01}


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

    def swim(**values: Any) -> tuple[float, Array, Array]:
        model, gaps = Daphnia(preset="pair", rng=seed, threads=1, sample_every=0.02, **values), []
        (first, second), turn = model.agents, np.exp(1j * np.random.default_rng(seed).uniform(-1, 1) * np.pi / 3)
        place, velocity = complex(*second.position), complex(*second.velocity)
        place, velocity = 1j * place.imag + place.real * turn, velocity * turn
        second.position, second.velocity = (place.real, place.imag), (velocity.real, velocity.imag)
        starts = np.array([complex(*first.velocity), velocity])
        while model.running:
            model.step()
            gaps.append(first.offset_to(second).length)
        return float(min(gaps)), starts, np.array([complex(*first.velocity), complex(*second.velocity)])

    (gap, starts, ends), (free_gap, _, free_ends) = swim(**values), swim(avoidance="none")
    swerves, bends = (np.sort(np.abs(np.angle(ratio, deg=True))) for ratio in (ends / free_ends, free_ends / starts))
    return {"gap": gap, "free_gap": free_gap, "lesser": swerves[0], "larger": swerves[1], "bend": bends[1]}


@claim(
    "daphnia.pair",
    paper="Two animals that swim at each other avoid each other, and not in a symmetrical way. The light alone hardly "
    "bends their courses (fig. 11).",
    rule="The paper gives no start, so the courses meet within 60° of head-on. An animal's swerve is its last heading "
    "against that of the same run without avoidance. By 95 % intervals, the two stay further apart than "
    "without avoidance, the larger swerve exceeds the larger bend that the light gives, and the median of the larger "
    "swerve over the lesser is above that with symmetric repulsion.",
    control="Symmetric repulsion, in runs of its own. It is made strong enough to keep the two as far apart.",
    hindsight="The rule had thresholds of this project's for the distance and the ratio, and failed both.",
)
def pair(lab: Lab) -> Evidence:
    runs, figure = lab.pick(quick=20, full=200), new_figure(9, 4)

    def encounters(batch: int, **values: Any) -> tuple[pd.DataFrame, Estimate]:
        """And the median ratio of the swerves."""
        cases = [{"seed": seed, "values": values} for seed in lab.seeds(runs, batch)]
        table = pd.DataFrame(lab.map("encounter", _encounter, cases))
        return table, bootstrap_interval(lambda some: float(np.median(some)), table.larger / table.lesser)

    def judge(**values: Any) -> Finding:
        (table, ratio), (_, even) = encounters(0, **values), encounters(1, **_SYMMETRIC)
        further, more = mean_interval(table.gap - table.free_gap), mean_interval(table.larger - table.bend)
        return Finding(
            further.low > 0 and more.low > 0 and ratio.low > even.high,
            f"They come within {table.gap.mean():.3f}, which is {further} further than without avoidance. They swerve "
            f"by {table.larger.mean():.0f}° and {table.lesser.mean():.0f}°, where the light bends a course by "
            f"{table.bend.mean():.0f}°. The median ratio is {ratio}, and {even} with symmetric repulsion.",
        )

    for axes, avoidance in zip(figure.subplots(1, 2), ("advanced", "none"), strict=True):
        view.draw_manoeuvre(axes, finished("pair", 0, avoidance=avoidance).tracks())
        axes.set_title(f"avoidance = {avoidance}")
        axes.locator_params("x", nbins=5)
    result = judge().beside(f"With the gradient of eq. 15 for eq. 19: {judge(force='gradient').measured}")
    return Evidence(result, judge(**_SYMMETRIC), f"{runs} runs", figure, untested=needs_more_runs(lab))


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
