"""What an event is to call. Both engines write it as the same words."""

import zlib
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from abm.errors import brief
from abm.jit.vector import Vector, Vector3
from abm.spaces.cells import Cell
from abm.storage.column_types import NumberType
from abm.storage.event_heap import NAME_SHIFT, ROW_HEAD
from abm.storage.indices import with_id
from abm.storage.memory import KIND_BITS, MOST_KINDS

NUMBER_CLASSES: dict[str, type] = {each.__name__: each for each in (int, float, bool, Vector, Vector3)}
ARGUMENTS = "An event's arguments are numbers, vectors, agents, cells and None. Keep anything else in a column."

Argument = tuple[str, Any]
"""("agent", a bit for each table that it may be in), ("cell", 0), ("none", 0), or ("number", the name of its class)."""


class Call(NamedTuple):
    """It is plain, so that it can be kept on disk."""

    table: int
    name: str
    arguments: tuple[Argument, ...] = ()

    @property
    def word(self) -> int:
        """A hash, so that compiled code needs no list of the calls. It is never 0."""
        name, arguments = (zlib.crc32(repr(part).encode()) for part in (self.name, self.arguments))
        return (name | 1) << NAME_SHIFT | (arguments << KIND_BITS) % (1 << NAME_SHIFT) | self.table

    @property
    def width(self) -> int:
        """The words of its row."""
        return ROW_HEAD + sum(map(word_count, self.arguments))


def word_count(argument: Argument) -> int:
    return {"Vector": 2, "Vector3": 3}.get(argument[1], int(argument[0] != "none"))


def encoded(world: Any, value: Any, classes: dict[str, type]) -> tuple[Argument, list[int]]:
    """`classes` gains the value's, if it is an IntEnum."""
    if value is None:
        return ("none", 0), []
    if world is not None and getattr(value, "_worker", None) is world.worker:
        if isinstance(value, Cell):
            return ("cell", 0), [value._index + 1]
        if hasattr(value, "_table"):
            return ("agent", 1 << value._table.number), [value.unique_id]
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, IntEnum):
        classes[type(value).__qualname__] = type(value)
    elif type(value) not in NUMBER_CLASSES.values():
        raise TypeError(f"{brief(value)} cannot be kept for an event. {ARGUMENTS}")
    return ("number", type(value).__qualname__), NumberType(type(value)).to_words(world, "an argument", value)


def decoded(world: Any, argument: Argument, words: Iterator[int], classes: Mapping[str, type]) -> Any:
    """An agent that has been removed since is None."""
    sort, detail = argument
    own = [next(words) for _ in range(word_count(argument))]
    if sort == "number":
        return NumberType(classes[detail]).from_words(world, own)
    if sort == "cell":
        return world.grid._cell(own[0] - 1) if own[0] else None
    reference = with_id(world, detail, own[0]) if own else 0
    return world.tables[reference & MOST_KINDS].view(reference >> KIND_BITS) if reference else None
