"""What the three spaces share."""

from functools import cached_property
from typing import Any, ClassVar

import mesa

from abm.errors import InputError
from abm.spaces.world import World
from abm.storage.memory import Worker


class Space:
    """It derives from Mesa's class so that Mesa draws it, but none of that class's own storage is made."""

    _role: ClassVar[str]  # The model's attribute for it.
    _memory: Any

    @cached_property
    def _world(self) -> World:
        """The model's, once it has one."""
        world = World(None, 0)
        world.adopt(self._role, self)
        return world

    @property
    def _worker(self) -> Worker:
        return self._world.worker

    @property
    def random(self) -> Any:
        return self._world.random

    @property
    def agents(self) -> Any:
        if (everyone := self._world.agents) is None:
            return mesa.agent.AgentSet([], self.random)
        return vars(self).get("_agents", everyone)._in_space(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def _no_generator(self, random: Any) -> None:
        if random is not None:
            raise InputError(f"leave `random=` out of {type(self).__name__}: its draws follow from the model's seed.")
