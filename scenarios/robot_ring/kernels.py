"""The compiled rules of the robot ring. `agents.py` states the same rules plainly.

No tick visits the whole floor. One clock adds up the decay, `evaporation` times time, and a patch keeps the reading at
which a robot last covered it. Its level is then `deposit` · exp(that reading − the clock), and a threshold is an age.
"""

import math
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, stream, uniform
from abm.arrays import Array
from abm.jit import indices
from abm.jit.unchecked import inlined, lean_kernel
from scenarios.robot_ring.parameters import PATCHES_PER_ROBOT, TOUCHING, Purpose, Tally


class State(NamedTuple):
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
    sample_ticks: int
    warmup_ticks: int


def draws_of_pace(robot: Any) -> Any:
    return (uniform(robot.model.draws(Purpose.PACE), robot.unique_id - 1),), ()


class Ring(Accelerator[Any]):
    """It keeps its clock for as long as the layer has the levels that it last wrote, so that no call adds rounding."""

    rules_digest = "b501522d9886"
    draws: ClassVar = {"vary_pace": draws_of_pace}

    def suits(self) -> bool:
        model, p = self.model, self.model.parameters
        if not super().suits() or model.share_kept != math.exp(-p.evaporation * p.dt):
            return False
        x, pace, waiting = self.column("position")[:, 0], self.column("pace"), self.column("waiting")
        sizes = max(p.speeds) * p.dt, p.robot_length, p.circumference
        return len(x) == model.trace.shape[1] and _are_in_file(x, pace, waiting, *sizes)

    def run(self, ticks: int) -> None:
        model, p, kept = self.model, self.model.parameters, self.kept
        floor, position = model.grid.pheromone.data[:, 0], self.column("position")
        if "levels" not in kept or (floor != kept["levels"]).any():
            with np.errstate(divide="ignore"):
                kept.update(covered_at=np.log(floor.clip(0) / p.deposit), decay=np.zeros(1))
        columns = position[:, 0].copy(), self.column("speed"), self.column("pace"), self.column("waiting")
        ring = State(*columns, kept["covered_at"], kept["decay"], model.trace)
        advance(ring, self._rules(), model.seed, model.ticks, ticks, model.measured, model.recent)
        model.ticks += ticks
        position[:, 0] = ring.x
        self.place(position)
        self.show(ring.x)

    def show(self, x: Array) -> None:
        """Write the layer. The kernel notes a patch only as a robot leaves it, so it adds those of robots at x."""
        p, kept = self.model.parameters, self.kept
        _cover(kept["covered_at"], x, p.patches / p.circumference, kept["decay"][0])
        levels = kept["covered_at"] - kept["decay"][0]
        np.exp(levels, out=levels)
        levels *= p.deposit
        self.model.grid.pheromone.data[:, 0] = kept["levels"] = levels

    def _rules(self) -> Rules:
        model, p = self.model, self.model.parameters
        sizes = p.circumference, p.robot_length, p.evaporation * p.dt, p.speed_noise, p.dt
        ticks = p.pause_ticks, model.pace_ticks, model.trace_ticks, model.sample_ticks, model.warmup_ticks
        return Rules(*_gears(p.speeds, p.thresholds, p.deposit), *sizes, *ticks)


@lru_cache(maxsize=4)
def _gears(speeds: tuple[float, ...], thresholds: tuple[float, ...], deposit: float) -> tuple[Array, Array]:
    return np.array(speeds, float), np.log(deposit) - np.log(np.array(thresholds, float))


@lean_kernel
def _are_in_file(x: Array, pace: Array, waiting: Array, stride: float, length: float, circumference: float) -> bool:
    """Whether each robot follows the next with no overlap, and none can drive its own length in a tick."""
    laps = 0
    for robot in range(len(x)):
        apart = x[robot + 1 if robot + 1 < len(x) else 0] - x[robot]
        laps += apart <= 0
        is_clear = (apart if apart > 0 else apart + circumference) > length - TOUCHING
        is_on_floor = 0 <= x[robot] < circumference
        if not (is_clear and is_on_floor and 0 <= pace[robot] * stride < 0.99 * length and waiting[robot] >= 0):
            return False
    return laps <= 1


@lean_kernel
def _cover(covered_at: Array, x: Array, per_cm: float, now: float) -> None:
    for robot in range(len(x)):
        nose = int(x[robot] * per_cm)
        for patch in range(nose - PATCHES_PER_ROBOT, nose):
            covered_at[patch] = now


@lean_kernel
def advance(ring: State, rules: Rules, seed: int, first_tick: int, ticks: int, measured: Array, recent: Array) -> None:
    """Run so many ticks, and add what happened to two tallies."""
    until_sample = -first_tick % rules.sample_ticks
    until_pace, until_trace = -first_tick % rules.pace_ticks, rules.trace_ticks - first_tick % rules.trace_ticks
    for tick in range(first_tick, first_tick + ticks):
        if until_pace == 0:
            draws, until_pace = stream(seed, tick, Purpose.PACE.value), rules.pace_ticks
            for robot in range(len(ring.x)):
                ring.pace[robot] = 1 + rules.speed_noise * (2 * uniform(draws, robot) - 1)
        distance, crossings, stops = _drive(ring, rules)
        if until_sample == 0:
            until_sample = rules.sample_ticks
            for entry in range(len(recent)):
                recent[entry] = 0
        _add(recent, distance, crossings, stops, len(ring.x))
        if tick >= rules.warmup_ticks:
            _add(measured, distance, crossings, stops, len(ring.x))
        until_pace, until_sample, until_trace = until_pace - 1, until_sample - 1, until_trace - 1
        if until_trace == 0:
            row, until_trace = ring.trace[(tick + 1) // rules.trace_ticks % len(ring.trace)], rules.trace_ticks
            for robot in range(len(ring.x)):
                row[robot] = ring.x[robot]


@inlined
def _drive(ring: State, rules: Rules) -> tuple[float, int, int]:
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
def _add(tally: Array, distance: float, crossings: int, stops: int, robots: int) -> None:
    tally[Tally.DISTANCE.value] += distance
    tally[Tally.CROSSINGS.value] += crossings
    tally[Tally.STOPS.value] += stops
    tally[Tally.TICKS.value] += 1
    tally[Tally.ROBOT_TICKS.value] += robots


@lean_kernel
def _tail(nose: int, patches: int) -> np.uint64:
    """The hindmost patch under a robot."""
    return np.uint64(nose - PATCHES_PER_ROBOT + (patches if nose < PATCHES_PER_ROBOT else 0))
