"""The compiled side of the primitives of spaces."""

from typing import Any

from llvmlite import ir
from numba import types

from abm.agents.primitives import add_to_space, choose_place, remove_from_space
from abm.compiler import attributes, standard
from abm.compiler.access import NumberAccess
from abm.compiler.compilation import Compilation
from abm.compiler.handles import AgentType, Callee, Code, Handle, TypedOperation, kernel_call
from abm.compiler.marshalling import layer_path
from abm.compiler.operations import implements
from abm.compiler.refusals import Refusal, plain
from abm.jit.structs import WORD
from abm.jit.vector import VECTORS, components, fits_vector
from abm.spaces import edges, primitives
from abm.spaces.bins import place, place_unseen
from abm.spaces.fields import FieldCell, index_in
from abm.spaces.network import Edge, no_attribute, not_set
from abm.storage.column_types import NumberType
from abm.storage.memory import Plane, Worker, WorldMemory

_POINT = types.UniTuple(types.float64, 3)
_FIELD_CELL = Handle(FieldCell, None, *((f"_{axis}", types.float64) for axis in "xyz"))
_EDGE = Handle(Edge, None, ("_first", types.int64), ("_second", types.int64))
WITH_VALUES = _FIELD_CELL, _EDGE
"""The handles whose attributes are the model's own."""


def reading(program: Compilation, handle: Handle, name: str) -> TypedOperation:
    if handle == _FIELD_CELL:
        return attributes.reading_layer(program, program.world.space, name, _index_in(program, name))
    number, is_bool = _attribute(program, name)

    def emit(code: Code, edge: Any) -> Any:
        value = code.call(edges.value_of, *code.members(edge), number)
        code.fail_if(code.builder.fcmp_unordered("uno", value, value), AttributeError, not_set(name))
        return code.cast(value, types.float64, types.boolean) if is_bool else value

    return TypedOperation(types.boolean if is_bool else types.float64, emit)


def writing(program: Compilation, handle: Handle, name: str, given: Any) -> TypedOperation:
    if handle == _FIELD_CELL:
        return attributes.writing_layer(program, program.world.space, name, _index_in(program, name), given)
    if program.at_once:
        raise Refusal(edges.SHARED_EDGES)
    number, is_bool = _attribute(program, name)
    convert = NumberAccess(NumberType(bool if is_bool else float)).converter(name, given)

    def emit(code: Code, edge: Any, value: Any) -> None:
        (word,) = convert(code, value)
        code.call(
            edges.set_value,
            *code.members(edge),
            number,
            code.cast(word, types.int64, types.float64) if is_bool else word,
        )

    return TypedOperation(types.none, emit)


def _attribute(program: Compilation, name: str) -> tuple[Any, bool]:
    if name not in (known := program.world.network._attributes()):
        raise Refusal(no_attribute(name, known))
    return WORD(list(known).index(name)), known[name] is bool


def _index_in(program: Compilation, name: str) -> attributes.Indexer:
    def emit(code: Code, cell: Any) -> Any:
        worker, *point = code.members(cell)
        cells = attributes.shared(program, f"{layer_path(program.world.space, name)}._cells")
        plane = code.field(WorldMemory, code.field(Worker, worker, "world"), "plane")
        index = kernel_call(index_in, [Plane._numba_type_, cells.result, _POINT])
        return index.emit(code, plane, cells.emit(code, worker), code.context.make_tuple(code.builder, _POINT, point))

    return emit


@implements(FieldCell)
def _field_cell(program: Compilation, *given: Any) -> TypedOperation:
    return TypedOperation(_FIELD_CELL, lambda code, *members: code.make(_FIELD_CELL, *members))


@implements(Edge)
def _edge(program: Compilation, *given: Any) -> TypedOperation:
    return TypedOperation(_EDGE, lambda code, *members: code.make(_EDGE, *members))


@implements(primitives.edge_attributes)
def _edge_attributes(program: Compilation, worker: Any) -> TypedOperation:
    return program.constant_value(primitives.edge_attributes(program.world.worker) or ("",), "attributes")


def _by_placement(verb: str) -> Any:
    def for_agent(program: Compilation, agent: AgentType, *given: Any) -> TypedOperation:
        def for_kind(one: AgentType, placement: Any) -> TypedOperation:
            kernel = getattr(placement, verb)
            return TypedOperation(
                types.none,
                lambda code, value, *rest: code.call(kernel, *code.members(value), *rest) if kernel else None,
            )

        return attributes.by_kind(program, AgentType(agent.kinds), "_placement", for_kind)

    return for_agent


implements(choose_place)(_by_placement("choose"))
implements(add_to_space)(_by_placement("add"))
implements(remove_from_space)(_by_placement("remove"))


@implements(place)
def _place(program: Compilation, *given: Any) -> TypedOperation:
    return kernel_call(place_unseen if program.at_once else place, given)


@implements(primitives.wraps)
def _wraps(program: Compilation, worker: Any) -> TypedOperation:
    return program.constant_value(primitives.wraps(program.world.worker), "wraps")


@implements(primitives.axes)
def _axes(program: Compilation, worker: Any) -> TypedOperation:
    return program.constant_value(primitives.axes(program.world.worker), "axes")


@implements(primitives.point_from)
def _point_from(program: Compilation, worker: Any, position: Any) -> TypedOperation:
    count, given = primitives.axes(program.world.worker) or 2, getattr(position, "type", position)
    if not fits_vector(given, count):
        raise Refusal(
            f"a position in this space has {count} dimensions, so it is a {VECTORS[count]}, not {plain(given)}."
        )

    def emit(code: Code, worker: Any, value: Any) -> Any:
        value = code.unwrapped(position, value, "a position cannot be None.")
        parts = components(code.context, code.builder, given, value, count)
        return code.context.make_tuple(code.builder, _POINT, [*parts, ir.DoubleType()(0)][:3])

    return TypedOperation(_POINT, emit)


@implements(primitives.vector_from)
def _vector_from(program: Compilation, worker: Any, point: Any) -> TypedOperation:
    vector = VECTORS[primitives.axes(program.world.worker) or 2]
    return TypedOperation(
        vector,
        lambda code, worker, value: code.context.make_tuple(code.builder, vector, code.members(value)[: len(vector)]),
    )


@implements(primitives.positions_of)
def _positions_of(program: Compilation, space: Any, agents: Any) -> TypedOperation:
    if agents == types.none:
        raise Refusal("in a rule, name the agents, as in `calculate_difference_vector(self.position, agents=others)`.")
    return program.calling(Callee(standard.positions_in), [space, agents], {})
