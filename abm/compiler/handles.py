"""The numba types of what a rule holds: agents, cells, collections, the model, and the functions that it calls.

A handle is the thread's worker and a few numbers, passed by value. Numba's own functions can loop over, count and
compare handles. Their attributes and methods exist only inside a `Program`.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_cast
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import models, overload, register_model

from abm.compiled.structs import WORD, Struct, load, read_field
from abm.spaces.cells import Cell, Neighbourhood
from abm.spaces.occupancy import gather_cells
from abm.storage.memory import KIND_BITS, MOST_KINDS, TableMemory, Worker, WorldMemory

WORKER, TABLE = Worker._numba_type_, TableMemory._numba_type_

compiling: ContextVar[Any] = ContextVar("compiling")
"""The `Program` that is being made."""


class TypedOperation(NamedTuple):
    """An operation's type, and `emit(code, *values)`, which writes its instructions and returns its value."""

    result: Any
    emit: Callable[..., Any]


class Handle(types.Type):  # type: ignore[misc]
    """An object of the class `owner`. One with a `path` stands for the object that this leads to from the model."""

    def __init__(self, owner: type, path: str | None = None, *members: tuple[str, Any], key: Any = ()) -> None:
        self.owner, self.path, self._key = owner, path, (owner, path, key)
        self.members = (("_worker", WORKER), *members)
        super().__init__(owner.__name__)

    @property
    def key(self) -> Any:
        return self._key


class AgentType(Handle):
    """One of some kinds, each with its table's number. With `after`, methods are looked up as by `super()`."""

    def __init__(self, kinds: Iterable[tuple[Any, int]], after: type | None = None) -> None:
        self.kinds, self.after = tuple(sorted(set(kinds), key=lambda pair: pair[1])), after
        super().__init__(self.kinds[0][0], None, ("_table", TABLE), ("_slot", types.int64), key=(self.kinds, after))
        self.name = " or ".join(kind.__name__ for kind, _ in self.kinds)

    @property
    def mangling_args(self) -> Any:
        return "Agent", [number + 1 for _, number in self.kinds]

    def unify(self, context: Any, other: Any) -> Any:
        return AgentType(self.kinds + other.kinds) if isinstance(other, AgentType) else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        from numba.core.typeconv import Conversion

        return Conversion.safe if isinstance(other, AgentType) and set(self.kinds) <= set(other.kinds) else None


CELL = Handle(Cell, None, ("_index", types.int64))


class Listing(Handle, types.IterableType):  # type: ignore[misc]
    """Cells or agents that lie in the worker's arena, or a neighbourhood, which is put there when it is read."""

    def __init__(self, item: Handle | None) -> None:
        if item is None:
            kinds = types.int64, types.int64, types.boolean
            super().__init__(Neighbourhood, None, *zip(Neighbourhood._members, kinds, strict=True))
        else:
            super().__init__(list, None, ("_start", types.int64), ("_count", types.int64), key=item)
            self.name = f"collection of {item.name}"
        self.dtype = item or CELL

    @property
    def mangling_args(self) -> Any:
        return self.owner.__name__, [self.dtype]

    @property
    def iterator_type(self) -> Any:
        return _Cursor(self.dtype)


class _Cursor(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, item: Handle) -> None:
        self.members = ("worker", WORKER), ("place", types.EphemeralPointer(types.int64)), ("end", types.int64)
        super().__init__(f"iterator of {item.name}", item)

    @property
    def key(self) -> Any:
        return self.yield_type


class _Called(types.Callable):  # type: ignore[misc]
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return signature(
            compiling.get().calling(self, arguments, dict(keywords)).result, *arguments, *keywords.values()
        )

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, given: Any) -> Any:
        return self


class Callee(_Called, types.Dummy):  # type: ignore[misc]
    """A function or class that is known when the rule is compiled."""

    def __init__(self, function: Any) -> None:
        self.function = function
        super().__init__(getattr(function, "__name__", "function"))

    @property
    def key(self) -> Any:
        return self.function


class Method(_Called):
    def __init__(self, this: Handle, attribute: str) -> None:
        self.this, self.attribute, self.members = this, attribute, this.members
        super().__init__(f"the method {this.name}.{attribute}")

    @property
    def key(self) -> Any:
        return self.this, self.attribute


class Selected(types.Dummy):  # type: ignore[misc]
    """A `Selection`, which is known when the rule is compiled."""

    def __init__(self, agent: AgentType) -> None:
        self.agent = agent
        super().__init__(f"kinds {agent.name}")

    @property
    def key(self) -> Any:
        return self.agent


class Code:
    """Writes instructions."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def make(self, kind: Any, *members: Any) -> Any:
        value = self.context.get_constant_undef(kind)
        for place, member in enumerate(members):
            value = self.builder.insert_value(value, member, place)
        return value

    def members(self, value: Any) -> list[Any]:
        return [self.builder.extract_value(value, place) for place in range(len(value.type.elements))]

    def field(self, owner: type[Struct], struct: Any, name: str) -> Any:
        return read_field(self.context, self.builder, owner._numba_type_, struct, name)

    def item(self, owner: type[Struct], struct: Any, name: str, index: Any) -> Any:
        kind = owner.fields[name].kind
        return load(
            self.builder, self.field(owner, struct, name), index, self.context.get_value_type(kind.item), kind.tag
        )

    def cast(self, value: Any, kind: Any, wanted: Any) -> Any:
        return self.context.cast(self.builder, value, kind, wanted)

    def fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.context.call_conv.return_user_exc(self.builder, error, (message,))

    def agent(self, kind: AgentType, worker: Any, reference: Any) -> Any:
        number = (
            WORD(max(kind.kinds[0][1], 0)) if len(kind.kinds) == 1 else self.builder.and_(reference, WORD(MOST_KINDS))
        )
        table = self.item(WorldMemory, self.field(Worker, worker, "world"), "tables", number)
        return self.make(kind, worker, table, self.builder.lshr(reference, WORD(KIND_BITS)))

    def listed(self, kind: Listing, value: Any) -> list[Any]:
        """Its worker, where it starts in the arena, and its length."""
        members = self.members(value)
        if kind.owner is list:
            return members
        span = kernel_call(gather_cells, [member for _, member in kind.members]).emit(self, *members)
        return [members[0], *cgutils.unpack_tuple(self.builder, span, 2)]

    def entry(self, kind: Handle, worker: Any, place: Any) -> Any:
        word = self.item(Worker, worker, "arena", place)
        return self.agent(kind, worker, word) if isinstance(kind, AgentType) else self.make(kind, worker, word)

    def same(self, kinds: Sequence[Any], values: Sequence[Any]) -> Any:
        if len({AgentType if isinstance(kind, AgentType) else kind for kind in kinds}) > 1:
            return cgutils.false_bit
        same = cgutils.true_bit
        for pair in list(zip(*map(self.members, values), strict=True))[1:]:
            same = self.builder.and_(same, self.builder.icmp_unsigned("==", *pair))
        return same


def holds_handle(kind: Any, wanted: type) -> bool:
    return isinstance(kind, wanted) or (
        isinstance(kind, types.BaseTuple) and any(holds_handle(k, wanted) for k in kind)
    )


def kernel_call(kernel: Any, given: Sequence[Any]) -> TypedOperation:
    dispatcher = typeof(kernel)
    found = dispatcher.get_call_type(kernel.typingctx, tuple(map(types.unliteral, given)), {})
    if found is None:
        raise TypeError(f"{kernel.__name__} cannot take ({', '.join(map(str, given))})")

    def emit(code: Code, *values: Any) -> Any:
        cast = [code.cast(*each) for each in zip(values, given, found.args, strict=True)]
        return code.context.get_function(dispatcher, found)(code.builder, cast)

    return TypedOperation(found.return_type, emit)


def _teach(operation: Any, fits: Callable[..., Any], *kinds: Any) -> Callable[[Callable[..., Any]], None]:
    """Give numba an operation. `fits` gives its signature or nothing, and the decorated function writes it."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        is_ours = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
        return (fits(*arguments) or None) if is_ours else None

    infer_global(operation)(type("Template", (AbstractTemplate,), {"generic": generic}))
    return lambda emit: lower_builtin(operation, *kinds)(
        lambda context, builder, given, values: emit(Code(context, builder), given.args, values)
    )


def _comparable(first: Handle, second: Handle) -> Any:
    return not isinstance(first, Listing) and not isinstance(second, Listing) and types.boolean(first, second)


def _is_true(code: Code, kinds: Any, values: Any) -> Any:
    if isinstance(kinds[0], Listing):
        return cgutils.is_not_null(code.builder, code.listed(kinds[0], values[0])[2])
    return cgutils.true_bit


def _item(code: Code, kinds: Any, values: Any) -> Any:
    worker, start, count = code.listed(kinds[0], values[0])
    builder, index = code.builder, values[1]
    index = builder.select(builder.icmp_signed("<", index, WORD(0)), builder.add(index, count), index)
    code.fail_if(builder.icmp_unsigned(">=", index, count), IndexError, "list index out of range")
    return code.entry(kinds[0].dtype, worker, builder.add(start, index))


@lower_builtin("getiter", Listing)  # type: ignore[untyped-decorator]
def _begin_loop(context: Any, builder: Any, given: Any, values: Any) -> Any:
    code = Code(context, builder)
    worker, start, count = code.listed(given.args[0], values[0])
    return code.make(given.return_type, worker, cgutils.alloca_once_value(builder, start), builder.add(start, count))


@lower_builtin("iternext", _Cursor)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.BORROWED)  # type: ignore[untyped-decorator]
def _next_in_loop(context: Any, builder: Any, given: Any, values: Any, result: Any) -> None:
    code = Code(context, builder)
    worker, counter, end = code.members(values[0])
    place = builder.load(counter)
    result.set_valid(goes_on := builder.icmp_signed("<", place, end))
    with builder.if_then(goes_on, likely=True):
        result.yield_(code.entry(given.args[0].yield_type, worker, place))
        builder.store(builder.add(place, WORD(1), flags=["nsw"]), counter)


@overload(operator.contains, strict=False)  # type: ignore[untyped-decorator]
def _contains(listing: Any, wanted: Any) -> Any:
    def search(listing: Any, wanted: Any) -> bool:
        for item in listing:  # noqa: SIM110 (numba has no generators)
            if item == wanted:
                return True
        return False

    return search if isinstance(listing, Listing) else None


@overload(operator.getitem, strict=False)  # type: ignore[untyped-decorator]
def _item_of_range(numbers: Any, place: Any) -> Any:
    def item(numbers: range, place: int) -> int:
        if not -len(numbers) <= place < len(numbers):
            raise IndexError("range object index out of range")
        return numbers.start + place % len(numbers) * numbers.step

    return item if isinstance(numbers, types.RangeType) and isinstance(place, types.Integer) else None


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    def generic_resolve(self, kind: Any, name: str) -> Any:
        return compiling.get().reading(kind, name).result


_type: type
for _type in (Handle, AgentType, Listing, Method, _Cursor):
    register_model(_type)(lambda manager, kind: models.StructModel(manager, kind, kind.members))
for _type in (Callee, Selected):
    register_model(_type)(models.OpaqueModel)
for _type in (Handle, Selected):
    infer_getattr(type("Attributes", (_Attributes,), {"key": _type}))
lower_cast(AgentType, AgentType)(lambda context, builder, kind, wanted, value: value)
for _operation in (operator.eq, operator.is_):
    _teach(_operation, _comparable, Handle, Handle)(Code.same)
_teach(operator.ne, _comparable, Handle, Handle)(lambda code, *operands: code.builder.not_(code.same(*operands)))
_teach(bool, types.boolean, Handle)(_is_true)
_teach(len, types.int64, Listing)(lambda code, kinds, values: code.listed(kinds[0], values[0])[2])
_teach(operator.getitem, lambda held, index: held.dtype(held, types.int64), Listing, types.Integer)(_item)
