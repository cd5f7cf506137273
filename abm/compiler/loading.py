"""A program bound to one model: found in memory or on disk, or else compiled, and given its shared values."""

import logging
from contextlib import suppress
from enum import IntEnum
from typing import Any, NamedTuple

from numba import types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from abm.agents.calls import Call
from abm.compiler import shared_code, store
from abm.compiler.dependencies import RuleDependencies, forget_dependencies
from abm.compiler.handles import AgentType, parts_of
from abm.compiler.python_calls import CallSite
from abm.compiler.shared import SharedValues
from abm.compiler.tick_screening import Tick
from abm.errors import InputError
from abm.spaces.primitives import axes, wraps
from abm.spaces.world import World
from abm.storage.memory import mask_for
from abm.storage.table import Table

_RESTLESS = 4  # So many changes of a rule in one run are no accident.
_log = logging.getLogger("abm")


class PassInTick(NamedTuple):
    """A place where a compiled tick starts a pass. `table` is -1 for all agents."""

    table: int
    rule: str
    verb: str
    has_arguments: bool


class ProgramMetadata(NamedTuple):
    """What compiling found out, which is kept beside the code."""

    files: list[str]  # Those that its errors refer to.
    sites: list[CallSite]
    is_sequential: bool
    meets_others: bool
    calls: list[Call] | None  # Of the events that it runs or schedules. None if it has nothing to do with events.
    passes: list[PassInTick]


class EntryPoint(NamedTuple):
    function: Any  # For Python.
    address: int  # For compiled code.
    notes: ProgramMetadata


_loaded: dict[str, EntryPoint] = {}


class LoadedProgram:
    """`rule` is a rule's name, the calls of events, or a tick."""

    def __init__(
        self,
        world: World,
        tables: list[Table],
        rule: str | tuple[Call, ...] | Tick,
        dependencies: RuleDependencies,
        at_once: bool,
        arguments: tuple[Any, ...],
        keywords: tuple[str, ...],
        before: "LoadedProgram | None",
    ) -> None:
        self.world, self.tables, self.at_once, self.dependencies = world, tables, at_once, dependencies
        self.mask = mask_for(tables)
        self._changes: int = before._changes + (before.dependencies is not dependencies) if before else 0
        if self._changes == _RESTLESS and not isinstance(rule, Tick):
            _log.warning(
                "%r compiles again and again, as a global that it reads changes. Keep that on the model.",
                rule if isinstance(rule, str) else frozenset(call.name for call in rule),
            )
        edges = _edge_attributes(world, dependencies)
        self.shared = shared = SharedValues(world, dependencies, arguments, at_once)
        self.shared_types = [kind for kind, _ in shared.layout.values()]
        spaces = _cells(world), wraps(world.worker), axes(world.worker), getattr(world.space, "torus", None)
        facts = self.mask, at_once, keywords, (spaces, world.is_large, _formats(world), edges)
        key = (*facts, rule, *shared.layout, *[getattr(kind, "_code", kind) for kind in self.shared_types])
        if key not in dependencies.programs:  # A type keeps its code while it lives.
            handed = {each.__qualname__: each for kind in self.shared_types for each in _classes_in(kind)}
            dependencies.programs[key] = self._entry_for(rule, keywords, facts), handed, self.shared_types
        self.entry: EntryPoint = dependencies.programs[key][0]
        notes, self.classes = self.entry.notes, dependencies.classes | dependencies.programs[key][1]
        self.is_current, self.refresh = dependencies.is_current, shared.refresh
        if notes.calls is not None:
            world.model._events.register(notes.calls)
            world.events.classes |= {name: each for name, each in self.classes.items() if issubclass(each, IntEnum)}

    def _entry_for(self, rule: Any, keywords: tuple[str, ...], facts: tuple[Any, ...]) -> EntryPoint:
        dependencies, layout = self.dependencies, self.shared.layout
        shared = [(path, _facts(kind)) for path, (kind, _) in layout.items()]
        name = store.name_for((dependencies.digest, rule, facts, shared))
        if name not in _loaded:
            if not (found := dependencies.may_be_kept and _stored(name)):
                from abm.compiler.program import Program

                kinds = [table.kind for table in self.tables]
                program = Program(self.world, dependencies, kinds, rule, self.at_once, layout, keywords)
                try:
                    result = program.compile(name)
                except InputError:
                    if not isinstance(rule, Tick):  # That runs as Python, so nothing is about to be added.
                        forget_dependencies()
                    raise
                calls = list(program.calls) if program.uses_events else None
                passes = [PassInTick(*each) for each in program.passes]
                found = (
                    result,
                    ProgramMetadata(
                        program.files, program.sites, program.is_sequential, program.meets_others, calls, passes
                    ),
                )
                if dependencies.may_be_kept and store.can_keep(result.library):
                    store.write(name, (result.library.needs, result._replace(type_annotation="")._reduce(), found[1]))
            result, notes = found
            address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
            _loaded[name] = EntryPoint(result.entry_point, address, notes)
        return _loaded[name]


def _stored(name: str) -> tuple[Any, ProgramMetadata] | None:
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        needs, reduced, notes = store.read(name) or ((), None, None)
        with suppress(Exception):  # It is unusable, so compile again.
            if reduced and notes and all(map(shared_code.load, needs)):
                return CompileResult._rebuild(cpu_target.target_context, *reduced), notes
    return None


def _cells(world: World) -> Any:
    if (grid := world.grid) is None:
        return None
    lattice = grid._memory
    shape = vars(grid).get("neighborhood"), lattice.torus
    return len(grid.dimensions), lattice.is_network, vars(lattice).get("labels") is None, shape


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
