"""`Egg(self.model, energy=3)` in a rule.

The call takes a row with the class's defaults, and hands it to `__init__`. The framework's `__init__`, which a class's
own must call, sets the columns that it is given and brings the agent to life.
"""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core import cgutils

from abm.agents.agent import Agent
from abm.agents.columns import unknown_column
from abm.agents.placed import CellAgent, ContinuousSpaceAgent
from abm.compiler import columns
from abm.compiler.compilation import Compilation
from abm.compiler.handles import WORKER, AgentType, Callee, Code, Handle, TypedOperation
from abm.compiler.refusals import Refusal, plain
from abm.errors import InputError, SimulationError
from abm.jit.structs import WORD
from abm.jit.unchecked import lean_kernel
from abm.spaces.primitives import index_of
from abm.storage.memory import GONE, KIND_BITS, TableMemory, Worker
from abm.storage.slots import add_row, admit, own_blocks

INITIALISERS = (Agent.__init__, CellAgent.__init__, ContinuousSpaceAgent.__init__)


def constructing(program: Compilation, kind: Any, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
    if (table := program.world.kinds.get(kind)) is None or program.world.mirror:
        raise Refusal(_without_table(program, kind))
    agent = AgentType([(kind, table.number)], is_own=program.tracks_own)
    initialise = program.calling(Callee(kind.__init__), [agent, *given], keywords)

    def emit(code: Code, *values: Any) -> Any:
        program.is_sequential = True  # The ids of the newborn follow their order.
        worker = code.current_worker()
        made = code.agent(agent, worker, code.call(_new_row, worker, WORD(table.number)))
        initialise.emit(code, made, *values)
        return made

    return TypedOperation(agent, emit)


def initialising(program: Compilation, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
    agent, *listed = given
    kind = agent.owner
    if len(listed) != 1 or not isinstance(listed[0], Handle) or listed[0].path != "":
        raise Refusal(
            f"a {kind.__name__} takes the model and then its columns by name, as in "
            f"`{kind.__name__}(self.model, age=0)`, and is given ({plain(*listed)})."
        )
    if len(agent.kinds) > 1:
        raise Refusal("`__init__` can be called only for an agent that is being made.")
    for name in keywords:
        if name == "unique_id" or name not in kind._columns:
            raise Refusal(str(unknown_column(kind, name, list(kind._columns)[1:])))
    setters = {
        name: columns.setting(program, agent, kind._columns[name], value)
        for name, value in keywords.items()
        if name != kind._place
    }
    at_random = kind._place not in keywords or keywords[kind._place] == types.none
    set_place = None if at_random else _setting_place(program, agent, keywords[kind._place])

    def emit(code: Code, value: Any, model: Any, *values: Any) -> None:
        members, named = code.members(value), dict(zip(keywords, values, strict=True))
        code.call(_require_new, *members[1:])
        for name, write in setters.items():
            write(code, value, named[name])
        if set_place:
            set_place(code, value, named[kind._place])
        if kind._placement.choose:
            code.call(kind._placement.choose, *members, cgutils.true_bit if at_random else cgutils.false_bit)
        code.call(admit, *members)
        if kind._placement.add:
            code.call(kind._placement.add, *members)

    return TypedOperation(types.none, emit)


def _setting_place(program: Compilation, agent: AgentType, given: Any) -> Callable[[Code, Any, Any], None]:
    kind: Any = agent.owner
    column = kind._columns[kind._place]
    if not issubclass(kind, CellAgent):
        return columns.setting(program, agent, column, given)
    number = program.calling(Callee(index_of), [WORKER, given], {})
    write = columns.setting(program, agent, column, number.result)
    return lambda code, value, cell: write(code, value, number.emit(code, code.members(value)[0], cell))


def _without_table(program: Compilation, kind: Any) -> str:
    if program.world.mirror:
        return "this model's population has a fixed size. Mark an agent as gone in a column of its own."
    try:
        program.world.require_space(kind)
    except InputError as error:
        return str(error)
    name = kind.__name__
    return f"the model has no {name} yet. Announce the class in setup(): `{name}.create_agents(self, 0)`."


@lean_kernel
def _new_row(worker: Worker, number: int) -> int:
    table = worker.world.tables[number]
    slot = add_row(worker, table, 0)
    own_blocks(worker, table, slot)
    return slot << KIND_BITS | number


@lean_kernel
def _require_new(table: TableMemory, slot: int) -> None:
    if table.alive[slot] != GONE:
        raise SimulationError("`super().__init__` is called for an agent that has been made already.")
