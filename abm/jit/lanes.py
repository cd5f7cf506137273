"""Eight float32 numbers that a kernel treats as one value, for inner loops that must be vector code.

Lanes support `+ - * /`, and comparisons that give a mask; masks support `& | ~`. A plain number beside lanes stands
for eight copies of itself. LLVM maps these onto whatever vector unit the machine has. The functions here exist in
compiled code only. A lane's result never depends on the other lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

__all__ = [
    "WIDTH",
    "Lanes",
    "Mask",
    "append_places",
    "highest",
    "inverse_sqrt",
    "load",
    "lowest",
    "mask_bits",
    "multiply_add",
    "splat",
    "sqrt",
    "store",
    "store_mask",
    "where",
]

WIDTH = 8

Lanes = Any
Mask = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _intrinsic(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


def _repeat(builder: Any, scalar: Any) -> Any:
    vector = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    first = builder.insert_element(vector, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.Constant(_INTEGERS, None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        _repeat(builder, context.cast(builder, value, kind, types.float32)) if isinstance(kind, types.Number) else value
        for value, kind in zip(values, signature.args, strict=True)
    ]


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _define(symbol: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a binary operator."""

    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == operand or (operand == _lanes and isinstance(kind, types.Number)) for kind in (left, right))
        return result if fits and operand in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    type_callable(symbol)(lambda context: typer)
    own = type(operand)
    for pair in [(own, own), (own, types.Number), (types.Number, own)]:
        lower_builtin(symbol, *pair)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _define_operators() -> None:
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(symbol, _lanes, _lanes, getattr(ir.IRBuilder, instruction))
    for symbol, sign in {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}.items():
        _define(symbol, _lanes, _mask, _comparison(sign))
    _define(operator.and_, _mask, _mask, ir.IRBuilder.and_)
    _define(operator.or_, _mask, _mask, ir.IRBuilder.or_)
    type_callable(operator.invert)(lambda context: lambda mask: _mask if mask == _mask else None)
    lower_builtin(operator.invert, _MaskType)(lambda context, builder, signature, values: builder.not_(values[0]))


_define_operators()


def _elementwise(name: str) -> Callable[..., Any]:
    return lambda *call: _call(call[1], f"llvm.{name}.v{WIDTH}f32", _FLOATS, *_operands(*call))


@_intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), lambda *call: _operands(*call)[0]


@_intrinsic
def sqrt(typing: Any, lanes: Any) -> Any:
    """The square root of each lane."""
    return _lanes(lanes), _elementwise("sqrt")


@_intrinsic
def inverse_sqrt(typing: Any, lanes: Any) -> Any:
    """1 / sqrt for positive numbers, to within 4e-7 of its value, and several times faster where the machine helps."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        root = _call(builder, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, values[0])
        root.fastmath.add("afn")
        root.fastmath.add("contract")
        return builder.fdiv(_FLOATS([1.0] * WIDTH), root, flags=("afn", "arcp", "contract"))

    return _lanes(lanes), emit


@_intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, in one instruction where the machine has one."""
    return _lanes(a, b, c), _elementwise("fmuladd")


@_intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """For each lane, `chosen` where the mask is true and `otherwise` elsewhere."""
    return _lanes(mask, chosen, otherwise), lambda *call: call[1].select(*_operands(*call))


@_intrinsic
def mask_bits(typing: Any, mask: Any) -> Any:
    """An integer whose bit k is set where lane k is true; zero if none is."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), emit


def _extreme(sign: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        best, step = values[0], WIDTH // 2
        while step:
            other = builder.shuffle_vector(best, best, _INTEGERS([lane ^ step for lane in range(WIDTH)]))
            best, step = builder.select(builder.fcmp_ordered(sign, best, other), best, other), step // 2
        return builder.extract_element(best, ir.IntType(32)(0))

    return emit


@_intrinsic
def lowest(typing: Any, lanes: Any) -> Any:
    """The least value among the lanes."""
    return types.float32(lanes), _extreme("<")


@_intrinsic
def highest(typing: Any, lanes: Any) -> Any:
    """The greatest value among the lanes."""
    return types.float32(lanes), _extreme(">")


def _is_column(kind: Any, dtype: Any = types.float32) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (dtype, 1, "C")


def _reach(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address of `array[start]`, the length of `array[start:stop]`, and whether that fills all lanes."""
    array, (start, stop) = context.make_array(signature.args[0])(context, builder, values[0]), values[1:3]
    if context.enable_boundscheck:
        for index in (start, builder.sub(stop, stop.type(1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    count = builder.sub(stop, start)
    return builder.gep(array.data, [start]), count, builder.icmp_signed(">=", count, count.type(WIDTH))


def _write(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    first, count, is_whole = _reach(context, builder, signature, values)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(vector, builder.bitcast(first, vector.type.as_pointer()), align=1)
        with part, cgutils.for_range(builder, count) as loop:
            builder.store(builder.extract_element(vector, loop.index), builder.gep(first, [loop.index]))
    return context.get_dummy_value()


@_intrinsic
def load(typing: Any, column: Any, start: Any, stop: Any) -> Any:
    """Up to eight values from `column[start:stop]`, which must not be empty. Spare lanes repeat the first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, count, is_whole = _reach(context, builder, signature, values)
        result = cgutils.alloca_once(builder, _FLOATS)
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(builder.bitcast(first, result.type), align=1), result)
            with part:
                vector = _FLOATS(None)
                for lane in map(count.type, range(WIDTH)):
                    index = builder.select(builder.icmp_signed("<", lane, count), lane, count.type(0))
                    vector = builder.insert_element(vector, builder.load(builder.gep(first, [index])), lane)
                builder.store(vector, result)
        return builder.load(result)

    return (_lanes(column, types.intp, types.intp), emit) if _is_column(column) else None


@_intrinsic
def store(typing: Any, column: Any, start: Any, stop: Any, lanes: Any) -> Any:
    """Write the first lanes, up to eight, to `column[start:stop]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _write(context, builder, signature, values, values[3])

    return (types.none(column, types.intp, types.intp, _lanes), emit) if _is_column(column) else None


@_intrinsic
def store_mask(typing: Any, column: Any, start: Any, stop: Any, mask: Any) -> Any:
    """`store`, for a mask and a boolean column."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _write(context, builder, signature, values, builder.zext(values[3], _BYTES))

    return (types.none(column, types.intp, types.intp, _mask), emit) if _is_column(column, types.boolean) else None


_PLACES = bytes(
    place for bits in range(2**WIDTH) for place in sorted(range(WIDTH), key=lambda lane: not bits >> lane & 1)
)


@_intrinsic
def append_places(typing: Any, found: Any, length: Any, first: Any, step: Any, bits: Any) -> Any:
    """Append `first + k * step` to `found[:length]` for each set bit k of the lowest eight, and give the new length.

    It takes no branch, and overwrites all eight entries after `length`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, (length, first, step, bits) = context.make_array(found)(context, builder, values[0]), values[1:]
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, builder.add(length, length.type(WIDTH - 1)), array.nitems)
        bits = builder.and_(bits, bits.type(2**WIDTH - 1))
        table = builder.bitcast(context.insert_const_bytes(builder.module, _PLACES), _BYTES.as_pointer())
        places = builder.zext(builder.load(builder.gep(table, [bits]), align=1), _INTEGERS)
        first, step = (_repeat(builder, builder.trunc(number, ir.IntType(32))) for number in (first, step))
        places = builder.add(first, builder.mul(places, step))
        builder.store(places, builder.bitcast(builder.gep(array.data, [length]), _INTEGERS.as_pointer()), align=1)
        return builder.add(length, builder.ctpop(bits))

    return (types.intp(found, *[types.intp] * 4), emit) if _is_column(found, types.uint32) else None
