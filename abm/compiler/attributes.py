"""Reading and writing the attributes of handles: columns, layers, shared values, properties and methods."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import mesa
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from abm.agents.agent import no_column
from abm.agents.columns import Column
from abm.agents.groups import Referrers
from abm.agents.totals import cannot_change, declared_in
from abm.compiler import columns
from abm.compiler.access import NumberAccess, access_to, number_type
from abm.compiler.births import INITIALISERS
from abm.compiler.collections import AgentSetType, CollectionType, StoredListType
from abm.compiler.compilation import Compilation
from abm.compiler.dicts import DictType
from abm.compiler.handles import CELL, AgentType, Callee, Code, Handle, Method, TypedOperation, Words
from abm.compiler.marshalling import layer_path
from abm.compiler.refusals import IN_PYTHON, Refusal, together
from abm.compiler.shared import NODES
from abm.errors import suggestion
from abm.jit.structs import WORD
from abm.spaces.cells import SHARED_LAYER, no_layer
from abm.spaces.neighborhoods import axes_of
from abm.storage.column_types import NumberType
from abm.storage.containers import ListType
from abm.storage.memory import Lattice, TableMemory, Worker, WorldMemory

MISSING: Any = object()
OWN_DRAWS = "draw with `self.random` or `self.rng`, as in `self.random.random()`. Only those repeat in both engines."
ONE_AT_A_TIME = "in a rule, make agents one at a time, as in `Egg(self.model, energy=3)` or `self.spawn()`."
MESAS_EVENTS = "a rule cannot use Mesa's events, which count samples. Use `self.after(delay, self.method)`."
READ_ONLY_DICT = (
    "a rule can only read a dict. Keep what changes in an array or a declared list, "
    "or change the dict in a method marked `@abm.python`."
)
_CHANGES_OF_DICTS = {"clear", "pop", "popitem", "setdefault", "update"}
_INSTEAD = {
    "rng": OWN_DRAWS,
    "random": OWN_DRAWS,
    "select": "`select` takes a lambda or a function here, in a method whose source can be read.",
    "empties": "`empties` is not supported. Use `select_random_empty_cell()`, or loop over `all_cells`.",
    "create_agents": ONE_AT_A_TIME,
    **dict.fromkeys(("schedule_event", "schedule_recurring"), MESAS_EVENTS),
    "scenario": "a scenario's values are parameters. Use `self.model.parameters`.",
    **dict.fromkeys(("register_agent", "deregister_agent"), "make an agent by calling its class, and use `remove()`."),
    "G": "a rule has no graph. Use `cell.neighborhood`, `grid.is_connected`, `grid.edge` and `grid.route`.",
    "add_table_row": 'write the row out where it is added, as in `add_table_row("trades", {"price": price})`.',
}
_FOR_AGENT_SETS = {
    **dict.fromkeys(("do", "shuffle_do", "simultaneous_do", "set"), "Write a loop: `for other in ...`."),
    **dict.fromkeys(("get", "agg", "map", "column"), "Write `[other.energy for other in ...]`."),
    **dict.fromkeys(("copy", "to_list"), "Use `list(...)`."),
    "sort": "Use `sorted(..., key=lambda other: ...)`.",
    "shuffle": "Use `self.random.sample(agents, len(agents))`.",
}


def look_up(owner: type, name: str, after: type | None = None) -> Any:
    order = owner.__mro__[owner.__mro__.index(after) + 1 :] if after in owner.__mro__ else owner.__mro__
    return next((vars(base)[name] for base in order if name in vars(base)), MISSING)


def by_kind(
    program: Compilation, handle: Handle, name: str, operation: Callable[[Any, Any], TypedOperation]
) -> TypedOperation:
    """`operation(handle, what its class has under that name)`. Where classes differ, the agent's table decides."""
    if not isinstance(handle, AgentType):
        plain = Handle(handle.owner, handle.path) if handle.after else handle
        return operation(plain, look_up(handle.owner, name, handle.after))
    found = [
        kind._columns["unique_id"] if name == "unique_id" else look_up(kind, name, handle.after)
        for kind, _ in handle.kinds
    ]
    if len(found) == 1 or all(each is found[0] and not isinstance(each, Column) for each in found):
        return operation(AgentType(handle.kinds, is_own=handle.is_own), found[0])
    operations, refusals = {}, []
    for (kind, number), each in zip(handle.kinds, found, strict=True):
        try:
            if each is not MISSING:
                operations[number] = operation(AgentType([(kind, number)], is_own=handle.is_own), each)
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals:
        raise together(refusals)
    if all(isinstance(each.result, Method) for each in operations.values()):
        return TypedOperation(Method(handle, name), lambda code, value: value)
    if (result := program.typing.unify_types(*(each.result for each in operations.values()))) is None:
        raise Refusal(f"`{name}` has different types in {handle.name}. Give it one, or ask for one class.")

    def emit(code: Code, agent: Any, *values: Any) -> Any:
        builder = code.builder
        lacking, done = builder.append_basic_block(), builder.append_basic_block()
        choice = builder.switch(code.field(TableMemory, code.members(agent)[1], "number"), lacking)
        outcome = cgutils.alloca_once(builder, code.context.get_value_type(result))
        for number, each in operations.items():
            if number < 0:  # The class has no agents.
                continue
            choice.add_case(number, case := builder.append_basic_block())
            builder.position_at_end(case)
            value = each.emit(code, agent, *values)
            builder.store(
                code.cast(code.context.get_dummy_value() if value is None else value, each.result, result), outcome
            )
            builder.branch(done)
        builder.position_at_end(lacking)
        code.context.call_conv.return_user_exc(builder, AttributeError, (f"this agent's class has no {name!r}.",))
        builder.position_at_end(done)
        return builder.load(outcome)

    return TypedOperation(result, emit)


def reading(program: Compilation, handle: Handle, name: str) -> TypedOperation:
    for place, (member, kind) in enumerate(handle.members):
        if member == name:
            return TypedOperation(kind, lambda code, value, place=place: code.builder.extract_value(value, place))
    if handle.path is not None and (path := f"{handle.path}.{name}".lstrip(".")) in program.layout:
        read = shared(program, path)
        return TypedOperation(read.result, lambda code, value: read.emit(code, code.members(value)[0]))
    if handle == CELL and name == "coordinate":
        return _coordinate(program)
    if (
        handle == CELL
        and look_up(handle.owner, name) is MISSING
        and (name not in _INSTEAD or name in program.world.grid._layers)
    ):
        return reading_layer(program, program.world.grid, name, lambda code, cell: code.members(cell)[1])
    if isinstance(handle, AgentType) and name == "__class__":
        return program.calling(Callee(type), [handle], {})

    def operation(one: Any, found: Any) -> TypedOperation:
        if isinstance(found, Column):
            return columns.reading(program, one, found)
        if isinstance(found, Referrers):
            return columns.group(program, one, found)
        if isinstance(found, property) and program.may_compile(found.fget):
            return program.calling(Callee(found.fget), [one], {})
        if isinstance(found, staticmethod):
            return TypedOperation(Callee(found.__func__), lambda code, value: code.context.get_dummy_value())
        if isinstance(found, FunctionType) and (program.may_compile(found) or found in INITIALISERS):
            return TypedOperation(Method(handle, name), lambda code, value: value)
        if handle.path == "" and name in ("steps", "time") and hasattr(program.world.model, name):
            raise Refusal(
                f"Mesa's `{name}` counts samples. Use `self.model.ticks`, the number of ticks before this one."
            )
        if found is MISSING and name not in _INSTEAD:
            raise Refusal(_unknown(program, handle, name))
        if found is MISSING or hasattr(found, "__get__"):
            raise Refusal(_INSTEAD.get(name) or f"`{name}` of {handle.name} is not supported in a rule. {IN_PYTHON}")
        return program.constant_value(found, name)

    return by_kind(program, handle, name, operation)


def writing(program: Compilation, handle: Handle, name: str, given: Any) -> TypedOperation:
    if handle.path == "":
        return _write_total(program, name, given)
    if handle == CELL and look_up(handle.owner, name) is MISSING:
        return writing_layer(program, program.world.grid, name, lambda code, cell: code.members(cell)[1], given)

    def operation(one: Any, found: Any) -> TypedOperation:
        if isinstance(found, Column) and name != "unique_id":
            return columns.writing(program, one, found, given)
        if isinstance(found, Referrers):
            raise Refusal(found.read_only())
        if isinstance(found, property) and found.fset and program.may_compile(found.fset):
            return program.calling(Callee(found.fset), [one, given], {})
        if isinstance(one, AgentType) and not isinstance(found, property | Column):
            raise Refusal(no_column(one.owner, name, _annotation_for(given)))
        raise Refusal(f"`{name}` of {one.name} cannot be changed in a rule.")

    return by_kind(program, handle, name, operation)


def shared(program: Compilation, path: str) -> TypedOperation:
    """It takes the worker."""
    kind, declared = program.layout[path][0], declared_in(type(program.world.model)).get(path)
    if isinstance(kind, str):
        what = f"argument {int(path) + 1}" if path.isdigit() else f"`{path.removeprefix('_world.')}`"
        raise Refusal(
            f"{'this' if ' ' in path else what} is a {kind}. A rule can use numbers, text, vectors, arrays, cells, "
            f"agents, and tuples, lists and dicts of those. {IN_PYTHON}"
        )
    if declared and not isinstance(declared, ListType):
        access = access_to(program.world, declared)
        return TypedOperation(kind, lambda code, worker: access.read(shared_words(program, code, worker, path)))
    return TypedOperation(kind, lambda code, worker: shared_words(program, code, worker, path).value(kind))


def shared_words(program: Compilation, code: Code, worker: Any, path: str, skipped: int = 0) -> Words:
    return code.words(worker, code.field(Worker, worker, "shared"), program.layout[path][1] + skipped, f"shared {path}")


def member_for(enum: type, given: Any) -> TypedOperation:
    """`Mood(2)`."""
    access = NumberAccess(NumberType(enum))
    convert = access.converter(f"{enum.__name__}()", given)
    return TypedOperation(access.value_type, lambda code, value: convert(code, value)[0])


def _unknown(program: Compilation, handle: Handle, name: str) -> str:
    if isinstance(handle, AgentType):
        return no_column(handle.owner, name)
    if isinstance(handle, DictType) and name in _CHANGES_OF_DICTS:
        return READ_ONLY_DICT
    if isinstance(handle, AgentSetType) and name in _FOR_AGENT_SETS:
        return f"an agent set has no `{name}` in a rule. {_FOR_AGENT_SETS[name]}"
    if handle.path == "" and name in program.world.model.parameters.declarations():
        return f"`{name}` is a parameter of {handle.name}. Read it as `self.model.parameters.{name}`."
    known = dir(handle.owner if handle.path is None else program.world.object_at(handle.path))
    advice = suggestion(name, [each for each in known if each[0] != "_"])
    if handle.path == "":
        advice += f" Set it in setup(), or declare a total: `{name}: int = 0`."
    elif isinstance(handle, CollectionType) and not isinstance(handle, StoredListType | DictType):
        advice += " It can be looped over, counted, indexed, and copied by `list`."
    elif handle.owner is mesa.DataCollector:
        advice = IN_PYTHON
    return f"{handle.name} has no `{name}`. {advice.strip()}".strip()


def _annotation_for(kind: Any) -> str:
    """The declaration of a column or a total that could take a value of this type."""
    kind = getattr(kind, "type", kind)
    if isinstance(kind, AgentType) or kind == CELL:
        return f'"{kind.owner.__name__} | None"' if kind != CELL else "abm.Cell | None"
    if isinstance(kind, types.List | CollectionType) or kind == columns.NOTHING:
        item = getattr(kind, "dtype", None)
        return f'list["{item.owner.__name__}"]' if isinstance(item, AgentType) else "list[float]"
    return "np.ndarray" if isinstance(kind, types.Array) else ""


def _write_total(program: Compilation, name: str, given: Any) -> TypedOperation:
    declared = declared_in(type(program.world.model)).get(name)
    if declared is None or (isinstance(declared, ListType) and not program.layout[name][0].is_declared):
        if isinstance(given, types.Array):
            raise Refusal(f"a rule cannot replace the model's array. Write into it: `self.model.{name}[:] = ...`.")
        usual = "float = 0.0" if isinstance(given, types.Float) else "int = 0"
        annotation = _annotation_for(given) or usual
        raise Refusal(f"a rule may change only the model's totals. Declare one in its class: `{name}: {annotation}`.")
    if program.at_once and (declared.is_enum or not isinstance(declared, NumberType)):
        raise Refusal(cannot_change(name))
    replace = columns.new_list(program, name, declared, given) if isinstance(declared, ListType) else None
    convert = None if replace else access_to(program.world, declared).converter(name, given)

    def emit(code: Code, model: Any, value: Any) -> None:
        worker = code.members(model)[0]
        if replace:
            words = [replace(code, worker, shared_words(program, code, worker, name).word(), value)]
        elif convert:
            words = convert(code, value)
        shared_words(program, code, worker, name).write(words)

    return TypedOperation(types.none, emit)


Indexer = Callable[[Code, Any], Any]
"""From a cell, its index in a layer that is read flat."""


def reading_layer(program: Compilation, space: Any, name: str, index_of: Indexer) -> TypedOperation:
    held, address = _layer(program, space, name, index_of)
    return TypedOperation(number_type(held), lambda code, cell: columns.load_number(code, held, *address(code, cell)))


def writing_layer(program: Compilation, space: Any, name: str, index_of: Indexer, given: Any) -> TypedOperation:
    if program.at_once:
        raise Refusal(SHARED_LAYER)
    held, address = _layer(program, space, name, index_of, is_written=True)
    convert = NumberAccess(held).converter(name, given)
    return TypedOperation(
        types.none,
        lambda code, cell, value: columns.store_number(code, held, convert(code, value), *address(code, cell)),
    )


def _layer(
    program: Compilation, space: Any, name: str, index_of: Indexer, is_written: bool = False
) -> tuple[NumberType, Callable[[Code, Any], tuple[Any, Any, str]]]:
    path = f"{layer_path(space, name)}.data"
    if path not in program.layout:
        raise Refusal(no_layer(name, list(space._layers), space._role))
    kind = program.layout[path][0]
    if isinstance(kind, str) or not (column_type := NumberType.of(as_dtype(kind.dtype).type)):
        raise Refusal(f"the property layer {name} must be an array of numbers or booleans.")
    if is_written and not kind.mutable:
        raise Refusal(f"the property layer {name} is read-only.")

    def address(code: Code, cell: Any) -> tuple[Any, Any, str]:
        worker, index = code.members(cell)[0], index_of(code, cell)
        words, builder = shared_words(program, code, worker, path), code.builder
        if kind.layout == "C":
            return words.word(), index, "layers"
        start, *sizes = (words.word() for _ in range(1 + 2 * kind.ndim))
        index = builder.trunc(index, ir.IntType(32))
        for axis in reversed(range(kind.ndim)):
            side = builder.trunc(sizes[axis], index.type)
            index, along = (builder.udiv(index, side), builder.urem(index, side)) if axis else (None, index)
            start = builder.add(start, builder.mul(builder.zext(along, WORD), sizes[kind.ndim + axis]))
        return start, WORD(0), "layers"

    return column_type, address


def _coordinate(program: Compilation) -> TypedOperation:
    grid = program.world.grid
    if grid._memory.is_network and grid._memory.labels is None:
        if not isinstance(nodes := program.layout[NODES][0], DictType):
            raise Refusal("`coordinate` needs nodes of one type. Use networkx.convert_node_labels_to_integers.")

        def node(code: Code, cell: Any) -> Any:
            worker, index = code.members(cell)
            return nodes.item(code, shared(program, NODES).emit(code, worker), index)

        return TypedOperation(nodes.dtype, node)
    result = types.int64 if grid._memory.is_network else types.UniTuple(types.int64, len(grid.dimensions))

    def emit(code: Code, cell: Any) -> Any:
        worker, index = code.members(cell)
        lattice = code.field(WorldMemory, code.field(Worker, worker, "world"), "lattice")
        if result == types.int64:
            return code.item(Lattice, lattice, "labels", index)
        axes = code.members(code.call(axes_of, lattice, index))
        return code.context.make_tuple(code.builder, result, axes[-len(result) :])

    return TypedOperation(result, emit)
