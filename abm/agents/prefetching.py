"""Asking the processor early for memory that a turn will need. It changes no result, and a wrong address does no harm.

A pass in random order over more agents than the caches hold otherwise spends most of its time waiting.
"""

from typing import Any

import numpy as np

from abm.arrays import Array
from abm.jit.structs import address_of, fetch, words_at
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.spaces.bins import HEAD, head_of, point_of
from abm.storage.blocks import HEADER
from abm.storage.memory import KIND_BITS, MOST_KINDS, TableMemory, Worker, WorldMemory

BATCH = 2  # Turns that are treated together. With more, the processor drops requests that come in a burst.
_STAGES = 4
_LEAD = 6  # Turns. Each stage reads what the one before has fetched, so much later.
_FOR_MOVES = {"spawn", "remove", "__init__", "is_empty", "is_full"}

_blocks_at = words_at("addresses of blocks")


def plan_fetching(world: Any, dependencies: Any) -> None:
    """List what a pass may read for an agent and for its cell, each as an address and a width."""

    def listed(arrays: list[tuple[Array, int]]) -> Array:
        found = [(address_of(values) + shift * values.strides[0], values.strides[0]) for values, shift in arrays]
        return np.array([*found, (0, 0)], np.int64)

    world.fetches, names = True, dependencies.names
    moves = "cell" in dependencies.stored or not names.isdisjoint(_FOR_MOVES)
    for table in world.kinds.values():
        # A list or an array takes further requests, which pay only where most turns read it.
        blocks = [name for name in table.with_blocks if name in dependencies.names_in_rule]
        numbers = [name for name in table.values if name in names and name not in table.with_blocks]
        used = list(dict.fromkeys([*numbers, *blocks, *filter(None, [table.kind._place])]))
        links = [table.next, table.previous] if table.on_grid and moves else []
        table.of_others = listed([(table.seen.get(name, table.values[name]), 0) for name in used])
        own = [table.alive, *map(table.values.get, dict.fromkeys(["unique_id", *used])), *links]
        table.of_own = listed([(values, 0) for values in own])
        table.of_blocks = listed([(table.values[name], 0) for name in blocks])
    if world.grid is not None:
        lattice = world.lattice
        named = [layer.data for name, layer in world.grid._layers.items() if name in names]
        arrays = [data.reshape(-1) for data in named if data.flags.c_contiguous]
        arrays += [table.first for table in world.kinds.values() if table.on_grid]
        rows = range(-lattice.reach, lattice.reach + 1)
        ends = {-lattice.reach, lattice.reach}  # A row of the neighbourhood may lie in two cache lines.
        near = [(values, row * lattice.side_k + end) for row in rows for values in arrays for end in ends]
        near += [(lattice.occupants, row * lattice.side_k) for row in rows if moves and abs(row) < 2]
        lattice.of_cell = listed([*near, (lattice.starts, 0), (lattice.degrees, 0)] if lattice.is_network else near)


@hot_kernel
def _fetch_all(listed: Any, index: int) -> None:
    entry = 0
    while listed[entry]:
        fetch(listed[entry], index * listed[entry + 1])
        entry += 2


@hot_kernel
def fetch_gathered(worker: Worker, start: int, count: int) -> None:
    for place in range(start, start + min(count, 64) if worker.world.fetches else start):
        _fetch_all(worker.world.tables[worker.arena[place] & MOST_KINDS].of_others, worker.arena[place] >> KIND_BITS)


@hot_kernel
def _fetch_bins(world: WorldMemory, table: TableMemory, slot: int, deeper: bool) -> None:
    level = 0
    if world.plane.axes == 3 and table.levels & (table.levels - 1):  # Too many lines, of which few will be read.
        return
    while table.levels >> level:
        if table.levels >> level & 1:
            bins = table.bins[level]
            centre, last = head_of(world.plane, bins, point_of(world.plane, table, slot)), bins.head_count - HEAD
            for line in range(9) if bins.has_depth else range(3, 6):
                shift = (line // 3 - 1) * bins.layer_stride + (line % 3 - 1) * bins.stride
                left = min(max(centre + HEAD * (shift - 1), 0), last)
                right = min(left + 2 * HEAD, last)
                fetch(bins.heads, left)
                fetch(bins.heads, right)
                for head in range(left, right + 1 if deeper else left, HEAD):
                    first = wide(bins.heads[head])
                    fetch(bins.slots, first)
                    for entry in range(first, first + min(bins.heads[head + 1], 16), 8):
                        fetch(bins.xs, entry)
                        fetch(bins.ys, entry)
                        fetch(bins.zs, entry) if bins.has_depth else None
        level += 1


@hot_kernel
def _slot_in(world: WorldMemory, table: TableMemory, turn: int) -> int:
    """0 for the turn of another table's agent."""
    return int(world.order[turn] >> KIND_BITS if world.order[turn] & MOST_KINDS == table.number else 0)


@hot_kernel
def _fetch_own(world: WorldMemory, table: TableMemory, first: int) -> None:
    entry = 0
    while table.of_own[entry]:
        for turn in range(BATCH):
            fetch(table.of_own[entry], (world.order[first + turn] >> KIND_BITS) * table.of_own[entry + 1])
        entry += 2


@hot_kernel
def _fetch_cells(world: WorldMemory, table: TableMemory, first: int) -> None:
    entry, listed = 0, world.lattice.of_cell
    while listed[entry]:
        for turn in range(BATCH):
            fetch(listed[entry], table.cell[_slot_in(world, table, first + turn)] * listed[entry + 1])
        entry += 2


@hot_kernel
def _fetch_block(block: int) -> None:
    """The header and the first items of a list or an array, which mostly follow it."""
    fetch(block, 0)
    fetch(block, 8 * HEADER + 16)


@hot_kernel
def _fetch_blocks(world: WorldMemory, table: TableMemory, blocks: Any, first: int) -> None:
    for turn in range(BATCH):
        _fetch_block(blocks[_slot_in(world, table, first + turn)])


@hot_kernel
def _fetch_next_door(world: WorldMemory, table: TableMemory, column: int, first: int, deeper: bool) -> None:
    """Of the first agent in the four nearest cells: the address of its block, or else the block."""
    lattice, row = world.lattice, world.lattice.side_k
    for turn in range(BATCH):
        cell = min(max(wide(table.cell[_slot_in(world, table, first + turn)]), row), lattice.size - row - 1)
        for near in (cell - row, cell - 1, cell + 1, cell + row):
            slot = wide(table.first[near])
            _fetch_block(_blocks_at(column)[slot]) if deeper else fetch(column, 8 * slot)


@lean_kernel
def look_ahead(worker: Worker, turn: int, count: int, kinds: int) -> None:
    """It is called before every `BATCH` turns."""
    world, number = worker.world, 0
    fetch(world.order, turn + 4 * _STAGES * _LEAD)  # The processor does not see this coming among the other requests.
    while kinds >> number and turn + _STAGES * _LEAD + BATCH <= count:
        if kinds >> number & 1:
            _look_ahead_in(world, world.tables[number], turn)
        number += 1


@hot_kernel
def _look_ahead_in(world: WorldMemory, table: TableMemory, turn: int) -> None:
    _fetch_own(world, table, turn + 4 * _LEAD)
    if table.on_grid:
        _fetch_cells(world, table, turn + 3 * _LEAD)
    for later in range(turn + _LEAD, turn + _LEAD + BATCH if table.levels else 0):
        _fetch_bins(world, table, _slot_in(world, table, later + _LEAD), False)
        _fetch_bins(world, table, _slot_in(world, table, later), True)
    entry = 0
    while table.of_blocks[entry]:
        column = table.of_blocks[entry]
        _fetch_blocks(world, table, _blocks_at(column), turn + _LEAD)
        if table.on_grid and world.lattice.reach == 1 and world.lattice.size > 2 * world.lattice.side_k:
            _fetch_next_door(world, table, column, turn + 2 * _LEAD, False)
            _fetch_next_door(world, table, column, turn + _LEAD, True)
        entry += 2
