"""Columns: what an annotation declares, and which values it takes."""

import inspect
import operator
import sys
from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from numbers import Real
from typing import Any, ClassVar, Final, get_origin

import numpy as np

from abm.arrays import Array
from abm.compiled.vector import Vector
from abm.errors import InputError, SimulationError, brief, suggestion
from abm.storage.memory import GONE
from abm.storage.slots import REMOVED, owns, require_writable

KINDS_OF_VALUE = "int, float, bool, a NumPy number type, an IntEnum or abm.Vector"
_FRAMEWORK = ("abm.model", "abm.tuned.model", "mesa.model")


@dataclass(frozen=True)
class NumberType:
    """The type of a column, a property layer or a total. `declared` is one of `KINDS_OF_VALUE`."""

    declared: Any

    @staticmethod
    def of(declared: Any) -> "NumberType | None":
        return NumberType._of(declared) if isinstance(declared, type) else None

    @staticmethod
    @cache
    def _of(declared: type) -> "NumberType | None":
        if issubclass(declared, IntEnum):
            return NumberType(declared) if len(declared) else None
        numbers = [int, float, bool, Vector, *(np.dtype(code).type for code in "?bhilqBHILQfd")]
        return NumberType(declared) if declared in numbers else None

    @cached_property
    def is_enum(self) -> bool:
        return issubclass(self.declared, IntEnum)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        if self.is_enum:
            return np.dtype(np.int8 if all(-128 <= member < 128 for member in self.declared) else np.int64)
        return np.dtype(float if self.declared is Vector else self.declared)

    @cached_property
    def limits(self) -> tuple[int, int] | None:
        """The lowest and highest value, for whole numbers."""
        if self.dtype.kind in "fb":
            return (0, 1) if self.dtype.kind == "b" else None
        return int(np.iinfo(self.dtype).min), min(int(np.iinfo(self.dtype).max), 2**63 - 1)

    @cached_property
    def width(self) -> int:
        return self.dtype.itemsize * (2 if self.shape else 1)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (2,) if self.declared is Vector else ()

    @property
    def zero(self) -> Any:
        return next(iter(self.declared)) if self.is_enum else Vector(0, 0) if self.shape else self.dtype.type(0).item()

    def read(self, stored: Any) -> Any:
        if self.declared is Vector:
            return Vector(*stored)
        return self.declared(stored) if self.is_enum else stored.item()

    def checked(self, name: str, value: Any) -> Any:
        """The value as it will be read back."""
        if self.declared is Vector:
            if np.shape(value) != (2,):
                raise TypeError(f"{name} takes a Vector, not {brief(value)}.")
            return Vector(*value)
        if not isinstance(value, Real | np.bool_):
            raise TypeError(f"{name} takes a number, not {brief(value)}.")
        if self.limits is None:
            return float(value)
        if isinstance(value, float | np.floating):
            raise TypeError(self.not_whole(name))
        whole = int(value) if isinstance(value, np.bool_) else operator.index(value)  # type: ignore[arg-type]
        if not self.limits[0] <= whole <= self.limits[1] or (self.is_enum and whole not in set(self.declared)):
            raise ValueError(self.out_of_range(name))
        return self.declared(whole) if self.is_enum or self.declared is bool else whole

    def checked_array(self, name: str, values: Any, count: int) -> Any:
        """One value for all of so many agents, or an array with one for each."""
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "biuf":
            raise InputError(f"{name} takes {'vectors' if self.shape else 'numbers'}, not {brief(values)}.")
        if array.shape not in (self.shape, (count, *self.shape)):
            wanted = f"the shape {(count, 2)}" if self.shape else f"{count:,} values"
            raise InputError(f"{name} needs one value for all or {wanted}, and has the shape {array.shape}.")
        if self.limits and array.size and (array.dtype != self.dtype or self.is_enum or self.dtype == np.uint64):
            if array.dtype.kind == "f" and (array != np.floor(array)).any():
                raise InputError(self.not_whole(name))
            low, high = array.min().item(), array.max().item()
            has_gaps = self.is_enum and not self._spans(low, high) and not np.isin(array, list(self.declared)).all()
            if low < self.limits[0] or high > self.limits[1] or has_gaps:
                raise InputError(self.out_of_range(name))
        return array

    def _spans(self, low: float, high: float) -> bool:
        return bool(sum(low <= member <= high for member in self.declared) == high - low + 1)

    def not_whole(self, name: str) -> str:
        return f"{name} is declared {self.declared.__name__}, and is given a float. Declare it float, or use round()."

    def out_of_range(self, name: str) -> str:
        assert self.limits
        allowed = f"members of {self.declared.__name__}" if self.is_enum else "{:,} to {:,}".format(*self.limits)
        return f"{name} holds {allowed}, and is given another value."


class Column:
    """The attribute of an agent that reads and writes its table. On the class it gives the default."""

    def __init__(self, name: str, column_type: NumberType, default: Any) -> None:
        self.name, self.column_type, self.default = name, column_type, default

    def __get__(self, agent: Any, owner: type) -> Any:
        if agent is None:
            return self.default
        table, slot = agent._table, agent._slot
        if table.alive[slot] == GONE:
            raise SimulationError(REMOVED)
        if table.mirror and not table.mirror.depth:
            return table.mirror.value(self, slot)
        is_before = self.name in table.seen and not owns(agent._worker, table, slot)
        return self.column_type.read((table.seen if is_before else table.values)[self.name][slot])

    def __set__(self, agent: Any, value: Any) -> None:
        table, slot = agent._table, agent._slot
        require_writable(agent._worker, table, slot)
        table.values[self.name][slot] = self.column_type.checked(self.name, value)


def unknown_column(kind: type, name: str, known: Collection[str]) -> InputError:
    offer = suggestion(name, known) or f"It has: {', '.join(known)}."
    return InputError(f"{kind.__name__} has no column {name!r}. {offer}")


def annotations_of(owner: type) -> dict[str, Any]:
    """A class's own annotations, less its constants. One that cannot be evaluated is taken from its default."""
    found = {}
    for name, declared in inspect.get_annotations(owner).items():
        if isinstance(declared, str):
            try:
                declared = eval(declared, vars(sys.modules[owner.__module__]), dict(vars(owner)))
            except Exception:  # Such as a name that is local to a function, or imported for type checkers alone.
                declared = type(vars(owner)[name]) if name in vars(owner) else declared
        if not {declared, get_origin(declared)} & {ClassVar, Final}:
            found[name] = declared
    return found


def totals_of(model: Any) -> dict[str, NumberType]:
    """The attributes of a model, or of its class, that a rule may change."""
    model_class: Any = model if isinstance(model, type) else type(model)
    return _totals_of(model_class)


@cache
def _totals_of(model_class: type) -> dict[str, NumberType]:
    owners = [owner for owner in reversed(model_class.__mro__) if owner.__module__ not in _FRAMEWORK]
    column_types = {
        name: NumberType.of(declared) for owner in owners for name, declared in annotations_of(owner).items()
    }
    return {"running": NumberType(bool)} | {
        name: column_type for name, column_type in column_types.items() if column_type
    }


def read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
