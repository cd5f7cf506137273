"""Objects that Python and compiled code share. To compiled code one is a bare pointer, so passing it costs nothing.

A subclass of `Struct` declares its fields with `whole`, `real`, `buffer`, `link` and `links`. Python may put a larger
array into a buffer field while compiled code is paused, so that code must not hold a buffer across such a pause.
Indices into a buffer are not checked, and compiled code sees any array as flat.
"""

import array
import ctypes
import operator
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from abm.arrays import Array

WORD = ir.IntType(64)
_first_byte: Any = ctypes.c_char.from_buffer
_PADDING = 8  # Words on each side, so that two threads' structs never share a cache line.


def address_of(values: Array) -> int:
    try:
        return ctypes.addressof(_first_byte(values))  # Three times as quick as the next line.
    except (TypeError, ValueError):  # It is read-only or empty.
        return int(values.ctypes.data)


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, owner: "type[Struct]") -> None:
        self.owner = owner
        super().__init__(f"{owner.__module__}.{owner.__name__}")


class BufferType(types.Type):  # type: ignore[misc]
    """Buffers with different tags never overlap, which lets LLVM keep one's values while another is written."""

    def __init__(self, item: Any, tag: str) -> None:
        self.item, self.tag = item, f"{tag}[]"
        super().__init__(f"Buffer({item}, {tag})")


class _Field:
    """With no `__get__`, Python reads a field straight from the object's dictionary."""

    def __init__(self, kind: Callable[[str], Any], word: Callable[[Any], int]) -> None:
        self._kind, self._word = kind, word

    def __set_name__(self, owner: "type[Struct]", name: str) -> None:
        self.name = name
        owner.fields = owner.fields | {name: self}
        self.place = _PADDING + len(owner.fields) - 1

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct.__dict__[self.name] = value
        struct.words[self.place] = 0 if value is None else self._word(value)

    @property
    def kind(self) -> Any:
        return self._kind(self.name)


class _Whole(_Field):
    def __get__(self, struct: "Struct", owner: type) -> int:
        return struct.words[self.place]

    def __set__(self, struct: "Struct", value: int) -> None:
        struct.words[self.place] = value


class _Real(_Field):
    def __get__(self, struct: "Struct", owner: type) -> float:
        return ctypes.c_double.from_buffer(struct.words, 8 * self.place).value

    def __set__(self, struct: "Struct", value: float) -> None:
        ctypes.c_double.from_buffer(struct.words, 8 * self.place).value = value


def whole() -> Any:
    return _Whole(lambda name: types.int64, int)


def real() -> Any:
    return _Real(lambda name: types.float64, int)


def buffer(dtype: type) -> Any:
    return _Field(lambda name: BufferType(from_dtype(np.dtype(dtype)), name), address_of)


def link(target: "type[Struct]") -> Any:
    """Another struct, which is false where there is none."""
    return _Field(lambda name: StructType(target), lambda struct: struct.address)


def links(target: "type[Struct]") -> Any:
    """A `Links` of other structs."""
    return _Field(lambda name: BufferType(StructType(target), name), lambda held: held.addresses.buffer_info()[0])


class Links:
    """So many places, each empty or holding a struct. Only Python fills them."""

    def __init__(self, count: int, held: dict[int, Any] | None = None) -> None:
        self.addresses, self.held = array.array("q", bytes(8 * count)), dict[int, Any]()
        for place, struct in (held or {}).items():
            self[place] = struct

    def __getitem__(self, place: int) -> Any:
        return self.held.get(place)

    def __setitem__(self, place: int, struct: "Struct | None") -> None:
        self.addresses[place] = struct.address if struct else 0
        self.held[place] = struct

    def __reduce__(self) -> Any:
        return Links, (len(self.addresses), self.held)


class Struct:
    """Every field starts as zero. A subclass that declares no fields is its parent to compiled code."""

    fields: ClassVar[dict[str, _Field]] = {}
    _numba_type_: ClassVar[StructType]
    words: "array.array[int]"
    address: int

    def __init_subclass__(cls) -> None:
        if "fields" in vars(cls):
            cls._numba_type_ = StructType(cls)

    @classmethod
    def word_count(cls) -> int:
        return len(cls.fields) + 2 * _PADDING

    def __new__(cls, *arguments: Any) -> Self:
        self = super().__new__(cls)
        self.words = array.array("q", bytes(8 * cls.word_count()))
        self.address = self.words.buffer_info()[0]
        return self

    def __getstate__(self) -> dict[str, Any]:
        numbers = {name: getattr(self, name) for name, f in self.fields.items() if isinstance(f, _Whole | _Real)}
        return {name: value for name, value in vars(self).items() if name not in ("words", "address")} | numbers

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)


# What follows teaches numba the two types. Both are held as a pointer to words.


def load(builder: Any, base: Any, index: Any, stored_as: Any, tag: str) -> Any:
    return _tagged(builder, builder.load(_pointer(builder, base, index, stored_as)), tag)


def store(builder: Any, base: Any, index: Any, value: Any, tag: str) -> None:
    _tagged(builder, builder.store(value, _pointer(builder, base, index, value.type)), tag)


def _pointer(builder: Any, base: Any, index: Any, stored_as: Any) -> Any:
    index = WORD(index) if isinstance(index, int) else index
    return builder.gep(builder.bitcast(base, stored_as.as_pointer()), [index], inbounds=True)


def _tagged(builder: Any, access: Any, tag: str) -> Any:
    """LLVM's type-based alias analysis: accesses with different tags are independent. A vector may start anywhere."""
    if isinstance(access.operands[-1].type.pointee, ir.VectorType):
        access.align = 1
    note = builder.module.add_metadata
    node = note([tag, note(["abm"]), WORD(0)])
    access.set_metadata("tbaa", note([node, node, WORD(0)]))
    return access


def readable(pointer: Any, words: int) -> Any:
    """Promise that so many words can be read where a loaded pointer leads. LLVM may then read them before a loop."""
    note = pointer.module.add_metadata
    pointer.set_metadata("dereferenceable", note([WORD(8 * words)]))
    pointer.set_metadata("align", note([WORD(8)]))
    pointer.set_metadata("noundef", note([]))
    return pointer


for _type in (StructType, BufferType):
    register_model(_type)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORD.as_pointer()))


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.owner.fields[name].kind if name in struct.owner.fields else None


def read_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field = kind.owner.fields[name]
    return load(builder, struct, field.place, context.get_value_type(field.kind), f"{kind.name}.{name}")


def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind = signature.args[0]
    store(builder, values[0], kind.owner.fields[name].place, values[1], f"{kind.name}.{name}")


def _typed(operation: Any, signature_of: Callable[..., Any]) -> None:
    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        return signature_of(*arguments) if arguments and isinstance(arguments[0], StructType | BufferType) else None

    infer_global(operation)(type("Template", (AbstractTemplate,), {"generic": generic}))


def _read_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    return load(builder, values[0], values[1], context.get_value_type(kind.item), kind.tag)


def _unbox(kind: StructType, struct: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(struct, "address")
    pointer = boxing.builder.inttoptr(boxing.pyapi.long_as_longlong(address), WORD.as_pointer())
    boxing.pyapi.decref(address)
    return NativeValue(pointer)


infer_getattr(_Fields)
lower_getattr_generic(StructType)(read_field)
lower_setattr_generic(StructType)(_write_field)
unbox(StructType)(_unbox)
_typed(operator.getitem, lambda held, index: held.item(held, types.int64))
_typed(operator.setitem, lambda held, index, value: types.none(held, types.int64, held.item))
_typed(bool, lambda struct: types.boolean(struct))
lower_builtin(operator.getitem, BufferType, types.Integer)(_read_item)
lower_builtin(operator.setitem, BufferType, types.Integer, types.Any)(
    lambda context, builder, signature, values: store(builder, values[0], values[1], values[2], signature.args[0].tag)
)
lower_builtin(bool, StructType)(lambda context, builder, signature, values: cgutils.is_not_null(builder, values[0]))


def words_at(tag: str, dtype: type = np.int64) -> Any:
    """A compiled function that makes an address a buffer. Those with other tags must lie elsewhere."""
    kind = BufferType(from_dtype(np.dtype(dtype)), tag)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], WORD.as_pointer())

    return intrinsic(lambda typing, address: (kind(types.int64), emit))


def _mover(width: int) -> Any:
    """A compiled function that copies so many items to one address from another. The two ranges may overlap."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = [builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2]]
        cgutils.raw_memmove(builder, *pointers, values[2], width)

    return intrinsic(lambda typing, to, source, count: (types.none(*[types.int64] * 3), emit))


move_words, move_bytes = _mover(8), _mover(1)


@intrinsic  # type: ignore[untyped-decorator]
def call_at(typing: Any, address: Any, struct: Any, first: Any, second: Any, third: Any, flag: Any) -> Any:
    """Call the function of numba's that lies at an address and returns a truth value. Its errors are passed on."""
    given = (struct, *[types.int64] * 3, types.boolean)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.boolean, given).as_pointer())
        status, result = convention.call_function(builder, function, types.boolean, given, values[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.boolean(types.int64, *given), emit


@intrinsic  # type: ignore[untyped-decorator]
def copy_value(typing: Any, address: Any, width: Any, to: Any, source: Any) -> Any:
    """Copy one slot of the column at this address to another. Its values are so many bytes wide."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, width, *slots = values
        starts = [builder.add(address, builder.mul(width, slot)) for slot in slots]
        done = builder.append_basic_block()
        choice = builder.switch(width, done)
        for size in (1, 2, 4, 8, 16, 24):
            choice.add_case(size, case := builder.append_basic_block())
            builder.position_at_end(case)
            to, source = (builder.inttoptr(start, ir.IntType(8 * size).as_pointer()) for start in starts)
            builder.store(builder.load(source, align=1), to, align=1)
            builder.branch(done)
        builder.position_at_end(done)

    return types.none(*[types.int64] * 4), emit


@intrinsic  # type: ignore[untyped-decorator]
def high_product(typing: Any, first: Any, second: Any) -> Any:
    """The upper 64 bits of the product of two words, which are taken as unsigned."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, double) for value in values))
        return builder.trunc(builder.lshr(product, double(64)), WORD)

    return types.int64(types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def fetch(typing: Any, start: Any, offset: Any) -> Any:
    """Ask the processor early for an item of a buffer, or for the byte so far past an address. Any address will do."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        base, step = values
        if isinstance(start, BufferType):
            base, step = builder.ptrtoint(base, WORD), builder.mul(step, WORD(start.item.bitwidth // 8))
        whole = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
        address = builder.inttoptr(builder.add(base, step), cgutils.voidptr_t)
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, whole(0), whole(3), whole(1)],
        )

    return types.none(start, types.int64), emit
