"""One moment of the agents' histories: which columns were asked for, and the form of each."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import mesa
import numpy as np
import pyarrow as pa

from abm.agents.agent import Agent
from abm.agents.annotations import heirs_of
from abm.arrays import Array
from abm.errors import InputError, match_name, suggestion
from abm.jit.vector import Vector, Vector3
from abm.spaces.cells import Cell
from abm.storage.arrow import AXES, OWN_COLUMNS, stacked
from abm.storage.containers import LENGTHS, ListType


class Rows(NamedTuple):
    """The agents of one class at one time. A column is an array of NumPy's or of Arrow's."""

    time: float
    kind: str
    ids: Array
    columns: dict[str, Any]

    @property
    def size(self) -> int:
        """The bytes that they take in a table, where the time and the class add nine to each row."""
        return 9 * len(self.ids) + sum(values.nbytes for values in (self.ids, *self.columns.values()))


class Selection:
    """The columns that `record` names, for each class of agent. A class's name stands for its subclasses too."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        offered = _offered_columns(model)
        self._wanted = list(dict.fromkeys(_resolved(name, offered) for name in names))

    @property
    def names(self) -> list[str]:
        return [f"{owner}.{column}" if owner else column for owner, column in self._wanted]

    def rows(self, model: Any) -> list[Rows]:
        """Those of each class that has any of the columns."""
        return [Rows(model.elapsed, kind.__name__, ids, columns) for kind, ids, columns in self._columns(model)]

    def _columns(self, model: Any) -> Iterator[tuple[type, Any, dict[str, Any]]]:
        if "_world" not in vars(model) and model.population.count:
            state = _population_columns(model)
            if names := self._names_for(model.agent_class, state):
                yield (
                    model.agent_class,
                    np.arange(model.population.count) + 1,
                    _joined(_split(name, state[name]) for name in names),
                )
            return
        for kind, agents in model.agents_by_type.items():
            if kind in getattr(vars(model).get("_world"), "kinds", ()):
                if names := self._names_for(kind, _columns_of(model, kind)):
                    yield kind, agents.column("unique_id"), _joined(_stored(model, agents, name) for name in names)
            elif names := self._names_for(kind, _attributes_of(agents)):
                columns = (from_objects(name, [getattr(each, name, None) for each in agents]) for name in names)
                yield kind, np.array(agents.get("unique_id"), np.int64), _joined(columns)

    def _names_for(self, kind: type, offered: Any) -> list[str]:
        owners = {"", *(base.__name__ for base in kind.__mro__)}
        return [column for owner, column in self._wanted if owner in owners and column in offered]


def table_of(moments: Sequence[Rows]) -> pa.Table:
    """Arrow takes far longer to make an array than NumPy, so each column is converted once for all the moments."""
    if not moments:
        return OWN_COLUMNS.empty_table()
    counts, kinds = [len(rows.ids) for rows in moments], list(dict.fromkeys(rows.kind for rows in moments))
    numbers = np.array([kinds.index(rows.kind) for rows in moments], np.int8)
    table = {
        "time": np.repeat([rows.time for rows in moments], counts),
        "unique_id": np.concatenate([rows.ids for rows in moments], dtype=np.int64),
        "kind": pa.DictionaryArray.from_arrays(np.repeat(numbers, counts), kinds, safe=False),
    }
    for name in dict.fromkeys(name for rows in moments for name in rows.columns):
        parts = [rows.columns[name] if name in rows.columns else pa.nulls(len(rows.ids)) for rows in moments]
        if all(isinstance(part, np.ndarray) and part.dtype == parts[0].dtype for part in parts):
            values = np.concatenate(parts)
        else:
            values = stacked([pa.table({name: part}) for part in parts])[name].combine_chunks()
        table[f"agent_{name}" if name in OWN_COLUMNS.names else name] = values
    return pa.table(table)


def from_objects(name: str, values: Sequence[Any]) -> dict[str, Any]:
    """Python's values as a column, or vectors as one for each axis. What Arrow has no type for becomes text."""
    if not set(map(type, values)) <= {bool, int, float, str, type(None)}:
        present = [value for value in values if value is not None]
        is_place = all(isinstance(value, Vector | Vector3 | Cell) for value in present)
        values = list(map(_plain, values))
        if is_place and len(sizes := {np.shape(value) for value in values if value is not None}) == 1 and max(sizes):
            return {
                name + axis: pa.array([None if value is None else value[place] for value in values])
                for place, axis in enumerate(AXES[: max(sizes)[0]])
            }
    try:
        return {name: pa.array(values)}
    except (pa.ArrowException, OverflowError):
        return {name: pa.array([None if value is None else str(value) for value in values], pa.string())}


def _plain(value: Any) -> Any:
    if isinstance(value, mesa.Agent):
        return value.unique_id
    if hasattr(value, "coordinate"):
        return _plain(value.coordinate)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return int(value) if isinstance(value, IntEnum) else value


def _stored(model: Any, agents: Any, name: str) -> dict[str, Any]:
    """A column of one class's table."""
    if name not in agents._kind._columns:
        is_cells = name == "position" and agents._kind._place == "cell"
        return _split(name, np.asarray(model.positions_to_record(agents), float) if is_cells else agents.column(name))
    column_type, values = agents._kind._columns[name].column_type, agents.column(name)
    if isinstance(column_type, ListType):
        offsets = np.concatenate([[0], np.cumsum(agents.column(name + LENGTHS))]).astype(np.int32)
        return {name: pa.ListArray.from_arrays(offsets, _nested(values))}
    return {name: _nested(values)} if column_type.holds_blocks else _split(name, values)


def _split(name: str, values: Array) -> dict[str, Any]:
    """Vectors and coordinates take a column for each axis."""
    if values.dtype.hasobject:  # The labels of a network's nodes.
        return from_objects(name, values.tolist())
    if values.ndim == 2 and values.shape[1] <= len(AXES):
        return {name + axis: along for axis, along in zip(AXES, values.T, strict=False)}
    return {name: _nested(values)}


def _nested(values: Array) -> Any:
    """Each axis after the first becomes a level of lists."""
    nested = pa.array(values.ravel())
    for axis in range(values.ndim - 1, 0, -1):
        offsets = np.arange(np.prod(values.shape[:axis]) + 1, dtype=np.int32) * values.shape[axis]
        nested = pa.ListArray.from_arrays(offsets, nested)
    return nested


def _joined(parts: Iterator[dict[str, Any]]) -> dict[str, Any]:
    return {name: values for part in parts for name, values in part.items()}


def _resolved(name: str, offered: Mapping[type, Sequence[str]]) -> tuple[str, str]:
    """The name of the class, which may be empty, and that of the column."""
    owner, _, column = name.rpartition(".")
    if owner:
        bases = {base.__name__: base for kind in offered for base in kind.__mro__ if issubclass(base, mesa.Agent)}
        owner = match_name("class to record", owner, bases)
        offered = {kind: columns for kind, columns in offered.items() if issubclass(kind, bases[owner])}
    known = list(dict.fromkeys(each for columns in offered.values() for each in columns))
    try:
        return owner, match_name("column", column, known)
    except InputError:
        offer = suggestion(column, known) or f"Choose from: {', '.join(known) or '(there are none)'}."
        if any(isinstance(getattr(kind, column, None), property) for kind in offered):
            offer = f"It is a property. Keep its value in a column, or record what it is made from. {offer}"
        raise InputError(
            f"record: {owner or 'the agents'} {'has' if owner else 'have'} no column {column!r}. {offer}"
        ) from None


def _offered_columns(model: Any) -> dict[type, list[str]]:
    if "_world" not in vars(model) and model.population.count:
        return {model.agent_class: list(_population_columns(model))}
    plain = {
        kind: _attributes_of(agents) for kind, agents in model.agents_by_type.items() if not issubclass(kind, Agent)
    }
    return {kind: _columns_of(model, kind) for kind in _agent_classes(model)} | plain


def _agent_classes(model: Any) -> list[type]:
    """Those that the model has now, and those in its modules, whose first agents may still come."""
    present = [kind for kind in model.agents_by_type if issubclass(kind, Agent)]
    names = {each.__module__ for owner in (type(model), *present) for each in owner.__mro__}
    modules = [sys.modules.get(name) for name in sorted(names) if not name.startswith(("abm.", "mesa.", "builtins"))]
    named = {id(value) for module in modules for value in getattr(module, "__dict__", {}).values()}
    others = [kind for kind in heirs_of(Agent) if id(kind) in named and not kind.__module__.startswith("abm.")]
    return list(dict.fromkeys([*present, *others]))


def _columns_of(model: Any, kind: Any) -> list[str]:
    """The agents on a grid have a position too."""
    world, names = vars(model).get("_world"), [name for name in kind._columns if name != "unique_id"]
    if world and world.mirror:
        names += [name for name in model.population if name not in names]
    is_on_grid = kind._place == "cell" and world and world.network is None
    return [*names, "position"] if is_on_grid and "position" not in names else names


def _attributes_of(agents: Any) -> list[str]:
    """Of plain Mesa agents, by the first of them."""
    first = next(iter(agents), None)
    names = [name for name in dir(first) if name[0] != "_" and name not in ("model", "unique_id", "random", "rng")]
    return [name for name in names if not callable(getattr(type(first), name, None))] if first else []


def _population_columns(model: Any) -> dict[str, Array]:
    """Of a model that was written with kernels alone."""
    columns: dict[str, Array] = model.population.in_id_order()
    if columns.keys() >= {"x", "y"}:
        columns.setdefault("position", np.column_stack([columns["x"], columns["y"]]))
    return columns
