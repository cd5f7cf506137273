"""The compiled rules of Bach (2018), appendix A.1. `agents.py` states the same rules plainly.

`march` moves each locust on its own (steps 1 to 6). After the sort (step 7), `steer` sums the forces (steps 8 to 10)
for eight locusts of one row at a time, against every candidate near any of the eight.
"""

from typing import Any, NamedTuple

import numpy as np

from abm import Cells, span, stream
from abm.arrays import Array
from abm.compiled import (
    MARGIN,
    coarse_uniform,
    half_chord,
    indices,
    lanes,
    rounded_at_random,
    row_span,
    rows_within,
    select,
    slots_of,
    unit_vector_at,
    window,
)
from abm.compiled.lanes import Lanes, Mask, multiply_add, where
from abm.compiled.unchecked import inlined, lean_kernel
from scenarios.locusts.parameters import Purpose

Single = np.float32
_TINY = Single(1e-30)  # A squared length below this has no direction.
_BATCH = 256  # Candidates scanned before the close ones among them are dealt with.


class Hoppers(NamedTuple):
    id: Array
    x: Array
    y: Array
    heading_x: Array
    heading_y: Array
    activity: Array
    crowded: Array


class Gait(NamedTuple):
    speed: Single
    hop_speed: Single
    hop: Single
    crowded_hop: Single
    noise: Single
    resume: Single
    world: Single
    active_period: np.int32
    min_rest: np.int32


class Zones(NamedTuple):
    repulsion_range: Single
    alignment_range: Single
    attraction_range: Single
    repulsion: Single
    alignment: Single
    attraction: Single
    inertia: Single
    occlusion: Single
    unit_forces: bool


class Group(NamedTuple):
    """Up to eight locusts that follow each other in one row."""

    row: int
    x: Lanes
    y: Lanes


@lean_kernel
def march(piece: int, pieces: int, hoppers: Hoppers, gait: Gait, seed: int, tick: int) -> None:
    first, last = span(piece, pieces, len(hoppers.id))
    turns, hops = stream(seed, tick, Purpose.TURN.value), stream(seed, tick, Purpose.HOP.value)
    resumes, roundings = stream(seed, tick, Purpose.RESUME.value), stream(seed, tick, Purpose.ROUND.value)
    for block in range(first, last, 1024):  # Short loops over few arrays vectorise, and a block stays in cache.
        start, stop = block, min(block + 1024, last)
        _wobble(hoppers, start, stop, gait, turns)
        _wake(hoppers, start, stop, gait, resumes)
        _move(hoppers, start, stop, gait, hops, roundings)
        _reflect(hoppers.x, hoppers.heading_x, start, stop, gait.world)
        _reflect(hoppers.y, hoppers.heading_y, start, stop, gait.world)


@inlined
def _wobble(hoppers: Hoppers, start: int, stop: int, gait: Gait, draws: int) -> None:
    """Eq. 2."""
    kept = Single(1) - gait.noise
    for i in indices(start, stop):
        error_x, error_y = unit_vector_at(coarse_uniform(draws, hoppers.id[i]))
        old_x, old_y = hoppers.heading_x[i], hoppers.heading_y[i]
        new_x, new_y = kept * old_x + gait.noise * error_x, kept * old_y + gait.noise * error_y
        squared = new_x * new_x + new_y * new_y
        scale = Single(1) / np.sqrt(squared)
        hoppers.heading_x[i] = select(squared > _TINY, new_x * scale, old_x)
        hoppers.heading_y[i] = select(squared > _TINY, new_y * scale, old_y)


@inlined
def _wake(hoppers: Hoppers, start: int, stop: int, gait: Gait, draws: int) -> None:
    """Section 2.1.3. Both tests are made for every locust, since a branch on the first is hard to predict."""
    for i in indices(start, stop):
        wakes = (hoppers.activity[i] <= -gait.min_rest) & (coarse_uniform(draws, hoppers.id[i]) < gait.resume)
        hoppers.activity[i] = select(wakes, gait.active_period, hoppers.activity[i])


@inlined
def _move(hoppers: Hoppers, start: int, stop: int, gait: Gait, hops: int, roundings: int) -> None:
    """Eq. 1. At x = 300 m a float32 resolves 1/82 of a step, so rounding to nearest would bias the speed."""
    for i in indices(start, stop):
        chance = select(hoppers.crowded[i], gait.crowded_hop, gait.hop)
        speed = select(coarse_uniform(hops, hoppers.id[i]) < chance, gait.speed + gait.hop_speed, gait.speed)
        marching, luck = hoppers.activity[i] > 0, coarse_uniform(roundings, hoppers.id[i])
        x, y = hoppers.x[i], hoppers.y[i]
        new_x = rounded_at_random(x, speed * hoppers.heading_x[i], luck)
        new_y = rounded_at_random(y, speed * hoppers.heading_y[i], luck)
        hoppers.x[i], hoppers.y[i] = select(marching, new_x, x), select(marching, new_y, y)
    for i in indices(start, stop):
        hoppers.activity[i] -= 1


@inlined
def _reflect(place: Array, heading: Array, start: int, stop: int, world: Single) -> None:
    outside = False
    for i in indices(start, stop):
        outside |= (place[i] < 0) | (place[i] > world)
    if outside:
        for i in indices(start, stop):
            if place[i] < 0 or place[i] > world:
                place[i], heading[i] = -place[i] if place[i] < 0 else world - (place[i] - world), -heading[i]


@lean_kernel
def steer(
    piece: int, pieces: int, hoppers: Hoppers, cells: Cells, zones: Zones, new_x: Array, new_y: Array, scratch: Array
) -> None:
    """Write each locust's next heading to `new_x` and `new_y`, and note who is crowded."""
    first_row, last_row = row_span(piece, pieces, cells)
    close = scratch[piece]
    for row in range(first_row, last_row):
        row_start, stop = slots_of(cells, row)
        for start in range(row_start, stop, lanes.WIDTH):
            group = Group(row, lanes.load(hoppers.x, start, stop), lanes.load(hoppers.y, start, stop))
            force_x, force_y, crowded = _social_force(group, hoppers, cells, zones, close)
            force_x, force_y = _unit(force_x, force_y, 0, 0)
            old_x, old_y = lanes.load(hoppers.heading_x, start, stop), lanes.load(hoppers.heading_y, start, stop)
            turned = Single(1) - zones.inertia  # Eq. 3.
            blend_x, blend_y = zones.inertia * old_x + turned * force_x, zones.inertia * old_y + turned * force_y
            heading_x, heading_y = _unit(blend_x, blend_y, old_x, old_y)
            lanes.store(new_x, start, stop, heading_x)
            lanes.store(new_y, start, stop, heading_y)
            lanes.store_mask(hoppers.crowded, start, stop, crowded)


@inlined
def _social_force(
    group: Group, hoppers: Hoppers, cells: Cells, zones: Zones, close: Array
) -> tuple[Lanes, Lanes, Mask]:
    """Eq. 4, and who has a neighbour in the repulsion zone."""
    align_x = align_y = toward_x = toward_y = aligned = touching = lanes.splat(0)
    inner, outer = zones.repulsion_range * zones.repulsion_range, zones.alignment_range * zones.alignment_range
    left, right = _reach(group, float(zones.alignment_range * MARGIN))
    waiting = np.uint64(0)
    for row in _rows_near(group, cells, 1):
        start, stop = window(cells, row, left, right)
        while start < stop:
            if waiting >= _BATCH:
                toward_x, toward_y, touching = _add_close(
                    group, hoppers, close, waiting, inner, toward_x, toward_y, touching
                )
                waiting = np.uint64(0)
            for other in indices(start, min(stop, start + _BATCH)):
                _, _, squared = _towards(group, hoppers, other)
                repelled = squared <= inner
                aligning = where((squared <= outer) & ~repelled, 1, 0)
                align_x = multiply_add(aligning, hoppers.heading_x[other], align_x)
                align_y = multiply_add(aligning, hoppers.heading_y[other], align_y)
                aligned += aligning
                # Repulsion needs a root and a division. List the few candidates that need them, without a branch.
                close[waiting] = other
                waiting += np.uint64(lanes.mask_bits(repelled) != 0)
            start += _BATCH
    toward_x, toward_y, touching = _add_close(group, hoppers, close, waiting, inner, toward_x, toward_y, touching)
    toward_x, toward_y = _zone_force(toward_x, toward_y, zones.repulsion, zones)
    align_x, align_y = _zone_force(align_x, align_y, zones.alignment, zones)
    force_x, force_y = align_x - toward_x, align_y - toward_y
    sees_far = aligned + touching - 1 <= zones.occlusion  # Each locust has counted itself as touching.
    if zones.attraction > 0 and lanes.mask_bits(sees_far):
        pull_x, pull_y = _attraction(group, hoppers, cells, zones)
        force_x += where(sees_far, pull_x, 0)
        force_y += where(sees_far, pull_y, 0)
    return force_x, force_y, touching > 1


@inlined
def _add_close(
    group: Group, hoppers: Hoppers, close: Array, count: Any, inner: Single, sum_x: Lanes, sum_y: Lanes, touching: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    for entry in range(count):
        dx, dy, squared = _towards(group, hoppers, close[entry])
        inside = squared <= inner
        weight = where(inside & (squared > _TINY), lanes.inverse_sqrt(squared), 0)
        sum_x, sum_y = multiply_add(dx, weight, sum_x), multiply_add(dy, weight, sum_y)
        touching += where(inside, 1, 0)
    return sum_x, sum_y, touching


@inlined
def _attraction(group: Group, hoppers: Hoppers, cells: Cells, zones: Zones) -> tuple[Lanes, Lanes]:
    sum_x = sum_y = lanes.splat(0)
    inner, outer = zones.alignment_range * zones.alignment_range, zones.attraction_range * zones.attraction_range
    for row in _rows_near(group, cells, rows_within(cells, float(zones.attraction_range))):
        left, right = _reach(group, half_chord(cells, float(zones.attraction_range), row - group.row))
        start, stop = window(cells, row, left, right)
        for other in indices(start, stop):
            dx, dy, squared = _towards(group, hoppers, other)
            weight = where((squared > inner) & (squared <= outer), lanes.inverse_sqrt(squared), 0)
            sum_x, sum_y = multiply_add(dx, weight, sum_x), multiply_add(dy, weight, sum_y)
    return _zone_force(sum_x, sum_y, zones.attraction, zones)


@inlined
def _zone_force(sum_x: Lanes, sum_y: Lanes, weight: Single, zones: Zones) -> tuple[Lanes, Lanes]:
    if zones.unit_forces:
        sum_x, sum_y = _unit(sum_x, sum_y, 0, 0)
    return weight * sum_x, weight * sum_y


@inlined
def _towards(group: Group, hoppers: Hoppers, other: int) -> tuple[Lanes, Lanes, Lanes]:
    dx, dy = hoppers.x[other] - group.x, hoppers.y[other] - group.y
    return dx, dy, multiply_add(dx, dx, dy * dy)


@inlined
def _unit(x: Lanes, y: Lanes, fallback_x: Lanes, fallback_y: Lanes) -> tuple[Lanes, Lanes]:
    squared = multiply_add(x, x, y * y)
    scale = 1 / lanes.sqrt(squared)
    return where(squared > _TINY, x * scale, fallback_x), where(squared > _TINY, y * scale, fallback_y)


@inlined
def _reach(group: Group, reach: float) -> tuple[float, float]:
    return lanes.lowest(group.x) - reach, lanes.highest(group.x) + reach


@inlined
def _rows_near(group: Group, cells: Cells, rows: int) -> range:
    return range(max(0, group.row - rows), min(group.row + rows + 1, cells.frame[0].rows))


def scratch_for(pieces: int) -> Array:
    """Working space for `steer`."""
    return np.zeros((pieces, 2 * _BATCH + 32), np.uint32)
