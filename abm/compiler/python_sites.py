"""The instructions by which a compiled rule hands values to Python. `python_calls` has the other side."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mesa
from numba import types
from numba.core import cgutils
from numba.cpython.listobj import ListInstance
from numba.np.numpy_support import as_dtype

from abm.compiler import exact, mathematics, sequences
from abm.compiler.access import Marshalled, access_to, list_type_for
from abm.compiler.collections import AgentSetType, CollectionType, NeighbourhoodType
from abm.compiler.compilation import Compilation
from abm.compiler.handles import CELL, AgentType, Callee, Code, Handle, TypedOperation, Words, parts_of
from abm.compiler.python_calls import (
    FINISH_PASS,
    CallSite,
    Description,
    ReturnType,
    call_python,
    keep_row,
    push,
    push_text,
    result_of,
)
from abm.compiler.refusals import Refusal, plain, shown
from abm.errors import InputError
from abm.jit.structs import WORD
from abm.storage.containers import ListType
from abm.storage.generator import SingleDraws
from abm.storage.memory import Worker
from abm.storage.random import AgentRandom

_OF_WORLD: dict[type, str] = {AgentRandom: "_world.random", SingleDraws: "_world.generator"}


class TableRowCall(NamedTuple):
    """Stands for `add_table_row` where its dict is written out. It is called with the table and a tuple of values."""

    columns: tuple[str, ...]
    ignores_missing: bool


class _Argument(NamedTuple):
    description: Description
    write: Callable[[Code, Any, Any], Any]  # It takes the worker and the value.


def calling_function(
    program: Compilation, function: Any, given: Sequence[Any], named: dict[str, Any]
) -> TypedOperation:
    try:
        inspect.signature(function).bind(*given, **named)
        result = result_of(function)
    except (TypeError, InputError) as error:
        raise Refusal(f"{function.__qualname__}(): {error}".rstrip(".") + ".") from None
    site = CallSite(program.python_functions.index(function), (), tuple(named))
    return _calling(program, site, [*given, *named.values()], result)


def finishing_pass(program: Compilation, given: Sequence[Any], named: dict[str, Any]) -> TypedOperation:
    """It takes the number of a pass in a tick, and the rule's arguments."""
    return _calling(program, CallSite(FINISH_PASS, (), tuple(named)), [types.int64, *given, *named.values()], None)


def calling_math(program: Compilation, function: Any, given: Sequence[Any], named: dict[str, Any]) -> TypedOperation:
    if named:
        raise Refusal(f"`{function.__name__}` is supported without keywords.")
    declared = mathematics.IN_PYTHON[function.__name__]
    if function.__name__ == "sumprod" and all(isinstance(p, types.Integer) for kind in given for p in parts_of(kind)):
        declared = int
    return _calling(program, CallSite(function.__name__, (), (), declared), given, result_of(function, declared))


def calling_by_name(program: Compilation, name: Any, *given: Any) -> TypedOperation:
    if not isinstance(name, types.StringLiteral):
        raise Refusal("the name must be written out.")
    declared = exact.IN_PYTHON[name.literal_value]
    call = _calling(
        program, CallSite(name.literal_value, (), (), declared), given, result_of(calling_by_name, declared)
    )
    return TypedOperation(call.result, lambda code, name, *values: call.emit(code, *values))


def adding_row(program: Compilation, row: TableRowCall, collector: Any, table: Any, given: Any) -> TypedOperation:
    if getattr(collector, "owner", None) is not mesa.DataCollector:
        raise Refusal("`add_table_row` is supported for `self.model.datacollector`.")
    if not isinstance(table, types.StringLiteral):
        raise Refusal('the name of a table must be written out, as in `add_table_row("trades", {"price": price})`.')
    for name, kind in zip(row.columns, given, strict=True):
        if isinstance(kind, types.Array):
            raise Refusal(f"a row holds no array, and {name!r} is one. Give it as `list(...)`.")
    site = CallSite(table.literal_value, (), row.columns, is_row=True, ignores_missing=row.ignores_missing)
    send = _sending(program, site, given)

    def emit(code: Code, collector: Any, table: Any, values: Any) -> None:
        code.call(keep_row, *send(code, code.members(values)))

    return TypedOperation(types.none, emit)


def _calling(program: Compilation, site: CallSite, given: Sequence[Any], result: ReturnType | None) -> TypedOperation:
    send, receive = _sending(program, site, given), _receiving(program, result)

    def emit(code: Code, *values: Any) -> Any:
        worker, number, start = send(code, values)
        code.call(call_python, worker, number, start, WORD(result.word_count if result else 0))
        code.make_current(worker)  # The function may have run another model.
        arena = code.builder.ptrtoint(code.field(Worker, worker, "arena"), WORD)
        return receive.emit(code, code.words(worker, arena, start, "arena[]"))

    return TypedOperation(receive.result, emit)


def _sending(program: Compilation, site: CallSite, given: Sequence[Any]) -> Callable[[Code, Any], tuple[Any, Any, Any]]:
    """It returns the worker, the site's number, and where the arguments start in the arena."""
    listings = [  # A loop over a collection uses the arena too, so those are listed first.
        program.calling(Callee(sequences.listed), [kind], {}) if getattr(kind, "is_sequence", False) else None
        for kind in given
    ]
    arguments = [
        _list(listing.result, kind) if listing else _argument(kind)
        for kind, listing in zip(given, listings, strict=True)
    ]

    def send(code: Code, values: Any) -> tuple[Any, Any, Any]:
        program.is_sequential |= site.result is None
        line = shown(program.place.filename, program.place.line)
        program.sites.append(site._replace(arguments=tuple(each.description for each in arguments), line=line))
        number = WORD(len(program.sites) - 1)
        values = [each.emit(code, value) if each else value for each, value in zip(listings, values, strict=True)]
        start = code.field(Worker, worker := code.current_worker(), "top")
        for argument, listing, value in zip(arguments, listings, values, strict=True):
            argument.write(code, worker, value)
            if listing:
                code.context.nrt.decref(code.builder, listing.result, value)
        return worker, number, start

    return send


def _receiving(program: Compilation, result: ReturnType | None) -> TypedOperation:
    """It takes the result's `Words`."""
    if result is None:
        return TypedOperation(types.none, lambda code, words: None)
    if isinstance(held := result.column_type, ListType):
        stored = list_type_for(program.world, held)
        copy = program.calling(Callee(sequences.array_of if result.is_array else sequences.listed), [stored], {})
        kind = copy.result

        def read(code: Code, words: Words) -> Any:
            return copy.emit(code, stored.as_read(code, code.make(stored, words.worker, words.word(), WORD(1))))
    else:
        access = access_to(program.world, held) if held else Marshalled(types.unicode_type, 2)
        kind = access.value_type

        def read(code: Code, words: Words) -> Any:
            return access.read(words)

    def read_optional(code: Code, words: Words) -> Any:
        outcome = cgutils.alloca_once_value(code.builder, code.context.make_optional_none(code.builder, kind))
        with code.builder.if_then(cgutils.is_not_null(code.builder, words.word())):
            code.builder.store(code.context.make_optional_value(code.builder, kind, read(code, words)), outcome)
        return code.builder.load(outcome)

    return TypedOperation(types.Optional(kind), read_optional) if result.may_be_none else TypedOperation(kind, read)


def _argument(kind: Any) -> _Argument:
    def word(description: Description, of: Callable[[Code, Any], Any]) -> _Argument:
        return _Argument(description, lambda code, worker, value: code.call(push, worker, of(code, value)))

    def whole(code: Code, value: Any) -> Any:
        return code.cast(value, getattr(kind, "dtype", kind), types.int64)

    def nothing(*description: Any) -> _Argument:
        return _Argument(description, lambda *_: None)

    if isinstance(kind, types.StringLiteral | types.NoneType):
        return nothing("constant", getattr(kind, "literal_value", None))
    if isinstance(kind, types.Integer) and types.unliteral(kind) != types.int64:
        return word(("NumPy's", as_dtype(kind).str), whole)
    if isinstance(kind, types.Boolean | types.Integer):
        return word(("bool" if isinstance(kind, types.Boolean) else "int",), whole)
    if isinstance(kind, types.Float):
        return word(("float",), lambda code, value: code.builder.bitcast(code.cast(value, kind, types.float64), WORD))
    if isinstance(kind, types.EnumMember) and isinstance(kind.dtype, types.Integer):
        return word(("enum", kind.instance_class.__qualname__), whole)
    if kind == types.unicode_type:
        return _Argument(("text",), lambda code, worker, value: code.call(push_text, worker, value))
    if isinstance(kind, AgentType):
        return word(("agent",), lambda code, value: code.reference(kind, value))
    if kind == CELL:
        return word(("cell",), lambda code, value: code.members(value)[1])
    if isinstance(kind, Handle) and (kind.path is not None or kind.owner in _OF_WORLD):
        return nothing("object", _OF_WORLD.get(kind.owner, kind.path))
    for sort, argument in _CONTAINERS.items():
        if isinstance(kind, sort):
            return argument(kind)
    advice = " Pass it on its own, or as `list(...)`." * isinstance(kind, CollectionType)
    raise Refusal(
        f"a {plain(kind)} cannot be handed to Python here.{advice} Python can read the model's own by itself."
    )


def _optional(kind: Any) -> _Argument:
    inner = _argument(kind.type)

    def write(code: Code, worker: Any, value: Any) -> None:
        optional = code.context.make_helper(code.builder, kind, value)
        code.call(push, worker, code.builder.zext(optional.valid, WORD))
        with code.builder.if_then(optional.valid):
            inner.write(code, worker, optional.data)

    return _Argument(("optional", inner.description), write)


def _tuple(kind: Any) -> _Argument:
    parts, made_by = [_argument(part) for part in kind], getattr(kind, "instance_class", None)

    def write(code: Code, worker: Any, value: Any) -> None:
        for place, part in enumerate(parts):
            part.write(code, worker, code.builder.extract_value(value, place))

    return _Argument(("tuple", made_by and made_by.__qualname__, *(part.description for part in parts)), write)


def _list(kind: Any, original: Any = None) -> _Argument:
    item = _argument(kind.dtype)

    def write(code: Code, worker: Any, value: Any) -> None:
        items = ListInstance(code.context, code.builder, kind, value)
        code.call(push, worker, items.size)
        with cgutils.for_range(code.builder, items.size) as loop:
            item.write(code, worker, items.getitem(loop.index))

    made_into = (
        "agent set"
        if isinstance(original, AgentSetType)
        else "cells"
        if isinstance(original, NeighbourhoodType)
        else "list"
    )
    return _Argument(("list", item.description, made_into), write)


def _array(kind: Any) -> _Argument:
    def write(code: Code, worker: Any, value: Any) -> None:
        array = code.context.make_array(kind)(code.context, code.builder, value)
        sizes = [*cgutils.unpack_tuple(code.builder, array.shape), *cgutils.unpack_tuple(code.builder, array.strides)]
        for word in (code.builder.ptrtoint(array.data, WORD), *sizes):
            code.call(push, worker, word)

    return _Argument(("array", as_dtype(kind.dtype).str, kind.ndim, kind.mutable), write)


_CONTAINERS = {types.Optional: _optional, types.BaseTuple: _tuple, types.List: _list, types.Array: _array}
