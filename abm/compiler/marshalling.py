"""Python values as words, from which `Words.value` makes them again in compiled code."""

import ctypes
import operator
import struct
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache, lru_cache
from itertools import chain, pairwise
from types import NoneType
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np
from numba import from_dtype, types

from abm.agents.agent import Agent
from abm.agents.groups import Group
from abm.agents.sets import AgentSet
from abm.arrays import Array
from abm.compiler.access import Marshalled, number_type
from abm.compiler.collections import ChosenAgentsType, LivingAgentsType, Members, StoredListType
from abm.compiler.dependencies import DICTS
from abm.compiler.dicts import DictType
from abm.compiler.handles import CELL, AgentType, Handle, agent_type_of
from abm.jit.structs import address_of
from abm.jit.vector import Vector, Vector3
from abm.parameters.declarations import Declaration
from abm.spaces.cells import Cell, CellCollection
from abm.spaces.world import World
from abm.storage import blocks
from abm.storage.column_types import NumberType
from abm.storage.memory import KIND_BITS

_NUMBERS = {np.dtype(code) for code in "?bhilqBHILQfdFD"}
_WORD, _REAL = struct.Struct("q"), struct.Struct("d")
_LONGEST_TUPLE = 100


class EncodedValue(NamedTuple):
    kind: Any  # The numba type, or for a value that rules cannot use the name of its class.
    words: list[int]
    kept: Any = None  # What the words point into.
    is_current: Callable[[], bool] | None = None  # For a value that may change while it stays the same object.


handle_at: Any = lru_cache(maxsize=256)(Handle)  # Numba is slow to make a type.
_tuple_type = lru_cache(maxsize=256)(types.BaseTuple.from_types)


def layer_path(space: Any, name: str) -> str:
    return f"_world.{space._role}._named.{name}"


def encoded(value: Any, world: World, writable: bool = False) -> EncodedValue:
    if type(value) is float:  # Most values are of these two, and a small run notices the general way.
        return EncodedValue(types.float64, list(_WORD.unpack(_REAL.pack(value))))
    if type(value) is int and abs(value) < 2**63:
        return EncodedValue(types.int64, [value])
    if isinstance(value, np.number) and value.dtype in _NUMBERS and value.itemsize < 8:  # It computes in its type.
        return EncodedValue(from_dtype(value.dtype), [int(value.view(f"u{value.itemsize}"))])
    if column_type := NumberType.of(type(value)):
        if column_type.limits and not -(2**63) <= int(value) < 2**63:
            return EncodedValue("number of more than 64 bits", [])
        return EncodedValue(number_type(column_type), column_type.to_words(world, "", value))
    if value is None:
        return EncodedValue(types.none, [])
    if type(value) is complex:
        return EncodedValue(types.complex128, encoded(Vector(value.real, value.imag), world).words)
    if isinstance(value, str):
        letters = np.array([*map(ord, value), 0], np.uint32)
        return EncodedValue(types.unicode_type, [address_of(letters), len(value)], letters)
    if isinstance(value, np.ndarray):
        return _array(value, writable)
    if isinstance(value, tuple) and len(value) <= _LONGEST_TUPLE:
        return _tuple(value, world, writable)
    if isinstance(value, list | tuple | CellCollection) or type(value) in DICTS:
        return _Containers(world, writable).encoded(value)
    if isinstance(value, Enum) and type(value.value) is int:
        return EncodedValue(types.EnumMember(type(value), types.int64), [value.value])
    if isinstance(value, Cell) and value._grid is world.grid:
        return EncodedValue(CELL, [value._index])
    if _is_agent(value, world):
        slot, number = value._slot, value._table.number
        return EncodedValue(
            AgentType([(type(value), number)]), [slot << KIND_BITS | number], None, lambda: value._slot == slot
        )
    if isinstance(value, AgentSet) and value._world is world and world.kinds:
        return _agent_set(value, world)
    if value is world.grid or value is world.space:
        return EncodedValue(handle_at(type(value), f"_world.{value._role}"), [])
    for space in world.spaces:
        for name, layer in space._layers.items():
            if value is layer:
                return EncodedValue(handle_at(type(value), layer_path(space, name)), [])
    return EncodedValue(type(value).__name__, [])


def encoded_parameter(declared: Declaration, value: Any, world: World) -> EncodedValue:
    """Its type follows its declaration, whatever its value."""
    kind, given = type(declared.options[0]) if declared.options else declared.kind, value is not None
    if kind in (int, float, bool, str):
        entry = encoded(kind(value if given else 0), world)
    elif get_origin(kind) in (tuple, list) and {*get_args(kind)} - {...} in ({int}, {float}, {bool}):
        item = NumberType(get_args(kind)[0])
        if get_origin(kind) is tuple and ... not in get_args(kind):
            entry = encoded(tuple(map(item.declared, value)) if given else (item.zero,) * len(get_args(kind)), world)
        else:
            addresses, memory = _blocks([len(value or ())], item.to_rows(world, "", list(value or ())))
            entry = EncodedValue(
                StoredListType(Marshalled(number_type(item), 1), is_declared=False), [int(addresses[0]), 1], memory
            )
    else:
        entry = encoded(value, world)
    if declared.optional and not isinstance(entry.kind, str) and entry.kind != types.none:
        return EncodedValue(types.Optional(entry.kind), [given, *entry.words], entry.kept, entry.is_current)
    return entry


def _is_agent(value: Any, world: World) -> bool:
    return isinstance(value, Agent) and vars(value).get("_worker") is world.worker


def _tuple(value: tuple[Any, ...], world: World, writable: bool) -> EncodedValue:
    parts = [encoded(part, world, writable) for part in value]
    if any(isinstance(part.kind, str) for part in parts):
        return EncodedValue(type(value).__name__, [])
    checks = [part.is_current for part in parts if part.is_current]
    return EncodedValue(
        _tuple_type(tuple(part.kind for part in parts), type(value)),
        [word for part in parts for word in part.words],
        parts,
        (lambda: all(check() for check in checks)) if checks else None,
    )


def _agent_set(agents: AgentSet, world: World) -> EncodedValue:
    if isinstance(agents, Group):
        owner = encoded(agents._owner, world)
        return owner._replace(kind=Members(agent_type_of(world, agents._declared.members.resolved()), agents._number))
    kind = agent_type_of(world, agents._kind or Agent, is_exact=agents._kind is not None)
    if agents._is_whole:
        return EncodedValue(LivingAgentsType(kind), [])
    references, ids, layout = agents._references(), agents._ids, world.layout
    addresses, kept = _blocks([len(references)], references)
    return EncodedValue(
        ChosenAgentsType(kind), addresses.tolist(), kept, lambda: agents._ids is ids and world.layout is layout
    )


def _blocks(lengths: Any, words: Array) -> tuple[Array, Array]:
    """Blocks outside the heap, and the array that holds them."""
    lengths = np.asarray(lengths, np.int64)
    memory = np.concatenate([np.zeros(blocks.HEADER * len(lengths), np.int64), words.ravel()])
    headers = memory[: blocks.HEADER * len(lengths)].reshape(-1, blocks.HEADER)
    headers[:, blocks.DATA] = address_of(memory) + 8 * (headers.size + np.cumsum(lengths) - lengths)
    headers[:, blocks.LENGTH], headers[:, blocks.PURGED] = lengths, blocks.UNCHECKED
    return address_of(memory) + 8 * blocks.HEADER * np.arange(len(lengths)), memory


class _UnlikeError(Exception):
    """The values have no type in common."""


class _Rows(NamedTuple):
    kind: Any
    words: Array  # A row for each value.

    @property
    def access(self) -> Marshalled:
        return Marshalled(self.kind, self.words.shape[1])


class _Containers:
    """Lays out a list or a dict. All the items of one, and of those nested beside each other, get one type."""

    def __init__(self, world: World, writable: bool) -> None:
        self._world, self._writable = world, writable
        self._kept: list[Any] = []
        self._contents: list[tuple[Any, list[Any]]] = []  # Each container, with what it held.
        self._checks: list[Callable[[], bool]] = []

    def encoded(self, value: Any) -> EncodedValue:
        try:
            rows = self._dicts([value]) if type(value) in DICTS else self._lists([value])
        except (_UnlikeError, OverflowError, RecursionError):
            return EncodedValue(
                f"{type(value).__name__} whose items differ in type, or are of no such type", [], None, bool
            )
        return EncodedValue(rows.kind, rows.words[0].tolist(), self._kept, self._is_current)

    def _is_current(self) -> bool:
        for container, before in self._contents:
            now = container if isinstance(container, list) else [*container, *container.values()]
            if len(now) != len(before) or not all(map(operator.is_, now, before)):
                return False
        return all(check() for check in self._checks)

    def _alike(self, values: Sequence[Any]) -> _Rows:
        classes = set(map(type, values))
        numbers = [NumberType.of(each) for each in classes]
        if NoneType in classes and len(classes) > 1:
            return self._optional(values)
        if all(number and not number.is_vector for number in numbers):
            return _numbers(values, [number for number in numbers if number])
        if classes.issubset(DICTS):
            return self._dicts(values)
        are_tuples = all(issubclass(each, tuple) for each in classes) and classes not in ({Vector}, {Vector3})
        if are_tuples and len(lengths := set(map(len, values))) == 1 and 0 < lengths.pop() <= _LONGEST_TUPLE:
            parts = [self._alike(column) for column in zip(*values, strict=True)]
            kind = _tuple_type(tuple(part.kind for part in parts), classes.pop() if len(classes) == 1 else tuple)
            return _Rows(kind, np.hstack([part.words for part in parts]))
        if all(issubclass(each, list | tuple) for each in classes) and classes not in ({Vector}, {Vector3}):
            return self._lists(values)
        return self._one_by_one(values)

    def _one_by_one(self, values: Sequence[Any]) -> _Rows:
        entries = [encoded(value, self._world, self._writable) for value in values]
        kinds, layout = {entry.kind for entry in entries}, self._world.layout
        if all(isinstance(kind, AgentType) for kind in kinds):
            kinds = {AgentType(pair for kind in kinds for pair in kind.kinds)}
            self._checks.append(lambda: self._world.layout is layout)
        else:
            self._checks += [entry.is_current for entry in entries if entry.is_current]
        if len(kinds) > 1 or isinstance(kind := kinds.pop(), str):
            raise _UnlikeError
        self._kept += [entry.kept for entry in entries]
        return _Rows(kind, np.array([entry.words for entry in entries], np.int64))

    def _optional(self, values: Sequence[Any]) -> _Rows:
        present = self._alike([value for value in values if value is not None])
        words = np.zeros((len(values), 1 + present.words.shape[1]), np.int64)
        words[:, 0] = [value is not None for value in values]
        words[words[:, 0] > 0, 1:] = present.words
        return _Rows(types.Optional(present.kind), words)

    def _lists(self, lists: Sequence[Any]) -> _Rows:
        self._contents += [(each, each.copy()) for each in lists if isinstance(each, list)]
        items = self._alike(list(chain.from_iterable(lists)))
        if not items.words.shape[1]:
            raise _UnlikeError
        addresses, memory = _blocks([len(each) * items.words.shape[1] for each in lists], items.words)
        self._kept.append(memory)
        return _Rows(
            StoredListType(items.access, is_declared=False), np.column_stack([addresses, np.ones_like(addresses)])
        )

    def _dicts(self, dicts: Sequence[Any]) -> _Rows:
        self._contents += [(each, [*each, *each.values()]) for each in dicts]
        all_keys, all_values = list(chain(*dicts)), [value for each in dicts for value in each.values()]
        keys, fields = self._alike(all_keys), self._fields(dicts, all_values)
        try:
            values: _Rows | None = self._alike(all_values)
        except _UnlikeError:
            if not fields:
                raise
            values = None
        entries, memories = np.hstack([keys.words, *([values.words] if values else [])]), []
        for number, (start, stop) in enumerate(pairwise(np.cumsum([0, *map(len, dicts)]).tolist())):
            ranked = np.column_stack([_ranks(all_keys[start:stop]), entries[start:stop]])
            parts = [[stop - start], *(field.words[number] for field in fields.values()), ranked.ravel()]
            memories.append(np.concatenate(parts, dtype=np.int64))
        self._kept += memories
        places = np.cumsum([1, *(field.words.shape[1] for field in fields.values())]).tolist()
        named = tuple((key, field.access, place) for (key, field), place in zip(fields.items(), places, strict=False))
        kind = DictType(keys.access, values and values.access, named, not all_keys)
        return _Rows(kind, np.array([[address_of(memory)] for memory in memories], np.int64))

    def _fields(self, dicts: Sequence[Any], values: list[Any]) -> dict[str, _Rows]:
        """Dicts that serve as records keep the type of each value."""
        keys = list(dicts[0])
        is_record = len(keys) <= _LONGEST_TUPLE and all(type(key) is str for key in keys)
        if not is_record or len(set(map(type, values))) < 2 or any(each.keys() != set(keys) for each in dicts):
            return {}
        fields = {}
        for key in keys:
            try:
                fields[key] = self._alike([each[key] for each in dicts])
            except _UnlikeError:
                continue  # A rule that asks for it is refused.
        return fields


def _numbers(values: Sequence[Any], column_types: list[NumberType]) -> _Rows:
    """Whole numbers among floats become floats. So does nothing at all."""
    is_real = not column_types or not all(each.limits for each in column_types)
    common = NumberType(float) if is_real else column_types[0] if len(column_types) == 1 else NumberType(int)
    return _Rows(number_type(common), np.array(values, float if is_real else np.int64).view(np.int64).reshape(-1, 1))


def _ranks(keys: list[Any]) -> Array:
    """The places of the keys, in the order of `dicts.comparable`."""

    def comparable(key: Any) -> Any:
        if isinstance(key, tuple):
            return tuple(map(comparable, key))
        if isinstance(key, Agent | Cell):
            return key.unique_id if isinstance(key, Agent) else key._index
        return key.value if isinstance(key, Enum) else key

    if set(map(type, keys)) <= {int}:
        return np.argsort(np.array(keys, np.int64))
    try:
        return np.array(sorted(range(len(keys)), key=list(map(comparable, keys)).__getitem__), np.int64)
    except TypeError:
        raise _UnlikeError from None


def _array(values: Array, writable: bool) -> EncodedValue:
    flags = values.flags
    if type(values) is not np.ndarray or values.dtype not in _NUMBERS or not (values.ndim and flags.aligned):
        return EncodedValue(f"{type(values).__name__} of {values.dtype}", [])
    kind = _array_type(values.dtype, values.ndim, "C" if flags.c_contiguous else "A", writable and flags.writeable)
    address, shape, strides, dtype = address_of(values), values.shape, values.strides, values.dtype
    data = ctypes.c_void_p.from_address(id(values) + object.__basicsize__)  # NumPy's own pointer, which `resize` moves.
    start = data.value

    def is_current() -> bool:
        return data.value == start and values.shape == shape and values.dtype is dtype

    return EncodedValue(kind, [address, *shape, *strides], values, is_current)


@cache
def _array_type(dtype: Any, axes: int, layout: str, writable: bool) -> Any:
    return types.Array(from_dtype(dtype), axes, layout, readonly=not writable)
