"""What section IV of the paper claims."""

import math
from collections.abc import Sequence

import numpy as np

from batch.claims import Evidence, Finding, Lab, claim
from batch.intervals import mean_interval
from batch.papers.footpaths.experiments import Trails, column, maps, overlap, pace, size, solved, walked, widths_of

_KAPPAS = (0.05, 1.0, 2.5)
_NEAR = 1 / 30  # Of the triangle's side, which is two cells.


@claim(
    "footpaths.bundling",
    paper="With entrances spread over the short ends, trails bundle and only parts of the ground are used (fig. 4).",
    rule="In every run, 90 % of the walking across the middle lies on less than a quarter of the 40 m over which the "
    "entrances are spread.",
    control="Walkers who leave no trail (κ = 0).",
)
def bundling(lab: Lab) -> Evidence:
    def judge(runs: Sequence[Trails]) -> Finding:
        widths = widths_of(column(runs, "middle"))
        holds = (widths < 10).all() and not column(runs, "trapped").any()
        return Finding(bool(holds), f"90 % of the walking lies on {mean_interval(widths):.1f} m.")

    runs, bare = walked(lab, "short-ends"), walked(lab, "short-ends", attractiveness=0, duration=10)
    return Evidence(judge(runs), judge(bare), size(lab), maps({"κ = 0.3": runs[0]}, 1))


@claim(
    "footpaths.minimal-detour",
    paper="As κ grows, three places are joined by direct ways, then by a minimal detour system, and then by the "
    "minimal way system (fig. 5).",
    rule="In every run, in units of the side: at κ = 0.05 the length is within 5 % of 3 and the detour below 1.02; at "
    "κ = 1 the length is between 1.9 and 2.7; at κ = 2.5 it is within 5 % of √3, and the detour on the network is "
    "within 3 % of 2/√3.",
    control="The same κ on hard ground, where trails saturate at a tenth of the comfort.",
)
def minimal_detour(lab: Lab) -> Evidence:
    def judge(cases: Sequence[Sequence[Trails]]) -> Finding:
        direct, between, minimal = (column(runs, "length") for runs in cases)
        holds = (abs(direct / 3 - 1) < 0.05) & (column(cases[0], "detour") < 1.02) & (between > 1.9) & (between < 2.7)
        holds &= abs(minimal / math.sqrt(3) - 1) < 0.05
        holds &= abs(column(cases[2], "network_detour") * math.sqrt(0.75) - 1) < 0.03
        words = (
            f"κ = {kappa:g}: length {mean_interval(column(runs, 'length')):.3f}, walkers' detour "
            f"{column(runs, 'detour').mean():.3f}, on the network {column(runs, 'network_detour').mean():.3f}"
            for kappa, runs in zip(_KAPPAS, cases, strict=True)
        )
        return Finding(bool(holds.all()), "; ".join(words) + ".")

    cases = [walked(lab, "triangle", attractiveness=kappa) for kappa in _KAPPAS]
    hard = [walked(lab, "triangle", attractiveness=kappa, saturation=0.45) for kappa in _KAPPAS]
    figure = maps({f"κ = {kappa:g}": runs[0] for kappa, runs in zip(_KAPPAS, cases, strict=True)}, 3)
    return Evidence(judge(cases), judge(hard), size(lab), figure)


@claim(
    "footpaths.two-parameters",
    paper="The trails depend on I, T, σ and V0 only through κ = I·T/σ and λ = V0·T/σ (section IV A).",
    rule="For two other sets of I, T, σ and V0, on sites scaled with σ, with other seeds and other cells per sight: in "
    "every run 95 % of the scaled network lies within 1/30 of a side of the first set's, and the reverse.",
    control="The same two scaled sites with I, T and V0 kept, so that κ and λ change.",
)
def two_parameters(lab: Lab) -> Evidence:
    intensity, durability = 7 / (pace(lab) * 7 / 1.3), pace(lab) * 7 / 1.3  # Those of the triangle preset.

    def runs(scale: float, cell: float, intensity: float, durability: float, speed: float) -> list[Trails]:
        sight = 7 * scale
        scaled = {"attractiveness": intensity * durability / sight, "pace": speed * durability / sight}
        lengths = {"sight": sight, "size": 60 * scale, "entrance_radius": 5 * scale, "cell": cell * scale}
        return walked(lab, "triangle", round(100 * scale), speed=speed, **scaled, **lengths)

    def judge(sets: Sequence[Sequence[Trails]]) -> Finding:
        shares = [[overlap(one, other, _NEAR) for one, other in zip(first, runs, strict=True)] for runs in sets]
        lengths = ", ".join(f"{mean_interval(column(runs, 'length')):.2f}" for runs in (first, *sets))
        return Finding(bool(np.min(shares) >= 0.95), f"The least overlap is {np.min(shares):.2f}. Lengths: {lengths}.")

    first = walked(lab, "triangle", attractiveness=1.0)
    same = [runs(3, 0.9, intensity / 2, 6 * durability, 0.65), runs(0.5, 1.1, 4 * intensity, durability / 8, 5.2)]
    kept = [runs(3, 0.9, intensity, durability, 1.3), runs(0.5, 1.1, intensity, durability, 1.3)]
    figure = maps(
        {"σ = 7 m": first[0], "σ = 21 m, I/2, 6·T, V0/2": same[0][0], "σ = 3.5 m, 4·I, T/8, 4·V0": same[1][0]}, 3
    )
    return Evidence(judge(same), judge(kept), size(lab), figure)


@claim(
    "footpaths.stationary-agrees",
    paper="The stationary iteration gives almost the trails of the walkers, in considerably less time (fig. 6).",
    rule="At each κ and in every run, 95 % of each network lies within 1/30 of a side of the other, and the detours "
    "differ by less than 0.02. The iterations take under a tenth of the processor time of the walkers' runs.",
    control="Each stationary solution against the walkers of another κ.",
)
def stationary_agrees(lab: Lab) -> Evidence:
    def judge(solutions: Sequence[Trails]) -> Finding:
        pairs = [(solution, run) for solution, runs in zip(solutions, cases, strict=True) for run in runs]
        least = min(overlap(*pair, _NEAR) for pair in pairs)
        gap = np.max([abs(np.diff(column(pair, "detour"))) for pair in pairs])
        ratio = sum(run["seconds"] for _, run in pairs) / sum(solution["seconds"] for solution, _ in pairs)
        return Finding(
            bool(least >= 0.95 and gap < 0.02 and ratio > 10),
            f"The least overlap is {least:.2f}, detours differ by up to {gap:.3f}, and the walkers take {ratio:.0f} "
            "times as long.",
        )

    cases = [walked(lab, "triangle", attractiveness=kappa) for kappa in _KAPPAS]
    solutions = [solved(lab, "triangle", attractiveness=kappa) for kappa in _KAPPAS]
    shown = {f"walkers, κ = {kappa:g}": runs[0] for kappa, runs in zip(_KAPPAS, cases, strict=True)}
    shown |= {f"stationary, κ = {kappa:g}": run for kappa, run in zip(_KAPPAS, solutions, strict=True)}
    return Evidence(judge(solutions), judge([*solutions[1:], solutions[0]]), size(lab), maps(shown, 3))


@claim(
    "footpaths.unequal-use",
    paper="Between four places a minimal detour system forms, and differences in use make it asymmetric (fig. 7).",
    rule="In every run the length lies between 1.1 times the minimal way system and 0.8 times the direct ways, and "
    "more than a quarter of the wear would have to move to mirror the ground from top to bottom.",
    control="All four places used equally.",
)
def unequal_use(lab: Lab) -> Evidence:
    direct, minimal = 6.0, 1 + 0.75 * math.sqrt(3)  # For a rectangle of 1 by 0.75.

    def judge(runs: Sequence[Trails]) -> Finding:
        grounds, lengths = column(runs, "ground"), column(runs, "length")
        moved = np.abs(grounds - grounds[:, ::-1]).sum(axis=(1, 2)) / 2 / grounds.sum(axis=(1, 2))
        return Finding(
            bool(((lengths > 1.1 * minimal) & (lengths < 0.8 * direct) & (moved > 0.25)).all()),
            f"Length {mean_interval(lengths):.2f}, between {minimal:.2f} and {direct:g}; asymmetry "
            f"{mean_interval(moved):.2f}.",
        )

    unequal, equal = walked(lab, "four-places"), walked(lab, "four-places", popularity=[])
    figure = maps({"weights 2, 1.5, 1, 1 from the lower left": unequal[0], "equal use": equal[0]}, 2)
    return Evidence(judge(unequal), judge(equal), size(lab), figure)
