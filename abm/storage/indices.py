"""Indices, by which the k-th of a changing collection is found whatever its size.

An index files agents under owners, and keeps a ranking for each owner.

| index | owner | key |
|---|---|---|
| a roster, of one table or of all | there is one | the agent's id |
| the crowds of a table | the agent's cell | the order of arrival |
| the groups of a column | the agent that the column refers to | the agent's id |
| the empty cells, which it files in place of agents | there is one | the cell's number |

An index is built when it is first read. Births, deaths, moves and new references only leave a note in a journal, which
the next reader works off. When the journal overflows or slots change, all indices are dropped. So they are never part
of the state, and a pass that reads none pays almost nothing for them.
"""

from typing import Any

import numpy as np

from abm.errors import InputError
from abm.jit.structs import Links, words_at
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.heap import Heap
from abm.storage.memory import (
    ARRIVED,
    CELL_CHANGED,
    GONE,
    INDEX,
    KIND_BITS,
    MOST_KINDS,
    Index,
    IndexMemory,
    Region,
    TableMemory,
    Worker,
    WorldMemory,
    ask,
    is_present,
    mask_for,
)
from abm.storage.rankings import remove_entry, value_at, with_entry

# The numbers of the indices. A table's number is that of its roster, and is added to `CROWDS`.
ROSTER_OF_ALL, CROWDS, EMPTIES, GROUPS, _MOST_INDICES = MOST_KINDS, 64, 127, 128, 512
ONLY_OWNER = 1
_OVERFLOW = -1

_column_at = words_at("references")


class Indices(IndexMemory):
    def __init__(self, groupings: list[tuple[type, str]] | None = None) -> None:
        self.groupings = groupings or []  # Each is a class, and its column that refers to the owner.
        self.drop()

    def __reduce__(self) -> Any:
        return Indices, (self.groupings,)

    def number_of(self, members: type, column: str) -> int:
        if (members, column) not in self.groupings:
            if GROUPS + len(self.groupings) == _MOST_INDICES:
                raise InputError(f"a model has at most {_MOST_INDICES - GROUPS} groups declared with `abm.referrers`.")
            self.groupings.append((members, column))
        return GROUPS + self.groupings.index((members, column))

    def drop(self) -> None:
        if self.active_count or "heap" not in vars(self):
            self.heap, self.region, self.indices = Heap(), Region(), Links(_MOST_INDICES)
            self.region.is_for_indices = True
            self.active = self.journal = self.offsets = None
            self.active_count = self.length = self.room = 0

    def columns_read(self) -> set[str]:
        """Those whose values decide where the present indices file an agent."""
        numbers = self.active[: self.active_count].tolist() if self.active_count else []
        return {self.groupings[each - GROUPS][1] if each >= GROUPS else "cell" for each in numbers if each >= CROWDS}

    def build(self, worker: Worker, number: int) -> None:
        if number == _OVERFLOW:
            self.drop()
        elif not self.indices[number]:
            world = worker.world
            if not self.active_count:
                self.offsets = np.cumsum([0, *(table.capacity for table in world.kinds.values())])
                self.active = np.zeros(_MOST_INDICES, np.int64)
                self.journal = np.empty(room := int(self.offsets[-1]) // 2 + 1024, np.int64)
                self.room = room
            index = self._empty_index(world, number)
            _fill(worker, index)
            self.heap.accept_size()
            self.active[self.active_count] = number
            self.active_count += 1
            self.indices[number] = index

    def _empty_index(self, world: Any, number: int) -> Index:
        index, tables, members = Index(), list(world.kinds.values()), int(self.offsets[-1])
        index.number, owners = number, ONLY_OWNER + 1
        if number >= GROUPS:
            kind, column = self.groupings[number - GROUPS]
            index.columns = np.array([[*table.values, column].index(column) for table in tables])
            tables, owners = [table for table in tables if issubclass(table.kind, kind)], members
        elif number == EMPTIES:
            tables, members = [], world.lattice.size
        elif number >= CROWDS:
            tables, owners = [tables[number - CROWDS]], world.lattice.size + 1
        elif number != ROSTER_OF_ALL:
            tables = [tables[number]]
        index.kinds = mask_for(tables)
        index.roots, index.owners, index.keys = (np.zeros(count, np.int64) for count in (owners, members, members))
        return index


@hot_kernel
def _owner_of(world: WorldMemory, index: Index, table: TableMemory, slot: int) -> int:
    """0 for none. In a simultaneous pass it goes by the state from before."""
    if table.alive[slot] == GONE:
        return 0
    if index.number < CROWDS:
        return ONLY_OWNER
    if index.number < GROUPS:
        return int(wide(table.cell[slot]) + 1)
    return _row_of(world.indices, _column_at(table.before[index.columns[table.number]])[slot])


@lean_kernel
def _file(worker: Worker, index: Index, member: int, owner: int, key: int, value: int) -> None:
    old = index.owners[member]
    if old == owner and (not owner or index.keys[member] == key):
        return
    if old:
        remove_entry(index.roots[old], index.keys[member])
    index.owners[member], index.keys[member] = owner, key
    if owner:
        index.roots[owner] = with_entry(worker, index.roots[owner], key, value)


@lean_kernel
def _file_agent(worker: Worker, index: Index, table: TableMemory, slot: int, owner: int) -> None:
    indices, key = worker.world.indices, table.unique_id[slot]
    if CROWDS <= index.number < GROUPS:
        key = indices.arrivals = indices.arrivals + 1
    _file(worker, index, indices.offsets[table.number] + slot, owner, key, slot << KIND_BITS | table.number)


@lean_kernel
def _file_cell(worker: Worker, index: Index, cell: int) -> None:
    _file(worker, index, cell, 0 if worker.world.lattice.occupants[cell] else ONLY_OWNER, cell, cell)


@lean_kernel
def _fill(worker: Worker, index: Index) -> None:
    world = worker.world
    for cell in range(world.lattice.size if index.number == EMPTIES else 0):
        _file_cell(worker, index, cell)
    for number in range(world.kind_count):
        table = world.tables[number]
        if index.number == CROWDS + number:
            for cell in range(world.lattice.size):
                slot = wide(table.first[cell])
                while slot:
                    _file_agent(worker, index, table, slot, cell + 1)
                    slot = wide(table.next[slot])
        elif index.kinds >> number & 1:
            for slot in range(1, table.frozen if world.simultaneous else table.count):
                _file_agent(worker, index, table, slot, _owner_of(world, index, table, slot))


@lean_kernel
def catch_up(worker: Worker) -> None:
    """Work off the journal. An agent is filed as it is now, so of several notes about it the last one counts."""
    world, indices = worker.world, worker.world.indices
    if indices.room and indices.length == indices.room:
        ask(worker, INDEX, _OVERFLOW, 0)
    for active in range(indices.active_count):
        index = indices.indices[indices.active[active]]
        for place in range(indices.length):
            subject, change = indices.journal[place] >> 2, indices.journal[place] & 3
            if change == CELL_CHANGED:
                if index.number == EMPTIES:
                    _file_cell(worker, index, subject)
            elif index.kinds >> (subject & MOST_KINDS) & 1:
                table, slot = world.tables[subject & MOST_KINDS], subject >> KIND_BITS
                owner = _owner_of(world, index, table, slot)
                if change == ARRIVED or not owner or not CROWDS <= index.number < GROUPS:
                    _file_agent(worker, index, table, slot, owner)
    indices.length = 0


@hot_kernel
def ranking_of(worker: Worker, number: int, owner: int) -> int:
    """It is up to date, and holds until the next change."""
    indices = worker.world.indices
    if indices.length:
        catch_up(worker)
    if not indices.indices[number]:
        ask(worker, INDEX, number, 0)
    return int(indices.indices[number].roots[owner])


@hot_kernel
def _row_of(indices: IndexMemory, reference: int) -> int:
    return int(indices.offsets[reference & MOST_KINDS] + (reference >> KIND_BITS))


@hot_kernel
def group_of(worker: Worker, number: int, owner: int) -> int:
    """The ranking of those that refer to the agent with this reference. A removed one has none."""
    world = worker.world
    ranking_of(worker, number, 0)
    if not is_present(world.tables[owner & MOST_KINDS], owner >> KIND_BITS):
        return 0
    return int(world.indices.indices[number].roots[_row_of(world.indices, owner)])


@lean_kernel
def is_in_group(worker: Worker, number: int, owner: int, member: int) -> bool:
    indices = worker.world.indices
    if not group_of(worker, number, owner):
        return False
    return bool(indices.indices[number].owners[_row_of(indices, member)] == _row_of(indices, owner))


@hot_kernel
def is_among_living(world: WorldMemory, kinds: int, reference: int) -> bool:
    """The newborn of a simultaneous pass are not, until it ends."""
    table, slot = world.tables[reference & MOST_KINDS], reference >> KIND_BITS
    is_newborn = world.simultaneous > 0 and slot >= table.frozen
    return bool(kinds >> table.number & 1 > 0 and is_present(table, slot) and not is_newborn)


@hot_kernel
def count_living(worker: Worker, kinds: int) -> int:
    count = number = 0
    while kinds >> number:
        count += worker.world.tables[number].living if kinds >> number & 1 else 0
        number += 1
    return count


@hot_kernel
def living_at(worker: Worker, number: int, rank: int) -> int:
    """The reference of the agent with this place, by id, among the living of a table or of `ROSTER_OF_ALL`."""
    if number != ROSTER_OF_ALL:
        table = worker.world.tables[number]
        if table.count - 1 == table.living:
            return (rank + 1) << KIND_BITS | number
    return _in_roster(worker, number, rank)


@lean_kernel
def _in_roster(worker: Worker, number: int, rank: int) -> int:
    return value_at(ranking_of(worker, number, ONLY_OWNER), rank)


@lean_kernel
def with_id(world: WorldMemory, kinds: int, unique_id: int) -> int:
    """The reference of the living agent with this id among the tables whose bits are set, or 0.

    Ids rise with the slots, and mostly evenly, so the search interpolates. Every third step halves, to bound it.
    """
    for number in range(world.kind_count):
        table = world.tables[number]
        ids, steps = table.unique_id, 0
        low, high = 1, (table.frozen if world.simultaneous else table.count) - 1
        while kinds >> number & 1 and low <= high and ids[low] <= unique_id <= ids[high]:
            steps += 1
            share = (unique_id - ids[low]) / max(ids[high] - ids[low], 1) if steps % 3 else 0.5
            slot = low + int(share * (high - low) + 0.5)
            if ids[slot] == unique_id:
                return slot << KIND_BITS | number if is_present(table, slot) else 0
            low, high = (slot + 1, high) if ids[slot] < unique_id else (low, slot - 1)
    return 0
