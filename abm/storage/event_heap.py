"""Pending events, in a heap with four branches, by time and then by the number under which each was scheduled.

An entry is two keys and a row. The row has the word of the call, the id of its agent, and the words of its arguments.
Agents go by their ids, so compaction moves nothing here. Events that were cancelled, or whose agent has gone, are
dropped when they come up or when the heap is purged.
"""

import numpy as np

from abm.errors import SimulationError
from abm.jit.random import bits
from abm.jit.structs import fetch
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.draws import open_stream
from abm.storage.indices import count_living, with_id
from abm.storage.memory import EVENTS, MOST_KINDS, EventMemory, Worker, ask

MODEL = MOST_KINDS  # In the place of a table's number, in the lowest bits of a call's word.
NAME_SHIFT = 31  # Above these bits, a call's word depends only on the method's name.
TOP = 3  # The place of the earliest, so that each four siblings share a cache line.
NEVER = 2**63 - 1  # The keys of places that are not in use.
ROW_HEAD, NOTE = 2, 3  # Words before a row's arguments, and in a note of a cancellation.
_LONGEST_CHAIN, _MOST_AT_ONCE = 10_000, 1_000_000  # Of events with no delay. Both grow with the number of agents.

BAD_DELAY = "a delay must be a number of zero or more, and this one is negative or NaN."
_BREEDING = "events keep scheduling each other with no time passing. Give one of them a delay above zero."


@hot_kernel
def _as_key(time: float) -> int:
    """Floats of zero or more sort like their bits."""
    return np.float64(time).view(np.int64)  # type: ignore[return-value]


@hot_kernel
def _is_before(time: int, number: int, other_time: int, other_number: int) -> bool:
    return (time < other_time) | ((time == other_time) & (number < other_number))


@hot_kernel
def _move(events: EventMemory, to: int, source: int) -> None:
    events.keys[2 * to], events.keys[2 * to + 1] = events.keys[2 * source], events.keys[2 * source + 1]
    for word in range(events.width):
        events.rows[events.width * to + word] = events.rows[events.width * source + word]


@hot_kernel
def _rise(events: EventMemory, hole: int, time: int, number: int) -> int:
    """Move a hole up to where these keys belong, and put them there."""
    while hole > TOP:
        parent = (hole >> 2) + 2
        if not _is_before(time, number, events.keys[2 * parent], events.keys[2 * parent + 1]):
            break
        _move(events, hole, parent)
        hole = parent
    events.keys[2 * hole], events.keys[2 * hole + 1] = time, number
    return hole


@hot_kernel
def _earlier(events: EventMemory, one: int, other: int) -> int:
    keys = events.keys
    return one + (other - one) * _is_before(keys[2 * other], keys[2 * other + 1], keys[2 * one], keys[2 * one + 1])


@hot_kernel
def _refile(events: EventMemory, hole: int, source: int) -> None:
    """The entry at `source`, which lies after the hole, goes to where it belongs at or above the hole."""
    hole = _rise(events, hole, events.keys[2 * source], events.keys[2 * source + 1])
    for word in range(events.width):
        events.rows[events.width * hole + word] = events.rows[events.width * source + word]


@lean_kernel
def _drop_earliest(events: EventMemory) -> None:
    events.count -= 1
    hole, last = TOP, TOP + events.count
    time, number = events.keys[2 * last], events.keys[2 * last + 1]
    events.keys[2 * last] = NEVER
    while 4 * (hole - 2) < last:
        first = 4 * (hole - 2)
        for child in range(first, first + 4):
            fetch(events.keys, 8 * (child - 2))
        fetch(events.rows, events.width * first)
        child = _earlier(events, _earlier(events, first, first + 1), _earlier(events, first + 2, first + 3))
        _move(events, hole, child)
        hole = child
    if events.count:
        events.keys[2 * last], events.keys[2 * last + 1] = time, number
        _refile(events, hole, last)
        events.keys[2 * last] = NEVER


@lean_kernel
def schedule(worker: Worker, delay: float, call: int, unique_id: int, width: int) -> int:
    """Enter an event whose row takes so many words. The result is where in `rows` its arguments are to be written."""
    events = worker.world.events
    if not delay >= 0:
        raise ValueError(BAD_DELAY)
    time = events.now + delay
    if time == events.now and events.is_running:
        _note_no_delay(worker)
    if events.count == events.room or width > events.width:
        ask(worker, EVENTS, width, 0)
    row = events.width * _rise(events, TOP + events.count, _as_key(time), events.scheduled)
    events.count, events.scheduled = events.count + 1, events.scheduled + 1
    events.rows[row], events.rows[row + 1] = call, unique_id
    return int(row + ROW_HEAD)


@lean_kernel
def _note_no_delay(worker: Worker) -> None:
    events = worker.world.events
    if not events.at_once:
        events.population = count_living(worker, (1 << worker.world.kind_count) - 1)
        events.generation, events.generation_end = 0, events.scheduled
    events.at_once += 1
    if (
        events.generation > _LONGEST_CHAIN + events.population
        or events.at_once > _MOST_AT_ONCE + 100 * events.population
    ):
        raise SimulationError(_BREEDING)


@hot_kernel
def _note_for(events: EventMemory, call: int, unique_id: int) -> int:
    """The place in `cancelled` of a method's note, or of the free one that it would take."""
    name, notes = call >> NAME_SHIFT, events.cancelled
    place: int = NOTE * wide(bits(name, unique_id) & np.uint64(events.cancelled_room - 1))
    while notes[place] and (notes[place] != name or notes[place + 1] != unique_id):
        place = place + NOTE if place + NOTE < NOTE * events.cancelled_room else 0
    return int(place)


@lean_kernel
def cancel(worker: Worker, call: int, unique_id: int) -> None:
    """Note that the calls of this method that are pending now are not to be made."""
    events = worker.world.events
    if 2 * events.cancelled_count >= events.cancelled_room:
        ask(worker, EVENTS, 0, 0)
    place = _note_for(events, call, unique_id)
    events.cancelled_count += not events.cancelled[place]
    events.cancelled[place], events.cancelled[place + 1] = call >> NAME_SHIFT, unique_id
    events.cancelled[place + 2] = events.scheduled


@hot_kernel
def _target_of(worker: Worker, place: int) -> int:
    """The reference of an entry's agent, `MODEL`, or 0 if the event is not to happen."""
    events = worker.world.events
    call, unique_id = events.rows[events.width * place], events.rows[events.width * place + 1]
    if events.cancelled_count and events.keys[2 * place + 1] < events.cancelled[_note_for(events, call, unique_id) + 2]:
        return 0
    return MODEL if call & MOST_KINDS == MODEL else with_id(worker.world, 1 << (call & MOST_KINDS), unique_id)


@lean_kernel
def purge(worker: Worker) -> None:
    """Drop all that are not to happen. The notes of cancellations are then of no more use."""
    events, kept = worker.world.events, TOP
    for place in range(TOP, TOP + events.count):
        if _target_of(worker, place):
            if kept < place:
                _refile(events, kept, place)
            kept += 1
    for place in range(kept, TOP + events.count):
        events.keys[2 * place] = NEVER
    events.count = kept - TOP


@lean_kernel
def next_due(worker: Worker) -> int:
    """The word of the next call that is due by `until`, or 0. `begin_event` must follow before anything changes."""
    events = worker.world.events
    while events.keys[2 * TOP] <= _as_key(events.until):
        events.target = _target_of(worker, TOP)
        if events.target:
            return int(events.rows[events.width * TOP])
        _drop_earliest(events)
    return 0


@hot_kernel
def begin_event(worker: Worker) -> None:
    """Take it off the heap, with its row in `taken`. An agent's draws from a stream that its number decides."""
    events = worker.world.events
    time, number = np.int64(events.keys[2 * TOP]).view(np.float64), events.keys[2 * TOP + 1]
    if time != events.now:
        events.now, events.at_once = time, 0
    elif events.at_once and number >= events.generation_end:
        events.generation, events.generation_end = events.generation + 1, events.scheduled
    for word in range(events.width):
        events.taken[word] = events.rows[events.width * TOP + word]
    _drop_earliest(events)
    if events.target != MODEL:
        worker.acting, worker.top = events.target, 0
        open_stream(worker, events.key, number)
