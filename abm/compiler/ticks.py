"""A model's whole `tick`, compiled, so that many ticks run in one call. The result is that of running it as Python."""

import weakref
from typing import Any

import numpy as np

from abm.agents.activation import activate, bit_of, known_pass
from abm.agents.sets import AgentSet
from abm.agents.totals import totals_of
from abm.compiler import failures
from abm.compiler.dependencies import RuleDependencies, dependencies_of
from abm.compiler.loading import LoadedProgram, PassInTick
from abm.compiler.python_calls import CallSite, PythonCalls
from abm.compiler.refusals import WAY_OUT
from abm.compiler.tick_passes import DirectPass, TickMemory
from abm.compiler.tick_screening import NeedsPython, Tick, screened
from abm.errors import IN_RULE, RuleError, SimulationError
from abm.jit.structs import Links
from abm.spaces.world import World
from abm.storage.slots import end_events, end_pass

_WORK_A_CALL = 2**23  # Agents and cells, times ticks. Then Python gets its turn, to heed Ctrl-C.
_MOST_TICKS = 2**14
_MOST_CHANGES = 3

_changes: weakref.WeakKeyDictionary[type, int] = weakref.WeakKeyDictionary()  # To what a model's tick reaches.


def compiled_tick(world: World) -> "CompiledTick":
    """It is ready to run. `NeedsPython` says why there is none."""
    model, known = world.model, world.compiled_passes.get(Tick)
    try:
        if known is None or not (known.is_current() and known.refresh(())):
            known = world.compiled_passes[Tick] = _made(world, known)
    except (TypeError, ValueError, AttributeError, SimulationError) as error:
        raise NeedsPython(f"a value that it reads cannot be handed over: {error}") from None
    if not known.methods.isdisjoint(vars(model)):
        raise NeedsPython("a method that it calls has been replaced on this model.")
    return known


def _made(world: World, before: "CompiledTick | None") -> "CompiledTick":
    model = world.model
    if (changes := _changes.get(type(model), 0)) >= _MOST_CHANGES:
        raise NeedsPython("a global that it reads keeps changing, and each change would compile it again.")
    totals = (name for name in totals_of(model) if hasattr(model, name))
    dependencies = dependencies_of(world, frozenset({"tick", "ticks", "elapsed", *totals}), [])
    try:
        if dependencies.tick is None:
            _changes[type(model)] = changes + dependencies.is_after_change
            dependencies.tick = screened(model)
        if isinstance(dependencies.tick, Tick):
            return CompiledTick(world, dependencies, before)
    except RuleError as refusal:
        dependencies.tick = str(refusal).partition(": ")[2].removesuffix(WAY_OUT) or str(refusal)
    except NeedsPython as reason:
        dependencies.tick = dependencies.tick or str(reason)
        raise
    raise NeedsPython(dependencies.tick)


class CompiledTick(LoadedProgram):
    def __init__(self, world: World, dependencies: RuleDependencies, before: "CompiledTick | None") -> None:
        super().__init__(world, [], dependencies.tick, dependencies, False, (), (), before)
        self.methods, self._passes = dependencies.tick.methods, self.entry.notes.passes
        self._memory, self._direct = TickMemory(), dict[int, DirectPass]()
        self._memory.passes, self._memory.numbers_passes = (
            Links(len(self._passes)),
            world.model._numbers_passes_by_tick(),
        )
        self._sets = [self._agents_of(each) for each in self._passes]
        self._calls = _TickCalls(self, [*dependencies.python_functions, self._finish_pass])
        self.shared.note_written("ticks")
        self._require_tables()

    def run(self, ticks: int) -> None:
        """At most so many, and at least one."""
        world, memory, model = self.world, self._memory, self.world.model
        work = len(world.order) + (world.lattice.size if world.grid is not None else 0)
        self._ticks = range(model.ticks, model.ticks + max(1, min(ticks, _WORK_A_CALL // work, _MOST_TICKS)))
        memory.has_times, memory.running = False, -1
        self.catch_up()
        world.compiled_tick, world.tick = self, memory.address
        try:
            self.entry.function(world.worker, self.shared.address, 0, len(self._ticks), False)
        except BaseException as error:
            self._clean_up_after(error)
            raise
        finally:
            world.compiled_tick, world.draws_due = None, 0
            self.shared.show_to_python()
            if world.lists.entries:
                world.lists.read_again()
            self._calls.finish()

    def serve(self, worker: Any, site: int, start: int) -> None:
        direct = self.running_pass
        (direct.compiled.python_calls if direct else self._calls).serve(worker, site, start)

    @property
    def running_pass(self) -> DirectPass | None:
        return self._direct.get(self._memory.running)

    @property
    def latest_pass(self) -> DirectPass | None:
        return self._direct.get(self._memory.latest)

    def catch_up(self) -> None:
        """Python has had its turn, and may have changed anything."""
        world, memory = self.world, self._memory
        if world.lists.entries:
            world.lists.write_back()
        if world.adapter:
            world.adapter.settle()
        if world.network is not None:
            world.network._require_unchanged()
        memory.must_stop = world.compiled_passes.get(Tick) is not self or world.events is not None
        reads_time = self.dependencies.reads_time
        for number, (agents, place) in enumerate(zip(self._sets, self._passes, strict=True)):
            direct = self._direct_pass(number, agents, place)
            if direct is not memory.passes[number]:
                memory.passes[number] = direct
            reads_time |= direct is not None and direct.compiled.dependencies.reads_time
        if reads_time and not memory.has_times:
            memory.times, memory.has_times = np.array([*map(world.model._time_at, self._ticks)]), True

    def _direct_pass(self, number: int, agents: AgentSet, place: PassInTick) -> DirectPass | None:
        compiled = None if place.has_arguments else known_pass(agents, place.rule, place.verb == "simultaneous_do")
        if compiled is None or compiled.gains_from_python():
            return None
        direct = self._direct.get(number)
        if direct is None or direct.compiled is not compiled or 0 < direct.room < compiled.tables[0].capacity:
            if not DirectPass.suits(compiled, self.shared):
                return None
            direct = DirectPass(compiled, self.shared, place.verb == "shuffle_do", bit_of(self.world, place.rule))
            self._direct[number] = direct
        return direct

    def _finish_pass(self, number: int, /, *arguments: Any, **keywords: Any) -> None:
        world, place = self.world, self._passes[number]
        world.worker.floor = world.worker.top = 0
        if not self._memory.has_run:
            is_shuffled, is_at_once = place.verb == "shuffle_do", place.verb == "simultaneous_do"
            activate(self._sets[number], place.rule, arguments, keywords, is_shuffled, is_at_once)
            return
        if self._direct[number].place_column:
            world.indices.drop()
        if end_events(world.worker):
            world.tidy()

    def _agents_of(self, place: PassInTick) -> AgentSet:
        world = self.world
        return world.agents if place.table < 0 else world.agents_by_type[world.tables[place.table].kind]  # type: ignore[no-any-return]

    def _require_tables(self) -> None:
        """A class cannot get its table in the middle of a compiled tick."""
        world = self.world
        made = list(self.dependencies.constructed)
        for agents, place in zip(self._sets, self._passes, strict=True):
            if able := [table for table in agents._tables() if callable(getattr(table.kind, place.rule, None))]:
                made += dependencies_of(world, place.rule, able).constructed
        for kind in made:
            if kind not in world.kinds and world.has_space_for(kind):
                raise NeedsPython(f"there is no {kind.__name__} yet. It runs compiled once there has been one.")

    def _clean_up_after(self, error: BaseException) -> None:
        world, direct = self.world, self.running_pass
        if direct:
            direct.undo()
            if direct.compiled.python_calls:
                direct.compiled.python_calls.finish()
            end_pass(world.worker, world.key)
            if not direct.compiled.at_once:
                for name, held, place in direct.compiled.shared.written:
                    own = self.shared.layout[name][1]
                    self.shared.words[own : own + held.word_count] = direct.compiled.shared.words[place:][
                        : held.word_count
                    ]
        files = direct.compiled.entry.notes.files if direct else self.entry.notes.files
        has_place = any(note.startswith(IN_RULE) for note in getattr(error, "__notes__", ()))
        failures.add_place(error, [] if has_place else files)


class _TickCalls(PythonCalls):
    """What Python does for a tick may start passes, so the tick's own values are handed over anew."""

    def __init__(self, tick: CompiledTick, functions: list[Any]) -> None:
        super().__init__(tick.world, tick.shared, tick.entry.notes.sites, functions, tick.classes)
        self._tick = tick

    def add_rows(self) -> None:
        """Those that wait are of the pass that has just run, since a tick adds none itself."""
        if self._world.worker.row_count and (direct := self._tick.latest_pass):
            direct.compiled.python_calls.finish()

    def _call(self, function: Any, site: CallSite, values: list[Any], checks: list[Any]) -> Any:
        try:
            value = super()._call(function, site, values, checks)
        except BaseException:
            self._shared.take_from_python()
            raise
        finally:
            self._world.worker.shared = self._shared.address
        self._tick.catch_up()
        return value
