"""A compiled pass of one model: its program, found or made, and the running of it."""

import array
import logging
from enum import IntEnum
from typing import Any, NamedTuple

from numba import types

from abm.agents import ordered
from abm.agents.calls import Call
from abm.agents.prefetching import plan_fetching
from abm.agents.simultaneous import combined, frozen, require_sums
from abm.compiler import failures, store
from abm.compiler.dependencies import RuleDependencies, dependencies_of, forget_dependencies
from abm.compiler.handles import AgentType, holds_handle, parts_of
from abm.compiler.python_calls import PythonCalls, Site
from abm.compiler.shared import Shared
from abm.errors import InputError
from abm.spaces.primitives import axes, wraps
from abm.spaces.world import World
from abm.storage.column_types import NumberType
from abm.storage.memory import Worker, mask_for
from abm.storage.slots import begin_pass, end_pass
from abm.storage.table import Table

_RESTLESS = 4  # So many changes of a rule in one run are no accident.


class Notes(NamedTuple):
    """What compiling found out, which is kept beside the code."""

    files: list[str]  # Those that its errors refer to.
    sites: list[Site]
    is_sequential: bool
    calls: list[Call] | None  # Of the events that it runs or schedules. None if it has nothing to do with events.


_loaded: dict[str, tuple[Any, Notes]] = {}
_log = logging.getLogger("abm")


class CompiledPass:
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
        self._world, self._tables, self._at_once = world, tables, at_once
        self._mask, self._runs_events = mask_for(tables), not isinstance(rule, str)
        names = rule if isinstance(rule, str) else frozenset(call.name for call in rule)
        self._dependencies = dependencies = dependencies_of(world, names, tables)
        self._changes: int = before._changes + (before._dependencies is not dependencies) if before else 0
        if self._changes == _RESTLESS:
            _log.warning(
                "%r compiles again and again, as a global that it reads changes. Keep that on the model.", names
            )
        if at_once:
            require_sums(dependencies)
        edges = _edge_attributes(world, dependencies)
        self._shared = Shared(world, dependencies, arguments, at_once)
        grid = world.grid
        cells = grid is not None and (
            len(grid.dimensions),
            grid._memory.is_network,
            vars(grid._memory).get("labels") is None,
        )
        kinds = [kind for kind, _ in self._shared.layout.values()]
        key = (
            self._mask,
            at_once,
            keywords,
            (cells, wraps(world.worker), axes(world.worker), world.is_large, _formats(world), edges),
            rule,
            *self._shared.layout,
            *[getattr(k, "_code", k) for k in kinds],
        )
        if key not in dependencies.programs:  # A type keeps its code while it lives.
            dependencies.programs[key] = *self._program(dependencies, rule, keywords, key), kinds
        self._entry, self._notes, _ = dependencies.programs[key]
        self._calls, self.handled = None, frozenset(self._notes.calls or ())
        classes = dependencies.classes
        if self._notes.sites or self._notes.calls:
            classes = classes | {each.__qualname__: each for kind in kinds for each in _classes_in(kind)}
        if self._notes.calls is not None:
            world.model._events.register(self._notes.calls)
            world.events.classes |= {name: each for name, each in classes.items() if issubclass(each, IntEnum)}
        if sites := self._notes.sites:
            self._calls = PythonCalls(world, self._shared, sites, dependencies.python_functions, classes)
        self.is_current, self.is_unchanged = dependencies.is_current, self._shared.is_unchanged
        self.refresh = self._shared.refresh
        self._level: int | None = getattr(
            tables[0].placement, "last_level", None
        )  # Of the bins that this pass is likely to search.
        self._searches = not dependencies.names.isdisjoint({"gather_near", "gather_nearest"})
        self._may_reorder = (
            self._searches
            and dependencies.has_only_numbers
            and dependencies.names.isdisjoint({"remove", "agents", "agents_by_type"})
            and not any(holds_handle(kind, AgentType) for kind in kinds)
        )

    def run(self, count: int, shuffled: bool) -> bool:
        """Take the turns, and say whether the world should be tidied."""
        world, shared = self._world, self._shared
        if world.lists.entries:
            world.lists.write_back()
        if self._calls:
            world.compiled_pass = self._calls
        if self._notes.calls is not None:
            world.events.keep_time()
        try:
            if self._at_once:
                return self._run_at_once(count)
            if (
                world.is_large
                and not self._runs_events
                and (shuffled or count >= 0 or any(table.kind._place for table in self._tables))
            ):
                plan_fetching(world, self._dependencies.names)
            return self._entry(world.worker, shared.address, self._mask, count, shuffled)  # type: ignore[no-any-return]
        except BaseException as error:
            end_pass(world.worker, world.key)
            failures.add_place(error, self._notes.files)
            raise
        finally:
            if shared.written and not self._at_once:
                shared.show_to_python()
            if world.lists.entries:
                world.lists.read_again()
            if self._calls:
                world.compiled_pass = None
                self._calls.finish()

    def _run_at_once(self, count: int) -> bool:
        world, shared, dependencies = self._world, self._shared, self._dependencies
        table, is_whole = self._tables[0], count < 0 and len(self._tables) == 1
        totals = [total for total in shared.written if isinstance(total[1], NumberType)]
        in_order = self._notes.is_sequential or not all(held.limits for _, held, _ in totals)  # Floats' sums show it.
        by_place = is_whole and not in_order and self._may_reorder and table.living >= ordered.FEWEST
        level = self._level if by_place else None
        count = begin_pass(world.worker, self._mask, count if level is None else table.living, False)
        idle, parts = world.helpers, {}

        def work_alone() -> None:
            parts[0] = shared.words
            self._entry(world.worker, shared.address, 0, count)

        def work(piece: int, pieces: int) -> None:
            try:
                worker = idle.pop()
            except IndexError:
                worker = Worker(world)
            words = parts[piece] = shared.words + array.array("q", bytes(64))
            self._entry(worker, words.buffer_info()[0], count * piece // pieces, count * (piece + 1) // pieces)
            idle.append(worker)

        if level is not None:
            with frozen(world, [], frozenset()), ordered.Ordered(table, level, dependencies.names, dependencies.stored):
                world.model.threads.share(work, count)
        else:
            with frozen(world, self._tables, dependencies.written):
                if world.is_large and (not is_whole or table.on_grid or self._searches):
                    plan_fetching(world, dependencies.names)
                work_alone() if in_order else world.model.threads.share(work, count)
            self._level = getattr(table.placement, "last_level", None)
        for name, held, place in totals:
            changes_at = place + 2 * held.word_count
            changes = [w[changes_at] if held.limits else shared.value_in(w, held, changes_at) for w in parts.values()]
            setattr(world.model, name, combined(held, shared.value_in(shared.words, held, place), changes))
        return end_pass(world.worker, world.key)

    def _program(
        self, dependencies: RuleDependencies, rule: Any, keywords: tuple[str, ...], key: tuple[Any, ...]
    ) -> Any:
        layout = self._shared.layout
        name = store.name_for(
            (dependencies.digest, rule, key[:4], [(path, _facts(kind)) for path, (kind, _) in layout.items()])
        )
        if name not in _loaded:
            if not (found := dependencies.may_be_kept and store.load(name)):
                from abm.compiler.program import Program

                kinds = [table.kind for table in self._tables]
                program = Program(self._world, dependencies, kinds, rule, self._at_once, layout, keywords)
                try:
                    result, calls = program.compile(name), list(program.calls) if program.uses_events else None
                    found = result, Notes(program.files, program.sites, program.is_sequential, calls)
                except InputError:
                    forget_dependencies()
                    raise
                if dependencies.may_be_kept:
                    store.save(name, *found)
            _loaded[name] = found[0].entry_point, found[1]
        return _loaded[name]


def _edge_attributes(world: World, dependencies: RuleDependencies) -> tuple[Any, ...]:
    """Those of the network, if the rule needs them. Whatever it stores may be a new one."""
    names = dependencies.names
    if world.network is None or names.isdisjoint({"edge", "route", "add_connection", "remove_connection"}):
        return ()
    stored = sorted(dependencies.stored - {"cell"}) if "edge" in names else []
    return tuple((name, kind is bool) for name, kind in world.network._attributes(stored).items())


def _formats(world: World) -> tuple[Any, ...]:
    """Of the columns of arrays."""
    if not world.array_formats:
        return ()
    held = [table.kind._columns[name].column_type for table in world.kinds.values() for name in table.with_blocks]
    return tuple(str(column_type.description(world)) for column_type in held)


def _classes_in(kind: Any) -> list[type]:
    own = [kind.instance_class] if hasattr(kind, "instance_class") else []
    return own + [each for part in parts_of(kind) for each in _classes_in(part)]


def _facts(kind: Any) -> Any:
    """All of a type that its code depends on."""
    if isinstance(kind, AgentType):
        return [number for _, number in kind.kinds]
    if isinstance(kind, types.EnumMember):
        return str(kind), [(member.name, member.value) for member in kind.instance_class]
    fields = [field if isinstance(field, str) else field[::2] for field in getattr(kind, "fields", ())]
    details = [getattr(kind, name, None) for name in ("path", "number", "is_declared", "is_empty")]
    return str(kind), type(kind).__name__, fields, details, [_facts(part) for part in parts_of(kind)]
