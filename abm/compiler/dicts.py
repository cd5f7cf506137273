"""Dicts that a rule reads. `marshalling` lays one out as words, and a key is found by halving.

The words are the number of entries; the fields, if it has any; and for each entry the place of the entry with that
rank among the sorted keys, the key and the value.
"""

from typing import Any

from numba import types

from abm.compiler.collections import CollectionType, IndexCursor, register
from abm.compiler.handles import Code
from abm.jit.markers import in_rules
from abm.jit.structs import WORD


class DictType(CollectionType):
    """`keys` and `values` are accesses. A dict whose values differ in type has `fields`, for keys written as text.

    Each field is a key, its value's access and its place. Such a dict has `values` only if one type holds them all.
    """

    is_sequence = False

    def __init__(self, keys: Any, values: Any, fields: tuple[Any, ...] = (), is_empty: bool = False) -> None:
        key = keys, values, fields, is_empty
        super().__init__(Dict, "dict", keys.value_type, ("_address", types.int64), key=key)
        self.keys, self.values, self.fields, self.is_empty = key
        self.other_parts = tuple(access.value_type for access in [values, *(each for _, each, _ in fields)] if access)

    @property
    def iterator_type(self) -> Any:
        return IndexCursor(self)

    @property
    def can_be_gathered(self) -> bool:
        return False

    def length(self, code: Code, value: Any) -> Any:
        worker, address = code.members(value)
        return code.words(worker, address, 0).word()

    def item(self, code: Code, value: Any, place: Any) -> Any:
        return self.keys.read(self.entry(code, value, place, 1))

    def entry(self, code: Code, value: Any, place: Any, offset: int) -> Any:
        first = 1 + sum(access.word_count for _, access, _ in self.fields) + offset
        width = 1 + self.keys.word_count + (self.values.word_count if self.values else 0)
        worker, address = code.members(value)
        return code.words(worker, address, code.builder.add(code.builder.mul(place, WORD(width)), WORD(first)))


register(DictType)


# Those without a body are in `operations`.


def key_at(entries: Any, place: int) -> Any: ...
def value_at(entries: Any, place: int) -> Any: ...
def place_at(entries: Any, rank: int) -> Any: ...
def place_of(entries: Any, key: Any) -> Any:
    """-1 for a key that is not there."""


def comparable(key: Any) -> Any:
    """What keys are sorted by: agents, cells and members of enums as whole numbers, also in tuples."""


@in_rules
def searched(entries: Any, key: Any) -> int:
    wanted, low, high = comparable(key), 0, len(entries)
    while low < high:
        middle = (low + high) >> 1
        place = place_at(entries, middle)
        found = comparable(key_at(entries, place))
        if found == wanted:
            return place  # type: ignore[no-any-return]
        low, high = (middle + 1, high) if found < wanted else (low, middle)
    return -1


@in_rules
def searched_by_number(entries: Any, key: int) -> int:
    """Whole keys often count up from 0, as the nodes of a network do."""
    return key if 0 <= key < len(entries) and key_at(entries, key) == key else searched(entries, key)


class Dict:
    @in_rules
    def __getitem__(self, key: Any) -> Any:
        place = place_of(self, key)
        if place < 0:
            raise KeyError("the key is not in the dict, or the node not in the network.")
        return value_at(self, place)

    @in_rules
    def __contains__(self, key: Any) -> bool:
        return place_of(self, key) >= 0  # type: ignore[no-any-return]

    @in_rules
    def get(self, key: Any, default: Any = None) -> Any:
        place = place_of(self, key)
        return default if place < 0 else value_at(self, place)

    @in_rules
    def keys(self) -> Any:
        return self

    @in_rules
    def values(self: Any) -> list[Any]:
        made = []
        for place in range(len(self)):
            made.append(value_at(self, place))
        return made

    @in_rules
    def items(self: Any) -> list[Any]:
        made = []
        for place in range(len(self)):
            made.append((key_at(self, place), value_at(self, place)))
        return made
