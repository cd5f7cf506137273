"""The measures that need every tick, and so run in compiled code: time means, histograms and lone ants' paths."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.jit import Single, indices
from abm.jit.unchecked import hot_kernel, lean_kernel
from scenarios.army_ants import kernels
from scenarios.army_ants.kernels import Ants, File, Rules, Work
from scenarios.army_ants.parameters import ONCOMING, TICK

OFFSET_EDGES = np.linspace(-5, 5, 101)  # Centimetres. The outer bins take all that lies beyond.
DEFLECTION_EDGES = np.linspace(0, 180, 37)  # Degrees.
CHORD = 1.2  # Centimetres before and after a contact between which the deflection is measured (section 3).
_LAG = 48  # Ticks allowed for each chord. At the least speed a straight one takes 30.
_MEMORY = 2 * _LAG
_CENSUS_EVERY = 10  # Ticks.
_PATHS, _PATH_TICKS = 18, 1000

# Places in `totals`.
CENSUSES, FLOW, WALKED, ADVANCED, OFFSET, OUTBOUND_DEFLECTION, RETURNING_DEFLECTION, REMEMBERED = range(8)


class Log(NamedTuple):
    """Histograms have a row for the outbound ants and one for the returning."""

    totals: Array
    offsets: Array
    deflections: Array
    steps: Array  # Each ant's last steps, by tick, axis and ant.
    meetings: Array  # Whether it felt an oncoming ant before each of them.
    paths: Array  # By tick, ant and axis.


def new_log(count: int, *, lone: bool) -> Log:
    remembered = 0 if lone else count
    return Log(
        totals=np.zeros(8),
        offsets=np.zeros((2, len(OFFSET_EDGES) - 1), np.int64),
        deflections=np.zeros((2, len(DEFLECTION_EDGES) - 1), np.int64),
        steps=np.zeros((_MEMORY, 2, remembered), Single),
        meetings=np.zeros((_MEMORY, remembered), bool),
        paths=np.full((_PATH_TICKS, min(count, _PATHS) * lone, 2), np.nan, Single),
    )


def steps_to_note(rules: Rules, log: Log) -> Array | None:
    """Contacts count only in two-way traffic. Given None, numba does not compile the watching of them."""
    return log.steps if rules.goal_weight > 0 and not rules.lone else None


@lean_kernel
def advance(
    ants: Ants, rules: Rules, file: File, work: Work, log: Log, steps: Array | None,
    seed: int, start: int, stop: int, warmup: int,
) -> int:  # fmt: skip
    """Run and watch the ticks from `start` to `stop`, or until every ant is lost. Return the ticks run by then."""
    kernels.face(ants.heading, work.cos, work.sin)
    for now in range(start, stop):
        before_tick(ants, log, now)
        kernels.tick(ants, rules, file, work, seed, now)
        if after_tick(ants, rules, work, log, steps, now, warmup):
            return now + 1
    return stop


@hot_kernel
def before_tick(ants: Ants, log: Log, now: int) -> None:
    for ant in range(log.paths.shape[1] if now < len(log.paths) else 0):
        log.paths[now, ant, 0], log.paths[now, ant, 1] = ants.distance[ant], ants.y[ant]


@hot_kernel
def after_tick(ants: Ants, rules: Rules, work: Work, log: Log, steps: Array | None, now: int, warmup: int) -> bool:
    """Whether every ant is lost."""
    if steps is not None and now >= warmup - _LAG:
        _watch_contacts(ants, work, log, steps, now)
    else:
        log.totals[REMEMBERED] = 0
    if now >= warmup and (now + 1 - warmup) % _CENSUS_EVERY == 0:
        _take_census(ants, rules, work, log)
    return rules.lone and _all(ants.lost)


@lean_kernel
def _all(flags: Array) -> bool:
    found = 0
    for i in indices(0, len(flags)):
        found += flags[i]
    return found == len(flags)


@lean_kernel
def _take_census(ants: Ants, rules: Rules, work: Work, log: Log) -> None:
    bins, low = len(OFFSET_EDGES) - 1, OFFSET_EDGES[0]
    along = towards_goal = walked = advanced = offset = 0.0
    for i in indices(0, len(ants.x)):
        if not ants.lost[i]:
            velocity, place = ants.speed[i] * work.cos[i], (ants.y[i] - low) * (bins / (OFFSET_EDGES[-1] - low))
            along, towards_goal = along + velocity, towards_goal + velocity * ants.goal[i]
            walked, advanced, offset = walked + ants.speed[i], advanced + abs(velocity), offset + abs(ants.y[i])
            log.offsets[int(ants.goal[i] < 0), int(min(bins - 1, max(0, place)))] += 1
    log.totals[CENSUSES] += 1
    log.totals[FLOW] += (towards_goal if rules.goal_weight > 0 else abs(along)) / (len(ants.x) * rules.speed)
    log.totals[WALKED] += walked
    log.totals[ADVANCED] += advanced
    log.totals[OFFSET] += offset


@lean_kernel
def _watch_contacts(ants: Ants, work: Work, log: Log, steps: Array, now: int) -> None:
    """Note this tick's steps, and judge the contacts that began long enough ago for their outcome to be known."""
    step_x, step_y, meetings = steps[now % _MEMORY, 0], steps[now % _MEMORY, 1], log.meetings[now % _MEMORY]
    for i in indices(0, len(ants.x)):
        step = ants.speed[i] * Single(TICK)
        step_x[i], step_y[i] = step * work.cos[i], step * work.sin[i]
    for i in indices(0, len(ants.x)):
        meetings[i] = work.felt[i] == ONCOMING
    log.totals[REMEMBERED] += 1
    if log.totals[REMEMBERED] < _MEMORY:
        return
    contact = now - _LAG + 1
    met, met_before = log.meetings[contact % _MEMORY], log.meetings[(contact - 1) % _MEMORY]
    for i in indices(0, len(ants.x)):
        if met[i] > met_before[i]:
            in_x, in_y = _chord(steps, i, contact - 1, -1)
            out_x, out_y = _chord(steps, i, contact, 1)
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
