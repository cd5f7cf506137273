"""The compiled rules of the ant-trail model. `agents.py` states the same rules plainly.

No tick visits the empty cells. Each has a byte with a bit for each lane that has an ant in it, so that the chance to
hop is looked up in a table, with no branch.
"""

from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, stream, uniform
from abm.arrays import Array
from abm.jit import Single, bits, indices, log, select
from abm.jit.unchecked import inlined, lean_kernel
from scenarios.ant_trail.parameters import Purpose, Queue, Tally

_MARKED, _OUTBOUND, _RETURNING = 1, 2, 4  # Their sum is a column in the table of chances.
_LEFT, _ENTERED = Queue.LEFT.value, Queue.ENTERED.value
_FOR_EVER = Single(2.0**59)
_BLOCK = 8  # Draws are made in whole vectors.


class State(NamedTuple):
    x: Array  # Outbound ants first, then returning ones. Each follows the one before it.
    bare_from: Array
    queue: Array
    trace: Array  # Ants by row, lane and stretch of the trail.
    taken: Array  # By cell. It is working space, like the rest.
    hoppers: Array
    luck: Array
    lifetimes: Array


class Rules(NamedTuple):
    chances: Array  # To hop, out of 2³², by lane and by what lies ahead.
    lifetime_scale: Single
    entry: float
    exit: float
    open_ends: bool
    returning: int
    trace_ticks: int
    sample_ticks: int
    warmup: int


def draws_of_look(ant: Any) -> Any:
    if ant.cell.coordinate[0] == ant.model.parameters.cells:
        return (uniform(ant.model.draws(Purpose.ENTER), 0),), ()
    return (uniform(ant.model.draws(Purpose.HOP), ant.unique_id - 1),), ()


def draws_of_hop(ant: Any) -> Any:
    return (_mark_luck(ant.model.draws(Purpose.HOP), ant.unique_id - 1),), ()


class Trail(Accelerator[Any]):
    rules_digest = "b09f7827f9d5"
    draws: ClassVar = {"look": draws_of_look, "hop": draws_of_hop}

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        p = model.parameters
        self._count = p.cells if p.layout == "open" else p.count
        luck, lifetimes = (np.zeros(self._count + _BLOCK, dtype) for dtype in (np.uint32, Single))
        self._scratch = np.zeros(p.cells, np.uint8), np.zeros(self._count, np.uint32), luck, lifetimes

    def suits(self) -> bool:
        model, p = self.model, self.model.parameters
        if not super().suits() or len(x := self.column("cell")) != self._count:
            return False
        if not _are_as_left(x, self.column("came_from"), self.column("direction"), p.returning):
            return False
        if p.layout == "open":
            return (model.last_entrant - model.queue[_ENTERED]) % p.cells == 0 and _are_in_queue(x, model.queue)
        return _are_in_lanes(x, p.outbound)

    def run(self, ticks: int) -> None:
        model, p = self.model, self.model.parameters
        x = self.column("came_from")  # It equals `cell` between ticks, so it serves as the copy that is moved.
        trail = State(x, model.grid.bare_from.data[:, 0], model.queue, model.trace, *self._scratch)
        advance(trail, self._rules(), model.seed, model.ticks, ticks, model.measured, model.recent)
        model.ticks += ticks
        self.place(x)
        if p.layout == "open":
            model.last_entrant = int(model.queue[_ENTERED] - 1) % p.cells + 1

    def _rules(self) -> Rules:
        model, p = self.model, self.model.parameters
        chances = _hop_chances(p.hop_bare, p.hop_marked, p.hop_oncoming)
        ends, ticks = (p.entry, p.exit, p.layout == "open"), (model.trace_ticks, model.sample_ticks, p.warmup)
        return Rules(chances, Single(model.mark_life), *ends, p.returning, *ticks)


@lru_cache(maxsize=4)
def _hop_chances(bare: float, marked: float, oncoming: float) -> Array:
    free, beside, blocked = [bare, marked], [oncoming, oncoming], [0, 0]
    chances = np.array([free + blocked + beside + blocked, free + beside + blocked + blocked])
    return np.array(np.round(chances * 2**32), np.uint64)


@lean_kernel
def _are_as_left(x: Array, came_from: Array, direction: Array, returning: int) -> bool:
    """Whether no ant has been moved or turned since the last tick."""
    changed = 0
    for ant in indices(0, len(x)):
        changed += (x[ant] != came_from[ant]) | (direction[ant] != select(np.int64(ant) < len(x) - returning, 1, -1))
    return changed == 0


@lean_kernel
def _are_in_lanes(x: Array, outbound: int) -> bool:
    return _are_in_file(x[:outbound], 1) and _are_in_file(x[outbound:], -1)


@lean_kernel
def _are_in_file(x: Array, step: int) -> bool:
    """Whether each ant of a lane follows the one before it, once round the ring."""
    laps = 0
    for ant in range(len(x)):
        laps += (x[ant - 1] - x[ant]) * step <= 0
    return laps <= 1


@lean_kernel
def _are_in_queue(x: Array, queue: Array) -> bool:
    """Whether the ants on an open trail are the run of ids that the queue says, each behind the one before it."""
    size, present = len(x), queue[_ENTERED] - queue[_LEFT]
    ant, ahead = queue[_LEFT] % size, size
    for place in range(size):
        if (x[ant] >= ahead) if place < present else (x[ant] != size):
            return False
        ant, ahead = ant + 1 if ant + 1 < size else 0, x[ant]
    return bool(0 <= present <= size)


@lean_kernel
def advance(trail: State, rules: Rules, seed: int, first_tick: int, ticks: int, measured: Array, recent: Array) -> None:
    """Run so many ticks, and add what happened to two tallies."""
    outbound, until_trace = len(trail.x) - rules.returning, rules.trace_ticks - first_tick % rules.trace_ticks
    until_sample = -first_tick % rules.sample_ticks
    _toggle_taken(trail, outbound)
    for tick in range(first_tick, first_tick + ticks):
        draws, present = stream(seed, tick, Purpose.HOP.value), len(trail.x)
        if rules.open_ends:
            present = trail.queue[_ENTERED] - trail.queue[_LEFT]
            forward = both = _open_tick(trail, rules, seed, tick, draws)
        else:
            _draw(trail.luck, trail.lifetimes, 0, len(trail.x), rules.lifetime_scale, draws)
            forward = _choose(trail, rules.chances[0], 0, outbound, 1, tick, 0)
            both = _choose(trail, rules.chances[1], outbound, len(trail.x), -1, tick, forward)
            _hop(trail, 0, forward, 1, _OUTBOUND, tick)
            _hop(trail, forward, both, -1, _RETURNING, tick)
        if until_sample == 0:
            until_sample = rules.sample_ticks
            for entry in range(len(recent)):
                recent[entry] = 0
        _add(recent, forward, both - forward, present, rules.returning)
        if tick >= rules.warmup:
            _add(measured, forward, both - forward, present, rules.returning)
        until_sample, until_trace = until_sample - 1, until_trace - 1
        if until_trace == 0:
            _record_trace(trail, rules, tick + 1)
            until_trace = rules.trace_ticks
    _toggle_taken(trail, outbound)


@lean_kernel
def _toggle_taken(trail: State, outbound: int) -> None:
    """Enter the ants in `taken`, or take them out again, so that it is clear between calls."""
    for ant in range(len(trail.x)):
        if trail.x[ant] < len(trail.taken):
            trail.taken[trail.x[ant]] ^= _OUTBOUND if ant < outbound else _RETURNING


@lean_kernel
def _add(tally: Array, outbound_hops: int, returning_hops: int, ants: int, returning: int) -> None:
    tally[Tally.OUTBOUND_HOPS.value] += outbound_hops
    tally[Tally.RETURNING_HOPS.value] += returning_hops
    tally[Tally.ANT_TICKS.value] += ants
    tally[Tally.TICKS.value] += 1
    tally[Tally.RETURNING_ANT_TICKS.value] += returning


@lean_kernel
def _mark_luck(draws: int, ant: int) -> float:
    """The half of an ant's draw that decides its mark's lifetime, as a uniform number."""
    return 1 - np.float64(_share(bits(draws, ant)))


@lean_kernel
def _draw(luck: Array, lifetimes: Array, start: int, stop: int, scale: Single, draws: int) -> None:
    """Each ant's luck for this tick, and the lifetime of the mark it would leave: the two halves of one draw."""
    stop = start + (stop - start + _BLOCK - 1) // _BLOCK * _BLOCK
    for ant in indices(start, stop):
        both = bits(draws, ant)
        luck[ant], lifetimes[ant] = both >> np.uint64(32), _share(both)
    for ant in indices(start, stop):  # As one loop, the chain of operations is too long for rounds to overlap.
        lifetimes[ant] = _lifetime(lifetimes[ant], scale)


@lean_kernel
def _share(random_bits: np.uint64) -> Single:
    """Uniform on (0, 1], from the low bits."""
    return (Single(np.int32(random_bits & np.uint64(2**31 - 1))) + Single(0.5)) * Single(2.0**-31)


@lean_kernel
def _lifetime(share: Single, scale: Single) -> Single:
    """Its whole part is the number of ticks that a mark survives."""
    ticks = (Single(1e-9) - log(share)) * scale  # A share that rounds to 1 must still last where f = 0.
    capped: Single = select(ticks < _FOR_EVER, ticks, _FOR_EVER)
    return capped


@inlined
def _choose(trail: State, chances: Array, start: int, stop: int, step: int, tick: int, listed: int) -> int:
    """Stage I: add the ants that will hop to the `listed` ones. A branch here would be mispredicted half the time."""
    for ant in indices(start, stop):
        there = _next_cell(trail.x[ant], step, len(trail.taken))
        ahead = trail.taken[there] + _MARKED * (trail.bare_from[there] > tick)
        trail.hoppers[np.uint64(listed)] = ant
        listed += np.uint64(trail.luck[ant]) < chances[np.uint64(ahead)]
    return listed


@inlined
def _hop(trail: State, start: int, stop: int, step: int, lane: int, tick: int) -> None:
    """Move the listed ants, and settle stage II for the marks that they leave."""
    for entry in indices(start, stop):
        ant = trail.hoppers[entry]
        here, there = np.uint64(trail.x[ant]), _next_cell(trail.x[ant], step, len(trail.taken))
        trail.bare_from[here] = tick + 1 + int(trail.lifetimes[ant])
        trail.taken[here] -= lane
        trail.taken[there] += lane
        trail.x[ant] = there


@lean_kernel
def _next_cell(cell: int, step: int, cells: int) -> np.uint64:
    last, first = (cells - 1, 0) if step > 0 else (0, cells - 1)
    return np.uint64(select(cell == last, first, cell + step))


@lean_kernel
def _open_tick(trail: State, rules: Rules, seed: int, tick: int, draws: int) -> int:
    """The ants on the trail are a run of ids that wraps round. Leaving counts as a hop, and entering does not."""
    size = len(trail.taken)
    front, present = trail.queue[_LEFT] % size, trail.queue[_ENTERED] - trail.queue[_LEFT]
    enters = trail.taken[0] == 0 and uniform(stream(seed, tick, Purpose.ENTER.value), 0) < rules.entry
    at_end = trail.taken[size - 1] != 0
    listed, stop = 0, min(front + present, size)
    for start, end, skipped in ((front, stop, int(at_end)), (0, front + present - stop, 0)):
        _draw(trail.luck, trail.lifetimes, start, end, rules.lifetime_scale, draws)
        listed = _choose(trail, rules.chances[0], start + skipped, end, 1, tick, listed)
    _hop(trail, 0, listed, 1, _OUTBOUND, tick)
    leaves = at_end and uniform(draws, front) < rules.exit
    if leaves:
        trail.x[front], trail.taken[size - 1] = size, 0
        trail.bare_from[size - 1] = tick + 1 + int(trail.lifetimes[front])
        trail.queue[_LEFT] += 1
    if enters:
        trail.x[trail.queue[_ENTERED] % size], trail.taken[0] = 0, _OUTBOUND
        trail.queue[_ENTERED] += 1
    return listed + int(leaves)


@lean_kernel
def _record_trace(trail: State, rules: Rules, time: int) -> None:
    """Write one row of the space-time diagram over the oldest."""
    row = trail.trace[time // rules.trace_ticks % len(trail.trace)]
    lanes, width = row.shape
    scale, outbound = width / len(trail.taken), len(trail.x) - rules.returning
    for lane in range(lanes):
        for stretch in range(width):
            row[lane, stretch] = 0
    for ant in range(len(trail.x)):
        if trail.x[ant] < len(trail.taken):
            row[int(ant >= outbound), np.uint32((trail.x[ant] + 0.5) * scale)] += 1


@lean_kernel
def renew_marks(bare_from: Array, mark_life: float, draws: int, tick: int) -> None:
    for cell in range(len(bare_from)):
        if bare_from[cell] > tick:
            bare_from[cell] = tick + 1 + int(_lifetime(_share(bits(draws, cell)), Single(mark_life)))
