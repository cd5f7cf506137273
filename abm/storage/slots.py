"""Births, deaths and the order of a pass."""

from typing import Any

import numpy as np

from abm.errors import SimulationError
from abm.jit.random import bits, stream
from abm.jit.structs import copy_value, high_product, words_at
from abm.jit.unchecked import hot_kernel, lean_kernel
from abm.storage.blocks import copy_of
from abm.storage.draws import open_stream
from abm.storage.memory import (
    ALIVE,
    ARRIVED,
    GONE,
    KIND_BITS,
    LEAVING,
    MOST_KINDS,
    SLOTS,
    TOUCHED,
    TableMemory,
    Worker,
    WorldMemory,
    ask,
    note,
    reserve,
)

REMOVED = "this agent has been removed. Return after `remove()`, and read what you need of another agent before."
NOT_OWN = "in `simultaneous_do` an agent may change only itself and its newborn. Use `do` or `shuffle_do`."
_PASSES = -1  # A purpose that no caller of `Model.draws` has.
_DEAD_ALLOWED = 256

_blocks_at = words_at("addresses of blocks")


@hot_kernel
def _copy_row(table: TableMemory, to: int, source: int) -> None:
    for column in range(table.column_count):
        copy_value(table.columns[column], table.widths[column], to, source)


@hot_kernel
def is_acting(worker: Worker, table: TableMemory, slot: int) -> bool:
    return bool((slot << KIND_BITS | table.number) == worker.acting)


@hot_kernel
def owns(worker: Worker, table: TableMemory, slot: int) -> bool:
    return bool(is_acting(worker, table, slot) | (slot >= table.frozen))


@hot_kernel
def require_writable(worker: Worker, table: TableMemory, slot: int) -> None:
    if table.alive[slot] == GONE:
        raise SimulationError(REMOVED)
    if worker.world.simultaneous and not owns(worker, table, slot):
        raise SimulationError(NOT_OWN)


@hot_kernel
def add_row(worker: Worker, table: TableMemory, source: int) -> int:
    """A slot with the next id and the columns of another. It is not alive until it is `admit`ted."""
    world, slot = worker.world, table.count
    if slot == table.capacity:
        ask(worker, SLOTS, table.number, 1)
    _copy_row(table, slot, source)
    table.alive[slot], table.unique_id[slot] = GONE, world.next_id
    table.count, world.next_id = slot + 1, world.next_id + 1
    return int(slot)


@hot_kernel
def own_blocks(worker: Worker, table: TableMemory, slot: int) -> None:
    """Give a new row copies of the lists and arrays that it still shares."""
    for place in range(table.block_count):
        column = _blocks_at(table.columns[table.blocks[place]])
        column[slot] = copy_of(worker, column[slot])


@hot_kernel
def admit(worker: Worker, table: TableMemory, slot: int) -> None:
    """Bring a new row to life. It is then still to be added to its space."""
    world = worker.world
    table.alive[slot] = ALIVE
    if not world.simultaneous:
        table.living += 1
        note(world.indices, slot << KIND_BITS | table.number, ARRIVED)


@hot_kernel
def add_copy(worker: Worker, table: TableMemory, parent: int) -> int:
    """A row like the parent's, with lists and arrays of its own, which is still to be admitted."""
    require_writable(worker, table, parent)
    slot = add_row(worker, table, parent)
    own_blocks(worker, table, slot)
    return slot


@lean_kernel
def note_births(worker: Worker, table: TableMemory, first: int) -> None:
    """For those from this slot on, whom Python has added."""
    indices = worker.world.indices
    for slot in range(first, table.count if indices.room and not worker.world.simultaneous else first):
        note(indices, slot << KIND_BITS | table.number, ARRIVED)


@hot_kernel
def note_reference(worker: Worker, table: TableMemory, slot: int) -> None:
    """The agent may have changed its groups."""
    if not worker.world.simultaneous:
        note(worker.world.indices, slot << KIND_BITS | table.number, TOUCHED)


@hot_kernel
def drop(worker: Worker, table: TableMemory, slot: int) -> None:
    world = worker.world
    require_writable(worker, table, slot)
    if world.simultaneous:
        table.alive[slot] = LEAVING
        return
    table.alive[slot] = GONE
    table.living -= 1
    world.removals += 1
    note(world.indices, slot << KIND_BITS | table.number, TOUCHED)


@lean_kernel
def number_living(table: TableMemory, numbers: Any) -> None:
    """From 1 on, with 0 for the dead."""
    count = 0
    for slot in range(table.count):
        is_alive = table.alive[slot] != GONE
        count += is_alive
        numbers[slot] = count * is_alive


@lean_kernel
def compact(table: TableMemory) -> None:
    """Close the gaps that the dead have left. The living keep their order."""
    for column in range(table.column_count):
        address, width, kept = table.columns[column], table.widths[column], 1
        for slot in range(1, table.count):  # The dead are copied too, and overwritten, which saves a branch.
            copy_value(address, width, kept, slot)
            kept += table.alive[slot] != GONE
    for slot in range(1, kept):
        table.alive[slot] = ALIVE
    table.count = kept


@hot_kernel
def is_untidy(table: TableMemory) -> bool:
    return bool(table.count > 2 * table.living + _DEAD_ALLOWED)


@lean_kernel
def gather_living(worker: Worker, kinds: int) -> tuple[int, int]:
    """Put the living of the kinds whose bits are set into the arena, by id. Return where they start, and how many."""
    world, start = worker.world, worker.top
    for number in range(world.kind_count):
        if kinds >> number & 1:
            table, taken = world.tables[number], start
            top = start = reserve(worker, worker.top - start + table.count)
            for slot in range(1, table.frozen if world.simultaneous else table.count):
                while taken < start:  # Merge with the kinds before.
                    other = worker.arena[taken]
                    if world.tables[other & MOST_KINDS].unique_id[other >> KIND_BITS] > table.unique_id[slot]:
                        break
                    worker.arena[top], top, taken = other, top + 1, taken + 1
                worker.arena[top] = slot << KIND_BITS | number
                top += table.alive[slot] != GONE
            for place in range(taken, start):
                worker.arena[top], top = worker.arena[place], top + 1
            worker.top = top
    return start, worker.top - start


@hot_kernel
def _only_table(world: WorldMemory, kinds: int) -> int:
    """The number of the table whose bit alone is set, or -1."""
    number = world.kind_count - 1
    while number >= 0 and kinds != 1 << number:
        number -= 1
    return int(number)


@hot_kernel
def _list_living(world: WorldMemory, table: TableMemory) -> int:
    count, order, alive, number = 0, world.order, table.alive, table.number
    if not world.simultaneous and table.living == table.count - 1:
        for turn in range(table.living):
            order[turn] = (turn + 1) << KIND_BITS | number
        return int(table.living)
    for slot in range(1, table.frozen if world.simultaneous else table.count):
        order[count] = slot << KIND_BITS | number
        count += alive[slot] != GONE
    return count


@lean_kernel
def begin_pass(worker: Worker, kinds: int, count: int, shuffled: bool) -> int:
    """Settle the world's `order` and count the turns. With a `count` of zero or more, so many are in it already."""
    world = worker.world
    number = _only_table(world, kinds)
    if count < 0 and number >= 0:
        count = _list_living(world, world.tables[number])
    elif count < 0:
        worker.top, count = gather_living(worker, kinds)
        for turn in range(count):
            world.order[turn] = worker.arena[worker.top + turn]
        worker.top = 0
    world.passes += 1
    world.key = stream(world.seed, world.passes, _PASSES)
    if shuffled:
        draws, order = np.int64(bits(world.key, -1)), world.order
        for turn in range(count - 1, 0, -1):
            other = high_product(np.int64(bits(draws, count - 1 - turn)), turn + 1)  # type: ignore[arg-type]
            order[turn], order[other] = order[other], order[turn]
    return count


@hot_kernel
def begin_turn(worker: Worker, key: int, table: TableMemory, slot: int) -> None:
    worker.acting, worker.top = slot << KIND_BITS | table.number, 0
    open_stream(worker, key, table.unique_id[slot])


@lean_kernel
def end_pass(worker: Worker, key: int) -> bool:
    """Open the stream for draws between passes, and say whether the world should be tidied."""
    open_stream(worker, key, 0)
    return end_events(worker)


@hot_kernel
def end_events(worker: Worker) -> bool:
    """The same after events, which leave that stream as it was."""
    worker.acting = worker.top = worker.world.fetches = 0
    worker.uniform_left = worker.normal_left = worker.world.gives_draws = 0
    untidy = worker.world.is_untidy > 0
    for number in range(worker.world.kind_count):
        untidy |= is_untidy(worker.world.tables[number])
    return bool(untidy)
