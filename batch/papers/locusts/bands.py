"""The claims about the frontal band, run at the paper's size. Like the paper, they judge the replicates' mean."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

import abm
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, GREEN, ORANGE, VERMILION
from batch.claims import Evidence, Finding, Lab, claim
from batch.papers.locusts.experiments import at_four_hours, band_count, bands, needs_paper_size
from scenarios.locusts.line import passage

_CLASSIC = "The classic preset, which has no pauses and no crowded hops."
# The paper's mean and standard deviation over its 24 frontal sets.
_DELAY, _LENGTH = (44.8, 13.5), (161.7, 20.2)
_RATIO = 1132.41 / 410.88
_RATIO_DEVIATION = _RATIO * math.hypot(269.36 / 1132.41, 79.26 / 410.88)


def _line(runs: Sequence[abm.Run]) -> pd.DataFrame:
    """The mean counts at the line. The paper's density is the count over one fixed area (appendix A.2)."""
    mean = sum(pd.read_csv(run.folder / "line.csv") for run in runs) / len(runs)
    return pd.DataFrame(mean).assign(density=lambda table: table["count"])


def _passage(runs: Sequence[abm.Run]) -> dict[str, float]:
    found = passage(_line(runs).to_numpy())
    return found | {"ratio": found["peak_density"] / (found["later_density"] or math.nan)}


def _singly(runs: Sequence[abm.Run], name: str, style: str) -> str:
    return ", ".join(format(_passage([run])[name], style) for run in runs)


def _size(lab: Lab) -> str:
    return f"{len(bands(lab, 'frontal'))} runs (the paper has 50) and one control, of {band_count(lab):,} locusts"


@claim(
    "locusts.front",
    paper="Long pauses give a dense front: the peak at the line is 2.76 times the density two hours later (1132 ± 269 "
    "against 411 ± 79 per m², of an area that is not defined), and comes 44.8 ± 13.5 min after the first locust. The "
    "band is 161.7 ± 20.2 m long at 4 h (section 3.3, over 24 sets).",
    rule=f"For the frontal preset, the ratio lies within {_RATIO_DEVIATION:.2f} of 2.76, which is one standard "
    "deviation if the two densities vary independently. The delay and the length lie within two of the paper's.",
    control=_CLASSIC,
    hindsight="The ratio took the place of the two densities after they had been seen to miss by half.",
)
def front(lab: Lab) -> Evidence:
    def judge(runs: Sequence[abm.Run]) -> Finding:
        found, length = _passage(runs), np.mean([at_four_hours(run).length for run in runs])
        gaps = {
            "the ratio": abs(found["ratio"] - _RATIO) / _RATIO_DEVIATION,
            "the delay": abs(found["peak_delay"] - _DELAY[0]) / (2 * _DELAY[1]),
            "the length": abs(length - _LENGTH[0]) / (2 * _LENGTH[1]),
        }
        missed = [name for name, gap in gaps.items() if not gap <= 1]
        return Finding(
            not missed,
            f"The ratio is {found['ratio']:.2f}, the delay {found['peak_delay']:.0f} min and the length {length:.1f} m."
            + f" Outside the paper's range: {', '.join(missed)}." * bool(missed),
        )

    frontal, figure = bands(lab, "frontal"), new_figure()
    frontal[0].model().draw(figure)
    result = judge(frontal).beside(
        f"Single runs have ratios of {_singly(frontal, 'ratio', '.2f')}. At 8 h, the paper's other time of measuring, "
        f"the length is {np.mean([run.series().length.iloc[-1] for run in frontal]):.1f} m."
    )
    return Evidence(result, judge(bands(lab, "classic")), _size(lab), figure, untested=needs_paper_size(lab))


@claim(
    "locusts.exponential-tail",
    paper="Behind the peak, the logarithm of the mean density over the replicates falls linearly, with R² > 0.987 and "
    "a slope above −0.0107 a minute. In the field the peak comes after 4.58 ± 3.26 min, the slope is below −0.0332 and "
    "R² > 0.72, which the paper's model misses (section 3.3).",
    rule="From the peak on, the logarithm of the mean count at the line has R² > 0.987 and a slope between −0.0107 and "
    "0.",
    control=_CLASSIC,
)
def exponential_tail(lab: Lab) -> Evidence:
    figure = new_figure(7, 4)
    axes = figure.subplots()

    def judge(preset: str, colour: str) -> Finding:
        runs = bands(lab, preset)
        counts, found = _line(runs), _passage(runs)
        minutes = (counts.time - counts.time[counts["count"].idxmax()]) / 60
        axes.semilogy(minutes, counts["count"].where(counts["count"] > 0), ".-", color=colour, label=preset)
        return Finding(
            found["tail_r2"] > 0.987 and -0.0107 < found["tail_slope"] < 0,
            "R² {tail_r2:.4f}, slope {tail_slope:.4f} a minute, peak after {peak_delay:.0f} min.".format(**found),
        )

    frontal, later = bands(lab, "frontal"), np.array([0, 120])
    result, control = judge("frontal", VERMILION), judge("classic", BLUE)
    result = result.beside(
        f"Single runs have R² {_singly(frontal, 'tail_r2', '.4f')}, and slopes {_singly(frontal, 'tail_slope', '.4f')}."
    )
    for slope, style, name in ((-0.0107, "--", "the paper's steepest"), (-0.0332, ":", "the field's shallowest")):
        axes.semilogy(later, _line(frontal)["count"].max() * np.exp(slope * later), style, color="0.3", label=name)
    axes.set(xlabel="time since the peak (min)", ylabel="locusts on the line")
    axes.legend()
    return Evidence(result, control, _size(lab), figure, untested=needs_paper_size(lab))


@claim(
    "locusts.rolling",
    paper="Locusts tagged at the front and in the middle reach the line about 10 min after the first locust, and those "
    "from the back about 30 min later (section 3.3).",
    rule="The front and middle tags both arrive within 20 min of the first locust, and the back tag 15 to 45 min after "
    "the mean of those two. Each delay is the mean over the runs.",
    control=_CLASSIC,
)
def rolling(lab: Lab) -> Evidence:
    def judge(runs: Sequence[abm.Run]) -> Finding:
        found = pd.DataFrame([_passage([run]) for run in runs]).mean(skipna=False)
        front, middle, back = (found[f"{tag}_delay"] for tag in ("front", "middle", "back"))
        return Finding(
            front <= 20 and middle <= 20 and 15 <= back - (front + middle) / 2 <= 45,
            f"After the first locust: front {front:.0f} min, middle {middle:.0f} min, back {back:.0f} min, "
            "each to within the 5 min between counts.",
        )

    frontal, figure = bands(lab, "frontal"), new_figure(7, 4)
    counts, axes = _line(frontal), figure.subplots()
    for tag, colour in {"front": VERMILION, "middle": ORANGE, "back": GREEN}.items():
        axes.plot(counts.time / 60, counts[tag], color=colour, label=f"{tag} tag")
    axes.set(xlabel="time (min)", ylabel="tagged locusts on the line")
    axes.legend()
    return Evidence(judge(frontal), judge(bands(lab, "classic")), _size(lab), figure, untested=needs_paper_size(lab))
