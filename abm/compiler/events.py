"""Events in compiled code: `after` and `cancel`, and the switch that calls each event's method."""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from abm.agents.agent import Agent
from abm.agents.calls import ARGUMENTS, Argument, Call
from abm.agents.events import NO_METHOD, Scheduler
from abm.compiler import attributes, standard
from abm.compiler.access import Converter, NumberAccess, access_to
from abm.compiler.compilation import Compilation
from abm.compiler.handles import CELL, AgentType, Code, Method, TypedOperation, Words
from abm.compiler.operations import implements
from abm.compiler.refusals import Refusal, plain, together
from abm.errors import SimulationError
from abm.jit.structs import WORD
from abm.jit.vector import VectorType, is_real
from abm.storage import event_heap
from abm.storage.column_types import NumberType
from abm.storage.event_heap import MODEL, ROW_HEAD
from abm.storage.indices import with_id
from abm.storage.memory import EventMemory, TableMemory, Worker, WorldMemory
from abm.storage.references import CellType
from abm.storage.slots import REMOVED


def _queue(code: Code, worker: Any) -> Any:
    return code.field(WorldMemory, code.field(Worker, worker, "world"), "events")


def _words(code: Code, worker: Any, buffer: str, first: Any) -> Words:
    address = code.builder.ptrtoint(code.field(EventMemory, _queue(code, worker), buffer), WORD)
    return code.words(worker, address, first, f"{buffer}[]")


def elapsed() -> TypedOperation:
    """`model.elapsed` in an event."""
    return TypedOperation(
        types.float64, lambda code, model: code.field(EventMemory, _queue(code, code.members(model)[0]), "now")
    )


@implements(Agent.after)
@implements(Scheduler.after)
def _after(program: Compilation, caller: Any, *given: Any) -> TypedOperation:
    if len(given) < 2 or not is_real(getattr(given[0], "type", given[0])):
        raise Refusal("`after` takes a delay and then a method, as in `self.after(2.5, self.recover)`.")
    delay, method, *kinds = given
    parts = [_sent(program, kind) for kind in kinds]
    calls = _calls(program, method, tuple(argument for argument, _ in parts))
    to_float = NumberAccess(NumberType(float)).converter("a delay", delay)
    program.calls.update(dict.fromkeys(calls))

    def emit(code: Code, caller: Any, delay: Any, owner: Any, *values: Any) -> None:
        program.is_sequential = True  # Events that tie run in the order in which they were scheduled.
        worker = code.members(owner)[0]
        if isinstance(method.this, AgentType):
            _, table, slot = code.members(owner)
            code.fail_if(
                cgutils.is_null(code.builder, code.item(TableMemory, table, "alive", slot)), SimulationError, REMOVED
            )
        words = [word for (_, convert), value in zip(parts, values, strict=True) for word in convert(code, value)]
        target = _target(code, calls, owner)
        first = code.call(event_heap.schedule, worker, *to_float(code, delay), *target, WORD(ROW_HEAD + len(words)))
        _words(code, worker, "rows", first).write(words)

    return TypedOperation(types.none, emit)


@implements(Agent.cancel)
@implements(Scheduler.cancel)
def _cancel(program: Compilation, caller: Any, *given: Any) -> TypedOperation:
    if len(given) != 1:
        raise Refusal("`cancel` takes one method, as in `self.cancel(self.recover)`.")
    calls = _calls(program, given[0], None)

    def emit(code: Code, caller: Any, owner: Any) -> None:
        program.is_sequential = True
        code.call(event_heap.cancel, code.members(owner)[0], *_target(code, calls, owner))

    return TypedOperation(types.none, emit)


def _calls(program: Compilation, method: Any, arguments: tuple[Argument, ...] | None) -> list[Call]:
    """One for each table that the method's owner may be in. With `arguments`, the method must take so many."""
    if not isinstance(method, Method) or not (isinstance(method.this, AgentType) or method.this.path == ""):
        raise Refusal(f"{NO_METHOD}, and is given {plain(method)}.")
    if getattr(method.this, "after", None):
        raise Refusal("an event cannot call a method of `super()`. Give it a name of its own.")
    program.uses_events, calls = True, []
    for kind, number in getattr(method.this, "kinds", [(method.this.owner, MODEL)]):
        if number >= 0 and inspect.isfunction(function := getattr(kind, method.attribute, None)):
            try:
                arguments is None or inspect.signature(function).bind(None, *arguments)
            except TypeError as error:
                raise Refusal(f"{function.__qualname__}(): {error}.") from None
            is_own_name = getattr(kind, function.__name__, None) is function
            name = (
                function.__name__ if is_own_name else next(n for n in dir(kind) if getattr(kind, n, None) is function)
            )
            calls.append(Call(number, name, arguments or ()))
    return calls


def _target(code: Code, calls: list[Call], owner: Any) -> tuple[Any, Any]:
    """The call's word, and the agent's id."""
    if len(members := code.members(owner)) == 1:
        return WORD(calls[0].word), WORD(0)
    _, table, slot = members
    word, number = WORD(calls[0].word if calls else 0), code.field(TableMemory, table, "number")
    for call in calls[1:]:
        word = code.builder.select(code.builder.icmp_signed("==", number, WORD(call.table)), WORD(call.word), word)
    return word, code.item(TableMemory, table, "unique_id", slot)


def _sent(program: Compilation, given: Any) -> tuple[Argument, Converter]:
    kind = getattr(given, "type", given)
    if kind == types.none:
        return ("none", 0), lambda code, value: []
    if isinstance(kind, AgentType):
        return ("agent", kind.mask), lambda code, value: [_id_of(code, given, value)]
    if kind == CELL:
        return ("cell", 0), access_to(program.world, CellType(False)).converter("an argument", given)
    if isinstance(kind, VectorType | types.IntEnumMember):
        made_by = kind.instance_class
    elif is_real(kind):
        made_by = bool if isinstance(kind, types.Boolean) else int if isinstance(kind, types.Integer) else float
    else:
        raise Refusal(f"a {plain(given)} cannot be kept for an event. {ARGUMENTS}")
    program.classes[made_by.__qualname__] = made_by
    return ("number", made_by.__qualname__), NumberAccess(NumberType(made_by)).converter("an event's number", given)


def _id_of(code: Code, given: Any, value: Any) -> Any:
    """0 for None."""
    unique_id = cgutils.alloca_once_value(code.builder, WORD(0))

    def note(code: Code, agent: Any) -> Any:
        _, table, slot = code.members(agent)
        code.builder.store(code.item(TableMemory, table, "unique_id", slot), unique_id)
        return cgutils.true_bit

    code.holds_for(given, value, note)
    return code.builder.load(unique_id)


def _received(program: Compilation, argument: Argument) -> tuple[Any, Callable[[Words], Any]]:
    sort, detail = argument
    if sort == "none" or (sort == "agent" and not detail):
        return types.none, lambda words: words.code.context.get_dummy_value()
    if sort != "agent":
        access = access_to(program.world, CellType(False) if sort == "cell" else NumberType(program.classes[detail]))
        return access.value_type, access.read
    agent = program.agent_type(kind for kind, table in program.world.kinds.items() if detail >> table.number & 1)

    def read(words: Words) -> Any:
        code, worker = words.code, words.worker
        reference = code.call(with_id, code.field(Worker, worker, "world"), WORD(detail), words.word())
        return code.optional(agent, cgutils.is_not_null(code.builder, reference), code.agent(agent, worker, reference))

    return types.Optional(agent), read


def _handler(program: Compilation, call: Call) -> Callable[[Code, Any], None]:
    agent = program.agent_type([program.world.tables[call.table].kind])
    parts = [_received(program, argument) for argument in call.arguments]
    operation = program.calling(program.reading(agent, call.name).result, [kind for kind, _ in parts], {})

    def emit(code: Code, worker: Any) -> None:
        owner = code.agent(agent, worker, code.field(EventMemory, _queue(code, worker), "target"))
        words = _words(code, worker, "taken", ROW_HEAD)
        result = operation.emit(code, owner, *[read(words) for _, read in parts])
        if operation.result != types.none:
            code.context.nrt.decref(code.builder, operation.result, result)

    return emit


@implements(standard.happen)
def _happen(program: Compilation, worker: Any, word: Any) -> TypedOperation:
    """Compiling one event's method may show that it schedules others, which are then compiled too."""
    handlers, refusals, tried = {}, [], set[Call]()
    while due := [call for call in program.calls if call.table != MODEL and call not in tried]:
        tried.update(due)
        for call in due:
            try:
                handlers[call.word] = _handler(program, call)
            except Refusal as refusal:
                refusals.append(refusal)
    if refusals:
        raise together(refusals)

    def emit(code: Code, worker: Any, word: Any) -> Any:
        builder, is_known = code.builder, cgutils.alloca_once_value(code.builder, cgutils.false_bit)
        for known in handlers:
            builder.store(builder.or_(builder.load(is_known), builder.icmp_signed("==", word, WORD(known))), is_known)
        with builder.if_then(builder.load(is_known)):
            code.call(event_heap.begin_event, worker)
            choice = builder.switch(word, done := builder.append_basic_block())
            for known, handler in handlers.items():
                choice.add_case(known, case := builder.append_basic_block())
                builder.position_at_end(case)
                handler(code, worker)
                builder.branch(done)
            builder.position_at_end(done)
        return builder.load(is_known)

    return TypedOperation(types.boolean, emit)


@implements(standard.is_running)
def _is_running(program: Compilation, worker: Any) -> TypedOperation:
    if "running" in program.layout:
        return attributes.shared(program, "running")
    return TypedOperation(types.boolean, lambda code, worker: ir.IntType(1)(1))
