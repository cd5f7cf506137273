"""The measures that need every tick, and so run in compiled code: time means, histograms and lone ants' paths."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit import Single, indices, unit_vector_at
from abm.jit.unchecked import hot_kernel, kernel, lean_kernel
from scenarios.army_ants.parameters import ONCOMING, TICK, ArmyAntParameters

OFFSET_EDGES = np.linspace(-5, 5, 101)  # Centimetres. The outer bins take all that lies beyond.
DEFLECTION_EDGES = np.linspace(0, 180, 37)  # Degrees.
CHORD = 1.2  # Centimetres before and after a contact between which the deflection is measured (section 3).
_LAG = 48  # Ticks allowed for each chord. At the least speed a straight one takes 30.
_MEMORY = 2 * _LAG
_CENSUS_EVERY = 10  # Ticks.
_PATHS, _PATH_TICKS = 18, 1000

# Places in `totals`.
CENSUSES, FLOW, WALKED, ADVANCED, OFFSET, OUTBOUND_DEFLECTION, RETURNING_DEFLECTION, REMEMBERED = range(8)


class Protocol(NamedTuple):
    """What is measured, and from which tick on."""

    warmup: int
    lone: bool
    has_goals: bool
    top_speed: Single


class Sighting(NamedTuple):
    """The ants at one moment, in id order."""

    id: Array
    y: Array
    speed: Array
    cos: Array  # Of the heading.
    sin: Array
    goal: Array
    distance: Array
    lost: Array
    felt: Array


class Log(NamedTuple):
    """Histograms have a row for the outbound ants and one for the returning."""

    totals: Array
    offsets: Array
    deflections: Array
    filmed: Array  # The ids of the ants in `steps` and `meetings`.
    steps: Array  # Their last steps, by tick, axis and ant.
    meetings: Array  # Whether they felt an oncoming ant before each of those.
    paths: Array  # By tick, ant and axis.


def protocol_of(p: ArmyAntParameters) -> Protocol:
    return Protocol(p.ticks_in(p.warmup), p.mode == "lone", p.goal_weight > 0, Single(p.speed))


def new_log(count: int, *, lone: bool) -> Log:
    filmed = 0 if lone else count
    return Log(
        totals=np.zeros(8),
        offsets=np.zeros((2, len(OFFSET_EDGES) - 1), np.int64),
        deflections=np.zeros((2, len(DEFLECTION_EDGES) - 1), np.int64),
        filmed=np.arange(1, filmed + 1),
        steps=np.zeros((_MEMORY, 2, filmed), Single),
        meetings=np.zeros((_MEMORY, filmed), bool),
        paths=np.full((_PATH_TICKS, min(count, _PATHS) * lone, 2), np.nan, Single),
    )


def refocused(log: Log, ids: Array) -> Log:
    """The log after births and deaths. Steps from before an ant's birth are NaN, so no contact is judged by them."""
    steps, meetings = np.full((_MEMORY, 2, len(ids)), np.nan, Single), np.zeros((_MEMORY, len(ids)), bool)
    _, then, now = np.intersect1d(log.filmed, ids, assume_unique=True, return_indices=True)
    steps[..., now], meetings[:, now] = log.steps[..., then], log.meetings[:, then]
    return log._replace(filmed=ids.copy(), steps=steps, meetings=meetings)


@lean_kernel
def is_filming(log: Log, ids: Array) -> bool:
    """Ids only rise, so a birth changes the last one, and deaths alone change the count."""
    return len(ids) == len(log.filmed) and (len(ids) == 0 or ids[-1] == log.filmed[-1])


@hot_kernel
def are_paths_due(protocol: Protocol, now: int) -> bool:
    return protocol.lone and now < _PATH_TICKS


@hot_kernel
def are_contacts_due(protocol: Protocol, now: int) -> bool:
    """They count only in two-way traffic."""
    return protocol.has_goals and not protocol.lone and now >= protocol.warmup - _LAG


@hot_kernel
def is_census_due(protocol: Protocol, now: int) -> bool:
    return now >= protocol.warmup and (now + 1 - protocol.warmup) % _CENSUS_EVERY == 0


@lean_kernel
def are_all(flags: Array) -> bool:
    found = 0
    for i in indices(0, len(flags)):
        found += flags[i]
    return found == len(flags)


@lean_kernel
def face(heading: Array, cos: Array, sin: Array) -> None:
    for i in indices(0, len(heading)):
        turns = Single(heading[i]) * Single(1 / 360) + Single(0.5)
        cos[i], sin[i] = unit_vector_at(turns - np.floor(turns))


@kernel
def sighting_of(
    id: Array, position: Array, heading: Array, speed: Array, goal: Array, distance: Array, lost: Array, felt: Array
) -> Sighting:
    cos, sin = np.empty(len(heading), Single), np.empty(len(heading), Single)
    face(heading, cos, sin)
    return Sighting(id, position[:, 1], speed, cos, sin, goal, distance, lost, felt)


@lean_kernel
def note_paths(log: Log, ants: Sighting, now: int) -> None:
    for i in range(min(len(ants.id), log.paths.shape[1])):
        path = ants.id[i] - 1
        if path < log.paths.shape[1]:
            log.paths[now, path, 0], log.paths[now, path, 1] = ants.distance[i], ants.y[i]


@lean_kernel
def take_census(log: Log, ants: Sighting, protocol: Protocol) -> None:
    bins, low = len(OFFSET_EDGES) - 1, OFFSET_EDGES[0]
    along = towards_goal = walked = advanced = offset = 0.0
    for i in indices(0, len(ants.id)):
        if not ants.lost[i]:
            velocity, place = ants.speed[i] * ants.cos[i], (ants.y[i] - low) * (bins / (OFFSET_EDGES[-1] - low))
            along, towards_goal = along + velocity, towards_goal + velocity * ants.goal[i]
            walked, advanced, offset = walked + ants.speed[i], advanced + abs(velocity), offset + abs(ants.y[i])
            log.offsets[int(ants.goal[i] < 0), int(min(bins - 1, max(0, place)))] += 1
    if len(ants.id):
        log.totals[CENSUSES] += 1
        log.totals[FLOW] += (towards_goal if protocol.has_goals else abs(along)) / (len(ants.id) * protocol.top_speed)
    log.totals[WALKED] += walked
    log.totals[ADVANCED] += advanced
    log.totals[OFFSET] += offset


@lean_kernel
def note_contacts(log: Log, ants: Sighting, now: int) -> None:
    """Note this tick's steps, and judge the contacts that began long enough ago for their outcome to be known."""
    step_x, step_y, meetings = log.steps[now % _MEMORY, 0], log.steps[now % _MEMORY, 1], log.meetings[now % _MEMORY]
    for i in indices(0, len(ants.id)):
        step = ants.speed[i] * Single(TICK)
        step_x[i], step_y[i] = step * ants.cos[i], step * ants.sin[i]
    for i in indices(0, len(ants.id)):
        meetings[i] = ants.felt[i] == ONCOMING
    log.totals[REMEMBERED] += 1
    if log.totals[REMEMBERED] < _MEMORY:
        return
    contact = now - _LAG + 1
    met, met_before = log.meetings[contact % _MEMORY], log.meetings[(contact - 1) % _MEMORY]
    for i in indices(0, len(ants.id)):
        if met[i] > met_before[i]:
            in_x, in_y = _chord(log.steps, i, contact - 1, -1)
            out_x, out_y = _chord(log.steps, i, contact, 1)
            angle = abs(math.degrees(math.atan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)))
            if not math.isnan(angle):
                group, bins = int(ants.goal[i] < 0), len(DEFLECTION_EDGES) - 1
                log.deflections[group, min(int(angle * bins / 180), bins - 1)] += 1
                log.totals[OUTBOUND_DEFLECTION + group] += angle


@lean_kernel
def _chord(steps: Array, ant: int, first: int, direction: int) -> tuple[float, float]:
    """The sum of the fewest steps from tick `first` on, or back, that is longer than 1.2 cm; NaN if there is none."""
    x = y = 0.0
    for count in range(_LAG):
        row = np.uint64(first + direction * count) % np.uint64(_MEMORY)
        x, y = x + steps[row, 0, ant], y + steps[row, 1, ant]
        if x * x + y * y > CHORD * CHORD:
            return x, y
    return math.nan, math.nan
