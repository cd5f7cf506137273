"""The compiled rules of the ant-trail model. `agents.py` states the same rules plainly.

No tick visits the empty cells. A mark that vanishes with chance f a tick has a geometric lifetime, which is drawn once,
when an ant steps off it. A cell is then one integer: the first tick at which it is bare, plus a high bit for each lane
that has an ant in it. One load tells an ant all it needs to know about the cell ahead.
"""

import math
from typing import NamedTuple

import numpy as np

from abm import stream, uniform
from abm.arrays import Array
from abm.jit import Single, bits, indices, log, select, uniforms
from abm.jit.unchecked import inlined, kernel, lean_kernel
from scenarios.ant_trail.parameters import Purpose

_LANE_SHIFT = 61
OUTBOUND, RETURNING = 1 << _LANE_SHIFT, 2 << _LANE_SHIFT
TAKEN = OUTBOUND | RETURNING
_FOR_EVER = Single(2.0**59)
_BLOCK = 8  # Draws are made in whole vectors.
AWAY = -1  # The position of an ant that is not on an open trail.

# Places in a tally.
OUTBOUND_HOPS, RETURNING_HOPS, ANT_TICKS, TICKS = range(4)


class Trail(NamedTuple):
    x: Array  # Outbound ants first, then returning ones. Each follows the one before it.
    cells: Array
    queue: Array  # How many outbound ants have ever left, and how many have ever entered.
    trace: Array  # Ants by row, lane and stretch of the trail.
    hoppers: Array  # Working space, like the next two.
    luck: Array
    lifetimes: Array


class Rules(NamedTuple):
    chances: Array  # To hop, by lane and by what lies ahead.
    lifetime_scale: Single
    entry: float
    exit: float
    open_ends: bool
    returning: int
    trace_ticks: int


def hop_chances(bare: float, marked: float, oncoming: float) -> Array:
    """Out of 2³², with a row for each lane. The columns are: bare, marked, an outbound ant, a returning ant, both."""
    chances = np.array([[bare, marked, 0, oncoming, 0], [bare, marked, oncoming, 0, 0]])
    return np.array(np.round(chances * 2**32), np.uint64)


def lifetime_scale(evaporation: float) -> Single:
    """The factor that turns an exponential draw into a number of ticks."""
    return Single(0 if evaporation == 1 else 1 / max(-math.log1p(-evaporation), 1e-30))


def scratch_for(ants: int) -> tuple[Array, Array, Array]:
    """The working space of a `Trail`."""
    return np.zeros(ants, np.uint32), np.zeros(ants + _BLOCK, np.uint32), np.zeros(ants + _BLOCK, np.float32)


@lean_kernel
def advance(trail: Trail, rules: Rules, seed: int, first_tick: int, ticks: int, tally: Array) -> None:
    """Run so many ticks, and add what happened to `tally`."""
    outbound, until_trace = len(trail.x) - rules.returning, rules.trace_ticks - first_tick % rules.trace_ticks
    for tick in range(first_tick, first_tick + ticks):
        draws = stream(seed, tick, Purpose.HOP.value)
        tally[ANT_TICKS] += trail.queue[1] - trail.queue[0] + rules.returning
        if rules.open_ends:
            tally[OUTBOUND_HOPS] += _open_tick(trail, rules, seed, tick, draws)
        else:
            _draw(trail.luck, trail.lifetimes, 0, len(trail.x), rules.lifetime_scale, draws)
            forward = _choose(trail, rules.chances[0], 0, outbound, 1, tick, 0)
            both = _choose(trail, rules.chances[1], outbound, len(trail.x), -1, tick, forward)
            _hop(trail, 0, forward, 1, OUTBOUND, tick)
            _hop(trail, forward, both, -1, RETURNING, tick)
            tally[OUTBOUND_HOPS] += forward
            tally[RETURNING_HOPS] += both - forward
        until_trace -= 1
        if until_trace == 0:
            record_trace(trail, rules, tick + 1)
            until_trace = rules.trace_ticks
    tally[TICKS] += ticks


@kernel
def luck_of(draws: int, count: int) -> tuple[Array, Array]:
    """The two halves of each ant's draw as uniform numbers, for `agents.py`."""
    return uniforms(draws, count), 1 - np.array([float(_share(bits(draws, ant))) for ant in range(count)])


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
def _choose(trail: Trail, chances: Array, start: int, stop: int, step: int, tick: int, listed: int) -> int:
    """Stage I: add the ants that will hop to the `listed` ones. A branch here would be mispredicted half the time."""
    for ant in indices(start, stop):
        ahead = trail.cells[_next_cell(trail.x[ant], step, len(trail.cells))]
        trail.hoppers[np.uint64(listed)] = ant
        listed += np.uint64(trail.luck[ant]) < chances[np.uint64((ahead > tick) + (ahead >> _LANE_SHIFT))]
    return listed


@inlined
def _hop(trail: Trail, start: int, stop: int, step: int, lane: int, tick: int) -> None:
    """Move the listed ants, and settle stage II for the marks that they leave."""
    for entry in indices(start, stop):
        ant = trail.hoppers[entry]
        here, there = np.uint64(trail.x[ant]), _next_cell(trail.x[ant], step, len(trail.cells))
        trail.cells[here] = (trail.cells[here] & (TAKEN - lane)) | (tick + 1 + int(trail.lifetimes[ant]))
        trail.cells[there] |= lane
        trail.x[ant] = there


@lean_kernel
def _next_cell(cell: int, step: int, cells: int) -> np.uint64:
    last, first = (cells - 1, 0) if step > 0 else (0, cells - 1)
    return np.uint64(select(cell == last, first, cell + step))


@lean_kernel
def _open_tick(trail: Trail, rules: Rules, seed: int, tick: int, draws: int) -> int:
    """The ants on the trail are a run of ids that wraps round. Leaving counts as a hop, and entering does not."""
    size = len(trail.cells)
    front, present = trail.queue[0] % size, trail.queue[1] - trail.queue[0]
    enters = trail.cells[0] < OUTBOUND and uniform(stream(seed, tick, Purpose.ENTER.value), 0) < rules.entry
    at_end = trail.cells[size - 1] >= OUTBOUND
    listed, stop = 0, min(front + present, size)
    for start, end, skipped in ((front, stop, int(at_end)), (0, front + present - stop, 0)):
        _draw(trail.luck, trail.lifetimes, start, end, rules.lifetime_scale, draws)
        listed = _choose(trail, rules.chances[0], start + skipped, end, 1, tick, listed)
    _hop(trail, 0, listed, 1, OUTBOUND, tick)
    leaves = at_end and uniform(draws, front) < rules.exit
    if leaves:
        trail.x[front], trail.cells[size - 1] = AWAY, tick + 1 + int(trail.lifetimes[front])
        trail.queue[0] += 1
    if enters:
        trail.x[trail.queue[1] % size], trail.cells[0] = 0, OUTBOUND
        trail.queue[1] += 1
    return listed + int(leaves)


@lean_kernel
def record_trace(trail: Trail, rules: Rules, time: int) -> None:
    """Write one row of the space-time diagram over the oldest."""
    row = trail.trace[time // rules.trace_ticks % len(trail.trace)]
    lanes, width = row.shape
    scale, outbound = width / len(trail.cells), len(trail.x) - rules.returning
    for lane in range(lanes):
        for stretch in range(width):
            row[lane, stretch] = 0
    for ant in range(len(trail.x)):
        if trail.x[ant] != AWAY:
            row[int(ant >= outbound), np.uint32((trail.x[ant] + 0.5) * scale)] += 1


@lean_kernel
def renew_marks(cells: Array, scale: Single, seed: int, tick: int) -> None:
    """Draw the rest of each mark's lifetime again. A mark has no memory, so this is all a new evaporation needs."""
    draws = stream(seed, tick, Purpose.RENEW.value)
    for cell in range(len(cells)):
        if tick < cells[cell] < OUTBOUND:
            cells[cell] = tick + 1 + int(_lifetime(_share(bits(draws, cell)), scale))
