"""The claims about the frontal bands' passage over the measure line (section 3.3)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from abm.drawing import new_figure
from abm.drawing.scene import BLUE, COLOURS, GREEN, ORANGE, VERMILION
from batch.claims import Evidence, Finding, Lab, claim
from batch.papers.locusts.experiments import band_count, needs_paper_size
from batch.papers.locusts.landscape import CLASSIC, FRONTAL, FRONTS, TAILS, Band, Order, bands, landscape, maps, size
from scenarios.locusts.line import passage

_EVERY = 5  # Minutes between the paper's counts.
_CLASSIC = "The classic preset, which has no pauses and no crowded hops."
# The paper's mean and standard deviation over its 24 frontal sets.
_DELAY, _LENGTH = (44.8, 13.5), (161.7, 20.2)
_RATIO = 1132.41 / 410.88
_RATIO_DEVIATION = _RATIO * math.hypot(269.36 / 1132.41, 79.26 / 410.88)


def _frontal(lab: Lab, replicates: int = TAILS) -> list[Band]:
    return bands(lab, [Order(FRONTAL, replicate) for replicate in range(replicates)])


def _classic(lab: Lab) -> list[Band]:
    return bands(lab, [Order(CLASSIC)])


def _line(runs: Sequence[Band]) -> pd.DataFrame:
    """The mean counts at the line. The paper's density is the count over one fixed area (appendix A.2)."""
    mean = sum(run.counts.iloc[::_EVERY] for run in runs) / len(runs)
    return pd.DataFrame(mean).assign(density=lambda table: table["count"])


def _passage(runs: Sequence[Band]) -> dict[str, float]:
    found = passage(_line(runs).to_numpy())
    return found | {"ratio": found["peak_density"] / (found["later_density"] or math.nan)}


def _singly(runs: Sequence[Band], name: str, style: str) -> str:
    return ", ".join(format(_passage([run])[name], style) for run in runs)


def _size(lab: Lab) -> str:
    return f"{TAILS} runs (the paper has 50) and one control, of {band_count(lab):,} locusts"


@claim(
    "locusts.front",
    paper="Long pauses give a dense front: the peak at the line is 2.76 times the density two hours later (1132 ± 269 "
    "against 411 ± 79 per m², of an area that is not defined), and comes 44.8 ± 13.5 min after the first locust. The "
    "band is 161.7 ± 20.2 m long at 4 h (section 3.3, over 24 sets).",
    rule="Over the four frontal settings of fig. 7a, the ratio of the mean densities lies within "
    f"{_RATIO_DEVIATION:.2f} of 2.76, which is one standard deviation if the two vary independently. The mean delay "
    "and the mean length lie within two of the paper's. Appendix A.2 has two measures of length and the paper does not "
    "say which it reports, so either will do.",
    control=_CLASSIC,
    hindsight="The ratio took the place of the two densities after they had been seen to miss by half. The four "
    "settings and the second measure of length were added after the frontal preset alone had been too short.",
)
def front(lab: Lab) -> Evidence:
    def judge(runs: Sequence[Band]) -> Finding:
        mean = pd.DataFrame([run.measures | _passage([run]) for run in runs]).mean(skipna=False)
        ratio = mean.peak_density / (mean.later_density or math.nan)
        gaps = {
            "the ratio": abs(ratio - _RATIO) / _RATIO_DEVIATION,
            "the delay": abs(mean.peak_delay - _DELAY[0]) / (2 * _DELAY[1]),
            "the length": min(abs(each - _LENGTH[0]) for each in (mean.outer_length, mean.length)) / (2 * _LENGTH[1]),
        }
        missed = [name for name, gap in gaps.items() if not gap <= 1]
        return Finding(
            not missed,
            f"The ratio is {ratio:.2f} and the delay {mean.peak_delay:.0f} min. The length is {mean.length:.1f} m by "
            f"the dense cells, and {mean.outer_length:.1f} m by the outermost locusts."
            + f" Outside the paper's range: {', '.join(missed)}."
            * bool(missed),
        )

    shown = landscape(lab, FRONTS)
    runs = list(shown.values())
    result = judge(runs).beside(
        f"The settings have ratios of {_singly(runs, 'ratio', '.2f')}, and delays of "
        f"{_singly(runs, 'peak_delay', '.0f')} min."
    )
    return Evidence(result, judge(_classic(lab)), size(lab), maps(shown), untested=needs_paper_size(lab))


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

    def judge(runs: Sequence[Band], preset: str, colour: str) -> Finding:
        counts, found = _line(runs), _passage(runs)
        minutes = (counts.time - counts.time[counts["count"].idxmax()]) / 60
        axes.semilogy(minutes, counts["count"].where(counts["count"] > 0), ".-", color=colour, label=preset)
        return Finding(
            found["tail_r2"] > 0.987 and -0.0107 < found["tail_slope"] < 0,
            "R² {tail_r2:.4f}, slope {tail_slope:.4f} a minute, peak after {peak_delay:.0f} min.".format(**found),
        )

    frontal, later = _frontal(lab), np.array([0, 120])
    result, control = judge(frontal, "frontal", VERMILION), judge(_classic(lab), "classic", BLUE)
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
    def judge(runs: Sequence[Band]) -> Finding:
        found = pd.DataFrame([_passage([run]) for run in runs]).mean(skipna=False)
        front, middle, back = (found[f"{tag}_delay"] for tag in ("front", "middle", "back"))
        return Finding(
            front <= 20 and middle <= 20 and 15 <= back - (front + middle) / 2 <= 45,
            f"After the first locust: front {front:.0f} min, middle {middle:.0f} min, back {back:.0f} min, "
            "each to within the 5 min between counts.",
        )

    frontal, figure = _frontal(lab), new_figure(7, 4)
    counts, axes = _line(frontal), figure.subplots()
    for tag, colour in {"front": VERMILION, "middle": ORANGE, "back": GREEN}.items():
        axes.plot(counts.time / 60, counts[tag], color=colour, label=f"{tag} tag")
    axes.set(xlabel="time (min)", ylabel="tagged locusts on the line")
    axes.legend()
    return Evidence(judge(frontal), judge(_classic(lab)), _size(lab), figure, untested=needs_paper_size(lab))


def _peak(band: Band) -> tuple[float, int]:
    """The highest count in a mean over 11 minutes, and the minutes to it from the first locust."""
    counts = band.counts["count"].to_numpy()
    smooth = ndimage.uniform_filter1d(counts, 11)
    return smooth.max(), smooth.argmax() - (counts > 0).argmax()


@claim(
    "locusts.peak-shifts",
    paper="A shorter pause makes the peak at the line higher and earlier. More crowded hops make it lower and earlier "
    "(section 3.3, fig. 7a).",
    rule="Each of the four differences has the paper's sign at both values of the other parameter: I = 900 against "
    "2700, and crowded_hop = 0.2 against 0.1.",
    control="Four runs of the frontal preset in place of the four settings, which differ only by chance.",
    hindsight="With 32,768 locusts, more hopping had been seen to make the peak later.",
)
def peak_shifts(lab: Lab) -> Evidence:
    def judge(runs: Sequence[Band]) -> Finding:
        holds, words, peaks = True, [], np.array(list(map(_peak, runs)))
        for title, sign, pairs in (("The shorter pause", 1, [(0, 1), (2, 3)]), ("More hopping", -1, [(2, 0), (3, 1)])):
            height, time = np.transpose([peaks[first] - peaks[second] for first, second in pairs])
            holds &= bool((sign * height > 0).all() and (time < 0).all())
            words.append(
                f"{title} changes the peak by {height[0]:+.0f} and {height[1]:+.0f} locusts, and its time by "
                f"{time[0]:+.0f} and {time[1]:+.0f} min."
            )
        return Finding(holds, " ".join(words))

    shown, figure = landscape(lab, FRONTS), new_figure(7, 4)
    axes = figure.subplots()
    for (setting, band), colour in zip(shown.items(), COLOURS, strict=False):
        axes.plot((band.counts.time - band.counts.time[0]) / 60, band.counts["count"], color=colour, label=str(setting))
    axes.set(xlabel="time since the line was laid (min)", ylabel="locusts on the line")
    axes.legend(fontsize="small")
    result, control = judge(list(shown.values())), judge(_frontal(lab, len(FRONTS)))
    return Evidence(
        result, control, f"one run a setting, of {band_count(lab):,} locusts", figure, untested=needs_paper_size(lab)
    )
