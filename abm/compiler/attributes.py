"""Reading and writing the attributes of handles: columns, layers, shared values, properties and methods."""

from collections.abc import Callable
from types import FunctionType
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from abm.agents.agent import no_column
from abm.agents.columns import Column, NumberType, totals_of
from abm.compiled.structs import WORD, load, store
from abm.compiled.vector import VECTOR, components, is_pair, is_real
from abm.compiler.handles import CELL, AgentType, Callee, Code, Handle, Listing, Method, TypedOperation, kernel_call
from abm.compiler.marshalling import Reader, layer_path, value_type
from abm.compiler.refusals import Refusal, plain
from abm.errors import SimulationError, suggestion
from abm.spaces.cells import SHARED_LAYER, no_layer
from abm.spaces.occupancy import axes_of
from abm.storage.memory import Lattice, TableMemory, Worker, WorldMemory
from abm.storage.slots import NOT_OWN, REMOVED, is_acting, owns

if TYPE_CHECKING:
    from abm.compiler.program import Program

MISSING: Any = object()
OWN_DRAWS = "draw with `self.random`, as in `self.random.random()`. Only those draws repeat in both engines."
_INSTEAD = {
    "rng": OWN_DRAWS,
    "random": OWN_DRAWS,
    "select": "`select` is not supported. Write `[cell for cell in ... if ...]`.",
    "empties": "`empties` is not supported. Use `select_random_empty_cell()`, or loop over `all_cells`.",
    "create_agents": "in a rule, make an agent with `self.spawn()`.",
}


def look_up(owner: type, name: str, after: type | None = None) -> Any:
    order = owner.__mro__[owner.__mro__.index(after) + 1 :] if after in owner.__mro__ else owner.__mro__
    return next((vars(base)[name] for base in order if name in vars(base)), MISSING)


def by_kind(
    program: "Program", handle: Handle, name: str, operation: Callable[[Any, Any], TypedOperation]
) -> TypedOperation:
    """`operation(handle, what its class has under that name)`. Where classes differ, the agent's table decides."""
    if not isinstance(handle, AgentType):
        return operation(handle, look_up(handle.owner, name))
    found = [
        kind._columns["unique_id"] if name == "unique_id" else look_up(kind, name, handle.after)
        for kind, _ in handle.kinds
    ]
    if len(found) == 1 or all(each is found[0] and not isinstance(each, Column) for each in found):
        return operation(AgentType(handle.kinds), found[0])
    operations = {
        n: operation(AgentType([(k, n)]), each)
        for (k, n), each in zip(handle.kinds, found, strict=True)
        if each is not MISSING
    }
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


def reading(program: "Program", handle: Handle, name: str) -> TypedOperation:
    for place, (member, kind) in enumerate(handle.members):
        if member == name:
            return TypedOperation(kind, lambda code, value, place=place: code.builder.extract_value(value, place))
    if handle.path is not None and (path := f"{handle.path}.{name}".lstrip(".")) in program.layout:
        read = shared(program, path)
        return TypedOperation(read.result, lambda code, value: read.emit(code, code.members(value)[0]))
    if handle == CELL and name == "coordinate":
        return _coordinate(program)
    if handle == CELL and look_up(handle.owner, name) is MISSING:
        column_type, address = _layer(program, name)
        return TypedOperation(
            value_type(column_type), lambda code, cell: _load(code, column_type, *address(code, cell))
        )

    def operation(one: Handle, found: Any) -> TypedOperation:
        if isinstance(found, Column):
            return _column(program, one, found)
        if isinstance(found, property) and program.may_compile(found.fget):
            return program.calling(Callee(found.fget), [one], {})
        if isinstance(found, staticmethod):
            return TypedOperation(Callee(found.__func__), lambda code, value: code.context.get_dummy_value())
        if isinstance(found, FunctionType) and program.may_compile(found):
            return TypedOperation(Method(handle, name), lambda code, value: value)
        if handle.path == "" and name in ("steps", "time") and hasattr(program.world.model, name):
            raise Refusal(
                f"Mesa's `{name}` counts samples. Use `self.model.ticks`, the number of ticks before this one."
            )
        if found is MISSING and name not in _INSTEAD:
            raise Refusal(_unknown(program, handle, name))
        if found is MISSING or hasattr(found, "__get__"):
            raise Refusal(_INSTEAD.get(name) or f"`{name}` of {handle.name} is not supported in a rule.")
        return program.constant_value(found, name)

    return by_kind(program, handle, name, operation)


def writing(program: "Program", handle: Handle, name: str, given: Any) -> TypedOperation:
    if handle.path == "" and (column_type := totals_of(handle.owner).get(name)):
        return _write_total(program, name, column_type, given)
    if handle.path == "":
        raise Refusal(f"a rule may change only the model's totals. Declare one in its class: `{name}: int = 0`.")
    if handle == CELL and look_up(handle.owner, name) is MISSING:
        if program.at_once:
            raise Refusal(SHARED_LAYER)
        column_type, address = _layer(program, name, is_written=True)
        convert = _converter(column_type, name, given)
        return TypedOperation(
            types.none, lambda code, cell, value: _store(code, convert(code, value), *address(code, cell))
        )

    def operation(one: Handle, found: Any) -> TypedOperation:
        if isinstance(found, Column) and name != "unique_id":
            return _write_column(program, one, found, given)
        if isinstance(found, property) and found.fset and program.may_compile(found.fset):
            return program.calling(Callee(found.fset), [one, given], {})
        if isinstance(one, AgentType) and not isinstance(found, property | Column):
            raise Refusal(no_column(one.owner, name))
        raise Refusal(f"`{name}` of {one.name} cannot be changed in a rule.")

    return by_kind(program, handle, name, operation)


def shared(program: "Program", path: str) -> TypedOperation:
    """It takes the worker."""
    kind, place = program.layout[path]
    if isinstance(kind, str):
        what = f"argument {int(path) + 1}" if path.isdigit() else f"`{path.removeprefix('_world.')}`"
        raise Refusal(f"{what} is a {kind}. A rule can use numbers, text, vectors, tuples, arrays, cells and agents.")
    return TypedOperation(kind, lambda code, worker: Reader(code, worker, path, place).value(kind))


def member_for(enum: type, given: Any) -> TypedOperation:
    """`Mood(2)`."""
    column_type = NumberType(enum)
    convert = _converter(column_type, f"{enum.__name__}()", given)
    return TypedOperation(value_type(column_type), lambda code, value: code.builder.sext(convert(code, value)[0], WORD))


def _unknown(program: "Program", handle: Handle, name: str) -> str:
    if isinstance(handle, AgentType):
        return no_column(handle.owner, name)
    if isinstance(handle, Listing) and handle.owner is list:
        return f"a {handle.name} has no `{name}`. It can be looped over, counted, indexed, and copied by `list`."
    known = [
        known
        for known in dir(program.object_at(handle.path) if handle.path is not None else handle.owner)
        if known[0] != "_"
    ]
    advice = f"Set it in setup(), or declare a total: `{name}: int = 0`." if handle.path == "" else ""
    return f"{handle.name} has no `{name}`. {suggestion(name, known)} {advice}".replace("  ", " ").strip()


def _load(code: Code, column_type: NumberType, base: Any, index: Any, tag: str) -> Any:
    stored = from_dtype(column_type.dtype)
    as_data = code.context.get_data_type(stored)
    if column_type.shape:
        first = code.builder.add(index, index)
        places = first, code.builder.add(first, WORD(1))
        return code.context.make_tuple(
            code.builder, VECTOR, [load(code.builder, base, p, as_data, tag) for p in places]
        )
    value = load(code.builder, base, index, as_data, tag)
    if stored == types.boolean:
        return cgutils.is_not_null(code.builder, value)
    return code.cast(value, stored, types.float64 if column_type.dtype.kind == "f" else types.int64)


def _store(code: Code, parts: list[Any], base: Any, index: Any, tag: str) -> None:
    first = code.builder.mul(index, WORD(len(parts)))
    for offset, part in enumerate(parts):
        store(code.builder, base, code.builder.add(first, WORD(offset)), part, tag)


def _converter(column_type: NumberType, name: str, given: Any) -> Callable[[Code, Any], list[Any]]:
    """From a value to what is stored, with the checks of `Form.checked`."""
    if not (is_pair(given) if column_type.shape else is_real(given)):
        raise Refusal(f"{name} takes a {'Vector' if column_type.shape else 'number'}, not {plain(given)}.")
    if column_type.limits and isinstance(given, types.Float):
        raise Refusal(column_type.not_whole(name))

    def convert(code: Code, value: Any) -> list[Any]:
        builder = code.builder
        if column_type.shape:
            return components(code.context, builder, given, value)
        kind = given.dtype if isinstance(given, types.IntEnumMember) else given
        if not column_type.limits:
            return [code.cast(value, kind, from_dtype(column_type.dtype))]
        whole = code.cast(value, kind, types.int64)
        if (
            given != value_type(column_type)
            or (column_type.dtype.itemsize < 8 and given == types.int64)
            or column_type.dtype.kind == "u"
        ):
            ranges = (
                [(int(member),) * 2 for member in column_type.declared] if column_type.is_enum else [column_type.limits]
            )
            outside = cgutils.true_bit
            for low, high in ranges:
                beyond = builder.or_(
                    builder.icmp_signed("<", whole, WORD(low)), builder.icmp_signed(">", whole, WORD(high))
                )
                outside = builder.and_(outside, beyond)
            code.fail_if(outside, ValueError, column_type.out_of_range(name))
        return [builder.trunc(whole, ir.IntType(8 * column_type.dtype.itemsize))]

    return convert


def _require_alive(program: "Program", code: Code, table: Any, slot: Any) -> None:
    if program.has_dead:
        code.fail_if(
            cgutils.is_null(code.builder, code.item(TableMemory, table, "alive", slot)), SimulationError, REMOVED
        )


def _values(code: Code, table: Any, which: str, agent: Handle, column: Column) -> Any:
    address = code.item(TableMemory, table, which, list(agent.owner._columns).index(column.name))  # type: ignore[attr-defined]
    return code.builder.inttoptr(address, WORD.as_pointer())


def _is_own(program: "Program", code: Code, agent: Handle, value: Any) -> Any:
    return kernel_call(owns if program.has_newborn else is_acting, [kind for _, kind in agent.members]).emit(
        code, *code.members(value)
    )


def _column(program: "Program", agent: Handle, column: Column) -> TypedOperation:
    def emit(code: Code, value: Any) -> Any:
        _, table, slot = code.members(value)
        if column.name != "unique_id":
            _require_alive(program, code, table, slot)
        values = _values(code, table, "columns", agent, column)
        if program.at_once and column.name in program.written:
            values = code.builder.select(
                _is_own(program, code, agent, value), values, _values(code, table, "before", agent, column)
            )
        return _load(code, column.column_type, values, slot, f"{column.name}[]")

    return TypedOperation(value_type(column.column_type), emit)


def _write_column(program: "Program", agent: Handle, column: Column, given: Any) -> TypedOperation:
    convert = _converter(column.column_type, column.name, given)

    def emit(code: Code, value: Any, new: Any) -> None:
        _, table, slot = code.members(value)
        _require_alive(program, code, table, slot)
        if program.at_once:
            code.fail_if(code.builder.not_(_is_own(program, code, agent, value)), SimulationError, NOT_OWN)
        _store(code, convert(code, new), _values(code, table, "columns", agent, column), slot, f"{column.name}[]")

    return TypedOperation(types.none, emit)


def _write_total(program: "Program", name: str, column_type: NumberType, given: Any) -> TypedOperation:
    if program.at_once and column_type.is_enum:
        raise Refusal(f"in `simultaneous_do` the total {name} cannot change. Use `do`.")
    convert = _converter(column_type, name, given)

    def emit(code: Code, model: Any, value: Any) -> None:
        words = Reader(code, code.members(model)[0], name, program.layout[name][1])
        stored = types.uint8 if column_type.dtype.kind == "b" else from_dtype(column_type.dtype)
        for offset, part in enumerate(convert(code, value)):
            word = code.cast(part, stored, types.float64 if column_type.dtype.kind == "f" else types.int64)
            store(code.builder, words.base, words.place + offset, word, words.tag)

    return TypedOperation(types.none, emit)


def _layer(
    program: "Program", name: str, is_written: bool = False
) -> tuple[NumberType, Callable[[Code, Any], tuple[Any, Any, str]]]:
    path = f"{layer_path(name)}.data"
    if path not in program.layout:
        raise Refusal(no_layer(name, list(program.world.grid._layers)))
    kind, place = program.layout[path]
    if isinstance(kind, str) or not (column_type := NumberType.of(as_dtype(kind.dtype).type)):
        raise Refusal(f"the property layer {name} must be an array of numbers or booleans.")
    if is_written and not kind.mutable:
        raise Refusal(f"the property layer {name} is read-only.")

    def address(code: Code, cell: Any) -> tuple[Any, Any, str]:
        worker, index = code.members(cell)
        words, builder = Reader(code, worker, path, place), code.builder
        if kind.layout == "C":
            return words.word(WORD.as_pointer()), index, "layers"
        start, *sizes = (words.word() for _ in range(1 + 2 * kind.ndim))
        index = builder.trunc(index, ir.IntType(32))
        for axis in reversed(range(kind.ndim)):
            side = builder.trunc(sizes[axis], index.type)
            index, along = (builder.udiv(index, side), builder.urem(index, side)) if axis else (None, index)
            start = builder.add(start, builder.mul(builder.zext(along, WORD), sizes[kind.ndim + axis]))
        return builder.inttoptr(start, WORD.as_pointer()), WORD(0), "layers"

    return column_type, address


def _coordinate(program: "Program") -> TypedOperation:
    grid = program.world.grid
    if grid._memory.is_network and grid._memory.labels is None:
        raise Refusal("`coordinate` needs nodes that are whole numbers. Use networkx.convert_node_labels_to_integers.")
    result = types.int64 if grid._memory.is_network else types.UniTuple(types.int64, len(grid.dimensions))

    def emit(code: Code, cell: Any) -> Any:
        worker, index = code.members(cell)
        lattice = code.field(WorldMemory, code.field(Worker, worker, "world"), "lattice")
        if result == types.int64:
            return code.item(Lattice, lattice, "labels", index)
        axes = kernel_call(axes_of, [Lattice._numba_type_, types.int64]).emit(code, lattice, index)
        return code.context.make_tuple(
            code.builder, result, cgutils.unpack_tuple(code.builder, axes, 3)[-len(result) :]
        )

    return TypedOperation(result, emit)
