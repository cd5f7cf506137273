"""Tells from its source whether a model's `tick` may be compiled, which is far quicker than trying.

A tick passes if it calls nothing but passes, diffusion, kernels, and functions whose results are the same to the last
bit in Python and in compiled code. The compiler may still refuse it.
"""

import ast
import builtins
import math
from dataclasses import dataclass, field
from enum import IntEnum
from types import FunctionType, ModuleType
from typing import Any, TypeGuard

import numpy as np
from numba.core.dispatcher import Dispatcher

from abm.agents.totals import declared_in
from abm.compiler.dependencies import is_users
from abm.compiler.functions import definition_of, enclosed
from abm.compiler.refusals import shown
from abm.jit.vector import Vector, Vector3

PASSES = ("do", "shuffle_do", "simultaneous_do")
_STATEMENTS = (
    *(ast.Expr, ast.Assign, ast.AnnAssign, ast.AugAssign, ast.If, ast.For),
    *(ast.Return, ast.Raise, ast.Pass, ast.Break, ast.Continue),
)
_OF_NUMPY = "abs absolute all any ceil clip count_nonzero floor max maximum min minimum sign sqrt sum where"
_EXACT = {
    *(abs, all, any, bool, divmod, enumerate, float, int, len, max, min, range, round, sum, zip, Vector, Vector3),
    *(getattr(np, name) for name in _OF_NUMPY.split()),
    *filter(callable, vars(math).values()),
}
_METHODS = {"all", "any", "append", "clear", "column", "copy", "diffuse", "dot", "fill", "max", "min", "sum", "unit"}


class NeedsPython(Exception):
    """Why a tick runs as Python, with the line that decides it."""


@dataclass(frozen=True)
class Tick:
    """What the compiler must know of a tick. All of it follows from the code, so all ticks are alike as a key."""

    methods: set[str] = field(default_factory=set, repr=False, compare=False)
    """The names of the model's methods that it calls."""
    assigned: set[str] = field(default_factory=set, repr=False, compare=False)
    """The attributes to which it gives a value by `=`, and not only by `+=` and the like."""
    pausing: set[Any] = field(default_factory=set, repr=False, compare=False)
    """The functions during which a pass or Python may move agents and lists to other memory."""


def screened(model: Any) -> Tick:
    """Or it raises `NeedsPython`."""
    screen = _Screen(model)
    screen.function(type(model).tick, "tick")
    return screen.tick


class _Screen:
    def __init__(self, model: Any) -> None:
        self._model, self.tick = model, Tick()
        self._seen: set[Any] = set()

    def function(self, function: Any, name: str) -> None:
        self.tick.methods.add(name)
        if function in self._seen:
            return
        self._seen.add(function)
        if not (isinstance(function, FunctionType) and is_users(function)) or not (tree := definition_of(function)):
            raise NeedsPython(f"`{name}` is not a plain function of the model's whose source can be read.")
        names = vars(builtins) | function.__globals__ | enclosed(function)
        for variable in (*function.__code__.co_varnames, *function.__code__.co_cellvars):
            names.pop(variable, None)
        nodes = [node for statement in tree.body for node in ast.walk(statement)]
        for node in sorted(nodes, key=lambda node: getattr(node, "lineno", 0)):
            if reason := self._fault_in(node, function, names):
                raise NeedsPython(f"{reason}\n{shown(function.__code__.co_filename, getattr(node, 'lineno', 0))}")

    def _fault_in(self, node: ast.AST, function: FunctionType, names: dict[str, Any]) -> str:
        match node:
            case ast.stmt() if not isinstance(node, _STATEMENTS):
                return "this statement is left to Python."
            case ast.Assign() | ast.AnnAssign():
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                stored = [part for each in targets for part in ast.walk(each) if _is_stored_attribute(part)]
                self.tick.assigned.update(part.attr for part in stored)
                return next(filter(None, map(self._undeclared, stored)), "")
            case ast.AugAssign(ast.Attribute(_, name) as target) if not self._is_array(name) and self._undeclared(
                target
            ):
                return self._undeclared(target)
            case ast.BinOp(_, ast.Pow() | ast.MatMult(), right) | ast.AugAssign(_, ast.Pow() | ast.MatMult(), right):
                is_square = isinstance(right, ast.Constant) and right.value == 2
                return "" if is_square else "NumPy may round this operator differently."
            case ast.Call():
                return self._fault_in_call(node, function, names)
        return ""

    def _is_array(self, name: str) -> bool:
        return isinstance(vars(self._model).get(name), np.ndarray)

    def _undeclared(self, target: ast.Attribute) -> str:
        if getattr(target.value, "id", "") != "self" or target.attr in declared_in(type(self._model)):
            return ""
        if self._is_array(target.attr):
            return f"it replaces an array. Write into it: `self.{target.attr}[:] = ...`."
        return f"`{target.attr}` is no total. Declare a number in the class, as in `{target.attr}: int = 0`."

    def _fault_in_call(self, call: ast.Call, caller: FunctionType, names: dict[str, Any]) -> str:
        name, called = getattr(call.func, "attr", getattr(call.func, "id", "")), self._called(call.func, names)
        if called is None and name in PASSES:
            self.tick.pausing.add(caller)
            is_named = call.args and isinstance(getattr(call.args[0], "value", None), str)
            return "" if is_named else "the name of this pass's rule is not written out."
        if hasattr(called, "runs_as_python"):
            self.tick.pausing.add(caller)
            self.tick.methods.add(name)
        elif isinstance(called, FunctionType) and is_users(called):
            self.function(called, name)
            if called in self.tick.pausing:
                self.tick.pausing.add(caller)
        elif name in ("append", "clear") and getattr(getattr(call.func, "value", None), "id", "") in names:
            return "it changes a list that is not the model's."
        elif not (_is_exact(called) or (called is None and name in _METHODS)):
            return f"`{ast.unparse(call.func)}` is left to Python."
        return ""

    def _called(self, node: ast.expr, names: dict[str, Any]) -> Any:
        """None where the source does not tell."""
        model_class = type(self._model)
        match node:
            case ast.Name(name):
                return names.get(name)
            case ast.Attribute(ast.Name("self"), name):
                return getattr(model_class, name, None)
            case ast.Attribute(ast.Call(ast.Name("super"), []), name) if names.get("__class__") in model_class.__mro__:
                return getattr(super(names["__class__"], model_class), name, None)
            case ast.Attribute(holder, name) if isinstance(found := self._called(holder, names), ModuleType | type):
                return getattr(found, name, None)
        return None


def _is_stored_attribute(node: ast.AST) -> TypeGuard[ast.Attribute]:
    return isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)


def _is_exact(called: Any) -> bool:
    if isinstance(called, type) and issubclass(called, IntEnum | BaseException | super):
        return True
    is_draws = getattr(called, "__qualname__", "") == "Construction.draws"
    return is_draws or isinstance(called, Dispatcher) or any(called is known for known in _EXACT)
