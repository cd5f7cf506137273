"""A vector in the plane, the same in Python, in rules and in kernels."""

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, overload_attribute, overload_method, register_model, typeof_impl

_make = tuple.__new__


class _Pair(NamedTuple):
    x: float
    y: float


class _VectorClass(type):
    """A metaclass of its own tells numba that `Vector(1, 2)` holds floats, where a named tuple would hold integers."""


class Vector(_Pair, metaclass=_VectorClass):
    """It has `x` and `y` and never changes. `+` and `-` take another, and `*` and `/` a number."""

    __slots__ = ()
    __array_ufunc__ = None  # So a NumPy number times a vector is a vector.

    def __new__(cls, x: float, y: float) -> Self:
        return _make(cls, (float(x), float(y)))

    def __add__(self, other: Any) -> "Vector":
        x, y = other
        return Vector(self[0] + x, self[1] + y)

    def __sub__(self, other: Any) -> "Vector":
        x, y = other
        return Vector(self[0] - x, self[1] - y)

    def __rsub__(self, other: Any) -> "Vector":
        x, y = other
        return Vector(x - self[0], y - self[1])

    def __mul__(self, factor: float) -> "Vector":  # type: ignore[override]
        return Vector(self[0] * float(factor), self[1] * float(factor))

    def __truediv__(self, divisor: float) -> "Vector":
        return Vector(self[0] / float(divisor), self[1] / float(divisor))

    def __neg__(self) -> "Vector":
        return Vector(-self[0], -self[1])

    __radd__, __rmul__ = __add__, __mul__  # type: ignore[assignment]

    @property
    def length(self) -> float:
        return math.sqrt(self.x * self.x + self.y * self.y)

    @property
    def angle(self) -> float:
        """Radians anticlockwise from the x axis, from -π to π."""
        return math.atan2(self.y, self.x)

    def unit(self) -> "Vector":
        """The same direction with length 1. Zero stays zero."""
        length = math.sqrt(self.x * self.x + self.y * self.y)
        return self / length if length > 0 else self

    def dot(self, other: "Vector") -> float:
        return self.x * other[0] + self.y * other[1]

    def turned(self, angle: float) -> "Vector":
        """Turned anticlockwise by so many radians."""
        cosine, sine = math.cos(angle), math.sin(angle)
        return Vector(self.x * cosine - self.y * sine, self.x * sine + self.y * cosine)


class VectorType(types.NamedUniTuple):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(types.float64, 2, Vector)
        self.name = "Vector"


VECTOR = VectorType()


def is_real(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean | types.IntEnumMember)


def is_pair(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple) and len(kind) == 2 and all(map(is_real, kind))


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and is_real(kind.dtype)


def _are_vectors(*kinds: Any) -> bool:
    return all(is_pair(kind) or _is_row(kind) for kind in kinds)


def _pair_from(row: Any) -> tuple[float, float]:
    if len(row) != 2:
        raise ValueError("an array that stands for a vector must have two numbers.")
    return float(row[0]), float(row[1])


def components(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """A pair or an array as two floats, or a number twice."""
    if _is_row(kind):
        pair = types.UniTuple(types.float64, 2)
        kind, value = pair, context.compile_internal(builder, _pair_from, pair(kind), [value])
    if is_real(kind):
        return [context.cast(builder, value, kind, types.float64)] * 2
    return [context.cast(builder, builder.extract_value(value, axis), kind[axis], types.float64) for axis in (0, 1)]


def _template(fits: Callable[..., bool]) -> type:
    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        return signature(VECTOR, *arguments) if VECTOR in arguments and fits(*arguments) else None

    return type("Template", (AbstractTemplate,), {"generic": generic})


def _by_component(operation: Any) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, given: Any, values: Any) -> Any:
        on_floats = context.get_function(operation, types.float64(*[types.float64] * len(values)))
        operands = [components(context, builder, *operand) for operand in zip(given.args, values, strict=True)]
        return context.make_tuple(builder, VECTOR, [on_floats(builder, axis) for axis in zip(*operands, strict=True)])

    return lower


def _define(operation: Any, in_place: Any, fits: Callable[..., bool], others: tuple[type, ...]) -> None:
    infer_global(operation)(_template(fits))
    infer_global(in_place)(_template(lambda first, second: not _is_row(first) and fits(first, second)))
    for spelling in (operation, in_place):
        for pair in {(VectorType, other) for other in others} | {(other, VectorType) for other in others}:
            lower_builtin(spelling, *pair)(_by_component(operation))


class _Constructor(AbstractTemplate):  # type: ignore[misc]
    key = Vector

    def generic(self, arguments: Any, keywords: Any) -> Any:
        given = [*arguments, *keywords.values()]
        if len(given) == 2 and all(map(is_real, given)):
            return VECTOR(types.float64, types.float64).replace(pysig=inspect.signature(Vector))
        return None


_REALS = (types.Number, types.Boolean, types.IntEnumMember)
register_model(VectorType)(models.UniTupleModel)
typeof_impl.register(Vector)(lambda value, purpose: VECTOR)
typeof_impl.register(_VectorClass)(lambda value, purpose: types.Function(_Constructor))
lower_builtin(Vector, types.Float, types.Float)(
    lambda context, builder, given, values: context.make_tuple(builder, VECTOR, values)
)
_define(operator.add, operator.iadd, _are_vectors, (VectorType, types.BaseTuple, types.Array))
_define(operator.sub, operator.isub, _are_vectors, (VectorType, types.BaseTuple, types.Array))
_define(operator.mul, operator.imul, lambda *both: any(map(is_real, both)), _REALS)
_define(operator.truediv, operator.itruediv, lambda vector, divisor: is_real(divisor), _REALS)
infer_global(operator.neg)(_template(lambda vector: True))
lower_builtin(operator.neg, VectorType)(_by_component(operator.neg))
_AS_WRITTEN = {"strict": False, "jit_options": {"forceinline": True}}
for _name in ("length", "angle"):
    overload_attribute(VectorType, _name, **_AS_WRITTEN)((lambda own: lambda self: own.fget)(vars(Vector)[_name]))
overload_method(VectorType, "unit", **_AS_WRITTEN)(lambda self: Vector.unit)
overload_method(VectorType, "dot", **_AS_WRITTEN)(lambda self, other: Vector.dot)
overload_method(VectorType, "turned", **_AS_WRITTEN)(lambda self, angle: Vector.turned)
