"""The walkers at time 0: each at the door of a first trip, which begin spread over the time of one long trip."""

import numpy as np

from abm import require_memory, stream
from abm.arrays import Array
from abm.jit import uniforms
from scenarios.footpaths.parameters import STRIDE, Purpose
from scenarios.footpaths.terrain import Terrain


def start_walkers(terrain: Terrain, count: int, seed: int) -> dict[str, Array]:
    require_memory(100 * count, f"count = {count:,}")
    routes = terrain.routes
    which, when = (uniforms(stream(seed, 0, each.value), count) for each in (Purpose.FIRST_TRIP, Purpose.FIRST_WAIT))
    origin, destination = np.divmod(np.searchsorted(routes.trips_so_far, which, side="right"), len(routes.doors))
    position = [routes.corner.real, routes.corner.imag] + (routes.doors[origin, ::-1] + 0.5) * routes.cell
    wait = (when * terrain.longest_trip / (STRIDE * routes.cell)).astype(int)
    return {"position": position, "origin": origin, "destination": destination, "wait": wait}
