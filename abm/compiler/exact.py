"""Python's and NumPy's own results, where numba's functions give others. `review` puts these in their place."""

import math
from typing import Any

import numpy as np

from abm.compiler.standard import has_lost_items, in_any_order
from abm.errors import LimitError
from abm.jit.markers import in_rules
from abm.jit.overlap import may_overlap

_UNROLLED, _BLOCK = 8, 128  # Of NumPy's pairwise sum.
SET_ORDER = "a set has another order here than in Python. Use `sorted(...)`, or keep a list."
_SPLIT = 2.0**27 + 1


def in_python(name: str, *arguments: Any) -> Any:
    """The function of this name, run as Python. See `IN_PYTHON`."""


IN_PYTHON: dict[str, Any] = {"round": float, "str": str, "repr": str, "argsort": np.ndarray[Any, np.dtype[np.int64]]}
IN_PYTHON["argpartition"] = IN_PYTHON["argsort"]


def gives_numpy(function: Any) -> Any:
    function.gives_numpy = True
    return in_rules(function)


@in_rules
def round_to(value: float, digits: int) -> float:
    """By the float's exact value. Where scaling it lands on a half, what the product lost to rounding decides."""
    if not (0 <= digits <= 15 and abs(value) * 10.0**digits < 2.0**51 and abs(value) > 1e-200):
        return in_python("round", value, digits)  # type: ignore[no-any-return]
    scale = 10.0**digits
    scaled = value * scale
    nearest = np.rint(scaled)
    if abs(scaled - nearest) == 0.5:
        high, scale_high = value * _SPLIT - (value * _SPLIT - value), scale * _SPLIT - (scale * _SPLIT - scale)
        low, scale_low = value - high, scale - scale_high
        lost = high * scale_high - scaled + high * scale_low + low * scale_high + low * scale_low
        nearest = scaled + math.copysign(0.5, lost) if lost else nearest
    return math.copysign(nearest / scale, value)


@gives_numpy
def round_as_numpy(value: Any, digits: int) -> Any:
    scale = np.asarray(value).dtype.type(10.0 ** abs(digits))
    return np.rint(value * scale) / scale if digits >= 0 else np.rint(value / scale) * scale


@in_rules
def round_whole(value: int, digits: int) -> int:
    if digits >= 0:
        return value
    if digits < -18:
        raise LimitError("a whole number no longer fits in 64 bits. Use a float.")
    step: int = 10**-digits
    steps, rest = value // step, value % step
    return (steps + (2 * rest > step or (2 * rest == step and steps % 2 == 1))) * step


@in_rules
def as_text(value: Any) -> str:
    return in_python("str", value)  # type: ignore[no-any-return]


@in_rules
def as_source(value: Any) -> str:
    return in_python("repr", value)  # type: ignore[no-any-return]


@in_rules
def quotient_and_rest(first: Any, second: Any) -> Any:
    return first // second, first % second


@in_rules
def holds(items: Any, wanted: Any) -> bool:
    """Numba would first make the value one of the items' type."""
    for item in in_any_order(items):  # noqa: SIM110
        if item == wanted:
            return True
    return False


@in_rules
def in_pythons_order(numbers: Any) -> list[int]:
    """Python keeps a number at its own place in the set's table, if that is long enough. Any other order is unknown."""
    ordered, places = sorted(numbers), 8
    while 3 * (places - 1) < 5 * (len(ordered) - 1):
        places *= 2
    if len(ordered) > 1 and (ordered[0] < 0 or ordered[-1] >= places or has_lost_items(numbers)):
        raise LimitError(SET_ORDER)
    return ordered


@in_rules
def is_among(values: Any, wanted: Any) -> bool:
    return bool((values == wanted).any())


@in_rules
def apart_from(values: Any, target: Any) -> Any:
    return values.copy() if may_overlap(values, target) else values


@in_rules
def is_ascii(text: str) -> bool:
    for letter in text:  # noqa: SIM110
        if ord(letter) > 127:
            return False
    return True


@in_rules
def order_across_signs(unsigned: Any, signed: Any) -> Any:
    """It has the sign of their difference. Either may be an array."""
    high = as_whole(unsigned >> np.uint64(32)) - (as_whole(signed) >> 32)
    low = as_whole(unsigned & np.uint64(2**32 - 1)) - (as_whole(signed) & (2**32 - 1))
    return 2 * np.sign(high) + np.sign(low)


def as_whole(values: Any) -> Any:
    """A number or an array as `int64`."""


@in_rules
def copy_of(values: Any) -> Any:
    return values.copy()


@in_rules
def as_floats(items: Any) -> list[float]:
    floats = [0.0] * len(items)
    for place in range(len(items)):
        floats[place] = items[place]
    return floats


@in_rules
def converted_array(values: Any, dtype: Any) -> Any:
    return values.astype(dtype)


@in_rules
def fitted_array(values: Any, dtype: Any) -> Any:
    made = values.astype(dtype)
    if (made != values).any():
        raise LimitError("a whole number does not fit the array's dtype.")
    return made


@in_rules
def cut_array(values: Any, dtype: Any) -> Any:
    """Of floats. NumPy's result for one that does not fit depends on the processor."""
    made = np.empty(values.shape, dtype)
    low, high, flat = float(np.iinfo(dtype).min), float(np.iinfo(dtype).max), made.reshape(-1)
    for place, value in enumerate(values.flat):
        if not low - 1 < float(value) < high + 1:
            raise LimitError("NaN, or a float that is too large or too small, is put into an array of whole numbers.")
        flat[place] = value
    return made


@in_rules
def _block_sum(values: Any, start: int, count: int) -> Any:
    """Eight running sums, as NumPy keeps them."""
    total, done = -values.dtype.type(0), 0
    if count >= _UNROLLED:
        done = count - count % _UNROLLED
        halves = _quarter(values, start, done) + _quarter(values, start + 2, done)
        total = halves + (_quarter(values, start + 4, done) + _quarter(values, start + 6, done))
    for place in range(start + done, start + count):
        total += values[place]
    return total


@in_rules
def _quarter(values: Any, start: int, count: int) -> Any:
    even, odd = values[start], values[start + 1]
    for place in range(start + _UNROLLED, start + count, _UNROLLED):
        even, odd = even + values[place], odd + values[place + 1]
    return even + odd


@in_rules
def _pairwise(values: Any) -> Any:
    """Long rows are halved until they are blocks. A stack stands in for the recursion."""
    if len(values) <= _BLOCK:
        return _block_sum(values, 0, len(values))
    due, sums = [(0, len(values))], [values[0]]
    while due:
        start, count = due.pop()
        if count == 0:  # Both halves are done.
            second = sums.pop()
            sums[-1] += second
        elif count <= _BLOCK:
            sums.append(_block_sum(values, start, count))
        else:
            half = count // 2 - count // 2 % _UNROLLED
            due.extend([(0, 0), (start + half, count - half), (start, half)])
    return sums[-1]


@gives_numpy
def sum_of_row(values: Any) -> Any:
    return values.dtype.type(0) + _pairwise(values)


@gives_numpy
def sum_of_all(values: Any) -> Any:
    return sum_of_row(values.ravel())


@gives_numpy
def mean_of(values: Any) -> Any:
    return np.divide(values.sum(), values.dtype.type(values.size))


@gives_numpy
def variance_of(values: Any) -> Any:
    gaps = values - values.mean()
    return (gaps * gaps).mean()


@gives_numpy
def deviation_of(values: Any) -> Any:
    return np.sqrt(values.var())


@in_rules
def order_of(values: Any) -> Any:
    """Only NumPy knows the order in which it leaves equal values."""
    order = np.argsort(values, kind="mergesort")
    for place in range(1, len(order)):
        if not values[order[place - 1]] < values[order[place]]:
            return in_python("argsort", values)
    return order


@in_rules
def partition_order(values: Any, kth: Any) -> Any:
    return in_python("argpartition", values, kth)
