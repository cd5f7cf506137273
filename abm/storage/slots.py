"""Births, deaths and the order of a pass."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.compiled.random import stream
from abm.compiled.structs import words_at
from abm.compiled.unchecked import hot_kernel, lean_kernel, wide
from abm.errors import SimulationError
from abm.spaces.bins import rebin
from abm.spaces.occupancy import arrive, depart, require_room
from abm.storage.blocks import copy_of
from abm.storage.draws import below, open_stream
from abm.storage.memory import (
    ALIVE,
    ARRIVED,
    CELL_CHANGED,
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


@intrinsic  # type: ignore[untyped-decorator]
def _copy_value(typing: Any, address: Any, width: Any, to: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, width, *slots = values
        places = [builder.add(address, builder.mul(width, slot)) for slot in slots]
        done = builder.append_basic_block()
        choice = builder.switch(width, done)
        for size in (1, 2, 4, 8, 16):
            choice.add_case(size, case := builder.append_basic_block())
            builder.position_at_end(case)
            to, source = (builder.inttoptr(place, ir.IntType(8 * size).as_pointer()) for place in places)
            builder.store(builder.load(source, align=1), to, align=1)
            builder.branch(done)
        builder.position_at_end(done)

    return types.none(*[types.int64] * 4), emit


@hot_kernel
def _copy_row(table: TableMemory, to: int, source: int) -> None:
    for column in range(table.column_count):
        _copy_value(table.columns[column], table.widths[column], to, source)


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


@lean_kernel
def add_row(worker: Worker, table: TableMemory, source: int) -> int:
    """A slot with the next id and the columns of another. It is not alive until it is `admit`ted."""
    world, slot = worker.world, table.count
    if slot == table.capacity:
        ask(worker, SLOTS, table.number, 1)
    _copy_row(table, slot, source)
    table.alive[slot], table.unique_id[slot] = GONE, world.next_id
    table.count, world.next_id = slot + 1, world.next_id + 1
    return int(slot)


@lean_kernel
def own_blocks(worker: Worker, table: TableMemory, slot: int) -> None:
    """Give a new row copies of the lists and arrays that it still shares."""
    for place in range(table.block_count):
        column = _blocks_at(table.columns[table.blocks[place]])
        column[slot] = copy_of(worker, column[slot])


@hot_kernel
def admit(worker: Worker, table: TableMemory, slot: int) -> None:
    """Bring a new row to life, on a grid in the cell that it names."""
    world = worker.world
    table.alive[slot] = ALIVE
    if not world.simultaneous:
        table.living += 1
        note(world.indices, slot << KIND_BITS | table.number, ARRIVED)
        if table.on_grid:
            arrive(world.lattice, table, slot, wide(table.cell[slot]))
            note(world.indices, wide(table.cell[slot]), CELL_CHANGED)


@lean_kernel
def add_copy(worker: Worker, table: TableMemory, parent: int) -> int:
    require_writable(worker, table, parent)
    if table.on_grid and not worker.world.simultaneous:
        require_room(worker.world.lattice, wide(table.cell[parent]))
    slot = add_row(worker, table, parent)
    own_blocks(worker, table, slot)
    admit(worker, table, slot)
    return slot


@lean_kernel
def note_births(worker: Worker, table: TableMemory, first: int) -> None:
    """For those from this slot on, whom Python has added."""
    indices = worker.world.indices
    for slot in range(first, table.count if indices.room and not worker.world.simultaneous else first):
        note(indices, slot << KIND_BITS | table.number, ARRIVED)
        if table.on_grid:
            note(indices, wide(table.cell[slot]), CELL_CHANGED)


@hot_kernel
def note_reference(worker: Worker, table: TableMemory, slot: int) -> None:
    """The agent may have changed its groups."""
    if not worker.world.simultaneous:
        note(worker.world.indices, slot << KIND_BITS | table.number, TOUCHED)


@lean_kernel
def drop(worker: Worker, table: TableMemory, slot: int) -> None:
    world = worker.world
    require_writable(worker, table, slot)
    if table.alive[slot] == LEAVING:
        raise SimulationError(REMOVED)
    if world.simultaneous:
        table.alive[slot] = LEAVING
        return
    if table.on_grid:
        depart(world.lattice, table, slot)
        note(world.indices, wide(table.cell[slot]), CELL_CHANGED)
    table.alive[slot] = GONE
    table.living -= 1
    world.removals += 1
    note(world.indices, slot << KIND_BITS | table.number, TOUCHED)


@lean_kernel
def update_bins(worker: Worker, table: TableMemory, slot: int, is_new: bool) -> None:
    """What follows `add_copy` and `drop` in continuous space. It stands apart so that grids need not compile it."""
    if not worker.world.simultaneous:
        x, y = table.position[2 * slot], table.position[2 * slot + 1]
        rebin(worker.world.plane, table, slot, x, y, not is_new, is_new)


@lean_kernel
def compact(worker: Worker, table: TableMemory) -> None:
    """Close the gaps that the dead have left. The living keep their order."""
    new = reserve(worker, table.count)
    worker.arena[new], kept = 0, 1
    for slot in range(1, table.count):
        worker.arena[new + slot] = kept
        kept += table.alive[slot] != GONE
    for slot in range(1, table.count):
        if table.alive[slot] != GONE:
            to = worker.arena[new + slot]
            if table.on_grid:
                if table.first[table.cell[slot]] == slot:
                    table.first[table.cell[slot]] = to
                table.next[to] = worker.arena[new + table.next[slot]]
                table.previous[to] = worker.arena[new + table.previous[slot]]
            _copy_row(table, to, slot)
            table.alive[to] = ALIVE
    table.count, table.levels = kept, 0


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
    count, order, alive = 0, world.order, table.alive
    for slot in range(1, table.frozen if world.simultaneous else table.count):
        order[count] = slot << KIND_BITS | table.number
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
        open_stream(worker, world.key, -1)
        for turn in range(count - 1, 0, -1):
            other = below(worker, turn + 1)
            world.order[turn], world.order[other] = world.order[other], world.order[turn]
    return count


@hot_kernel
def begin_turn(worker: Worker, key: int, table: TableMemory, slot: int) -> None:
    worker.acting, worker.top = slot << KIND_BITS | table.number, 0
    worker.uniform_left, worker.normal_left = worker.world.dealt_uniform, worker.world.dealt_normal
    open_stream(worker, key, table.unique_id[slot])


@lean_kernel
def end_pass(worker: Worker, key: int) -> bool:
    """Open the stream for draws between passes, and say whether the world should be tidied."""
    open_stream(worker, key, 0)
    worker.acting = worker.top = worker.world.fetches = 0
    worker.uniform_left = worker.normal_left = worker.world.dealt_uniform = worker.world.dealt_normal = 0
    untidy = worker.world.is_untidy > 0
    for number in range(worker.world.kind_count):
        untidy |= is_untidy(worker.world.tables[number])
    return bool(untidy)
