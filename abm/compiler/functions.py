"""The parts of a Python function: its code with all that is nested in it, what it encloses, and its source."""

import ast
import copy
import dis
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from codes_in(inner)


def enclosed(function: FunctionType) -> dict[str, Any]:
    """The variables of its closure, less those that have no value yet."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            values[name] = cell.cell_contents
    return values


def definition_of(function: FunctionType) -> ast.FunctionDef | None:
    """None if its source is missing, or has changed since it was imported."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    tree, codes = _parsed("".join(linecache.getlines(code.co_filename, function.__globals__)))
    twin = codes.get((code.co_name, code.co_firstlineno))
    if twin is None or _meaning(twin) != _meaning(code):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            if first == code.co_firstlineno:
                return copy.deepcopy(node)
    return None


@lru_cache(maxsize=8)
def _parsed(source: str) -> tuple[ast.Module, dict[tuple[str, int], CodeType]]:
    try:
        tree = ast.parse(source)
        _, *inner = codes_in(compile(tree, "", "exec", dont_inherit=True))
        return tree, {(code.co_name, code.co_firstlineno): code for code in inner}
    except (SyntaxError, ValueError):
        return ast.Module([], []), {}


def _meaning(code: CodeType) -> list[Any]:
    """Its steps, less what depends on whether an import was compiled along with it."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
    values = [None if step.opcode in dis.hasjrel else step.argval for step in steps]
    names = [step.opname.replace("LOAD_METHOD", "LOAD_ATTR") for step in steps]
    return [names, [_meaning(value) if inspect.iscode(value) else (type(value), value) for value in values]]
