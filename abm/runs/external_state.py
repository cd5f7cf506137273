"""Finds where a model's code may keep state outside the model: in globals, closures and classes."""

import dis
import inspect
from enum import Enum
from functools import lru_cache
from pathlib import PurePath
from types import CodeType, FunctionType, GenericAlias, ModuleType, UnionType
from typing import Any, NamedTuple

import numpy as np

from abm.compiler.dependencies import is_users
from abm.compiler.functions import codes_in, enclosed
from abm.jit.dispatchers import is_compiled

_FIXED = (type(None), int, float, complex, str, bytes, range, frozenset, Enum, np.generic, np.dtype, PurePath)
_ALIASES = (GenericAlias, UnionType)
_BLIND_TO_ORDER = ("len", "sorted", "min", "max", "any", "all", "set", "frozenset")
_MAY_SHOW_ORDER = ("GET_ITER", "CALL", "PRECALL", "LIST_EXTEND", "UNPACK", "STORE_FAST")


class ReachableCode:
    """All of the user's functions that the model and its agents can reach by name."""

    def __init__(self, model: Any) -> None:
        self._met: dict[int, Any] = {}
        self._holders: list[Any] = []  # Classes and modules.
        self._names: set[str] = set()
        self._assigned: set[str] = set()
        self._found: dict[str, tuple[str, Any]] = {}  # By description, a name and its value.
        self.iterated: set[str] = set()  # The attributes whose order of items may show.
        kinds = [*getattr(vars(model).get("_world"), "kinds", ()), model.agent_class]
        for value in (type(model), *kinds, *(each for each in vars(model).values() if inspect.isfunction(each))):
            self._take(value)
        count = -1
        while count != (count := len(self._met) + len(self._names)):
            for holder in list(self._holders):
                for name in sorted(self._names & vars(holder).keys()):
                    self._note(
                        f"`{getattr(holder, '__qualname__', '') or 'its module'}.{name}`", name, vars(holder)[name]
                    )

    @property
    def changeable(self) -> dict[str, Any]:
        """By description, the values that can be changed in place or that some code assigns to."""
        found = self._found.items()
        return {label: value for label, (name, value) in found if name in self._assigned or not _is_fixed(value)}

    def _note(self, label: str, name: str, value: Any) -> None:
        is_code = (
            inspect.isroutine(value) or isinstance(value, type | ModuleType | np.ufunc) or hasattr(value, "__get__")
        )
        if is_code:
            self._take(value)
        elif not name.startswith("__") and not type(value).__module__.startswith(("typing", "logging")):
            self._found[label] = name, value

    def _take(self, value: Any) -> None:
        if id(value) in self._met or is_compiled(value):
            return
        self._met[id(value)] = value
        if isinstance(value, property | staticmethod | classmethod):
            for name in ("fget", "fset", "__func__"):
                self._take(getattr(value, name, None))
        elif isinstance(value, FunctionType):
            self._take(getattr(value, "__wrapped__", None))
            if is_users(value):
                self._take_function(value)
        elif isinstance(value, type | ModuleType) and is_users(value):
            self._holders.append(value)
            members = [each for each in vars(value).values() if isinstance(each, FunctionType | property)]
            for each in (*value.__bases__, *members) if isinstance(value, type) else ():
                self._take(each)

    def _take_function(self, function: FunctionType) -> None:
        uses = _uses_in(function.__code__)
        self._names |= uses.names
        self._assigned |= uses.assigned
        self.iterated |= uses.iterated
        for name in uses.globals:
            if name in function.__globals__:
                self._note(f"the global `{name}`", name, function.__globals__[name])
        for name, value in enclosed(function).items():
            self._note(f"`{name}` in the closure of `{function.__name__}`", name, value)
        for number, value in enumerate(function.__defaults__ or (), 1):
            self._note(f"default number {number} of `{function.__name__}`", "", value)
        for name, value in vars(function).items():
            self._note(f"`{function.__name__}.{name}`", name, value)


class _Uses(NamedTuple):
    names: set[str]
    assigned: set[str]
    iterated: set[str]
    globals: list[str]


@lru_cache(maxsize=4096)
def _uses_in(outermost: CodeType) -> _Uses:
    """What a function's code does with names. Code never changes, so only the values are read at each checkpoint."""
    uses = _Uses(set(), set(), set(), [])
    for code in codes_in(outermost):
        uses.names.update(code.co_names)
        steps = [step for step in dis.get_instructions(code) if step.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
        for index, step in enumerate(steps):
            is_free = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            is_of_other = step.opname == "STORE_ATTR" and steps[index - 1].argval != "self"
            if is_free or is_of_other or step.opname == "STORE_GLOBAL":
                uses.assigned.add(step.argval)
            if step.opname.endswith("_GLOBAL") and step.argval not in uses.globals:
                uses.globals.append(step.argval)
            if step.opname == "LOAD_ATTR" and _may_show_order(steps[index - 2], steps[index + 1]):
                uses.iterated.add(step.argval)
    return uses


def _may_show_order(called: dis.Instruction, after: dis.Instruction) -> bool:
    return after.argval == "pop" or (after.opname.startswith(_MAY_SHOW_ORDER) and called.argval not in _BLIND_TO_ORDER)


def _is_fixed(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_fixed, value))
    return isinstance(value, _FIXED + _ALIASES) or inspect.isclass(value)
