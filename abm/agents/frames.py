"""The columns of a DataFrame as the values of `create_agents`. They have the forms that a recording gives them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abm.agents.columns import unknown_column
from abm.arrays import Array
from abm.errors import InputError, brief, match_name
from abm.storage.arrow import AXES
from abm.storage.column_types import NumberType
from abm.storage.references import ReferenceType


def values_from(frame: pd.DataFrame, kind: Any, model: Any) -> dict[str, Any]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{kind.__name__}.from_dataframe takes a pandas DataFrame, not {brief(frame)}.")
    columns = {str(name): column for name, column in frame.items()}
    if len(columns) < len(frame.columns):
        raise InputError(f"the frame has the column {frame.columns[frame.columns.duplicated()][0]!r} twice.")
    if kind._has_own_init():
        return {name: column.tolist() for name, column in columns.items()}
    values = {}
    for name in kind._columns:
        parts = [name + axis for axis in AXES if name + axis in columns and name + axis not in kind._columns]
        if parts and name in columns:
            raise InputError(f"the frame gives {name} twice, also as {parts[0]}.")
        if parts != [name + axis for axis in AXES[: len(parts)]]:
            raise InputError(f"the frame has {parts[-1]}, and lacks an axis before it.")
        if parts:
            may_lack = kind._columns[name].column_type.is_vector
            axes = [_numbers(columns.pop(part), f"{kind.__name__}.{part}", may_lack) for part in parts]
            values[name] = np.column_stack(axes)
    for name, column in columns.items():
        if name == "unique_id":
            raise InputError(
                "the model gives each agent its unique_id. Drop that column, or rename it to one of yours."
            )
        if name not in kind._columns:
            raise unknown_column(kind, name, list(kind._columns)[1:])
        values[name] = _converted(column, name, kind, model)
    return values


def _converted(column: pd.Series, name: str, kind: Any, model: Any) -> Any:
    held, label = kind._columns[name].column_type, f"{kind.__name__}.{name}"
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.categories.dtype.kind in "biuf":
        column = pd.Series(np.asarray(column), column.index)
    is_numeric = column.dtype.kind in "biuf"
    if name == "cell" == kind._place and getattr(getattr(model, "_world", None), "network", None) is not None:
        codes, nodes = _distinct(column, label)
        cells = [node if hasattr(node, "coordinate") else _node(model, node, label) for node in nodes]
        return [cells[code] for code in codes.tolist()]
    if isinstance(held, ReferenceType) and is_numeric:
        return _AgentsById(model._world, _numbers(column.fillna(0), label), label)
    if isinstance(held, NumberType) and held.is_enum and not is_numeric:
        codes, names = _distinct(column, label)
        members = held.declared.__members__
        numbers = [members[match_name(label, each, members)] if isinstance(each, str) else each for each in names]
        return np.array(numbers, np.int64)[codes]
    if is_numeric:
        return _numbers(column, label, may_lack=isinstance(held, NumberType) and not held.limits)
    return [each.tolist() if isinstance(each, np.ndarray) and held.holds_blocks else each for each in column.tolist()]


def _numbers(column: pd.Series, label: str, may_lack: bool = False) -> Array:
    """A gap is NaN, which only a column of floats holds."""
    if not may_lack:
        _require_complete(column, label)
    if column.dtype.kind not in "biuf":
        raise InputError(f"{label} takes numbers, and the frame has {column.dtype} there.")
    values: Array = column.to_numpy(getattr(column.dtype, "numpy_dtype", None) if not may_lack else float)
    return values


def _distinct(column: pd.Series, label: str) -> tuple[Array, list[Any]]:
    _require_complete(column, label)
    codes, values = pd.factorize(column)
    return codes, values.tolist()


def _require_complete(column: pd.Series, label: str) -> None:
    if (not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "biu") and column.hasnans:
        gaps = column.index[column.isna()]
        raise InputError(f"{label} has no value in {len(gaps):,} of the rows, first in row {gaps.tolist()[0]!r}.")


def _node(model: Any, node: Any, label: str) -> Any:
    try:
        return model._world.network[node]
    except KeyError:
        raise InputError(f"{label}: the network has no node {brief(node)}.") from None


class _AgentsById:
    """Stands for an agent set, in which the id 0 is None."""

    def __init__(self, world: Any, ids: Array, label: str) -> None:
        self._world, self._ids, self._label = world, ids, label

    def __iter__(self) -> Iterator[Any]:
        return (self._world.agents.by_id(each) for each in self._ids.astype(np.int64).tolist())

    def _references(self) -> Array:
        references: Array = self._world.references_of(self._ids)
        if (is_unknown := (references == 0) & (self._ids != 0)).any():
            raise InputError(f"{self._label}: no living agent has the unique_id {self._ids[is_unknown][0]:g}.")
        return references
