"""The base of every model: a Mesa model whose step runs many compiled ticks and then collects one row."""

import copy
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import mesa
import numpy as np

from abm import guards, mesa_versions
from abm.agents.agent import Agent
from abm.agents.event_loop import run_due
from abm.agents.events import EventQueue
from abm.agents.primitives import in_rules
from abm.agents.snapshot import state_of
from abm.agents.totals import declared_in
from abm.agents.world import World
from abm.arrays import Array
from abm.compat.draws import keeps_former_draws
from abm.compat.population import Population
from abm.compiled.random import stream
from abm.compiled.threads import Threads
from abm.errors import InputError, SimulationError, match_name
from abm.findings import Findings
from abm.inputs.engines import ENGINES
from abm.inputs.seeds import seed_from
from abm.machine import require_memory
from abm.measures import Measures, plain
from abm.parameters import Parameters
from abm.parameters.base import TICKLESS
from abm.scene import Scene, crowd, extent_of
from abm.spaces.space import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.maps.sketch import Sketch

__all__ = ["Measures", "Model", "plain"]

P = TypeVar("P", bound=Parameters)
_SAMPLE_BYTES = 2000  # A row of about twenty measures, in the series, the collector and a checkpoint.


class Model(mesa.Model, Generic[P]):  # type: ignore[misc]
    """A subclass names its `parameter_class` and writes `setup`, `measure`, and `tick` or events.

    A checkpoint holds its agents, spaces, `population`, `fields`, `records`, generators and plain attributes.
    """

    parameter_class: ClassVar[type[Parameters]] = Parameters
    agent_class: ClassVar[type[Agent]] = Agent
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    former_presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For a preset that a release changed: the values that it gave before. A sweep begun with those keeps them."""
    order_parameter: ClassVar[str] = ""
    """The measure that a video plots. By default the first."""
    curves: ClassVar[tuple[str, ...]] = ()
    """The measures that the picture plots, and the viewer at first. The viewer's default is `order_parameter`."""
    sketch_tools: ClassVar[Mapping[str, str]] = {}
    """For a model with a `sketch`: the tools that can draw on it, each with a hint."""
    look_for: ClassVar[str] = ""
    """Two sentences for someone who watches the model."""
    for_viewing: ClassVar[Mapping[str, Any]] = {}
    """Values that replace the defaults in the viewer, where `sample_every` also sets the pace."""
    transient: ClassVar[tuple[str, ...]] = ()
    """Attributes that a checkpoint leaves out: scratch space, and what `setup` and `configure` make the same again."""
    engine: str = "auto"
    """How agents' rules run: "compiled", "python", or "auto" for the quickest way."""

    parameters: P
    """The values now in force. `initial_parameters` are those that the run began with."""
    running: bool
    population: Population
    fields: dict[str, Array]
    """Arrays that are not one value an agent, and belong to `state()`."""
    records: dict[str, Array]
    """Further arrays that a resumed run needs, such as running totals. They may change in size."""

    rng: Any = guards.Generator()
    random: Any = guards.Generator()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.advance is not Model.advance and _owner(cls, "tick") < _owner(cls, "advance"):
            cls.advance = cls._tick_by_tick  # type: ignore[method-assign]
        if "step" in vars(cls):
            cls.step = guards.reaching_the_end(vars(cls)["step"])  # type: ignore[method-assign]

    def __init__(
        self,
        *,
        preset: str | None = None,
        rng: Any = None,
        threads: int | None = None,
        engine: str | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
        tables: Mapping[str, list[str]] | None = None,
        **kwargs: Any,  # The parameters. SolaraViz knows them by this name alone.
    ) -> None:
        set_before = set(vars(self))
        scenario = None if "scenario" in self.parameter_class.declarations() else kwargs.pop("scenario", None)
        of_scenario, rng = mesa_versions.values_of(scenario, rng)
        if "seed" in kwargs:  # Mesa's older name. In the signature it would make `batch_run` ignore `rng`.
            if rng is not None:
                raise InputError("give either rng or seed, not both.")
            rng = kwargs.pop("seed")
        guards.require_tick(type(self), Model)
        options: dict[str, Any] = {"engine": engine, "model_reporters": model_reporters, "tables": tables}
        for name in options.keys() & self.parameter_class.declarations().keys():  # A parameter of that name wins.
            if (value := options.pop(name)) is not None:
                kwargs[name] = value
        if (engine := options.pop("engine", None)) is not None:
            self.engine = match_name("engine", engine, ENGINES)
        self.initial_parameters: P = self.resolve(preset, of_scenario, kwargs)
        self.parameters = self.initial_parameters
        self.seed = seed_from(rng)
        self.threads = Threads(threads)
        super().__init__(rng=self.seed)
        if scenario is not None:
            self.scenario = scenario
        declared_in(type(self))
        self.ticks, self._has_former_draws = 0, keeps_former_draws.get()
        self.population, self.fields, self.records = Population(x=np.empty(0)), {}, {}
        self.series: list[Measures] = []
        self._has_agents = self._replaying = False
        self._own_attributes = frozenset(vars(self).keys() - set_before)
        self.configure()
        self.setup()
        self._state_replaced()
        self._apply_changes()
        self._run_events()
        self._sample()
        self._make_collector(options | {"agent_reporters": agent_reporters, "agenttype_reporters": agenttype_reporters})
        self._collect()
        self._global_draws, self._is_built = guards.global_draws(), True
        if engine not in (None, "auto") and not self._has_rules():
            guards.log.warning("the engine changes nothing here: %s has no agents with rules.", type(self).__name__)

    _is_built = False

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if self._is_built and name in self.parameters.__dict__ and name not in self.__dict__:
                guards.check_new_attribute(self, name, value, sys._getframe(1))
            if isinstance(value, Space):
                self._world.adopt(name, value)
            object.__setattr__(self, name, value)

    _deleted: frozenset[str] = frozenset()  # For a checkpoint.

    def __delattr__(self, name: str) -> None:
        super().__delattr__(name)
        self._deleted |= {name}

    @classmethod
    def resolve(cls, preset: str | None, *layers: Mapping[str, Any]) -> Any:
        """The checked parameters of a run, without starting it. Later layers beat earlier ones and the preset."""
        base = {} if preset is None else cls.presets[match_name("preset", preset, cls.presets)]
        parameters = cls.parameter_class.of(base, *layers, *[TICKLESS] * (not cls._has_ticks()))
        count = getattr(parameters, "count", None)
        require_memory(parameters.memory_needed(), "this run" if count is None else f"count = {count:,}")
        samples = parameters.total_ticks // parameters.ticks_in(parameters.sample_every)
        require_memory(_SAMPLE_BYTES * samples, f"a series of {samples:,} samples")
        return parameters

    @classmethod
    def viewing_values(cls, preset: str | None) -> Mapping[str, Any]:
        """The values that the viewer starts from: `for_viewing`, or with a preset only its pace."""
        return {name: value for name, value in cls.for_viewing.items() if preset is None or name == "sample_every"}

    # What a subclass writes.

    def configure(self) -> None:
        """Derive from `parameters` what the kernels take. Called before `setup`, and again after every change."""

    def setup(self) -> None:
        """Make the space and the agents of time 0."""
        raise NotImplementedError(f"{type(self).__name__} needs a `setup(self)` that makes its space and agents.")

    def tick(self) -> None:
        """One time step. `ticks` counts the ones before it."""
        if (advance := _own_advance(type(self))) is None and "_events" in vars(self):
            return  # A subclass of a model of events has added a `tick`.
        if advance is None:
            raise NotImplementedError(
                f"{type(self).__name__} needs a `tick(self)` that makes one time step, or events."
            )
        before = self.ticks
        advance(self, 1)
        self.ticks = before

    def advance(self, ticks: int) -> None:
        """Run so many ticks and add them to `self.ticks`. Setting `running` to false ends the run early.

        A model with very short ticks overrides this, in place of `tick`, to loop in compiled code. Its outcome must
        not depend on how the ticks are divided between calls. If a subclass then writes `tick`, that is called for each
        tick, and its `super().tick()` advances by one.
        """
        state = self.__dict__  # Past `__setattr__`, which takes as long as a small tick.
        if "_events" in state and not self._has_ticks():
            state["ticks"] += ticks
            self._run_events()
            if self._events.has_ended_run:
                state["ticks"] = min(self.ticks, math.ceil(self.elapsed / self.parameters.tick_length))
            return
        self._run_events()
        for _ in range(0 if "_events" in state and self._events.has_ended_run else ticks):
            self.tick()
            state["ticks"] += 1
            if "_events" in state:
                self._run_events()
            if not self.running:
                break

    _tick_by_tick = advance

    def measure(self) -> Measures:
        """One row of the series, always with the same names. It must not change the state."""
        return {}

    def summary(self) -> Measures:
        """The final measures as a flat dict, with None where one is undefined."""
        return self._measured()

    def scene(self) -> Scene:
        """The pattern as it looks now. The default shows the space, or else a population's `x` and `y`."""
        if "_world" in vars(self):
            from abm.drawing.default_scene import scene_of

            return scene_of(self._world)
        x, y = (self.population.get(name, np.zeros(self.population.count)) for name in ("x", "y"))
        extent = extent_of(x, y)
        return Scene(extent, [crowd(x, y, extent)])

    def draw(self, figure: "Figure") -> None:
        """Draw the pattern and its main curve. The default shows the scene and the series."""
        from abm.drawing.figures import draw_any_model

        draw_any_model(figure, self.scene(), self.series, [name for name in self.curves if name in self.series[-1]])

    def exports(self) -> Mapping[str, Iterable[str]]:
        """Further text files for the run folder: each name with its text, in pieces."""
        return {}

    def input_findings(self) -> Findings | None:
        """What `setup` understood of a map or another input, for `abm check`."""
        return None

    def sketch(self) -> "Sketch | None":
        """Its plan, for drawing on in the viewer."""
        return None

    def viewing_pace(self) -> float:
        """The model time that the viewer plays in a second: smooth, but so that a run lasts at least six seconds."""
        p = self.parameters
        smooth = max(20 * self.for_viewing.get("sample_every", p.sample_every), 34 * p.tick_length)
        return float(min(smooth, max(1, p.total_ticks / 6) * p.tick_length))

    # What a subclass, or a user, calls.

    @property
    def elapsed(self) -> float:
        """Model time so far, which in an event is exact. Mesa's own `time` and `steps` count samples."""
        if (events := self.__dict__.get("_events")) and (events.is_running or events.has_ended_run):
            return float(events.now)
        return float(f"{self.ticks * self.parameters.tick_length:.15g}")

    @in_rules
    def after(self, delay: float, method: Callable[..., Any], *arguments: Any) -> None:
        """Call a method of the model, or of any agent, after so much model time. The model's own run as Python."""
        self._events.after(delay, method, arguments)

    @in_rules
    def cancel(self, method: Callable[..., Any]) -> None:
        """Drop the pending calls of this method, for the agent or model whose method it is."""
        self._events.cancel(method)

    if hasattr(mesa.Model, "schedule_event"):
        schedule_event = guards.counting_samples(mesa.Model.schedule_event)
        schedule_recurring = guards.counting_samples(mesa.Model.schedule_recurring)
        run_for = guards.counting_samples(mesa.Model.run_for, "give the run a `duration`")
        run_until = guards.counting_samples(mesa.Model.run_until, "give the run a `duration`")

        def observe(self, *arguments: Any, **keywords: Any) -> None:
            super().observe(*arguments, **keywords)
            if "_world" in vars(self):
                mesa_versions.refuse_watching_agents(self)

    def reset_rng(self, rng: Any = None) -> None:
        """Mesa's, and the agents' draws start anew with it."""
        guards.check_reseeding(self)
        super().reset_rng(rng)
        self._reseed_agents(
            self.rng.bit_generator.state == np.random.default_rng(self.seed).bit_generator.state, self.rng
        )

    def reset_randomizer(self, seed: int | None = None) -> None:
        """The same for `random`."""
        guards.check_reseeding(self)
        super().reset_randomizer(seed)
        self._reseed_agents(self.random.getstate() == Random(self.seed).getstate(), self.random)

    def _reseed_agents(self, is_as_at_first: bool, generator: Any) -> None:
        self._agents_seed = self.seed if is_as_at_first else int(copy.deepcopy(generator).random() * 2**53)
        if world := vars(self).get("_world"):
            world.seed, world.passes, world.worker.stream = self._agents_seed, 0, self._agents_seed

    def draws(self, purpose: int) -> int:
        """The key to this tick's random numbers for one purpose, as `abm.uniform` and `abm.normal` take it."""
        return stream(self.seed, self.ticks, int(purpose))

    def change(self, **values: Any) -> None:
        """Give live parameters new values from now on. This is noted in `changes`, so that the run can be repeated."""
        changed = self.parameters.changed(values)
        entry = {"time": self.elapsed, **self.parameter_class.read(values)}
        schedule = {"changes": tuple(sorted([*changed.changes, entry], key=lambda change: change["time"]))}
        self.initial_parameters = self.initial_parameters.model_copy(update=schedule)
        self._put_in_force(changed.model_copy(update=schedule))

    def state(self) -> dict[str, Array]:
        """Copies of the agents' columns in id order, and of the fields, property layers and totals."""
        fields = {name: field.copy() for name, field in self.fields.items()}
        if "_world" in vars(self):
            return (self.population.in_id_order() if self.population.count else {}) | state_of(self._world) | fields
        return self.population.in_id_order() | fields

    def picture(self) -> bytes:
        """What `draw` draws, as a PNG."""
        from abm.drawing import new_figure, png

        figure = new_figure()
        self.draw(figure)
        return png(figure)

    _repr_png_ = picture

    def step(self) -> None:
        """Advance to the next sample and collect it. After the end of the run this does nothing."""
        if self.running and not self._replaying:
            self._advance_to(self._next_sample())
            self._sample()
            self._collect()

    def work(self, ticks: int) -> None:
        """Advance by at most so many ticks, stepping if that reaches the next sample. Long runs pause between calls."""
        if self.ticks + ticks >= self._next_sample():
            self.step()
        elif self.running:
            self._advance_to(self.ticks + ticks)
            if not self.running:  # It ended early, and the last row is still to be collected.
                self.running = self._ended_early = True
                self.step()

    # Mesa's agent sets: those of the world, or else Mesa's own, filled from the population on first use.

    @property
    def agents(self) -> Any:
        if "_world" in self.__dict__:
            return self._world.agents
        self._make_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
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
        mesa_versions.release_id_counter(self)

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

    _registered = 0

    @cached_property
    def _world(self) -> World:
        if self._registered:
            raise InputError(guards.mixed_agents(next(iter(super().agent_types), mesa.Agent)))
        self.engine = match_name("engine", self.engine, ENGINES)
        mesa_versions.refuse_watching_agents(self)
        for name in ("register_agent", "deregister_agent"):
            if getattr(type(self), name) is not getattr(Model, name):
                guards.log.warning("`%s` is not called for abm's agents. Use their `__init__` and `remove`.", name)
        return World(self, vars(self).get("_agents_seed", self.seed))

    @cached_property
    def _events(self) -> EventQueue:
        events = EventQueue(self)
        if "_world" in vars(self):
            self._world.events = events
        return events

    @classmethod
    def _has_ticks(cls) -> bool:
        return cls.tick is not Model.tick or cls.advance is not Model.advance

    def _run_events(self) -> None:
        """Those that are due by the end of the last tick."""
        if (events := self.__dict__.get("_events")) and events.count and not events.is_running:
            events.has_ended_run &= not self.running
            run_due(events, self.elapsed)

    def _advance_in_own_loop(self, ticks: int) -> None:
        """A subclass's `advance` knows nothing of events, so it stops at each tick that has some."""
        length = self.parameters.tick_length
        self._run_events()
        if self.running:
            due = min(self._events.earliest / length, self.ticks + ticks) if "_events" in vars(self) else math.inf
            self.advance(max(1, math.floor(min(due - self.ticks, ticks))))
        if "_events" in vars(self) and self.running and self._events.earliest < (self.ticks - 1 - 1e-9) * length:
            raise SimulationError(
                "an event was scheduled inside the model's own `advance`, which has passed it. Write `tick`."
            )
        self._run_events()

    def _make_agents(self) -> None:
        if not self._has_agents and self.population.count:
            require_memory(600 * self.population.count, f"making {self.population.count:,} Mesa agents")
            self._has_agents = True
            for id in range(self.population.count):
                self.agent_class(self, id)

    def _has_rules(self) -> bool:
        return "_world" in vars(self)

    def _state_replaced(self) -> None:
        """By `setup`, or by a checkpoint."""

    _ended_early = False

    def _next_sample(self) -> int:
        every = self.parameters.ticks_in(self.parameters.sample_every)
        return min((self.ticks // every + 1) * every, self.parameters.total_ticks)

    def _advance_to(self, tick: int) -> None:
        if self._ended_early:
            self.running = False
        advance = self.advance if type(self).advance is Model.advance else self._advance_in_own_loop
        while self.running and self.ticks < tick:
            due = (self.parameters.ticks_in(change["time"]) for change in self.parameters.changes)
            advance(min([tick, *(when for when in due if when > self.ticks)]) - self.ticks)
            self._apply_changes()

    def _apply_changes(self) -> None:
        for change in self.parameters.changes:
            if self.parameters.ticks_in(change["time"]) == self.ticks:
                self._put_in_force(self.parameters.changed({name: v for name, v in change.items() if name != "time"}))

    def _put_in_force(self, parameters: P) -> None:
        self.parameters, was_built, self._is_built = parameters, self._is_built, False
        mesa_versions.update_scenario(self, vars(parameters))
        try:
            self.configure()
        finally:
            self._is_built = was_built

    def _measured(self) -> Measures:
        """What a measure draws is forgotten, so that `sample_every` cannot change the outcome."""
        state = self.__dict__
        world, state["_borrowed"] = state.get("_world"), {}
        counters = (world.passes, world.worker.stream) if world else (0, 0)
        try:
            return plain(self.measure())
        finally:
            del state["_borrowed"]
            if world and counters != (world.passes, world.worker.stream):
                world.passes, world.worker.stream = counters

    def _sample(self) -> None:
        self.series.append({"time": self.elapsed, **self._measured()})

    def _make_collector(self, wishes: dict[str, Any]) -> None:
        """It collects the series, what the keywords ask for, and what a collector that `setup` made was to."""
        own = vars(self).get("datacollector")
        asked = mesa_versions.wishes_of(own) if own else {}
        wishes = {name: {**asked.get(name, {}), **(wishes.get(name) or {})} for name in {*wishes, *asked}}
        reporters = wishes.pop("model_reporters", {})
        if taken := sorted(reporters.keys() & self.series[0].keys()):
            raise InputError(f"the model reporter {taken[0]!r} has the name of a measure. Choose another.")
        self.datacollector = mesa.DataCollector(
            {name: partial(_latest, name) for name in self.series[0]} | reporters, **wishes
        )
        if own:
            mesa_versions.keep_rows(own, self.datacollector)

    def _collect(self) -> None:
        mesa_versions.collect(self, self.series[-1])
        if not self.running or self.ticks >= self.parameters.total_ticks:
            self.running = False
            mesa_versions.show_last_row_to_batch_run(self)

    def _continue_from(self, ticks: int, series: list[Measures], running: bool) -> None:
        """Set the clocks and the collected rows to those of a checkpoint."""
        self._replaying = True
        for _ in series[1:]:
            self.step()  # Only stepping moves Mesa's clock and its event queue together.
        self._replaying = False
        if self.running and not running:
            mesa_versions.show_last_row_to_batch_run(self)
        self.ticks, self.series, self.running = ticks, series, running
        mesa_versions.refill(self.datacollector, series)


def _owner(model_class: type, name: str) -> int:
    """How far up the classes a method was written."""
    return next(place for place, owner in enumerate(model_class.__mro__) if name in vars(owner))


def _own_advance(model_class: type) -> Any:
    """The loop of the model that has no `tick`, from which this one derives."""
    loop = None
    for owner in reversed(model_class.__mro__[: model_class.__mro__.index(Model)]):
        if "tick" in vars(owner):
            break
        loop = vars(owner).get("advance", loop)
    return loop


def _latest(name: str, model: Model[Any]) -> Any:
    return model.series[-1][name]
