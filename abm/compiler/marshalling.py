"""Python values as words, and the instructions that make those values again in compiled code."""

import array
import struct
from enum import Enum
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from abm.agents.agent import Agent
from abm.agents.columns import NumberType
from abm.agents.world import World
from abm.arrays import Array
from abm.compiled.structs import WORD, address_of, load
from abm.compiled.vector import VECTOR, Vector
from abm.compiler.handles import CELL, AgentType, Code, Handle
from abm.parameters.declarations import Declaration
from abm.spaces.cells import Cell
from abm.storage.memory import KIND_BITS, Worker

_NUMBERS = {np.dtype(code) for code in "?bhilqBHILQfdFD"}
_ADDRESS = ir.IntType(8).as_pointer()


class Encoded(NamedTuple):
    kind: Any  # The numba type, or for a value that rules cannot use the name of its class.
    words: list[int]
    kept: Any = None  # What the words point into.
    may_change: bool = False  # While it stays the same object.


@lru_cache(maxsize=256)
def value_type(column_type: NumberType) -> Any:
    """The type of a column's value in a rule."""
    if column_type.is_enum:
        return types.IntEnumMember(column_type.declared, types.int64)
    return (
        VECTOR
        if column_type.shape
        else {"b": types.boolean, "f": types.float64}.get(column_type.dtype.kind, types.int64)
    )


def words_of(column_type: NumberType, value: Any) -> list[int]:
    if column_type.dtype.kind != "f":
        return [int(value)]
    return list(
        struct.unpack("2q", struct.pack("2d", *value))
        if column_type.shape
        else struct.unpack("q", struct.pack("d", value))
    )


def value_in(column_type: NumberType, words: "array.array[int]", place: int) -> Any:
    if column_type.dtype.kind != "f":
        return (
            column_type.declared(words[place])
            if column_type.is_enum
            else bool(words[place])
            if column_type.dtype.kind == "b"
            else words[place]
        )
    reals = struct.unpack_from("2d" if column_type.shape else "d", words, 8 * place)
    return column_type.declared(*reals) if column_type.shape else reals[0]


handle_at: Any = lru_cache(maxsize=256)(Handle)  # Numba is slow to make a type.
_tuple_type = lru_cache(maxsize=256)(types.BaseTuple.from_types)


def layer_path(name: str) -> str:
    return f"_world.grid._named.{name}"


def encoded(value: Any, world: World, writable: bool = False) -> Encoded:
    if column_type := NumberType.of(type(value)):
        if column_type.limits and not -(2**63) <= int(value) < 2**63:
            return Encoded("number of more than 64 bits", [])
        return Encoded(value_type(column_type), words_of(column_type, value))
    if value is None:
        return Encoded(types.none, [])
    if type(value) is complex:
        return Encoded(types.complex128, words_of(NumberType(Vector), (value.real, value.imag)))
    if isinstance(value, str):
        letters = np.array([*map(ord, value), 0], np.uint32)
        return Encoded(types.unicode_type, [address_of(letters), len(value)], letters)
    if isinstance(value, np.ndarray):
        return _array(value, writable)
    if isinstance(value, list) and all(
        type(item) in (int, float, bool) or isinstance(item, np.number) for item in value
    ):
        return _array(np.array(value), writable=False)._replace(may_change=True)
    if isinstance(value, tuple) and len(value) <= 100:
        parts = [encoded(part, world, writable) for part in value]
        if not any(isinstance(part.kind, str) for part in parts):
            kind = _tuple_type(tuple(part.kind for part in parts), type(value))
            words = [word for part in parts for word in part.words]
            return Encoded(kind, words, parts, any(part.may_change for part in parts))
    if isinstance(value, Enum) and type(value.value) is int:
        return Encoded(types.EnumMember(type(value), types.int64), [value.value])
    if isinstance(value, Cell) and value._grid is world.grid:
        return Encoded(CELL, [value._index])
    if isinstance(value, Agent) and value._worker is world.worker:
        number = value._table.number
        return Encoded(AgentType([(type(value), number)]), [value._slot << KIND_BITS | number], may_change=True)
    if value is world.grid or value is world.space:
        return Encoded(handle_at(type(value), f"_world.{value._role}"), [])
    for name, layer in world.grid._layers.items() if world.grid is not None else ():
        if value is layer:
            return Encoded(handle_at(type(value), layer_path(name)), [])
    return Encoded(type(value).__name__, [])


def encoded_parameter(declared: Declaration, value: Any, world: World) -> Encoded:
    """Its type follows its declaration, whatever its value."""
    kind, given = type(declared.options[0]) if declared.options else declared.kind, value is not None
    if kind in (int, float, bool, str):
        entry = encoded(kind(value if given else 0), world)
    elif get_origin(kind) in (tuple, list) and {*get_args(kind)} - {...} in ({int}, {float}, {bool}):
        entry = _array(np.array(value if given else (), get_args(kind)[0]), writable=False)
    else:
        entry = encoded(value, world)
    if declared.optional and not isinstance(entry.kind, str) and entry.kind != types.none:
        return Encoded(types.Optional(entry.kind), [given, *entry.words], entry.kept)
    return entry


def _array(values: Array, writable: bool) -> Encoded:
    flags = values.flags
    if type(values) is not np.ndarray or values.dtype not in _NUMBERS or not (values.ndim and flags.aligned):
        return Encoded(f"{type(values).__name__} of {values.dtype}", [])
    kind = _array_type(values.dtype, values.ndim, "C" if flags.c_contiguous else "A", writable and flags.writeable)
    return Encoded(kind, [address_of(values), *values.shape, *values.strides], values)


@cache
def _array_type(dtype: Any, axes: int, layout: str, writable: bool) -> Any:
    return types.Array(from_dtype(dtype), axes, layout, readonly=not writable)


class Reader:
    """Writes the instructions that make a value from its words."""

    def __init__(self, code: Code, worker: Any, path: str, place: int) -> None:
        self.code, self.worker, self.tag, self.place = code, worker, f"shared {path}", place
        self.base = code.builder.inttoptr(code.field(Worker, worker, "shared"), WORD.as_pointer())

    def word(self, stored_as: Any = WORD) -> Any:
        self.place += 1
        return load(self.code.builder, self.base, self.place - 1, stored_as, self.tag)

    def value(self, kind: Any) -> Any:
        code, context, builder = self.code, self.code.context, self.code.builder
        if kind == types.none:
            return context.get_dummy_value()
        if kind == types.boolean:
            return cgutils.is_not_null(builder, self.word())
        if kind == types.complex128:
            number = context.make_complex(builder, kind)
            number.real, number.imag = self.word(ir.DoubleType()), self.word(ir.DoubleType())
            return number._getvalue()
        if isinstance(kind, types.Optional):
            given = self.value(types.boolean)
            some = context.make_optional_value(builder, kind.type, self.value(kind.type))
            return builder.select(given, some, context.make_optional_none(builder, kind.type))
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [self.value(part) for part in kind])
        if isinstance(kind, types.Array):
            made = context.make_array(kind)(context, builder)
            data = self.word(made.data.type)
            shape, strides = ([self.word() for _ in range(kind.ndim)] for _ in range(2))
            populate_array(made, data, shape, strides, context.get_abi_sizeof(context.get_data_type(kind.dtype)), None)
            return made._getvalue()
        if kind == types.unicode_type:
            text = cgutils.create_struct_proxy(kind)(context, builder)
            text.data, text.length, text.kind, text.hash = self.word(_ADDRESS), self.word(), text.kind.type(4), WORD(-1)
            return text._getvalue()
        if isinstance(kind, AgentType):
            return code.agent(kind, self.worker, self.word())
        if isinstance(kind, Handle):
            return code.make(kind, self.worker, *(self.word() for _ in kind.members[1:]))
        return self.word(context.get_value_type(kind))
