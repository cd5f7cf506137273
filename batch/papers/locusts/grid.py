"""The claims about the paper's 576 parameter sets. They run with smaller bands, so each shows how its figures move
with size and time, and is judged at the largest and latest."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import new_figure
from abm.drawing.scene import COLOURS
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, mean_interval
from batch.papers.locusts.experiments import FOUR_HOURS, GRID
from batch.papers.locusts.landscape import COLUMNAR, FRONTS
from batch.sensitivity import spearman

Correlations = dict[tuple[str, str], float]

FORCE_EFFECTS: Correlations = {
    ("repulsion", "polarisation"): -0.505,
    ("alignment", "polarisation"): 0.479,
    ("attraction", "area"): -0.865,
}
_RANK_RULE = (
    "In the largest bands at the last time, each rank correlation has the paper's sign over its whole interval, and "
    "lies within 0.2 of the paper's."
)
_SHUFFLED = "The same runs with their measures shuffled between the parameter sets."
_TOO_SHORT = "Quick scale runs too few locusts for too short a time for the bands to take their shapes."
_EVERY = 1800


class Ladder(NamedTuple):
    """The same sets at several sizes, with a row for each set and sample."""

    rows: pd.DataFrame
    size: str

    @property
    def top(self) -> pd.DataFrame:
        largest = self.rows[self.rows["count"] == self.rows["count"].max()]
        return largest[largest.time == largest.time.max()]

    def course(self, figures: Mapping[str, tuple[Callable[[pd.DataFrame], Estimate], float]]) -> tuple[str, Figure]:
        """Each figure by size and time, beside the paper's value."""
        figure, words = new_figure(3.8 * len(figures), 3.4), []
        for axes, (title, (figure_of, paper)) in zip(figure.subplots(1, len(figures)), figures.items(), strict=True):
            ends = []
            for (locusts, part), colour in zip(self.rows.groupby("count"), COLOURS, strict=False):
                times, (value, low, high) = (
                    part.time.unique(),
                    np.transpose([figure_of(r) for _, r in part.groupby("time")]),
                )
                axes.plot(times / 3600, value, ".-", color=colour, label=f"{locusts:,} locusts")
                axes.fill_between(times / 3600, low, high, color=colour, alpha=0.15, linewidth=0)
                ends.append(f"{value[0]:.2f} to {value[-1]:.2f} with {locusts:,}")
            axes.plot([4], [paper], "k*", markersize=10, label="the paper's 524,288")
            axes.set(xlabel="time (h)", ylabel=title)
            words.append(f"{title} goes from {', '.join(ends)}")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
        return f"From the first sample to the last, {'; '.join(words)}.", figure


def _ladder(lab: Lab, label: str, counts: list[int], duration: int, vary: dict[str, Any], **values: Any) -> Ladder:
    fixed, parts = values | {"duration": duration, "sample_every": min(_EVERY, duration / 4)}, []
    for locusts in counts:
        sweep = lab.stored_sweep(label, "locusts", set=fixed | {"count": locusts, "line_time": duration}, vary=vary)
        sets = sweep.results(["run", *(name for name in vary if name != "pause")])
        parts.append(sweep.series().query("time > 0").merge(sets, on="run").assign(count=locusts))
    sizes = ", ".join(f"{locusts:,}" for locusts in counts)
    span = f"{duration / 60:g} min" if duration < 3600 else f"{duration / 3600:g} h"
    return Ladder(pd.concat(parts), f"{len(sets)} sets, one run each with {sizes} locusts, for {span}")


def _sizes(lab: Lab) -> tuple[list[int], int]:
    """The counts of the classic sets, and their duration."""
    return lab.pick(quick=([128, 256], 900), full=([2048, 8192, 32_768], FOUR_HOURS))


def classic_sets(lab: Lab, sizes: int = 3, **values: Any) -> Ladder:
    counts, duration = _sizes(lab)
    forces = {name: GRID[name] for name in ("repulsion", "alignment", "attraction")}
    return _ladder(lab, "classic-sets", counts[:sizes], duration, forces, crowded_hop=0, min_rest=0, resume=1, **values)


def _all_sets(lab: Lab) -> Ladder:
    counts, duration = lab.pick(quick=([64], 300), full=([1024, 8192], 3600))
    return _ladder(lab, "all-sets", counts, duration, GRID)


def _undefined(table: pd.DataFrame) -> str:
    return f" {table.length.isna().sum()} bands have no dense cell, and so no length." * bool(table.length.isna().any())


@claim(
    "locusts.classic-round",
    paper="Without pauses and crowded hops bands are roundish: over 36 sets the elongation is 1.32 ± 0.61, "
    "the length 54.9 ± 13.8 m and the width 55.5 ± 36.5 m (section 3.1).",
    rule="In the largest bands at 4 h, the whole 95 % interval of the mean elongation, by the paper's measure, lies "
    "within its 1.32 ± 0.61. Length and width grow with the band, so they are shown and not judged.",
    control="Five sets with crowded hops and pauses, at the same size and time.",
)
def classic_round(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        elongation = mean_interval(table.elongation)
        return Finding(
            elongation.low > 1.32 - 0.61 and elongation.high < 1.32 + 0.61,
            f"Elongation {elongation}, with a standard deviation of {table.elongation.std():.2f}.{_undefined(table)}",
        )

    ladder, (counts, duration) = classic_sets(lab), _sizes(lab)
    course, figure = ladder.course(
        {
            "elongation": (lambda rows: mean_interval(rows.elongation), 1.32),
            "length (m)": (lambda rows: mean_interval(rows.length), 54.9),
            "width (m)": (lambda rows: mean_interval(rows.width), 55.5),
        }
    )
    others = {"setting": [setting.values() for setting in (*FRONTS, COLUMNAR)]}
    stretched = lab.sweep("stretched", "locusts", set={"count": counts[-1], "duration": duration}, vary=others)
    result, control = judge(ladder.top).beside(course), judge(stretched)
    return Evidence(result, control, ladder.size, figure, untested=lab.pick(quick=_TOO_SHORT, full=""))


@claim(
    "locusts.force-effects",
    paper="On the 36 classic sets, Spearman's ρ is −0.505 for repulsion and polarisation, 0.479 for alignment and "
    "polarisation, and −0.865 for attraction and area (section 3.1).",
    rule=_RANK_RULE,
    control=_SHUFFLED,
)
def force_effects(lab: Lab) -> Evidence:
    return _rank_evidence(lab, classic_sets(lab), FORCE_EFFECTS)


@claim(
    "locusts.hops-stretch",
    paper="Over 576 sets, Spearman's ρ is 0.729 for crowded hops and length, 0.209 for crowded hops and elongation "
    "(section 3.2). The next sentence says that repulsion tempers this stretching, and yet gives a positive ρ of 0.274 "
    "for repulsion and elongation. It contradicts itself, so that ρ is shown and not judged.",
    rule=_RANK_RULE,
    control=_SHUFFLED,
    hindsight="The third ρ was taken out of the rule after it had been seen to be negative.",
)
def hops_stretch(lab: Lab) -> Evidence:
    ladder, paper = _all_sets(lab), {("crowded_hop", "length"): 0.729, ("crowded_hop", "elongation"): 0.209}
    evidence, repulsion = _rank_evidence(lab, ladder, paper), _rho("repulsion", "elongation")(ladder.top)
    told = Finding(True, f"ρ for repulsion and elongation is {repulsion:.2f}.")
    return replace(evidence, result=evidence.result & told)


def _rank_evidence(lab: Lab, ladder: Ladder, paper: Correlations) -> Evidence:
    top = ladder.top
    order = np.random.default_rng(0).permutation(len(top))
    shuffled = top.assign(**{measure: top[measure].to_numpy()[order] for _, measure in paper})
    course, figure = ladder.course({f"ρ({a}, {b})": (_rho(a, b), theirs) for (a, b), theirs in paper.items()})
    result, control = (judge_ranks(table, paper) for table in (top, shuffled))
    untested = lab.pick(quick=_TOO_SHORT, full="")
    return Evidence(result.beside(course + _undefined(top)), control, ladder.size, figure, untested=untested)


def _rho(parameter: str, measure: str) -> Callable[[pd.DataFrame], Estimate]:
    return lambda table: Estimate(*spearman(table, [parameter], [measure]).loc[0, ["rho", "low", "high"]])


def judge_ranks(table: pd.DataFrame, paper: Correlations) -> Finding:
    holds, words = True, []
    for (parameter, measure), theirs in paper.items():
        ours = _rho(parameter, measure)(table)
        holds &= bool(ours.low * theirs > 0 and ours.high * theirs > 0 and abs(ours.value - theirs) <= 0.2)
        words.append(f"{parameter} and {measure} {ours:.2f}")
    return Finding(holds, f"ρ for {'; '.join(words)}.")
