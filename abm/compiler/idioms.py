"""Calls that the compiler takes in another form, with the same meaning. `rewriting` then turns some into loops."""

import ast
import builtins
import copy
import heapq
import math
from collections.abc import Collection
from enum import EnumType
from typing import Any

import numpy as np

from abm.compiler.loop_order import ignores_order

SELECT = "_select"
"""The name of a call that stands for `source.select(test, at_most)`."""

_MODULES = heapq, math, np
_JOINS = np.concatenate, np.stack, np.vstack, np.hstack, np.column_stack  # Numba's take a tuple of arrays.


class Idioms(ast.NodeTransformer):
    """`names` are a function's globals, and its variables as None. A method in `own_methods` may be the user's."""

    def __init__(self, names: dict[str, Any], own_methods: Collection[str]) -> None:
        self._names, self._own_methods = names, own_methods
        self._new_dicts: set[str] = set()  # The variables that begin as `{}`.

    def visit_Assign(self, node: ast.Assign) -> Any:
        if isinstance(node.value, ast.Dict) and not node.value.keys:
            self._new_dicts |= {target.id for target in node.targets if isinstance(target, ast.Name)}
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if _has_new_lists(targets, values):
                return [
                    self.visit(ast.copy_location(ast.Assign([t], v), node))
                    for t, v in zip(targets, values, strict=True)
                ]
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> Any:
        self.generic_visit(node)
        method = (
            node.func.attr if isinstance(node.func, ast.Attribute) and node.func.attr not in self._own_methods else ""
        )
        function, keywords = self._global(node.func), {keyword.arg: keyword.value for keyword in node.keywords}
        if None in keywords or any(isinstance(argument, ast.Starred) for argument in node.args):
            return node
        if function is enumerate and keywords.keys() == {"start"}:
            node.args, node.keywords = [*node.args, keywords["start"]], []
        if function in (map, filter) and len(node.args) == 2 and isinstance(node.args[0], ast.Lambda):
            return _mapped(node, function)
        if function in _JOINS and node.args and isinstance(node.args[0], ast.List):
            node.args[0] = ast.copy_location(ast.Tuple(node.args[0].elts, ast.Load()), node)
        if function in (len, sorted, sum, min, max, set) and len(node.args) == 1 and "key" not in keywords:
            inner: Any = node.args[0]
            is_listed = isinstance(inner, ast.Call) and self._global(inner.func) is list and len(inner.args) == 1
            if is_listed and not isinstance(inner.args[0], ast.GeneratorExp | ast.ListComp | ast.Starred):
                inner.args[0] = in_any_order(inner.args[0])
        if function in (list, tuple, len, sorted, enumerate) and node.args:
            node.args[0] = self._members(node.args[0])
        holder: Any = getattr(node.func, "value", None)
        if (
            method == "get"
            and _is_named(holder, *self._new_dicts)
            and len(node.args) == 2
            and all(map(_is_path, node.args))
        ):
            return _filled("A[B] if B in A else C", node, holder, *node.args)  # So the default gives the dict its type.
        if method == "select" and function is None:
            return _selecting(node, keywords)
        if method == "sort" and keywords.keys() & {"key", "reverse"} and _is_path(items := node.func.value):  # type: ignore[attr-defined]
            ordered: Any = _filled("sorted(A)", node, items)
            ordered.keywords = node.keywords
            return _filled("_lists.refill(A, B)", node, items, ordered)
        if function is heapq.heappush and len(node.args) == 2 and isinstance(node.args[0], ast.Name):
            return _filled("(A.append(B), _lists.rise_last(A))[1]", node, *node.args)  # An empty list so gets its type.
        if function in (heapq.nsmallest, heapq.nlargest) and len(node.args) == 2 and keywords.keys() == {"key"}:
            form = f"sorted(B, key=C, reverse={function is heapq.nlargest})[: A if A > 0 else 0]"
            return _filled(form, node, *node.args, keywords["key"]) if not _has_call(node.args[0]) else node
        if node.args and isinstance(first := node.args[0], ast.GeneratorExp):
            if method == "extend" or function in (math.prod, math.fsum):  # These use it up at once.
                node.args[0] = ast.copy_location(ast.ListComp(first.elt, first.generators), first)
        elif node.args and not any(map(_has_call, [*node.args[1:], *keywords.values()])):
            is_draw = method in ("choice", "sample") and _is_generator(node.func.value)  # type: ignore[attr-defined]
            if is_draw or function is len:
                node.args[0] = _unlisted(node.args[0])
        return node

    def visit_For(self, node: ast.For | ast.comprehension) -> Any:
        self.generic_visit(node)
        node.iter = self._members(node.iter)
        if isinstance(node, ast.For) and ignores_order(node):
            node.iter = in_any_order(node.iter)
        return node

    visit_comprehension = visit_For

    def visit_SetComp(self, node: ast.SetComp) -> Any:
        self.generic_visit(node)
        listed: Any = ast.copy_location(ast.ListComp(node.elt, node.generators), node)
        listed.is_for_set = True
        return _filled("set(A)", node, listed)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load) and not _has_call(node.slice):
            node.value = _unlisted(node.value)
        return node

    def visit_If(self, node: ast.If | ast.IfExp | ast.While) -> Any:
        self.generic_visit(node)
        node.test = _unlisted(node.test)
        _mark_present(node.test, node.body[0] if isinstance(node.body, list) else node.body)
        return node

    visit_IfExp = visit_While = visit_If

    def visit_Compare(self, node: ast.Compare) -> Any:
        self.generic_visit(node)
        match node:
            case ast.Compare(left, [ast.In() | ast.NotIn()], [ast.Call(ast.Attribute(_, "column"))]):
                node.left = _filled("_abm.as_number(A)", node, left)  # A column holds members as numbers.
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        self.generic_visit(node)
        node.operand = _unlisted(node.operand) if isinstance(node.op, ast.Not) else node.operand
        return node

    def _members(self, node: ast.expr) -> ast.expr:
        """The name of an enumeration as the tuple of its members. Anything else stays as it is."""
        if not isinstance(found := self._global(node), EnumType):
            return node
        return _filled(f"({''.join(f'A.{member.name}, ' for member in list[Any](found))})", node, node)

    def _global(self, node: ast.expr) -> Any:
        """What a name, or an attribute of a module, stands for. It must be hashable, to be compared."""
        if isinstance(node, ast.Attribute):
            module = self._global(node.value)
            return getattr(module, node.attr, None) if module in _MODULES else None
        found = self._names.get(node.id, vars(builtins).get(node.id)) if isinstance(node, ast.Name) else None
        return found if callable(found) or any(found is module for module in _MODULES) else None


class NameSubstitution(ast.NodeTransformer):
    """Puts copies of expressions in the place of names."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> Any:
        if node.id not in self._values:
            return node
        value = self._values[node.id]
        return (
            ast.copy_location(ast.Name(value.id, node.ctx), node)
            if isinstance(value, ast.Name)
            else copy.deepcopy(value)
        )


def _mapped(node: Any, function: Any) -> Any:
    """`map` or `filter` with a lambda, as a generator."""
    given, items = node.args
    if len(given.args.args) != 1:
        return node
    name = ast.copy_location(ast.Name(given.args.args[0].arg, ast.Load()), node)
    return _filled("(B for A in C)" if function is map else "(A for A in C if B)", node, name, given.body, items)


def _selecting(node: Any, keywords: dict[Any, ast.expr]) -> ast.expr:
    given = dict(zip(("filter_func", "at_most"), node.args, strict=False)) | keywords
    if len(node.args) > 2 or not given.keys() <= {"filter_func", "at_most", "agent_type"}:
        return node  # type: ignore[no-any-return]
    test: Any = given.get("filter_func") or _filled("lambda _one: True", node)
    if "agent_type" in given:
        test = test if isinstance(test, ast.Lambda) else _filled("lambda _one: A(_one)", node, test)
        one = ast.Name(test.args.args[0].arg, ast.Load())
        test.body = _filled("isinstance(A, B) and bool(C)", node, one, given["agent_type"], test.body)
    return _filled(
        f"{SELECT}(A, B, C)",
        node,
        node.func.value,
        test,
        given.get("at_most") or ast.copy_location(ast.Constant(math.inf), node),
    )


def _mark_present(test: ast.expr, first: ast.AST) -> None:
    """What was just found not to be None goes into a list as such, so that the list's items have one type."""
    if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And) and all(map(_is_path, test.values)):
        for part in test.values:
            _mark_present(part, first)
        return
    is_not_none = isinstance(test, ast.Compare) and ast.unparse(test) == f"{ast.unparse(test.left)} is not None"
    tested = getattr(test, "left", test) if is_not_none else test
    added = getattr(first, "value", None) if isinstance(first, ast.Expr | ast.Assign | ast.AugAssign) else first
    is_append = isinstance(added, ast.Call) and _is_named(added.func, "append")
    items = getattr(added, "args" if is_append else "elts", [])
    if (is_append or isinstance(added, ast.List)) and all(map(_is_path, items)):
        items[:] = [
            _filled("_abm.present(A)", each, each) if ast.dump(each) == ast.dump(tested) else each for each in items
        ]


def _unlisted(node: ast.expr) -> ast.expr:
    """A cell's agents need not be listed where they are counted or one is taken, before anyone can move."""
    if isinstance(node, ast.Attribute) and node.attr == "agents" and not _is_named(node.value, "model"):
        return _filled("_abm.occupants(A)", node, node.value)
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "agents_of" and len(node.args) == 1:
        return _filled("_abm.occupants(A, B)", node, node.func.value, node.args[0])  # type: ignore[attr-defined]
    return node


def in_any_order(items: ast.expr) -> ast.expr:
    """Marks what a loop goes over, so that it may be a set. A call of `range` needs no mark."""
    return items if _is_named(getattr(items, "func", items), "range") else _filled("_abm.in_any_order(A)", items, items)


def _is_named(node: ast.expr, *names: str) -> bool:
    return getattr(node, "attr", getattr(node, "id", "")) in names


def _is_generator(node: ast.expr) -> bool:
    return _is_named(node, "random", "rng")


def _has_call(node: ast.expr) -> bool:
    """Of anything but a draw or `len`, which move nobody."""
    calls = [part.func for part in ast.walk(node) if isinstance(part, ast.Call)]
    harmless = ("len", "min", "max", "occupants")
    return not all(_is_named(each, *harmless) or _is_generator(getattr(each, "value", each)) for each in calls)


def _is_path(node: ast.expr) -> bool:
    """Whether it can be worked out twice."""
    return not any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(node))


def _filled(form: str, at: ast.AST, *parts: ast.expr) -> ast.expr:
    """An expression in which A, B and C stand for the parts."""
    tree = ast.parse(form, mode="eval").body
    for node in ast.walk(tree):
        ast.copy_location(node, at)
    filled: ast.expr = NameSubstitution(dict(zip("ABC", parts, strict=False))).visit(tree)
    return filled


def _has_new_lists(targets: list[ast.expr], values: list[ast.expr]) -> bool:
    """As in `a, b, c = [], [], 0`. An empty list takes its type from its target, so each needs a statement."""
    are_lists = [isinstance(value, ast.List) and not value.elts for value in values]
    are_fixed = all(
        is_list or isinstance(value, ast.Constant) for is_list, value in zip(are_lists, values, strict=True)
    )
    return len(targets) == len(values) and any(are_lists) and are_fixed and ast.Starred not in map(type, targets)
