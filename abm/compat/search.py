"""The former name of the kernels' neighbour search."""

from abm.geometry.search import NeighborSearch

Space = NeighborSearch
