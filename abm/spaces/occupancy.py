"""Who is in which cell, on grids and networks.

Each kind's agents in a cell form a list in their order of arrival, linked by `first`, `next` and `previous`. The first
one's `previous` is the last. Writes that are not wanted go to slot 0, which saves branches that cannot be predicted.
"""

from abm.arrays import Array
from abm.errors import SimulationError
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.draws import below
from abm.storage.indices import EMPTIES, ONLY_OWNER, ranking_of
from abm.storage.memory import (
    ALIVE,
    ARRIVED,
    CELL_CHANGED,
    GONE,
    KIND_BITS,
    Lattice,
    TableMemory,
    Worker,
    note,
    reserve,
)
from abm.storage.rankings import total_of, value_at

TRIES = 64
MOST_CELLS = 2**31 - 1  # Also the capacity that stands for none.
_NONE_EMPTY = "no cell is empty. Use a larger grid or fewer agents."
OVERFILLED = "in `simultaneous_do` more agents chose one cell than it holds. Use `shuffle_do`."


@hot_kernel
def _link(table: TableMemory, slot: int, cell: int) -> None:
    head = table.first[cell]
    last = table.previous[head] if head else 0
    head = head if head else slot
    table.next[last], table.next[slot] = slot, 0
    table.previous[slot], table.previous[head] = last, slot
    table.first[cell], table.next[0] = head, 0


@hot_kernel
def _unlink(table: TableMemory, slot: int, cell: int) -> None:
    head, after, before = table.first[cell], table.next[slot], table.previous[slot]
    table.next[0 if head == slot else before] = after
    head = after if head == slot else head
    table.previous[after if after else head] = before
    table.first[cell], table.next[0] = head, 0


@hot_kernel
def require_room(lattice: Lattice, cell: int) -> None:
    if lattice.capacity < MOST_CELLS and lattice.occupants[cell] >= lattice.capacity:
        raise SimulationError("the cell is full. Ask `cell.is_full` first, or raise the capacity.")


@hot_kernel
def arrive(lattice: Lattice, table: TableMemory, slot: int, cell: int) -> None:
    table.cell[slot] = cell
    lattice.occupants[cell] += 1
    _link(table, slot, cell)


@hot_kernel
def depart(lattice: Lattice, table: TableMemory, slot: int) -> None:
    lattice.occupants[table.cell[slot]] -= 1
    _unlink(table, slot, table.cell[slot])


@hot_kernel
def move(worker: Worker, table: TableMemory, slot: int, cell: int) -> None:
    lattice = worker.world.lattice
    if worker.world.simultaneous:
        table.cell[slot] = cell
    elif cell != table.cell[slot]:
        require_room(lattice, cell)
        if worker.world.indices.room:
            _note_move(worker, table, slot, cell)
        depart(lattice, table, slot)
        arrive(lattice, table, slot, cell)


@lean_kernel
def _note_move(worker: Worker, table: TableMemory, slot: int, cell: int) -> None:
    note(worker.world.indices, wide(table.cell[slot]), CELL_CHANGED)
    note(worker.world.indices, cell, CELL_CHANGED)
    note(worker.world.indices, slot << KIND_BITS | table.number, ARRIVED)


@hot_kernel
def random_empty_cell(worker: Worker) -> int:
    lattice = worker.world.lattice
    for _ in range(lattice.tries):
        cell = below(worker, lattice.size)
        if not lattice.occupants[cell]:
            return cell
    return _rare_empty_cell(worker)


@lean_kernel
def _rare_empty_cell(worker: Worker) -> int:
    empties = ranking_of(worker, EMPTIES, ONLY_OWNER)
    if not total_of(empties):
        raise SimulationError(_NONE_EMPTY)
    return value_at(empties, below(worker, total_of(empties)))


@hot_kernel
def random_cell_with_fewer(worker: Worker, limit: int) -> int:
    """Any of the cells that hold fewer than so many agents."""
    lattice = worker.world.lattice
    for _ in range(lattice.size):
        cell = below(worker, lattice.size)
        if lattice.occupants[cell] < limit:
            return cell
    return _rare_cell(worker, limit)


@lean_kernel
def _rare_cell(worker: Worker, limit: int) -> int:
    lattice, found = worker.world.lattice, 0
    start = reserve(worker, lattice.size + 1)
    for cell in range(lattice.size):
        worker.arena[start + found] = cell
        found += lattice.occupants[cell] < limit
    if not found:
        raise SimulationError(_NONE_EMPTY)
    return int(worker.arena[start + below(worker, found)])


@lean_kernel
def choose_cell(worker: Worker, table: TableMemory, slot: int, at_random: bool) -> None:
    lattice = worker.world.lattice
    if at_random:
        table.cell[slot] = random_cell_with_fewer(worker, lattice.capacity)
    elif not worker.world.simultaneous:
        require_room(lattice, wide(table.cell[slot]))


@hot_kernel
def add_to_cell(worker: Worker, table: TableMemory, slot: int) -> None:
    if not worker.world.simultaneous:
        arrive(worker.world.lattice, table, slot, wide(table.cell[slot]))
        note(worker.world.indices, wide(table.cell[slot]), CELL_CHANGED)


@hot_kernel
def remove_from_cell(worker: Worker, table: TableMemory, slot: int) -> None:
    if not worker.world.simultaneous:
        depart(worker.world.lattice, table, slot)
        note(worker.world.indices, wide(table.cell[slot]), CELL_CHANGED)


@lean_kernel
def renumber(table: TableMemory, new: Array) -> None:
    """The living are about to move to these slots. The dead write to slot 0, which saves branches."""
    for slot in range(1, table.count):
        is_alive = table.alive[slot] != GONE
        cell = table.cell[slot] * is_alive
        table.first[cell] += (new[slot] - slot) * (table.first[cell] == slot)
        after, before = table.next[slot] * is_alive, table.previous[slot] * is_alive
        table.next[new[slot]], table.previous[new[slot]] = new[after], new[before]


@lean_kernel
def enter(worker: Worker, table: TableMemory, slots: Array, at_random: bool) -> None:
    """Bring new agents onto the grid, where there is known to be room. In a simultaneous pass they only choose."""
    for slot in slots:
        choose_cell(worker, table, slot, at_random)
        add_to_cell(worker, table, slot)


@lean_kernel
def enter_anew(lattice: Lattice, table: TableMemory, cells: Array) -> None:
    """Put all of a table without gaps into these cells, in the order of their ids."""
    for slot in range(1, table.count):
        table.first[table.cell[slot]] = 0
        lattice.occupants[table.cell[slot]] -= 1
    for slot in range(1, table.count):
        arrive(lattice, table, slot, wide(cells[slot - 1]))


@lean_kernel
def count_moves(lattice: Lattice, table: TableMemory, before: Array, sign: int) -> None:
    """Enter in `occupants` what a simultaneous pass did, or with the sign -1 take it out again."""
    for slot in range(1, table.count):
        if table.alive[slot] != GONE and slot < table.frozen:
            lattice.occupants[before[slot]] -= sign
        if table.alive[slot] == ALIVE:
            lattice.occupants[table.cell[slot]] += sign


@lean_kernel
def overfills(lattice: Lattice, table: TableMemory) -> bool:
    for slot in range(1, table.count):
        if table.alive[slot] == ALIVE and lattice.occupants[table.cell[slot]] > lattice.capacity:
            return True
    return False


@lean_kernel
def link_moves(table: TableMemory, before: Array) -> None:
    for slot in range(1, table.count):
        was_in = before[slot] if table.alive[slot] != GONE and slot < table.frozen else -1
        is_in = table.cell[slot] if table.alive[slot] == ALIVE else -1
        if was_in != is_in and was_in >= 0:
            _unlink(table, slot, was_in)
        if was_in != is_in and is_in >= 0:
            _link(table, slot, is_in)


@lean_kernel
def settle_moves(lattice: Lattice, table: TableMemory, before: Array) -> None:
    """All three, where only one table has changed."""
    count_moves(lattice, table, before, 1)
    if overfills(lattice, table):
        count_moves(lattice, table, before, -1)
        raise SimulationError(OVERFILLED)
    link_moves(table, before)
