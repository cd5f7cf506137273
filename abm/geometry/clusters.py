"""Clusters of agents in single file."""

import math

import numpy as np

from abm.arrays import Array


def cluster_sizes(places: Array, reach: float, period: float = math.inf) -> Array:
    """The sizes of the groups in which each agent is within `reach` of the next, on a line or on a ring of `period`."""
    if not len(places):
        return np.zeros(0, int)
    ordered = np.sort(places)
    leaders = (np.concatenate([ordered[1:], ordered[:1] + period]) - ordered > reach).nonzero()[0]
    if not len(leaders):
        return np.array([len(places)])
    return np.asarray(leaders - np.concatenate([leaders[-1:] - len(places), leaders[:-1]]))


def cluster_measures(sizes: Array) -> dict[str, float]:
    """How many clusters there are, and the share of the agents that is in the largest."""
    return {"clusters": len(sizes), "largest_cluster": sizes.max() / sizes.sum() if len(sizes) else math.nan}
