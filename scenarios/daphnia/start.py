"""Where the animals are at time 0."""

import numpy as np

from abm import stream
from abm.arrays import Array
from abm.jit import uniforms
from scenarios.daphnia.parameters import DaphniaParameters, Purpose


def start_swarm(p: DaphniaParameters, seed: int) -> dict[str, Array]:
    lights, vx = np.array(p.lights), np.zeros(p.count)
    if p.start == "pair":
        x, y = (lights[0] + [(-1, 0.35), (1, 0.25)]).T
        vx = p.cruising_speed * np.array([1.0, -1.0])
    else:
        x, y = (
            axis.min()
            - p.start_spread
            + (np.ptp(axis) + 2 * p.start_spread) * uniforms(stream(seed, 0, int(purpose)), p.count)
            for axis, purpose in zip(lights.T, (Purpose.START_X, Purpose.START_Y), strict=True)
        )
    in_balance = p.depot == "fast" or p.start == "pair"
    energy = p.intake / (p.loss + p.conversion * vx**2) * in_balance
    return {"position": np.column_stack([x, y]), "velocity": np.column_stack([vx, np.zeros(p.count)]), "energy": energy}
