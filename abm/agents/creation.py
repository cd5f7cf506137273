"""Adding agents from Python. Everything is checked first, so that a refusal leaves the model as it was."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.agents.columns import unknown_column
from abm.agents.primitives import index_of
from abm.arrays import Array
from abm.errors import InputError, SimulationError, brief
from abm.spaces.bins import all_inside, scatter
from abm.spaces.occupancy import enter
from abm.storage.memory import ALIVE

if TYPE_CHECKING:
    from abm.agents.agent import Agent
    from abm.agents.world import World
    from abm.storage.table import Table


def checked_count(kind: type, count: Any) -> int:
    if not isinstance(count, int | Integral) or isinstance(count, bool) or count < 0:
        raise InputError(f"{kind.__name__}.create_agents needs a whole number of zero or more, not {brief(count)}.")
    return int(count)


def add_agents(kind: "type[Agent]", model: Any, count: int, given: dict[str, Any]) -> "Table":
    """Put them into the last slots of their table."""
    if not hasattr(model, "_world"):
        raise InputError(f"a {kind.__name__} needs an abm.Model as its model, not {brief(model)}.")
    world: World = model._world
    if world.mirror:
        raise InputError(f"{type(model).__name__} has a population of one class and a fixed size, so it takes no more.")
    world.require_space(kind)
    if world.simultaneous:
        raise SimulationError("in `simultaneous_do`, make agents with `self.spawn()`.")
    known = [name for name in kind._columns if name != "unique_id"]
    values = {name: column.default for name, column in kind._columns.items()}
    for name, value in given.items():
        if name not in known:
            raise unknown_column(kind, name, known)
        value = _indices(world, value) if name == "cell" == kind._place else value
        values[name] = kind._columns[name].column_type.checked_array(f"{kind.__name__}.{name}", value, count)
    at_random = kind._place not in given
    if kind._place == "cell":
        _require_room(world, kind, count, None if at_random else np.broadcast_to(values["cell"], count))
    elif not at_random:
        values["position"] = np.array(np.broadcast_to(values["position"], (count, 2)), float, order="C")
        try:
            all_inside(world.plane, values["position"])
        except SimulationError as error:
            raise InputError(f"{kind.__name__}.create_agents: {error}") from None
    table = world.table_for(kind, count)
    slots = append(table, count, values | {"unique_id": np.arange(world.next_id, world.next_id + count)})
    world.next_id += count
    if table.on_grid:
        enter(world.worker, table, np.arange(slots.start, slots.stop), at_random)
    elif at_random:
        scatter(world.worker, table.position[slots])
    return table


def append(table: "Table", count: int, values: dict[str, Any]) -> slice:
    """Fill the next slots, which are then still to enter the grid."""
    slots = slice(table.count, table.count + count)
    for name, column in table.values.items():
        column[slots] = values[name]
    table.alive[slots] = ALIVE
    table.count, table.living, table.levels = slots.stop, table.living + count, 0
    return slots


def _indices(world: "World", cells: Any) -> Any:
    try:
        if hasattr(cells, "_index") or not np.iterable(cells):
            return index_of(world.worker, cells)
        return np.array([index_of(world.worker, cell) for cell in cells], np.int32)
    except TypeError as error:
        raise InputError(str(error)) from None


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
