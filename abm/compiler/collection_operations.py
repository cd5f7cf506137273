"""The functions without a body in `sequences` and `dicts`."""

from typing import Any

from numba import types
from numba.core import cgutils

from abm.compiler import dicts, sequences, standard
from abm.compiler.collections import AgentSetType, LivingAgentsType, Members, StoredListType
from abm.compiler.compilation import Compilation
from abm.compiler.dicts import DictType
from abm.compiler.handles import CELL, AgentType, Callee, Code, TypedOperation
from abm.compiler.operations import as_whole, implements, part_by_part, unchanged
from abm.compiler.refusals import Refusal, plain
from abm.errors import SimulationError
from abm.jit.structs import WORD
from abm.storage import blocks
from abm.storage.indices import is_among_living, is_in_group, with_id
from abm.storage.memory import TableMemory, Worker
from abm.storage.slots import NOT_OWN


def _require_declared(items: StoredListType) -> None:
    if not items.is_declared:
        item = f'"{items.dtype.owner.__name__}"' if isinstance(items.dtype, AgentType) else "float"
        raise Refusal(f"a rule can change only a list that its class declares, as in `name: list[{item}]`.")


def _require_unlocked(program: Compilation, code: Code, value: Any) -> None:
    if program.at_once:
        code.fail_if(cgutils.is_not_null(code.builder, code.members(value)[2]), SimulationError, NOT_OWN)


@implements(sequences.words_for)
def _words_for(program: Compilation, items: StoredListType, item: Any) -> TypedOperation:
    _require_declared(items)
    convert = items.access.converter(f"an item of a list[{items.access.column_type}]", item)
    result = types.UniTuple(types.int64, items.access.word_count)

    def emit(code: Code, items: Any, item: Any) -> Any:
        words = [code.builder.bitcast(word, WORD) for word in convert(code, item)]
        return code.context.make_tuple(code.builder, result, words)

    return TypedOperation(result, emit)


@implements(sequences.put)
def _put(program: Compilation, items: StoredListType, place: Any, words: Any) -> TypedOperation:
    def emit(code: Code, value: Any, place: Any, words: Any) -> None:
        _require_unlocked(program, code, value)
        items.words_at(code, value, place).write(code.members(words))
        if items.drops_removed:
            worker, block, _ = code.members(value)
            code.call(blocks.mark_if_removed, code.field(Worker, worker, "world"), block, *code.members(words))

    return TypedOperation(types.none, emit)


@implements(sequences.splice)
def _splice(program: Compilation, items: StoredListType, *given: Any) -> TypedOperation:
    _require_declared(items)

    def emit(code: Code, value: Any, *counts: Any) -> None:
        _require_unlocked(program, code, value)
        wide = [code.cast(count, kind, types.int64) for count, kind in zip(counts, given, strict=True)]
        words = [code.builder.mul(count, WORD(items.access.word_count)) for count in wide]
        code.call(blocks.splice, *code.members(value)[:2], *words)

    return TypedOperation(types.none, emit)


@implements(sequences.agent_with_id)
def _agent_with_id(program: Compilation, agents: AgentSetType, given: Any) -> TypedOperation:
    def emit(code: Code, value: Any, unique_id: Any) -> Any:
        worker, kind = code.members(value)[0], agents.dtype
        world, unique_id = code.field(Worker, worker, "world"), code.cast(unique_id, given, types.int64)
        reference = code.call(with_id, world, WORD(kind.mask), unique_id)
        return code.optional(kind, cgutils.is_not_null(code.builder, reference), code.agent(kind, worker, reference))

    return TypedOperation(types.Optional(agents.dtype), emit)


@implements(sequences.is_member)
def _is_member(program: Compilation, agents: AgentSetType, given: Any) -> TypedOperation:
    agent = getattr(given, "type", given)
    if not isinstance(agents, LivingAgentsType | Members) or not isinstance(agent, AgentType):
        return program.calling(Callee(sequences.contains), [agents, given], {})

    def emit(code: Code, value: Any, wanted: Any) -> Any:
        worker, *owner = code.members(value)

        def test(code: Code, wanted: Any) -> Any:
            reference, world = code.reference(agent, wanted), code.field(Worker, worker, "world")
            if isinstance(agents, Members):
                return code.call(is_in_group, worker, WORD(agents.number), *owner, reference)
            return code.call(is_among_living, world, WORD(agents.dtype.mask), reference)

        return code.holds_for(given, wanted, test)

    return TypedOperation(types.boolean, emit)


@implements(sequences.as_array)
def _as_array(program: Compilation, items: Any) -> TypedOperation:
    if not isinstance(items, StoredListType) or isinstance(items.dtype, AgentType) or items.dtype == CELL:
        return unchanged(items)
    if items.is_declared or items.dtype not in (types.int64, types.float64):
        copy = program.calling(Callee(sequences.array_of), [items], {})
        return copy._replace(result=copy.result.copy(readonly=True))  # A write would not reach the list.
    kind = types.Array(items.dtype, 1, "C", readonly=True)  # It cannot change, so it needs no copy.

    def emit(code: Code, value: Any) -> Any:
        return code.array(kind, code.call(blocks.data_of, code.members(value)[1]), [items.length(code, value)])

    return TypedOperation(kind, emit)


@implements(standard.as_array_if_listed)
def _as_array_if_listed(program: Compilation, items: Any) -> TypedOperation:
    if isinstance(items, types.List) and not items.is_precise():
        raise Refusal("what this list holds cannot be told. Put something into it.")
    if isinstance(items, types.List) and isinstance(items.dtype, types.Array):
        return program.calling(Callee(sequences.stacked), [items], {})
    is_listed = isinstance(items, types.List) and isinstance(
        items.dtype, types.Number | types.Boolean | types.UniTuple | types.NamedUniTuple
    )
    return program.calling(Callee(sequences.array_of), [items], {}) if is_listed else _as_array(program, items)


@implements(standard.as_list)
def _as_list(program: Compilation, items: Any) -> TypedOperation:
    if isinstance(items, types.List) and isinstance(items.dtype, types.Array):
        return program.calling(Callee(sequences.stacked), [items], {})
    return (
        program.calling(Callee(sequences.listed), [items], {})
        if isinstance(items, StoredListType)
        else unchanged(items)
    )


@implements(standard.as_index)
def _as_index(program: Compilation, index: Any) -> TypedOperation:
    return part_by_part(
        index, lambda part: _as_array(program, part) if isinstance(part, StoredListType) else as_whole(part)
    )


@implements(dicts.key_at)
def _key_at(program: Compilation, entries: DictType, place: Any) -> TypedOperation:
    return TypedOperation(entries.dtype, entries.item)


@implements(dicts.place_at)
def _place_at(program: Compilation, entries: DictType, rank: Any) -> TypedOperation:
    return TypedOperation(types.int64, lambda code, value, rank: entries.entry(code, value, rank, 0).word())


@implements(dicts.value_at)
def _value_at(program: Compilation, entries: DictType, place: Any) -> TypedOperation:
    if entries.values is None:
        keys = ", ".join(repr(key) for key, _, _ in entries.fields)
        raise Refusal(f"this dict's values differ in type, so it takes only a key that is written out: {keys}.")
    offset = 1 + entries.keys.word_count
    return TypedOperation(
        entries.values.value_type,
        lambda code, value, place: entries.values.read(entries.entry(code, value, place, offset)),
    )


@implements(dicts.place_of)
def _place_of(program: Compilation, entries: DictType, key: Any) -> TypedOperation:
    if entries.is_empty:
        return TypedOperation(types.int64, lambda code, *_: WORD(-1))
    search = dicts.searched_by_number if entries.dtype == key == types.int64 else dicts.searched
    try:
        return program.calling(Callee(search), [entries, key], {})
    except Refusal:
        raise Refusal(f"the keys here are {plain(entries.dtype)}, and this one is {plain(key)}.") from None


@implements(dicts.comparable)
def _comparable(program: Compilation, key: Any) -> TypedOperation:
    def unique_id(code: Code, agent: Any) -> Any:
        _, table, slot = code.members(agent)
        return code.item(TableMemory, table, "unique_id", slot)

    def convert(part: Any) -> TypedOperation | None:
        if isinstance(part, AgentType):
            return TypedOperation(types.int64, unique_id)
        if part == CELL:
            return TypedOperation(types.int64, lambda code, cell: code.members(cell)[1])
        return as_whole(part, types.EnumMember | types.Boolean)

    return part_by_part(key, convert)
