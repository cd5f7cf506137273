"""How far an agent's rules look for others, as their source says."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from abm.viewer.rules import written_classes

_SEARCHES = ("neighbors", "get_neighborhood")


def has_searches(kind: type) -> bool:
    return bool(_radii(kind))


def search_radii(agent: Any) -> list[float]:
    """The radii of its searches, as they are now. One that rests on chance or on a rule's argument is left out."""
    found = set()
    kind: type = type(agent)
    for code, names in _radii(kind):
        with suppress(Exception):
            found.add(float(eval(code, names, {"self": agent})))
    return sorted(radius for radius in found if 0 < radius < float("inf"))


@lru_cache(maxsize=64)
def _radii(kind: type) -> list[tuple[CodeType, dict[str, Any]]]:
    found = []
    for owner in written_classes(kind):
        for method in vars(owner).values():
            tree = _tree(method)
            for radius in _searched(tree):
                with suppress(RecursionError):
                    whole = _Inliner(tree).visit(ast.parse(ast.unparse(radius), mode="eval"))
                    if _is_harmless(whole, kind):
                        found.append(
                            (compile(ast.unparse(whole), "<radius>", "eval"), vars(sys.modules[owner.__module__]))
                        )
    return found


def _tree(method: object) -> ast.AST:
    with suppress(OSError, SyntaxError):
        if isinstance(method, FunctionType):
            return ast.parse(textwrap.dedent(inspect.getsource(method)))
    return ast.Pass()


def _searched(tree: ast.AST) -> Iterator[ast.expr]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr == "neighborhood":
            yield ast.Constant(1)
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", None) in _SEARCHES:
            yield [*node.args, *(word.value for word in node.keywords if word.arg == "radius"), ast.Constant(1)][0]


class _Inliner(ast.NodeTransformer):
    """Puts in place of a local name, such as `p`, what the method first assigns to it."""

    def __init__(self, tree: ast.AST) -> None:
        self._values: dict[str, ast.expr] = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.Assign):
                targets, values = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
                for target, value in zip(targets, values, strict=False) if len(targets) == len(values) else ():
                    self._values.setdefault(getattr(target, "id", ""), value)

    def visit_Name(self, node: ast.Name) -> Any:
        value = self._values.get(node.id)
        return node if value is None else self.visit(ast.parse(ast.unparse(value), mode="eval").body)


def _is_harmless(tree: ast.AST, kind: type, depth: int = 0) -> bool:
    """Whether working it out draws no random number and changes nothing, so that watching leaves the run alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and (node.attr in ("random", "rng") or isinstance(node.ctx, ast.Store)):
            return False
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store):
            return False
        if isinstance(node, ast.Call) and not _is_plain_call(ast.unparse(node.func), kind, depth):
            return False
    return True


def _is_plain_call(name: str, kind: type, depth: int) -> bool:
    if name.startswith("self.") and depth < 3:
        method = getattr(kind, name.removeprefix("self."), None)
        return any(method in vars(owner).values() for owner in written_classes(kind)) and _is_harmless(
            _tree(method), kind, depth + 1
        )
    return name in ("min", "max", "abs", "float", "int") or name.startswith("math.")
