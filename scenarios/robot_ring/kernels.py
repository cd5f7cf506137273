"""The compiled rules of the robot ring. `agents.py` states the same rules plainly.

No tick visits the whole floor. One clock adds up the decay, `evaporation` times time, and a patch keeps the reading at
which a robot last covered it. Its level is then `deposit` · exp(that reading − the clock), and a threshold is an age.
"""

from typing import NamedTuple

import numpy as np

from abm import stream, uniform
from abm.arrays import Array
from abm.jit import indices
from abm.jit.unchecked import inlined, lean_kernel
from scenarios.robot_ring.parameters import PATCHES_PER_ROBOT, TOUCHING, Purpose

# Places in a tally.
DISTANCE, CROSSINGS, STOPS, TICKS = range(4)


class Ring(NamedTuple):
    x: Array  # Each robot follows the next.
    speed: Array
    pace: Array
    waiting: Array
    covered_at: Array
    decay: Array  # The clock, as one number.
    trace: Array  # Positions by row and robot.


class Rules(NamedTuple):
    speeds: Array
    oldest: Array  # The age at which a patch falls to each threshold.
    circumference: float
    robot_length: float
    decay: float  # In one tick.
    speed_noise: float
    dt: float
    pause_ticks: int
    pace_ticks: int
    trace_ticks: int


@lean_kernel
def advance(ring: Ring, rules: Rules, seed: int, first_tick: int, ticks: int, totals: Array, recent: Array) -> None:
    """Run so many ticks, and add what happened to two tallies."""
    until_pace, until_trace = -first_tick % rules.pace_ticks, rules.trace_ticks - first_tick % rules.trace_ticks
    for tick in range(first_tick, first_tick + ticks):
        if until_pace == 0:
            draws, until_pace = stream(seed, tick, Purpose.PACE.value), rules.pace_ticks
            for robot in range(len(ring.x)):
                ring.pace[robot] = 1 + rules.speed_noise * (2 * uniform(draws, robot) - 1)
        distance, crossings, stops = _drive(ring, rules)
        _add(totals, distance, crossings, stops)
        _add(recent, distance, crossings, stops)
        until_pace, until_trace = until_pace - 1, until_trace - 1
        if until_trace == 0:
            row, until_trace = ring.trace[(tick + 1) // rules.trace_ticks % len(ring.trace)], rules.trace_ticks
            for robot in range(len(ring.x)):
                row[robot] = ring.x[robot]


@inlined
def _drive(ring: Ring, rules: Rules) -> tuple[float, int, int]:
    """One tick. A robot writes only to the patches behind it, which the one that follows it has already read."""
    count, patches = len(ring.x), len(ring.covered_at)
    distance, crossings, stops = 0.0, 0, 0
    per_cm, before, per_second = patches / rules.circumference, ring.decay[0], 1 / rules.dt
    ring.decay[0] = after = before + rules.decay
    if count == 0:
        return distance, crossings, stops
    first_x, last_smelled = ring.x[0], ring.covered_at[min(int(ring.x[count - 1] * per_cm), patches - 1)]
    for robot in indices(0, count):
        x, is_last = ring.x[robot], np.int64(robot) == count - 1
        patch, step = min(int(x * per_cm), patches - 1), 0.0
        if ring.waiting[robot] > 0:
            ring.waiting[robot] -= 1
        else:
            age = before - (last_smelled if is_last else ring.covered_at[np.uint64(patch)])
            level = 0
            for threshold in indices(0, len(rules.oldest)):
                if age >= rules.oldest[threshold]:
                    break
                level += 1
            step = rules.speeds[np.uint64(level)] * ring.pace[robot] * rules.dt
            apart = (first_x if is_last else ring.x[robot + np.uint64(1)]) - x
            gap = (apart if apart > 0 else apart + rules.circumference) - rules.robot_length
            if step > gap:
                step, ring.waiting[robot] = gap if gap > TOUCHING else 0.0, rules.pause_ticks
                stops += 1
        reached = int((x + step) * per_cm)
        while patch + 1 < reached:  # Only a long step leaves a patch that was never the hindmost.
            patch += 1
            ring.covered_at[_tail(patch, patches)] = before
        ring.covered_at[_tail(reached, patches)] = after
        x += step
        if x >= rules.circumference:
            x, crossings = x - rules.circumference, crossings + 1
        ring.x[robot], ring.speed[robot], distance = x, step * per_second, distance + step
    return distance, crossings, stops


@lean_kernel
def _add(tally: Array, distance: float, crossings: int, stops: int) -> None:
    tally[DISTANCE] += distance
    tally[CROSSINGS] += crossings
    tally[STOPS] += stops
    tally[TICKS] += 1


@lean_kernel
def _tail(nose: int, patches: int) -> np.uint64:
    """The hindmost patch under a robot."""
    return np.uint64(nose - PATCHES_PER_ROBOT + (patches if nose < PATCHES_PER_ROBOT else 0))
