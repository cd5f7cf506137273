"""The private hooks through which Mesa's `AgentSet` reaches its members."""

import weakref
from collections.abc import Iterable
from typing import Any, Self

from mesa.agent import AgentSet


class SetWithOwnStorage(AgentSet):  # type: ignore[misc]
    """A subclass keeps the members in its own way. It writes `__iter__` and `_replace_members`."""

    def _replace_members(self, agents: Iterable[Any]) -> Self:
        raise NotImplementedError

    def _update(self, agents: Iterable[Any]) -> Self:
        return self._replace_members(agents)

    @property
    def _agents(self) -> Any:
        return weakref.WeakKeyDictionary(dict.fromkeys(self))
