"""What only a compiled tick can do: start passes, read columns, diffuse, and count the ticks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils

from abm.compiler import attributes, python_sites, standard
from abm.compiler.collections import LivingAgentsType, StoredListType
from abm.compiler.compilation import Compilation
from abm.compiler.handles import AgentType, Callee, Code, Handle, Method, TypedOperation, holds_handle
from abm.compiler.operations import implements
from abm.compiler.refusals import Refusal
from abm.compiler.tick_passes import TickMemory, run_directly
from abm.compiler.tick_screening import PASSES
from abm.jit.markers import in_rules
from abm.jit.structs import WORD
from abm.jit.unchecked import kernel
from abm.spaces.diffusion import diffuse_all_round, diffuse_by_steps, steps_of
from abm.storage.column_types import NumberType
from abm.storage.draws import begin_tick
from abm.storage.memory import GONE, TableMemory, Worker, WorldMemory

METHODS = (*PASSES, "column")
"""Those of `model.agents` and of `model.agents_by_type[...]`."""


def _memory(code: Code, worker: Any) -> Any:
    return code.builder.inttoptr(
        code.field(WorldMemory, code.field(Worker, worker, "world"), "tick"), WORD.as_pointer()
    )


def calling(program: Compilation, method: Method, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
    agents = method.this
    if not given or not isinstance(given[0], types.StringLiteral):
        raise Refusal(f"`{method.attribute}` needs a name that is written out.")
    if not agents.dtype.mask:
        raise Refusal(f"the model has had no {agents.dtype.name} yet.")
    if method.attribute == "column":
        return _column(program, agents.dtype, given[0].literal_value)
    table = -1 if agents.is_everyone else agents.dtype.kinds[0][1]
    place = table, given[0].literal_value, method.attribute, len(given) > 1 or bool(keywords)
    in_python = python_sites.finishing_pass(program, given[1:], keywords)

    def emit(code: Code, value: Any, rule: Any, *arguments: Any) -> Any:
        program.passes.append(place)
        worker, number = code.members(value)[0], WORD(len(program.passes) - 1)
        with cgutils.if_unlikely(
            code.builder, code.builder.not_(code.call(run_directly, worker, _memory(code, worker), number))
        ):
            in_python.emit(code, number, *arguments)
        return value

    return TypedOperation(agents, emit)


def _column(program: Compilation, agent: AgentType, name: str) -> TypedOperation:
    table = program.world.tables[agent.kinds[0][1]]
    held = table.types.get(name)
    if len(agent.kinds) > 1 or not isinstance(held, NumberType) or name == "cell":
        raise Refusal("`column` is compiled for the numbers and vectors of one class.")
    kind = types.Array(from_dtype(held.dtype), 1 + len(held.shape), "C")
    copy = program.calling(Callee(_of_living), [TableMemory._numba_type_, kind], {})

    def emit(code: Code, agents: Any, name_value: Any) -> Any:
        memory = code.item(WorldMemory, code.field(Worker, code.members(agents)[0], "world"), "tables", table.number)
        address = code.item(TableMemory, memory, "columns", list(table.values).index(name))
        shape = [code.field(TableMemory, memory, "count"), *map(WORD, held.shape)]
        return copy.emit(code, memory, code.array(kind, address, shape))

    return TypedOperation(kind.copy(readonly=True), emit)


@kernel
def _of_living(table: TableMemory, values: Any) -> Any:
    living = np.empty((table.living, *values.shape[1:]), values.dtype)
    source, target, width, row = values.reshape(values.size), living.reshape(living.size), values.size // len(values), 0
    for slot in range(1, table.count):
        if table.alive[slot] != GONE:
            for part in range(width):
                target[row * width + part] = source[slot * width + part]
            row += 1
    return living


def diffusing(program: Compilation, layer: Handle, given: Sequence[Any]) -> TypedOperation | None:
    """None for a layer that is left to Python: one on a network, or whose values are no plain array of floats."""
    space, data = program.world.object_at(str(layer.path))._space, program.reading(layer, "data")
    is_plain = isinstance(data.result, types.Array) and data.result.layout == "C" and data.result.mutable
    if space is program.world.network or not is_plain or not isinstance(data.result.dtype, types.Float):
        return None
    if len(given) != 1 or not isinstance(given[0], types.Float | types.Integer):
        return None
    axes, neighborhood = data.result.ndim, vars(space).get("neighborhood", "moore")
    wraps = (False, False, *vars(space).get("_wraps", (space.torus,) * axes))[-3:]
    is_moore = neighborhood == "moore"
    count = 3**axes - 1 if is_moore else 6 if neighborhood == "hex" else 2 * axes
    constants = [
        program.constant_value(each, "") for each in (axes if is_moore else steps_of(neighborhood, axes), wraps, count)
    ]
    by = Callee(diffuse_all_round if is_moore else diffuse_by_steps)
    call = program.calling(Callee(_diffuse), [by, data.result, given[0], *(each.result for each in constants)], {})

    def emit(code: Code, value: Any, share: Any) -> Any:
        values = (each.emit(code) for each in constants)
        return call.emit(code, code.context.get_dummy_value(), data.emit(code, value), share, *values)

    return TypedOperation(types.none, emit)


@in_rules
def _diffuse(by: Any, data: Any, share: float, neighbours: Any, wraps: Any, count: int) -> None:
    if not 0 <= share <= 1:
        raise ValueError("the share that diffuses must lie between 0 and 1.")
    box = data.reshape(((1, 1) + data.shape)[-3:])  # noqa: RUF005 (numba cannot unpack here)
    by(box.copy(), box, neighbours, wraps, float(share) / count)


def require_nothing_held(variables: dict[str, Any]) -> None:
    """For a function during which agents and lists may move."""
    for name, kind in variables.items():
        is_kept = not name.startswith("$") or isinstance(kind, types.IteratorType)
        held = getattr(kind, "yield_type", kind)
        if is_kept and not isinstance(held, LivingAgentsType) and holds_handle(held, AgentType | StoredListType):
            raise Refusal("agents or lists are held while a pass runs. Move that part into a method of its own.")


@implements(standard.take_tick)
def _take_tick(program: Compilation, worker: Any, done: Any) -> TypedOperation:
    model = Handle(type(program.world.model), "")
    call = program.calling(program.reading(model, "tick").result, [], {})
    running = attributes.shared(program, "running")

    def emit(code: Code, worker: Any, done: Any) -> Any:
        builder, memory = code.builder, _memory(code, worker)

        def words(name: str) -> Any:
            return attributes.shared_words(program, code, worker, name)

        def flag(name: str) -> Any:
            return cgutils.is_not_null(builder, code.field(TickMemory, memory, name))

        with builder.if_then(flag("numbers_passes")):
            code.call(begin_tick, worker, words("ticks").word())
        with builder.if_then(flag("has_times")):
            words("elapsed").write([code.item(TickMemory, memory, "times", done)])
        result = call.emit(code, code.make(model, worker))
        if call.result != types.none:
            code.context.nrt.decref(builder, call.result, result)
        words("ticks").write([builder.add(words("ticks").word(), WORD(1))])
        return builder.and_(running.emit(code, worker), builder.not_(flag("must_stop")))

    return TypedOperation(types.boolean, emit)
