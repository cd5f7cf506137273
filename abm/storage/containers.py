"""The column types that hold a list or an array. Each stores the address of a block in the world's heap.

Assigning makes a new block with a copy. So no two agents share one, and what was read before keeps its values.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.jit.structs import address_of
from abm.storage import blocks
from abm.storage.column_types import ColumnType, NumberType, TupleType
from abm.storage.references import ReferenceType

LENGTHS = ".lengths"


class ContainerType(ColumnType):
    holds_blocks = True

    def joins(self, world: Any, other: ColumnType) -> bool:
        return bool(self.description(world) == other.description(world))

    def read_frozen(self, world: Any, name: str, block: int) -> Any:
        """For one who may not change it, in a simultaneous pass."""
        raise NotImplementedError

    def is_in(self, world: Any, block: int, value: Any) -> bool:
        """Whether the value was read from this block, as it is after `+=`."""
        raise NotImplementedError

    def _new_block(self, world: Any, words: Array) -> int:
        block = blocks.new_block(world.worker, len(words))
        blocks.overwrite(world.worker, block, words)
        return block


@dataclass(frozen=True)
class ListType(ContainerType):
    item: ColumnType
    zero = ()

    def __str__(self) -> str:
        return f"list[{self.item}]"

    @property
    def holds_agents(self) -> bool:
        return isinstance(self.item, ReferenceType)

    def may_refer_to(self, kind: type) -> bool:
        return self.item.may_refer_to(kind)

    def description(self, world: Any) -> Any:
        return ["list", self.item.description(world)]

    def checked(self, name: str, value: Any) -> Any:
        if not np.iterable(value) or isinstance(value, str | Mapping):
            raise TypeError(f"{name} takes a list, not {brief(value)}.")
        return value

    def words_of(self, world: Any, name: str, items: Any) -> Array:
        items = items if isinstance(items, list) or hasattr(items, "_references") else list(self.checked(name, items))
        return self.item.to_rows(world, f"an item of {name}", items).ravel()

    def items_in(self, world: Any, block: int) -> list[Any]:
        return self.item.from_rows(world, world.heap.words_in(block).reshape(-1, self.item.word_count))

    def read(self, world: Any, name: str, stored: Any) -> Any:
        return world.lists.opened(int(stored), self, name)

    def read_frozen(self, world: Any, name: str, block: int) -> Any:
        return world.lists.borrowed(block, lambda: self.items_in(world, block))

    def is_in(self, world: Any, block: int, value: Any) -> bool:
        return bool(world.lists.is_open(block, value))

    def stored(self, world: Any, name: str, value: Any) -> Any:
        return self._new_block(world, self.words_of(world, name, value))

    def stored_for(self, world: Any, name: str, values: Any, count: int) -> Any:
        if hasattr(values, "_references") or not self._is_list_of_lists(values := list(self.checked(name, values))):
            return world.heap.copies(np.full(count, self.stored(world, name, values)))
        if len(values) != count:
            raise InputError(f"{name} needs one list for all or {count:,} lists, and has {len(values):,}.")
        lists = [list(self.checked(name, items)) for items in values]
        words = self.words_of(world, name, [item for items in lists for item in items])
        return world.heap.unpacked(self.item.word_count * np.array(list(map(len, lists)), np.int64), words)

    def exported(self, world: Any, stored: Array) -> dict[str, Array]:
        """All items end to end, and the length of each list."""
        lengths, rows = self._rows(world, stored)
        return {"": self.item.exported_rows(world, rows), LENGTHS: lengths}

    def saved(self, world: Any, stored: Array) -> dict[str, Array]:
        lengths, rows = self._rows(world, stored)
        return {"": self.item.exported_rows(world, rows) if self.holds_agents else rows, LENGTHS: lengths}

    def restored(self, world: Any, arrays: Mapping[str, Array]) -> Array:
        words = self.item.restored(world, arrays) if self.holds_agents else arrays[""].ravel()
        return world.heap.unpacked(self.item.word_count * arrays[LENGTHS], words)  # type: ignore[no-any-return]

    def purge(self, world: Any, stored: Array) -> None:
        if self.holds_agents:
            blocks.purge_all(world, stored)

    def renumber(self, world: Any, stored: Array, number: int, slots: Array) -> None:
        blocks.renumber_all(stored, number, slots)

    def _rows(self, world: Any, stored: Array) -> tuple[Array, Array]:
        world.lists.write_back()
        self.purge(world, stored)
        lengths, words = world.heap.packed(stored)
        return lengths // self.item.word_count, words.reshape(-1, self.item.word_count)

    def _is_list_of_lists(self, values: list[Any]) -> bool:
        if not values or not hasattr(type(values[0]), "__len__"):
            return False
        if isinstance(self.item, TupleType) or self.item.is_vector:
            return isinstance(values[0], list) or np.ndim(values[0]) > 1
        return True


@dataclass(frozen=True)
class ArrayType(ContainerType):
    """A block holds the shape and then the values. The world keeps the format, which the first values settle.

    Until then the blocks are empty. `owner` and `column` tell it from other columns, and subclasses share it.
    """

    owner: type
    column: str
    declared_dtype: Any = None

    def __str__(self) -> str:
        return "array"

    def format_in(self, world: Any) -> tuple[np.dtype[Any], tuple[int, ...]] | None:
        return world.array_formats.get(self)  # type: ignore[no-any-return]

    def description(self, world: Any) -> Any:
        return ["array", *([found[0].name, len(found[1])] if (found := self.format_in(world)) else [])]

    def joins(self, world: Any, other: ColumnType) -> bool:
        return isinstance(other, ArrayType) and self.format_in(world) == other.format_in(world)

    def no_values(self, name: str) -> str:
        owner = self.owner.__name__
        return (
            f"the array {name} has no values yet, and so no type and shape. Give it a default, or first values, as in "
            f"`{owner}.create_agents(self, n, {self.column}=np.zeros((n, 3)))`, where n may be 0."
        )

    def not_whole(self, name: str, dtype: Any, given: Any) -> str:
        return f"{name} holds {dtype}, as its first values did, and is given {given}. Make the first values {given}."

    def checked(self, name: str, value: Any) -> Any:
        if value is None:
            return None
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.array(None)
        if not array.ndim or NumberType.of(array.dtype.type) is None:
            raise TypeError(f"{name} takes an array of numbers, not {brief(value)}.")
        return array

    def read(self, world: Any, name: str, stored: Any) -> Any:
        if (found := self.format_in(world)) is None:
            raise InputError(self.no_values(name))
        dtype, shape = found
        return world.heap.lend(stored)[len(shape) :].view(dtype)[: math.prod(shape)].reshape(shape)

    def read_frozen(self, world: Any, name: str, block: int) -> Any:
        array = self.read(world, name, block)
        array.flags.writeable = False
        return array

    def is_in(self, world: Any, block: int, value: Any) -> bool:
        found = self.format_in(world)
        if not isinstance(value, np.ndarray) or found != (value.dtype, value.shape) or not value.flags.c_contiguous:
            return False
        return bool(address_of(value) == blocks.data_of(block) + 8 * value.ndim)

    def stored(self, world: Any, name: str, value: Any) -> Any:
        array = self.checked(name, [None] if value is None else value)
        return self._new_block(world, self._rows(world, name, array[None]).ravel())

    def stored_default(self, world: Any, name: str, default: Any) -> Any:
        if (found := self.format_in(world)) and (default is None or default.shape != found[1]):
            default = np.zeros(found[1], found[0])
        return blocks.new_block(world.worker, 0) if default is None else self.stored(world, name, default)

    def stored_for(self, world: Any, name: str, values: Any, count: int) -> Any:
        array, found = self.checked(name, [None] if values is None else values), self.format_in(world)
        if array.ndim == (len(found[1]) if found else 1) or (not found and len(array) != count):
            return world.heap.copies(np.full(count, self.stored(world, name, array)))
        if len(array) != count:
            raise InputError(f"{name} needs one array for all or {count:,} rows, and has the shape {array.shape}.")
        rows = self._rows(world, name, array)
        return world.heap.unpacked(np.full(count, rows.shape[1]), rows.ravel())

    def exported(self, world: Any, stored: Array) -> dict[str, Array]:
        """One row an agent."""
        if (found := self.format_in(world)) is None:
            return {"": np.empty((len(stored), 0))}
        dtype, shape = found
        rows = world.heap.packed(stored)[1].reshape(len(stored), _words_for(dtype, shape))
        return {"": rows[:, len(shape) :].view(dtype)[:, : math.prod(shape)].reshape(len(stored), *shape).copy()}

    def restored(self, world: Any, arrays: Mapping[str, Array]) -> Array:
        values = arrays[""]
        if not values.shape[1] and self.format_in(world) is None:
            return world.heap.copies(np.zeros(len(values), np.int64))  # type: ignore[no-any-return]
        return self.stored_for(world, self.column, values, len(values))  # type: ignore[no-any-return]

    def _rows(self, world: Any, name: str, arrays: Array) -> Array:
        """The words of a block for each of these."""
        if self.format_in(world) is None:
            world.settle_format(self, np.dtype(self.declared_dtype or arrays.dtype), arrays.shape[1:])
        dtype, shape = world.array_formats[self]
        if arrays.shape[1:] != shape:
            raise ValueError(other_shape(name))
        if not may_hold(dtype, arrays.dtype):
            raise TypeError(self.not_whole(name, dtype, arrays.dtype))
        values = arrays.astype(dtype).reshape(len(arrays), math.prod(shape))
        if dtype.kind in "iu" and dtype != arrays.dtype and (values != arrays.reshape(values.shape)).any():
            raise ValueError(beyond_dtype(name, dtype))
        rows = np.zeros((len(arrays), _words_for(dtype, shape)), np.int64)
        rows[:, : len(shape)] = shape
        rows[:, len(shape) :].view(dtype)[:, : values.shape[1]] = values
        return rows


def may_hold(dtype: np.dtype[Any], given: np.dtype[Any]) -> bool:
    """Whether an array of one type takes the values of another, if they are small enough."""
    return given.kind in {"b": "b", "f": "biuf"}.get(dtype.kind, "biu")


def other_shape(name: str) -> str:
    return f"{name} keeps the shape of its first values, and is given another. For a length that changes, use a list."


def beyond_dtype(name: str, dtype: Any) -> str:
    return f"{name} holds {dtype}, and is given a value that does not fit into that."


def _words_for(dtype: np.dtype[Any], shape: tuple[int, ...]) -> int:
    return len(shape) + -(-math.prod(shape) * dtype.itemsize // 8)
