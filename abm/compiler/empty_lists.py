"""An empty list that is never added to has the type of the other lists that its variable may hold.

Numba cannot tell that by itself, as in `items if condition else []`.
"""

from dataclasses import dataclass
from typing import Any

from numba import types
from numba.core import ir, ir_utils
from numba.cpython.listobj import ListInstance

from abm.compiler.handles import Code, TypedOperation
from abm.compiler.preparation import KnownCallable
from abm.jit.structs import WORD


@dataclass(frozen=True)
class EmptyList:
    """It stands for a function that makes one of this type."""

    kind: Any

    def operation(self, program: Any) -> TypedOperation:
        def emit(code: Code) -> Any:
            made = ListInstance.allocate(code.context, code.builder, self.kind, 0)
            made.size = WORD(0)
            return made.value

        return TypedOperation(self.kind, emit)


def give_types(function_ir: Any, variables: dict[str, Any]) -> bool:
    """`variables` has what inference found before it failed. The result says whether it is worth another try."""
    assignments = [each for block in function_ir.blocks.values() for each in block.find_insts(ir.Assign)]
    known = {name: kind for name, kind in variables.items() if isinstance(kind, types.List) and kind.is_precise()}
    wanted, count = dict(known), -1
    while count != len(wanted):
        count = len(wanted)
        for statement in (each for each in assignments if each.target.name in wanted):
            given = statement.value
            for source in given.incoming_values if getattr(given, "op", "") == "phi" else [given]:
                if isinstance(source, ir.Var):
                    wanted.setdefault(source.name, wanted[statement.target.name])
    is_changed = False
    for block in function_ir.blocks.values():
        for statement in list(block.find_insts(ir.Assign)):
            name, given, loc = statement.target.name, statement.value, statement.loc
            if name in wanted.keys() - known.keys() and getattr(given, "op", "") == "build_list" and not given.items:
                maker = ir.Assign(
                    ir.Global("list", KnownCallable(EmptyList(wanted[name])), loc), block.scope.make_temp(loc), loc
                )
                block.body.insert(next(place for place, each in enumerate(block.body) if each is statement), maker)
                statement.value, is_changed = ir.Expr.call(maker.target, [], (), loc), True
    function_ir._definitions = ir_utils.build_definitions(function_ir.blocks)
    return is_changed
