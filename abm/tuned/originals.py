"""Whether a model's rules are still those that its kernel was tested against."""

import hashlib
import inspect
import logging
import re
import sys
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from abm.agents.columns import Column

_log = logging.getLogger("abm")


def digest_of(kind: type) -> str:
    """Of the file that holds the class, less its comments and blank lines. Nothing where there is no such file."""
    with suppress(OSError, TypeError, ValueError):
        source = Path(inspect.getfile(kind)).read_text(encoding="utf-8")
        code = filter(None, (re.sub("#.*", "", line).rstrip() for line in source.splitlines()))
        return hashlib.sha256("\n".join(code).encode()).hexdigest()[:12]
    return ""


class Originals:
    """The rules as they were when the class with the kernel was made."""

    def __init__(self, model_class: Any) -> None:
        self.kind = kind = model_class.agent_class
        self._stages = model_class.run_rules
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
            type(model).run_rules is self._stages
            and all(getattr(kind, name, None) is rule for name, rule in self._rules.items())
            and all(self._names.get(name) is helper for name, helper in self._helpers.items())
        )
