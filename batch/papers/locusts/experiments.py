"""The paper's parameter sets, and the sizes at which they are run."""

from typing import Any

from batch.claims import Lab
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


def band_count(lab: Lab) -> int:
    return lab.pick(quick=256, full=PAPER_COUNT)


def needs_paper_size(lab: Lab) -> str:
    return lab.pick(quick="The paper's figures hold for its 524,288 locusts, which only full scale runs.", full="")
