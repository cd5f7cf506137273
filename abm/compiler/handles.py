"""The numba types of what a rule holds: agents, cells, the model, and the functions that it calls.

A handle is the thread's worker and a few numbers, passed by value. Numba's own functions can compare handles.
Their attributes and methods exist only inside a `Program`.
"""

import ctypes
import operator
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import models, register_model
from numba.np.arrayobj import populate_array

from abm.errors import LimitError
from abm.jit.structs import WORD, Struct, load, read_field, readable, store
from abm.spaces.cells import Cell
from abm.storage.blocks import ITEMS
from abm.storage.memory import KIND_BITS, MOST_KINDS, TableMemory, Worker, WorldMemory

WORKER, TABLE = Worker._numba_type_, TableMemory._numba_type_
_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, str: types.unicode_type}

compiling: ContextVar[Any] = ContextVar("compiling")
"""The `Program` that is being made."""

# A function that is given no handle finds its thread's worker in Python's thread-specific storage.
_python = ctypes.PyDLL("", handle=ctypes.pythonapi._handle)  # A copy, so that others keep their result types.
_python.PyThread_tss_alloc.restype = ctypes.c_void_p
_WORKER_KEY = _python.PyThread_tss_alloc()
_python.PyThread_tss_create(ctypes.c_void_p(_WORKER_KEY))
binding.add_symbol("abm_worker_key", _WORKER_KEY)


class TypedOperation(NamedTuple):
    """An operation's type, and `emit(code, *values)`, which writes its instructions and returns its value."""

    result: Any
    emit: Callable[..., Any]


class Handle(types.Type):  # type: ignore[misc]
    """An object of the class `owner`. One with a `path` stands for the object that this leads to from the model."""

    fields: tuple[Any, ...] = ()  # Those of a dict.
    after: type | None = None  # Methods are looked up as by `super()` in this class.
    other_parts: tuple[Any, ...] = ()  # The types that it holds, besides that of its items.

    def __init__(self, owner: type, path: str | None = None, *members: tuple[str, Any], key: Any = ()) -> None:
        self.owner, self.path, self._key = owner, path, (owner, path, key)
        self.members = (("_worker", WORKER), *members)
        super().__init__(owner.__name__)

    @property
    def key(self) -> Any:
        return self._key

    def as_read(self, code: "Code", value: Any) -> Any:
        """The value, just read from its owner."""
        return value


def seen_after(model: Handle, owner: type) -> Handle:
    """`super(owner, model)`."""
    made = Handle(model.owner, model.path, key=owner)
    made.after = owner
    return made


class AgentType(Handle):
    """One of some classes, each with its table's number, or -1 if it has none yet.

    With `is_own`, it is known to be the agent whose turn it is in a simultaneous pass, or its newborn, and so its
    arrays may be written.
    """

    def __init__(self, kinds: Iterable[tuple[Any, int]], after: type | None = None, is_own: bool = False) -> None:
        self.kinds = tuple(sorted(set(kinds), key=lambda pair: (pair[1] < 0, pair[1], pair[0].__name__)))
        self.after, self.is_own, self.mask = after, is_own, sum(1 << n for _, n in self.kinds if n >= 0)
        members = ("_table", TABLE), ("_slot", types.int64)
        super().__init__(self.kinds[0][0], None, *members, key=(self.kinds, after, is_own))
        self.name = " or ".join(kind.__name__ for kind, _ in self.kinds)

    @property
    def mangling_args(self) -> Any:
        return "Agent", [number + 1 for _, number in self.kinds]

    def unify(self, context: Any, other: Any) -> Any:
        is_agent = isinstance(other, AgentType)
        return AgentType(self.kinds + other.kinds, is_own=self.is_own and other.is_own) if is_agent else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        fits = isinstance(other, AgentType) and set(self.kinds) <= set(other.kinds) and self.is_own >= other.is_own
        return Conversion.safe if fits else None


def agent_type_of(world: Any, wanted: type, is_exact: bool = False) -> AgentType:
    """The world's agents of a class, and unless `is_exact` of its subclasses."""
    kinds = [kind for kind in world.kinds if kind is wanted or (not is_exact and issubclass(kind, wanted))]
    return AgentType([(kind, world.kinds[kind].number) for kind in kinds] or [(wanted, -1)])


CELL = Handle(Cell, None, ("_index", types.int64))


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
        return [self.builder.extract_value(value, place) for place in range(len(value.type))]

    def call(self, kernel: Any, *values: Any) -> Any:
        """A kernel of the framework's. Its annotations give the types of the values."""
        given = [getattr(each, "_numba_type_", _PLAIN.get(each)) for each in kernel.py_func.__annotations__.values()]
        return kernel_call(kernel, given[: len(values)]).emit(self, *values)

    def words(self, worker: Any, address: Any, place: Any, tag: str = f"{ITEMS}[]") -> "Words":
        return Words(self, worker, address, place, tag)

    def optional(self, kind: Any, is_there: Any, value: Any) -> Any:
        some = self.context.make_optional_value(self.builder, kind, value)
        return self.builder.select(is_there, some, self.context.make_optional_none(self.builder, kind))

    def unwrapped(self, kind: Any, value: Any, message: str, error: type[Exception] = TypeError) -> Any:
        """A value that must not be None here."""
        if not isinstance(kind, types.Optional):
            return value
        optional = self.context.make_helper(self.builder, kind, value)
        self.fail_if(self.builder.not_(optional.valid), error, message)
        return optional.data

    def holds_for(self, kind: Any, value: Any, test: Callable[["Code", Any], Any]) -> Any:
        """The test of a value, which fails for None."""
        if not isinstance(kind, types.Optional):
            return test(self, value)
        optional = self.context.make_helper(self.builder, kind, value)
        truth = cgutils.alloca_once_value(self.builder, cgutils.false_bit)
        with self.builder.if_then(optional.valid):
            self.builder.store(test(self, optional.data), truth)
        return self.builder.load(truth)

    def current_worker(self) -> Any:
        return self.builder.bitcast(self._in_storage("get", cgutils.voidptr_t), WORD.as_pointer())

    def make_current(self, worker: Any) -> None:
        self._in_storage("set", ir.IntType(32), self.builder.bitcast(worker, cgutils.voidptr_t))

    def _in_storage(self, verb: str, result: Any, *values: Any) -> Any:
        module = self.builder.module
        key = module.globals.get("abm_worker_key") or ir.GlobalVariable(module, ir.IntType(8), "abm_worker_key")
        kind = ir.FunctionType(result, [cgutils.voidptr_t] * (1 + len(values)))
        function = cgutils.get_or_insert_function(module, kind, f"PyThread_tss_{verb}")
        if verb == "get":
            function.attributes.add("readonly")
            function.attributes.add("nounwind")
        return self.builder.call(function, [key, *values])

    def set_field(self, owner: type[Struct], struct: Any, name: str, value: Any) -> None:
        store(self.builder, struct, owner.fields[name].place, value, f"{owner._numba_type_.name}.{name}")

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
            if error is LimitError:
                self.builder.store(WORD(1), self.outside_word("abm_is_at_limit"))
            self.context.call_conv.return_user_exc(self.builder, error, (message,))

    def outside_word(self, symbol: str) -> Any:
        """The address of a word that Python reads too. `failures` has them."""
        module = self.builder.module
        return module.globals.get(symbol) or ir.GlobalVariable(module, WORD, symbol)

    def agent(self, kind: AgentType, worker: Any, reference: Any) -> Any:
        number = (
            WORD(max(kind.kinds[0][1], 0)) if len(kind.kinds) == 1 else self.builder.and_(reference, WORD(MOST_KINDS))
        )
        table = self.item(WorldMemory, self.field(Worker, worker, "world"), "tables", number)
        if kind.mask:
            readable(table, TableMemory.word_count())
        return self.make(kind, worker, table, self.builder.lshr(reference, WORD(KIND_BITS)))

    def array(self, kind: Any, address: Any, shape: list[Any], strides: list[Any] | None = None) -> Any:
        """A view that owns nothing. Without strides it is in C's order."""
        made = self.context.make_array(kind)(self.context, self.builder)
        size = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
        if strides is None:
            strides = [WORD(size)]
            for side in reversed(shape[1:]):
                strides.insert(0, self.builder.mul(strides[0], side))
        populate_array(made, self.builder.inttoptr(address, made.data.type), shape, strides, size, None)
        return made._getvalue()

    def reference(self, kind: AgentType, agent: Any) -> Any:
        _, table, slot = self.members(agent)
        number = WORD(max(kind.kinds[0][1], 0)) if len(kind.kinds) == 1 else self.field(TableMemory, table, "number")
        return self.builder.or_(self.builder.shl(slot, WORD(KIND_BITS)), number)

    def same(self, kinds: Sequence[Any], values: Sequence[Any]) -> Any:
        if len({AgentType if isinstance(kind, AgentType) else kind for kind in kinds}) > 1:
            return cgutils.false_bit
        same = cgutils.true_bit
        for pair in list(zip(*map(self.members, values), strict=True))[1:]:
            same = self.builder.and_(same, self.builder.icmp_unsigned("==", *pair))
        return same


class Words:
    """Reads or writes the words from an address on, one after another. Words with other tags lie elsewhere."""

    def __init__(self, code: Code, worker: Any, address: Any, place: Any, tag: str) -> None:
        self.code, self.worker, self._tag, self._taken = code, worker, tag, 0
        first = WORD(place) if isinstance(place, int) else place
        self._base = code.builder.gep(code.builder.inttoptr(address, WORD.as_pointer()), [first])

    def word(self, stored_as: Any = WORD) -> Any:
        self._taken += 1
        return load(self.code.builder, self._base, self._taken - 1, stored_as, self._tag)

    def write(self, values: Iterable[Any]) -> None:
        for value in values:
            store(self.code.builder, self._base, self._taken, value, self._tag)
            self._taken += 1

    def value(self, kind: Any) -> Any:
        """What `marshalling` has made words of."""
        code, context, builder = self.code, self.code.context, self.code.builder
        if kind == types.none:
            return context.get_dummy_value()
        if kind == types.boolean:
            return cgutils.is_not_null(builder, self.word())
        if kind == types.complex128:
            number = context.make_complex(builder, kind)
            number.real, number.imag = self.word(ir.DoubleType()), self.word(ir.DoubleType())
            return number._getvalue()
        if isinstance(kind, types.Optional):
            return code.optional(kind.type, self.value(types.boolean), self.value(kind.type))
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [self.value(part) for part in kind])
        if isinstance(kind, types.Array):
            data = self.word()
            return code.array(kind, data, *([self.word() for _ in range(kind.ndim)] for _ in range(2)))
        if kind == types.unicode_type:
            text = cgutils.create_struct_proxy(kind)(context, builder)
            text.data, text.length = self.word(cgutils.voidptr_t), self.word()
            text.kind, text.hash = text.kind.type(4), WORD(-1)
            return text._getvalue()
        if isinstance(kind, AgentType):
            return code.agent(kind, self.worker, self.word())
        if isinstance(kind, Handle):
            return kind.as_read(code, code.make(kind, self.worker, *(self.word() for _ in kind.members[1:])))
        if kind == types.float32 or (isinstance(kind, types.Integer) and kind.bitwidth < 64):
            return builder.bitcast(builder.trunc(self.word(), ir.IntType(kind.bitwidth)), context.get_value_type(kind))
        return self.word(context.get_value_type(kind))


def parts_of(kind: Any) -> list[Any]:
    """The types that a value of this type holds."""
    if isinstance(kind, types.BaseTuple):
        return list(kind)
    names = ("type", "dtype", "this", "source_type", "first_type", "key_type", "value_type", "container")
    held = [getattr(kind, name, None) for name in names] + list(getattr(kind, "source_types", ()))
    held += kind.other_parts if isinstance(kind, Handle) else []
    return [part for part in held if isinstance(part, types.Type) and part is not kind]


def holds_handle(kind: Any, wanted: Any) -> bool:
    return isinstance(kind, wanted) or any(holds_handle(part, wanted) for part in parts_of(kind))


def kernel_call(kernel: Any, given: Sequence[Any]) -> TypedOperation:
    dispatcher = typeof(kernel)
    found = dispatcher.get_call_type(kernel.typingctx, tuple(map(types.unliteral, given)), {})
    if found is None:
        raise TypeError(f"{kernel.__name__} cannot take ({', '.join(map(str, given))})")

    def emit(code: Code, *values: Any) -> Any:
        cast = [code.cast(*each) for each in zip(values, given, found.args, strict=True)]
        return code.context.get_function(dispatcher, found)(code.builder, cast)

    return TypedOperation(found.return_type, emit)


def teach(operation: Any, fits: Callable[..., Any], *kinds: Any) -> Callable[[Callable[..., Any]], None]:
    """Give numba an operation. `fits` gives its signature or nothing, and the decorated function writes it."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        is_ours = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
        return (fits(*arguments) or None) if is_ours else None

    infer_global(operation)(type("Template", (AbstractTemplate,), {"generic": generic}))
    return lambda emit: lower_builtin(operation, *kinds)(
        lambda context, builder, given, values: emit(Code(context, builder), given.args, values)
    )


def is_single(kind: Any) -> bool:
    """Whether it is a handle, and no collection."""
    return isinstance(kind, Handle) and not isinstance(kind, types.IterableType)


def _comparable(first: Handle, second: Handle) -> Any:
    return is_single(first) and is_single(second) and types.boolean(first, second)


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    def generic_resolve(self, kind: Any, name: str) -> Any:
        return compiling.get().reading(kind, name).result


_type: type
for _type in (Handle, AgentType, Method):
    register_model(_type)(lambda manager, kind: models.StructModel(manager, kind, kind.members))
for _type in (Callee, Selected):
    register_model(_type)(models.OpaqueModel)
for _type in (Handle, Selected):
    infer_getattr(type("Attributes", (_Attributes,), {"key": _type}))
lower_cast(AgentType, AgentType)(lambda context, builder, kind, wanted, value: value)
for _operation in (operator.eq, operator.is_):
    teach(_operation, _comparable, Handle, Handle)(Code.same)
teach(operator.ne, _comparable, Handle, Handle)(lambda code, *operands: code.builder.not_(code.same(*operands)))
teach(bool, lambda kind: is_single(kind) and types.boolean(kind), Handle)(lambda *_: cgutils.true_bit)
