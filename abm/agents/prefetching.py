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
from abm.storage.memory import KIND_BITS, MOST_KINDS, Lattice, TableMemory, Worker, WorldMemory

_AHEAD = 4  # Turns between the stages, of which each reads what the one before has fetched.

_blocks_at = words_at("addresses of blocks")


def plan_fetching(world: Any, names: set[str]) -> None:
    """List what a pass may read for an agent and for its cell, each as an address and a width."""

    def listed(arrays: list[tuple[Array, int]]) -> Array:
        found = [
            (address_of(values) + shift * width, width) for values, shift in arrays for width in [values.strides[0]]
        ]
        return np.array([*found, (0, 0)], np.int64)

    world.fetches = True
    for table in world.kinds.values():
        used = [name for name in table.values if name in names or name == table.kind._place]
        links = [table.next, table.previous] if table.on_grid and "cell" in names else []
        table.of_others = listed([(table.seen.get(name, table.values[name]), 0) for name in used])
        own = [table.alive, table.unique_id, *map(table.values.get, used), *links]
        table.of_own = listed([(values, 0) for values in own])
        table.of_blocks = listed([(table.values[name], 0) for name in table.with_blocks if name in names])
    if world.grid is not None:
        lattice = world.lattice
        named = [layer.data for name, layer in world.grid._layers.items() if name in names]
        layers = [data.reshape(-1) for data in named if data.flags.c_contiguous]
        arrays = [lattice.occupants, *layers, *(table.first for table in world.kinds.values() if table.on_grid)]
        rows = range(-lattice.reach, lattice.reach + 1)
        near = [(values, row * lattice.side_k) for row in rows for values in (arrays if abs(row) < 2 else arrays[1:])]
        lattice.of_cell = listed([*near, (lattice.starts, 0), (lattice.degrees, 0)] if lattice.is_network else near)


@hot_kernel
def _fetch_all(listed: Any, index: int) -> None:
    entry = 0
    while listed[entry]:
        fetch(listed[entry], index * listed[entry + 1])
        entry += 2


@hot_kernel
def _fetch_blocks(table: TableMemory, slot: int) -> None:
    """The header and the first items of each list and array, which mostly follow it."""
    entry = 0
    while table.of_blocks[entry]:
        block = _blocks_at(table.of_blocks[entry])[slot]
        fetch(block, 0)
        fetch(block, 8 * HEADER + 16)
        entry += 2


@hot_kernel
def _fetch_next_door(lattice: Lattice, table: TableMemory, cell: int, deeper: bool) -> None:
    """Of the first agent in the cells above and below: the addresses of its blocks, or else the blocks."""
    for row in range(-1, 2):
        for near in range(cell + row * lattice.side_k - (not row), cell + row * lattice.side_k + 2 - abs(row), 2):
            slot = wide(table.first[min(max(near, 0), lattice.size - 1)])
            _fetch_blocks(table, slot) if deeper else _fetch_all(table.of_blocks, slot)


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
def _agent(world: WorldMemory, turn: int) -> tuple[TableMemory, int]:
    return world.tables[world.order[turn] & MOST_KINDS], world.order[turn] >> KIND_BITS


@lean_kernel
def look_ahead(worker: Worker, turn: int, count: int) -> None:
    world = worker.world
    if turn + 4 * _AHEAD < count:
        table, slot = _agent(world, turn + 4 * _AHEAD)
        _fetch_all(table.of_own, slot)
        table, slot = _agent(world, turn + 2 * _AHEAD)
        if table.on_grid:
            _fetch_all(world.lattice.of_cell, wide(table.cell[slot]))
        elif table.levels:
            _fetch_bins(world, table, slot, False)
        if table.of_blocks[0]:
            _fetch_blocks(table, slot)
            if table.on_grid and world.lattice.reach == 1:
                table, slot = _agent(world, turn + _AHEAD)
                _fetch_next_door(world.lattice, table, wide(table.cell[slot]), False) if table.on_grid else None
                table, slot = _agent(world, turn + _AHEAD // 2)
                _fetch_next_door(world.lattice, table, wide(table.cell[slot]), True) if table.on_grid else None
        table, slot = _agent(world, turn + _AHEAD)
        if table.levels:
            _fetch_bins(world, table, slot, True)
