"""Section 5.1: a vortex that changes its direction by itself."""

from typing import Any

import numpy as np

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import COLOURS
from batch.claims import Evidence, Finding, Lab, Report, claim, study
from batch.intervals import share_interval
from batch.papers.daphnia.runs import courses


def _examine(lab: Lab, runs: int, duration: int = 2000, **values: Any) -> tuple[Finding, Array]:
    """The finding, and each run's rotation from time 200 in means over 10 time units."""
    raw = np.array(courses(lab, "vortex", runs, duration=duration, **values).course.tolist())[:, 200:]
    smooth = raw[:, : duration - 200].reshape(runs, -1, 10).mean(axis=2)
    share, order = share_interval(((smooth.max(1) > 0.7) & (smooth.min(1) < -0.7)).sum(), runs), np.abs(raw).mean()
    return Finding(share.low > 0.2 and order > 0.7, f"{share} of runs reverse; mean order {order:.2f}."), smooth


@claim(
    "daphnia.reversals",
    paper="For certain parameters the vortex reverses by itself, in particular with δ near 0.5 (section 5.1).",
    rule="From time 200 to 2,000 the mean order is above 0.7, and in more than a fifth of runs (by the share's 95 % "
    "interval) the rotation, averaged over 10 time units, goes from beyond 0.7 one way to beyond 0.7 the other.",
    control="δ = 0, as in figure 7.",
    hindsight="δ = 0.7, after 0.5 had failed.",
)
def reversals(lab: Lab) -> Evidence:
    runs, figure, findings = lab.pick(quick=6, full=20), new_figure(8, 5), []
    for axes, anticipation in zip(figure.subplots(3, sharex=True), (0, 0.5, 0.7), strict=True):
        finding, smooth = _examine(lab, runs, anticipation=anticipation)
        findings.append(finding)
        for row, colour in zip(smooth[:3], COLOURS, strict=False):
            axes.plot(205 + 10 * np.arange(len(row)), row, color=colour, linewidth=1)
        axes.set(ylabel=f"rotation, δ = {anticipation:g}", ylim=(-1.1, 1.1))
    axes.set_xlabel("time")
    control, printed, result = findings
    return Evidence(result, control, f"20 animals, {runs} runs", figure, "δ = 0.7 in place of 0.5", printed)


@study(
    "daphnia.reversal-causes", question="The paper does not name its “certain parameters”. With which does δ matter?"
)
def reversal_causes(lab: Lab) -> Report:
    runs, duration = lab.pick(quick=(2, 1000), full=(20, 2000))
    words = [
        f"With {name} = {value} and δ = {share}, "
        + _examine(lab, runs, duration, anticipation=share, **{name: value})[0].measured
        for name, value in {"force": "gradient", "count": 10, "strength": 0.3, "noise": 0.02}.items()
        for share in (0, 0.5)
    ]
    return Report(" ".join(words), f"{runs} runs a case, to time {duration:,}")
