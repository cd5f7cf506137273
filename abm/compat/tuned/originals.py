"""Whether a model's rules are still those that its kernel was tested against."""

import inspect
import logging
import sys
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from abm.agents.columns import Column
from abm.compiler.dependencies import is_users
from abm.compiler.functions import codes_in
from abm.model.accelerator import digest_of_source

_log = logging.getLogger("abm")


def digest_of(kind: type) -> str:
    """Of the file that holds the class, less its comments and blank lines. Nothing where there is no such file."""
    with suppress(OSError, TypeError, ValueError):
        return digest_of_source(Path(inspect.getfile(kind)).read_text(encoding="utf-8"))
    return ""


def _methods_used(model_class: type, functions: list[Any]) -> set[str]:
    """The names of the model's own methods and properties that these functions may reach."""
    found, due = set[str](), list(functions)
    while due:
        function = getattr(function := due.pop(), "fget", function)
        for code in codes_in(function.__code__) if isinstance(function, FunctionType) else ():
            for name in set(code.co_names) - found:
                member = inspect.getattr_static(model_class, name, None)
                if isinstance(member, FunctionType | property) and is_users(getattr(member, "fget", member)):
                    found.add(name)
                    due.append(member)
    return found


class Originals:
    """The rules as they were when the class with the kernel was made."""

    def __init__(self, model_class: Any) -> None:
        self.kind = kind = model_class.agent_class
        by_rules = _methods_used(model_class, [model_class.run_rules, model_class.after_rules, *vars(kind).values()])
        names = {"run_rules", "after_rules", *by_rules} - _methods_used(model_class, [model_class.run_kernel])
        self._stages = {name: inspect.getattr_static(model_class, name) for name in names}
        members = {name: value for name, value in vars(kind).items() if not name.startswith("_")}
        self._rules = {name: value for name, value in members.items() if not isinstance(value, Column)}
        self._names = vars(sys.modules[kind.__module__])
        self._helpers = {name: value for name, value in self._names.items() if isinstance(value, FunctionType)}
        self._is_edited = bool(model_class.rules_digest) and digest_of(kind) not in ("", model_class.rules_digest)

    def are_those_of(self, model: Any) -> bool:
        if self._is_edited:
            _log.warning("%s has been edited, so its rules run in place of the kernel.", inspect.getfile(self.kind))
            return False
        kind = model.agent_class
        return (
            all(inspect.getattr_static(model, name) is stage for name, stage in self._stages.items())
            and all(getattr(kind, name, None) is rule for name, rule in self._rules.items())
            and all(self._names.get(name) is helper for name, helper in self._helpers.items())
        )
