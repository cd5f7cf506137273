"""A world as plain arrays: for `Model.state`, and for a checkpoint and back."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from abm.agents.agent import Agent
from abm.agents.columns import totals_of
from abm.agents.creation import append
from abm.agents.world import World
from abm.arrays import Array
from abm.errors import InputError
from abm.spaces.occupancy import EVERYWHERE, enter, gather_agents
from abm.storage.memory import KIND_BITS
from abm.storage.table import Table


def state_of(world: World) -> dict[str, Array]:
    """Columns go by their names, or as `Kind.column` where there are several kinds."""
    state: dict[str, Array] = {}
    for kind, agents in world.agents_by_type.items():
        prefix = f"{kind.__name__}." * (len(world.kinds) > 1)
        state |= {prefix + name: agents.column(name).copy() for name in world.kinds[kind].values}
    for name, layer in _layers(world).items():
        state[f"grid.{name}" if name in state else name] = layer.data.copy()
    for name in totals_of(world.model):
        if name != "running" and hasattr(world.model, name):
            state[f"model.{name}" if name in state else name] = np.array(getattr(world.model, name))
    return state


def of(world: World) -> tuple[dict[str, Any], dict[str, Array]]:
    """A checkpoint's entry in its header, and its arrays."""
    arrays = {f"layers/{name}": layer.data for name, layer in _layers(world).items()}
    for table in world.kinds.values():
        arrays |= {f"kinds/{table.number}/{name}": table.living_values(name) for name in table.values}
        if table.on_grid:
            slots = world.gathered(gather_agents(world.worker, 0, EVERYWHERE, False, 1 << table.number)) >> KIND_BITS
            arrays[f"arrivals/{table.number}"] = table.unique_id[slots]
    kinds = [[kind.__module__, kind.__qualname__] for kind in world.kinds]
    counters = {"passes": world.passes, "next_id": world.next_id, "stream": world.worker.stream}
    return {"kinds": kinds, "shape": _shape(world), **counters}, arrays


def restore(world: World, header: dict[str, Any], arrays: dict[str, Array], path: Path) -> None:
    """Replace what `setup` made."""

    def changed(what: str) -> InputError:
        return InputError(f"{path}: {what} not fit the model, whose code must have changed.")

    known, stored = list(world.kinds), [name for _, name in header["kinds"]]
    if header["shape"] != _shape(world) or [kind.__qualname__ for kind in known] != stored[: len(known)]:
        raise changed("its space and classes of agent do")
    for module, name in header["kinds"][len(known) :]:
        found = [kind for kind in _heirs(Agent) if kind.__qualname__ == name]
        if not found:
            raise changed(f"its class {name} does")
        known.append(max(reversed(found), key=lambda kind: kind.__module__ == module))
    if world.grid is not None:
        world.lattice.occupants[:] = 0
    for number, kind in enumerate(known):
        values = _group(arrays, f"kinds/{number}/")
        for name in values.keys() | kind._columns.keys():
            column = kind._columns.get(name)
            if not (column and name in values and values[name].dtype == column.column_type.dtype):
                raise changed(f"its column {kind.__name__}.{name} does")
        _refill(world, world.table_for(kind, 0), values, arrays.get(f"arrivals/{number}"))
    layers = _group(arrays, "layers/")
    for name, layer in list(_layers(world).items()):
        if name not in layers or layer.data.dtype != layers[name].dtype:
            world.grid.remove_property_layer(name)
    for name, data in layers.items():
        (_layers(world).get(name) or world.grid.create_property_layer(name, 0, data.dtype)).data[...] = data
    world.passes, world.next_id, world.worker.stream = header["passes"], header["next_id"], header["stream"]


def _refill(world: World, table: Table, values: dict[str, Array], arrivals: Array | None) -> None:
    table.count, table.living = 1, 0
    table.make_room(count := len(values["unique_id"]))
    append(table, count, values)
    if arrivals is not None:
        table.first[:] = 0
        enter(world.worker, table, table.slots_of(arrivals), False)
    table.find_views()


def _layers(world: World) -> dict[str, Any]:
    return {} if world.grid is None else world.grid._layers


def _shape(world: World) -> list[Any]:
    return [None if space is None else np.array(space.dimensions).tolist() for space in (world.grid, world.space)]


def _group(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}


def _heirs(kind: type[Agent]) -> Iterator[type[Agent]]:
    for heir in kind.__subclasses__():
        yield from (heir, *_heirs(heir))
