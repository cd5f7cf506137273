"""A world as plain arrays: for `Model.state`, and for a checkpoint and back."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from abm.agents.agent import Agent
from abm.agents.annotations import heirs_of
from abm.agents.totals import declared_in
from abm.arrays import Array
from abm.errors import InputError
from abm.spaces.world import World
from abm.storage.column_types import ColumnType, NumberType
from abm.storage.containers import LENGTHS, ListType
from abm.storage.open_lists import stored_lists
from abm.storage.table import Table

_LAYERS = {"grid": "layers/", "space": "space layers/"}


def state_of(world: World) -> dict[str, Array]:
    """Columns go by their names, or as `Kind.column` where there are several kinds."""
    state: dict[str, Array] = {}
    for kind in world.kinds:
        agents = world.agents_by_type[kind]
        prefix = f"{kind.__name__}." * (len(world.kinds) > 1)
        for name, column in kind._columns.items():
            names = [name, name + LENGTHS] if isinstance(column.column_type, ListType) else [name]
            state |= {prefix + each: agents.column(each).copy() for each in names}
    for space in world.spaces:
        values = {name: layer.data.copy() for name, layer in space._layers.items()}
        for name, each in [*values.items(), *(space._state().items() if space is world.network else ())]:
            state[f"{space._role}.{name}" if name in state else name] = each
    for name, column_type in declared_in(type(world.model)).items():
        if name != "running" and hasattr(world.model, name):
            key = f"model.{name}" if name in state else name
            with suppress(TypeError, ValueError):  # What does not fit its annotation is an ordinary attribute.
                state[key] = _as_array(world, name, column_type, getattr(world.model, name))
    return state


def _as_array(world: World, name: str, column_type: ColumnType, value: Any) -> Array:
    if isinstance(column_type, ListType):
        rows = column_type.words_of(world, name, value).reshape(-1, column_type.item.word_count)
        return column_type.item.exported_rows(world, rows)
    if isinstance(column_type, NumberType):
        return np.array(value)
    return np.array(column_type.exported_rows(world, column_type.to_rows(world, name, [value]))[0])


def of(world: World) -> tuple[dict[str, Any], dict[str, Array]]:
    """A checkpoint's entry in its header, and its arrays."""
    arrays = {
        _LAYERS[space._role] + name: layer.data for space in world.spaces for name, layer in space._layers.items()
    }
    if world.network is not None:
        arrays |= {f"network/{name}": values for name, values in world.network._saved().items()}
    cell_sizes = (
        {name: field.cell_size for name, field in world.space._layers.items()} if world.space is not None else {}
    )
    for table in world.kinds.values():
        for name, column in table.kind._columns.items():
            saved = column.column_type.saved(world, table.living_values(name))
            arrays |= {f"kinds/{table.number}/{name}{part}": values for part, values in saved.items()}
        if (arrivals := table.placement.saved()) is not None:
            arrays[f"arrivals/{table.number}"] = arrivals
    kinds = [[kind.__module__, kind.__qualname__] for kind in world.kinds]
    counters = {
        "seed": world.seed,
        "passes": world.passes,
        "next_id": world.next_id,
        "stream": world.worker.stream,
        "cell_sizes": cell_sizes,
    }
    return {"kinds": kinds, "types": [_types(kind) for kind in world.kinds], "shape": _shape(world), **counters}, arrays


def restore(world: World, header: dict[str, Any], arrays: dict[str, Array], path: Path) -> None:
    """Replace what `setup` made."""

    def changed(what: str) -> InputError:
        return InputError(f"{path}: {what} not fit the model, whose code must have changed.")

    known, stored = list(world.kinds), [name for _, name in header["kinds"]]
    if header["shape"] != _shape(world) or [kind.__qualname__ for kind in known] != stored[: len(known)]:
        raise changed("its space and classes of agent do")
    for module, name in header["kinds"][len(known) :]:
        found = [kind for kind in heirs_of(Agent) if kind.__qualname__ == name]
        if not found:
            raise changed(f"its class {name} does")
        known.append(max(reversed(found), key=lambda kind: kind.__module__ == module))
    for model_list in stored_lists(world.model):  # Its references are about to lose their meaning.
        vars(world.model)[model_list.name] = model_list.items()
    world.lists.entries.clear()
    if world.grid is not None:
        world.lattice.occupants[:] = 0
    stored_types = header.get("types") or [{}] * len(known)  # Version 2 held only numbers.
    saved = [_group(arrays, f"kinds/{number}/") for number in range(len(known))]
    for kind, values, types in zip(known, saved, stored_types, strict=True):
        for name in _misfits(kind, values, types):
            raise changed(f"its column {kind.__name__}.{name} does")
    for number, kind in enumerate(known):
        _refill(world, world.table_for(kind, 0), saved[number], arrays.get(f"arrivals/{number}"))
    for table, values in zip(world.kinds.values(), saved, strict=True):  # Now every agent can be referred to.
        for name in _types(table.kind):
            parts = {key.removeprefix(name): part for key, part in values.items() if key.partition(".")[0] == name}
            try:
                table.values[name][1 : table.count] = table.kind._columns[name].column_type.restored(world, parts)
            except (TypeError, ValueError):
                raise changed(f"its column {table.kind.__name__}.{name} does") from None
    world.indices.drop()
    world.layout = object()
    for space in world.spaces:
        _restore_layers(space, _group(arrays, _LAYERS[space._role]), header.get("cell_sizes", {}))
    if world.network is not None:
        world.network._restore(_group(arrays, "network/"))
    world.passes, world.next_id, world.worker.stream = header["passes"], header["next_id"], header["stream"]
    world.seed = header.get("seed", world.seed)


def _types(kind: type[Agent]) -> dict[str, str]:
    """Of the columns that hold more than numbers, whose arrays do not tell."""
    types = {name: column.column_type for name, column in kind._columns.items()}
    return {name: str(each) for name, each in types.items() if not isinstance(each, NumberType)}


def _misfits(kind: type[Agent], values: dict[str, Array], types: dict[str, str]) -> list[str]:
    stored = {name: str(array.dtype) for name, array in values.items() if "." not in name} | types
    present = {name: str(column.column_type.dtype) for name, column in kind._columns.items()} | _types(kind)
    return [name for name in stored | present if stored.get(name) != present.get(name)]


def _refill(world: World, table: Table, values: dict[str, Array], arrivals: Array | None) -> None:
    table.count, table.living = 1, 0
    table.make_room(count := len(values["unique_id"]))
    table.append(count, {name: 0 if name in _types(table.kind) else values[name] for name in table.values})
    table.placement.restore(arrivals)
    table.find_views()


def _restore_layers(space: Any, saved: dict[str, Array], cell_sizes: dict[str, float]) -> None:
    for name, layer in list(space._layers.items()):
        if name not in saved or (layer.data.dtype, layer.data.shape) != (saved[name].dtype, saved[name].shape):
            space.remove_property_layer(name)
    for name, data in saved.items():
        options = {"cell_size": cell_sizes[name]} if space._role == "space" else {}
        layer = space._layers.get(name) or space.create_property_layer(name, 0, data.dtype, **options)
        if layer.data.flags.writeable or not np.array_equal(layer.data, data, equal_nan=True):
            is_writeable, layer.data.flags.writeable = layer.data.flags.writeable, True
            layer.data[...] = data
            layer.data.flags.writeable = is_writeable


def _shape(world: World) -> list[Any]:
    return [None if space is None else np.array(space.dimensions).tolist() for space in (world.grid, world.space)]


def _group(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}
