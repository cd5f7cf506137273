"""Where the ants begin: scattered along the trail (figure 2c), or each at its edge on a slant (figure 1)."""

import numpy as np

from abm import stream
from abm.arrays import Array
from abm.jit import uniforms
from scenarios.army_ants.parameters import ArmyAntParameters, Purpose

APPROACH_ANGLES = np.arange(5, 91, 5)
_HALF_WIDTH = 1  # Centimetres from the centre within which traffic starts.


def start_ants(p: ArmyAntParameters, seed: int) -> dict[str, Array]:
    if p.mode == "lone":
        x, y, goal = np.zeros(p.count), np.full(p.count, -p.trail_edge), np.ones(p.count, int)
        heading = np.resize(APPROACH_ANGLES, p.count)
    else:
        x = p.length * uniforms(stream(seed, 0, Purpose.START_X.value), p.count)
        y = _HALF_WIDTH * (2 * uniforms(stream(seed, 0, Purpose.START_Y.value), p.count) - 1)
        goal = 1 - np.arange(p.count) % 2 * 2
        heading = 90 * (goal - 1)
    y, speed = y.astype(np.float32), np.full(p.count, p.speed, np.float32)  # So every engine starts as the kernel does.
    return {"position": np.column_stack([x, y]), "heading": heading, "speed": speed, "goal": goal}
