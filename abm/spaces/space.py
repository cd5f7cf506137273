"""What the three spaces share."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from abm.agents.sets import AgentSet
from abm.agents.world import World
from abm.errors import InputError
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
    def agents(self) -> AgentSet:
        world, place = self._world, "cell" if self._role == "grid" else "position"
        if dress := vars(self).get("_dress"):
            dressed = AgentSet.of_kind(world, None)
            dressed._dress = dress
            return dressed
        if all(kind._place == place for kind in world.kinds):
            return world.agents
        ids = [table.living_values("unique_id") for kind, table in world.kinds.items() if kind._place == place]
        return AgentSet.of_ids(world, np.sort(np.concatenate([np.empty(0, np.int64), *ids])))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def _no_generator(self, random: Any) -> None:
        if random is not None:
            raise InputError(f"leave `random=` out of {type(self).__name__}: its draws follow from the model's seed.")
