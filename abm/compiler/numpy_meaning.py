"""Gives operators and functions on NumPy's values the types that NumPy computes in, which are often not numba's."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.np.numpy_support import as_dtype

from abm.compiler import exact, standard
from abm.compiler.conversions import Agreed, Converted
from abm.compiler.editor import IREditor, with_operands
from abm.compiler.origins import WIDE, is_numpys, loop_for, operation_of
from abm.compiler.refusals import Refusal, plain
from abm.errors import LimitError

_REDUCTIONS = {"mean": exact.mean_of, "var": exact.variance_of, "std": exact.deviation_of}
_COMPARISONS = (np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal)
_LOGIC = (np.bitwise_and, np.bitwise_or, np.bitwise_xor)
_PLAIN = (types.int64, types.float64, types.boolean, types.complex128)


def operated(editor: IREditor, expression: Any, target: Any) -> Any:
    """What takes the place of an operator or a ufunc's call. None if it is right as it is."""
    ufunc, operands = operation_of(expression, editor.types)
    if not ufunc or not all(each.name in editor.origins for each in (*operands, target)):
        return None
    is_called, kinds = editor.called(expression) is ufunc, [editor.type_of(each) for each in operands]
    editor.provenance.matters |= set(kinds) == {types.boolean} and ufunc not in (*_COMPARISONS, *_LOGIC)
    cases = list(product(*(sorted(editor.origins[each.name], key=str) for each in operands)))
    loops = {case: loop_for(ufunc, case) for case in cases if is_called or any(map(is_numpys, case))}
    if not loops:
        return _as_python(editor, expression, ufunc, operands)
    usable = {case: loop for case, loop in loops.items() if loop and np.dtype(np.float16) not in loop}
    if len(usable) < len(loops):
        reason = "NumPy refuses" if None in loops.values() else "NumPy takes 16-bit floats for"
        raise Refusal(f"{reason} `{ufunc.__name__}` of ({plain(*kinds)}). Convert with `int`, `float` or `astype`.")
    if ufunc in _COMPARISONS and all(loop[0].kind != "f" for loop in usable.values()):
        return _compared(editor, expression, operands)
    if any(isinstance(kind, types.Array) for kind in kinds):
        return _on_arrays(editor, expression, operands, _loop_for_arrays(usable), target)
    is_sure = len(usable) == len(cases) and len(set(usable.values())) == 1
    divides = is_sure and ufunc in (np.divide, np.floor_divide, np.remainder)  # By zero, too.
    if not (is_called or divides) and all(_is_plain(ufunc, loop, kinds) for loop in usable.values()):
        return _as_python(editor, expression, ufunc, operands)
    origins = editor.origins[target.name]
    if is_sure:
        loop, result = usable[cases[0]], editor.type_of(target)
        if is_called and kinds == [from_dtype(each) for each in loop[: len(kinds)]] and result == from_dtype(loop[-1]):
            return None
        editor.changes_type(*origins or loop[-1:])
        return editor.call(ufunc, *(_converted(editor, *each) for each in zip(operands, loop, strict=False)))
    cases.sort(key=_likelihood)
    results = [_in_case(editor, expression, ufunc, operands, case, usable.get(case)) for case in cases]
    editor.changes_type(*origins)
    return editor.call(Agreed(tuple(cases), _is_about_rounding(usable)), *operands, *results)


def _likelihood(case: tuple[Any, ...]) -> tuple[int, int]:
    """A value that a float32 can hold is most likely one."""
    dtypes = [origin for origin in case if is_numpys(origin)]
    return dtypes.count(np.dtype(np.float32)), len(dtypes)


def _is_plain(ufunc: Any, loop: tuple[Any, ...], kinds: list[Any]) -> bool:
    """Whether NumPy gives what Python gives, or else warns where the rule stops."""
    if loop[0].kind == "b":
        return ufunc in _LOGIC
    return loop[0] in WIDE and all(kind in _PLAIN or isinstance(kind, types.IntEnumMember) for kind in kinds)


def _as_python(editor: IREditor, expression: Any, ufunc: Any, operands: list[Any]) -> Any:
    """Python computes with its truth values as with whole numbers."""
    if ufunc in (*_COMPARISONS, *_LOGIC, np.add, np.subtract, np.multiply):
        return None
    if not any(editor.type_of(each) == types.boolean for each in operands):
        return None
    editor.changes_type()
    numbers = [editor.kept(editor.call(standard.as_number, each), *_as_numbers(editor, each)) for each in operands]
    return with_operands(expression, numbers)


def _as_numbers(editor: IREditor, variable: Any) -> Any:
    return [int] if editor.type_of(variable) == types.boolean else editor.origins[variable.name]


def _in_case(editor: IREditor, expression: Any, ufunc: Any, operands: list[Any], case: Any, loop: Any) -> Any:
    """A variable with the result for operands of these origins. Without a loop, Python computes it."""
    if loop is None:
        wanted = [float if isinstance(editor.type_of(each), types.Float) else int for each in operands]
        wide = [
            editor.kept(editor.call(Converted(np.dtype(origin)), each), origin)
            for each, origin in zip(operands, wanted, strict=True)
        ]
        return editor.kept(with_operands(expression, wide), float if float in wanted else int)
    converted = [
        editor.kept(editor.call(Converted(dtype), each), dtype) for each, dtype in zip(operands, loop, strict=False)
    ]
    return editor.kept(editor.call(ufunc, *converted), loop[-1])


def _compared(editor: IREditor, expression: Any, operands: list[Any]) -> Any:
    """Numba would compare a `uint64` and a signed number as floats."""
    kinds = [editor.type_of(each) for each in operands]
    items = [getattr(kind, "dtype", kind) for kind in kinds]
    if types.uint64 not in items or not any(getattr(item, "signed", False) for item in items):
        return None
    editor.changes_type(np.dtype(bool))
    order = editor.kept(editor.call(exact.order_across_signs, *operands[:: 1 if items[0] == types.uint64 else -1]))
    zero = editor.kept(editor.constant(0))
    return with_operands(expression, [order, zero] if items[0] == types.uint64 else [zero, order])


def _loop_for_arrays(loops: dict[Any, Any]) -> Any:
    """A number that may be a float counts as one."""
    if len(set(loops.values())) > 1 and not _is_about_rounding(loops):
        raise Refusal(
            "the dtype of the result depends on the type of a number, which is not always the same. "
            "Convert it with `int(...)` or `float(...)`."
        )
    return loops[max(loops, key=lambda case: (loops[case][0].kind in "fc", _likelihood(case)))]


def _is_about_rounding(loops: dict[Any, Any]) -> bool:
    return all(loop[0].kind == "f" or loop[0] in WIDE for loop in loops.values())


def _on_arrays(editor: IREditor, expression: Any, operands: list[Any], loop: Any, target: Any) -> Any:
    kinds = [editor.type_of(each) for each in operands]
    items = [getattr(kind, "dtype", kind) for kind in kinds]
    in_place = expression.op == "inplace_binop" and isinstance(kinds[0], types.Array)
    if in_place and not np.can_cast(loop[-1], as_dtype(items[0]), "same_kind"):
        raise Refusal(f"an array of {items[0]} cannot take the {loop[-1]} that this gives. Make it {loop[-1]}.")
    is_wide = set(loop[: len(items)]) <= WIDE and all(item in _PLAIN for item in items)
    if is_wide and (in_place or getattr(editor.type_of(target), "dtype", None) == from_dtype(loop[-1])):
        return None
    converted = [
        each if item == from_dtype(dtype) or (in_place and not place) else _converted(editor, each, dtype)
        for place, (each, item, dtype) in enumerate(zip(operands, items, loop, strict=False))
    ]
    if all(new is old for new, old in zip(converted, operands, strict=True)):
        return None
    editor.changes_type()
    return with_operands(expression, converted)


def apart_from_target(editor: IREditor, expression: Any) -> Any:
    """The right side of `a += b`. Where the arrays overlap, NumPy reads all of `b` before it writes, and numba not."""
    if not all(isinstance(editor.type_of(side), types.Array) for side in (expression.lhs, expression.rhs)):
        return expression.rhs
    source = editor.value_of(expression.rhs)
    is_new = getattr(source, "op", "") in ("binop", "unary") or isinstance(editor.called(source), np.ufunc | Converted)
    if is_new or editor.called(source) is exact.apart_from or expression.rhs.name not in editor.origins:
        return expression.rhs
    editor.changes_type()
    return editor.kept(
        editor.call(exact.apart_from, expression.rhs, expression.lhs), *editor.origins[expression.rhs.name]
    )


def _converted(editor: IREditor, variable: Any, dtype: Any) -> Any:
    """One of Python's whole numbers must fit."""
    error = None if editor.is_numpys(variable) else OverflowError if editor.is_pythons(variable) else LimitError
    return editor.kept(editor.call(Converted(dtype, error), variable), dtype)


def to_be_stored(editor: IREditor, value: Any, item: Any, is_one_item: bool) -> Any:
    """The variable whose value goes into an array of such items, or into a number of that type."""
    kind = editor.type_of(value)
    given = getattr(kind, "dtype", kind)
    if not isinstance(item, types.Integer) or not isinstance(given, types.Integer | types.Float) or given == item:
        return value
    may_wrap = not (editor.is_pythons(value) or (is_one_item and item.signed))
    if isinstance(given, types.Integer) and (isinstance(kind, types.Array) or (editor.is_numpys(value) and may_wrap)):
        return value  # Numba wraps it round, as NumPy does.
    dtype = as_dtype(item)
    return editor.kept(editor.call(Converted(dtype, LimitError if may_wrap else OverflowError), value), dtype)


def called(editor: IREditor, call: Any, target: Any) -> Any:
    """What takes the place of a call of one of NumPy's functions, or of an array's method. None if it is right."""
    function, (owner, method), arguments = editor.called(call), editor.method_in(call), list(call.args)
    if method and isinstance(editor.type_of(owner), types.Array):
        function, arguments = getattr(np.ndarray, method), [owner, *arguments]
    elif isinstance(function, np.ufunc) or (getattr(function, "__module__", None) or "") != "numpy":
        return None
    kind = editor.type_of(arguments[0]) if arguments else None
    if isinstance(kind, types.Array) and not call.kws and (found := _exact(editor, call, function.__name__, arguments)):
        return found
    result = editor.type_of(target)
    dtype = _dtype_in_numpy(editor, function, arguments, dict(call.kws)) if target.name in editor.origins else None
    if (
        function is np.clip
        and dtype is not None
        and isinstance(kind, types.Array)
        and as_dtype(kind.dtype) != np.uint64
    ):
        return _clipped(editor, call, dtype)
    if dtype is None or from_dtype(dtype) == getattr(result, "dtype", result):
        return None
    editor.changes_type(dtype)
    return editor.call(Converted(dtype), editor.kept(call, dtype))


def _clipped(editor: IREditor, call: Any, dtype: Any) -> Any:
    """Numba would force the bounds into the array's own dtype."""
    wide = np.dtype(float if dtype.kind == "f" else int)
    if editor.type_of(call.args[0]).dtype == from_dtype(wide):
        return None
    editor.changes_type(dtype)
    clipped = with_operands(call, [editor.kept(editor.call(Converted(wide), call.args[0]), wide)])
    return editor.call(Converted(dtype, None if dtype.kind == "f" else LimitError), editor.kept(clipped, wide))


def _exact(editor: IREditor, call: Any, name: str, arguments: list[Any]) -> Any:
    kind, count = editor.type_of(arguments[0]), len(arguments)
    if count == 1 and isinstance(kind.dtype, types.Float) and name in ("sum", *_REDUCTIONS):
        editor.changes_type()
        summed = exact.sum_of_row if kind.ndim == 1 else exact.sum_of_all
        return editor.call(_REDUCTIONS.get(name, summed), *arguments)
    if count == 1 and name in _REDUCTIONS and not isinstance(kind.dtype, types.Complex):
        real = np.dtype(float)
        return editor.call(_REDUCTIONS[name], editor.kept(editor.call(Converted(real), *arguments), real))
    if kind.ndim == 1 and (name, count) in (("argsort", 1), ("argpartition", 2)):
        return editor.call(exact.order_of if name == "argsort" else exact.partition_order, *arguments)
    if (name, count) == ("array", 1):
        return editor.call(exact.copy_of, *arguments)
    if (name, count) == ("fill", 2):
        call.args = [to_be_stored(editor, arguments[1], kind.dtype, is_one_item=True)]
    wanted = getattr(editor.type_of(arguments[-1]), "dtype", None)
    if (name, count) == ("astype", 2) and isinstance(kind.dtype, types.Float) and isinstance(wanted, types.Integer):
        return editor.call(Converted(as_dtype(wanted)), arguments[0])
    return None


def _dtype_in_numpy(editor: IREditor, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """NumPy is asked, with ones for the numbers. The result is None if that tells nothing."""
    try:
        given = [_sample(editor.types[each.name], editor.origins.get(each.name)) for each in arguments]
        named = {
            name: _sample(editor.types[each.name], editor.origins.get(each.name)) for name, each in keywords.items()
        }
        with warnings.catch_warnings(action="ignore"):
            result = function(*given, **named)
    except TypeError as error:
        raise Refusal(f"NumPy refuses this: {error}") from None
    except (LookupError, ValueError, ArithmeticError):
        return None
    if (dtype := getattr(result, "dtype", None)) == np.float16:
        raise Refusal(f"NumPy takes 16-bit floats for `{function.__name__}` of this. Convert it with `astype` first.")
    return dtype


def _sample(kind: Any, origins: Any = None) -> Any:
    if isinstance(kind, types.Literal):
        return kind.literal_value
    if isinstance(kind, types.Array):
        return np.ones((2,) * kind.ndim, as_dtype(kind.dtype))
    if isinstance(kind, types.Number | types.Boolean):
        if origins and len(origins) == 1 and is_numpys(origin := next(iter(origins))):
            return origin.type(1)
        return as_dtype(kind).type(1).item() if kind in _PLAIN else as_dtype(kind).type(1)
    if isinstance(kind, types.NumberClass | types.DType):
        return as_dtype(kind.dtype)
    if isinstance(kind, types.BaseTuple):
        return tuple(map(_sample, kind))
    if isinstance(kind, types.List):
        return [_sample(kind.dtype)] * 2
    raise LookupError(kind)
