"""The runs that several locust claims share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import abm
from abm.drawing import draw_scene, new_figure
from batch.claims import Evidence, Finding, Lab
from batch.claims.verdicts import NOT_REPRODUCED
from scenarios.locusts.parameters import PAPER_COUNT, PRESETS

FOUR_HOURS = 14_400  # When the paper measures shapes.
PAUSES = [
    {"min_rest": 0, "resume": 1.0},
    {"min_rest": 90, "resume": 0.5},
    {"min_rest": 900, "resume": 0.001},
    {"min_rest": 2700, "resume": 0.0005},
]
# Table 2, with its rows for α and β swapped: the figures show β = 1.5.
GRID: dict[str, list[Any]] = {
    "repulsion": [0.1, 1, 3],
    "alignment": [0.1, 1, 1.5],
    "attraction": [0, 0.001, 0.01, 0.05],
    "crowded_hop": [0, 0.1, 0.2, 0.3],
    "pause": PAUSES,
}
KINDS = {
    name: {key: PRESETS[name][key] for key in ("attraction", "crowded_hop", "min_rest", "resume")} for name in PRESETS
}
KINDS["unattracted"] = KINDS["columnar"] | {"attraction": 0}


def either_reading(test: Callable[[Lab, str], Evidence]) -> Callable[[Lab], Evidence]:
    """Test a claim with the default `forces`. If it fails, test it and its control again with raw sums."""

    def both(lab: Lab) -> Evidence:
        default = test(lab, "unit")
        if default.verdict != NOT_REPRODUCED:
            return default
        why = f" The control passes too: {default.control.measured}" if default.result.holds else ""
        change = 'forces = "sum": each zone adds its raw sum (eq. 4), and not a unit vector (appendix, step 8).'
        return replace(test(lab, "sum"), change=change, printed=Finding(False, default.result.measured + why))

    return both


def band_count(lab: Lab) -> int:
    return lab.pick(quick=4096, full=PAPER_COUNT)


def needs_paper_size(lab: Lab) -> str:
    return lab.pick(quick="The paper's figures hold for its 524,288 locusts, which only full scale runs.", full="")


def band(lab: Lab, preset: str, forces: str = "unit") -> abm.Run:
    """One preset at the paper's size. The frontal band runs all 8 hours, since its tail takes that long to pass."""
    duration = 2 * FOUR_HOURS if preset == "frontal" else FOUR_HOURS
    return lab.run(preset, "locusts", preset=preset, count=band_count(lab), duration=duration, forces=forces)


def at_four_hours(run: abm.Run) -> pd.Series:
    return run.series().set_index("time").loc[FOUR_HOURS]


def small_bands(lab: Lab, forces: str = "unit") -> tuple[dict[str, pd.DataFrame], str]:
    """Replicates of each kind of band, which give the intervals that one run at paper size cannot."""
    count, duration, replicates = lab.pick(quick=(2048, 7200, 3), full=(8192, FOUR_HOURS, 5))
    fixed = {"count": count, "duration": duration, "sample_every": 3600, "forces": forces}
    table = lab.sweep("kinds", "locusts", set=fixed, vary={"kind": list(KINDS.values())}, replicates=replicates)
    parts = dict(zip(KINDS, (part for _, part in table.groupby("kind", sort=False)), strict=True))
    return parts, f"{replicates} runs of {count:,} locusts for {duration / 3600:g} h a kind"


def maps(runs: dict[str, abm.Run]) -> Figure:
    """The final density map of each run, one under the other."""
    figure = new_figure(8, 3.7 * len(runs))
    for axes, (title, run) in zip(figure.subplots(len(runs), squeeze=False)[:, 0], runs.items(), strict=True):
        draw_scene(axes, run.model().scene())
        axes.set_title(f"{title}, after {run.parameters['duration'] / 3600:g} h", loc="left")
    return figure
