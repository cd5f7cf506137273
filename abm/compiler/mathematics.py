"""The functions of `math` that numba lacks, or has only with fewer arguments. Whole numbers are checked for overflow.

Those that rules seldom need, and those of `statistics`, are not written again:
`IN_PYTHON` has their results' types, and they run as Python.
"""

import math
from typing import Any

from abm.compiler.standard import as_floats
from abm.jit.markers import in_rules

IN_PYTHON: dict[str, Any] = {
    **dict.fromkeys(("cbrt", "exp2", "fma", "fmod", "fsum", "nextafter", "remainder", "sumprod", "ulp"), float),
    **dict.fromkeys(("gamma", "lgamma"), float),
    **dict.fromkeys(("comb", "isqrt", "lcm", "perm", "gcd"), int),
    "modf": tuple[float, float],
    **dict.fromkeys(("mean", "fmean", "geometric_mean", "median", "stdev", "pstdev", "variance", "pvariance"), float),
}


@in_rules
def isclose(a: float, b: float, *, rel_tol: float = 1e-09, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    first, second = float(a), float(b)
    gap = abs(first - second)
    return first == second or (gap < math.inf and gap <= max(rel_tol * max(abs(first), abs(second)), abs_tol))


@in_rules
def log(x: float, base: float) -> float:
    return math.log(float(x)) / math.log(float(base))


@in_rules
def factorial(n: int) -> int:
    if n < 0:
        raise ValueError("factorial() not defined for negative values")
    product = 1
    for factor in range(2, (n | 0) + 1):
        product *= factor
    return product


@in_rules
def prod(iterable: Any, *, start: Any = 1) -> Any:
    product = start
    for factor in iterable:
        product = product * factor
    return product


@in_rules
def dist(p: Any, q: Any) -> float:
    if len(p) != len(q):
        raise ValueError("both points must have the same number of dimensions")
    first, second, gaps = as_floats(p), as_floats(q), []
    for axis in range(len(p)):
        gaps.append(float(first[axis]) - float(second[axis]))
    return norm(gaps)


@in_rules
def norm(parts: Any) -> float:
    """Rounded only once, like Python's: the squares are summed with what rounding takes from them."""
    largest = 0.0
    for part in parts:
        largest = max(largest, abs(float(part)))
    if largest == math.inf:
        return largest
    scale = 1.0 if 1e-100 < largest < 1e100 else math.ldexp(1.0, min(-math.frexp(largest)[1], 1000))
    total, lost = 0.0, 0.0
    for part in parts:
        square, rest = _square(part * scale)
        added = total + square
        lost += rest + (max(total, square) - added + min(total, square))
        total = added
    root = math.sqrt(total + lost)
    square, rest = _square(root)
    return (root + (total - square + (lost - rest)) / (2 * root)) / scale if root > 0 else root


@in_rules
def _square(value: float) -> tuple[float, float]:
    """The rounded square and the exact rest (Dekker 1971)."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    low, square = value - high, value * value
    return square, high * high - square + 2 * high * low + low * low


@in_rules
def hypot(*parts: float) -> float:
    return norm(as_floats(parts))


# With the usual number of arguments, these are numba's own.


@in_rules
def numbas_log(x: float) -> float:
    return math.log(x)


@in_rules
def numbas_gcd(a: int, b: int) -> int:
    return math.gcd(a, b)


@in_rules
def numbas_nextafter(x: float, y: float) -> float:
    return math.nextafter(x, y)
