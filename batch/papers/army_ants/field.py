"""The model beside the filmed ants of section 3 and figure 3."""

import numpy as np
from scipy import stats

from abm.arrays import Array
from abm.drawing import new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import share_interval
from batch.papers.army_ants.experiments import CHANGE, PRINTED
from batch.papers.army_ants.lanes import CENTRE, Histograms, Runs, watched

_ANTS, _MEETINGS = (84, 97), (113, 113)  # Outbound and returning.


def _filmed(histograms: Histograms, sizes: tuple[int, int]) -> list[list[Array]]:
    """For each run and group, as many values as were filmed."""
    rng, middles = np.random.default_rng(0), (histograms.edges[1:] + histograms.edges[:-1]) / 2
    return [
        [
            rng.choice(middles, size, p=row / row.sum()) if row.any() else np.zeros(size)
            for row, size in zip(run, sizes, strict=True)
        ]
        for run in histograms.counts
    ]


def _judge(runs: Runs) -> Finding:
    places, turns = _filmed(runs.offsets, _ANTS), _filmed(runs.deflections, _MEETINGS)
    shares = np.array(
        [[np.mean(out < -CENTRE), np.mean(out > CENTRE), np.mean(abs(back) < CENTRE)] for out, back in places]
    )
    lanes = (shares[:, :2].sum(axis=1) > 0.5) & (shares[:, :2].min(axis=1) > 0.1) & (shares[:, 2] > 0.5)
    sharper = np.array([stats.mannwhitneyu(*pair, alternative="greater").pvalue < 0.05 for pair in turns])
    both, (left, right, centre) = share_interval((lanes & sharper).sum(), len(lanes)), shares.mean(axis=0)
    out, back = np.mean(turns, axis=(0, 2))
    return Finding(
        both.low > 0.8,
        f"A share of {both:.2f} of the runs shows both: {lanes.mean():.2f} the lanes, and {sharper.mean():.2f} the "
        f"sharper turns. The margins hold {left:.2f} and {right:.2f} of the outbound ants, and the centre {centre:.2f} "
        f"of the returning. They turn by {out:.0f}° and {back:.0f}°.",
    )


@claim(
    "army-ants.like-the-field",
    paper="Where flow is highest, the model is very like filmed Eciton burchelli (figs 4b, e against 3a, c): 84 "
    "outbound ants mostly use both margins and 97 returning ants the centre, and in 113 meetings the outbound ant "
    "turns more. The text at hand lacks the heights of the figure's bars, so only these orderings are compared.",
    rule="From each run, as many places and meetings are drawn as were filmed. Most outbound ants are over 0.5 cm from "
    "the centre, with over a tenth on each side; most returning ants are nearer; and a rank test finds the outbound "
    "turns larger at 5 %. The 95 % interval of the share of runs that show all this lies above 0.8.",
    control="Δθa = 0.",
    hindsight="The rule was written after the lanes of other seeds had been seen.",
)
def like_the_field(lab: Lab) -> Evidence:
    runs, figure = watched(lab, "lanes", turn_asymmetry=1400), new_figure(9, 3.6)
    panels = [
        (runs.offsets, _ANTS, np.linspace(-3, 3, 13), "from the centre (cm)", "Filmed: three lanes"),
        (runs.deflections, _MEETINGS, np.linspace(0, 120, 9), "deflection (degrees)", "Filmed: outbound turn more"),
    ]  # fmt: skip
    for axes, (histograms, sizes, edges, label, title) in zip(figure.subplots(1, 2), panels, strict=True):
        for group, (name, colour) in enumerate({"outbound": BLUE, "returning": VERMILION}.items()):
            shares = [np.histogram(run[group], edges)[0] / sizes[group] for run in _filmed(histograms, sizes)]
            low, high = np.quantile(shares, [0.025, 0.975], axis=0)
            axes.stairs(np.mean(shares, axis=0), edges, color=colour, label=f"{sizes[group]} {name} in the model")
            axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.15)
        axes.set(xlabel=label, ylabel="share, and 95 % of samples")
        axes.set_title(title, fontsize="small")
        axes.legend(frameon=False, fontsize="x-small")
    control, printed = watched(lab, "lanes", turn_asymmetry=0), watched(lab, "lanes", turn_asymmetry=1400, **PRINTED)
    size = f"{len(runs.summaries)} runs of 50 ants with Δθa = 1400 and ω = 1"
    return Evidence(_judge(runs), _judge(control), size, figure, CHANGE, _judge(printed))
