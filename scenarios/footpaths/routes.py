"""What people know of a site, and how they walk. All three methods work from these."""

from typing import NamedTuple

from abm.arrays import Array


class Routes(NamedTuple):
    """What people know of a site. `distance`, `wish` and `downhill` hold one field for each destination."""

    corner: complex
    cell: float
    walkable: Array
    doors: Array  # The row and column of each entrance.
    distance: Array  # Metres, and infinite where there is no way.
    wish: Array  # The unit vector of the shortest way.
    downhill: Array  # The neighbour to which the distance falls most steeply.
    trips_so_far: Array  # The running sum of each pair's share of the trips, origin by origin.


class Gait(NamedTuple):
    speed: float
    diffusion: float
    dt: float
    sight: float
    entrance_radius: float
    backward_limit: float
    chord: float
