"""The claims about the paper's 576 parameter sets, run with a small band."""

import numpy as np
import pandas as pd

from abm.drawing import new_figure
from abm.scene import BLUE, VERMILION
from batch.charts import plot_means
from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import Estimate, mean_interval
from batch.papers.locusts.experiments import GRID, at_four_hours, band, band_count, either_reading, needs_paper_size
from batch.sensitivity import spearman

Correlations = dict[tuple[str, str], float]

_RANK_RULE = "Each rank correlation has the paper's sign over its whole interval, and lies within 0.2 of the paper's."
_SHUFFLED = "The same runs with their measures shuffled between the parameter sets."
_TOO_SHORT = "Quick scale runs too few locusts for too short a time for the bands to take their shapes."


@claim(
    "locusts.classic-round",
    paper="Without pauses and crowded hops bands are roundish: over 36 sets the elongation is 1.32 ± 0.61, "
    "the length 54.9 ± 13.8 m and the width 55.5 ± 36.5 m (section 3.1).",
    rule="The mean elongation of the 36 sets lies within the paper's 1.32 ± 0.61, and the preset's length and width at "
    "paper size lie within two of the paper's standard deviations.",
    control="The same 36 sets with crowded_hop = 0.2 and short pauses, and the columnar preset.",
)
@either_reading
def classic_round(lab: Lab, forces: str) -> Evidence:
    table, size = _grid(lab, forces)
    sets = {"classic": _classic(table), "columnar": table[(table.crowded_hop == 0.2) & (table.min_rest == 90)]}

    def judge(preset: str) -> Finding:
        elongation, large = mean_interval(sets[preset].elongation), at_four_hours(band(lab, preset, forces))
        sized = abs(large.length - 54.9) <= 2 * 13.8 and abs(large.width - 55.5) <= 2 * 36.5
        return Finding(
            abs(elongation.value - 1.32) <= 0.61 and sized,
            f"Elongation {elongation}, with a standard deviation of {sets[preset].elongation.std():.2f} between sets. "
            f"The {preset} preset is {large.length:.1f} m long and {large.width:.1f} m wide at 4 h.",
        )

    figure = new_figure(6, 4)
    axes = figure.subplots()
    for (name, part), colour in zip(sets.items(), (BLUE, VERMILION), strict=True):
        axes.loglog(part.width, part.length, "o", color=colour, label=f"{name} pauses and hops")
    axes.axline((1, 1), (10, 10), color="0.6", label="round")
    axes.set(xlabel="width (m)", ylabel="length (m)")
    axes.legend()
    size = f"{size}; one run of {band_count(lab):,} locusts a preset"
    return Evidence(judge("classic"), judge("columnar"), size, figure, untested=needs_paper_size(lab))


@claim(
    "locusts.force-effects",
    paper="On the 36 classic sets, Spearman's ρ is −0.505 for repulsion and polarisation, 0.479 for alignment and "
    "polarisation, and −0.865 for attraction and area (section 3.1).",
    rule=_RANK_RULE,
    control=_SHUFFLED,
)
@either_reading
def force_effects(lab: Lab, forces: str) -> Evidence:
    table, size = _grid(lab, forces)
    paper = {
        ("repulsion", "polarisation"): -0.505,
        ("alignment", "polarisation"): 0.479,
        ("attraction", "area"): -0.865,
    }
    return _rank_evidence(lab, _classic(table), paper, f"36 of the {size}")


@claim(
    "locusts.hops-stretch",
    paper="Over 576 sets, Spearman's ρ is 0.729 for crowded hops and length, 0.209 for crowded hops and elongation, "
    "and 0.274 for repulsion and elongation (section 3.2).",
    rule=_RANK_RULE,
    control=_SHUFFLED,
)
@either_reading
def hops_stretch(lab: Lab, forces: str) -> Evidence:
    table, size = _grid(lab, forces)
    paper = {("crowded_hop", "length"): 0.729, ("crowded_hop", "elongation"): 0.209, ("repulsion", "elongation"): 0.274}
    return _rank_evidence(lab, table, paper, size)


def _grid(lab: Lab, forces: str) -> tuple[pd.DataFrame, str]:
    # Time is scaled down about as the band's radius is. Run for hours, so small a band dissolves in most sets.
    count, duration = lab.pick(quick=(128, 300), full=(4096, 1800))
    fixed = {"count": count, "duration": duration, "sample_every": duration, "line_time": duration, "forces": forces}
    table = lab.sweep("grid", "locusts", set=fixed, vary=GRID)
    # So small a band may have no cell of more than five locusts, on which the paper's length and width rest.
    table = table.assign(
        length=table.span_along, width=table.span_across, elongation=table.span_along / table.span_across
    )
    return table, (
        f"576 sets, one run each, of {count:,} locusts (not the paper's 524,288) for {duration / 3600:.2g} h, "
        "with length and width from the 1st to the 99th percentile"
    )


def _classic(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table.crowded_hop == 0) & (table.min_rest == 0)]


def _rank_evidence(lab: Lab, table: pd.DataFrame, paper: Correlations, size: str) -> Evidence:
    order = np.random.default_rng(0).permutation(len(table))
    shuffled = table.assign(**{measure: table[measure].to_numpy()[order] for _, measure in paper})
    figure = new_figure(10, 3.2)
    for axes, (parameter, measure) in zip(figure.subplots(1, len(paper)), paper, strict=True):
        plot_means(axes, table, parameter, measure)
        axes.set_ylabel(measure + {"length": " (m)", "area": " (m²)"}.get(measure, ""))
    untested = lab.pick(quick=_TOO_SHORT, full="")
    return Evidence(_judge_ranks(table, paper), _judge_ranks(shuffled, paper), size, figure, untested=untested)


def _judge_ranks(table: pd.DataFrame, paper: Correlations) -> Finding:
    holds, words = True, []
    for (parameter, measure), theirs in paper.items():
        ours = Estimate(*spearman(table, [parameter], [measure]).loc[0, ["rho", "low", "high"]])
        holds &= bool(ours.low * theirs > 0 and ours.high * theirs > 0 and abs(ours.value - theirs) <= 0.2)
        words.append(f"{parameter} and {measure} {ours:.2f}")
    return Finding(holds, f"ρ for {'; '.join(words)}.")
