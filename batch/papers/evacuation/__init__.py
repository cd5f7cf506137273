"""The claims of Nishinari et al. (2006) about evacuation, and checks of the calibrated model."""

from batch.claims import Paper
from batch.papers.evacuation import buildings, rules

__all__ = ["PAPER"]

PAPER = Paper(
    "Nishinari et al. (2006), Modelling of self-driven particles: foraging ants and pedestrians, section 3",
    claims=[
        rules.herding_slows,
        rules.inertia_minimum,
        rules.equals_ant_trail,
        buildings.recorded_bottleneck,
        buildings.standard_tests,
    ],
    studies=[buildings.grid_dependence],
    reading="The text at hand has lost its formulas and values. The rules and the room are as recalled.",
    seed=2,
    minutes=(1.4, 5),
)
