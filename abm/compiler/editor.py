"""Reads and changes a function whose variables have their types, one statement after another."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import ir, ir_utils

from abm.compiler.origins import Origins, Provenance, bare, function_of, is_numpys
from abm.compiler.preparation import KnownCallable
from abm.compiler.refusals import Refusal


class IREditor:
    def __init__(self, state: Any, provenance: Provenance) -> None:
        self._ir, self.types, self.signatures = state.func_ir, state.typemap, state.calltypes
        self._settled: dict[str, Origins] = state.metadata.setdefault("settled", {})  # What has been put right.
        self.provenance = provenance
        self.origins = state.metadata["origins"] = provenance.origins_in(self._ir, self.types, self._settled)
        self._values = {each.target.name: each.value for each in self.statements() if isinstance(each, ir.Assign)}
        self._mistyped: set[str] = set()  # Their types are about to change, so what uses them waits for the next round.
        self._body: list[Any] = []
        self.refusals: list[tuple[Refusal, Any]] = []
        self.has_rewritten = False

    def statements(self) -> Iterator[Any]:
        return (each for block in self._ir.blocks.values() for each in block.body)

    def edit(self, review: Callable[[Any], None]) -> None:
        """`review` may change its statement, and put others before it."""
        for block in self._ir.blocks.values():
            statements, self._body = block.body, []
            for self._statement in statements:
                self._scope, statement = block.scope, self._statement
                target = statement.target.name if isinstance(statement, ir.Assign) else ""
                if any(each.name in self._mistyped for each in statement.list_vars()):
                    self._mistyped.add(target)
                elif target not in self._settled:
                    try:
                        review(statement)
                    except Refusal as refusal:
                        self.refusals.append((refusal, statement.loc))
                self._body.append(statement)
            block.body = self._body
        self._ir._definitions = ir_utils.build_definitions(self._ir.blocks)

    def type_of(self, variable: Any) -> Any:
        return bare(self.types[variable.name])

    def value_of(self, variable: Any) -> Any:
        return self._values.get(variable.name)

    def method_in(self, call: Any) -> tuple[Any, str]:
        """The variable whose method is called, and the method's name. For a function that name is empty."""
        method = self.value_of(call.func)
        return (method.value, method.attr) if getattr(method, "op", "") == "getattr" else (None, "")

    def called(self, value: Any) -> Any:
        """The function, if the value is a call."""
        return function_of(self.types.get(value.func.name)) if getattr(value, "op", "") == "call" else None

    def is_numpys(self, variable: Any) -> bool:
        return all(map(is_numpys, self.origins.get(variable.name) or [None]))

    def is_pythons(self, variable: Any) -> bool:
        return variable.name in self.origins and not any(map(is_numpys, self.origins[variable.name]))

    def kept(self, value: Any, *origins: Any) -> Any:
        """A new variable with this value. One that is given origins is not reviewed."""
        loc = self._statement.loc
        self._body.append(ir.Assign(value, variable := self._scope.make_temp(loc), loc))
        self._settled.update({variable.name: frozenset(origins)} if origins else {})
        self.has_rewritten = True
        return variable

    def call(self, function: Any, *arguments: Any) -> Any:
        given, loc = function if isinstance(function, np.ufunc) else KnownCallable(function), self._statement.loc
        called = self.kept(ir.Global(getattr(function, "__name__", "convert"), given, loc))
        return ir.Expr.call(called, list(arguments), (), loc)

    def constant(self, value: Any) -> Any:
        self.has_rewritten = True
        return ir.Const(value, self._statement.loc)

    def changes_type(self, *origins: Any) -> None:
        """Of the statement's variable. With origins, the statement is not reviewed again."""
        self._mistyped.add(name := self._statement.target.name)
        self._settled.update({name: frozenset(origins)} if origins else {})


def with_operands(expression: Any, operands: list[Any]) -> Any:
    """The same operation on other operands."""
    loc = expression.loc
    if expression.op == "call":
        return ir.Expr.call(expression.func, [*operands, *expression.args[len(operands) :]], expression.kws, loc)
    if expression.op == "inplace_binop":
        return ir.Expr.inplace_binop(expression.fn, expression.immutable_fn, *operands, loc)
    return getattr(ir.Expr, expression.op)(expression.fn, *operands, loc)
