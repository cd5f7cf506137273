"""What is measured on the ring: speed and flow over a stretch of time, and the clusters of one moment."""

import math

import numpy as np

from abm.arrays import Array
from abm.geometry import cluster_measures, cluster_sizes
from scenarios.robot_ring.parameters import RobotRingParameters


def traffic(tally: Array, count: int, p: RobotRingParameters) -> dict[str, float]:
    """Over the ticks in `tally`. Flow is the crossings of the point x = 0 in a second."""
    distance, crossings, stops, ticks, robot_ticks = tally.tolist()
    return {
        "speed": distance / (robot_ticks * p.dt) if robot_ticks else math.nan,
        "flow": crossings / (ticks * p.dt) if ticks else math.nan,
        "density": count / p.capacity,
        "crossings": int(crossings),
        "stops": int(stops),
    }


def clusters(x: Array, p: RobotRingParameters) -> dict[str, float]:
    """With `widest_gap`, the share of all free floor that lies in one gap: 1 / count when even, 1 in a solid queue."""
    free, ordered = p.robot_length * (p.capacity - len(x)), np.sort(x)
    apart = np.concatenate([ordered[1:], ordered[:1] + p.circumference]) - ordered
    widest = (apart.max() - p.robot_length) / free if free > 0 and len(x) else math.nan
    sizes = cluster_sizes(x, p.cluster_gap + p.robot_length, p.circumference)
    return cluster_measures(sizes) | {"widest_gap": widest}
