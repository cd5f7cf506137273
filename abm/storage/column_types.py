"""What a column can hold. A type turns Python's values into what is stored and back, for one agent or for many.

A type whose values fit into a fixed number of words can also be the item of a list, a total, or what a Python function
returns to a rule. `abm.compiler.access` has each type's side in compiled code.
"""

import math
import operator
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.jit.vector import VECTOR_CLASSES, Vector, Vector3

_WORD, _REAL = struct.Struct("q"), struct.Struct("d")


class ColumnType:
    """`name` is always what the column is called in a message."""

    holds_blocks: ClassVar = False
    is_enum: Any = False
    is_vector: Any = False
    dtype: Any = np.dtype(np.int64)
    shape: Any = ()
    word_count: Any = 1
    zero: Any = None  # The default of a column that declares none.

    @property
    def width(self) -> int:
        return int(self.dtype.itemsize * math.prod(self.shape))

    def checked(self, name: str, value: Any) -> Any:
        """A default, as far as it can be checked without a world."""
        return value

    def within(self, world: Any) -> "ColumnType":
        """What it comes to in one model."""
        return self

    def may_refer_to(self, kind: type) -> bool:
        return False

    def description(self, world: Any) -> Any:
        """All that compiled code and a checkpoint rely on, as plain values."""
        return str(self)

    def joins(self, world: Any, other: "ColumnType") -> bool:
        """Whether the columns of two classes can be read as one."""
        return type(other) is type(self) and self.shape == other.shape

    # In a column.

    def read(self, world: Any, name: str, stored: Any) -> Any:
        return self.from_words(world, [int(stored)])

    def stored(self, world: Any, name: str, value: Any) -> Any:
        return self.to_words(world, name, value)[0]

    def stored_default(self, world: Any, name: str, default: Any) -> Any:
        return self.stored(world, name, default)

    def stored_for(self, world: Any, name: str, values: Any, count: int) -> Any:
        """From one value for all of so many agents, or one for each."""
        raise NotImplementedError

    def exported(self, world: Any, stored: Array) -> dict[str, Array]:
        """Arrays that mean something without the world, each under what it adds to the column's name."""
        return {"": stored}

    def saved(self, world: Any, stored: Array) -> dict[str, Array]:
        """The same for a checkpoint, where nothing may be lost."""
        return self.exported(world, stored)

    def restored(self, world: Any, arrays: Mapping[str, Array]) -> Array:
        return arrays[""]

    def purge(self, world: Any, stored: Array) -> None:
        """Let the removed drop out of its lists."""

    def renumber(self, world: Any, stored: Array, number: int, slots: Array) -> None:
        """The agents of a table that it may refer to are about to move to these slots. It has been purged."""

    # As words.

    def to_words(self, world: Any, name: str, value: Any) -> list[int]:
        raise NotImplementedError

    def from_words(self, world: Any, words: Sequence[int]) -> Any:
        raise NotImplementedError

    def to_rows(self, world: Any, name: str, values: Sequence[Any]) -> Array:
        """A row of words for each value."""
        rows = [self.to_words(world, name, value) for value in values]
        return np.array(rows, np.int64).reshape(len(rows), self.word_count)

    def from_rows(self, world: Any, rows: Array) -> list[Any]:
        return [self.from_words(world, words) for words in rows.tolist()]

    def exported_rows(self, world: Any, rows: Array) -> Array:
        return self.exported(world, rows[:, 0].astype(self.dtype))[""]


@dataclass(frozen=True)
class NumberType(ColumnType):
    """`declared` is int, float, bool, a NumPy number type, an IntEnum or a vector. Property layers have these too."""

    declared: Any

    @staticmethod
    def of(declared: Any) -> "NumberType | None":
        return NumberType._of(declared) if isinstance(declared, type) else None

    @staticmethod
    @cache
    def _of(declared: type) -> "NumberType | None":
        if issubclass(declared, IntEnum):
            return NumberType(declared) if len(declared) else None
        numbers = [int, float, bool, Vector, Vector3, *(np.dtype(code).type for code in "?bhilqBHILQfd")]
        return NumberType(declared) if declared in numbers else None

    def __str__(self) -> str:
        return str(self.declared.__name__)

    @cached_property
    def is_enum(self) -> bool:
        return issubclass(self.declared, IntEnum)

    @cached_property
    def is_vector(self) -> bool:
        return self.declared in (Vector, Vector3)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        if self.is_enum:
            return np.dtype(np.int8 if all(-128 <= member < 128 for member in self.declared) else np.int64)
        return np.dtype(float if self.is_vector else self.declared)

    @cached_property
    def limits(self) -> tuple[int, int] | None:
        """The lowest and highest value, for whole numbers."""
        if self.dtype.kind in "fb":
            return (0, 1) if self.dtype.kind == "b" else None
        return int(np.iinfo(self.dtype).min), min(int(np.iinfo(self.dtype).max), 2**63 - 1)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (len(self.declared._fields),) if self.is_vector else ()

    @cached_property
    def word_count(self) -> int:
        return math.prod(self.shape)

    @property
    def zero(self) -> Any:
        if self.is_enum:
            return next(iter(self.declared))
        return self.declared(*np.zeros(self.shape)) if self.is_vector else self.dtype.type(0).item()

    def description(self, world: Any) -> Any:
        return [str(self), *([member.name, int(member)] for member in (self.declared if self.is_enum else ()))]

    def read(self, world: Any, name: str, stored: Any) -> Any:
        if self.is_vector:
            return VECTOR_CLASSES[len(stored)](*stored)
        return self.declared(stored) if self.is_enum else stored.item()

    def stored(self, world: Any, name: str, value: Any) -> Any:
        return self.checked(name, value)

    def stored_for(self, world: Any, name: str, values: Any, count: int) -> Any:
        return self.checked_array(name, values, count)

    def to_words(self, world: Any, name: str, value: Any) -> list[int]:
        value = self.checked(name, value)
        if self.limits:
            return [int(value)]
        return [_WORD.unpack(_REAL.pack(part))[0] for part in (value if self.is_vector else [value])]

    def from_words(self, world: Any, words: Sequence[int]) -> Any:
        if self.limits:
            return self.declared(words[0]) if self.is_enum else bool(words[0]) if self.dtype.kind == "b" else words[0]
        reals = [_REAL.unpack(_WORD.pack(word))[0] for word in words]
        return self.declared(*reals) if self.is_vector else reals[0]

    def to_rows(self, world: Any, name: str, values: Sequence[Any]) -> Array:
        if self.declared in (int, float) and set(map(type, values)) <= {int, self.declared}:
            try:
                return np.array(values, self.dtype).view(np.int64).reshape(-1, 1)
            except OverflowError:
                raise ValueError(self.out_of_range(name)) from None
        return super().to_rows(world, name, values)

    def from_rows(self, world: Any, rows: Array) -> list[Any]:
        if self.declared in (int, float):
            return rows[:, 0].view(self.dtype).tolist()  # type: ignore[no-any-return]
        return super().from_rows(world, rows)

    def exported_rows(self, world: Any, rows: Array) -> Array:
        values = rows if self.limits else rows.view(float)
        return (values if self.is_vector else values[:, 0]).astype(self.dtype)

    def checked(self, name: str, value: Any) -> Any:
        """The value as it will be read back."""
        if type(value) is float and self.declared is float:
            return value
        if self.is_vector:
            if np.shape(value) != self.shape:
                raise TypeError(f"{name} takes a {self}, not {brief(value)}.")
            return self.declared(*value)
        if not isinstance(value, int | Real | np.bool_):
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
            raise InputError(f"{name} takes {'vectors' if self.is_vector else 'numbers'}, not {brief(values)}.")
        if array.shape not in (self.shape, (count, *self.shape)):
            wanted = f"the shape {(count, *self.shape)}" if self.is_vector else f"{count:,} values"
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
        return f"{name} is declared {self}, and is given a float. Declare it float, or use round()."

    def out_of_range(self, name: str) -> str:
        assert self.limits
        allowed = f"members of {self}" if self.is_enum else "{:,} to {:,}".format(*self.limits)
        return f"{name} holds {allowed}, and is given another value."


class PositionType(NumberType):
    """A vector with as many dimensions as the model's space."""

    def within(self, world: Any) -> ColumnType:
        return NumberType(VECTOR_CLASSES[world.space.ndims if world.space else 2])


@dataclass(frozen=True)
class TupleType(ColumnType):
    """The item of a list, and no column of its own. `made_by` is `tuple` or a class of named tuples."""

    parts: tuple[ColumnType, ...]
    made_by: type = tuple

    def __str__(self) -> str:
        return f"{self.made_by.__name__}[{', '.join(map(str, self.parts))}]"

    @cached_property
    def word_count(self) -> int:
        return sum(part.word_count for part in self.parts)

    def description(self, world: Any) -> Any:
        fields = list(getattr(self.made_by, "_fields", ()))
        return [self.made_by.__name__, fields, *(part.description(world) for part in self.parts)]

    def misfit(self, name: str, given: str) -> str:
        return f"{name} takes a {self}, not {given}."

    def to_words(self, world: Any, name: str, value: Any) -> list[int]:
        return self.to_rows(world, name, [value])[0].tolist()  # type: ignore[no-any-return]

    def from_words(self, world: Any, words: Sequence[int]) -> Any:
        return self.from_rows(world, np.array([words], np.int64))[0]

    def to_rows(self, world: Any, name: str, values: Sequence[Any]) -> Array:
        for value in values:
            if not isinstance(value, tuple) or len(value) != len(self.parts):
                raise TypeError(self.misfit(name, brief(value)))
        columns = zip(*values, strict=True) if values else [()] * len(self.parts)
        return np.hstack([part.to_rows(world, name, each) for part, each in zip(self.parts, columns, strict=True)])

    def from_rows(self, world: Any, rows: Array) -> list[Any]:
        tuples = zip(*(part.from_rows(world, words) for part, words in self._split(rows)), strict=True)
        return list(tuples) if self.made_by is tuple else [self.made_by(*values) for values in tuples]

    def exported_rows(self, world: Any, rows: Array) -> Array:
        return np.column_stack([part.exported_rows(world, words) for part, words in self._split(rows)])

    def _split(self, rows: Array) -> list[tuple[ColumnType, Array]]:
        ends = np.cumsum([part.word_count for part in self.parts]).tolist()
        return [(part, rows[:, end - part.word_count : end]) for part, end in zip(self.parts, ends, strict=True)]
