"""Adding agents from Python. Everything is checked first, so that a refusal leaves the model as it was."""

from numbers import Integral
from typing import Any

import numpy as np

from abm.agents.columns import unknown_column
from abm.errors import InputError, brief
from abm.spaces.cells import Neighbourhood
from abm.spaces.neighborhoods import gather_cells
from abm.spaces.primitives import index_of
from abm.spaces.world import World
from abm.storage.column_types import NumberType
from abm.storage.slots import note_births
from abm.storage.table import Table


def checked_count(kind: type, count: Any) -> int:
    if not isinstance(count, int | Integral) or isinstance(count, bool) or count < 0:
        raise InputError(f"{kind.__name__}.create_agents needs a whole number of zero or more, not {brief(count)}.")
    return int(count)


def add_agents(kind: Any, model: Any, count: int | None, given: dict[str, Any]) -> Table:
    """Put them into the last slots of their table. A count of None makes one, from values that are its own."""
    world, is_one, count = _world_for(kind, model), count is None, 1 if count is None else count
    table = world.kinds.get(kind)
    if table is None:
        kind._groups()
    elif table.count + count > table.capacity and not (world.compiled_pass or world.simultaneous):
        world.tidy()  # Now, since it moves what the values below refer to.
    heap_before = world.heap.size
    values = {name: _stored(world, kind, name, value, count, is_one) for name, value in given.items()}
    at_random = kind._place not in given
    if (places := kind._placement.checked(world, kind, count, values.get(kind._place))) is not None:
        values[kind._place] = places
    table = world.table_for(kind, count)
    slots = table.append(count, values | {"unique_id": np.arange(world.next_id, world.next_id + count)})
    world.next_id += count
    if table.with_blocks and not is_one:
        world.heap.allow_more(world.heap.size - heap_before)
    table.placement.add_all(slots, at_random)
    if world.indices.room:
        note_births(world.worker, table, slots.start)
    return table


def _world_for(kind: Any, model: Any) -> World:
    if not hasattr(model, "_world"):
        raise InputError(f"a {kind.__name__} needs an abm.Model as its model, not {brief(model)}.")
    world: World = model._world
    if world.mirror:
        raise InputError(f"{type(model).__name__} has a population of one class and a fixed size, so it takes no more.")
    world.require_space(kind)
    return world


def _stored(world: World, kind: Any, name: str, value: Any, count: int, is_one: bool) -> Any:
    if name == "unique_id" or name not in kind._columns:
        raise unknown_column(kind, name, list(kind._columns)[1:])
    column_type, label = kind._columns[name].column_type.within(world), f"{kind.__name__}.{name}"
    try:
        if name == "cell" == kind._place:
            value = _indices(world, [value] if is_one else value)
        if is_one and not isinstance(column_type, NumberType):
            return column_type.stored(world, label, value)
        return column_type.stored_for(world, label, value, count)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None


def _indices(world: World, cells: Any) -> Any:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu" and world.network is None:
        try:
            return np.ravel_multi_index(
                tuple(cells.reshape(len(cells), -1 if len(cells) else len(world.grid.dimensions)).T),
                world.grid.dimensions,
            )
        except ValueError:
            raise ValueError(
                f"an array of cells needs a row of coordinates for each agent, within {world.grid.dimensions}."
            ) from None
    if isinstance(cells, Neighbourhood) and cells._worker is world.worker:  # Its cells need not become objects.
        return world.gathered(gather_cells(world.worker, cells._centre, cells._radius, cells._with_centre))
    if hasattr(cells, "_index") or not np.iterable(cells):
        return index_of(world.worker, cells)
    return np.array([index_of(world.worker, cell) for cell in cells], np.int32)
