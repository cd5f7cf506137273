"""A model's time: ticks, events and samples, and the choice of what runs the ticks."""

import math
from functools import cached_property
from typing import Any

import mesa

from abm.agents.event_loop import run_due
from abm.agents.events import EventQueue, Scheduler
from abm.errors import InputError, SimulationError, match_name
from abm.inputs.engines import ENGINES
from abm.mesa.versions import HAS_EVENTS
from abm.model import guards
from abm.model.accelerator import Accelerator, Originals
from abm.storage.draws import begin_tick


class _UsesKernel:
    """`model.uses_kernel`: whether the accelerator would run the next tick. A model may use the name otherwise."""

    def __get__(self, model: Any, owner: type) -> bool:
        return model is not None and model._kernel() is not None


class Clock(mesa.Model, Scheduler):  # type: ignore[misc]
    ticks: int
    running: bool
    uses_kernel: Any = _UsesKernel()
    _originals: Any = None  # What the accelerator replaces.
    _ended_early = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.advance is not Clock.advance and _owner(cls, "tick") < _owner(cls, "advance"):
            cls.advance = cls._tick_by_tick  # type: ignore[method-assign]
        if "step" in vars(cls):
            cls.step = guards.reaching_the_end(vars(cls)["step"])  # type: ignore[method-assign]
        if isinstance(accelerator := vars(cls).get("accelerator"), type) and issubclass(accelerator, Accelerator):
            cls._originals = Originals(cls)

    @property
    def elapsed(self) -> float:
        """Model time so far, which in an event is exact. Mesa's own `time` and `steps` count samples."""
        if (events := self.__dict__.get("_events")) and (events.is_running or events.has_ended_run):
            return float(events.now)
        return self._time_at(self.ticks)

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

    def advance(self, ticks: int) -> None:
        """Run so many ticks and add them to `self.ticks`. Setting `running` to false ends the run early.

        A model of kernels alone may override this, in place of `tick`. Its outcome must not depend on how the ticks
        are divided between calls. If a subclass then writes `tick`, that is called for each tick, and its
        `super().tick()` advances by one.
        """
        state = self.__dict__  # Past `__setattr__`, which takes as long as a small tick.
        if "_events" in state and not self._has_ticks():
            state["ticks"] += ticks
            self._run_events()
            if self._events.has_ended_run:
                state["ticks"] = min(self.ticks, math.ceil(self.elapsed / self.parameters.tick_length))
            return
        self._run_events()
        stop = self.ticks + (0 if "_events" in state and self._events.has_ended_run else ticks)
        while self.ticks < stop:
            self._run_ticks(self._before_next_event(stop - self.ticks))
            if "_events" in state:
                self._run_events()
            if not self.running:
                break

    _tick_by_tick = advance

    if HAS_EVENTS:
        schedule_event = guards.counting_samples(mesa.Model.schedule_event)
        schedule_recurring = guards.counting_samples(mesa.Model.schedule_recurring)
        run_for = guards.counting_samples(mesa.Model.run_for, "give the run a `duration`")
        run_until = guards.counting_samples(mesa.Model.run_until, "give the run a `duration`")

    def _run_ticks(self, ticks: int) -> None:
        """At most so many, and at least one. No event that is pending now falls between them."""
        if self._originals and (kernel := self._kernel()):
            self._run_kernel(kernel, ticks)
            return
        state = self.__dict__
        if ticks > 1 and not isinstance(compiled := self._compiled_tick(), str):
            compiled.run(ticks)
            return
        world = state.get("_world") if self._numbers_passes_by_tick() else None
        for _ in range(ticks):
            if world:
                begin_tick(world.worker, self.ticks)
            self.tick()
            state["ticks"] += 1
            if world:
                world.draws_due = 0
            if not self.running or "_events" in state:
                break

    def _compiled_tick(self) -> Any:
        """Or the reason why it runs as Python."""
        world = self.__dict__.get("_world")
        if self.engine == "python":
            return "the engine is `python`."
        if world is None or self._registered:
            return "the model has plain Mesa agents, or none."
        if world.kinds and not any(table.living for table in world.kinds.values()):
            return "the model has no agents now."
        if world.events is not None:
            return "the model has events."
        if world.compiled_tick or world.worker.acting:
            return "it is called from within a tick or a pass."
        try:
            return self._compiler.compiled_tick(world)
        except self._compiler.NeedsPython as reason:
            return str(reason)

    def _time_at(self, ticks: int) -> float:
        length = self.parameters.tick_length
        return float(ticks) if length == 1 else float(f"{ticks * length:.15g}")

    def _run_kernel(self, kernel: Accelerator[Any], ticks: int) -> None:
        kernel.run(ticks)

    def _kernel(self) -> Accelerator[Any] | None:
        """The accelerator, if it may run now."""
        if self.engine != "auto":
            self.engine: str = match_name("engine", self.engine, ENGINES)
        if self.engine != "auto" or not (self._originals and self._originals.are_those_of(self)):
            return None
        if "_accelerator" not in self.__dict__:
            self.__dict__["_accelerator"] = self.accelerator(self)
        kernel: Accelerator[Any] = self._accelerator
        return kernel if kernel.suits() else None

    def _numbers_passes_by_tick(self) -> bool:
        return self._originals is not None

    def _tick_by_own_loop(self) -> None:
        """What `tick` does where no class has written one."""
        if (advance := _own_advance(type(self))) is None and "_events" in vars(self):
            return  # A subclass of a model of events has added a `tick`.
        if advance is None:
            raise NotImplementedError(
                f"{type(self).__name__} needs a `tick(self)` that makes one time step, or events."
            )
        before = self.ticks
        advance(self, 1)
        self.ticks = before

    @classmethod
    def _has_ticks(cls) -> bool:
        return cls.tick.__module__ != "abm.model.base" or cls.advance is not Clock.advance

    def _require_tick(self) -> None:
        if type(self).step is not Clock.step and not self._has_ticks():
            raise InputError(
                f"{type(self).__name__} has `step` and no `tick`. Rename it to `tick`: "
                "`step` is the framework's, which runs the ticks up to the next sample and ends the run."
            )

    @cached_property
    def _events(self) -> EventQueue:  # type: ignore[override]
        events = EventQueue(self)
        if "_world" in vars(self):
            self._world.events = events
        return events

    def _run_events(self) -> None:
        """Those that are due by the end of the last tick."""
        if (events := self.__dict__.get("_events")) and events.count and not events.is_running:
            events.has_ended_run &= not self.running
            run_due(events, self.elapsed)

    def _before_next_event(self, ticks: int) -> int:
        """How many of so many ticks can run in one go."""
        if "_events" not in self.__dict__:
            return ticks
        due: float = self._events.earliest / self.parameters.tick_length
        return max(1, math.floor(min(due - self.ticks, ticks)))

    def _advance_in_own_loop(self, ticks: int) -> None:
        """A subclass's `advance` knows nothing of events, so it stops at each tick that has some."""
        length = self.parameters.tick_length
        self._run_events()
        if self.running:
            self.advance(self._before_next_event(ticks))
        if "_events" in vars(self) and self.running and self._events.earliest < (self.ticks - 1 - 1e-9) * length:
            raise SimulationError(
                "an event was scheduled inside the model's own `advance`, which has passed it. Write `tick`."
            )
        self._run_events()

    def _next_sample(self) -> int:
        every = self.parameters.ticks_in(self.parameters.sample_every)
        return int(min((self.ticks // every + 1) * every, self.parameters.total_ticks))

    def _advance_to(self, tick: int) -> None:
        if self._ended_early:
            self.running = False
        advance = self.advance if type(self).advance is Clock.advance else self._advance_in_own_loop
        while self.running and self.ticks < tick:
            due = (self.parameters.ticks_in(change["time"]) for change in self.parameters.changes)
            stop = min(tick, self._recorder.next_after(self.ticks)) if self._recorder else tick
            advance(min([stop, *(when for when in due if when > self.ticks)]) - self.ticks)
            self._apply_changes()
            if self._recorder:
                self._recorder.take(self)


def _owner(model_class: type, name: str) -> int:
    """How far up the classes a method was written."""
    return next(place for place, owner in enumerate(model_class.__mro__) if name in vars(owner))


def _own_advance(model_class: type) -> Any:
    """The loop of the model that has no `tick`, from which this one derives."""
    loop = None
    for owner in reversed(model_class.__mro__):
        if owner.__module__.startswith(("abm.model.", "abm.mesa.", "mesa.")):
            continue
        if "tick" in vars(owner):
            break
        loop = vars(owner).get("advance", loop)
    return loop
