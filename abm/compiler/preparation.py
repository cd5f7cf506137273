"""Changes to numba's form of a function before its types are inferred."""

import operator
from collections import Counter
from types import ModuleType
from typing import Any

import numpy as np
from numba.core import analysis, ir, ir_utils
from numba.core.utils import BINOPS_TO_OPERATORS

from abm.agents.annotations import is_agent_class
from abm.compiler.dependencies import is_users
from abm.compiler.handles import Callee, compiling
from abm.compiler.python_sites import TableRowCall
from abm.compiler.refusals import Refusal
from abm.compiler.sequences import as_array
from abm.compiler.standard import as_array_if_listed, as_index, as_list, as_number, as_uniform, require_bound

_FOR_ARRAYS_ONLY = "sum prod mean median std var min max argmin argmax argsort sort cumsum dot percentile quantile"
_CONVERSIONS = {np.array: as_list, np.asarray: as_list} | {
    getattr(np, name): as_array_if_listed for name in _FOR_ARRAYS_ONLY.split()
}
"""NumPy's functions take any list, where numba's take only an array, or only a list of its own."""


class KnownCallable:
    """Stands for a function or class among a function's globals."""

    def __init__(self, function: Any) -> None:
        self._numba_type_ = Callee(function)


def prepare(function_ir: Any) -> None:
    _resolve_names(function_ir.blocks, function_ir.func_id.func)
    if own := is_users(function_ir.func_id.func):
        _rewrite_displays(function_ir.blocks)
    _guard_variables(function_ir.blocks)
    _convert_operands(function_ir.blocks, own)
    function_ir._definitions = ir_utils.build_definitions(function_ir.blocks)


def join_split_calls(function_ir: Any) -> None:
    """Where an argument branches, and in a `try`, numba hands what is called on in copies, which would hide it."""
    values, sources = ir_utils.build_definitions(function_ir.blocks), dict[str, Any]()

    def is_looked_up(variable: Any) -> bool:
        (value, *others) = values[variable.name] or [None]
        return not others and (isinstance(value, ir.Global | ir.FreeVar) or _attribute_in(value) != "")

    count = -1
    while count != (count := len(sources)):
        for name, given in list(values.items()):
            if name.startswith("$phi") and given and all(isinstance(each, ir.Var) and each.is_temp for each in given):
                first, *others = (sources.get(each.name, each) for each in given)
                if all(other.name == first.name for other in others) and is_looked_up(first):
                    sources[name] = first
    for block in function_ir.blocks.values() if sources else ():
        block.body = [each for each in block.body if not (isinstance(each, ir.Assign) and each.target.name in sources)]
    ir_utils.replace_vars(function_ir.blocks, sources)
    function_ir._definitions = ir_utils.build_definitions(function_ir.blocks)


def _call(body: list[Any], function: Any, *arguments: Any) -> Any:
    """Add a call to the body, and give the variable that holds its result."""
    scope, loc = arguments[0].scope, arguments[0].loc
    called, result = scope.make_temp(loc), scope.make_temp(loc)
    body.append(
        ir.Assign(
            ir.Global(function.__name__, function if function is bool else KnownCallable(function), loc), called, loc
        )
    )
    body.append(ir.Assign(ir.Expr.call(called, list(arguments), (), loc), result, loc))
    return result


def _resolve_names(blocks: dict[int, Any], function: Any) -> None:
    """Look up globals, and the attributes of modules and classes, and put what the program makes of them in place.

    A name that is refused becomes a call that fails when it is typed, so that it is reported with all other faults.
    """
    program, known = compiling.get(), dict[str, Any]()
    for label in ir_utils.find_topo_order(blocks):
        statements, blocks[label].body = blocks[label].body, []
        for statement in statements:
            program.place, scope, loc = statement.loc, blocks[label].scope, statement.loc
            try:
                _resolve_name(statement, known, function)
            except Refusal as refusal:
                blocks[label].body.append(
                    ir.Assign(ir.Global("refusal", KnownCallable(refusal), loc), called := scope.make_temp(loc), loc)
                )
                target = statement.target if isinstance(statement, ir.Assign) else scope.make_temp(loc)
                statement = ir.Assign(ir.Expr.call(called, [], (), loc), target, loc)
            blocks[label].body.append(statement)


def _resolve_name(statement: Any, known: dict[str, Any], function: Any) -> None:
    """`known` has the modules and classes that temporary variables hold."""
    program = compiling.get()
    given: Any = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(statement, ir.Print):
        program.constant(print, "print", function)
    if isinstance(given, ir.Global | ir.FreeVar):
        name, value = given.name, given.value
    elif getattr(given, "op", "") == "getattr" and (holder := known.get(given.value.name)):
        name, value = given.attr, program.member_of(holder, given.attr)
    else:
        return
    if isinstance(value, ModuleType | type) and statement.target.is_temp:
        known[statement.target.name] = value
    statement.value = ir.Global(name, program.constant(value, name, function), statement.loc)


def _rewrite_displays(blocks: dict[int, Any]) -> None:
    """`[]` for a column and the dict of a table's row have no type in numba, and need none where they are used once."""
    statements = [statement for block in blocks.values() for statement in block.body]
    mentions = Counter(variable.name for statement in statements for variable in statement.list_vars())
    assignments = {each.target.name: each for each in statements if isinstance(each, ir.Assign)}

    def source_of(variable: Any) -> Any:
        """The one assignment of a value that is used nowhere else."""
        found = assignments.get(variable.name) if mentions[variable.name] == 2 else None
        return source_of(found.value) if found and isinstance(found.value, ir.Var) else found

    def empty_to_tuple(variable: Any) -> None:
        found = source_of(variable)
        if found and getattr(found.value, "op", "") == "build_list" and not found.value.items:
            found.value = ir.Const((), found.loc)

    for statement in statements:
        given: Any = statement.value if isinstance(statement, ir.Assign) else None
        if isinstance(statement, ir.SetAttr):
            empty_to_tuple(statement.value)
        elif getattr(given, "op", "") == "binop" and given.fn in (operator.eq, operator.ne):
            if getattr(getattr(source_of(given.lhs), "value", None), "op", "") == "getattr":
                empty_to_tuple(given.rhs)
        elif getattr(given, "op", "") == "call" and (called := source_of(given.func)):
            if _attribute_in(called.value) == "add_table_row":
                _rewrite_row(given, called, source_of)
            elif is_agent_class(_function_in(called.value)) or _attribute_in(called.value) == "__init__":
                for _, variable in given.kws:
                    empty_to_tuple(variable)


def _attribute_in(value: Any) -> str:
    return value.attr if getattr(value, "op", "") == "getattr" else ""


def _function_in(value: Any) -> Any:
    known = value.value if isinstance(value, ir.Global) else None
    return known._numba_type_.function if isinstance(known, KnownCallable) else None


def _rewrite_row(call: Any, called: Any, source_of: Any) -> None:
    """`collector.add_table_row(table, {"a": x})` becomes `Row(("a",))(collector, table, (x,))`."""
    named = dict(zip(("table_name", "row", "ignore_missing"), call.args, strict=False)) | dict(call.kws)
    row = source_of(named["row"]) if {"table_name", "row"} <= named.keys() else None
    if not row or getattr(row.value, "op", "") != "build_map":
        return
    written = [source_of(key) for key, _ in row.value.items] + [
        source_of(named[n]) for n in named.keys() & {"ignore_missing"}
    ]
    if not all(each and isinstance(each.value, ir.Const) for each in written):
        return
    constants, count = [each.value.value for each in written], len(row.value.items)
    call.args, call.kws = [called.value.value, named["table_name"], named["row"]], ()
    called.value = ir.Global(
        "add_table_row", KnownCallable(TableRowCall(tuple(constants[:count]), any(constants[count:]))), called.loc
    )
    row.value = ir.Expr.build_tuple([value for _, value in row.value.items], row.loc)


def _guard_variables(blocks: dict[int, Any]) -> None:
    """Numba reads a variable that was never set as zero. Give each such variable a flag, and check it at each use."""
    uses = analysis.compute_use_defs(blocks)
    live, before = {label: set(used) for label, used in uses.usemap.items()}, None
    while live != before:  # What each block may read before it sets it.
        before = {label: set(names) for label, names in live.items()}
        for label, block in blocks.items():
            for after in block.terminator.get_targets():
                live[label] |= live[after] - uses.defmap[label]
    entry = blocks[min(blocks)]
    flags = {
        name: entry.scope.redefine(f"{name}_is_set", entry.loc) for name in sorted(live[min(blocks)]) if name[0] != "$"
    }
    for block in blocks.values() if flags else ():
        body = [ir.Assign(ir.Const(False, block.loc), flag, block.loc) for flag in flags.values() if block is entry]
        for statement in block.body:
            loc, target = statement.loc, statement.target.name if isinstance(statement, ir.Assign) else None
            used = [variable.name for variable in statement.list_vars()]
            for name in flags.keys() & (set(used) - {target} if used.count(target) < 2 else set(used)):
                body.append(ir.Assign(ir.Const(name, loc), text := block.scope.make_temp(loc), loc))
                _call(body, require_bound, text, flags[name])
            body.append(statement)
            if target in flags:
                body.append(ir.Assign(ir.Const(True, loc), flags[target], loc))
        block.body = body


def _convert_operands(blocks: dict[int, Any], own: bool) -> None:
    """Let an IntEnum be an index or a number, a list be an array to NumPy, and anything with a truth follow `not`."""
    converters, of_numpy, constants, operators = set(), {}, set(), {}
    for block in blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            given = statement.value if isinstance(statement, ir.Assign) else statement
            operation = getattr(given, "op", None)
            if isinstance(given, ir.Global) and any(given.value is known for known in (int, float, bool)):
                converters.add(statement.target.name)
            elif own and isinstance(given, ir.Global) and (found := _operator_for(given.value)):
                operators[statement.target.name] = found
            elif operation == "call" and given.func.name in operators and len(given.args) == 2 and not given.kws:
                statement.value = ir.Expr.binop(operators[given.func.name], *given.args, given.loc)
            elif own and isinstance(given, ir.Global) and _is_of_numpy(given.value):
                of_numpy[statement.target.name] = _CONVERSIONS.get(given.value, as_array)
            elif isinstance(given, ir.Global | ir.Const):
                constants.add(statement.target.name)
            elif operation == "call" and (convert := of_numpy.get(given.func.name)):
                given.args = [
                    each if each.name in constants else _call(block.body, convert, each) for each in given.args
                ]
            elif operation == "call" and given.func.name in converters and len(given.args) == 1:
                given.args = [_call(block.body, as_number, given.args[0])]
            elif own and operation == "getiter":
                given.value = _call(block.body, as_uniform, given.value)
            elif operation == "unary" and given.fn is operator.not_:
                given.value = _call(block.body, bool, _call(block.body, as_number, given.value))
            elif operation == "getitem" or isinstance(given, ir.SetItem):
                given.index = _call(block.body, as_index, given.index)
            elif (operation == "static_getitem" or isinstance(given, ir.StaticSetItem)) and given.index_var:
                given.index_var = _call(block.body, as_number, given.index_var)
            block.body.append(statement)


def _operator_for(value: Any) -> Any:
    """Called by name, an operator would escape its checks."""
    return (
        operator.pow if value is pow else next((each for each in BINOPS_TO_OPERATORS.values() if each is value), None)
    )


def _is_of_numpy(value: Any) -> bool:
    is_function = callable(value) and not isinstance(value, type)
    return isinstance(value, np.ufunc) or (is_function and str(getattr(value, "__module__", "")).startswith("numpy"))
