"""The compiled engine's side of `primitives` and `standard`, and the built-in functions that handles change."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.listobj import ListInstance
from numba.cpython.setobj import SetInstance

from abm.agents.agent import Agent
from abm.agents.placed import CellAgent, ContinuousSpaceAgent
from abm.agents.prefetching import fetch_gathered, look_ahead
from abm.agents.primitives import before_copying, before_removing, model_of, sibling
from abm.agents.totals import totals_of
from abm.compiler import standard
from abm.compiler.attributes import shared, shared_words
from abm.compiler.collections import AgentSetType, ArenaListType, NeighbourhoodType, Occupants
from abm.compiler.compilation import Compilation
from abm.compiler.handles import (
    CELL,
    WORKER,
    AgentType,
    Callee,
    Code,
    Handle,
    Method,
    Selected,
    TypedOperation,
    holds_handle,
    kernel_call,
    seen_after,
)
from abm.compiler.python_calls import push
from abm.compiler.refusals import Refusal, plain
from abm.jit.structs import WORD
from abm.spaces import primitives
from abm.spaces.cells import Neighbourhood
from abm.spaces.neighborhoods import LISTED
from abm.spaces.world import kinds_among
from abm.storage import generator
from abm.storage.draws import give_normal, give_uniform, key_for, remembered_key
from abm.storage.memory import TableMemory, Worker, WorldMemory
from abm.storage.random import AgentRandom, chosen_from, indexable, random_of

OPERATIONS: dict[Any, Callable[..., TypedOperation]] = {}
"""For each function, one that takes the program and the types of the arguments."""


def implements(function: Any) -> Callable[[Callable[..., TypedOperation]], Callable[..., TypedOperation]]:
    return lambda operation: OPERATIONS.setdefault(function, operation)


def _made(kind: Handle) -> TypedOperation:
    return TypedOperation(kind, lambda code, *members: code.make(kind, *members))


def _fixed(kind: Any) -> TypedOperation:
    return TypedOperation(kind, lambda code, *values: code.context.get_dummy_value())


def unchanged(kind: Any) -> TypedOperation:
    def emit(code: Code, value: Any, *others: Any) -> Any:
        code.context.nrt.incref(code.builder, kind, value)
        return value

    return TypedOperation(kind, emit)


def _span(item: Handle) -> TypedOperation:
    kind = ArenaListType(item)
    return TypedOperation(
        kind, lambda code, worker, *rest: code.make(kind, worker, *cgutils.unpack_tuple(code.builder, rest[-1], 2))
    )


def _selected(program: Compilation, wanted: Any, base: type[Agent]) -> TypedOperation:
    if wanted != types.none and not isinstance(wanted, Callee):
        raise Refusal(f"a class of agents is needed here, named outright, and not {plain(wanted)}.")
    kind = None if wanted == types.none else wanted.function
    try:
        kinds = kinds_among(tuple(program.world.kinds), kind, base._place)
    except TypeError as error:
        raise Refusal(str(error)) from None
    lone = kind if getattr(kind, "_place", "") else base
    return _fixed(Selected(program.agent_type(kinds) if kinds else AgentType([(lone, -1)])))


@implements(primitives.index_of)
def _index_of(program: Compilation, worker: Any, cell: Any, role: Any = None) -> TypedOperation:
    named = getattr(role, "literal_value", "this cell" if role else "an agent's cell")
    if getattr(cell, "type", cell) != CELL:
        raise Refusal(f"{named} must be one of the grid, such as `self.model.grid[x, y]`, not {plain(cell)}.")
    message = f"{named} must be one of the model's grid, not None."
    return TypedOperation(
        types.int64, lambda code, worker, value, *_: code.members(code.unwrapped(cell, value, message))[1]
    )


@implements(Neighbourhood)
def _neighbourhood(program: Compilation, *given: Any) -> TypedOperation:
    kind = NeighbourhoodType()
    casts = [(each, wanted) for each, (_, wanted) in zip(given, kind.members, strict=True)]
    return TypedOperation(
        kind, lambda code, *values: code.make(kind, *(code.cast(v, *c) for v, c in zip(values, casts, strict=True)))
    )


@implements(isinstance)
def _isinstance(program: Compilation, thing: Any, wanted: Any) -> TypedOperation:
    classes = list(wanted) if isinstance(wanted, types.BaseTuple) else [wanted]
    agent = getattr(thing, "type", thing)
    if not isinstance(agent, AgentType) or not all(isinstance(each, Callee) for each in classes):
        raise Refusal("`isinstance` is supported for an agent and its classes.")
    mask = sum(1 << n for kind, n in agent.kinds if n >= 0 and issubclass(kind, tuple(c.function for c in classes)))

    def test(code: Code, value: Any) -> Any:
        number = code.field(TableMemory, code.members(value)[1], "number")
        return code.builder.trunc(code.builder.lshr(WORD(mask), number), ir.IntType(1))

    return TypedOperation(types.boolean, lambda code, value, classes: code.holds_for(thing, value, test))


@implements(type)
def _type(program: Compilation, thing: Any) -> TypedOperation:
    if not isinstance(thing, AgentType) or len(thing.kinds) > 1:
        raise Refusal("`type` is supported for an agent whose class is known. Use `isinstance(other, Kind)`.")
    return _fixed(Callee(thing.owner))


@implements(standard.after)
def _after(program: Compilation, owner: Callee, agent: Any) -> TypedOperation:
    if getattr(agent, "path", None) == "":
        return TypedOperation(seen_after(agent, owner.function), lambda code, owner, model: model)
    if not isinstance(agent, AgentType):
        raise Refusal(
            "`super()` is supported in the methods of agents and of the model. Name the class: `Parent.method(self)`."
        )
    return TypedOperation(AgentType(agent.kinds, owner.function, agent.is_own), lambda code, owner, agent: agent)


@implements(standard.lost_in_sum)
def _lost_in_sum(program: Compilation, total: Any, item: Any) -> TypedOperation:
    if sys.version_info >= (3, 12) and isinstance(item, types.Float) and isinstance(total, types.Float):
        return program.calling(Callee(standard.lost_of_floats), [total, item], {})
    return TypedOperation(types.float64, lambda code, total, item: ir.DoubleType()(0))


@implements(standard.corrected)
def _corrected(program: Compilation, total: Any, lost: Any) -> TypedOperation:
    if sys.version_info >= (3, 12) and isinstance(total, types.Float):
        return program.calling(Callee(standard.corrected_float), [total, lost], {})
    return unchanged(total)


def part_by_part(given: Any, convert: Callable[[Any], TypedOperation | None]) -> TypedOperation:
    """Convert a value, or the parts of a tuple. `convert` gives None for a type that stays."""
    if not isinstance(given, types.BaseTuple):
        return convert(given) or unchanged(given)
    parts = [part_by_part(part, convert) for part in given]
    if [part.result for part in parts] == list(given):
        return unchanged(given)
    result = types.BaseTuple.from_types([part.result for part in parts])

    def emit(code: Code, value: Any) -> Any:
        values = [part.emit(code, code.builder.extract_value(value, place)) for place, part in enumerate(parts)]
        return code.context.make_tuple(code.builder, result, values)

    return TypedOperation(result, emit)


def as_whole(given: Any, sorts: Any = types.IntEnumMember | types.Boolean) -> TypedOperation | None:
    if not isinstance(given, sorts):
        return None
    return TypedOperation(
        types.int64, lambda code, value: code.cast(value, getattr(given, "dtype", given), types.int64)
    )


@implements(standard.as_floats)
def _as_floats(program: Compilation, given: Any) -> TypedOperation:
    def as_float(part: Any) -> TypedOperation | None:
        is_number = isinstance(part, types.Integer | types.Float | types.Boolean)
        return (
            TypedOperation(types.float64, lambda code, value: code.cast(value, part, types.float64))
            if is_number
            else None
        )

    return part_by_part(given, as_float)


@implements(standard.as_uniform)
def _as_uniform(program: Compilation, given: Any) -> TypedOperation:
    is_mixed = isinstance(given, types.Tuple) and holds_handle(given, Handle)
    if not is_mixed or (common := program.typing.unify_types(*given)) is None:
        return unchanged(given)
    result = types.UniTuple(common, len(given))
    return TypedOperation(result, lambda code, value: code.cast(value, given, result))


@implements(standard.present)
def _present(program: Compilation, given: Any) -> TypedOperation:
    if not isinstance(given, types.Optional):
        return unchanged(given)
    return TypedOperation(
        given.type, lambda code, value: unchanged(given.type).emit(code, code.unwrapped(given, value, "it is None."))
    )


@implements(standard.occupants)
def _occupants(program: Compilation, where: Any, wanted: Any = None) -> TypedOperation:
    if where != CELL:
        reader, given = (standard.agents_of_class_at, [where, wanted]) if wanted else (standard.agents_at, [where])
        return program.calling(Callee(reader), given, {})
    agent, everyone = (_selected(program, each, CellAgent).result.agent for each in (wanted or types.none, types.none))
    kind = Occupants(agent, is_everyone=agent.mask == everyone.mask)
    return TypedOperation(kind, lambda code, cell, *_: code.make(kind, *code.members(cell)))


@implements(chosen_from)
def _chosen_from(program: Compilation, *given: Any) -> TypedOperation:
    return program.calling(
        Callee(standard.one_of if given[2] == types.ellipsis else standard.one_or_default), given, {}
    )


@implements(standard.has_lost_items)
def _has_lost_items(program: Compilation, items: Any) -> TypedOperation:
    def emit(code: Code, value: Any) -> Any:
        table = SetInstance(code.context, code.builder, items, value).payload
        return code.builder.icmp_signed("!=", table.fill, table.used)

    return TypedOperation(types.boolean, emit)


@implements(standard.selection)
def _selection(program: Compilation, source: Any, items: Any) -> TypedOperation:
    if not isinstance(source, NeighbourhoodType | AgentSetType):
        raise Refusal(f"{plain(source)} has no `select`. Write `[each for each in ... if ...]`.")
    kind = source if isinstance(source, NeighbourhoodType) else ArenaListType(source.dtype)

    def emit(code: Code, handle: Any, value: Any) -> Any:
        builder, worker = code.builder, code.members(handle)[0]
        chosen, start = ListInstance(code.context, builder, items, value), code.field(Worker, worker, "top")
        with cgutils.for_range(builder, chosen.size) as loop:
            item = chosen.getitem(loop.index)
            code.call(push, worker, code.members(item)[1] if kind == source else code.reference(source.dtype, item))
        if kind != source:
            return code.make(kind, worker, start, chosen.size)
        span = builder.or_(builder.shl(start, WORD(32)), chosen.size)
        return code.make(kind, worker, span, WORD(LISTED), cgutils.false_bit)

    return TypedOperation(kind, emit)


@implements(standard.enter)
def _enter(program: Compilation, worker: Any, address: Any) -> TypedOperation:
    def emit(code: Code, worker: Any, address: Any) -> None:
        code.set_field(Worker, worker, "shared", address)
        for counter in ("depth", "uniform_left", "normal_left"):
            code.set_field(Worker, worker, counter, WORD(0))
        code.make_current(worker)

    return TypedOperation(types.none, emit)


@implements(generator.as_population)
def _as_population(program: Compilation, given: Any) -> TypedOperation:
    return (
        program.calling(Callee(standard.up_to), [given], {}) if isinstance(given, types.Integer) else unchanged(given)
    )


@implements(standard.act)
def _act(program: Compilation, agent: AgentType) -> TypedOperation:
    arguments = [shared(program, str(number)) for number in range(program.argument_count)]
    kinds, listed = [operation.result for operation in arguments], len(arguments) - len(program.keywords)
    keywords = dict(zip(program.keywords, kinds[listed:], strict=True))
    called = program.reading(agent, str(program.rule)).result
    call = program.calling(called, kinds[:listed], keywords)

    def emit(code: Code, value: Any) -> None:
        values = [operation.emit(code, code.members(value)[0]) for operation in arguments]
        result = call.emit(code, *[value] * isinstance(called, Method), *values)
        if call.result != types.none:
            code.context.nrt.decref(code.builder, call.result, result)

    return TypedOperation(types.none, emit)


@implements(standard.give_first_draws)
def _give_first_draws(program: Compilation, agent: AgentType) -> TypedOperation:
    if program.first_draws is None:
        return _nothing(program)
    draw = program.calling(Callee(program.first_draws), [agent], {})
    sorts = enumerate(zip((give_uniform, give_normal), draw.result, strict=True))
    gifts = {place: kernel_call(give, [WORKER, kind]) for place, (give, kind) in sorts if kind != types.Tuple(())}

    def emit(code: Code, value: Any) -> None:
        worker = code.members(value)[0]
        is_due = code.field(WorldMemory, code.field(Worker, worker, "world"), "gives_draws")
        with code.builder.if_then(cgutils.is_not_null(code.builder, is_due), likely=True):
            drawn = draw.emit(code, value)
            for place, give in gifts.items():
                give.emit(code, worker, code.builder.extract_value(drawn, place))
            code.context.nrt.decref(code.builder, draw.result, drawn)

    return TypedOperation(types.none, emit)


@implements(key_for)
def _key_for(program: Compilation, model: Any, *given: Any) -> TypedOperation:
    call = kernel_call(remembered_key, [WORKER, *given])
    return TypedOperation(types.int64, lambda code, model, *values: call.emit(code, code.members(model)[0], *values))


@implements(standard.tally)
def _tally(program: Compilation, worker: Any) -> TypedOperation:
    totals = {
        n: column_type
        for n, column_type in totals_of(program.world.model).items()
        if n in program.written and n in program.layout
    }

    def emit(code: Code, worker: Any) -> None:
        builder = code.builder
        for name, column_type in totals.items():
            words, width = shared_words(program, code, worker, name), column_type.word_count
            add, subtract = (builder.add, builder.sub) if column_type.limits else (builder.fadd, builder.fsub)
            now, before, changes = (
                [words.word(WORD if column_type.limits else ir.DoubleType()) for _ in range(width)] for _ in range(3)
            )
            changes = list(map(add, changes, map(subtract, now, before)))
            shared_words(program, code, worker, name).write(before)
            shared_words(program, code, worker, name, skipped=2 * width).write(changes)

    return TypedOperation(types.none, emit)


@implements(standard.require_bound)
def _require_bound(program: Compilation, name: Any, flag: Any) -> TypedOperation:
    message = f"the variable {getattr(name, 'literal_value', '')!r} is read before it has a value."
    return TypedOperation(
        types.none,
        lambda code, name, is_set: code.fail_if(
            code.builder.not_(code.cast(is_set, flag, types.boolean)), UnboundLocalError, message
        ),
    )


def _if_large(kernel: Any) -> Callable[..., TypedOperation]:
    """Only a large world fetches ahead, so a small one need not wait for that to compile."""
    return lambda program, *given: kernel_call(kernel, given) if program.world.is_large else _nothing(program)


def _only_table(program: Compilation) -> TypedOperation:
    (kind, number), *others = program.acting.kinds
    needs_order = others or (kind._place and program.world.is_large)  # Fetching ahead goes by the order.
    return TypedOperation(types.int64, lambda code: WORD(-1 if needs_order else number))


def _nothing(program: Compilation, *given: Any) -> TypedOperation:
    return TypedOperation(types.none, lambda code, *_: None)


def _truth(holds: bool) -> TypedOperation:
    return TypedOperation(types.boolean, lambda code, *_: ir.IntType(1)(holds))


_OF_PRIMITIVES: dict[Any, Any] = {
    before_copying: _nothing,
    before_removing: _nothing,
    standard.in_any_order: lambda program, items: unchanged(items),
    indexable: lambda program, items: unchanged(items),
    generator.generator_of: lambda program, worker: _made(Handle(generator.SingleDraws)),
    standard.as_number: lambda program, given: part_by_part(given, as_whole),
    standard.is_float: lambda program, given: _truth(isinstance(given, types.Float)),
    standard.is_agent_set: lambda program, given: _truth(isinstance(given, AgentSetType)),
    look_ahead: _if_large(look_ahead),
    fetch_gathered: _if_large(fetch_gathered),
    primitives.cell_at: lambda program, worker, index: _made(CELL),
    sibling: lambda program, agent, slot: TypedOperation(agent, lambda code, a, s: code.builder.insert_value(a, s, 2)),
    primitives.kinds_on_grid: lambda program, worker, kind: _selected(program, kind, CellAgent),
    primitives.kinds_in_space: lambda program, worker, kind: _selected(program, kind, ContinuousSpaceAgent),
    primitives.agents_in: lambda program, worker, kinds, span: _span(kinds.agent),
    primitives.cells_in: lambda program, worker, span: _span(CELL),
    model_of: lambda program, worker: _made(Handle(type(program.world.model), "")),
    random_of: lambda program, worker: _made(Handle(AgentRandom)),
    standard.acting_kinds: lambda program: TypedOperation(types.int64, lambda code: WORD(program.acting.mask)),
    standard.only_table: _only_table,
    standard.acting: lambda program, *given: TypedOperation(
        program.acting, lambda code, *values: code.agent(program.acting, *values)
    ),
}
OPERATIONS.update(_OF_PRIMITIVES)
