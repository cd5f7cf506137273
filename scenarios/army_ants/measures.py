"""What Couzin & Franks (2003) measure: flow, the ants' places across the trail, deflections and distance followed."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from abm.arrays import Array
from scenarios.army_ants import watch
from scenarios.army_ants.parameters import ArmyAntParameters


def traffic(ants: Mapping[str, Array], p: ArmyAntParameters) -> dict[str, float]:
    """This moment. With a goal, flow counts each ant's velocity towards its own; without, the net velocity."""
    velocity, goal = ants["speed"] * np.cos(np.radians(ants["heading"])) / p.speed, ants["goal"]
    net, (outbound, returning) = _ratio(velocity.sum(), len(goal)), (ants["y"][goal > 0], ants["y"][goal < 0])
    return {
        "flow": _ratio((velocity * goal).sum(), len(goal)) if p.goal_weight > 0 else abs(net),
        "net_flow": net,
        "outbound_offset": _median(abs(outbound)),
        "returning_offset": _median(abs(returning)),
        "lane_separation": _ratio(outbound.sum(), len(outbound)) - _ratio(returning.sum(), len(returning)),
    }


def following(ants: Mapping[str, Array]) -> dict[str, float]:
    """How far along the trail lone ants have come on average, and the share that has lost it."""
    count = len(ants["lost"])
    return {"distance": _ratio(abs(ants["distance"]).sum(), count), "lost": _ratio(ants["lost"].sum(), count)}


def time_means(log: watch.Log) -> dict[str, float]:
    """Means over the measured time, among the ants that are not lost."""
    totals, (outbound, returning) = log.totals.tolist(), log.deflections.sum(axis=1).tolist()
    return {
        "mean_flow": _ratio(totals[watch.FLOW], totals[watch.CENSUSES]),
        "mean_offset": _ratio(totals[watch.OFFSET], log.offsets.sum()),
        "sinuosity": _ratio(totals[watch.WALKED], totals[watch.ADVANCED]),
        "contacts": outbound + returning,
        "outbound_deflection": _ratio(totals[watch.OUTBOUND_DEFLECTION], outbound),
        "returning_deflection": _ratio(totals[watch.RETURNING_DEFLECTION], returning),
    }


def histogram_lines(edges: Array, counts: Array) -> Iterator[str]:
    yield "from,to,outbound,returning\n"
    for low, high, outbound, returning in zip(edges[:-1], edges[1:], *counts, strict=True):
        yield f"{round(low, 6):g},{round(high, 6):g},{outbound},{returning}\n"


def _median(values: Array) -> float:
    """Five times as quick as NumPy's on a few dozen values."""
    ordered, count = np.sort(values), len(values)
    return (float(ordered[(count - 1) // 2]) + float(ordered[count // 2])) / 2 if count else math.nan


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
