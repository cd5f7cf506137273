"""The model that runs its agents' rules, or a kernel that does the same faster."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import mesa

from abm.arrays import Array
from abm.compat.passes import Dealer
from abm.compat.population import Population
from abm.compat.tuned.agent import TunedAgent
from abm.compat.tuned.mirror import Mirror, add_own_columns
from abm.compat.tuned.originals import Originals, digest_of
from abm.errors import InputError, match_name
from abm.inputs.engines import ENGINES
from abm.mesa.models import release_id_counter
from abm.model import Model
from abm.parameters import Parameters

P = TypeVar("P", bound=Parameters)


class _MadeOnUse:
    """`grid` or `space`. What `make_spaces` sets hides this."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        if (space := getattr(model._world, self._name)) is None:
            raise AttributeError(f"{owner.__name__} has no `{self._name}`.")
        return space


class _Completed:
    """`population`, which gains the columns of a subclass as it is set. It is read straight from the dictionary."""

    def __set__(self, model: Any, population: Population) -> None:
        vars(model)["population"] = population
        vars(model).setdefault("_no_population", population)
        add_own_columns(population, model.agent_class, model._tuned_originals.kind)


class TunedModel(Model[P], Dealer):
    """Its state is its `population`, `fields` and `records`, whichever engine runs, so a checkpoint suits them all.

    Besides `setup` and `measure`, a subclass writes `make_spaces`, `run_rules` and `run_kernel`. The spaces and the
    agents are made when they are first used, so the kernel alone pays nothing for them.
    """

    agent_class: ClassVar[type[TunedAgent]]
    rules_digest: ClassVar[str] = ""
    """Of the file with the rules that the kernel was tested against. Once that is edited, `auto` runs the rules."""
    transient: ClassVar[tuple[str, ...]] = ("_mirror", "_in_tick", "_suits_kernel")

    grid: Any = _MadeOnUse()
    space: Any = _MadeOnUse()
    population: Any = _Completed()
    _tuned_originals: ClassVar[Originals]
    _in_tick = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "run_kernel" in vars(cls) and not hasattr(cls, "_tuned_originals"):
            cls._tuned_originals = Originals(cls)

    # What a subclass writes.

    def make_spaces(self) -> None:
        """Set `self.grid`, `self.space` or both. A grid is taken to cover the space."""
        raise NotImplementedError

    def layers(self) -> Mapping[str, Array]:
        """The grid's property layers, by row and column. Those in `fields` or `records` are shared, not copied."""
        return {}

    def absorb(self) -> None:
        """Rules or a user have changed agents or layers. Bring up to date what follows from them."""

    def run_rules(self) -> None:
        """One tick by the agents' rules. It leaves `ticks` alone."""
        raise NotImplementedError

    def after_rules(self) -> None:
        """Measure that tick as the kernel would. The population is up to date, and `ticks` counts it."""

    def run_kernel(self, ticks: int) -> None:
        """So many ticks by the kernel, added to `ticks`."""
        raise NotImplementedError

    # What a subclass, or a user, calls.

    @property
    def uses_kernel(self) -> bool:
        """With `auto`, unless a rule has been overridden or edited. A model that has left its kernel never returns."""
        if self.engine != "auto":
            self.engine, self._suits_kernel = match_name("engine", self.engine, ENGINES), False
        return self._suits_kernel

    @cached_property
    def _suits_kernel(self) -> bool:
        return self._tuned_originals.are_those_of(self)

    digest_of = staticmethod(digest_of)

    def advance(self, ticks: int) -> None:
        self.simulate(ticks)

    def simulate(self, ticks: int) -> None:
        """Run so many ticks on the model's engine, or fewer if the run ends. An own `advance` calls this."""
        if self.uses_kernel:
            self.run_kernel(ticks)
        else:
            mirror = self._world.mirror
            for _ in range(ticks):
                if not self._in_tick:
                    mirror.begin_tick()
                with mirror:
                    self.run_rules()
                self.__dict__["ticks"] += 1
                self.after_rules()
                if not self.running:
                    break
        if "_mirror" in self.__dict__:
            self._mirror.refresh()

    # The agents.

    @property
    def agents(self) -> Any:
        return super().agents if self._has_guests else self._world.agents

    @property
    def agents_by_type(self) -> Any:
        return super().agents_by_type if self._has_guests else self._world.agents_by_type

    @property
    def _has_guests(self) -> bool:
        """Plain Mesa agents. Mesa's own sets then hold them beside the population, except in `run_rules`."""
        return self._has_agents and not self._world.mirror.depth

    def _make_agents(self) -> None:
        if not self._has_agents:
            self._has_agents, self._registered = True, self.population.count
            for agent in self._world.agents:
                mesa.Model.register_agent(self, agent)
            release_id_counter(self)

    @property
    def _world(self) -> Any:
        if (mirror := self.__dict__.get("_mirror")) is None:
            if "_own_attributes" not in vars(self) or self.population is self._no_population:
                raise InputError("make the population before the spaces or the agents are used.")
            mirror = self.__dict__["_mirror"] = Mirror(self)
            was_built, self._is_built = self._is_built, False
            try:
                self.make_spaces()
                mirror.populate()
            except BaseException:
                for name in ("_mirror", "grid", "space"):
                    self.__dict__.pop(name, None)
                raise
            finally:
                self._is_built = was_built
        return mirror.world

    def _tick_by_tick(self, ticks: int) -> None:
        try:
            for _ in range(ticks):
                self._in_tick = True
                if "_mirror" in self.__dict__:
                    self._mirror.begin_tick()
                Model.advance(self, 1)
                if not self.running:
                    break
        finally:
            self._in_tick = False

    def _begin_population(self) -> None:
        super()._begin_population()
        self.population = vars(self)["population"]

    def _state_replaced(self) -> None:
        if "_mirror" in self.__dict__ or not self.uses_kernel:
            self._world.mirror.refresh()

    def _has_rules(self) -> bool:
        return True

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of an array's view is an array of its own, so what was shared is shared anew."""
        self.__dict__.update(state)
        if (mirror := state.get("_mirror")) and mirror.is_whole():
            mirror.refresh()

    _mirror: Mirror
    _no_population: Population  # The empty one that every model starts with.
