"""The compiled rules. A tick visits the people still inside and the footprints, and never the whole floor."""

import math
from typing import NamedTuple

import numpy as np

from abm import stream, uniform
from abm.arrays import Array
from abm.jit import indices, select
from abm.jit.unchecked import hot_kernel, lean_kernel
from scenarios.evacuation.floor import Lattice
from scenarios.evacuation.parameters import Purpose

_NEGLIGIBLE = -37.0  # Its exponential is lost when added to 1.


class Rules(NamedTuple):
    k_static: float
    k_dynamic: float
    k_inertia: float
    friction: float
    decay: float
    diffusion: float
    binary: bool
    ticks_per_gain: float  # Zero where every step takes one tick.
    door_rate: float  # People a tick and metre, or zero for no limit.
    headway: float


class People(NamedTuple):
    cell: Array
    direction: Array
    busy: Array
    walked: Array
    exit: Array
    exit_tick: Array
    pace: Array
    way: Array


class Traces(NamedTuple):
    """What changes on the floor."""

    dynamic: Array  # By cell: the number of footprints.
    waiting: Array  # By cell: the ticks that people spent there without getting nearer an exit.
    footprints: Array  # The cell of each, oldest first, and spare room.
    allowance: Array  # By door and way: how many people it may let through, as of the tick in `counted`.
    counted: Array
    paths: Array  # After each tick, the cell of each person who was inside before it; and spare room.
    used: Array  # How much of `footprints` and of `paths` is filled.


class Scratch(NamedTuple):
    """Working space. The arrays by cell are all zero between calls."""

    occupied: Array
    rivals: Array  # By cell: how many want it.
    favourite: Array  # By cell: the one of them with the lowest draw.
    wish: Array  # By person: a direction.
    movers: Array
    at_doors: Array
    weights: Array


def scratch_for(cells: int, people: int) -> Scratch:
    by_cell = np.zeros(cells, bool), np.zeros(cells, np.uint8), np.zeros(cells, np.uint32)
    by_person = np.zeros(people, np.uint8), np.zeros(people, np.uint32), np.zeros(people, np.uint32)
    return Scratch(*by_cell, *by_person, np.zeros(4))


@lean_kernel
def run(
    inside: Array, people: People, lattice: Lattice, traces: Traces, rules: Rules, scratch: Scratch,
    seed: int, tick: int, stop: int,
) -> int:  # fmt: skip
    """Run until tick `stop`, until all are out, or until a list in `traces` is full. Returns the tick reached."""
    for person in inside:
        scratch.occupied[people.cell[person]] = True
    follow = len(traces.paths) > 0
    while tick < stop and len(inside) and traces.used[0] + len(inside) <= len(traces.footprints):
        if follow and traces.used[1] + len(inside) > len(traces.paths):
            break
        age_footprints(traces, lattice.neighbour, rules, stream(seed, tick, Purpose.FOOTPRINT.value))
        movers = choose_targets(inside, people, lattice, traces, rules, scratch, seed, tick)
        settle_and_move(scratch.movers[:movers], people, lattice, traces, rules, scratch, seed, tick)
        inside = inside[: _let_out(inside, people, traces, scratch.occupied, follow)]
        tick += 1
    for person in inside:
        scratch.occupied[people.cell[person]] = False
    return tick


@lean_kernel
def age_footprints(traces: Traces, neighbour: Array, rules: Rules, draws: int) -> None:
    """Step 1. One draw decides whether a footprint fades, stays or moves, and where to."""
    dynamic, footprints, kept = traces.dynamic, traces.footprints, np.uint64(0)
    moving = (1 - rules.decay) * rules.diffusion
    scale = 4 / moving if moving > 1e-300 else 0.0
    for index in indices(0, traces.used[0]):
        cell, luck = footprints[index], uniform(draws, index)
        way = np.uint64(np.int64(min(luck * scale, 3.0)))
        target = select(luck < moving, np.uint32(neighbour[cell, way]), cell)
        dynamic[cell] -= 1
        lasts = (luck < 1 - rules.decay) & (not (rules.binary and dynamic[target] > 0))
        dynamic[target] += lasts
        footprints[kept] = target
        kept += np.uint64(lasts)
    traces.used[0] = kept


@lean_kernel
def choose_targets(
    inside: Array, people: People, lattice: Lattice, traces: Traces, rules: Rules, scratch: Scratch,
    seed: int, tick: int,
) -> int:  # fmt: skip
    """Steps 2 and 3. Lists those who want to move, and returns how many they are."""
    draws, contest = stream(seed, tick, Purpose.TARGET.value), stream(seed, tick, Purpose.CONTEST.value)
    ready = movers = 0
    for person in inside:
        people.busy[person] = max(people.busy[person] - 1, -1.0)
        scratch.movers[ready] = person
        ready += people.busy[person] <= 0
    for person in scratch.movers[:ready]:
        cell = np.uint32(people.cell[person])
        way = _pick(person, cell, people, lattice, traces.dynamic, rules, scratch, draws)
        if way < 0:
            _stand(person, people, traces)
            continue
        target = np.uint32(lattice.neighbour[cell, way])
        scratch.wish[person], scratch.movers[movers] = way, person
        movers += 1
        if scratch.rivals[target] == 0 or uniform(contest, person) < uniform(contest, scratch.favourite[target]):
            scratch.favourite[target] = person
        scratch.rivals[target] += 1
    return movers


@hot_kernel
def _pick(
    person: int, cell: np.uint32, people: People, lattice: Lattice, dynamic: Array, rules: Rules, scratch: Scratch,
    draws: int,
) -> int:  # fmt: skip
    """A direction, or -1 to stay."""
    weights = scratch.weights
    top = staying = rules.k_dynamic * (1 if rules.binary else dynamic[cell])
    free = 0
    for way in range(4):
        free |= (not scratch.occupied[np.uint32(lattice.neighbour[cell, way])]) << way
    if not free:
        return -1
    for way in range(4):
        other = np.uint32(lattice.neighbour[cell, way])
        exponent = rules.k_static * lattice.gain[people.way[person] + cell, way] + rules.k_dynamic * dynamic[other]
        exponent += rules.k_inertia * (way == people.direction[person])
        if rules.headway > 0:
            exponent -= rules.k_static * rules.headway * scratch.occupied[np.uint32(lattice.neighbour[other, way])]
        weights[way] = select(free >> way & 1 > 0, exponent, -math.inf)
        top = max(top, weights[way])
    total = 0.0
    for way in range(4):
        total += _weight(weights[way] - top)
        weights[way] = total
    luck = uniform(draws, person) * (total + _weight(staying - top))
    way = (luck >= weights[0]) + (luck >= weights[1]) + (luck >= weights[2])
    return int(select(luck < total, way, -1))


@lean_kernel
def _weight(exponent: float) -> float:
    return 0.0 if exponent < _NEGLIGIBLE else math.exp(exponent)


@lean_kernel
def settle_and_move(
    movers: Array, people: People, lattice: Lattice, traces: Traces, rules: Rules, scratch: Scratch,
    seed: int, tick: int,
) -> None:  # fmt: skip
    """Steps 4 and 5. Those who must pass a door take turns from a random place in their list."""
    friction, queueing = stream(seed, tick, Purpose.FRICTION.value), 0
    for person in movers:
        cell, way = np.uint32(people.cell[person]), scratch.wish[person]
        target, link = np.uint32(lattice.neighbour[cell, way]), 4 * cell + way
        if scratch.favourite[target] != person:
            _stand(person, people, traces)
            continue
        rivals, scratch.rivals[target] = scratch.rivals[target], 0
        if rivals > 1 and uniform(friction, lattice.neighbour[cell, way]) < rules.friction:
            _stand(person, people, traces)
        elif rules.door_rate > 0 and lattice.first_crossing[link] < lattice.first_crossing[link + 1]:
            scratch.at_doors[queueing] = person
            queueing += 1
        else:
            _move(person, way, people, lattice, traces, rules, scratch.occupied, tick)
    first = int(uniform(stream(seed, tick, Purpose.DOOR.value), 0) * queueing)
    for turn in range(first, first + queueing):
        person = scratch.at_doors[turn - queueing * (turn >= queueing)]
        way = scratch.wish[person]
        if _pass_doors(4 * people.cell[person] + way, lattice, traces, rules.door_rate, tick):
            _move(person, way, people, lattice, traces, rules, scratch.occupied, tick)
        else:
            _stand(person, people, traces)


@lean_kernel
def _pass_doors(link: int, lattice: Lattice, traces: Traces, door_rate: float, tick: int) -> bool:
    """Allowances are brought up to date only here, so that idle doors cost nothing."""
    crossings = lattice.crossings[lattice.first_crossing[link] : lattice.first_crossing[link + 1]]
    allowance = traces.allowance
    for crossing in crossings:
        door = crossing >> 1
        rate = door_rate * lattice.door_width[door]
        for side in range(2 * door, 2 * door + 2):
            allowance[side] = min(allowance[side] + rate * (tick + 1 - traces.counted[door]), 2 + rate)
        traces.counted[door] = tick + 1
        if allowance[crossing] < 1 - 1e-9:
            return False
    for crossing in crossings:
        allowance[crossing] -= 1
        allowance[crossing ^ 1] += 1
    return True


@hot_kernel
def _stand(person: int, people: People, traces: Traces) -> None:
    traces.waiting[np.uint32(people.cell[person])] += 1
    people.direction[person] = -1


@hot_kernel
def _move(
    person: int, way: int, people: People, lattice: Lattice, traces: Traces, rules: Rules, occupied: Array, tick: int
) -> None:
    cell = np.uint32(people.cell[person])
    target, gain = np.uint32(lattice.neighbour[cell, way]), np.float64(lattice.gain[people.way[person] + cell, way])
    people.cell[person], people.direction[person] = target, way
    people.busy[person] += abs(gain) * rules.ticks_per_gain * people.pace[person]
    people.walked[person] += gain
    occupied[cell], occupied[target] = False, True
    traces.waiting[cell] += gain <= 0
    if not (rules.binary and traces.dynamic[cell] > 0):
        traces.dynamic[cell] += 1
        traces.footprints[traces.used[0]] = cell
        traces.used[0] += 1
    if lattice.exit[target] >= 0:
        people.exit[person], people.exit_tick[person] = lattice.exit[target], tick + 1


@lean_kernel
def _let_out(inside: Array, people: People, traces: Traces, occupied: Array, follow: bool) -> int:
    """Close up the list round those who have left, and return its new length."""
    if follow:
        paths = traces.paths[traces.used[1] :]
        for index in indices(0, len(inside)):
            paths[index] = people.cell[inside[index]]
        traces.used[1] += len(inside)
    kept = np.uint64(0)
    for person in inside:
        if people.exit[person] >= 0:
            occupied[people.cell[person]] = False
        else:
            inside[kept] = person
            kept += np.uint64(1)
    return np.int64(kept)  # type: ignore[return-value]
