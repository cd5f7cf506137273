"""Moving agents and blocks together between passes, with all that refers to them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.storage.column_types import ColumnType
from abm.storage.containers import ListType
from abm.storage.memory import Region
from abm.storage.table import Table


def compact(world: Any, table: Table, model_lists: Sequence[Any]) -> None:
    """Close the gaps in one table. References to its dead become None, so that none can reach a later agent."""
    referring = [pair for pair in _stored(world, model_lists) if pair[0].may_refer_to(table.kind)]
    if referring:
        world.lists.write_back()
        slots = table.new_slots()
        for column_type, stored in referring:
            column_type.purge(world, stored)
        for column_type, stored in referring:
            column_type.renumber(world, stored, table.number, slots)
    table.compact()
    world.indices.drop()
    world.layout = object()
    if referring:
        owned = [stored for _, stored in _blocks(world, model_lists)]
        world.lists.forget_ownerless(np.concatenate([np.empty(0, np.int64), *owned]))


def collect_heap(world: Any, model_lists: Sequence[Any]) -> None:
    """Keep the blocks that belong to a living agent or to the model, and give the rest of the heap back."""
    world.lists.write_back()
    in_use = list(_blocks(world, model_lists))
    old = [stored.copy() for _, stored in in_use]
    new = world.heap.collect(old, [isinstance(column_type, ListType) for column_type, _ in in_use])
    for (_, stored), addresses in zip(in_use, new, strict=True):
        stored[:] = addresses
    for model_list, addresses in zip(model_lists, new[len(new) - len(model_lists) :], strict=True):
        model_list.block = int(addresses[0])
    world.lists.follow(*(np.concatenate(addresses or [[]]) for addresses in (old, new)))
    for worker in (world.worker, *world.helpers):
        worker.region = Region()
    world.layout = object()


def _stored(world: Any, model_lists: Sequence[Any]) -> Iterator[tuple[ColumnType, Array]]:
    """Every column, and then every list of the model's as a column of one."""
    for table in world.kinds.values():
        for name, column in table.kind._columns.items():
            is_block = column.column_type.holds_blocks
            yield column.column_type, table.blocks_in_use(name) if is_block else table.values[name][: table.count]
    for model_list in model_lists:
        yield model_list.list_type, np.array([model_list.block])


def _blocks(world: Any, model_lists: Sequence[Any]) -> Iterator[tuple[ColumnType, Array]]:
    return (pair for pair in _stored(world, model_lists) if pair[0].holds_blocks)
