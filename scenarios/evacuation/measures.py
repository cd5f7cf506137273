"""What is measured of an evacuation."""

import math
from collections.abc import Mapping

import numpy as np

from abm.arrays import Array
from abm.model import Measures
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.parameters import CELL, EvacuationParameters

UNITS = {"evacuation_time": "s", "evacuated": "people", "remaining": "people", "flow": "people/s", "mean_speed": "m/s"}


def outcome(crowd: Mapping[str, Array], floor: Floor, p: EvacuationParameters, ticks: int) -> Measures:
    out = crowd["exit"] >= 0
    times = seconds(crowd["exit_tick"][out], p.tick_length)
    ticks_inside = np.where(out, crowd["exit_tick"], ticks).sum()
    speed = crowd["walked"].sum() * CELL / (ticks_inside * p.tick_length) if ticks_inside else math.nan
    return {
        "evacuation_time": times.max() if len(times) and out.all() else math.nan,
        "evacuated": len(times),
        "remaining": len(out) - len(times),
        "flow": speed * len(out) / (p.side * CELL) if p.on_ring else flow(times),
        "mean_speed": speed,
    } | {f"exit_{name}": len(left) for name, left in exit_times(crowd, floor, p.tick_length).items()}


def flow(times: Array) -> float:
    """People a second, from the first to the last of these passages."""
    return float((len(times) - 1) / np.ptp(times)) if len(times) and np.ptp(times) else math.nan


def exit_times(crowd: Mapping[str, Array], floor: Floor, tick_length: float) -> dict[str, Array]:
    """For each exit's name, when people left by it, in order."""
    order = np.argsort(crowd["exit"], kind="stable")
    ends = np.searchsorted(crowd["exit"][order], np.arange(len(floor.plan.exits) + 1))
    times = seconds(crowd["exit_tick"][order], tick_length)
    groups: dict[str, list[Array]] = {}
    for number, exit in enumerate(floor.plan.exits):
        groups.setdefault(exit.name, []).append(times[ends[number] : ends[number + 1]])
    return {name: np.sort(np.concatenate(group)) for name, group in groups.items()}


def seconds(ticks: Array, tick_length: float) -> Array:
    return np.round(ticks * tick_length, 9)
