"""Each column type's side in compiled code: the type of its values, how words become one, and how one becomes words.

An access is a plain value that needs no `Program`, so it can be part of a collection's type.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from abm.compiler.collections import StoredListType
from abm.compiler.handles import CELL, AgentType, Code, Words, agent_type_of
from abm.compiler.refusals import Refusal, plain
from abm.jit.structs import WORD
from abm.jit.vector import VECTORS, components, fits_vector, is_real
from abm.storage.column_types import ColumnType, NumberType, TupleType
from abm.storage.containers import ListType
from abm.storage.memory import TableMemory, is_present
from abm.storage.references import CellType, ReferenceType

Converter = Callable[[Code, Any], list[Any]]
"""Writes the instructions that check a value, and returns its words, of which floats stay floats."""


class Access:
    value_type: Any
    word_count: Any = 1

    def read(self, words: Words) -> Any:
        return words.value(self.value_type)

    def converter(self, name: str, given: Any) -> Converter:
        """`given` is the value's type, which may allow None. `name` is for messages."""
        if not isinstance(given, types.Optional):
            return self._converter(name, given)
        convert = self._converter(name, given.type)
        return lambda code, value: convert(code, code.unwrapped(given, value, f"{name} cannot be None."))

    def _converter(self, name: str, given: Any) -> Converter:
        raise NotImplementedError


@dataclass(frozen=True)
class Marshalled(Access):
    """What `marshalling` has laid out, for reading only."""

    value_type: Any
    word_count: int


@dataclass(frozen=True)
class NumberAccess(Access):
    column_type: NumberType

    @property
    def value_type(self) -> Any:
        return number_type(self.column_type)

    @property
    def word_count(self) -> int:
        return self.column_type.word_count

    def _converter(self, name: str, given: Any) -> Converter:
        """With the checks of `NumberType.checked`."""
        held = self.column_type
        if not (fits_vector(given, held.word_count) if held.is_vector else is_real(given)):
            raise Refusal(f"{name} takes a {held if held.is_vector else 'number'}, not {plain(given)}.")
        if held.limits and isinstance(given, types.Float):
            raise Refusal(held.not_whole(name))
        kind = given.dtype if isinstance(given, types.IntEnumMember) else given

        def convert(code: Code, value: Any) -> list[Any]:
            if held.is_vector:
                return components(code.context, code.builder, given, value, held.word_count)
            if not held.limits:
                stored = from_dtype(held.dtype)
                return [code.cast(code.cast(value, kind, stored), stored, types.float64)]
            whole = code.cast(value, kind, types.int64)
            if given != self.value_type or (held.dtype.itemsize < 8 and given == types.int64) or held.dtype.kind == "u":
                code.fail_if(self._is_outside(code.builder, whole), ValueError, held.out_of_range(name))
            return [whole]

        return convert

    def _is_outside(self, builder: Any, whole: Any) -> Any:
        held: Any = self.column_type
        outside = cgutils.true_bit
        for low, high in [(int(member),) * 2 for member in held.declared] if held.is_enum else [held.limits]:
            below, above = builder.icmp_signed("<", whole, WORD(low)), builder.icmp_signed(">", whole, WORD(high))
            outside = builder.and_(outside, builder.or_(below, above))
        return outside


@dataclass(frozen=True)
class TupleAccess(Access):
    column_type: TupleType
    parts: tuple[Access, ...]

    @property
    def value_type(self) -> Any:
        return types.BaseTuple.from_types([part.value_type for part in self.parts], self.column_type.made_by)

    @property
    def word_count(self) -> int:
        return self.column_type.word_count

    def read(self, words: Words) -> Any:
        code = words.code
        return code.context.make_tuple(code.builder, self.value_type, [part.read(words) for part in self.parts])

    def _converter(self, name: str, given: Any) -> Converter:
        if not isinstance(given, types.BaseTuple) or len(given) != len(self.parts):
            raise Refusal(self.column_type.misfit(name, plain(given)))
        parts = [part.converter(name, kind) for part, kind in zip(self.parts, given, strict=True)]
        return lambda code, value: [
            word
            for place, convert in enumerate(parts)
            for word in convert(code, code.builder.extract_value(value, place))
        ]


@dataclass(frozen=True)
class ReferenceAccess(Access):
    """For agents and for cells. `target` is the type of those that it can hold."""

    column_type: ReferenceType | CellType
    target: Any

    @property
    def value_type(self) -> Any:
        return self.target if self.column_type.is_item else types.Optional(self.target)

    def read(self, words: Words) -> Any:
        code, word = words.code, words.word()
        if self.target == CELL:
            value = code.make(CELL, words.worker, code.builder.sub(word, WORD(1)))
        else:
            value = code.agent(self.target, words.worker, word)
        if self.column_type.is_item:
            return value
        is_there = cgutils.is_not_null(code.builder, word)
        if self.target != CELL:
            is_there = code.call(is_present, *code.members(value)[1:])
        return code.optional(self.target, is_there, value)

    def converter(self, name: str, given: Any) -> Converter:
        if self.column_type.is_item or not isinstance(given, types.Optional | types.NoneType):
            return super().converter(name, given)
        if given == types.none:
            return lambda code, value: [WORD(0)]
        convert = self._converter(name, given.type)

        def convert_optional(code: Code, value: Any) -> list[Any]:
            optional = code.context.make_helper(code.builder, given, value)
            word = cgutils.alloca_once_value(code.builder, WORD(0))
            with code.builder.if_then(optional.valid):
                code.builder.store(convert(code, optional.data)[0], word)
            return [code.builder.load(word)]

        return convert_optional

    def _converter(self, name: str, given: Any) -> Converter:
        if self.target == CELL == given:
            return lambda code, value: [code.builder.add(code.members(value)[1], WORD(1))]
        kinds = [kind for kind, _ in given.kinds] if isinstance(given, AgentType) else []
        fitting = [kind for kind in kinds if self.column_type.may_refer_to(kind)]
        if not fitting:
            raise Refusal(self.column_type.misfit(name, plain(given)))

        def convert(code: Code, value: Any) -> list[Any]:
            if fitting != kinds:
                number = code.field(TableMemory, code.members(value)[1], "number")
                fits = code.builder.trunc(code.builder.lshr(WORD(self.target.mask), number), ir.IntType(1))
                code.fail_if(
                    code.builder.not_(fits), TypeError, self.column_type.misfit(name, "another class of agent")
                )
            return [code.reference(given, value)]

        return convert


@lru_cache(maxsize=256)
def number_type(column_type: NumberType) -> Any:
    if column_type.is_enum:
        return types.IntEnumMember(column_type.declared, types.int64)
    if column_type.is_vector:
        return VECTORS[column_type.word_count]
    return {"b": types.boolean, "f": types.float64}.get(column_type.dtype.kind, types.int64)


def access_to(world: Any, column_type: ColumnType) -> Access:
    """For a type whose values take a fixed number of words."""
    if isinstance(column_type, NumberType):
        return NumberAccess(column_type)
    if isinstance(column_type, TupleType):
        return TupleAccess(column_type, tuple(access_to(world, part) for part in column_type.parts))
    if isinstance(column_type, ReferenceType):
        return ReferenceAccess(column_type, agent_type_of(world, column_type.target.resolved()))
    assert isinstance(column_type, CellType)
    return ReferenceAccess(column_type, CELL)


def list_type_for(world: Any, column_type: ListType) -> StoredListType:
    return StoredListType(access_to(world, column_type.item), is_declared=True)
