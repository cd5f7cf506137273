"""Reading and writing the columns and groups of an agent in compiled code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from abm.agents.columns import Column
from abm.agents.groups import Referrers
from abm.compiler import sequences
from abm.compiler.access import access_to, list_type_for, number_type
from abm.compiler.collections import Members, StoredListType
from abm.compiler.compilation import Compilation
from abm.compiler.handles import AgentType, Callee, Code, TypedOperation, agent_type_of
from abm.compiler.refusals import Refusal, plain
from abm.errors import SimulationError
from abm.jit.structs import WORD, load, readable, store
from abm.jit.vector import VECTORS
from abm.storage import blocks
from abm.storage.column_types import NumberType
from abm.storage.containers import ArrayType, ListType, beyond_dtype, may_hold, other_shape
from abm.storage.indices import GROUPS
from abm.storage.memory import TableMemory
from abm.storage.references import ReferenceType
from abm.storage.slots import NOT_OWN, REMOVED, is_acting, note_reference, owns

NOTHING = types.Tuple(())
"""The type of `[]` where it is assigned to a column."""

Replacer = Callable[[Code, Any, Any, Any], Any]
"""From a worker, a block and a value, the block that is to take the first one's place."""


def reading(program: Compilation, agent: AgentType, column: Column) -> TypedOperation:
    held, tag = column.column_type.within(program.world), f"{column.name}[]"

    def values(code: Code, value: Any) -> tuple[Any, Any]:
        """The address of the column as this agent is seen, and its slot."""
        _, table, slot = code.members(value)
        if column.name != "unique_id":
            _require_alive(program, code, table, slot)
        address = _address(code, table, "columns", agent, column)
        if program.at_once and column.name in program.written:
            before = _address(code, table, "before", agent, column)
            address = code.builder.select(_is_own(program, code, value), address, before)
        return address, slot

    def words(code: Code, value: Any) -> Any:
        return code.words(code.members(value)[0], *values(code, value), tag)

    if isinstance(held, NumberType):
        return TypedOperation(number_type(held), lambda code, value: load_number(code, held, *values(code, value), tag))
    if isinstance(held, ArrayType):
        kind = _array_type(program, column, readonly=program.at_once and not agent.is_own)
        return TypedOperation(kind, lambda code, value: _view(code, kind, words(code, value).word()))
    if isinstance(held, ListType):
        stored = list_type_for(program.world, held)

        def emit(code: Code, value: Any) -> Any:
            is_locked = code.builder.not_(_is_own(program, code, value)) if program.at_once else cgutils.false_bit
            members = code.members(value)[0], words(code, value).word(), code.builder.zext(is_locked, WORD)
            return stored.as_read(code, code.make(stored, *members))

        return TypedOperation(stored, emit)
    access = access_to(program.world, held)
    return TypedOperation(access.value_type, lambda code, value: access.read(words(code, value)))


def writing(program: Compilation, agent: AgentType, column: Column, given: Any) -> TypedOperation:
    write = setting(program, agent, column, given)

    def emit(code: Code, value: Any, new: Any) -> None:
        _, table, slot = code.members(value)
        _require_alive(program, code, table, slot)
        if program.at_once:
            code.fail_if(code.builder.not_(_is_own(program, code, value)), SimulationError, NOT_OWN)
        write(code, value, new)
        if isinstance(column.column_type, ReferenceType):
            code.call(note_reference, *code.members(value))

    return TypedOperation(types.none, emit)


def setting(program: Compilation, agent: AgentType, column: Column, given: Any) -> Callable[[Code, Any, Any], None]:
    """It checks the value, and not the agent."""
    held, tag = column.column_type.within(program.world), f"{column.name}[]"

    def place(code: Code, value: Any) -> tuple[Any, Any]:
        _, table, slot = code.members(value)
        return _address(code, table, "columns", agent, column), slot

    def words(code: Code, value: Any) -> Any:
        return code.words(None, *place(code, value), tag)

    if held.holds_blocks:
        is_list = isinstance(held, ListType)
        replace = new_list(program, column.name, held, given) if is_list else _new_array(program, column, given)

        def emit(code: Code, value: Any, new: Any) -> None:
            block = replace(code, code.members(value)[0], words(code, value).word(), new)
            words(code, value).write([block])

        return emit
    convert = access_to(program.world, held).converter(column.name, given)
    if isinstance(held, NumberType):
        return lambda code, value, new: store_number(code, held, convert(code, new), *place(code, value), tag)
    return lambda code, value, new: words(code, value).write(convert(code, new))


def group(program: Compilation, agent: AgentType, declared: Referrers) -> TypedOperation:
    number = declared.number_in(program.world) if agent.mask else GROUPS  # Without a table, no agent can ask.
    kind = Members(agent_type_of(program.world, declared.members.resolved()), number)
    return TypedOperation(
        kind, lambda code, value: code.make(kind, code.members(value)[0], code.reference(agent, value))
    )


def load_number(code: Code, held: NumberType, address: Any, index: Any, tag: str) -> Any:
    builder, stored = code.builder, from_dtype(held.dtype)
    base, as_data = builder.inttoptr(address, WORD.as_pointer()), code.context.get_data_type(stored)
    if held.is_vector:
        first = builder.mul(index, WORD(held.word_count))
        parts = [load(builder, base, builder.add(first, WORD(axis)), as_data, tag) for axis in range(held.word_count)]
        return code.context.make_tuple(builder, VECTORS[held.word_count], parts)
    value = load(builder, base, index, as_data, tag)
    if stored == types.boolean:
        return cgutils.is_not_null(builder, value)
    return code.cast(value, stored, types.int64 if held.limits else types.float64)


def store_number(code: Code, held: NumberType, words: list[Any], address: Any, index: Any, tag: str) -> None:
    builder = code.builder
    base, first = builder.inttoptr(address, WORD.as_pointer()), builder.mul(index, WORD(len(words)))
    for offset, word in enumerate(words):
        if held.limits:
            word = builder.trunc(word, ir.IntType(8 * held.dtype.itemsize))
        else:
            word = code.cast(word, types.float64, from_dtype(held.dtype))
        store(builder, base, builder.add(first, WORD(offset)), word, tag)


def new_list(program: Compilation, name: str, held: Any, given: Any) -> Replacer:
    kind, source = list_type_for(program.world, held), given.type if isinstance(given, types.Optional) else given
    if source == NOTHING:
        return lambda code, worker, block, value: code.call(blocks.new_block, worker, WORD(0))
    if not isinstance(source, types.IterableType) or source == types.unicode_type:
        raise Refusal(f"{name} takes a list, not {plain(given)}.")
    kind.access.converter(f"an item of {name}", source.iterator_type.yield_type)
    extend = program.calling(Callee(sequences.List.extend), [kind, source], {})

    def replace(code: Code, worker: Any, block: Any, value: Any) -> Any:
        value = code.unwrapped(given, value, f"{name} takes a list, not None.")

        def filled() -> Any:
            made = code.call(blocks.new_block, worker, WORD(0))
            extend.emit(code, code.make(kind, worker, made, WORD(0)), value)
            return made

        return _unless_same(code, block, code.members(value)[1], block, filled) if source == kind else filled()

    return replace


def _new_array(program: Compilation, column: Column, given: Any) -> Replacer:
    kind, name, held = _array_type(program, column, readonly=False), column.name, column.column_type
    assert isinstance(held, ArrayType)
    is_listed = isinstance(given, types.BaseTuple | types.List | StoredListType)
    to_array = program.calling(Callee(sequences.array_of if is_listed else sequences.as_array), [given], {})
    if not isinstance(source := to_array.result, types.Array):
        raise Refusal(
            f"{name} takes an array, not {plain(given)}. To set all its values, write `self.{name}[:] = ...`."
        )
    if source.ndim != kind.ndim:
        raise Refusal(other_shape(name))
    if not may_hold(dtype := as_dtype(kind.dtype), as_dtype(source.dtype)):
        raise Refusal(held.not_whole(name, dtype, as_dtype(source.dtype)))
    copy = program.calling(Callee(sequences.copied_into), [kind, source], {})

    def replace(code: Code, worker: Any, block: Any, value: Any) -> Any:
        builder, value = code.builder, to_array.emit(code, value)
        old = code.context.make_array(kind)(code.context, builder, _view(code, kind, block))
        new = code.context.make_array(source)(code.context, builder, value)
        for sides in zip(*(cgutils.unpack_tuple(builder, each.shape) for each in (old, new)), strict=True):
            code.fail_if(builder.icmp_signed("!=", *sides), ValueError, other_shape(name))

        def filled() -> Any:
            made = code.call(blocks.copy_of, worker, block)
            is_exact = copy.emit(code, _view(code, kind, made), value)
            if dtype.kind in "iu" and source.dtype != kind.dtype:
                code.fail_if(builder.not_(is_exact), ValueError, beyond_dtype(name, dtype))
            return made

        before, after = (builder.ptrtoint(each.data, WORD) for each in (old, new))
        made = _unless_same(code, before, after, block, filled) if source == kind else filled()
        code.context.nrt.decref(builder, source, value)
        return made

    return replace


def _unless_same(code: Code, first: Any, second: Any, kept: Any, otherwise: Callable[[], Any]) -> Any:
    """After `+=`, a list or an array is assigned to the column that it came from."""
    result = cgutils.alloca_once_value(code.builder, kept)
    with code.builder.if_then(code.builder.icmp_signed("!=", first, second)):
        code.builder.store(otherwise(), result)
    return code.builder.load(result)


def _array_type(program: Compilation, column: Column, readonly: bool) -> Any:
    held: Any = column.column_type
    if (found := held.format_in(program.world)) is None:
        raise Refusal(held.no_values(column.name))
    return types.Array(from_dtype(found[0]), len(found[1]), "C", readonly=readonly)


def _view(code: Code, kind: Any, block: Any) -> Any:
    data = code.call(blocks.data_of, block)
    words = code.words(None, data, 0, "shapes of arrays")
    return code.array(kind, code.builder.add(data, WORD(8 * kind.ndim)), [words.word() for _ in range(kind.ndim)])


def _require_alive(program: Compilation, code: Code, table: Any, slot: Any) -> None:
    if program.has_dead:
        is_gone = cgutils.is_null(code.builder, code.item(TableMemory, table, "alive", slot))
        code.fail_if(is_gone, SimulationError, REMOVED)


def _address(code: Code, table: Any, which: str, agent: AgentType, column: Column) -> Any:
    owner: Any = agent.owner
    number = list(owner._columns).index(column.name)
    addresses = code.field(TableMemory, table, which)
    if agent.mask:
        readable(addresses, number + 1)
    return load(code.builder, addresses, number, WORD, TableMemory.fields[which].kind.tag)


def _is_own(program: Compilation, code: Code, agent: Any) -> Any:
    return code.call(owns if program.has_newborn else is_acting, *code.members(agent))
