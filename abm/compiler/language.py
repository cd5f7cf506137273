"""All of Python and NumPy that a rule may use. The compiler refuses the rest, and the manual lists these.

The tests run each example in both engines. In an example, `{}` stands for the name. `x` and `y` are floats between 0
and 1, `n` and `m` small whole numbers, `v` and `w` arrays of five floats, `k` one of five small whole numbers, `square`
a symmetric matrix of three rows, `text` is text, `items` a list, `bag` a set and `table` a dict of whole numbers.
"""

import builtins
import cmath
import heapq
import math
import operator
import statistics
from types import ModuleType
from typing import Any, NamedTuple

import numba
import numba.typed
import numpy as np
from numpy.polynomial import polynomial


class Entry(NamedTuple):
    holder: Any  # A module for its functions, or a class for the attributes and methods of its values.
    names: list[str]
    example: str


def _entries(holder: Any, examples: dict[str, str]) -> list[Entry]:
    """An older version of a module may lack some of the names."""
    return [Entry(holder, names.split(), example) for names, example in examples.items()]


TYPES = {
    "`int`": "n",
    "`float`": "x",
    "`bool`": "x < y",
    "`complex`": "abs(x + 1j)",
    "`None`": "None if x < y else n",
    "`str`": "f'{text}: {n}'",
    "`IntEnum`": "Stage(m) + 1",
    "`abm.Vector`": "(2 * abm.Vector(x, y)).length",
    "`abm.Vector3`": "abm.Vector3(x, y, n).z",
    "`tuple`": "(n, (x, text))",
    "`NamedTuple`": "Offer(x, n).amount",
    "`range`": "len(range(m, n))",
    "`list`": "[[n], [m, n]]",
    "`set`": "len({n, m})",
    "`dict`": "{text: x}[text]",
    "NumPy's arrays and numbers": "k.astype(np.uint8)[0] - np.uint8(9)",
}
STATEMENTS = {
    "`if`": "if x < y:\n    result = 1\nelif n > m:\n    result = 2\nelse:\n    result = 3",
    "`for`": "for result in items:\n    if result > n:\n        break\nelse:\n    result = -1",
    "`while`": "result = 0\nwhile result < n:\n    result += m\n    continue",
    "`match`": "match n:\n    case 3 | 5:\n        result = x\n    case _:\n        result = y",
    "`assert`": "assert n > m, 'it is smaller'\nresult = n",
    "`raise`": "if n < m:\n    raise ValueError('it is smaller')\nresult = n",
    "`try` with `except Exception`": "try:\n    result = items[2 * n - 2]\nexcept Exception:\n    result = -1",
    "`del`": "del items[m]\nresult = items",
    "`:=`": "if (result := n * m) > 4:\n    result -= 1",
    "unpacking": "result, (first, second) = n, divmod(n, m)\nresult += first - second",
    "comprehensions": "result = [first * second for first in items for second in range(m) if first > second]",
    "generators in `sum`, `min`, `max`, `any`, `all`, `next`, `list` and `sorted`": "result = sum(i for i in items)",
    "`key=` with a `lambda`": "result = sorted(items, key=lambda each: each % 2)",
}
OPERATORS = {
    "+ - * / // % **": ["x {} y", "n {} m", "n {} x", "v {} w", "k {} m", "k[1] {} v[0]"],
    "& | ^ << >>": ["n {} m", "k {} m"],
    "== != < <= > >=": ["x {} n", "v {} w", "text {} 'b'", "(n, x) {} (m, y)"],
    "@": ["square {} square"],
    "and or": ["n {} m"],
    "in": [
        "n {} items",
        "x {} items",
        "n {} bag",
        "n {} table",
        "'a' {} text",
        "n {} k",
        "n {} (1, 3)",
        "n {} range(m)",
    ],
    "- + ~": ["{}n", "{}k", "{}(x < y)"],
    "not": ["{} x", "{} items"],
}

_BUILTINS = {
    "abs bool float int round hash str repr": "({0}(n), {0}(-x))",
    "len sum min max sorted list any all": "{}(items)",
    "divmod pow": "({0}(n, m), {0}(x, y))",
    "range": "list({}(n, -m, -2))",
    "enumerate reversed iter": "[each for each in {}(items)]",
    "zip": "[each for each in {}(items, v)]",
    "map filter": "list({}(lambda each: each % 2, items))",
    "next": "{}(each for each in items if each > 1)",
    "set": "sorted({}(items))",
    "dict": "{}([(n, x)])[n]",
    "tuple": "{}((n, x))",
    "slice": "v[{}(1, n)]",
    "complex": "abs({}(x, y))",
    "chr": "{}(70 + n)",
    "ord": "{}(text[0])",
    "isinstance": "{}(self, abm.Agent)",
    "type": "isinstance(self, {}(self))",
    "getattr hasattr": "{}(v, 'size')",
}
_MATH = {
    "acos asin asinh atan atanh cbrt ceil cos cosh degrees erf erfc exp exp2 expm1 fabs floor frexp gamma isfinite "
    "isinf isnan lgamma log log10 log1p log2 modf radians sin sinh sqrt tan tanh trunc ulp": "{}(x)",
    "acosh factorial isqrt": "{}(n)",
    "atan2 copysign fmod hypot isclose nextafter pow remainder": "{}(x, y)",
    "comb gcd lcm perm": "{}(n, m)",
    "ldexp": "{}(x, n)",
    "fma": "{}(x, y, x)",
    "fsum prod": "{}(items)",
    "dist sumprod": "{}((x, y), (y, x))",
}
_NUMPY = {
    "absolute abs arccos arcsin arcsinh arctan arctanh cbrt ceil conjugate cos cosh deg2rad degrees exp exp2 expm1 "
    "fabs floor isfinite isinf isnan log log10 log1p log2 logical_not negative positive rad2deg radians reciprocal "
    "rint sign signbit sin sinh spacing sqrt square tan tanh trunc sinc angle real imag round around isneginf isposinf "
    "isreal iscomplex nan_to_num": "({0}(v), {0}(x))",
    "arccosh invert": "{}(k + 1)",
    "add arctan2 copysign divide equal float_power floor_divide fmax fmin fmod greater greater_equal hypot less "
    "less_equal logaddexp logaddexp2 logical_and logical_or logical_xor maximum minimum multiply nextafter not_equal "
    "power remainder subtract divmod isclose": "({0}(v, w), {0}(x, y))",
    "bitwise_and bitwise_or bitwise_xor gcd lcm left_shift right_shift ldexp": "{}(k, m)",
    "all any amax amin argmax argmin average count_nonzero max mean median min nanargmax nanargmin nanmax nanmean "
    "nanmedian nanmin nanprod nanstd nansum nanvar prod ptp std sum var trapezoid": "{}(v)",
    "argsort argwhere array asarray asarray_chkfinite ascontiguousarray asfortranarray atleast_1d atleast_2d "
    "atleast_3d bincount copy cumprod cumsum diagflat diff ediff1d flatnonzero flip nancumprod nancumsum nonzero "
    "ones_like ravel shape size sort trim_zeros unique vander zeros_like isrealobj iscomplexobj isscalar": "{}(k)",
    "unwrap roots": "abs({}(v[:2]))",
    "allclose append array_equal convolve corrcoef correlate cov dot intersect1d isin kron outer setdiff1d setxor1d "
    "union1d vdot": "{}(v, w)",
    "array_split split hsplit": "{}(v[:4], 2)[1]",
    "vsplit": "{}(square, 3)[1]",
    "dsplit": "{}(square.reshape(1, 3, 3), 3)[1]",
    "argpartition partition delete repeat roll take full_like resize": "{}(k, m)",
    "percentile quantile nanpercentile nanquantile": "{}(v, x)",
    "searchsorted": "{}(np.sort(v), w)",
    "digitize": "{}(v, np.sort(w))",
    "histogram": "{}(v, m)",
    "arange bartlett blackman eye hamming hanning identity ones tri tril_indices triu_indices zeros": "{}(n)",
    "empty": "{}(n).shape",
    "empty_like": "{}(v).shape",
    "full kaiser": "{}(n, x)",
    "geomspace linspace logspace": "{}(x, y, n)",
    "indices": "{}((m, n))",
    "column_stack concat concatenate dstack hstack stack vstack": "{}((v, w))",
    "diag fliplr flipud permute_dims rot90 trace transpose tril triu tril_indices_from triu_indices_from": "{}(square)",
    "moveaxis swapaxes": "{}(square, 0, 1)",
    "expand_dims": "{}(v, 0)",
    "reshape": "{}(v[:4], (2, 2))",
    "broadcast_to": "{}(v, (2, 5))",
    "broadcast_arrays": "{}(v[:3], square)[0]",
    "broadcast_shapes": "{}((1, n), (m, 1))",
    "clip": "{}(v, 0.3, 0.6)",
    "cross": "{}(v[:3], w[:3])",
    "extract": "{}(v > w, k)",
    "where": "{}(v > w, v, 0.0)",
    "select": "{}([v > w], [v])",
    "insert": "{}(v, m, x)",
    "interp": "{}(v, np.sort(w), v)",
    "take_along_axis": "{}(v, k % 5, 0)",
    "fill_diagonal": "({}(square, x), square)",
    "ndenumerate": "[each for each in {}(square)]",
    "ndindex": "[each for each in {}(m, n)]",
    "nditer": "[each.item() for each in {}(v)]",
    "finfo": "{}(np.float32).max",
    "iinfo": "{}(np.int16).max",
    "dtype": "np.zeros(n, {}('int8'))",
    "bool_ int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64": "{}(n)",
    "complex64 complex128": "abs({}(x))",
}
_ARRAY = {
    "T imag itemsize nbytes ndim real shape size strides": "square.{}",
    "all any argmax argmin argsort conj conjugate copy cumprod cumsum flatten max mean min nonzero prod ravel std sum "
    "transpose var": "k.{}()",
    "astype view": "k.{}(np.uint8)",
    "clip": "k.{}(1, m)",
    "dot": "v.{}(w)",
    "dtype": "np.zeros(n, k.{})",
    "fill": "(v.{}(x), v)",
    "sort": "(v.{}(), v)",
    "flags": "square.T.{}.c_contiguous",
    "flat": "square.{}[-n]",
    "item": "v[:1].{}()",
    "repeat take": "v.{}(m)",
    "reshape": "square.{}(-1)",
}
_TEXT = {
    "capitalize casefold expandtabs isalnum isalpha isascii isdecimal isdigit isidentifier islower isnumeric "
    "isprintable isspace istitle isupper lower lstrip rsplit rstrip split splitlines strip": "text.{}()",
    "swapcase title upper": "text.{}()",
    "count endswith find index partition rfind rindex rpartition startswith": "text.{}('a')",
    "center ljust rjust zfill": "text.{}(20)",
    "join": "text.{}(['a', 'b'])",
    "replace": "text.{}('a', 'o')",
}

ENTRIES = [
    *_entries(builtins, _BUILTINS),
    *_entries(math, _MATH),
    *_entries(cmath, {
        "acos acosh asin asinh atan atanh cos cosh exp isfinite isinf isnan log log10 phase sin sinh sqrt tan tanh":
            "abs({}(complex(x, y)))",
        "polar": "{}(complex(x, y))",
        "rect": "{}(x, y).imag",
    }),
    *_entries(statistics, {"mean fmean geometric_mean median stdev pstdev variance pvariance": "{}(items)"}),
    *_entries(heapq, {
        "heapify heappop": "({}(items), items)",
        "heappush heappushpop heapreplace": "({}(items, n), items)",
        "nlargest nsmallest": "{}(m, items)",
    }),
    *_entries(operator, {
        "add and_ eq floordiv ge gt le lshift lt mod mul ne or_ pow rshift sub truediv xor": "{}(n, m)",
        "invert neg not_ pos": "{}(n)",
        "contains getitem": "{}(items, m)",
    }),
    *_entries(np, _NUMPY),
    *_entries(np.linalg, {
        "cholesky cond det eigvalsh inv matrix_rank norm pinv slogdet": "{}(square)",
        "eigvals": "np.sort({}(square))",
        "eig eigh qr svd": "np.sort(abs({}(square)[0]).ravel())",
        "solve": "{}(square, v[:3])",
        "lstsq": "{}(square, v[:3])[0]",
        "matrix_power": "{}(square, m)",
    }),
    *_entries(polynomial, {"polyadd polymul polysub polyval": "{}(v, w)", "polydiv": "{}(v, w[:2])"}),
    *_entries(polynomial, {"polyint": "{}(v)"}),
    *_entries(np.lib.stride_tricks, {"sliding_window_view": "{}(v, m)"}),
    *_entries(numba, {"prange": "[each for each in {}(n)]", "literal_unroll": "[each for each in {}((n, m))]"}),
    *_entries(np.ndarray, _ARRAY),
    *_entries(list, {
        "append count index remove": "(items.{}(2), items)",
        "clear copy pop reverse sort": "(items.{}(), items)",
        "extend": "(items.{}([n, m]), items)",
        "insert": "(items.{}(-1, n), items)",
    }),
    *_entries(set, {
        "add discard remove": "(bag.{}(2), sorted(bag))",
        "clear": "(bag.{}(), len(bag))",
        "copy": "sorted(bag.{}())",
        "difference intersection symmetric_difference union": "sorted(bag.{}(set([n, 2])))",
        "difference_update intersection_update symmetric_difference_update update": "(bag.{}({{n, 2}}), sorted(bag))",
        "isdisjoint issubset issuperset": "bag.{}(set([n, 2]))",
    }),
    *_entries(dict, {
        "get pop setdefault": "(table.{}(2, m), len(table))",
        "items keys values copy": "list(table.{}())",
        "clear popitem": "(table.{}(), len(table))",
        "update": "(table.{}(dict([(n, m)])), list(table.items()))",
    }),
    *_entries(str, _TEXT),
    *_entries(tuple, {"index": "(n, m).{}(m)"}),
    *_entries(range, {"start step stop": "range(m, n).{}"}),
    *_entries(slice, {"start step stop": "slice(1, n, m).{}", "indices": "slice(1, n).{}(m)"}),
    *_entries(np.float64, {"real imag": "v[0].{}", "conjugate item": "v[0].{}()"}),
    *_entries(np.float64, {"view": "np.float64(x).{}(np.int64)"}),
]  # fmt: skip

_FUNCTIONS = {
    id(getattr(holder, name)): getattr(holder, name)
    for holder, names, _ in ENTRIES
    for name in names
    if isinstance(holder, ModuleType) and hasattr(holder, name)
}
_ATTRIBUTES = {(holder, name) for holder, names, _ in ENTRIES for name in names if isinstance(holder, type)}
_LIBRARIES = {
    "builtins",
    "math",
    "cmath",
    "_operator",
    "operator",
    "functools",
    "_functools",
    "numpy",
    "numba",
    "ctypes",
}


def allows(function: Any) -> bool:
    """Whether a rule may call it. What is no library's is the user's own, which other parts of the compiler judge."""
    if id(function) in _FUNCTIONS or function in (numba.typed.List, numba.typed.Dict):
        return True
    if isinstance(function, type) and issubclass(function, BaseException | np.number):
        return function is not np.float16
    home = getattr(function, "__module__", None) or type(function).__module__
    return bool(
        hasattr(function, "_dispatcher") or hasattr(function, "_defn") or home.partition(".")[0] not in _LIBRARIES
    )


def has_attribute(holder: type, name: str) -> bool:
    return (holder, name) in _ATTRIBUTES
