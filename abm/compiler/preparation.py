"""Changes to numba's form of a function before its types are inferred."""

import operator
from types import ModuleType
from typing import Any

from numba.core import analysis, ir, ir_utils

from abm.compiler.handles import Callee, compiling
from abm.compiler.standard import as_number, require_bound


class Known:
    """Stands for a function or class among a function's globals."""

    def __init__(self, function: Any) -> None:
        self._numba_type_ = Callee(function)


def prepare(function_ir: Any) -> None:
    _resolve_names(function_ir.blocks, function_ir.func_id.func)
    _guard_variables(function_ir.blocks)
    _convert_operands(function_ir.blocks)
    function_ir._definitions = ir_utils.build_definitions(function_ir.blocks)


def _call(body: list[Any], function: Any, *arguments: Any) -> Any:
    """Add a call to the body, and give the variable that holds its result."""
    scope, loc = arguments[0].scope, arguments[0].loc
    called, result = scope.make_temp(loc), scope.make_temp(loc)
    body.append(
        ir.Assign(ir.Global(function.__name__, function if function is bool else Known(function), loc), called, loc)
    )
    body.append(ir.Assign(ir.Expr.call(called, list(arguments), (), loc), result, loc))
    return result


def _resolve_names(blocks: dict[int, Any], function: Any) -> None:
    """Look up globals, and the attributes of modules and classes, and put what the program makes of them in place."""
    program, known = compiling.get(), dict[str, Any]()
    for label in ir_utils.find_topo_order(blocks):
        for statement in blocks[label].body:
            program.place = statement.loc
            if isinstance(statement, ir.Print):
                program.constant(print, "print", function)
            if not isinstance(statement, ir.Assign):
                continue
            given = statement.value
            if isinstance(given, ir.Global | ir.FreeVar):
                name, value = given.name, given.value
            elif getattr(given, "op", "") == "getattr" and (holder := known.get(given.value.name)):
                name, value = given.attr, program.member_of(holder, given.attr)
            else:
                continue
            if isinstance(value, ModuleType | type) and statement.target.is_temp:
                known[statement.target.name] = value
            statement.value = ir.Global(name, program.constant(value, name, function), statement.loc)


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


def _convert_operands(blocks: dict[int, Any]) -> None:
    """Let an IntEnum be an index or a number, and anything that has a truth value follow `not`."""
    converters = set()
    for block in blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            given = statement.value if isinstance(statement, ir.Assign) else statement
            operation = getattr(given, "op", None)
            if isinstance(given, ir.Global) and any(given.value is known for known in (int, float, bool)):
                converters.add(statement.target.name)
            elif operation == "call" and given.func.name in converters and len(given.args) == 1:
                given.args = [_call(block.body, as_number, given.args[0])]
            elif operation == "unary" and given.fn is operator.not_:
                given.value = _call(block.body, bool, _call(block.body, as_number, given.value))
            elif operation == "getitem" or isinstance(given, ir.SetItem):
                given.index = _call(block.body, as_number, given.index)
            elif (operation == "static_getitem" or isinstance(given, ir.StaticSetItem)) and given.index_var:
                given.index_var = _call(block.body, as_number, given.index_var)
            block.body.append(statement)
