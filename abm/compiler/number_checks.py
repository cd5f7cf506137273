"""The checks on numbers and indices that Python makes while it runs, and that numba leaves out."""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from abm.compiler.handles import Code
from abm.errors import LimitError
from abm.jit.structs import WORD
from abm.jit.unchecked import hot_kernel

_TOO_LARGE = "a whole number no longer fits in 64 bits. Use a float."
_REAL, _LOWEST = ir.DoubleType(), -(2**63)
_HUGE = 1e308  # A comparison with this takes half the instructions that LLVM spends on a test for infinity.
_ORDERS = {
    operator.eq: "==",
    operator.ne: "!=",
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
}


def beyond(code: Code, value: Any, limit: float) -> Any:
    """Whether a float is NaN, or at least so far from zero."""
    size = code.builder.call(code.builder.module.declare_intrinsic("llvm.fabs", [value.type]), [value])
    return code.builder.fcmp_unordered(">=", size, value.type(limit))


def on_whole(code: Code, operation: str, first: Any, second: Any) -> Any:
    """Python's integers have no limit, and its negative powers are floats. The result is None if numba's is right."""
    builder = code.builder
    if operation in ("add", "sub", "mul"):
        result = getattr(builder, f"s{operation}_with_overflow")(first, second)
        code.fail_if(builder.extract_value(result, 1), LimitError, _TOO_LARGE)
    elif operation == "floordiv":
        is_lowest = builder.icmp_signed("==", first, WORD(_LOWEST))
        code.fail_if(builder.and_(is_lowest, builder.icmp_signed("==", second, WORD(-1))), LimitError, _TOO_LARGE)
    elif operation == "pow":
        message = "a whole number has a negative power. Make it a float, as in 2.0 ** -n."
        code.fail_if(builder.icmp_signed("<", second, WORD(0)), LimitError, message)
        return _whole_power(code, first, second)
    elif operation in ("lshift", "rshift"):
        code.fail_if(builder.icmp_signed("<", second, WORD(0)), ValueError, "negative shift count")
        is_long = builder.icmp_signed(">", second, WORD(63))
        count = builder.select(is_long, WORD(63), second)
        if operation == "rshift":
            return builder.ashr(first, count)
        shifted = builder.shl(first, count)
        is_cut = builder.or_(
            builder.icmp_signed("!=", builder.ashr(shifted, count), first),
            builder.and_(is_long, cgutils.is_not_null(builder, first)),
        )
        code.fail_if(is_cut, LimitError, _TOO_LARGE)
        return shifted
    return None


def _whole_power(code: Code, base: Any, exponent: Any) -> Any:
    size = real_power(code, *(code.builder.sitofp(each, _REAL) for each in (base, exponent)))
    code.fail_if(beyond(code, size, 2.0**63), LimitError, _TOO_LARGE)
    return code.call(_power, base, exponent)


@hot_kernel
def _power(base: int, exponent: int) -> int:
    result = 1
    while exponent:
        result *= base if exponent & 1 else 1
        base, exponent = base * base, exponent >> 1
    return result


def quotient(code: Code, first: Any, second: Any) -> Any:
    """Of whole numbers. Python rounds only the result, which matters when a float cannot hold them."""
    builder = code.builder
    code.fail_if(cgutils.is_null(builder, second), ZeroDivisionError, "division by zero")
    result = cgutils.alloca_once(builder, _REAL)
    builder.store(builder.fdiv(builder.sitofp(first, _REAL), builder.sitofp(second, _REAL)), result)
    with cgutils.if_unlikely(builder, builder.or_(_is_rounded(code, first), _is_rounded(code, second))):
        builder.store(code.call(_long_division, first, second), result)
    return builder.load(result)


def _is_rounded(code: Code, whole: Any) -> Any:
    return code.builder.icmp_unsigned(">", code.builder.add(whole, WORD(2**53)), WORD(2**54))


@hot_kernel
def _long_division(first: int, second: int) -> float:
    """To more bits than a float has. The last says whether anything is left, so that rounding them is right."""
    one, dividend, divisor = np.uint64(1), np.uint64(abs(first)), np.uint64(abs(second))
    digits, rest, scale = dividend // divisor, dividend % divisor, 1.0
    while first and digits < 2**56:
        digits, rest, scale = digits << one, rest << one, scale / 2
        if rest >= divisor:
            digits, rest = digits | one, rest - divisor
    return float(digits | np.uint64(rest > 0)) * (scale if (first < 0) == (second < 0) else -scale)


def require_whole(code: Code, value: Any) -> None:
    """Of a float that is about to be cut or rounded."""
    with cgutils.if_unlikely(code.builder, beyond(code, value, 2.0**63)):
        code.fail_if(beyond(code, value, math.inf), ValueError, "NaN or infinity has no int.")
        code.fail_if(cgutils.true_bit, LimitError, "so large a float has no int of 64 bits.")


def require_exact_if_whole(code: Code, result: Any, operands: list[Any]) -> None:
    """For operands that are kept as floats, and may be whole numbers in Python."""
    builder = code.builder
    with cgutils.if_unlikely(builder, beyond(code, result, 2.0**53)):
        are_whole = cgutils.true_bit
        for operand in operands:
            floor = builder.call(builder.module.declare_intrinsic("llvm.floor", [_REAL]), [operand])
            is_small = builder.not_(beyond(code, operand, 2.0**64))
            are_whole = builder.and_(are_whole, builder.and_(is_small, builder.fcmp_ordered("==", floor, operand)))
        message = "a whole number may pass 2**53 in a variable that also holds floats. Begin it as a float, as in 0.0."
        code.fail_if(are_whole, LimitError, message)


def require_opposite(code: Code, value: Any) -> None:
    code.fail_if(code.builder.icmp_signed("==", value, WORD(_LOWEST)), LimitError, _TOO_LARGE)


def real_power(code: Code, base: Any, exponent: Any) -> Any:
    """By the C library, as in Python. Numba would multiply for a whole exponent, which rounds otherwise."""
    return code.builder.call(code.builder.module.declare_intrinsic("llvm.pow", [_REAL]), [base, exponent])


def require_finite(code: Code, result: Any, operands: list[Any], error: type[Exception] = ValueError) -> None:
    """Finite operands must give a finite result."""
    builder = code.builder
    with cgutils.if_unlikely(builder, beyond(code, result, _HUGE)):
        are_finite, are_numbers = cgutils.true_bit, cgutils.true_bit
        for operand in operands:
            are_finite = builder.and_(are_finite, builder.not_(beyond(code, operand, math.inf)))
            are_numbers = builder.and_(are_numbers, builder.fcmp_ordered("ord", operand, operand))
        is_undefined = builder.and_(are_numbers, builder.fcmp_unordered("uno", result, result))
        message = "math domain error: the result is not a finite real number."
        code.fail_if(is_undefined, error, message)
        code.fail_if(builder.and_(are_finite, beyond(code, result, math.inf)), ValueError, message)


def compared(code: Code, operation: Any, kinds: list[Any], values: list[Any]) -> Any:
    """A whole number and a float, exactly. The result is None for other operations and operands."""
    if operation not in _ORDERS or set(kinds) != {types.int64, types.float64}:
        return None
    builder, sign = code.builder, _ORDERS[operation]
    reals = [code.cast(value, kind, types.float64) for value, kind in zip(values, kinds, strict=True)]
    result = cgutils.alloca_once_value(builder, cgutils.false_bit)
    builder.store((builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, *reals), result)
    whole = values[kinds.index(types.int64)]
    with cgutils.if_unlikely(builder, _is_rounded(code, whole)), builder.if_then(builder.fcmp_ordered("==", *reals)):
        halves = [builder.fptosi(builder.fmul(reals[0], _REAL(0.5)), WORD)] * 2  # Half of it fits, and is whole.
        gap = builder.sub(builder.sub(whole, halves[0]), halves[1])
        builder.store(
            builder.icmp_signed(sign, *((gap, WORD(0)) if kinds[0] == types.int64 else (WORD(0), gap))), result
        )
    return builder.load(result)


def chosen(code: Code, function: Any, values: list[Any]) -> Any:
    """`min` or `max` of floats. In Python the first stays unless another is beyond it, which matters for NaN."""
    best, *others = values
    for other in others:
        best = code.builder.select(code.builder.fcmp_ordered("<" if function is min else ">", other, best), other, best)
    return best


def place_within(code: Code, place: Any, count: Any, message: str) -> Any:
    """An index from the start."""
    builder = code.builder
    code.fail_if(builder.icmp_unsigned(">=", builder.add(place, count), builder.add(count, count)), IndexError, message)
    return builder.select(builder.icmp_signed("<", place, WORD(0)), builder.add(place, count), place)
