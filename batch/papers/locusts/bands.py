"""The claims about the frontal and columnar bands, run at the paper's size."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import abm
from abm.drawing import new_figure
from abm.scene import BLUE, GREEN, ORANGE, VERMILION
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, mean_interval
from batch.papers.locusts.experiments import (
    at_four_hours,
    band,
    band_count,
    either_reading,
    maps,
    needs_paper_size,
    small_bands,
)

_CLASSIC = "The classic preset, which has no pauses and no crowded hops."
# The paper's mean and standard deviation over its 24 frontal sets.
_FRONT = {"peak_density": (1132, 269), "peak_delay": (44.8, 13.5), "later_density": (411, 79), "length": (161.7, 20.2)}


@claim(
    "locusts.front",
    paper="Long pauses give a dense front: a peak of 1132 ± 269 per m², 44.8 ± 13.5 min after the first locust, "
    "411 ± 79 per m² two hours later, and a length of 161.7 ± 20.2 m at 4 h (section 3.3, over 24 sets).",
    rule="All four figures of the frontal preset lie within two of the paper's standard deviations.",
    control=_CLASSIC,
)
@either_reading
def front(lab: Lab, forces: str) -> Evidence:
    def judge(run: abm.Run) -> Finding:
        found = _numbers(run) | {"length": at_four_hours(run).length}
        missed = [name for name, (mean, deviation) in _FRONT.items() if not abs(found[name] - mean) <= 2 * deviation]
        later = "no count" if math.isnan(found["later_density"]) else f"{found['later_density']:.0f} per m²"
        return Finding(
            not missed,
            "A peak of {peak_density:.0f} per m², {peak_delay:.0f} min after the first locust; {later} "
            "two hours later; {length:.1f} m long at 4 h.".format(later=later, **found)
            + (f" Outside the paper's range: {', '.join(missed)}." if missed else ""),
        )

    frontal, figure = band(lab, "frontal", forces), new_figure()
    frontal.model().draw(figure)
    return Evidence(
        judge(frontal), judge(band(lab, "classic", forces)), _size(lab), figure, untested=needs_paper_size(lab)
    )


@claim(
    "locusts.exponential-tail",
    paper="Behind the peak, log density falls linearly, with R² > 0.987 and a slope above −0.0107 a minute. "
    "In the field the peak comes after 4.58 ± 3.26 min, the slope is below −0.0332 and R² > 0.72, "
    "which the paper's model misses (section 3.3).",
    rule="From the peak on, the logarithm of the count at the line has R² > 0.987 and a slope between −0.0107 and 0.",
    control=_CLASSIC,
)
@either_reading
def exponential_tail(lab: Lab, forces: str) -> Evidence:
    figure = new_figure(7, 4)
    axes = figure.subplots()

    def judge(preset: str, colour: str) -> Finding:
        run = band(lab, preset, forces)
        counts = _line(run)
        minutes = (counts.time - counts.time[counts["count"].idxmax()]) / 60
        axes.semilogy(minutes, counts["count"].where(counts["count"] > 0), ".-", color=colour, label=preset)
        found, points = _numbers(run), int((counts["count"][minutes >= 0] > 0).cumprod().sum())
        slope, fit = found["tail_slope"], found["tail_r2"]
        half = (
            stats.t.ppf(0.975, points - 2) * abs(slope) * math.sqrt((1 / fit - 1) / (points - 2))
            if points > 2
            else math.nan
        )
        return Finding(
            fit > 0.987 and -0.0107 < slope < 0,
            f"R² {fit:.3f}, slope {Estimate(slope, slope - half, slope + half):.4f} a minute, "
            f"peak after {found['peak_delay']:.0f} min.",
        )

    result, control = judge("frontal", VERMILION), judge("classic", BLUE)
    top, later = _line(band(lab, "frontal", forces))["count"].max(), np.array([0, 120])
    for slope, style, name in ((-0.0107, "--", "the paper's steepest"), (-0.0332, ":", "the field's shallowest")):
        axes.semilogy(later, top * np.exp(slope * later), style, color="0.3", label=name)
    axes.set(xlabel="time since the peak (min)", ylabel="locusts on the line")
    axes.legend()
    return Evidence(result, control, _size(lab), figure, untested=needs_paper_size(lab))


@claim(
    "locusts.columns",
    paper="Weak attraction with short pauses gives a network of streams (section 3.2), and the ratio of perimeter to "
    "area should tell it from a front (section 4).",
    rule="Streakiness and perimeter to area are both higher than for the frontal preset: with intervals apart over the "
    "small bands, and again at paper size.",
    control="The columnar preset without attraction, over the small bands.",
)
@either_reading
def columns(lab: Lab, forces: str) -> Evidence:
    small, size = small_bands(lab, forces)
    large = {preset: band(lab, preset, forces) for preset in ("columnar", "frontal")}
    shapes = {preset: at_four_hours(run) for preset, run in large.items()}

    def judge(kind: str) -> Finding:
        holds, words = True, []
        for measure in ("streakiness", "perimeter_area"):
            ours, front = mean_interval(small[kind][measure]), mean_interval(small["frontal"][measure])
            holds &= ours.low > front.high
            words.append(f"{measure} {ours} against the front's {front}")
            if kind in shapes:
                holds &= bool(shapes[kind][measure] > shapes["frontal"][measure])
                words[-1] += (
                    f", and in the large band {shapes[kind][measure]:.2f} against {shapes['frontal'][measure]:.2f}"
                )
        return Finding(holds, "; ".join(words) + ".")

    return Evidence(
        judge("columnar"),
        judge("unattracted"),
        f"{size}; {_size(lab)}",
        maps({"columnar": large["columnar"]}),
        untested=lab.pick(quick="Quick scale's bands are hardly wider than one stream.", full=""),
    )


@claim(
    "locusts.rolling",
    paper="Locusts tagged at the front and in the middle reach the line about 10 min after the first locust, and those "
    "from the back about 30 min later (section 3.3).",
    rule="The front and middle tags both arrive within 20 min of the first locust, and the back tag 15 to 45 min after "
    "the mean of those two.",
    control=_CLASSIC,
)
@either_reading
def rolling(lab: Lab, forces: str) -> Evidence:
    def judge(run: abm.Run) -> Finding:
        front, middle, back = (_numbers(run)[f"{tag}_delay"] for tag in ("front", "middle", "back"))
        return Finding(
            front <= 20 and middle <= 20 and 15 <= back - (front + middle) / 2 <= 45,
            f"After the first locust: front {front:.0f} min, middle {middle:.0f} min, back {back:.0f} min, "
            "each to within the 5 min between counts.",
        )

    frontal, figure = band(lab, "frontal", forces), new_figure(7, 4)
    counts, axes = _line(frontal), figure.subplots()
    for tag, colour in {"front": VERMILION, "middle": ORANGE, "back": GREEN}.items():
        axes.plot(counts.time / 60, counts[tag], color=colour, label=f"{tag} tag")
    axes.set(xlabel="time (min)", ylabel="tagged locusts on the line")
    axes.legend()
    return Evidence(
        judge(frontal), judge(band(lab, "classic", forces)), _size(lab), figure, untested=needs_paper_size(lab)
    )


def _numbers(run: abm.Run) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in run.summary().items()}


def _line(run: abm.Run) -> pd.DataFrame:
    return pd.read_csv(run.folder / "line.csv")


def _size(lab: Lab) -> str:
    return f"one run of {band_count(lab):,} locusts a preset"
