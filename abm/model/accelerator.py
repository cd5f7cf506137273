"""A kernel tuned by hand that runs in place of `tick`, and the watch over all that it replaces."""

import hashlib
import inspect
import logging
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from keyword import iskeyword
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, ClassVar, Generic, TypeVar

from abm.agents.columns import Column
from abm.agents.totals import Declared
from abm.arrays import Array
from abm.compiler.dependencies import is_users
from abm.compiler.functions import codes_in
from abm.compiler.sameness import sameness

M = TypeVar("M")
_LITERALS = (int, float, bool, str)
_log = logging.getLogger("abm")


class Accelerator(Generic[M]):
    """A hand-written kernel that runs in place of a model's `tick`, for as long as no rule has been changed.

    A subclass writes `run`. It works on the model's own state, and is made anew after a resume.
    """

    rules_digest: ClassVar[str] = ""
    """What `digest_of` gave when the kernel was tested. Once the rules' source differs, the rules run."""
    assumes: ClassVar[tuple[str, ...]] = ("make_spaces",)
    """Methods of the model's that `tick` does not call, and whose work the kernel takes for granted."""
    draws: ClassVar[Mapping[str, Callable[[Any], Any]]] = {}
    """For a rule, a function from an agent to the uniform and the normal numbers that the kernel draws for it.

    They are that agent's first draws of `random` and of `gauss` in the rule's first pass of a tick, so that one seed
    is one run on every engine.
    """

    def __init__(self, model: M) -> None:
        self.model = model

    def run(self, ticks: int) -> None:
        """Do what so many calls of `tick` would, or fewer if the run ends, and add them to `model.ticks`."""
        raise NotImplementedError

    def suits(self) -> bool:
        """Whether it can take the present state. By default all agents are of `agent_class`, with ids from 1 on."""
        world, table = self._world, self._table
        return len(world.kinds) == 1 and table.living == table.count - 1 == table.unique_id[table.count - 1]

    def column(self, name: str) -> Array:
        """The agents' column itself, in id order, for this call of `run`. `cell` holds indices into flat layers."""
        return self._table.values[name][1 : self._table.count]  # type: ignore[no-any-return]

    def place(self, places: Array) -> None:
        """Move the agents to these positions, or cell indices."""
        self._table.placement.move_all(places)

    @property
    def kept(self) -> dict[str, Array]:
        """Arrays of the kernel's own that a checkpoint holds, such as an order that decides how sums round."""
        return vars(self.model).setdefault("_kept_by_kernel", {})  # type: ignore[no-any-return]

    @staticmethod
    def digest_of(model_class: Any) -> str:
        """Of the agent's file and of all other source that `tick` reaches, less comments and blank lines."""
        return str(model_class._originals.digest)

    @cached_property
    def _world(self) -> Any:
        return vars(self.model)["_world"]

    @cached_property
    def _table(self) -> Any:
        return self._world.kinds[self._world.model.agent_class]


class Originals:
    """All that `tick` could reach by name when the class with the accelerator was made."""

    def __init__(self, model_class: Any) -> None:
        self._model_class, self._kind = model_class, model_class.agent_class
        self._accelerator, self.draws = model_class.accelerator, model_class.accelerator.draws
        self._members: dict[tuple[type, str], Any] = {}
        self._globals: dict[tuple[int, str], tuple[dict[str, Any], Any]] = {}
        self._functions: list[FunctionType] = []
        self._names: set[str] = set()
        for value in self.draws.values():
            self._take(value)
        for name in ("tick", *self._accelerator.assumes):
            self._look_up(name)
        self._codes = [function.__code__ for function in self._functions]
        self._tests: dict[tuple[type, type], Callable[[], bool]] = {}

    def are_those_of(self, model: Any) -> bool:
        classes = type(model), model.agent_class
        if classes not in self._tests:
            self._tests[classes] = self._test_for(*classes)
        return self._tests[classes]() and self._methods.isdisjoint(vars(model)) and not self._is_edited

    @cached_property
    def digest(self) -> str:
        """Nothing where the source cannot be read."""
        with suppress(OSError, TypeError, ValueError):
            file = getattr(sys.modules.get(self._kind.__module__), "__file__", None)  # A notebook has none.
            elsewhere = [each for each in self._functions if each.__code__.co_filename != file]
            sources = [
                Path(file).read_text(encoding="utf-8") if file else "",
                *sorted(map(inspect.getsource, elsewhere)),
            ]
            constants = [(name, value) for (_, name), (_, value) in self._globals.items() if type(value) in _LITERALS]
            return digest_of_source("\n".join([*sources, repr(sorted(constants, key=repr))]))
        return ""

    @cached_property
    def _is_edited(self) -> bool:
        tested = self._accelerator.rules_digest
        if is_edited := bool(tested) and self.digest not in ("", tested):
            _log.warning("%s has been edited, so its rules run in place of the kernel.", self._model_class.__name__)
        return is_edited

    @cached_property
    def _methods(self) -> set[str]:
        return {
            name for (owner, name), found in self._members.items() if owner is self._model_class and callable(found)
        }

    def _test_for(self, model_class: Any, kind: Any) -> Callable[[], bool]:
        columns = getattr(kind, "_columns", {})
        if any(
            name not in columns or columns[name].column_type != own.column_type
            for name, own in self._kind._columns.items()
        ):
            return bool
        watched = [(model_class, ".accelerator", self._accelerator)]
        for (owner, name), found in self._members.items():
            watched.append((kind if owner is self._kind else model_class, f".{name}", found))
        watched += [(names, f"[{name!r}]", value) for (_, name), (names, value) in self._globals.items()]
        watched += [(each, ".__code__", code) for each, code in zip(self._functions, self._codes, strict=True)]
        holders, ways, values = zip(*watched, strict=True)
        return sameness(holders, ways, list(values))

    def _look_up(self, name: str) -> None:
        if name in self._names or not name.isidentifier() or iskeyword(name) or name.startswith("__"):
            return
        self._names.add(name)
        for owner in (self._model_class, self._kind):
            found = inspect.getattr_static(owner, name, None)
            is_state = isinstance(found, Column | Declared) or (owner is self._model_class and not _is_code(found))
            if found is not None and not is_state and getattr(owner, name) is getattr(owner, name):
                self._members[owner, name] = getattr(owner, name)
                self._take(found)

    def _take(self, value: Any) -> None:
        if isinstance(value, property | staticmethod):
            for part in ("fget", "fset", "__func__"):
                self._take(getattr(value, part, None))
        if not isinstance(value, FunctionType) or not is_users(value) or value in self._functions:
            return
        self._functions.append(value)
        for code in codes_in(value.__code__):
            modules = [each for name in code.co_names if isinstance(each := value.__globals__.get(name), ModuleType)]
            for names in (value.__globals__, *map(vars, filter(is_users, modules))):
                for name in names.keys() & set(code.co_names):
                    self._globals[id(names), name] = names, names[name]
                    self._take(names[name])
            for name in (*code.co_names, *code.co_consts):  # A pass names its rule in a text.
                if isinstance(name, str):
                    self._look_up(name)


def _is_code(member: Any) -> bool:
    return isinstance(member, FunctionType | property | staticmethod)


def digest_of_source(source: str) -> str:
    code = filter(None, (re.sub("#.*", "", line).rstrip() for line in source.splitlines()))
    return hashlib.sha256("\n".join(code).encode()).hexdigest()[:12]
