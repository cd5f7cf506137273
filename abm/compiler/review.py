"""Holds a typed function to Python's meaning. What numba would compute otherwise is rewritten, or else refused.

A rewritten function is typed and reviewed again, until nothing changes. `number_checks` has what shows only later.
"""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.np.numpy_support import as_dtype

from abm.compiler import exact, language, numpy_meaning, sequences, standard
from abm.compiler.collections import StoredListType
from abm.compiler.conversions import Agreed, Converted
from abm.compiler.editor import IREditor
from abm.compiler.handles import Callee, Method
from abm.compiler.origins import is_numpys
from abm.compiler.refusals import IN_PYTHON, Refusal, plain
from abm.errors import LimitError

_HOLDERS = {
    types.Array: np.ndarray, types.List: list, types.Set: set, types.DictType: dict, types.UnicodeType: str,
    types.Number: np.float64, types.Boolean: np.float64, types.RangeType: range, types.SliceType: slice,
}  # fmt: skip
_TAKE_SETS = (len, bool, set, sorted, min, max, sum, any, all)


def review(editor: IREditor) -> None:
    float_lists = {name for statement in editor.statements() for name in _lists_given_floats(editor, statement)}

    def of_statement(statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            _review_store(editor, statement)
        elif isinstance(statement, ir.Assign) and statement.target.name in float_lists:
            editor.changes_type()
            statement.value = editor.call(exact.as_floats, editor.kept(statement.value))
        elif isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr):
            statement.value = _reviewed(editor, statement.value, statement.target) or statement.value

    editor.edit(of_statement)


def _review_store(editor: IREditor, statement: Any) -> None:
    held = editor.type_of(statement.target)
    if isinstance(array := getattr(held, "array_type", held), types.Array):
        index = getattr(statement, "index_var", statement.index)
        is_one_item = array is held and not (index and isinstance(editor.type_of(index), types.Array))
        statement.value = numpy_meaning.to_be_stored(editor, statement.value, array.dtype, is_one_item)


def _reviewed(editor: IREditor, expression: Any, target: Any) -> Any:
    """What takes its place, or None."""
    if expression.op == "getattr":
        kind, name = editor.type_of(expression.value), expression.attr
        holder = next((holder for sort, holder in _HOLDERS.items() if isinstance(kind, sort)), None)
        if holder and not language.has_attribute(holder, name):
            raise Refusal(
                exact.SET_ORDER if holder is set else f"`{name}` of {plain(kind)} is not supported. {IN_PYTHON}"
            )
    if expression.op in ("getiter", "exhaust_iter"):
        expression.value = _in_order(editor, expression.value)
    if expression.op == "binop" and expression.fn is operator.contains:
        return _contains(editor, expression.lhs, expression.rhs)
    if expression.op in ("binop", "inplace_binop") and isinstance(editor.type_of(target), types.List):
        expression.lhs, expression.rhs = (_as_items(editor, target, each) for each in (expression.lhs, expression.rhs))
    if editor.called(expression) is abs and isinstance(editor.type_of(target), types.Array):
        return editor.call(np.absolute, *expression.args)
    if expression.op == "inplace_binop":
        expression.rhs = numpy_meaning.apart_from_target(editor, expression)
    found = numpy_meaning.operated(editor, expression, target)
    return found or (_function(editor, expression, target) if expression.op == "call" else None)


def _in_order(editor: IREditor, variable: Any) -> Any:
    """The same variable, unless it is a set whose order may show."""
    value = editor.value_of(variable)
    while editor.called(value) is standard.as_uniform:
        value = editor.value_of(value.args[0])
    if not isinstance(kind := editor.type_of(variable), types.Set):
        return variable
    if editor.called(value) is standard.in_any_order and not _extends_sequence(editor):
        return variable
    if kind.dtype != types.int64:
        raise Refusal(exact.SET_ORDER)
    return editor.kept(editor.call(exact.in_pythons_order, variable))


def _extends_sequence(editor: IREditor) -> bool:
    """From its source alone, `text += word` is taken for a sum, whose order does not show."""
    values = [each.value for each in editor.statements() if getattr(getattr(each, "value", None), "op", "")]
    added_to = [editor.types.get(each.lhs.name) for each in values if each.op == "inplace_binop"]
    return any(
        isinstance(kind, types.UnicodeType | types.StringLiteral | types.List | StoredListType) for kind in added_to
    )


def _contains(editor: IREditor, held: Any, wanted: Any) -> Any:
    kind, given = editor.type_of(held), editor.type_of(wanted)
    item = getattr(kind, "key_type", getattr(kind, "dtype", None))
    if not all(isinstance(each, types.Number | types.Boolean) for each in (given, item)) or given == item:
        return None
    is_plain = isinstance(
        kind, types.List | types.Set | types.UniTuple | types.DictType | types.RangeType | types.Array
    )
    return (
        editor.call(exact.is_among if isinstance(kind, types.Array) else exact.holds, held, wanted)
        if is_plain
        else None
    )


def _lists_given_floats(editor: IREditor, statement: Any) -> Iterator[str]:
    """A list that begins with whole numbers and is given a float holds floats from the start."""
    value: Any = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        held, given = statement.target, statement.value
    elif getattr(value, "op", "") == "inplace_binop":
        held, given = value.lhs, value.rhs
    elif getattr(value, "op", "") == "call" and value.args:
        (held, method), given = editor.method_in(value), value.args[-1]
        if method not in ("append", "insert", "extend"):
            return
    else:
        return
    kind, added = editor.type_of(held), editor.type_of(given)
    is_whole = isinstance(kind, types.List) and isinstance(kind.dtype, types.Integer | types.Boolean)
    if is_whole and isinstance(getattr(added, "dtype", added), types.Float):
        yield from _new_lists(editor, held, set())


def _new_lists(editor: IREditor, variable: Any, seen: set[str]) -> Iterator[str]:
    """The variables in which a list that this one may hold is made."""
    if variable.name in seen:
        return
    seen.add(variable.name)
    value = editor.value_of(variable)
    operation, called = getattr(value, "op", ""), editor.called(value)
    sources = value.incoming_values if operation == "phi" else [value.lhs] if operation == "inplace_binop" else [value]
    for source in (each for each in sources if isinstance(each, ir.Var)):
        yield from _new_lists(editor, source, seen)
    is_made = called in (list, sorted) or getattr(called, "__name__", "").startswith(("_list_", "_sorted_"))
    if operation in ("build_list", "binop") or is_made:
        yield variable.name


def _function(editor: IREditor, call: Any, target: Any) -> Any:
    called, function = editor.types[call.func.name], editor.called(call)
    _require_whole(editor, call)
    takes_sets = isinstance(called, Callee | Method) or isinstance(getattr(called, "this", None), types.Set)
    if not takes_sets and function not in _TAKE_SETS:
        call.args = [_in_order(editor, each) for each in call.args]
    (owner, method), result = editor.method_in(call), editor.type_of(target)
    is_item = method == "item" and owner.name in editor.origins
    if (is_item or function is float) and isinstance(result, types.Integer | types.Float):
        plain_type = float if isinstance(result, types.Float) else int
        if result not in (types.int64, types.float64):
            editor.changes_type(plain_type)
            return editor.call(Converted(np.dtype(plain_type), LimitError), editor.kept(call, as_dtype(result)))
    for rewrite in (_built_in, numpy_meaning.called):
        is_typed = all(each.name in editor.types for each in call.args)  # A new argument waits for the next round.
        if is_typed and not call.vararg and (found := rewrite(editor, call, target)):
            return found
    return None


def _require_whole(editor: IREditor, call: Any) -> None:
    """Numba would cut a float off where a function takes a whole number."""
    takes_items = hasattr(editor.types[call.func.name], "this")
    for each, wanted in zip(call.args, getattr(editor.signatures.get(call), "args", ()), strict=False):
        if isinstance(editor.type_of(each), types.Float) and isinstance(wanted, types.Integer) and not takes_items:
            name = getattr(editor.called(call), "__name__", "this")
            raise Refusal(f"`{name}` takes a whole number, and is given a float. Use `int(...)` or `round(...)`.")


def _built_in(editor: IREditor, call: Any, target: Any) -> Any:
    if call.kws:
        return None
    called, function, arguments = editor.types[call.func.name], editor.called(call), list(call.args)
    kinds, (owner, method) = [editor.type_of(each) for each in arguments], editor.method_in(call)
    if isinstance(called, types.NumberClass) and len(kinds) == 1 and isinstance(kinds[0], types.Number):
        call.args = [numpy_meaning.to_be_stored(editor, arguments[0], called.instance_type, is_one_item=False)]
    elif function is round and len(arguments) == 2:
        return _rounded(editor, *arguments)
    elif function is divmod:
        editor.changes_type()
        return editor.call(exact.quotient_and_rest, *arguments)
    elif function is str and kinds not in ([], [types.int64], [types.unicode_type]):
        return _as_text(editor, exact.as_text, *arguments)
    elif function is repr and kinds != [types.int64]:
        return _as_text(editor, exact.as_source, *arguments)
    elif function is standard.lost_in_sum and not all(map(editor.is_pythons, arguments)):
        return editor.constant(0.0)
    elif method == "isascii":
        return editor.call(exact.is_ascii, owner)
    elif method == "sort" and not arguments and isinstance(editor.type_of(owner), types.List):
        return editor.call(sequences.List.sort, owner)
    elif method == "extend" and isinstance(editor.type_of(owner), types.List):
        call.args = [_as_items(editor, owner, *arguments)]
    return None


def _as_items(editor: IREditor, items: Any, more: Any) -> Any:
    """Whole numbers that join a list of floats are checked on the way."""
    kind = editor.type_of(more)
    is_whole = getattr(kind, "dtype", None) == types.int64 and isinstance(kind, types.List | StoredListType)
    is_widened = is_whole and getattr(editor.type_of(items), "dtype", None) == types.float64
    return editor.kept(editor.call(exact.as_floats, more)) if is_widened else more


def _as_text(editor: IREditor, function: Any, value: Any) -> Any:
    origins = editor.origins.get(value.name, frozenset())
    is_plain = len({np.dtype(each) for each in origins}) < 2 and editor.type_of(value) != types.float32
    if not is_plain or (function is exact.as_source and any(map(is_numpys, origins))):
        raise Refusal("the text for this number depends on its type. Convert it with `int(...)` or `float(...)`.")
    return editor.call(function, value)


def _rounded(editor: IREditor, value: Any, digits: Any) -> Any:
    """Python rounds a float's exact value, and NumPy its product with a power of ten."""
    kind, origins = editor.type_of(value), sorted(editor.origins.get(value.name, ()), key=str)
    if not isinstance(kind, types.Float):
        return editor.call(exact.round_whole, editor.kept(editor.call(Converted(np.dtype(int)), value), int), digits)
    editor.provenance.matters = True
    ways = [exact.round_as_numpy if is_numpys(origin) else exact.round_to for origin in origins]
    editor.changes_type(*origins)
    if len(set(ways)) == 1:
        return editor.call(ways[0], value, digits)
    results = [editor.kept(editor.call(way, value, digits), float) for way in ways]
    return editor.call(Agreed(tuple((origin,) for origin in origins)), value, *results)
