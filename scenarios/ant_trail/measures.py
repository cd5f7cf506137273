"""What is measured on a trail: speed, flow and density over a stretch of time, and the clusters of one moment."""

import math

import numpy as np

from abm.arrays import Array
from abm.geometry import cluster_measures, cluster_sizes
from scenarios.ant_trail.parameters import AntTrailParameters


def traffic(tally: Array, p: AntTrailParameters) -> dict[str, float]:
    """Means over the ticks in `tally`. In two-way traffic, flow and density are the sums over both lanes."""
    outbound_hops, returning_hops, ant_ticks, ticks, returning_ant_ticks = tally.tolist()
    hops = outbound_hops + returning_hops
    means = {
        "speed": _ratio(hops, ant_ticks),
        "flow": _ratio(hops, ticks * p.cells),
        "density": _ratio(ant_ticks, ticks * p.cells),
    }
    if p.layout == "two-way":
        means["outbound_speed"] = _ratio(outbound_hops, ant_ticks - returning_ant_ticks)
        means["returning_speed"] = _ratio(returning_hops, returning_ant_ticks)
    return means


def clusters(lanes: list[Array], p: AntTrailParameters) -> dict[str, float]:
    """The loose clusters, from the ants' cells in each lane."""
    period = math.inf if p.layout == "open" else p.cells
    return cluster_measures(np.concatenate([cluster_sizes(lane, p.cluster_gap + 1, period) for lane in lanes]))


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
