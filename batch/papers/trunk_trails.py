"""The claims of Helbing, Schweitzer, Keltsch & Molnár (1997) about ants."""

from typing import Any

import numpy as np
import pandas as pd

from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import BLUE, VERMILION
from batch.charts import plot_heat_map
from batch.claims import Evidence, Finding, Lab, Paper, Report, claim, study
from batch.intervals import difference_interval, mean_interval, share_interval
from scenarios.trunk_trails import TrunkTrails

Tree = list[tuple[int, int, float]]

_ONE_SAMPLE = {"sample_every": 10_000}
_ENDLESS = 10**6  # Loads of food.
_SECTOR = (
    "An ant is drawn towards the scent between its antennae. That is the forward part of the gradient of eq. 10, "
    "without the parts at the sector's two edges, which pull it back."
)


def _colonies(lab: Lab, **values: Any) -> pd.DataFrame:
    return lab.sweep("colonies", "trunk-trails", set=_ONE_SAMPLE | values, replicates=_runs(lab))


def _runs(lab: Lab) -> int:
    return lab.pick(quick=12, full=100)


def _is_dendritic(table: pd.DataFrame) -> pd.Series:
    thicker = table.trunk_use.astype(float) >= 3 * table.twig_use.astype(float)
    return (table.branch_points >= 5) & (table.twigs >= 2 * table.trunks) & thicker


@claim(
    "trunk-trails.dendritic",
    paper="Thick trunks leave the nest and split into branches and twigs towards the food (fig. 1b).",
    rule="A colony's tree is dendritic if it has five or more branch points, at least two twigs for each trunk, and "
    "trunks that carry at least three times as much as twigs. The whole 95 % interval of the share of such colonies "
    "lies above one half.",
    control="Ants that cannot smell.",
)
def dendritic(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame) -> Finding:
        share = share_interval(int(_is_dendritic(table).sum()), len(table))
        return Finding(
            share.low > 0.5,
            f"A share of {share:.2f} is dendritic, with on average {table.trunks.mean():.1f} trunks, "
            f"{table.branch_points.mean():.1f} branch points and {table.twigs.mean():.1f} twigs.",
        )

    figure = new_figure()
    lab.run("example", "trunk-trails").model().draw(figure)
    result, control, printed = (judge(_colonies(lab, **v)) for v in ({}, {"sensitivity": 0}, {"pull": "gradient"}))
    return Evidence(result, control, f"{_runs(lab)} colonies a case", figure, _SECTOR, printed)


def _trees(seed: int, values: dict[str, Any]) -> list[Tree]:
    """The steps of the trails at ticks 5,000 and 10,000, with their use."""
    model, trees = TrunkTrails(rng=seed, threads=1, memory=1000, **values), []
    for _ in range(2):
        model.advance(5000)
        trees.append(list(model.network().edges(data="use")))
    return trees


def _shifts(early: Tree, late: Tree) -> dict[str, float]:
    """The shares of the early major and minor steps that go, and how far from the food steps change and last."""
    before, after = ({(start, end) for start, end, _ in tree} for tree in (early, late))
    side = TrunkTrails.parameter_class().side

    def distances(steps: set[tuple[int, int]]) -> list[int]:
        return [min(start // side, side - 1 - start // side) for start, _ in steps]

    found: dict[str, list[int]] = {
        "major": [(start, end) not in after for start, end, use in early if use >= 0.1],
        "minor": [(start, end) not in after for start, end, use in early if use < 0.05],
        "changing": distances(before ^ after),
        "lasting": distances(before & after),
    }
    return {name: float(np.mean(values)) if values else np.nan for name, values in found.items()}


@claim(
    "trunk-trails.stable-trunks",
    paper="The major trails stay as they are, while some minor ones near the food shift slightly (section III).",
    rule="Major trails carry a tenth of the deliveries or more, and minor ones under a twentieth. From tick 5,000 to "
    "10,000, over 0.75 of the major trails' length lasts. A larger share of the minor trails goes, and the steps that "
    "change lie nearer the food than those that last. All by whole 95 % intervals.",
    control="Each colony's early trails against the late ones of another colony.",
    hindsight="The rule asked for half of the minor trails to be new, which the paper does not say, and failed.",
)
def stable_trunks(lab: Lab) -> Evidence:
    def shifts(other: int = 0, **values: Any) -> pd.DataFrame:
        trees = lab.map("trees", _trees, [{"seed": seed, "values": values} for seed in lab.seeds(_runs(lab))])
        return pd.DataFrame([_shifts(early, trees[colony - other][1]) for colony, (early, _) in enumerate(trees)])

    def judge(found: pd.DataFrame) -> Finding:
        if found.major.isna().all():
            return Finding(False, "There are no trails.")
        major, more = mean_interval(found.major), mean_interval(found.minor - found.major)
        nearer = mean_interval(found.lasting - found.changing)
        return Finding(
            major.high < 0.25 and more.low > 0 and nearer.low > 0,
            f"{major:.2f} of the major trails goes, and {mean_interval(found.minor):.2f} of the minor ones. Steps that "
            f"change are {found.changing.mean():.1f} rows from the food, which is {nearer:.1f} nearer than the others.",
        )

    found, strangers, figure = shifts(), shifts(other=1), new_figure(5.5, 4.5)
    axes = figure.subplots()
    axes.plot(found.major, found.minor, "o", color=VERMILION, label="the same colony")
    axes.plot(strangers.major, strangers.minor, "+", color=BLUE, label="another colony")
    axes.set(xlabel="share of major trails that goes", ylabel="share of minor trails that goes")
    axes.legend()
    printed = judge(shifts(pull="gradient"))
    return Evidence(judge(found), judge(strangers), f"{_runs(lab)} colonies a case", figure, _SECTOR, printed)


@claim(
    "trunk-trails.exhaustion-branches",
    paper="Food runs out, ants find more beside it, and so the main trails branch near the food (section III).",
    rule="Colonies have more branch points than with endless food, by over a quarter, with the whole 95 % interval of "
    "the difference.",
    control="Other colonies with endless food.",
)
def exhaustion_branches(lab: Lab) -> Evidence:
    def judge(table: pd.DataFrame, **values: Any) -> Finding:
        endless = _colonies(lab, food=_ENDLESS, **values).branch_points
        more = difference_interval(table.branch_points, endless)
        words = (
            f"{table.branch_points.mean():.1f} branch points against {endless.mean():.1f}, which is {more:.1f} more."
        )
        return Finding(more.low > endless.mean() / 4, words)

    figure = new_figure(10, 4.6)
    for axes, (title, food) in zip(
        figure.subplots(1, 2), {"Food runs out": 80, "Endless food": _ENDLESS}.items(), strict=True
    ):
        draw_scene(axes, lab.run("example", "trunk-trails", food=food).model().scene())
        axes.set_title(title, loc="left", pad=22)
    result, control = judge(_colonies(lab)), judge(_colonies(lab, food=10 * _ENDLESS))
    printed = judge(_colonies(lab, pull="gradient"), pull="gradient")
    return Evidence(result, control, f"{_runs(lab)} colonies a case", figure, _SECTOR, printed)


@claim(
    "trunk-trails.trails-help",
    source="project",
    paper="Trails help a colony to gather food. The paper takes that for granted, and does not measure it.",
    rule="The whole 95 % interval of the loads delivered lies above twice that of a colony that cannot smell.",
    control="Ants that can smell but lay no scent.",
)
def trails_help(lab: Lab) -> Evidence:
    blind = mean_interval(_colonies(lab, sensitivity=0).delivered)

    def judge(table: pd.DataFrame) -> Finding:
        loads = mean_interval(table.delivered)
        return Finding(loads.low > 2 * blind.high, f"{loads:,.0f} loads, against {blind:,.0f} without smell.")

    cases: list[dict[str, Any]] = [{}, {"nest_mark": 0, "food_mark": 0}, {"pull": "gradient"}]
    result, control, printed = (judge(_colonies(lab, **values)) for values in cases)
    return Evidence(result, control, f"{_runs(lab)} colonies a case, for 10,000 ticks", None, _SECTOR, printed)


@study(
    "trunk-trails.search", question="The paper gives no values. Which ones grow a tree, under each reading of eq. 12?"
)
def search(lab: Lab) -> Report:
    ranges = {
        "noise": [0.1, 0.3],
        "noise_growth": [0.0001, 0.001],
        "nest_mark_decay": [0.005, 0.1],
        "food_mark_decay": [0.005, 0.1],
        "nest_scent_life": [300, 4000],
        "food_scent_life": [100, 2000],
    }
    vary = {"pull": ["sector", "gradient"], "sensitivity": [0.001, 0.03, 1]}
    sample = {"method": "latin", "points": lab.pick(quick=4, full=40), "ranges": ranges}
    wide = lab.sweep("search", "trunk-trails", set=_ONE_SAMPLE, vary=vary, sample=sample)
    counts = _is_dendritic(wide).groupby(wide.pull).sum()
    grid = {"noise": [0.12, 0.16, 0.2, 0.24, 0.3], "food": [20, 80, 320]}
    near = lab.sweep("near", "trunk-trails", set=_ONE_SAMPLE, vary=grid, replicates=lab.pick(quick=2, full=8))
    figure = new_figure(6, 3.5)
    plot_heat_map(figure.subplots(), near, "noise", "food", "branch_points")
    text = "Of {} sets, {sector} are dendritic with the sector and {gradient} with the whole gradient."
    return Report(text.format(len(wide) // 2, **counts), f"{len(wide) + len(near)} colonies", figure)


PAPER = Paper(
    "Helbing, Schweitzer, Keltsch & Molnár (1997), Active walker model for the formation of human and animal trail "
    "systems",
    claims=[dendritic, stable_trunks, trails_help, exhaustion_branches],
    studies=[search],
    reading="The paper gives only the lattice. The other values were searched for until a tree grew, on other seeds.",
    seed=3,
    minutes=(0.5, 4),
)
