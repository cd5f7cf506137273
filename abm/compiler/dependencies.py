"""Finds all that a rule can reach, without compiling it: what its code depends on, and what it may read and write.

It goes by names alone, so it finds too much and never too little.
"""

import dis
import hashlib
import inspect
import re
import sys
from collections import OrderedDict
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from keyword import iskeyword
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, get_args
from uuid import uuid4

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from abm import files
from abm.agents.annotations import annotations_of, is_agent_class
from abm.agents.columns import Column
from abm.agents.groups import Referrers
from abm.agents.totals import Declared, declared_in
from abm.compiler.frozen_globals import may_be_stale
from abm.compiler.functions import codes_in, enclosed
from abm.compiler.sameness import sameness
from abm.jit.cache import is_standard
from abm.spaces.layers import Layer
from abm.spaces.world import World
from abm.storage.column_types import NumberType
from abm.storage.table import Table

_LIBRARIES = sys.stdlib_module_names | {"abm", "mesa", "numba", "numpy", "scipy", "pandas", "networkx", "pydantic"}
DICTS = (dict, OrderedDict, MappingProxyType)
_MOST_KEPT = 256
LARGEST_CONSTANT = 10**6  # Bytes. Numba refers to a larger array by its address, which cannot be cached.

_known: dict[Any, "RuleDependencies"] = {}


def is_users(thing: Any) -> bool:
    """Whether a function, class or module is the model's own code."""
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None) or ""
    if name == "builtins" and hasattr(thing, "_columns"):  # A class of agents that `exec` made.
        return True
    package = name.partition(".")[0]
    if name.startswith(("__main__", files.PREFIX)) or package not in _LIBRARIES:
        return True
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(name)
    return package in sys.stdlib_module_names and not is_standard(module)


def dependencies_of(world: World, rule: Any, acting: list[Table]) -> "RuleDependencies":
    """`rule` is a name, a function, or for events a frozen set of names."""
    key: Any = (
        type(world.model),
        type(world.model.parameters),
        tuple(world.kinds),
        rule,
        world.first_draws.get(rule),
        *[table.kind for table in acting],
    )
    dependencies = _known.get(key)
    if dependencies is None or not dependencies.is_current():
        if len(_known) >= _MOST_KEPT:
            _known.clear()
        before, dependencies = dependencies, RuleDependencies(*key)
        _known[key], dependencies.is_after_change = dependencies, before is not None
    return dependencies


def announce_births(world: World, rule: str, acting: list[Table], is_compiled: bool) -> None:
    """Give a table to each class whose agents the rule makes. Both engines do, so that they number the tables alike."""
    key = rule, len(world.kinds), *acting
    if world.mirror or (key in world.announced and not is_compiled):
        return
    world.announced.add(key)
    for kind in dependencies_of(world, rule, acting).constructed:
        if kind not in world.kinds and world.has_space_for(kind):
            world.table_for(kind, 0)


def forget_dependencies() -> None:
    """After a refusal. What was missing is not watched, and is about to be added."""
    _known.clear()


class RuleDependencies:
    def __init__(
        self, model_class: type, parameter_class: type, kinds: tuple[Any, ...], rule: Any, draws: Any, *acting: type
    ) -> None:
        self.model_class, self._parameter_class, self._kinds = model_class, parameter_class, kinds
        self.model_data: set[str] = set()  # Names in those two classes whose values are read afresh for each pass.
        self.parameter_data: set[str] = set()
        self.names: set[str] = set()
        self.stored: set[str] = set()
        self.assigned: dict[str, tuple[str, int]] = {}  # Where a name is stored other than by += or -=.
        self.may_be_kept = True  # Whether another process could use the compiled code.
        self._holders: list[Any] = []  # Classes and modules in which any name may be looked up.
        self._seen: set[int] = set()
        self.dicts: list[Any] = []  # Of modules and classes. Their contents are shared values.
        self.python_functions: list[FunctionType] = []
        self.own_methods: set[str] = set()  # The names under which the user's classes have something.
        self.constructed: list[Any] = []  # The classes of agent that it may call.
        self.classes: dict[str, type] = {}  # By name, all whose values it may hand to Python.
        self._called: set[str] = set()
        self._read: set[str] = set()
        self._facts: list[Any] = []
        self._facts.append([(name, self._described(each)) for name, each in declared_in(model_class).items()])
        self._same: dict[tuple[int, str], tuple[Any, Any]] = {}
        self._equal: list[tuple[Callable[[], Any], Any]] = []
        for value in (*kinds, model_class, parameter_class, rule, draws):
            self._take(value)
        for kind in acting if isinstance(rule, str) else ():
            self._look_up(kind, rule)
        rules = [getattr(kind, rule) for kind in acting] if isinstance(rule, str) else []
        self.names_in_rule = {
            name for each in rules for name in getattr(getattr(each, "__code__", None), "co_names", ())
        }
        self.names.update(rule if isinstance(rule, frozenset) else ())
        done: set[tuple[int, str, bool]] = set()  # A name is looked up again once it is stored, for its setter.
        while due := [
            (h, name)
            for h in self._holders
            for name in sorted(self.names)
            if (id(h), name, name in self.stored) not in done
        ]:
            for holder, name in due:
                done.add((id(holder), name, name in self.stored))
                self._look_up(holder, name)
        if "diffuse" in self.names - self.own_methods:
            self._take(Layer.diffuse)
        self.reads_time = "elapsed" in self._read  # A tick has that name whether or not it reads it.
        self._conclude()
        self.digest = hashlib.sha256(repr(self._facts).encode()).hexdigest()
        holders, values = ([pair[part] for pair in self._same.values()] for part in (0, 1))
        is_same, equal = sameness(holders, tuple(way for _, way in self._same), values), self._equal
        self.is_current: Callable[[], bool] = is_same
        if equal:
            self.is_current = lambda: is_same() and all(read() == was for read, was in equal)
        self.programs: dict[Any, Any] = {}
        self.is_after_change = False  # Whether they take the place of others, of which something was replaced.
        self.tick: Any = None  # For those of a tick: what screening it has found, or why it runs as Python.

    def _conclude(self) -> None:
        names, columns = self.names, [column for kind in self._kinds for column in kind._columns.values()]
        self.constructed = [kind for kind in self._holders if is_agent_class(kind) and kind.__name__ in self._called]
        makes_any = bool(self.constructed or self.python_functions or "__init__" in names)
        self.may_give_birth, self.may_remove = makes_any or "spawn" in names, makes_any or "remove" in names
        named = [column for column in columns if column.name in names]
        # A list or an array may be changed in place, and Python may write anything.
        changeable = columns if self.python_functions else [each for each in named if each.column_type.holds_blocks]
        self.written = frozenset(self.stored | {column.name for column in changeable})
        has_groups = any(
            isinstance(inspect.getattr_static(kind, n, None), Referrers) for kind in self._kinds for n in names
        )
        self.has_only_numbers = not (makes_any or has_groups) and all(
            isinstance(column.column_type, NumberType) for column in named
        )

    def _described(self, column_type: Any) -> Any:
        """What is known of a type without a world."""
        for part in (getattr(column_type, "item", None), *getattr(column_type, "parts", ())):
            if part is not None:
                self._facts.append(self._described(part))
        for held in (getattr(column_type, "declared", None), getattr(column_type, "made_by", None)):
            if held is not None:
                self.classes[held.__qualname__] = held
                self._facts.append(getattr(held, "_fields", None))
        referred = [column_type.may_refer_to(kind) for kind in self._kinds]
        return column_type.description(None) if isinstance(column_type, NumberType) else (str(column_type), referred)

    def _watch(self, holder: Any, way: str, value: Any) -> Any:
        self._same[id(holder), way] = holder, value
        return value

    def _look_up(self, holder: Any, name: str) -> None:
        if isinstance(holder, ModuleType):
            if name in vars(holder):
                self._facts.append(name)
                self._take(self._watch(vars(holder), f"[{name!r}]", vars(holder)[name]))
            return
        owners = [owner for owner in holder.__mro__ if name in vars(owner)]
        if any(map(is_users, owners)):
            self.own_methods.add(name)
        if (
            not owners
            or isinstance(vars(owners[0])[name], Column)
            or (name == "__init__" and not is_agent_class(holder))
        ):
            return
        is_data = not callable(found := vars(owners[0])[name]) and not hasattr(found, "__get__")
        if holder is self.model_class and (
            is_data or isinstance(found, Declared) or (name == "elapsed" and not is_users(owners[0]))
        ):
            self.model_data.add(name)
            return
        if holder is self._parameter_class and isinstance(found, property):
            self.parameter_data.add(name)
            return
        if not is_users(owners[0]) and holder not in self._kinds:
            if holder is self.model_class and hasattr(found, "in_rules"):
                self._take(found)
            return
        if getattr(holder, name, None) is found and name.isidentifier() and not iskeyword(name):
            self._watch(holder, f".{name}", found)  # Also if a class in between gets one.
        for owner in owners:  # All of them, for `super()`.
            if is_users(owner) and (owner is not owners[0] or (id(holder), f".{name}") not in self._same):
                self._watch(owner, f".__dict__[{name!r}]", vars(owner)[name])
            if is_users(owner) or holder in self._kinds:
                self._facts.append((holder.__qualname__, owner.__qualname__, name))
                is_read = isinstance(member := vars(owner)[name], property) and name not in self.stored
                self._take(member.fget if is_read else member)

    def _take(self, value: Any) -> None:
        if isinstance(value, property):
            parts: list[Any] = [value.fget, value.fset]
        elif isinstance(value, staticmethod | classmethod):
            parts = [value.__func__]
        elif isinstance(value, Dispatcher):
            signatures = [] if value._can_compile else value.nopython_signatures
            parts = [value.py_func, repr((sorted(value.targetoptions.items()), value.locals, signatures))]
            if is_users(value.py_func) and may_be_stale(value):
                self._keep_to_this_process()
        elif isinstance(value, tuple | list | frozenset):
            parts = [type(value), len(value), *(sorted(value, key=repr) if isinstance(value, frozenset) else value)]
            if isinstance(value, list):
                self._equal.append((partial(repr, value), repr(value)))
        else:
            parts = [type(value)] if isinstance(value, Enum) else []
            self._take_one(value)
        self._facts.append(type(value).__name__)
        for part in parts:
            self._take(part)

    def _take_one(self, value: Any) -> None:
        if type(value) in DICTS:
            if not any(value is known for known in self.dicts):
                self.dicts.append(value)
            self._facts.append([value is known for known in self.dicts])
        elif isinstance(value, Referrers):
            self._facts.append(self._described_group(value))
        elif isinstance(value, FunctionType) and hasattr(value, "runs_as_python"):
            self._take_python_function(value)
        elif isinstance(value, np.ndarray):
            if value.nbytes <= LARGEST_CONSTANT:
                self._equal.append((partial(_contents, value), content := _contents(value)))
                self._facts.append((content[:2], hashlib.sha256(content[2]).hexdigest()))
        elif isinstance(value, int | float | complex | str | bytes | range | slice | np.generic | np.dtype | Enum):
            self._facts.append(repr(value))
        elif isinstance(value, FunctionType | type | ModuleType) and (is_users(value) or hasattr(value, "in_rules")):
            is_new = id(value) not in self._seen
            self._facts.append((getattr(value, "__qualname__", ""), is_new))
            self._seen.add(id(value))
            if isinstance(value, FunctionType):
                self._facts.append((value.__code__.co_filename, value.__code__.co_firstlineno))
            if is_new:
                self._take_function(value) if isinstance(value, FunctionType) else self._take_holder(value)
        else:
            self._facts.append([str(getattr(value, name, "")) for name in ("__module__", "__name__")])
            if _is_opaque(value):
                self._keep_to_this_process()

    def _keep_to_this_process(self) -> None:
        """The compiled code depends on something that has no fingerprint."""
        self.may_be_kept = False
        self._facts.append(uuid4())

    def _take_holder(self, holder: Any) -> None:
        self._holders.append(holder)
        if isinstance(holder, ModuleType):
            return
        self.classes[holder.__qualname__] = holder
        self._facts.append([number for number, kind in enumerate(self._kinds) if issubclass(kind, holder)])
        self._facts.append(getattr(holder, "_fields", None))
        columns = getattr(holder, "_columns", {})
        self._facts.append([(name, self._described(column.column_type)) for name, column in columns.items()])
        self._facts.append(
            [self._described_group(group) for group in holder._groups()] if holder in self._kinds else ()
        )
        if issubclass(holder, Enum):
            self._facts.append([(member.name, repr(member.value)) for member in holder])
        if issubclass(holder, BaseException):  # Compiled code holds the very class.
            self._keep_to_this_process()

    def _described_group(self, group: Referrers) -> Any:
        return group.name, group.column, [issubclass(kind, group.members.resolved()) for kind in self._kinds]

    def _take_python_function(self, function: FunctionType) -> None:
        """Its code is not compiled in. The rule needs only its signature, and the totals and classes that it names."""
        if function not in self.python_functions:
            self.python_functions.append(function)
            returned = annotations_of(function).get("return")
            self._facts.append((re.sub(" at 0x[0-9a-f]+", "", str(inspect.signature(function))), repr(returned)))
            for part in _classes_in(returned):
                self._take(part)
            for code in codes_in(function.__code__):
                for before, step, after in _steps(code):
                    if step.opname == "STORE_ATTR" and step.argval in declared_in(self.model_class):
                        self.names.add(step.argval)
                        self._note_store(function, before, step)
                    elif _may_construct(step, after) and is_agent_class(kind := function.__globals__.get(step.argval)):
                        self._called.add(kind.__name__)
                        self._take(kind)
        self._facts.append(self.python_functions.index(function))

    def _note_call(self, function: FunctionType, name: str) -> None:
        """What goes by this name may be called with the model."""
        value = enclosed(function).get(name, function.__globals__.get(name))
        holders = [each for each in function.__globals__.values() if isinstance(each, ModuleType) and is_users(each)]
        for found in (value, *(vars(module).get(name) for module in holders if value is None)):
            if is_agent_class(found):
                self._called.add(found.__name__)
                self.names.add("__init__")

    def _take_function(self, function: FunctionType) -> None:
        own = is_users(function)
        for code in codes_in(self._watch(function, ".__code__", function.__code__) if own else function.__code__):
            constants = [_steady(value) for value in code.co_consts if not isinstance(value, CodeType)]
            self._facts.append((code.co_code, code.co_names, code.co_varnames, code.co_linetable, constants))
            self._facts.append((code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_exceptiontable))
            self.names.update(code.co_names)
            self._read.update(code.co_names)
            for before, step, after in _steps(code):
                if own and _may_construct(step, after):
                    self._note_call(function, step.argval)
                if own and _names_own_class(step):
                    self.names.add("__init__")
                if step.opname == "STORE_ATTR":
                    self._note_store(function, before, step)
                elif step.opname == "LOAD_GLOBAL" and own and step.argval not in function.__globals__:
                    self._watch(function.__globals__, f".get({step.argval!r})", None)
                elif step.opname == "LOAD_GLOBAL" and own:
                    self._take(
                        self._watch(function.__globals__, f"[{step.argval!r}]", function.__globals__[step.argval])
                    )
        for cell in function.__closure__ or ():
            if own and _is_filled(cell):
                self._take(self._watch(cell, ".cell_contents", cell.cell_contents))
        self._take((function.__defaults__, *(function.__kwdefaults__ or {}).items()))

    def _note_store(self, function: FunctionType, before: dis.Instruction, step: dis.Instruction) -> None:
        self.stored.update({step.argval, "position"} if step.argval == "pos" else {step.argval})
        is_sum = before.opname == "BINARY_OP" and before.argrepr in ("+=", "-=")
        is_kinds = any(step.argval in kind._columns for kind in self._kinds)
        if not is_sum and (not is_kinds or before.argval == "model") and step.positions and step.positions.lineno:
            self.assigned[step.argval] = function.__code__.co_filename, step.positions.lineno


def _contents(array: Any) -> tuple[str, Any, bytes]:
    return str(array.dtype), (array.shape, array.flags.f_contiguous), array.tobytes()


def _is_opaque(value: Any) -> bool:
    """Whether numba would compile it in, though its name says nothing of what it holds."""
    if value is None or inspect.isroutine(value) or isinstance(value, type | ModuleType | np.ufunc):
        return False
    if hasattr(value, "_defn") or hasattr(value, "_dispatcher"):  # An intrinsic, or made by `vectorize`.
        return is_users(getattr(value, "_defn", None) or value._dispatcher.py_func)
    try:
        return not isinstance(value, numba.types.Type) and numba.typeof(value) is not None
    except (ValueError, TypeError, numba.NumbaError):
        return False


def _steady(constant: Any) -> Any:
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _steps(code: CodeType) -> Iterator[tuple[dis.Instruction, dis.Instruction, dis.Instruction]]:
    """Each instruction with the one before and the one after."""
    ignored = ("SWAP", "EXTENDED_ARG", "PUSH_NULL", "PRECALL")
    steps = [step for step in dis.get_instructions(code) if step.opname not in ignored]
    return zip(steps, steps[1:], [*steps[2:], steps[0]], strict=False)


def _loads_variable(step: dis.Instruction) -> bool:
    return step.opname.startswith(("LOAD_FAST", "LOAD_DEREF"))


def _may_construct(step: dis.Instruction, after: dis.Instruction) -> bool:
    """In `Egg(self.model)` a variable is loaded right after the class. It is not in `isinstance(x, Egg)` or `Egg.x`."""
    return step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR", "LOAD_METHOD") and _loads_variable(after)


def _names_own_class(step: dis.Instruction) -> bool:
    """As in `type(self)(self.model)` or `self.__class__(self.model)`."""
    is_type = step.opname == "LOAD_GLOBAL" and step.argval == "type"
    return is_type or (step.argval == "__class__" and step.opname in ("LOAD_ATTR", "LOAD_METHOD"))


def _classes_in(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type):
        yield annotation
    for part in get_args(annotation):
        yield from _classes_in(part)


def _is_filled(cell: Any) -> bool:
    try:
        cell.cell_contents  # noqa: B018
    except ValueError:
        return False
    return True
