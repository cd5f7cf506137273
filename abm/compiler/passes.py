"""A compiled pass of one model: its program, found or made, and the running of it."""

import array
from functools import partial
from typing import Any

from abm.agents import ordered
from abm.agents.calls import Call
from abm.agents.prefetching import plan_fetching
from abm.agents.simultaneous import combined, frozen, require_sums
from abm.compiler import failures, solitary
from abm.compiler.dependencies import dependencies_of
from abm.compiler.handles import AgentType, holds_handle
from abm.compiler.loading import LoadedProgram
from abm.compiler.python_calls import PythonCalls
from abm.spaces.world import World
from abm.storage.column_types import NumberType
from abm.storage.memory import Worker
from abm.storage.slots import begin_pass, end_pass
from abm.storage.table import Table


class CompiledPass(LoadedProgram):
    """With calls in place of a rule, it runs events, and `run` takes how many at most."""

    def __init__(
        self,
        world: World,
        tables: list[Table],
        rule: str | tuple[Call, ...],
        at_once: bool,
        arguments: tuple[Any, ...],
        keywords: tuple[str, ...],
        before: "CompiledPass | None",
    ) -> None:
        self._runs_events = not isinstance(rule, str)
        names = rule if isinstance(rule, str) else frozenset(call.name for call in rule)
        dependencies = dependencies_of(world, names, tables)
        if at_once:
            require_sums(dependencies)
        super().__init__(world, tables, rule, dependencies, at_once, arguments, keywords, before)
        self._entry, _, self._notes = self.entry
        self.python_calls, self.handled = None, frozenset(self._notes.calls or ())
        if sites := self._notes.sites:
            self.python_calls = PythonCalls(world, self.shared, sites, dependencies.python_functions, self.classes)
        self._level: int | None = getattr(tables[0].placement, "last_level", None)  # Of the bins that it may search.
        self._searches = not dependencies.names.isdisjoint({"gather_near", "gather_nearest"})
        has_fixed_agents = (
            dependencies.has_only_numbers
            and dependencies.names.isdisjoint({"remove", "agents", "agents_by_type"})
            and not any(holds_handle(kind, AgentType) for kind in self.shared_types)
        )
        self._may_reorder = has_fixed_agents and self._searches
        has_effects = self.shared.written or sites or self._notes.calls is not None or "cell" in dependencies.stored
        self._race = None
        if has_fixed_agents and not (at_once or has_effects or self._notes.meets_others):
            self._race = solitary.Race(
                world, lambda given: CompiledPass(world, tables, rule, True, given, keywords, None)
            )

    def run(self, count: int, shuffled: bool) -> bool:
        """Take the turns, and say whether the world should be tidied."""
        if self._race and self._may_share(turns := self._turns(count)):
            return self._race.run(partial(self._run, count, shuffled), count, turns, self.shared.arguments)
        return self._run(count, shuffled)

    def _turns(self, count: int) -> int:
        return count if count >= 0 else sum(table.living for table in self.tables)

    def _may_share(self, turns: int) -> bool:
        is_open = self._race is not None and not self._race.is_over
        return is_open and turns >= solitary.FEWEST and self.world.model.threads.count > 1

    def _run(self, count: int, shuffled: bool) -> bool:
        world, shared = self.world, self.shared
        if world.lists.entries:
            world.lists.write_back()
        if self.python_calls:
            world.compiled_pass = self.python_calls
        if self._notes.calls is not None:
            world.events.keep_time()
        try:
            if self.at_once:
                return self._run_at_once(count)
            if (
                world.is_large
                and not self._runs_events
                and (shuffled or count >= 0 or any(table.kind._place for table in self.tables))
            ):
                plan_fetching(world, self.dependencies)
            return self._entry(world.worker, shared.address, self.mask, count, shuffled)  # type: ignore[no-any-return]
        except BaseException as error:
            end_pass(world.worker, world.key)
            failures.add_place(error, self._notes.files)
            raise
        finally:
            if shared.written and not self.at_once:
                shared.show_to_python()
            if world.lists.entries:
                world.lists.read_again()
            if self.python_calls:
                world.compiled_pass = None
                self.python_calls.finish()

    def gains_from_python(self) -> bool:
        """Whether it is so large that `run` would fetch ahead, share it between threads, or sort it by place."""
        count = self.tables[0].living
        is_shared = self.world.model.threads.pieces(count) > 1 or (self._may_reorder and count >= ordered.FEWEST)
        return self.world.is_large or (self.at_once and is_shared) or self._may_share(self._turns(-1))

    def _run_at_once(self, count: int) -> bool:
        world, shared, dependencies = self.world, self.shared, self.dependencies
        table, is_whole = self.tables[0], count < 0 and len(self.tables) == 1
        totals = [total for total in shared.written if isinstance(total[1], NumberType)]
        in_order = self._notes.is_sequential or not all(held.limits for _, held, _ in totals)  # Floats' sums show it.
        by_place = is_whole and not in_order and self._may_reorder and table.living >= ordered.FEWEST
        level = self._level if by_place else None
        count = begin_pass(world.worker, self.mask, count if level is None else table.living, False)
        idle, parts = world.helpers, {}

        def work_alone() -> None:
            parts[0] = shared.words
            self._entry(world.worker, shared.address, 0, count, False)

        def work(piece: int, pieces: int) -> None:
            try:
                worker = idle.pop()
            except IndexError:
                worker = Worker(world)
            words = parts[piece] = shared.words + array.array("q", bytes(64))
            self._entry(worker, words.buffer_info()[0], count * piece // pieces, count * (piece + 1) // pieces, False)
            idle.append(worker)

        if level is not None:
            with (
                frozen(world, [], frozenset()),
                ordered.SpatiallySortedTable(table, level, dependencies.names, dependencies.stored),
            ):
                world.model.threads.share(work, count)
        else:
            with frozen(world, self.tables, dependencies.written):
                if world.is_large and (not is_whole or table.on_grid or self._searches):
                    plan_fetching(world, dependencies)
                work_alone() if in_order else world.model.threads.share(work, count)
            self._level = getattr(table.placement, "last_level", None)
        for name, held, place in totals:
            changes_at = place + 2 * held.word_count
            changes = [w[changes_at] if held.limits else shared.value_in(w, held, changes_at) for w in parts.values()]
            setattr(world.model, name, combined(held, shared.value_in(shared.words, held, place), changes))
        return end_pass(world.worker, world.key)
