"""The claims of Mach & Schweitzer (2007)."""

from batch.claims import Paper
from batch.papers.daphnia import few, onset, reversals, swarms

__all__ = ["PAPER"]

PAPER = Paper(
    "Mach & Schweitzer (2007), Modeling vortex swarming in Daphnia",
    claims=[
        few.limit_cycle,
        swarms.bimodal,
        swarms.vortex,
        swarms.switch_on,
        reversals.reversals,
        onset.onset,
        few.pair,
        swarms.predictions,
    ],
    studies=[few.potential, swarms.near_lights, onset.readings, onset.time_step, reversals.reversal_causes],
)
