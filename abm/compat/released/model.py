"""The members that the papers' eight had as `TunedModel`s."""

import logging
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

import mesa

from abm.arrays import Array
from abm.compat.passes import Dealer
from abm.compat.population import group_of
from abm.compat.released.layout import Layout
from abm.compat.tuned.grid import AgentsOnGrid
from abm.compat.tuned.originals import digest_of
from abm.mesa.models import registered_agents, release_id_counter
from abm.spaces.world import World

_log = logging.getLogger("abm")


class _Arrays:
    """`fields` or `records`. What a program adds lies in the model's dictionary, under the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> Any:
        return self if model is None else _Both(vars(model)[self._name], getattr(model._layout, self._name)())

    def __set__(self, model: Any, arrays: Mapping[str, Array]) -> None:
        self.__get__(model, type(model)).update(dict(arrays))


class _Both(ChainMap[str, Array]):
    def __setitem__(self, name: str, values: Array) -> None:
        if name in self.maps[1]:
            self.maps[1][name][...] = values
        else:
            self.maps[0][name] = values

    def __ior__(self, other: Any) -> "_Both":  # type: ignore[override,misc]
        self.update(other)
        return self


class ReleasedModel(Dealer):
    """The scenario's `tick` was `run_rules`, but for a last call of `watch`, which was `after_rules`."""

    rules_digest: ClassVar[str] = ""
    digest_of = staticmethod(digest_of)
    fields, records = _Arrays(), _Arrays()
    grid: Any
    space: Any
    _layout_class: ClassVar[type[Layout]]
    _released_class: ClassVar[Any]

    def __init_subclass__(cls: Any, **keywords: Any) -> None:
        if not hasattr(cls, "_released_class"):  # A scenario's own base.
            super().__init_subclass__(**keywords)
            return
        scenario = cls._released_class
        if any(getattr(cls, name) is not getattr(scenario, name) for name in ("run_rules", "after_rules", "absorb")):
            staged = _staged(scenario)
            if not issubclass(cls, staged):
                bases = [staged if base is scenario else base for base in cls.__bases__]
                cls.__bases__ = tuple(dict.fromkeys([*bases, staged]))
        if "run_kernel" in vars(cls) and not scenario.accelerator:
            _log.warning("%s has no kernel, so `run_kernel` is not called. Override `tick`.", scenario.__name__)
        super().__init_subclass__(**keywords)

    @property
    def population(self) -> Any:
        return self._layout.population

    @population.setter
    def population(self, population: Any) -> None:
        if population is not self._layout.population:
            self._layout.replace(population)

    def run_rules(self: Any) -> None:
        vars(self)["watch"] = lambda: None
        try:
            getattr(self._released_class, self._layout_class.stage)(self)
        finally:
            del vars(self)["watch"]

    def after_rules(self: Any) -> None:
        """`ticks` counts the tick."""
        if hasattr(self._released_class, "watch"):
            vars(self)["ticks"] -= 1
            try:
                self._released_class.watch(self)
            finally:
                vars(self)["ticks"] += 1

    def absorb(self) -> None:
        self._layout.settle()

    def layers(self) -> Mapping[str, Array]:
        return self._layout.fields()

    def run_kernel(self: Any, ticks: int) -> None:
        self._layout.settle()
        if kernel := self._kernel():
            kernel.run(ticks)
        else:
            ReleasedModel.simulate(self, ticks)

    def simulate(self: Any, ticks: int) -> None:
        stop = self.ticks + ticks
        while self.ticks < stop:
            self._layout.settle()
            super()._run_ticks(stop - self.ticks)  # type: ignore[misc]
            if not self.running or "_events" in vars(self):
                break

    @property
    def agents(self: Any) -> Any:
        return _with_guests(self, self._world.agents) if self._registered else self._world.agents

    @property
    def agents_by_type(self: Any) -> Any:
        own = self._world.agents_by_type
        return {**own, **mesa.Model.agents_by_type.fget(self)} if self._registered else own

    def register_agent(self: Any, agent: Any) -> None:
        """A plain Mesa agent may join."""
        mesa.Model.register_agent(self, agent)
        agent.unique_id, self._registered = self._world.next_id, self._registered + 1
        self._world.next_id += 1
        release_id_counter(self)

    @cached_property
    def _layout(self) -> Layout:
        return self._layout_class(self)

    @cached_property
    def _world(self: Any) -> World:
        world: World = super()._world  # type: ignore[misc]
        world.adapter, world.first_draws = self._layout, world.first_draws or self._layout.draws
        return world

    def _run_ticks(self, ticks: int) -> None:
        self.simulate(ticks)

    def _run_kernel(self, kernel: Any, ticks: int) -> None:
        if "run_kernel" in vars(self) or type(self).run_kernel is not ReleasedModel.run_kernel:
            self.run_kernel(ticks)
        else:  # It would only choose the kernel once more.
            kernel.run(ticks)

    def _compiled_tick(self) -> Any:
        if self._layout.watches_passes:
            return "it goes on with a run of release 0.2, or reads a layer that is worked out for each pass."
        return super()._compiled_tick()  # type: ignore[misc]

    def _numbers_passes_by_tick(self) -> bool:
        return True

    def _state_replaced(self: Any) -> None:
        super()._state_replaced()  # type: ignore[misc]
        if not self._is_built:
            self._layout.complete()
            self._layout.add_layers(self.layers())
            if self._world.grid is not None and self.agent_class._place != "cell":
                AgentsOnGrid.show(self._world)
        self._layout.add_derived_layers()

    def _with_population(self: Any, of_world: dict[str, Array]) -> dict[str, Array]:
        """The scenario's own state goes by its former names, and what a subclass adds by the usual ones."""
        layout, kind, scenario = self._layout, self.agent_class, self._released_class
        columns = layout.copies()
        known = {name for name, _ in layout.links().values()} | scenario.agent_class._columns.keys()
        if (ids := self.population["id"]).size and ids[-1] != len(ids) - 1:
            known -= {"unique_id"}
        known |= {f"{name}.lengths" for name in known}
        known |= {*layout.unstated, *layout.derived_layers, *(f"{kind.__name__}.{name}" for name in known)}
        added = {name: values for name, values in of_world.items() if name not in known}
        return added | columns | {name: field.copy() for name, field in self.fields.items()} | layout.extra_state()  # type: ignore[no-any-return]

    def _saved_population(self) -> dict[str, Array]:
        self._layout.settle()
        return super()._saved_population()  # type: ignore[misc,no-any-return]

    def _check_population(self, header: dict[str, Any], arrays: dict[str, Array], path: Path) -> None:
        for name in self._layout_class.derived_layers:  # It cannot be written, so it is dropped and added again.
            arrays.pop(f"layers/{name}", None)
        if not header.get("world"):
            super()._check_population(header, arrays, path)  # type: ignore[misc]

    def _restore_population(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        if header.get("world"):
            super()._restore_population(header, arrays)  # type: ignore[misc]
        else:
            self._layout.restore(*(group_of(arrays, group) for group in ("population", "fields", "records")))


@cache
def _staged(scenario: Any) -> type:
    """What stands between the scenario and a subclass that overrides one of the former stages."""

    def tick(self: Any) -> None:
        with self._layout.holding_layers():
            self.run_rules()
        self.absorb()
        vars(self)["ticks"] += 1
        try:
            self.after_rules()
        finally:
            vars(self)["ticks"] -= 1

    return type(scenario.__name__, (scenario,), {scenario._layout_class.stage: tick, "__module__": __name__})


class _WithGuests(mesa.agent.AgentSet):  # type: ignore[misc]
    """Mesa's set of the agents and the guests. What the guests cannot do, the model's own agents do alone."""

    own: Any
    guests: list[Any]

    def do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        return (super().do if self._is_for_all(method) else self.own.do)(method, *args, **kwargs)

    def shuffle_do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        return (super().shuffle_do if self._is_for_all(method) else self.own.shuffle_do)(method, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("own", "guests"):
            raise AttributeError(name)
        return getattr(self.own, name)

    def _is_for_all(self, method: Any) -> bool:
        return not isinstance(method, str) or any(hasattr(guest, method) for guest in self.guests)


def _with_guests(model: Any, own: Any) -> Any:
    guests = registered_agents(model)
    everyone = _WithGuests([*own, *guests], model.random)
    everyone.own, everyone.guests = own, guests
    return everyone
