"""Asking the processor early for memory that a turn will need. It changes no result, and a wrong address does no harm.

A pass in random order over more agents than the caches hold otherwise spends most of its time waiting.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.agents.memory import KIND_BITS, MOST_KINDS, TableMemory, Worker, WorldMemory
from abm.compiled.structs import WORD, BufferType
from abm.compiled.unchecked import hot_kernel, lean_kernel
from abm.spaces.bins import HEAD, head_of

CACHED = 30_000  # Agents. Up to here it gains nothing.
_AHEAD = 4  # Turns between the stages, of which each reads what the one before has fetched.


@intrinsic  # type: ignore[untyped-decorator]
def _fetch(typing: Any, start: Any, offset: Any) -> Any:
    """An item of a buffer, or the byte so far past an address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        base, step = values
        if isinstance(start, BufferType):
            base, step = builder.ptrtoint(base, WORD), builder.mul(step, WORD(start.item.bitwidth // 8))
        whole = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
        address = builder.inttoptr(builder.add(base, step), cgutils.voidptr_t)
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, whole(0), whole(3), whole(1)],
        )

    return types.none(start, types.int64), emit


@hot_kernel
def _fetch_row(table: TableMemory, slot: int, columns: Any) -> None:
    column = 1
    while table.wanted >> column:
        if table.wanted >> column & 1:
            _fetch(columns[column], slot * table.widths[column])
        column += 1


@hot_kernel
def fetch_gathered(worker: Worker, start: int, count: int) -> None:
    if worker.world.is_large:
        _fetch_gathered(worker, start, count)


@lean_kernel
def _fetch_gathered(worker: Worker, start: int, count: int) -> None:
    for place in range(start, start + min(count, 64)):
        table = worker.world.tables[worker.arena[place] & MOST_KINDS]
        _fetch_row(table, worker.arena[place] >> KIND_BITS, table.before)


@hot_kernel
def _fetch_cells(world: WorldMemory, own: TableMemory, slot: int, deeper: bool) -> None:
    lattice, cell = world.lattice, np.int64(own.cell[slot])
    if deeper:
        _fetch(own.next, own.previous[slot])
        if lattice.is_network:
            _fetch(lattice.targets, lattice.starts[cell])
        return
    if lattice.is_network:
        _fetch(lattice.starts, cell)
    for row in range(-lattice.reach, lattice.reach + 1):
        near = cell + row * lattice.side_k
        _fetch(lattice.occupants, near)
        for number in range(world.kind_count):
            _fetch(world.tables[number].first, near)
        for layer in range(lattice.layer_count):
            _fetch(lattice.layers[2 * layer], near * lattice.layers[2 * layer + 1])


@hot_kernel
def _fetch_bins(world: WorldMemory, table: TableMemory, x: float, y: float, deeper: bool) -> None:
    level = 0
    while table.levels >> level:
        if table.levels >> level & 1:
            bins = table.bins[level]
            centre, last = head_of(world.plane, bins, x, y), bins.head_count - HEAD
            for row in range(-1, 2):
                left = min(max(centre + HEAD * (row * bins.stride - 1), 0), last)
                right = min(left + 2 * HEAD, last)
                _fetch(bins.heads, left)
                _fetch(bins.heads, right)
                for head in range(left, right + 1 if deeper else left, HEAD):
                    first = np.int64(bins.heads[head])
                    _fetch(bins.slots, first)
                    for entry in range(first, first + min(bins.heads[head + 1], 16), 4):
                        _fetch(bins.places, 2 * entry)
        level += 1


@lean_kernel
def look_ahead(worker: Worker, turn: int, count: int) -> None:
    world = worker.world
    if turn + 4 * _AHEAD >= count:
        return
    for stage in range(3):
        reference = world.order[turn + (_AHEAD, 2 * _AHEAD, 4 * _AHEAD)[stage]]
        table, slot = world.tables[reference & MOST_KINDS], reference >> KIND_BITS
        if stage == 2:
            _fetch(table.alive, slot)
            _fetch(table.unique_id, slot)
            _fetch_row(table, slot, table.columns)
            if table.on_grid:
                _fetch(table.next, slot)
                _fetch(table.previous, slot)
        elif table.on_grid:
            _fetch_cells(world, table, slot, stage == 0)
        else:
            _fetch_bins(world, table, table.position[2 * slot], table.position[2 * slot + 1], stage == 0)
