"""Adding agents from Python. Everything is checked first, so that a refusal leaves the model as it was."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.agents.columns import unknown_column
from abm.agents.primitives import index_of
from abm.arrays import Array
from abm.errors import InputError, SimulationError, brief
from abm.spaces.bins import all_inside, scatter
from abm.spaces.cells import Neighbourhood
from abm.spaces.occupancy import enter, gather_cells
from abm.storage.column_types import NumberType
from abm.storage.slots import note_births

if TYPE_CHECKING:
    from abm.agents.agent import Agent
    from abm.agents.world import World
    from abm.storage.table import Table


def checked_count(kind: type, count: Any) -> int:
    if not isinstance(count, int | Integral) or isinstance(count, bool) or count < 0:
        raise InputError(f"{kind.__name__}.create_agents needs a whole number of zero or more, not {brief(count)}.")
    return int(count)


def add_agents(kind: "type[Agent]", model: Any, count: int | None, given: dict[str, Any]) -> "Table":
    """Put them into the last slots of their table. A count of None makes one, from values that are its own."""
    world, is_one, count = _world_for(kind, model), count is None, 1 if count is None else count
    table = world.kinds.get(kind)
    if table is None:
        kind._groups()
    elif table.count + count > table.capacity and not (world.compiled_pass or world.simultaneous):
        world.tidy()  # Now, since it moves what the values below refer to.
    values = {name: _stored(world, kind, name, value, count, is_one) for name, value in given.items()}
    at_random = kind._place not in given
    if kind._place == "cell" and not world.simultaneous:
        _require_room(world, kind, count, None if at_random else np.broadcast_to(values["cell"], count))
    elif kind._place == "position" and not at_random:
        values["position"] = np.array(np.broadcast_to(values["position"], (count, 2)), float, order="C")
        try:
            all_inside(world.plane, values["position"])
        except SimulationError as error:
            raise InputError(f"{kind.__name__}.create_agents: {error}") from None
    table = world.table_for(kind, count)
    slots = table.append(count, values | {"unique_id": np.arange(world.next_id, world.next_id + count)})
    world.next_id += count
    if table.on_grid:
        enter(world.worker, table, np.arange(slots.start, slots.stop), at_random)
    elif kind._place and at_random:
        scatter(world.worker, table.position[slots])
    if world.indices.room:
        note_births(world.worker, table, slots.start)
    return table


def _world_for(kind: "type[Agent]", model: Any) -> "World":
    if not hasattr(model, "_world"):
        raise InputError(f"a {kind.__name__} needs an abm.Model as its model, not {brief(model)}.")
    world: World = model._world
    if world.mirror:
        raise InputError(f"{type(model).__name__} has a population of one class and a fixed size, so it takes no more.")
    world.require_space(kind)
    return world


def _stored(world: "World", kind: "type[Agent]", name: str, value: Any, count: int, is_one: bool) -> Any:
    if name == "unique_id" or name not in kind._columns:
        raise unknown_column(kind, name, list(kind._columns)[1:])
    column_type, label = kind._columns[name].column_type, f"{kind.__name__}.{name}"
    try:
        if name == "cell" == kind._place:
            value = _indices(world, [value] if is_one else value)
        if is_one and not isinstance(column_type, NumberType):
            return column_type.stored(world, label, value)
        return column_type.stored_for(world, label, value, count)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None


def _indices(world: "World", cells: Any) -> Any:
    if isinstance(cells, Neighbourhood) and cells._worker is world.worker:  # Its cells need not become objects.
        return world.gathered(gather_cells(world.worker, cells._centre, cells._radius, cells._with_centre))
    if hasattr(cells, "_index") or not np.iterable(cells):
        return index_of(world.worker, cells)
    return np.array([index_of(world.worker, cell) for cell in cells], np.int32)


def _require_room(world: "World", kind: type, count: int, cells: Array | None) -> None:
    lattice = world.lattice
    if cells is None:
        free = lattice.capacity * lattice.size - sum(table.living for table in world.kinds.values() if table.on_grid)
        if count > free:
            raise InputError(
                f"{count:,} of {kind.__name__} do not fit: the grid has room for {free:,} more. "
                "Use fewer agents, a larger grid or a higher capacity."
            )
    else:
        wanted, numbers = np.unique(cells, return_counts=True)
        if len(full := wanted[lattice.occupants[wanted] + numbers > lattice.capacity]):
            where = world.grid._cell(int(full[0])).coordinate
            raise InputError(
                f"the cell {where} is full at {lattice.capacity}. Leave `cell` out to place them at random."
            )
