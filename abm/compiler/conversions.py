"""Conversions between types of numbers that lose nothing in silence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from abm.compiler import exact
from abm.compiler.compilation import Compilation
from abm.compiler.handles import Callee, Code, TypedOperation
from abm.errors import LimitError

_EXACT_IN_FLOATS = 2**53
_NOT_WHOLE = "a float is given where whole numbers are kept. Begin with floats, as in `[0.0] * 3`."
_TOO_PRECISE = "a whole number beyond 2**53 stands where there may be floats, which would round it."
_OUTSIDE = "a number does not fit the {} that its variable or list holds. Convert with `int(...)` from the start."
_EITHER = (
    "the result depends on whether a number is Python's or of NumPy's type, and it may be either. "
    "Convert what comes from an array with `int(...)` or `float(...)`."
)


@dataclass(frozen=True)
class Converted:
    """It stands for a function that gives a number or an array this dtype. A number that does not fit is that error."""

    dtype: Any
    error: type[Exception] | None = None
    gives_numpy = True

    def operation(self, program: Compilation, given: Any) -> TypedOperation:
        kind, wanted = _number_in(given), from_dtype(self.dtype)
        if isinstance(kind, types.Array):
            dtype = program.constant_value(self.dtype.type, "dtype")
            is_cut = isinstance(kind.dtype, types.Float) and isinstance(wanted, types.Integer)
            function = exact.cut_array if is_cut else exact.fitted_array if self.error else exact.converted_array
            convert = program.calling(Callee(function), [kind, dtype.result], {})
            return TypedOperation(
                convert.result, lambda code, value: convert.emit(code, _there(code, given, value), dtype.emit(code))
            )

        def emit(code: Code, value: Any) -> Any:
            value = _there(code, given, value)
            if self.error and isinstance(wanted, types.Integer):
                require_in_range(code, value, kind, wanted, self.error)
            return _cast(code, value, kind, wanted)

        return TypedOperation(wanted, emit)


@dataclass(frozen=True)
class Agreed:
    """It stands for a function that takes some operands, and a result for each case of their origins.

    It returns the result of those cases that the operands' values leave possible, which must be the same. Where they
    differ only by a float32's rounding, the last of them counts.
    """

    cases: tuple[tuple[Any, ...], ...]
    is_about_rounding: bool = False

    def operation(self, program: Compilation, *given: Any) -> TypedOperation:
        kinds, count = list(map(_number_in, given)), len(self.cases[0])
        is_real = any(isinstance(kind, types.Float) for kind in kinds[count:])
        result = types.float64 if is_real else types.boolean if set(kinds[count:]) == {types.boolean} else types.int64

        def emit(code: Code, *values: Any) -> Any:
            builder, values = code.builder, tuple(_there(code, *each) for each in zip(given, values, strict=True))
            agreed, is_found = code.context.get_constant_null(result), cgutils.false_bit
            for case, kind, value in zip(self.cases, kinds[count:], values[count:], strict=True):
                is_possible, value = cgutils.true_bit, code.cast(value, kind, result)
                for operand in zip(values, kinds, case, strict=False):
                    is_possible = builder.and_(is_possible, _may_be(code, *operand))
                if not is_real:
                    differs = builder.icmp_signed("!=", agreed, value)
                else:
                    are_nan = builder.and_(*(builder.fcmp_unordered("uno", v, v) for v in (agreed, value)))
                    differs = builder.and_(builder.fcmp_unordered("!=", agreed, value), builder.not_(are_nan))
                if not self.is_about_rounding:
                    code.fail_if(builder.and_(builder.and_(is_found, is_possible), differs), LimitError, _EITHER)
                agreed, is_found = builder.select(is_possible, value, agreed), builder.or_(is_found, is_possible)
            code.fail_if(builder.not_(is_found), LimitError, _EITHER)
            return agreed

        return TypedOperation(result, emit)


def _may_be(code: Code, value: Any, kind: Any, origin: Any) -> Any:
    """Whether a number of that origin can have this value."""
    own = from_dtype(np.dtype(origin))
    if own == kind:
        return cgutils.true_bit
    back = _cast(code, _cast(code, value, kind, own), own, kind)
    if isinstance(kind, types.Float):
        return (code.builder.fcmp_unordered if isinstance(own, types.Float) else code.builder.fcmp_ordered)(
            "==", back, value
        )
    return code.builder.icmp_signed("==", back, value)


def _cast(code: Code, value: Any, kind: Any, wanted: Any) -> Any:
    """A float that does not fit gives the nearest whole number that does, where numba's result is undefined."""
    if not (isinstance(kind, types.Float) and isinstance(wanted, types.Integer)):
        return code.cast(value, kind, wanted)
    name = f"llvm.fpto{'s' if wanted.signed else 'u'}i.sat.i{wanted.bitwidth}.f{kind.bitwidth}"
    signature = ir.FunctionType(ir.IntType(wanted.bitwidth), [value.type])
    return code.builder.call(cgutils.get_or_insert_function(code.builder.module, signature, name), [value])


def _number_in(given: Any) -> Any:
    kind = types.unliteral(given.type if isinstance(given, types.Optional) else given)
    return kind.dtype if isinstance(kind, types.IntEnumMember) else kind


def _there(code: Code, given: Any, value: Any) -> Any:
    return code.unwrapped(given, value, "a value that is used here is None.")


def require_in_range(code: Code, value: Any, kind: Any, wanted: Any, error: type[Exception], message: str = "") -> None:
    """The wanted type is whole. A float's fraction is not looked at."""
    kind, builder = types.unliteral(kind), code.builder
    low, high = (0, 1) if wanted == types.boolean else (np.iinfo(as_dtype(wanted)).min, np.iinfo(as_dtype(wanted)).max)
    if isinstance(kind, types.Float):
        real, limit = code.cast(value, kind, types.float64), ir.DoubleType()
        code.fail_if(builder.fcmp_unordered("uno", real, real), error, "NaN has no whole number.")
        below = builder.fcmp_ordered("<=" if low > -(2**53) else "<", real, limit(float(low - 1)))
        outside = builder.or_(below, builder.fcmp_ordered(">=", real, limit(float(high + 1))))
    elif isinstance(kind, types.Integer) and (kind.minval < low or kind.maxval > high):
        compare = builder.icmp_signed if kind.signed else builder.icmp_unsigned
        below = compare("<", value, value.type(max(low, kind.minval)))
        outside = builder.or_(below, compare(">", value, value.type(min(high, kind.maxval))))
    else:
        return
    code.fail_if(outside, error, message or f"{wanted} holds {low:,} to {high:,}, and is given another value.")


def require_same_value(code: Code, value: Any, kind: Any, wanted: Any) -> None:
    """Before a cast that numba makes by itself, and Python does not."""
    kind, wanted, builder = types.unliteral(kind), types.unliteral(getattr(wanted, "type", wanted)), code.builder
    if kind == wanted:
        return
    if isinstance(kind, types.Optional):
        optional = code.context.make_helper(builder, kind, value)
        with builder.if_then(optional.valid):
            require_same_value(code, optional.data, kind.type, wanted)
    elif isinstance(kind, types.BaseTuple) and isinstance(wanted, types.BaseTuple) and len(kind) == len(wanted):
        for place, parts in enumerate(zip(kind, wanted, strict=True)):
            require_same_value(code, builder.extract_value(value, place), *parts)
    elif isinstance(wanted, types.Integer | types.Boolean) and isinstance(kind, types.Integer | types.Float):
        message = _NOT_WHOLE if isinstance(kind, types.Float) else _OUTSIDE.format(wanted)
        require_in_range(code, value, kind, wanted, LimitError, message)
        if isinstance(kind, types.Float):
            back = code.cast(code.cast(value, kind, wanted), wanted, kind)
            code.fail_if(builder.fcmp_unordered("!=", back, value), LimitError, _NOT_WHOLE)
    elif isinstance(wanted, types.Float) and isinstance(kind, types.Integer) and kind.bitwidth == 64:
        shifted = builder.add(value, value.type(_EXACT_IN_FLOATS)) if kind.signed else value
        limit = value.type(_EXACT_IN_FLOATS * (1 + kind.signed))
        code.fail_if(builder.icmp_unsigned(">", shifted, limit), LimitError, _TOO_PRECISE)
