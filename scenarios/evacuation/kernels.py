"""The rules of `agents.py`, tuned by hand. A tick visits the people still inside and the footprints, not the floor.

Cells go by the floor's numbers here. Its `coordinates` say where each is in the grid's layers.
"""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, stream, uniform
from abm.arrays import Array
from abm.jit import indices, select
from abm.jit.unchecked import hot_kernel, lean_kernel
from scenarios.evacuation.floor import SHUT, Lattice
from scenarios.evacuation.parameters import SPARE_PASSAGES, EvacuationParameters, Purpose

_NEGLIGIBLE = -37.0  # Its exponential is lost when added to 1.


class Rules(NamedTuple):
    """The parameters with these names."""

    k_static: float
    k_dynamic: float
    k_inertia: float
    friction: float
    decay: float
    diffusion: float
    binary: bool
    ticks_per_gain: float
    door_rate: float
    headway: float


class People(NamedTuple):
    cell: Array
    direction: Array
    busy: Array
    walked: Array
    exit: Array
    exit_tick: Array
    slowness: Array
    field_start: Array  # Where their part of the lattice's `gain` begins.


class Traces(NamedTuple):
    """What changes on the floor, and what that needs."""

    dynamic: Array  # This and the next two are the grid's layers.
    waiting: Array
    exit: Array
    coordinates: Array
    footprints: Array  # With spare room.
    passages: Array
    door_rates: Array
    paths: Array  # With spare room, or empty if nobody is followed.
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


def draws_of_choice(person: Any) -> Any:
    model, id = person.model, person.unique_id - 1
    return (uniform(model.draws(Purpose.TARGET), id), uniform(model.draws(Purpose.CONTEST), id)), ()


def draws_of_contest(person: Any) -> Any:
    """All who want one cell get the same number, so that friction stops all of them or none."""
    cell = person.wanted_cell
    if cell is None:
        return (0.0,), ()
    return (uniform(person.model.draws(Purpose.FRICTION), person.model.floor_cell(cell)),), ()


class FloorField(Accelerator[Any]):
    rules_digest = "e09625ff628b"
    draws: ClassVar = {"choose_if_inside": draws_of_choice, "contest_if_moving": draws_of_contest}

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        cells, nobody = len(model.floor.spots), np.zeros(0)
        by_cell = np.zeros(cells, bool), np.zeros(cells, np.uint8), np.zeros(cells, np.uint32)
        self._scratch = Scratch(*by_cell, nobody, nobody, nobody, np.zeros(4))

    def suits(self) -> bool:
        model, floor = self.model, self.model.floor
        return bool(
            super().suits()
            and model.walls is floor.walls
            and model.doors is floor.doors
            and model.neighbours is floor.lattice.neighbour
            and model.coordinates is floor.coordinates
            and model.gains.shape[1:] == floor.walls.shape
            and model.passages.shape == (len(model.door_rates), 2) == (len(floor.lattice.door_width), 2)
            and _is_orderly(
                self.column("cell"),
                self.column("exit"),
                self.column("static_field"),
                len(model.gains),
                model.grid.exit.data.ravel(),
                self._scratch.occupied,
            )
        )

    def run(self, ticks: int) -> None:
        model, floor, stop = self.model, self.model.floor, self.model.ticks + ticks
        cells = floor.cells_at(*np.divmod(self.column("cell"), floor.grid.rows))
        columns = map(self.column, ("direction", "busy", "walked", "exit", "exit_tick", "slowness"))
        people = People._make([cells, *columns, (self.column("static_field") * len(floor.spots)).astype(np.uint32)])
        if len(self._scratch.wish) != len(cells):
            movers, at_doors = np.zeros((2, len(cells)), np.uint32)
            self._scratch = self._scratch._replace(
                wish=np.zeros(len(cells), np.uint8), movers=movers, at_doors=at_doors
            )
        lattice, rules = floor.lattice._replace(gain=model.gains.reshape(-1, 4)), rules_of(model.parameters)
        model.check_footprints()
        while model.ticks < stop:
            inside = np.flatnonzero(people.exit < 0).astype(np.uint32)
            traces = self._traces(len(inside))
            model.ticks = run(inside, people, lattice, traces, rules, self._scratch, model.seed, model.ticks, stop)
            model.footprint_count, model.path_points = traces.used.tolist()
            model.check_end(int(np.count_nonzero(people.exit < 0)), model.ticks)
            if not model.running:
                break
        self.place(floor.grid_indices(cells))

    def _traces(self, inside: int) -> Traces:
        """With room in the growing lists for at least one more tick."""
        model, grid = self.model, self.model.grid
        model.expect_footprints(inside)
        model.make_room_for_paths(inside)
        paths, used = model.paths if model.is_following else model.paths[:0], [model.footprint_count, model.path_points]
        return Traces(
            grid.dynamic.data, grid.waiting.data, grid.exit.data, model.coordinates, model.footprints, model.passages,
            model.door_rates, paths, np.array(used),
        )  # fmt: skip


def rules_of(p: EvacuationParameters) -> Rules:
    return Rules._make(getattr(p, name) for name in Rules._fields)


@lean_kernel
def _is_orderly(cells: Array, exits: Array, fields: Array, field_count: int, exit_at: Array, occupied: Array) -> bool:
    """Whether those inside have a cell each and a field that exists, and exactly the others are in open exits."""
    is_orderly = True
    for person in indices(0, len(cells)):
        cell, is_inside = np.uint32(cells[person]), exits[person] < 0
        is_orderly &= (is_inside == (exit_at[cell] < 0)) | (exit_at[cell] == SHUT)
        is_orderly &= (not (is_inside and occupied[cell])) & (0 <= fields[person] < field_count)
        occupied[cell] |= is_inside
    for cell in cells:
        occupied[cell] = False
    return is_orderly


@hot_kernel
def _at(traces: Traces, cell: Any) -> tuple[int, int]:
    return traces.coordinates[cell, 0], traces.coordinates[cell, 1]


@lean_kernel
def run(
    inside: Array, people: People, lattice: Lattice, traces: Traces, rules: Rules, scratch: Scratch,
    seed: int, tick: int, stop: int,
) -> int:  # fmt: skip
    """Run until tick `stop`, until all are out, or until a list in `traces` is full. Returns the tick reached."""
    for person in inside:
        scratch.occupied[people.cell[person]] = True
    follow = len(traces.paths) > 0
    while tick < stop and traces.used[0] + len(inside) <= len(traces.footprints):
        if follow and traces.used[1] + len(inside) > len(traces.paths):
            break
        age_footprints(traces, lattice.neighbour, rules, stream(seed, tick, Purpose.FOOTPRINT.value))
        movers = choose_targets(inside, people, lattice, traces, rules, scratch, seed, tick)
        settle_and_move(scratch.movers[:movers], people, lattice, traces, rules, scratch, seed, tick)
        tick += 1
        inside = inside[: _let_out(inside, people, traces, scratch.occupied, follow, tick)]
        if not len(inside):
            break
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
        dynamic[_at(traces, cell)] -= 1
        lasts = (luck < 1 - rules.decay) & (not (rules.binary and dynamic[_at(traces, target)] > 0))
        dynamic[_at(traces, target)] += lasts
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
        way = _pick(person, cell, people, lattice, traces, rules, scratch, draws)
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
    person: int, cell: np.uint32, people: People, lattice: Lattice, traces: Traces, rules: Rules, scratch: Scratch,
    draws: int,
) -> int:  # fmt: skip
    """A direction, or -1 to stay."""
    weights = scratch.weights
    staying = rules.k_dynamic
    if rules.k_dynamic > 0 and not rules.binary:
        staying *= traces.dynamic[_at(traces, cell)]
    top = staying
    free = 0
    for way in range(4):
        free |= (not scratch.occupied[np.uint32(lattice.neighbour[cell, way])]) << way
    if not free:
        return -1
    for way in range(4):
        other = np.uint32(lattice.neighbour[cell, way])
        exponent = rules.k_static * lattice.gain[people.field_start[person] + cell, way]
        if rules.k_dynamic > 0:
            exponent += rules.k_dynamic * traces.dynamic[_at(traces, other)]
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
    for door in indices(0, len(traces.door_rates)):
        rate = traces.door_rates[door]
        for side in range(2):
            traces.passages[door, side] = min(traces.passages[door, side] + rate, SPARE_PASSAGES + rate)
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
        if _pass_doors(4 * people.cell[person] + way, lattice, traces):
            _move(person, way, people, lattice, traces, rules, scratch.occupied, tick)
        else:
            _stand(person, people, traces)


@lean_kernel
def _pass_doors(link: int, lattice: Lattice, traces: Traces) -> bool:
    crossings = lattice.crossings[lattice.first_crossing[link] : lattice.first_crossing[link + 1]]
    passages = traces.passages
    for crossing in crossings:
        if passages[crossing >> 1, crossing & 1] < 1 - 1e-9:
            return False
    for crossing in crossings:
        door, side = crossing >> 1, crossing & 1
        passages[door, side] -= 1
        passages[door, 1 - side] = min(passages[door, 1 - side] + 1, SPARE_PASSAGES + traces.door_rates[door])
    return True


@hot_kernel
def _stand(person: int, people: People, traces: Traces) -> None:
    traces.waiting[_at(traces, people.cell[person])] += 1
    people.direction[person] = -1


@hot_kernel
def _move(
    person: int, way: int, people: People, lattice: Lattice, traces: Traces, rules: Rules, occupied: Array, tick: int
) -> None:
    cell = np.uint32(people.cell[person])
    target, here = np.uint32(lattice.neighbour[cell, way]), _at(traces, cell)
    gain = np.float64(lattice.gain[people.field_start[person] + cell, way])
    people.cell[person], people.direction[person] = target, way
    people.busy[person] += abs(gain) * rules.ticks_per_gain * people.slowness[person]
    people.walked[person] += gain
    occupied[cell], occupied[target] = False, True
    traces.waiting[here] += gain <= 0
    if not (rules.binary and traces.dynamic[here] > 0):
        traces.dynamic[here] += 1
        traces.footprints[traces.used[0]] = cell
        traces.used[0] += 1
    there = _at(traces, target)
    if traces.exit[there] >= 0:
        people.exit[person], people.exit_tick[person] = traces.exit[there], tick + 1


@lean_kernel
def _let_out(inside: Array, people: People, traces: Traces, occupied: Array, follow: bool, tick: int) -> int:
    """Close up the list round those who have left, and return its new length."""
    if follow:
        paths = traces.paths[traces.used[1] :]
        for index in indices(0, len(inside)):
            paths[index, 0], paths[index, 1], paths[index, 2] = inside[index] + 1, tick, people.cell[inside[index]]
        traces.used[1] += len(inside)
    kept = np.uint64(0)
    for person in inside:
        if people.exit[person] >= 0:
            occupied[people.cell[person]] = False
        else:
            inside[kept] = person
            kept += np.uint64(1)
    return np.int64(kept)  # type: ignore[return-value]
