"""Maps and floor plans on a grid of square cells: what shapes cover, and how far it is to walk round them.

Arrays are indexed `[row, column]`, with row 0 at the bottom. Shapes are shapely's, in the grid's unit of length.
"""

from abm.geometry.clusters import cluster_measures, cluster_sizes
from abm.geometry.distance import walking_distance
from abm.geometry.grid import EAST, NORTH, Grid, open_steps
from abm.geometry.raster import cuts, inside, parts, rings, touched

__all__ = [
    "EAST",
    "NORTH",
    "Grid",
    "cluster_measures",
    "cluster_sizes",
    "cuts",
    "inside",
    "open_steps",
    "parts",
    "rings",
    "touched",
    "walking_distance",
]
