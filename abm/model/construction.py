"""Making a model: its parameters and their changes, its seed and its generators."""

import copy
import sys
from collections.abc import Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from abm.agents.totals import declared_in
from abm.compat.draws import keeps_former_draws
from abm.errors import InputError, match_name
from abm.inputs.engines import ENGINES
from abm.inputs.reading import collecting
from abm.inputs.seeds import seed_from
from abm.jit.markers import in_rules
from abm.jit.threads import Threads
from abm.machine import require_memory
from abm.mesa.models import SeededModel
from abm.mesa.scenarios import update_scenario, values_of
from abm.model import guards
from abm.model.measures import Measures
from abm.model.recording import Recorder, read_interval
from abm.parameters import Parameters
from abm.parameters.base import TICKLESS
from abm.spaces.space import Space
from abm.storage.draws import key_for

P = TypeVar("P", bound=Parameters)
_SAMPLE_BYTES = 2000  # A row of about twenty measures, in the series, the collector and a checkpoint.


class Construction(SeededModel, Generic[P]):
    parameters: P
    """The values now in force. `initial_parameters` are those that the run began with."""
    running: bool
    """False once the run has ended. Set it to False to end the run early."""
    _recorder: Recorder | None

    rng: Any = guards.Generator()
    random: Any = guards.Generator()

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
        record: Sequence[str] | str | None = None,
        record_every: float | None = None,
        **kwargs: Any,  # The parameters. SolaraViz knows them by this name alone.
    ) -> None:
        set_before = set(vars(self))
        scenario = None if "scenario" in self.parameter_class.declarations() else kwargs.pop("scenario", None)
        of_scenario, rng = values_of(scenario, rng)
        if "seed" in kwargs:  # Mesa's older name. In the signature it would make `batch_run` ignore `rng`.
            if rng is not None:
                raise InputError("give either rng or seed, not both.")
            rng = kwargs.pop("seed")
        self._require_tick()
        options: dict[str, Any] = {"engine": engine, "model_reporters": model_reporters, "tables": tables}
        options |= {"record": record, "record_every": record_every}
        for name in options.keys() & self.parameter_class.declarations().keys():  # A parameter of that name wins.
            if (value := options.pop(name)) is not None:
                kwargs[name] = value
        if (engine := options.pop("engine", None)) is not None:
            self.engine = match_name("engine", engine, ENGINES)
        record = options.pop("record", None)
        record_every = read_interval(record, options.pop("record_every", None))
        self.initial_parameters: P = self.resolve(preset, of_scenario, kwargs)
        if record_every and not self._has_ticks():
            self.initial_parameters._refine_clock([record_every])
        self.parameters = self.initial_parameters
        self.seed = seed_from(rng)
        self.threads = Threads(threads)
        super().__init__(rng=self.seed)
        if scenario is not None:
            self.scenario = scenario
        declared_in(type(self))
        self.ticks, self._has_former_draws = 0, keeps_former_draws.get()
        self._begin_population()
        self.series: list[Measures] = []
        """The measures so far, as a dict for each sample."""
        self._has_agents = self._replaying = False
        self._read_files: list[Any] = []  # The graphs and trajectories that it read, for `input_findings`.
        self._own_attributes = frozenset(vars(self).keys() - set_before)
        with collecting(self._read_files):
            self.configure()
            self.setup()
        self._state_replaced()
        self._apply_changes()
        self._run_events()
        if record is not None:
            self._recorder = Recorder(self, record, record_every)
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

    def change(self, **values: Any) -> None:
        """Give live parameters new values from now on. This is noted in `changes`, so that the run can be repeated."""
        changed = self.parameters.changed(values)
        entry = {"time": self.elapsed, **self.parameter_class.read(values)}
        schedule = {"changes": tuple(sorted([*changed.changes, entry], key=lambda change: change["time"]))}
        self.initial_parameters = self.initial_parameters.model_copy(update=schedule)
        self._put_in_force(changed.model_copy(update=schedule))

    @in_rules
    def draws(self, purpose: int) -> int:
        """The key to this tick's random numbers for one purpose, as `abm.uniform` and `abm.normal` take it."""
        return key_for(self, self.seed, self.ticks, int(purpose))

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

    def _apply_changes(self) -> None:
        for change in self.parameters.changes:
            if self.parameters.ticks_in(change["time"]) == self.ticks:
                self._put_in_force(self.parameters.changed({name: v for name, v in change.items() if name != "time"}))

    def _put_in_force(self, parameters: P) -> None:
        self.parameters, was_built, self._is_built = parameters, self._is_built, False
        update_scenario(self, vars(parameters))
        try:
            self.configure()
        finally:
            self._is_built = was_built

    def _state_replaced(self) -> None:
        """By `setup`, or by a checkpoint."""
        self.__dict__.pop("_accelerator", None)
