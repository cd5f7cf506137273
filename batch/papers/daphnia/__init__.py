"""The claims of Mach & Schweitzer (2007)."""

from batch.claims import Paper
from batch.papers.daphnia import few, lights, onset, paths, reversals, swarms, transitions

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
        lights.predictions,
        transitions.critical_noise,
        transitions.density,
        paths.smoother,
    ],
    studies=[
        few.potential,
        swarms.repulsion,
        lights.near_lights,
        onset.readings,
        onset.time_step,
        reversals.reversal_causes,
    ],
    reading="The literal one, which the presets have: the energy depot is a variable that starts at 0, the force is "
    "eq. 19 as printed, and figure 7's β′ = 2 holds throughout. It was picked from six by its fit to figure 9, on "
    "other seeds. The simple and symmetric models have c = 0.03, n = 1 and ε = 0.1; the paper gives none.",
    seed=3,
    minutes=(1.7, 15),
)
