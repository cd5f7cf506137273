"""Where the ants begin: scattered along the trail (figure 2c), or each at its edge on a slant (figure 1)."""

import numpy as np

from abm import Population, stream
from abm.jit import uniforms
from scenarios.army_ants.parameters import ArmyAntParameters, Purpose

APPROACH_ANGLES = np.arange(5, 91, 5)
_HALF_WIDTH = 1  # Centimetres from the centre within which traffic starts.


def start_ants(p: ArmyAntParameters, seed: int) -> Population:
    if p.mode == "lone":
        x, y, goal = np.zeros(p.count), np.full(p.count, -p.trail_edge), np.ones(p.count, int)
        heading = np.resize(APPROACH_ANGLES, p.count)
    else:
        x = p.length * uniforms(stream(seed, 0, Purpose.START_X.value), p.count)
        y = _HALF_WIDTH * (2 * uniforms(stream(seed, 0, Purpose.START_Y.value), p.count) - 1)
        goal = 1 - np.arange(p.count) % 2 * 2
        heading = 90 * (goal - 1)
    return Population(
        x=x,
        y=y.astype(np.float32),
        heading=heading.astype(np.float32),
        speed=np.full(p.count, p.speed, np.float32),
        goal=goal.astype(np.int8),
        distance=np.zeros(p.count),
        lost=np.zeros(p.count, bool),
    )
