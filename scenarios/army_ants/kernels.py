"""The compiled rules of Couzin & Franks (2003), section 2. `agents.py` states the same rules plainly.

Each stage is a short loop over all ants, so that it vectorises. Directions are worked out in the ant's own frame, as
parts `ahead` and to the `left`. The trail is narrow, so neighbours are found by keeping the ants in order along it.
"""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, SimulationError, stream
from abm.arrays import Array
from abm.jit import Single, atan2, bits, exp, indices, lanes, log, select, unit_vector_at
from abm.jit.lanes import where
from abm.jit.unchecked import inlined, lean_kernel
from scenarios.army_ants import watch
from scenarios.army_ants.parameters import ANTENNA_ANGLE, NEIGHBOUR, ONCOMING, TICK, ArmyAntParameters, Purpose

_ZERO, _ONE = Single(0), Single(1)
_TINY = Single(1e-20)  # A squared length below this has no direction.
_FAR = Single(1e6)


class Columns(NamedTuple):
    """The agents' own."""

    unique_id: Array
    position: Array
    heading: Array
    speed: Array
    goal: Array
    distance: Array
    lost: Array
    felt: Array


class Ants(NamedTuple):
    """A working copy, in float32 where that is fine enough."""

    x: Array
    y: Array
    heading: Array
    speed: Array
    goal: Array
    distance: Array
    lost: Array
    order: Array  # The ants from low x to high.


class Rules(NamedTuple):
    """Lengths are in centimetres, and rates are per tick."""

    length: float
    lone: bool
    unit_crowd: bool
    contact_range: Single
    perception_range: Single
    arc_cosine: Single
    antenna_ahead: Single
    antenna_aside: Single
    log_strength: Single
    per_spread: Single
    stimulus_noise: Single
    concentration_noise: Single
    trail_turn: Single
    trail_ahead: Single
    trail_aside: Single
    outbound_turn: Single
    returning_turn: Single
    turn_noise: Single
    bias_cosine: Single
    bias_sine: Single
    goal_weight: Single
    speed: Single
    min_speed: Single
    speed_change: Single
    lost_offset: Single


class File(NamedTuple):
    """The ants in order along the trail, with room before and after for copies from across the seam."""

    gap: Array  # Along the trail, to the one before.
    y: Array
    cos: Array
    sin: Array
    goal: Array
    ahead: Array
    left: Array
    felt: Array


class Work(NamedTuple):
    """One value an ant, handed from stage to stage."""

    cos: Array
    sin: Array
    ahead: Array
    left: Array
    felt: Array
    left_antenna: Array
    right_antenna: Array
    turn_error: Array
    turn: Array


def draws_of_travel(ant: Any) -> Any:
    turn, _ = _normal_pair(ant.model.draws(Purpose.TURN), ant.unique_id - 1)
    left, right = _normal_pair(ant.model.draws(Purpose.LEFT_ANTENNA), ant.unique_id - 1)
    return (), (turn, left, right)


class Trail(Accelerator[Any]):
    rules_digest = "cd22b0b44f67"
    draws: ClassVar = {"travel": draws_of_travel}

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._parameters: ArmyAntParameters | None = None
        self._count = 0

    def suits(self) -> bool:
        return super().suits() and _have_usual_goals(self.column("goal"))

    def run(self, ticks: int) -> None:
        model, columns = self.model, Columns._make(map(self.column, Columns._fields))
        self._prepare(columns)
        if not _load(columns, self._ants, self._rules.length):
            raise SimulationError("an ant's position, heading or speed is not a finite number.")
        model.ticks, are_all_lost = run(
            columns, self._ants, self._rules, self._file, self._work, model.field_log, model.protocol,
            model.seed, model.ticks, model.ticks + ticks,
        )  # fmt: skip
        self.place(columns.position)
        if are_all_lost:
            model.running = False

    def _prepare(self, columns: Columns) -> None:
        model, count = self.model, len(columns.goal)
        if model.parameters is not self._parameters:
            self._parameters, self._rules = model.parameters, rules_from(model.parameters)
        if count != self._count:
            if len(self.kept.get("order", ())) != count:
                self.kept["order"] = np.argsort(columns.position[:, 0], kind="stable").astype(np.uint32)
            kinds = float, Single, Single, Single, np.int8, float, bool
            self._ants = Ants._make([*(np.zeros(count, each) for each in kinds), self.kept["order"]])
            self._count = count
            self._file = File(*np.zeros((len(File._fields), 3 * count + 6 * lanes.WIDTH), Single))
            self._work = Work(*np.zeros((len(Work._fields), count), Single))
        if not model.protocol.lone and len(model.field_log.filmed) != count:
            model.refocus()


def rules_from(p: ArmyAntParameters) -> Rules:
    antenna, trail_turn = math.radians(ANTENNA_ANGLE), math.radians(p.scent_angle)
    values = {
        "contact_range": p.contact_range,
        "perception_range": p.perception_range,
        "arc_cosine": math.cos(math.radians(p.perception_angle / 2)) * (1 + (p.perception_angle in (0, 360))),
        "antenna_ahead": p.body_length / 2 + p.antenna_length * math.cos(antenna),
        "antenna_aside": p.antenna_length * math.sin(antenna),
        "log_strength": p.log_strength,
        "per_spread": 1 / p.spread,
        "stimulus_noise": p.sensor_noise * (p.noise_on == "stimulus"),
        "concentration_noise": p.sensor_noise * (p.noise_on == "concentration"),
        "trail_turn": p.trail_turn_rate * TICK,
        "trail_ahead": math.cos(trail_turn),
        "trail_aside": math.sin(trail_turn),
        "outbound_turn": (p.avoid_turn_rate + p.turn_asymmetry) * TICK,
        "returning_turn": p.avoid_turn_rate * TICK,
        "turn_noise": p.turn_noise,
        "bias_cosine": math.cos(math.radians(p.turn_bias)),
        "bias_sine": math.sin(math.radians(p.turn_bias)),
        "goal_weight": p.goal_weight,
        "speed": p.speed,
        "min_speed": p.min_speed,
        "speed_change": p.acceleration * TICK,
        "lost_offset": p.lost_offset,
    }
    singles = {name: Single(value) for name, value in values.items()}
    return Rules(p.length, p.mode == "lone", p.crowd_pull == "unit", **singles)


@lean_kernel
def _have_usual_goals(goals: Array) -> bool:
    """Whether there are ants, and each is either outbound or returning."""
    found = len(goals) > 0
    for i in indices(0, len(goals)):
        found &= abs(goals[i]) == 1
    return found


@lean_kernel
def _load(columns: Columns, ants: Ants, length: float) -> bool:
    """Whether all is finite."""
    for i in indices(0, len(ants.x)):
        x, y = columns.position[i, 0], columns.position[i, 1]
        ants.x[i], ants.y[i] = x if 0 <= x <= length else x % length, y
        ants.heading[i], ants.speed[i], ants.goal[i] = columns.heading[i], columns.speed[i], columns.goal[i]
        ants.distance[i], ants.lost[i] = columns.distance[i], columns.lost[i]
        if not math.isfinite(ants.x[i] + ants.y[i] + ants.heading[i] + ants.speed[i]):
            return False
    return True


@lean_kernel
def _store(columns: Columns, ants: Ants, work: Work) -> None:
    for i in indices(0, len(ants.x)):
        columns.position[i, 0], columns.position[i, 1] = ants.x[i], ants.y[i]
        columns.heading[i], columns.speed[i], columns.felt[i] = ants.heading[i], ants.speed[i], work.felt[i]
        columns.distance[i], columns.lost[i] = ants.distance[i], ants.lost[i]


@lean_kernel
def run(
    columns: Columns, ants: Ants, rules: Rules, file: File, work: Work, record: watch.Log, protocol: watch.Protocol,
    seed: int, now: int, stop: int,
) -> tuple[int, bool]:  # fmt: skip
    """Run and watch until the tick `stop`, or until every ant is lost. Return the tick, and whether they are."""
    seen = watch.Sighting(
        columns.unique_id, ants.y, ants.speed, work.cos, work.sin, ants.goal, ants.distance, ants.lost, work.felt
    )
    watch.face(ants.heading, work.cos, work.sin)
    are_all_lost = False
    while now < stop and not are_all_lost:
        if watch.are_paths_due(protocol, now):
            watch.note_paths(record, seen, now)
        tick(ants, rules, file, work, seed, now)
        if watch.are_contacts_due(protocol, now):
            watch.note_contacts(record, seen, now)
        else:
            record.totals[watch.REMEMBERED] = 0
        if watch.is_census_due(protocol, now):
            watch.take_census(record, seen, protocol)
        now, are_all_lost = now + 1, protocol.lone and watch.are_all(ants.lost)
    _store(columns, ants, work)
    return now, are_all_lost


@lean_kernel
def tick(ants: Ants, rules: Rules, file: File, work: Work, seed: int, now: int) -> None:
    """`work.cos` and `work.sin` must match the headings, as `face` and every tick leave them."""
    if not rules.lone:
        _sort(ants.order, ants.x)
        _feel(ants, rules, file, work)
    _normal_pairs(work.turn_error, work.turn, stream(seed, now, Purpose.TURN.value))
    _normal_pairs(work.left_antenna, work.right_antenna, stream(seed, now, Purpose.LEFT_ANTENNA.value))
    _smell(work.left_antenna, ants.y, work.cos, work.sin, rules.antenna_aside, rules)
    _smell(work.right_antenna, ants.y, work.cos, work.sin, -rules.antenna_aside, rules)
    _choose_turn(ants, rules, work)
    _turn(ants, rules, work)
    watch.face(ants.heading, work.cos, work.sin)
    _walk(ants, rules, work)


@lean_kernel
def _sort(order: Array, x: Array) -> None:
    """An insertion sort, since few ants pass each other in a tick."""
    highest = x[order[0]]
    for slot in indices(1, len(order)):
        ant = order[slot]
        if x[ant] >= highest:
            highest = x[ant]
            continue
        place = np.int64(slot)
        while place > 0 and x[order[np.uint64(place - 1)]] > x[ant]:
            order[np.uint64(place)] = order[np.uint64(place - 1)]
            place -= 1
        order[np.uint64(place)] = ant


@lean_kernel
def _feel(ants: Ants, rules: Rules, file: File, work: Work) -> None:
    count = len(ants.order)
    first, reach = count + 2 * lanes.WIDTH, max(rules.contact_range, rules.perception_range)
    before = ants.x[ants.order[count - 1]] - rules.length
    for rank in indices(0, count):
        ant, slot = ants.order[rank], rank + np.uint64(first)
        file.gap[slot], file.y[slot], file.goal[slot] = ants.x[ant] - before, ants.y[ant], ants.goal[ant]
        file.cos[slot], file.sin[slot], before = work.cos[ant], work.sin[ant], ants.x[ant]
    _copy_across_seam(file, first, count, reach)
    for start in range(first, first + count, lanes.WIDTH):
        _feel_from_eight(file, start, rules, reach)
    for rank in indices(0, count):
        ant, slot = ants.order[rank], rank + np.uint64(first)
        work.ahead[ant], work.left[ant], work.felt[ant] = file.ahead[slot], file.left[slot], file.felt[slot]


@lean_kernel
def _copy_across_seam(file: File, first: int, count: int, reach: Single) -> None:
    """Continue the file at both ends as far as an ant can feel, and then close it with gaps that none feels across."""
    slot, covered = first + count, file.gap[first]
    while covered <= reach and slot < first + 2 * count:
        _copy(file, slot - count, slot)
        slot += 1
        covered += file.gap[slot - count]
    for end in range(slot, slot + lanes.WIDTH):
        file.gap[end] = _FAR
    slot, covered = first, file.gap[first]
    while covered <= reach and slot > first - count:
        slot -= 1
        _copy(file, slot + count, slot)
        covered += file.gap[slot]
    file.gap[slot] = _FAR


@lean_kernel
def _copy(file: File, source: int, target: int) -> None:
    file.gap[target], file.y[target], file.goal[target] = file.gap[source], file.y[source], file.goal[source]


@lean_kernel
def _feel_from_eight(file: File, start: int, rules: Rules, reach: Single) -> None:
    """Eq. 2.1 for eight ants in a row. Each looks at the next in the file, then the next but one, both ways."""
    stop = start + lanes.WIDTH
    y, goal = lanes.load(file.y, start, stop), lanes.load(file.goal, start, stop)
    cos, sin = lanes.load(file.cos, start, stop), lanes.load(file.sin, start, stop)
    away_x = away_y = felt = oncoming = lanes.splat(0)
    for step in (1, -1):
        other, along = start, lanes.splat(0)
        while True:
            other += step
            gaps = max(other, other - step)
            along += lanes.load(file.gap, gaps, gaps + lanes.WIDTH)
            if not lanes.mask_bits(along <= reach):
                break
            dx, dy = along * step, lanes.load(file.y, other, other + lanes.WIDTH) - y
            squared = dx * dx + dy * dy
            distance = lanes.sqrt(squared)
            in_arc = (distance <= rules.perception_range) & (dx * cos + dy * sin >= rules.arc_cosine * distance)
            inside = in_arc | (distance <= rules.contact_range)
            weight = where(inside & (squared > _TINY), 1 / distance, 0)
            away_x, away_y = away_x - dx * weight, away_y - dy * weight
            felt = where(inside, NEIGHBOUR, felt)
            other_goal = lanes.load(file.goal, other, other + lanes.WIDTH) * goal < 0
            oncoming = where(inside & other_goal, ONCOMING - NEIGHBOUR, oncoming)
    squared = away_x * away_x + away_y * away_y
    scale, directed = 1 / lanes.sqrt(squared) if rules.unit_crowd else lanes.splat(1), squared > _TINY
    ahead, left = (away_x * cos + away_y * sin) * scale, (away_y * cos - away_x * sin) * scale
    lanes.store(file.ahead, start, stop, where(directed, ahead * rules.bias_cosine + left * rules.bias_sine, 1))
    lanes.store(file.left, start, stop, where(directed, left * rules.bias_cosine - ahead * rules.bias_sine, 0))
    lanes.store(file.felt, start, stop, felt + oncoming)


@lean_kernel
def _normal_pairs(first: Array, second: Array, draws: int) -> None:
    for i in indices(0, len(first)):
        first[i], second[i] = _normal_pair(draws, i)


@inlined
def _normal_pair(draws: int, ant: int) -> tuple[Single, Single]:
    """Two independent standard normal numbers, by the Box–Muller transform of the two ends of one draw."""
    both = bits(draws, ant)
    share = Single(np.int32(both >> np.uint64(40)) + np.int32(1)) * Single(2.0**-24)
    cos, sin = unit_vector_at(Single(np.int32(both & np.uint64(2**24 - 1))) * Single(2.0**-24))
    radius = np.sqrt(Single(-2) * log(share))
    return radius * cos, radius * sin


@lean_kernel
def _smell(antenna: Array, y: Array, cos: Array, sin: Array, aside: Single, rules: Rules) -> None:
    """Eqs 2.2 and 2.3: turn each normal number in `antenna` into what that antenna senses."""
    for i in indices(0, len(y)):
        offset = y[i] + rules.antenna_ahead * sin[i] + aside * cos[i]
        exponent = rules.log_strength - offset * offset * rules.per_spread + rules.concentration_noise * antenna[i]
        stimulus = atan2(exp(select(exponent < Single(40), exponent, Single(40))), _ONE) * Single(2 / math.pi)
        antenna[i] = _within(stimulus + rules.stimulus_noise * antenna[i], _ZERO, _ONE)


@lean_kernel
def _choose_turn(ants: Ants, rules: Rules, work: Work) -> None:
    """The angle to the desired direction of eq. 2.4."""
    for i in indices(0, len(ants.x)):
        contrast, avoiding = work.left_antenna[i] - work.right_antenna[i], work.felt[i] > _ZERO
        side = select(contrast > _ZERO, _ONE, select(contrast < _ZERO, -_ONE, _ZERO))
        ahead = select(avoiding, work.ahead[i], select(side != _ZERO, rules.trail_ahead, _ONE))
        left, pull = select(avoiding, work.left[i], side * rules.trail_aside), rules.goal_weight * Single(ants.goal[i])
        work.turn[i] = atan2(left - pull * work.sin[i], ahead + pull * work.cos[i]) * Single(180 / math.pi)


@lean_kernel
def _turn(ants: Ants, rules: Rules, work: Work) -> None:
    for i in indices(0, len(ants.x)):
        avoid_turn = select(ants.goal[i] > 0, rules.outbound_turn, rules.returning_turn)
        most = select(work.felt[i] > _ZERO, avoid_turn, rules.trail_turn)
        heading = ants.heading[i] + _within(work.turn[i], -most, most) + rules.turn_noise * work.turn_error[i]
        heading -= Single(360) * np.floor(heading * Single(1 / 360) + Single(0.5))
        ants.heading[i] = select(ants.lost[i], ants.heading[i], heading)


@lean_kernel
def _walk(ants: Ants, rules: Rules, work: Work) -> None:
    for i in indices(0, len(ants.x)):
        speed = ants.speed[i] + select(work.felt[i] > _ZERO, -rules.speed_change, rules.speed_change)
        ants.speed[i] = select(ants.lost[i], _ZERO, _within(speed, rules.min_speed, rules.speed))
    for i in indices(0, len(ants.x)):
        ants.y[i] += ants.speed[i] * Single(TICK) * work.sin[i]
    for i in indices(0, len(ants.x)):
        step = ants.speed[i] * Single(TICK) * work.cos[i]
        x = ants.x[i] + step
        ants.x[i] = select(x < 0, x + rules.length, select(x >= rules.length, x - rules.length, x))
        ants.distance[i] += step
    if rules.lone:
        for i in indices(0, len(ants.x)):
            ants.lost[i] |= abs(ants.y[i]) > rules.lost_offset


@lean_kernel
def _within(value: Single, low: Single, high: Single) -> Single:
    limited: Single = select(value < low, low, select(value > high, high, value))
    return limited
