"""Active walkers mark the ground, and the marks steer them (Helbing, Schweitzer, Keltsch & Molnár 1997).

A place, velocity or force is a complex number x + iy. Fields are indexed `[row, column]`, with row 0 at the bottom.
Apart from `Sight`, everything here can be called from Python and from a kernel.
"""

from abm.walkers.marks import deposit, fade, interpolate, weather
from abm.walkers.motion import coarse_kick, coarse_kicks, kick, langevin, orient, overdamped, repulsion
from abm.walkers.sight import Sight

__all__ = [
    "Sight",
    "coarse_kick",
    "coarse_kicks",
    "deposit",
    "fade",
    "interpolate",
    "kick",
    "langevin",
    "orient",
    "overdamped",
    "repulsion",
    "weather",
]
