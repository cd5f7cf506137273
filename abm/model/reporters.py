"""Mesa's agent reporters, collected as arrays where they name columns."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.agents.columns import Column
from abm.agents.placed import CellAgent, ContinuousSpaceAgent
from abm.arrays import Array
from abm.mesa.collectors import ArrayCollector, named_attributes
from abm.mesa.versions import REPORTS_NONE_FOR_MISSING
from abm.storage.column_types import NumberType

_PLACES = {"cell": vars(CellAgent)["cell"], "position": vars(ContinuousSpaceAgent)["position"]}


class Collector(ArrayCollector):
    def records_of(self, model: Any, reporters: Mapping[str, Any], kind: type | None, step: Any) -> Any:
        world, names = vars(model).get("_world"), list(named_attributes(reporters).values())
        if world is None or world.mirror or model._registered or None in names:
            return None
        if kind in world.kinds:  # Mesa takes the subclasses only of a class that has no agents itself.
            tables = [world.kinds[kind]]
        else:
            tables = [table for each, table in world.kinds.items() if kind is None or issubclass(each, kind)]
        if not tables or not all(_is_array(table, str(name)) for table in tables for name in names):
            return None
        return ColumnRecords(world, tables, list(map(str, names)), step)

    def frame_of(self, records: Sequence[Any], titles: Sequence[str]) -> pd.DataFrame | None:
        moments = [each.as_numbers() if isinstance(each, ColumnRecords) else None for each in records]
        filled = [moment for moment in moments if moment and len(moment[0])]
        kinds = {tuple(values.dtype.kind for values in moment) for moment in filled}
        if None in moments or len(kinds) != 1:
            return None
        steps, ids, *columns = (np.concatenate(parts) for parts in zip(*filled, strict=True))
        index = pd.MultiIndex.from_arrays([steps, ids], names=["Step", "AgentID"])
        return pd.DataFrame(dict(zip(titles, columns, strict=True)), index)


class ColumnRecords:
    """One moment's reports. Going through it gives Mesa's tuples of the step, the id and the values."""

    def __init__(self, world: Any, tables: Sequence[Any], names: Sequence[str], step: Any) -> None:
        self._world, self._step, self._names = world, step, names
        self._tables = [(table, _copies(table, ["unique_id", *names])) for table in tables]

    def __len__(self) -> int:
        return sum(len(columns["unique_id"]) for _, columns in self._tables)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        rows: list[tuple[Any, ...]] = []
        for table, columns in self._tables:
            values = [self._objects(table, name, columns) for name in ("unique_id", *self._names)]
            rows += zip([self._step] * len(values[0]), *values, strict=True)
        return iter(sorted(rows, key=lambda row: row[1]))

    def __getitem__(self, item: Any) -> Any:
        return list(self)[item]

    def as_numbers(self) -> list[Array] | None:
        """The steps, ids and values in the types that pandas gives Python's numbers. None if there are others."""
        names = ("unique_id", *self._names)
        held = {(name, _number_kind(table, name)) for table, _ in self._tables for name in names}
        if len(held) > len(set(names)) or any(kind is None for _, kind in held):
            return None
        columns = [np.concatenate([own[name] for _, own in self._tables], dtype=dict(held)[name]) for name in names]
        order = np.argsort(columns[0], kind="stable") if len(self._tables) > 1 else slice(None)
        return [np.full(len(self), self._step), *(values[order] for values in columns)]

    def _objects(self, table: Any, name: str, columns: Mapping[str, Array]) -> list[Any]:
        if name not in columns:
            return [None] * len(columns["unique_id"])
        held, values = table.types[name], columns[name].tolist()
        if name == "cell" == table.kind._place:
            return list(map(self._world.grid._cell, values))
        if held.is_vector:
            return [held.declared(*each) for each in values]
        return list(map(held.declared, values)) if held.is_enum else values


def _copies(table: Any, names: Sequence[str]) -> dict[str, Array]:
    return {name: table.living_values(name) for name in names if name in table.values}


def _is_array(table: Any, name: str) -> bool:
    """Whether the attribute is just what the table holds, or else surely None."""
    found = inspect.getattr_static(table.kind, name, None)
    if name not in table.values:
        may_be_added = table.world.adapter is not None or any(name in vars(view) for view in table.views.values())
        return REPORTS_NONE_FOR_MISSING and not hasattr(table.kind, name) and not may_be_added
    is_plain = isinstance(found, Column) or found is _PLACES.get(name) or name == "unique_id"
    return is_plain and isinstance(table.types[name], NumberType)


def _number_kind(table: Any, name: str) -> type | None:
    held = table.types.get(name)
    if held is None or held.is_vector or held.is_enum or name == table.kind._place:
        return None
    return {"b": np.bool_, "f": np.float64}.get(held.dtype.kind, np.int64) if held.dtype != np.uint64 else None
