"""The compiled rules of Bach (2018), appendix A.1. `agents.py` states the same rules plainly.

`march` moves each locust on its own (steps 1 to 6). After the sort (step 7), `steer` sums the forces (steps 8 to 10)
for eight locusts of one row at a time, against every one of their `candidates`.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm import Accelerator, Cells, span, stream, uniform
from abm.arrays import Array
from abm.geometry import NeighborSearch, SortableColumns, row_span, slots_of
from abm.jit import coarse_uniform, indices, lanes, rounded_at_random, select, unit_vector_at
from abm.jit.lanes import WIDTH, Lanes, multiply_add, where
from abm.jit.unchecked import hot_kernel, lean_kernel
from scenarios.locusts.candidates import END, FIRST, NEXT, Lists, list_candidates, lists_for
from scenarios.locusts.parameters import LocustParameters, Purpose

Single = np.float32
_TINY = Single(1e-30)  # A squared length below this has no direction.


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


def draws_of_march(locust: Any) -> Any:
    model, id = locust.model, locust.unique_id - 1
    turn, hop = uniform(model.draws(Purpose.TURN), id), uniform(model.draws(Purpose.HOP), id)
    return (turn, hop, uniform(model.draws(Purpose.RESUME), id)), ()


class Band(Accelerator[Any]):
    """It works on a copy of the columns in float32, which is sorted by place."""

    rules_digest = "797c77d0820d"
    draws: ClassVar = {"march": draws_of_march}

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._band = SortableColumns(x=np.empty(0))
        self._lists: list[Lists] = []  # Those that no thread is using.

    def suits(self) -> bool:
        return super().suits() and len(self.column("tag")) > 0

    def run(self, ticks: int) -> None:
        model, (gait, zones) = self.model, _rules_of(self.model.parameters)
        self._load()
        for left in reversed(range(ticks)):
            model.threads.share(march, self._band.count, self._hoppers(), gait, model.seed, model.ticks)
            self._search.sort(self._band)
            self._steer(zones)
            model.ticks += 1
            if model.is_line_due(model.ticks) or not left:
                self._exchange(back=True)
            if model.is_line_due(model.ticks):
                model.count_at_line(model.ticks)

    def _load(self) -> None:
        p, count = self.model.parameters, len(self.column("tag"))
        if self._band.count != count:
            singles = dict.fromkeys(("x", "y", "heading_x", "heading_y"), np.zeros(count, Single))
            self._band = SortableColumns(**singles, activity=np.zeros(count, np.int32), crowded=np.zeros(count, bool))
            half_ring = p.attraction_range / 2  # With rows so high, the ring spans five of them and not seven.
            row_height = half_ring if 1 < half_ring / p.alignment_range < 1.5 else p.alignment_range
            self._search, self._lists = NeighborSearch(count, row_height, threads=self.model.threads), []
        if is_sorted := len(self.kept.get("order", ())) == count:
            self._band["id"][:] = self.kept["order"]
        self._exchange(back=False)
        if not is_sorted:
            self._search.sort(self._band)

    def _exchange(self, *, back: bool) -> None:
        columns = tuple(map(self.column, ("position", "heading", "activity", "crowded")))
        self.model.threads.share(_copy, self._band.count, self._hoppers(), *columns, back)
        if back:
            self.place(columns[0])
            self.kept["order"] = self._band["id"].copy()

    def _hoppers(self) -> Hoppers:
        return Hoppers._make(map(self._band.__getitem__, Hoppers._fields))

    def _steer(self, zones: Zones) -> None:
        band = self._band
        arguments = self._hoppers(), self._search.cells, zones, band.spare("heading_x"), band.spare("heading_y")

        def steer_piece(piece: int, pieces: int) -> None:
            try:
                lists = self._lists.pop()
            except IndexError:
                lists = lists_for(band.count)
            steer(piece, pieces, *arguments, lists)
            self._lists.append(lists)

        self.model.threads.share(steer_piece, band.count)
        band.swap("heading_x", "heading_y")


def _rules_of(p: LocustParameters) -> tuple[Gait, Zones]:
    walk = map(Single, [p.speed, p.hop_speed, p.hop, p.crowded_hop or p.hop, p.noise, p.resume, p.world_side])
    ranges = [p.repulsion_range, p.alignment_range, p.attraction_range]
    zones = map(Single, [*ranges, p.repulsion, p.alignment, p.attraction, p.inertia, p.occlusion])
    return Gait._make([*walk, np.int32(p.active_period), np.int32(p.min_rest)]), Zones._make(
        [*zones, p.forces == "unit"]
    )


@lean_kernel
def _copy(
    piece: int, pieces: int, hoppers: Hoppers, position: Array, heading: Array, activity: Array, crowded: Array,
    back: bool,
) -> None:  # fmt: skip
    """From the agents' columns to the sorted ones, or back."""
    first, last = span(piece, pieces, len(hoppers.id))
    for i in indices(first, last):
        id = hoppers.id[i]
        if back:
            position[id, 0], position[id, 1] = hoppers.x[i], hoppers.y[i]
            heading[id, 0], heading[id, 1] = hoppers.heading_x[i], hoppers.heading_y[i]
            activity[id], crowded[id] = hoppers.activity[i], hoppers.crowded[i]
        else:
            hoppers.x[i], hoppers.y[i] = position[id, 0], position[id, 1]
            hoppers.heading_x[i], hoppers.heading_y[i] = heading[id, 0], heading[id, 1]
            hoppers.activity[i], hoppers.crowded[i] = activity[id], crowded[id]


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


@hot_kernel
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


@hot_kernel
def _wake(hoppers: Hoppers, start: int, stop: int, gait: Gait, draws: int) -> None:
    """Section 2.1.3. Both tests are made for every locust, since a branch on the first is hard to predict."""
    for i in indices(start, stop):
        wakes = (hoppers.activity[i] <= -gait.min_rest) & (coarse_uniform(draws, hoppers.id[i]) < gait.resume)
        hoppers.activity[i] = select(wakes, gait.active_period, hoppers.activity[i])


@hot_kernel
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


@hot_kernel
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
    piece: int, pieces: int, hoppers: Hoppers, cells: Cells, zones: Zones, new_x: Array, new_y: Array, lists: Lists
) -> None:
    """Write each locust's next heading to `new_x` and `new_y`, which first hold its force, and note who is crowded."""
    first_row, last_row = row_span(piece, pieces, cells)
    x, y = hoppers.x, hoppers.y
    none: Any = np.int64(0)  # A plain 0 would have each callee compiled twice.
    for row in range(first_row, last_row):
        start, stop = slots_of(cells, row)
        groups = (stop - start + WIDTH - 1) // WIDTH
        for group in range(groups):
            lists.groups[group] = start + WIDTH * group
        first = seeing = none
        while first < groups:
            last = list_candidates(lists, first, groups, row, cells, x, y, zones.repulsion_range, zones.alignment_range)
            first, seeing = last, _feel_near(lists, first, last, seeing, stop, hoppers, zones, new_x, new_y)
        first = none
        while first < seeing:
            last = list_candidates(lists, first, seeing, row, cells, x, y, Single(0), zones.attraction_range)
            _feel_far(lists, first, last, stop, hoppers, zones, new_x, new_y)
            first = last
        _turn(start, stop, hoppers, zones, new_x, new_y)


@lean_kernel
def _feel_near(
    lists: Lists,
    first: int,
    last: int,
    seeing: int,
    stop: int,
    hoppers: Hoppers,
    zones: Zones,
    new_x: Array,
    new_y: Array,
) -> int:
    """Repulsion and alignment. Groups in which some see further are moved up in `lists`, and `seeing` counts them."""
    inner, outer = zones.repulsion_range * zones.repulsion_range, zones.alignment_range * zones.alignment_range
    close = near = FIRST
    for index in indices(first, last):
        start = lists.groups[index]
        x, y = lanes.load(hoppers.x, start, stop), lanes.load(hoppers.y, start, stop)
        align_x = align_y = toward_x = toward_y = seen = touching = lanes.splat(0)
        while lists.inner[close] != END:
            other = lists.inner[close]
            dx, dy = hoppers.x[other] - x, hoppers.y[other] - y
            squared = multiply_add(dx, dx, dy * dy)
            repelled, within = where(squared <= inner, 1, 0), where(squared <= outer, 1, 0)
            weight, aligning = repelled * lanes.inverse_sqrt(squared + _TINY), within - repelled
            toward_x, toward_y = multiply_add(dx, weight, toward_x), multiply_add(dy, weight, toward_y)
            align_x = multiply_add(aligning, hoppers.heading_x[other], align_x)
            align_y = multiply_add(aligning, hoppers.heading_y[other], align_y)
            seen, touching, close = seen + within, touching + repelled, close + NEXT
        while lists.outer[near] != END:  # These are too far to repel any of the eight.
            other = lists.outer[near]
            dx, dy = hoppers.x[other] - x, hoppers.y[other] - y
            aligning = where(multiply_add(dx, dx, dy * dy) <= outer, 1, 0)
            align_x = multiply_add(aligning, hoppers.heading_x[other], align_x)
            align_y = multiply_add(aligning, hoppers.heading_y[other], align_y)
            seen, near = seen + aligning, near + NEXT
        close, near = close + NEXT, near + NEXT
        repulsion = zones.repulsion * _scale(toward_x, toward_y, zones.unit_forces)
        alignment = zones.alignment * _scale(align_x, align_y, zones.unit_forces)
        lanes.store(new_x, start, stop, alignment * align_x - repulsion * toward_x)
        lanes.store(new_y, start, stop, alignment * align_y - repulsion * toward_y)
        lanes.store_mask(hoppers.crowded, start, stop, touching > 1)  # Each locust has counted itself.
        if zones.attraction > 0:
            sees_far, lists.groups[seeing] = seen - 1 <= zones.occlusion, start
            lanes.store(lists.pulls, WIDTH * seeing, len(lists.pulls), where(sees_far, zones.attraction, 0))
            seeing += lanes.mask_bits(sees_far) != 0
    return seeing


@lean_kernel
def _feel_far(
    lists: Lists, first: int, last: int, stop: int, hoppers: Hoppers, zones: Zones, new_x: Array, new_y: Array
) -> None:
    """Attraction."""
    inner, outer = zones.alignment_range * zones.alignment_range, zones.attraction_range * zones.attraction_range
    far = FIRST
    for index in range(first, last):
        start = lists.groups[index]
        x, y = lanes.load(hoppers.x, start, stop), lanes.load(hoppers.y, start, stop)
        sum_x = sum_y = lanes.splat(0)
        while lists.outer[far] != END:
            other = lists.outer[far]
            dx, dy = hoppers.x[other] - x, hoppers.y[other] - y
            squared = multiply_add(dx, dx, dy * dy)
            weight = where((squared > inner) & (squared <= outer), lanes.inverse_sqrt(squared), 0)
            sum_x, sum_y, far = multiply_add(dx, weight, sum_x), multiply_add(dy, weight, sum_y), far + NEXT
        far += NEXT
        pull = lanes.load(lists.pulls, WIDTH * index, len(lists.pulls)) * _scale(sum_x, sum_y, zones.unit_forces)
        lanes.store(new_x, start, stop, lanes.load(new_x, start, stop) + pull * sum_x)
        lanes.store(new_y, start, stop, lanes.load(new_y, start, stop) + pull * sum_y)


@hot_kernel
def _turn(first: int, stop: int, hoppers: Hoppers, zones: Zones, new_x: Array, new_y: Array) -> None:
    """Eq. 3."""
    for start in range(first, stop, WIDTH):
        force_x, force_y = lanes.load(new_x, start, stop), lanes.load(new_y, start, stop)
        old_x, old_y = lanes.load(hoppers.heading_x, start, stop), lanes.load(hoppers.heading_y, start, stop)
        turned = (Single(1) - zones.inertia) * _scale(force_x, force_y, True)
        blend_x, blend_y = zones.inertia * old_x + turned * force_x, zones.inertia * old_y + turned * force_y
        scale = _scale(blend_x, blend_y, True)
        lanes.store(new_x, start, stop, where(scale > 0, scale * blend_x, old_x))
        lanes.store(new_y, start, stop, where(scale > 0, scale * blend_y, old_y))


@hot_kernel
def _scale(x: Lanes, y: Lanes, to_unit: bool) -> Lanes:
    """What makes a unit vector of this one, if that is wanted. Zero if it has no direction."""
    if not to_unit:
        return lanes.splat(1)
    squared = multiply_add(x, x, y * y)
    return where(squared > _TINY, lanes.inverse_sqrt(squared), 0)
