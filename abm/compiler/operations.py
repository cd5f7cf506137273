"""The compiled engine's side of `primitives` and `standard`, and the built-in functions that handles change."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from abm.agents import primitives
from abm.agents.agent import Agent, CellAgent, ContinuousSpaceAgent
from abm.agents.columns import totals_of
from abm.agents.prefetching import fetch_gathered, look_ahead
from abm.agents.random import AgentRandom
from abm.agents.world import kinds_among
from abm.compiled.structs import WORD, store
from abm.compiler import standard
from abm.compiler.attributes import shared
from abm.compiler.handles import (
    CELL,
    AgentType,
    Callee,
    Code,
    Handle,
    Listing,
    Method,
    Selected,
    TypedOperation,
    kernel_call,
)
from abm.compiler.marshalling import Reader
from abm.compiler.refusals import Refusal, plain
from abm.spaces.bins import place, place_unseen
from abm.spaces.cells import Neighbourhood
from abm.storage.memory import TableMemory

if TYPE_CHECKING:
    from abm.compiler.program import Program

OPERATIONS: dict[Any, Callable[..., TypedOperation]] = {}
"""For each function, one that takes the program and the types of the arguments."""


def _implements(function: Any) -> Callable[[Callable[..., TypedOperation]], Callable[..., TypedOperation]]:
    return lambda operation: OPERATIONS.setdefault(function, operation)


def _made(kind: Handle) -> TypedOperation:
    return TypedOperation(kind, lambda code, *members: code.make(kind, *members))


def _fixed(kind: Any) -> TypedOperation:
    return TypedOperation(kind, lambda code, *values: code.context.get_dummy_value())


def _unchanged(kind: Any) -> TypedOperation:
    def emit(code: Code, value: Any, *others: Any) -> Any:
        code.context.nrt.incref(code.builder, kind, value)
        return value

    return TypedOperation(kind, emit)


def _span(item: Handle) -> TypedOperation:
    kind = Listing(item)
    return TypedOperation(
        kind, lambda code, worker, *rest: code.make(kind, worker, *cgutils.unpack_tuple(code.builder, rest[-1], 2))
    )


def _selected(program: "Program", wanted: Any, base: type[Agent]) -> TypedOperation:
    if wanted != types.none and not isinstance(wanted, Callee):
        raise Refusal(f"a class of agents is needed here, named outright, and not {plain(wanted)}.")
    kind = None if wanted == types.none else wanted.function
    try:
        kinds = kinds_among(tuple(program.world.kinds), kind, base._place)
    except TypeError as error:
        raise Refusal(str(error)) from None
    if kind is None and base is CellAgent and len(kinds) > 1:
        names = " and ".join(each.__name__ for each in kinds)
        raise Refusal(
            f"`.agents` needs one class on the grid, which has {names}. Use `.agents_of({kinds[0].__name__})`."
        )
    return _fixed(
        Selected(program.agent_type(kinds) if kinds else AgentType([(kind if hasattr(kind, "_place") else base, -1)]))
    )


@_implements(primitives.index_of)
def _index_of(program: "Program", worker: Any, cell: Any) -> TypedOperation:
    if cell != CELL:
        raise Refusal(f"an agent's cell must be one of the grid, such as `self.model.grid[x, y]`, not {plain(cell)}.")
    return TypedOperation(types.int64, lambda code, worker, cell: code.members(cell)[1])


@_implements(Neighbourhood)
def _neighbourhood(program: "Program", *given: Any) -> TypedOperation:
    kind = Listing(None)
    casts = [(each, wanted) for each, (_, wanted) in zip(given, kind.members, strict=True)]
    return TypedOperation(
        kind, lambda code, *values: code.make(kind, *(code.cast(v, *c) for v, c in zip(values, casts, strict=True)))
    )


@_implements(isinstance)
def _isinstance(program: "Program", thing: Any, wanted: Any) -> TypedOperation:
    classes = list(wanted) if isinstance(wanted, types.BaseTuple) else [wanted]
    if not isinstance(thing, AgentType) or not all(isinstance(each, Callee) for each in classes):
        raise Refusal("`isinstance` is supported for an agent and its classes. Test for None with `is None` first.")
    mask = sum(1 << n for kind, n in thing.kinds if n >= 0 and issubclass(kind, tuple(c.function for c in classes)))

    def emit(code: Code, agent: Any, classes: Any) -> Any:
        number = code.field(TableMemory, code.members(agent)[1], "number")
        return code.builder.trunc(code.builder.lshr(WORD(mask), number), ir.IntType(1))

    return TypedOperation(types.boolean, emit)


@_implements(type)
def _type(program: "Program", thing: Any) -> TypedOperation:
    if not isinstance(thing, AgentType) or len(thing.kinds) > 1:
        raise Refusal("`type` is supported for an agent whose class is known. Use `isinstance(other, Kind)`.")
    return _fixed(Callee(thing.owner))


@_implements(standard.after)
def _after(program: "Program", owner: Callee, agent: Any) -> TypedOperation:
    if not isinstance(agent, AgentType):
        raise Refusal("`super()` is supported in the methods of agents. Name the class: `Parent.method(self)`.")
    return TypedOperation(AgentType(agent.kinds, owner.function), lambda code, owner, agent: agent)


@_implements(standard.lost_in_sum)
def _lost_in_sum(program: "Program", total: Any, item: Any) -> TypedOperation:
    if sys.version_info >= (3, 12) and isinstance(item, types.Float) and isinstance(total, types.Float):
        return program.calling(Callee(standard.lost_of_floats), [total, item], {})
    return TypedOperation(types.float64, lambda code, total, item: ir.DoubleType()(0))


@_implements(standard.corrected)
def _corrected(program: "Program", total: Any, lost: Any) -> TypedOperation:
    if sys.version_info >= (3, 12) and isinstance(total, types.Float):
        return program.calling(Callee(standard.corrected_float), [total, lost], {})
    return _unchanged(total)


@_implements(standard.as_number)
def _as_number(program: "Program", given: Any) -> TypedOperation:
    if isinstance(given, types.IntEnumMember | types.Boolean):
        return TypedOperation(
            types.int64, lambda code, value: code.cast(value, getattr(given, "dtype", given), types.int64)
        )
    if not (isinstance(given, types.BaseTuple) and any(isinstance(part, types.IntEnumMember) for part in given)):
        return _unchanged(given)
    parts = [_as_number(program, part) for part in given]
    result = types.BaseTuple.from_types([part.result for part in parts])

    def emit(code: Code, value: Any) -> Any:
        values = [part.emit(code, code.builder.extract_value(value, place)) for place, part in enumerate(parts)]
        return code.context.make_tuple(code.builder, result, values)

    return TypedOperation(result, emit)


@_implements(standard.act)
def _act(program: "Program", agent: AgentType) -> TypedOperation:
    arguments = [shared(program, str(number)) for number in range(program.argument_count)]
    kinds, listed = [operation.result for operation in arguments], len(arguments) - len(program.keywords)
    keywords = dict(zip(program.keywords, kinds[listed:], strict=True))
    called = program.reading(agent, program.rule).result
    call = program.calling(called, kinds[:listed], keywords)

    def emit(code: Code, value: Any) -> None:
        values = [operation.emit(code, code.members(value)[0]) for operation in arguments]
        result = call.emit(code, *[value] * isinstance(called, Method), *values)
        if call.result != types.none:
            code.context.nrt.decref(code.builder, call.result, result)

    return TypedOperation(types.none, emit)


@_implements(standard.tally)
def _tally(program: "Program", worker: Any) -> TypedOperation:
    totals = {
        n: column_type
        for n, column_type in totals_of(program.world.model).items()
        if n in program.written and n in program.layout
    }

    def emit(code: Code, worker: Any) -> None:
        builder = code.builder
        for name, column_type in totals.items():
            words, width = Reader(code, worker, name, program.layout[name][1]), 2 if column_type.shape else 1
            first, is_real = words.place, column_type.dtype.kind == "f"
            values = [words.word(ir.DoubleType() if is_real else WORD) for _ in range(3 * width)]
            for axis in range(width):
                now, before, changes = values[axis::width]
                changes = (
                    builder.fadd(changes, builder.fsub(now, before))
                    if is_real
                    else builder.add(changes, builder.sub(now, before))
                )
                store(builder, words.base, first + axis, before, words.tag)
                store(builder, words.base, first + 2 * width + axis, changes, words.tag)

    return TypedOperation(types.none, emit)


@_implements(standard.require_bound)
def _require_bound(program: "Program", name: Any, flag: Any) -> TypedOperation:
    message = f"the variable {getattr(name, 'literal_value', '')!r} is read before it has a value."
    return TypedOperation(
        types.none,
        lambda code, name, is_set: code.fail_if(
            code.builder.not_(code.cast(is_set, flag, types.boolean)), UnboundLocalError, message
        ),
    )


def _if_large(kernel: Any) -> Callable[..., TypedOperation]:
    """Only a large world fetches ahead, so a small one need not wait for that to compile."""
    nothing = TypedOperation(types.none, lambda code, *_: None)
    return lambda program, *given: kernel_call(kernel, given) if program.world.is_large else nothing


OPERATIONS |= {
    look_ahead: _if_large(look_ahead),
    fetch_gathered: _if_large(fetch_gathered),
    place: lambda program, *given: kernel_call(place_unseen if program.at_once else place, given),
    primitives.cell_at: lambda program, worker, index: _made(CELL),
    primitives.sibling: lambda program, agent, slot: TypedOperation(
        agent, lambda code, a, s: code.builder.insert_value(a, s, 2)
    ),
    primitives.kinds_on_grid: lambda program, worker, kind: _selected(program, kind, CellAgent),
    primitives.kinds_in_space: lambda program, worker, kind: _selected(program, kind, ContinuousSpaceAgent),
    primitives.agents_in: lambda program, worker, kinds, span: _span(kinds.agent),
    primitives.cells_in: lambda program, worker, span: _span(CELL),
    primitives.model_of: lambda program, worker: _made(Handle(type(program.world.model), "")),
    primitives.random_of: lambda program, worker: _made(Handle(AgentRandom)),
    primitives.wraps: lambda program, worker: program.constant_value(primitives.wraps(program.world.worker), "wraps"),
    standard.acting: lambda program, *given: TypedOperation(
        program.acting, lambda code, *values: code.agent(program.acting, *values)
    ),
}
