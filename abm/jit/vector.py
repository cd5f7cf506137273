"""Vectors in the plane and in space, the same in Python, in rules and in kernels."""

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, overload_attribute, overload_method, register_model, typeof_impl

OTHER_DIMENSION = "the two vectors differ in their number of dimensions."
V = TypeVar("V", bound=Any)
_make = tuple.__new__


class _Pair(NamedTuple):
    x: float
    y: float


class _Triple(NamedTuple):
    x: float
    y: float
    z: float


class _VectorClass(type):
    """A metaclass of its own tells numba that `Vector(1, 2)` holds floats, where a named tuple would hold integers."""


class _Arithmetic:
    __slots__ = ()
    __array_ufunc__ = None  # So a NumPy number times a vector is a vector.

    def _with(self: Any, operation: Callable[[Any, Any], Any], other: Any) -> Any:
        if getattr(other, "ndim", 0) > 1:  # An array with a vector in each row, such as a column of positions.
            return operation(np.array(self), other)
        try:
            return _make(type(self), [float(operation(own, part)) for own, part in zip(self, other, strict=True)])
        except ValueError:
            raise ValueError(OTHER_DIMENSION) from None

    def __add__(self, other: Any) -> Self:
        return self._with(operator.add, other)  # type: ignore[no-any-return]

    def __sub__(self, other: Any) -> Self:
        return self._with(operator.sub, other)  # type: ignore[no-any-return]

    def __rsub__(self, other: Any) -> Self:
        return self._with(lambda own, part: part - own, other)  # type: ignore[no-any-return]

    def __mul__(self: V, factor: Any) -> V:
        return _make(type(self), [own * float(factor) for own in self])

    def __truediv__(self: V, divisor: float) -> V:
        return _make(type(self), [own / float(divisor) for own in self])

    def __neg__(self: V) -> V:
        return _make(type(self), [-own for own in self])

    def __radd__(self: V, other: Any) -> V:
        total: V = self + other
        return total

    def __rmul__(self: V, factor: Any) -> V:
        product: V = self * factor
        return product

    def unit(self: V) -> V:
        """The same direction with length 1. Zero stays zero."""
        length = self.length
        return self / length if length > 0 else self  # type: ignore[no-any-return]


class Vector(_Arithmetic, _Pair, metaclass=_VectorClass):
    """A vector of two floats, `x` and `y`. It is immutable, so each operation returns a new one.

    `+` and `-` take another vector, and `*` and `/` take a number.
    """

    __slots__ = ()

    def __new__(cls, x: float, y: float) -> Self:
        return _make(cls, (float(x), float(y)))

    @property
    def length(self) -> float:
        """The Euclidean length."""
        return math.sqrt(self.x * self.x + self.y * self.y)

    @property
    def angle(self) -> float:
        """Radians anticlockwise from the x axis, from -π to π."""
        return math.atan2(self.y, self.x)

    def dot(self, other: "Vector") -> float:
        """The dot product."""
        if len(other) != 2:
            raise ValueError(OTHER_DIMENSION)
        return self.x * other[0] + self.y * other[1]

    def turned(self, angle: float) -> "Vector":
        """Turned anticlockwise by so many radians."""
        cosine, sine = math.cos(angle), math.sin(angle)
        return Vector(self.x * cosine - self.y * sine, self.x * sine + self.y * cosine)


class Vector3(_Arithmetic, _Triple, metaclass=_VectorClass):
    """A vector of three floats, `x`, `y` and `z`, with the same arithmetic as `Vector`."""

    __slots__ = ()

    def __new__(cls, x: float, y: float, z: float) -> Self:
        return _make(cls, (float(x), float(y), float(z)))

    @property
    def length(self) -> float:
        """The Euclidean length."""
        return math.sqrt(self.x * self.x + self.y * self.y + self.z * self.z)

    def dot(self, other: "Vector3") -> float:
        """The dot product."""
        if len(other) != 3:
            raise ValueError(OTHER_DIMENSION)
        return self.x * other[0] + self.y * other[1] + self.z * other[-1]

    def cross(self, other: "Vector3") -> "Vector3":
        """The cross product, which is perpendicular to both vectors."""
        if len(other) != 3:
            raise ValueError(OTHER_DIMENSION)
        x, y, z = other[0], other[1], other[-1]
        return Vector3(self.y * z - self.z * y, self.z * x - self.x * z, self.x * y - self.y * x)

    def angle_to(self, other: "Vector3") -> float:
        """Radians from 0 to π. It is 0 if either vector is zero."""
        return math.atan2(self.cross(other).length, self.dot(other) + 0.0)


VECTOR_CLASSES: dict[int, Any] = {2: Vector, 3: Vector3}


class VectorType(types.NamedUniTuple):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(types.float64, count, VECTOR_CLASSES[count])
        self.name = VECTOR_CLASSES[count].__name__


VECTORS = {count: VectorType(count) for count in VECTOR_CLASSES}


def is_real(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean | types.IntEnumMember)


def fits_vector(kind: Any, count: int) -> bool:
    """Whether it is a tuple of so many numbers, or an array, whose length is checked later."""
    return _is_row(kind) or (isinstance(kind, types.BaseTuple) and len(kind) == count and all(map(is_real, kind)))


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and is_real(kind.dtype)


def _component(row: Any, count: int, axis: int) -> float:
    if len(row) != count:
        raise ValueError(OTHER_DIMENSION)
    return float(row[axis])


def components(context: Any, builder: Any, kind: Any, value: Any, count: int) -> list[Any]:
    """A tuple or an array as so many floats, or a number so many times."""
    if is_real(kind):
        return [context.cast(builder, value, kind, types.float64)] * count
    if _is_row(kind):
        given = types.float64(kind, types.int64, types.int64)
        numbers = [[context.get_constant(types.int64, each) for each in (count, axis)] for axis in range(count)]
        return [context.compile_internal(builder, _component, given, [value, *pair]) for pair in numbers]
    return [
        context.cast(builder, builder.extract_value(value, axis), kind[axis], types.float64) for axis in range(count)
    ]


def _template(fits: Callable[..., bool]) -> type:
    """`fits` takes the number of dimensions and the operands' types."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        vector = next((each for each in arguments if isinstance(each, VectorType)), None)
        return signature(vector, *arguments) if vector and fits(len(vector), *arguments) else None

    return type("Template", (AbstractTemplate,), {"generic": generic})


def _by_component(operation: Any) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, given: Any, values: Any) -> Any:
        result, on_floats = (
            given.return_type,
            context.get_function(operation, types.float64(*[types.float64] * len(values))),
        )
        operands = [
            components(context, builder, kind, value, len(result))
            for kind, value in zip(given.args, values, strict=True)
        ]
        return context.make_tuple(builder, result, [on_floats(builder, axis) for axis in zip(*operands, strict=True)])

    return lower


def _define(operation: Any, in_place: Any, fits: Callable[..., bool], others: tuple[type, ...]) -> None:
    infer_global(operation)(_template(fits))
    infer_global(in_place)(_template(lambda count, first, second: not _is_row(first) and fits(count, first, second)))
    for spelling in (operation, in_place):
        for pair in {(VectorType, other) for other in others} | {(other, VectorType) for other in others}:
            lower_builtin(spelling, *pair)(_by_component(operation))


def _are_vectors(count: int, *kinds: Any) -> bool:
    return all(fits_vector(kind, count) for kind in kinds)


def _constructor(vector: VectorType) -> Any:
    made_by, floats = vector.instance_class, [types.float64] * len(vector)

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        given = [*arguments, *keywords.values()]
        is_fit = len(given) == len(vector) and all(map(is_real, given))
        return vector(*floats).replace(pysig=inspect.signature(made_by)) if is_fit else None

    typeof_impl.register(made_by)(lambda value, purpose: vector)
    lower_builtin(made_by, *[types.Float] * len(vector))(
        lambda context, builder, given, values: context.make_tuple(builder, vector, values)
    )
    return types.Function(type("Constructor", (AbstractTemplate,), {"key": made_by, "generic": generic}))


def _own(vector: VectorType, name: str, *others: Any) -> Any:
    """The function behind a property or a method. It is None if these vectors lack it, or the others do not fit."""
    found = (
        getattr(vector.instance_class, name, None)
        if _are_vectors(len(vector), *(getattr(each, "type", each) for each in others))
        else None
    )
    return getattr(found, "fget", found)


_REALS = (types.Number, types.Boolean, types.IntEnumMember)
_CONSTRUCTORS = {vector.instance_class: _constructor(vector) for vector in VECTORS.values()}
register_model(VectorType)(models.UniTupleModel)
typeof_impl.register(_VectorClass)(lambda value, purpose: _CONSTRUCTORS.get(value))
_define(operator.add, operator.iadd, _are_vectors, (VectorType, types.BaseTuple, types.Array))
_define(operator.sub, operator.isub, _are_vectors, (VectorType, types.BaseTuple, types.Array))
_define(operator.mul, operator.imul, lambda count, *both: any(map(is_real, both)), _REALS)
_define(operator.truediv, operator.itruediv, lambda count, vector, divisor: is_real(divisor), _REALS)
infer_global(operator.neg)(_template(lambda count, vector: True))
lower_builtin(operator.neg, VectorType)(_by_component(operator.neg))
_AS_WRITTEN = {"strict": False, "jit_options": {"forceinline": True}}
overload_attribute(VectorType, "length", **_AS_WRITTEN)(lambda self: _own(self, "length"))
overload_attribute(VectorType, "angle", **_AS_WRITTEN)(lambda self: _own(self, "angle"))
overload_method(VectorType, "unit", **_AS_WRITTEN)(lambda self: _own(self, "unit"))
overload_method(VectorType, "dot", **_AS_WRITTEN)(lambda self, other: _own(self, "dot", other))
overload_method(VectorType, "cross", **_AS_WRITTEN)(lambda self, other: _own(self, "cross", other))
overload_method(VectorType, "angle_to", **_AS_WRITTEN)(lambda self, other: _own(self, "angle_to", other))
overload_method(VectorType, "turned", **_AS_WRITTEN)(lambda self, angle: _own(self, "turned"))
