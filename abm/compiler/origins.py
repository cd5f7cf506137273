"""Which numbers are NumPy's. Numba has one type for `5` and `np.int64(5)`, and NumPy computes with them differently.

A value's origins are those among the Python types `int`, `float` and `bool`, and the NumPy dtypes, that it may have in
the Python engine.
"""

import operator
from itertools import product
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.np.numpy_support import as_dtype

from abm.compiler import exact, mathematics, standard
from abm.compiler.dependencies import is_users
from abm.compiler.handles import Callee, Handle, Method
from abm.compiler.sequences import as_array

Origins = frozenset[Any]
UFUNCS: dict[Any, Any] = {
    operator.add: np.add, operator.sub: np.subtract, operator.mul: np.multiply, operator.truediv: np.divide,
    operator.floordiv: np.floor_divide, operator.mod: np.remainder, operator.pow: np.power,
    operator.and_: np.bitwise_and, operator.or_: np.bitwise_or, operator.xor: np.bitwise_xor,
    operator.lshift: np.left_shift, operator.rshift: np.right_shift,
    operator.eq: np.equal, operator.ne: np.not_equal, operator.lt: np.less, operator.le: np.less_equal,
    operator.gt: np.greater, operator.ge: np.greater_equal,
    operator.neg: np.negative, operator.pos: np.positive, operator.invert: np.invert, abs: np.absolute,
}  # fmt: skip
_PYTHONS = {types.int64: int, types.float64: float, types.boolean: bool, types.complex128: complex}
WIDE = {np.dtype(np.int64), np.dtype(np.float64), np.dtype(np.complex128)}
_ITEMS = "the items of lists, tuples, sets and dicts"
_OVER_ITEMS = (list, sorted, set, enumerate, zip, iter)
_CHOOSERS = (min, max, standard.present, standard.as_index, standard.as_array_if_listed, standard.as_list, as_array)


def is_reviewed(function: Any) -> bool:
    """The framework's other functions are written for numba, and are not held to Python's meaning."""
    return is_users(function) or function.__module__ in (mathematics.__name__, exact.__name__)


def bare(kind: Any) -> Any:
    return types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)


def is_numpys(origin: Any) -> bool:
    return isinstance(origin, np.dtype)


def function_of(kind: Any) -> Any:
    """What a variable of this type calls."""
    return kind.function if isinstance(kind, Callee) else getattr(kind, "typing_key", None)


def operation_of(expression: Any, variables: dict[str, Any]) -> tuple[Any, list[Any]]:
    """The ufunc that an operator or a call comes to where NumPy's values take part, and its operands."""
    if expression.op in ("binop", "inplace_binop"):
        function = expression.immutable_fn if expression.op == "inplace_binop" else expression.fn
        return UFUNCS.get(function), [expression.lhs, expression.rhs]
    if expression.op == "unary":
        return UFUNCS.get(expression.fn), [expression.value]
    function = function_of(variables[expression.func.name]) if expression.op == "call" else None
    ufunc = function if isinstance(function, np.ufunc) else np.absolute if function is abs else None
    return (ufunc, list(expression.args[: ufunc.nin])) if ufunc and len(expression.args) >= ufunc.nin else (None, [])


def loop_for(ufunc: Any, origins: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """The dtypes in which NumPy takes the operands and gives the results. None if it refuses them."""
    if not any(map(is_numpys, origins)):
        origins = tuple(map(np.dtype, origins))
    try:
        given = [np.dtype(bool) if each is bool else each for each in origins]
        return tuple(ufunc.resolve_dtypes((*given, *[None] * ufunc.nout)))
    except TypeError:
        return None


def is_narrow(origins: Origins) -> bool:
    return any(is_numpys(each) and each not in WIDE and each.kind != "b" for each in origins)


class Provenance:
    """What is known of the origins in all functions of one program.

    An argument, or an item of a list or a tuple, is first taken for Python's. If one of NumPy's numbers turns out to be
    passed on like that, and the difference matters anywhere, the program is compiled again with that dtype in doubt.
    """

    def __init__(self) -> None:
        self.returned: dict[Any, Origins] = {}  # By function, and by its name for methods.
        self.matters = False
        self.function: Any = None  # The one that is being compiled.
        self._passed_on: set[tuple[Any, Any]] = set()  # Where to, and which dtype.
        self._read: set[Any] = set()  # The places from which a number of unknown origin is taken.
        self._doubted: set[tuple[Any, Any]] = set()

    def learns(self) -> bool:
        """Whether to compile again."""
        is_new = self.matters and any(goal in self._read for goal, _ in self._passed_on - self._doubted)
        self._doubted |= self._passed_on
        return is_new

    def note_result(self, function: Any, origins: Origins) -> None:
        for key in (function, function.__name__):
            self.returned[key] = self.returned.get(key, frozenset()) | origins

    def origins_in(
        self, function_ir: Any, variables: dict[str, Any], settled: dict[str, Origins]
    ) -> dict[str, Origins]:
        """For each variable that holds a number or an array of them."""
        assignments = [each for block in function_ir.blocks.values() for each in block.find_insts(ir.Assign)]
        numeric = [each for each in assignments if _by_type(variables[each.target.name], False)]
        found = {each.target.name: settled.get(each.target.name, frozenset()) for each in numeric}
        values, is_changed = {each.target.name: each.value for each in assignments}, True
        while is_changed:
            is_changed = False
            for name in (name for name in found if name not in settled):
                if not (more := self._of_value(name, values, variables, found)) <= found[name]:
                    found[name], is_changed = found[name] | more, True
        return {name: origins or _by_type(variables[name], False) for name, origins in found.items()}

    def note_passed_on(self, function_ir: Any, variables: dict[str, Any], found: dict[str, Origins]) -> None:
        self.matters |= any(map(is_narrow, found.values()))
        for statement in (each for block in function_ir.blocks.values() for each in block.body):
            for goal, variable in _passed_on_by(statement, variables):
                kind = bare(variables[variable.name])
                if getattr(kind, "dtype", kind) in _PYTHONS:  # Any other type tells by itself that it is NumPy's.
                    self._passed_on.update((goal, each) for each in found.get(variable.name, ()) if is_numpys(each))

    def _of_value(self, name: str, values: dict[str, Any], variables: dict[str, Any], found: Any) -> Origins:
        def of(sources: list[Any]) -> Origins:
            return frozenset().union(*(found.get(each.name, ()) for each in sources if isinstance(each, ir.Var)))

        value, kind = values[name], variables[name]
        if isinstance(bare(kind), types.Array):
            return _by_type(kind, True)
        if isinstance(value, ir.Var):
            return of([value])
        if isinstance(value, ir.Arg):
            callees = _identity(self.function), self.function.__name__
            return self._in_doubt(kind, *product(callees, (value.index, value.name)))
        if not isinstance(value, ir.Expr):
            return _by_type(kind, isinstance(getattr(value, "value", None), np.generic))
        if value.op in ("phi", "cast"):
            return of(value.incoming_values if value.op == "phi" else [value.value])
        ufunc, operands = operation_of(value, variables)
        if ufunc and all(each.name in found for each in operands):
            is_called = value.op == "call" and function_of(variables[value.func.name]) is ufunc
            cases = product(*(found[operand.name] for operand in operands))
            return frozenset().union(*(_of_case(ufunc, case, is_called, kind) for case in cases))
        if value.op == "call":
            function = function_of(variables[value.func.name])
            if any(function is known for known in _CHOOSERS) and all(each.name in found for each in value.args):
                return of(value.args)
            is_rounded = function is round and len(value.args) == 2
            return of(value.args[:1]) if is_rounded else self._of_call(variables[value.func.name], kind)
        if value.op not in ("getattr", "pair_first", "getitem", "static_getitem"):
            return _by_type(kind, False)
        source = values[value.value.name].value if value.op == "pair_first" else value.value
        held = bare(variables[source.name])
        if value.op == "getattr" and isinstance(held, Handle):
            return self.returned.get(value.attr) or _by_type(kind, False)
        if isinstance(held, Handle | types.RangeIteratorType):
            return _by_type(kind, False)
        is_of_array = (
            isinstance(held, types.Array | types.NumpyFlatType | types.ArrayIterator) and value.op != "getattr"
        )
        return _by_type(kind, True) if is_of_array else self._in_doubt(kind, _ITEMS)

    def _of_call(self, called: Any, kind: Any) -> Origins:
        function, this = function_of(called), getattr(called, "this", None)
        if known := self.returned.get(called.attribute if isinstance(called, Method) else function):
            return frozenset(each for each in known if _may_hold(kind, each)) or _by_type(kind, False)
        if isinstance(this, types.List | types.Set | types.DictType):
            return self._in_doubt(kind, _ITEMS)
        is_method = isinstance(this, types.Array | types.Number) and not str(function).endswith(".item")
        is_of_numpy = (getattr(function, "__module__", None) or "").startswith("numpy")
        is_counted = getattr(function, "__name__", "") in ("size", "ndim")
        gives_numpy = isinstance(called, types.NumberClass) or getattr(function, "gives_numpy", False)
        return _by_type(kind, is_method or gives_numpy or (is_of_numpy and not is_counted))

    def _in_doubt(self, kind: Any, *goals: Any) -> Origins:
        self._read.update(goals)
        doubted = {dtype for goal, dtype in self._doubted if goal in goals and _may_hold(kind, dtype)}
        return _by_type(kind, False) | doubted


def _identity(function: Any) -> Any:
    """It stays the same for a helper that is written anew."""
    return function.__code__.co_filename, function.__code__.co_firstlineno, function.__name__


def _may_hold(kind: Any, origin: Any) -> bool:
    sorts = {types.boolean: "b", types.int64: "iu", types.float64: "iuf"}.get(bare(kind))
    return np.dtype(origin).kind in sorts if sorts else origin in _by_type(kind, True)


def _of_case(ufunc: Any, case: tuple[Any, ...], is_called: bool, kind: Any) -> Origins:
    if is_called or any(map(is_numpys, case)):
        return frozenset(loop[-1:]) if (loop := loop_for(ufunc, case)) else _by_type(kind, False)
    stays_whole = bare(kind) == types.float64 and ufunc is not np.divide and set(case) <= {int, bool}
    return frozenset([int]) if stays_whole else _by_type(kind, False)


def _by_type(kind: Any, is_from_numpy: bool) -> Origins:
    kind = bare(kind)
    if isinstance(kind, types.IntEnumMember):
        return frozenset([int])
    item = kind.dtype if isinstance(kind, types.Array) else kind
    if not isinstance(item, types.Number | types.Boolean):
        return frozenset()
    return frozenset([_PYTHONS[kind] if kind in _PYTHONS and not is_from_numpy else as_dtype(item)])


def _passed_on_by(statement: Any, variables: dict[str, Any]) -> list[tuple[Any, Any]]:
    """The variables whose values go where their origins are not followed, each after where it goes."""
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        is_array = isinstance(bare(variables[statement.target.name]), types.Array | types.NumpyFlatType)
        return [] if is_array else [(_ITEMS, statement.value)]
    value: Any = statement.value if isinstance(statement, ir.Assign) else None
    given: list[tuple[Any, Any]]
    if (operation := getattr(value, "op", "")) != "call":
        given = [(_ITEMS, each) for each in value.list_vars()] if operation.startswith("build_") else []
    elif any(function_of(called := variables[value.func.name]) is known for known in _OVER_ITEMS):
        return [(_ITEMS, each) for each in value.args]
    elif isinstance(called, Method):
        given = [((called.attribute, place), each) for place, each in [*enumerate(value.args, 1), *value.kws]]
    elif isinstance(called, Callee) and isinstance(function := called.function, FunctionType):
        given = [((_identity(function), place), each) for place, each in [*enumerate(value.args), *value.kws]]
        given *= is_reviewed(function) and not hasattr(function, "runs_as_python")
    else:
        holds_items = isinstance(getattr(called, "this", None), types.List | types.Set | types.DictType)
        given = [(_ITEMS, each) for each in value.args] * holds_items
    return [(goal, each) for goal, each in given if not isinstance(bare(variables[each.name]), types.Array)]
