"""A model's agents: the sets of its world, or else Mesa's own, for a model of plain Mesa agents."""

from functools import cached_property
from typing import Any, ClassVar

import mesa

from abm import compiler
from abm.agents.agent import Agent
from abm.agents.sets import new_world
from abm.errors import InputError, match_name
from abm.inputs.engines import ENGINES
from abm.mesa.models import refuse_watching_agents, release_id_counter
from abm.mesa.versions import HAS_SIGNALS
from abm.model import guards
from abm.spaces.world import World


class Membership(mesa.Model):  # type: ignore[misc]
    engine: str
    _compiler: ClassVar[Any] = compiler  # Passes reach it here, since it builds on the agents.
    _registered = 0

    @property
    def agents(self) -> Any:
        """All living agents, as an agent set."""
        if "_world" in self.__dict__:
            return self._world.agents
        self._make_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """The agent set of each class, as in `model.agents_by_type[Wolf]`."""
        if "_world" in self.__dict__:
            return self._world.agents_by_type
        self._make_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        return list(self.agents_by_type)

    def register_agent(self, agent: Any) -> None:
        if "_world" in vars(self):
            raise InputError(guards.mixed_agents(type(agent)))
        self._make_agents()
        super().register_agent(agent)
        self._registered = agent.unique_id = self._registered + 1
        release_id_counter(self)

    def deregister_agent(self, agent: Any) -> None:
        if not isinstance(agent, Agent) or "_world" not in vars(self):
            super().deregister_agent(agent)
        elif agent not in self.agents:
            raise KeyError(agent)
        else:
            Agent.remove(agent)

    def remove_all_agents(self) -> None:
        if "_world" in vars(self):
            self.agents.do(lambda agent: agent.remove())
        else:
            super().remove_all_agents()

    if HAS_SIGNALS:

        def observe(self, *arguments: Any, **keywords: Any) -> None:
            super().observe(*arguments, **keywords)
            if "_world" in vars(self):
                refuse_watching_agents(self)

    @cached_property
    def _world(self) -> World:
        if self._registered:
            raise InputError(guards.mixed_agents(next(iter(super().agent_types), mesa.Agent)))
        self.engine = match_name("engine", self.engine, ENGINES)
        refuse_watching_agents(self)
        for name in ("register_agent", "deregister_agent"):
            if not getattr(type(self), name).__module__.startswith(("abm.model.", "abm.compat.")):
                guards.log.warning("`%s` is not called for abm's agents. Use their `__init__` and `remove`.", name)
        world = new_world(self, vars(self).get("_agents_seed", self.seed))
        if self._originals:
            world.first_draws = self._originals.draws
        return world

    def _has_rules(self) -> bool:
        return "_world" in vars(self)
