"""All that a model's compiled agents consist of: their tables, their spaces and the counters behind ids and draws."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, SimulationError, brief
from abm.jit.decorators import require_compiler
from abm.jit.structs import Links
from abm.machine import fits
from abm.storage import memory
from abm.storage.containers import ArrayType
from abm.storage.generator import AgentGenerator
from abm.storage.heap import Heap
from abm.storage.indices import Indices
from abm.storage.memory import CACHED, GONE, KIND_BITS, MOST_KINDS, Worker, WorldMemory, mask_for
from abm.storage.open_lists import OpenLists, stored_lists
from abm.storage.random import AgentRandom
from abm.storage.table import Table
from abm.storage.tidying import collect_heap, compact

_serving = threading.RLock()
_SPACES = {"cell": ("grid", "abm.Grid((10, 10))"), "position": ("space", "abm.ContinuousSpace([[0, 1], [0, 1]])")}


class World(WorldMemory):
    """`abm.agents.sets.new_world` makes a model's, with its agent sets. A space that has no model yet makes its own."""

    agents: Any = None
    agents_by_type: Any = None
    mirror: Any = None  # In an `abm.TunedModel`.
    adapter: Any = None  # That, or anything else of `abm.compat` that has a say in each pass.
    first_draws: Mapping[str, Callable[..., Any]] = {}  # See `abm.Accelerator.draws`.
    compiled_pass: Any = None  # The one under way, if it calls Python.
    compiled_tick: Any = None

    def __init__(self, model: Any, seed: int) -> None:
        require_compiler("agents and their spaces")
        self.model, self.worker = model, Worker(self)
        self.seed = self.worker.stream = seed
        self.next_id, self.tables, self.order = 1, Links(MOST_KINDS), np.empty(1, np.int64)
        self.kinds: dict[Any, Table] = {}
        self.is_large = False
        self.announced: set[Any] = set()  # The passes whose newborn have their tables.
        self.has_former_draws = getattr(model, "_has_former_draws", False)  # See `abm.compat.draws`.
        self.heap, self.lists, self.indices = Heap(), OpenLists(self), Indices()
        self.events = getattr(model, "__dict__", {}).get("_events")
        self.array_formats: dict[ArrayType, tuple[np.dtype[Any], tuple[int, ...]]] = {}
        self.layout = object()  # A new one whenever slots or blocks have moved.
        self.helpers: list[Worker] = []  # For the threads of a simultaneous pass.
        self.grid: Any = None
        self.space: Any = None
        self.network: Any = None  # The grid again, if it is one.
        self.compiled_passes: dict[Any, Any] = {}  # The passes that have run, until kinds, layers or `is_large` change.

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {
            "compiled_passes": {},
            "compiled_pass": None,
            "compiled_tick": None,
            "announced": set(),
        }

    @cached_property
    def random(self) -> AgentRandom:
        return AgentRandom(self.worker)

    @cached_property
    def generator(self) -> AgentGenerator:
        return AgentGenerator(self.random)

    def object_at(self, path: str) -> Any:
        return attrgetter(path)(self.model) if path else self.model

    def adopt(self, name: str, space: Any) -> None:
        """Make a space the model's, as its attribute `name` is set."""
        role = space._role
        if getattr(self, role) is space:
            return
        if name != role:
            raise InputError(
                f"name the {type(space).__name__} `self.{role}`, where rules and Mesa's drawing look for it."
            )
        if (
            getattr(self, role) is not None
            or vars(space).get("_world", self).model not in (None, self.model)
            or (getattr(self.model, "ticks", False) and not self.adapter)
        ):
            raise InputError(
                f"a model has one `{role}` for its whole run, and shares it with no other. Make it in setup()."
            )
        setattr(self, role, space)
        setattr(self, "lattice" if role == "grid" else "plane", space._memory)
        vars(space)["_world"] = self
        if role == "grid" and self.has_former_draws:
            self.lattice.tries = self.lattice.size
        if role == "grid" and self.lattice.is_network:
            self.network = space
        self.compiled_passes.clear()

    @property
    def spaces(self) -> list[Any]:
        return [space for space in (self.grid, self.space) if space is not None]

    def has_space_for(self, kind: Any) -> bool:
        return not kind._place or getattr(self, _SPACES[kind._place][0]) is not None

    def require_space(self, kind: Any) -> None:
        if not self.has_space_for(kind):
            role, example = _SPACES[kind._place]
            raise InputError(f"a {kind.__name__} needs the model's {role}. First set `self.{role} = {example}`.")

    def table_for(self, kind: Any, more: int) -> Table:
        """The class's table, with room for so many more."""
        if (table := self.kinds.get(kind)) is None:
            if len(self.kinds) == MOST_KINDS:
                raise InputError(f"a model has at most {MOST_KINDS} classes of agent. Tell some apart by a column.")
            if self.compiled_pass or self.compiled_tick or self.simultaneous:
                raise SimulationError(
                    f"the first {kind.__name__} cannot be made here, in the middle of a pass. "
                    f"Announce the class in setup(): `{kind.__name__}.create_agents(self, 0)`."
                )
            for group in kind._groups():
                group.number_in(self)
            table = Table(self, kind, len(self.kinds))
            table.make_room(more)
            table.set_defaults()
            self.kinds[kind] = self.tables[table.number] = table
            self.kind_count = len(self.kinds)
            self.agents_by_type.enter(kind)
            self.compiled_passes.clear()
            self.fit_order()
        table.make_room(more)
        return table

    def settle_format(self, array_type: ArrayType, dtype: np.dtype[Any], shape: tuple[int, ...]) -> None:
        """The first values of an array column have come. Agents that were there before get zeros."""
        if self.compiled_pass or self.simultaneous:
            raise SimulationError(array_type.no_values(array_type.column))
        self.array_formats[array_type] = dtype, shape
        for table in self.kinds.values():
            if (column := table.kind._columns.get(name := array_type.column)) and column.column_type == array_type:
                default = array_type.stored_default(self, name, column.default)
                table.values[name][: table.count] = self.heap.copies(np.full(table.count, default))
        self.compiled_passes.clear()

    def fit_order(self) -> None:
        """A pass may be under way, so what the order holds is kept."""
        size, old = sum(table.capacity for table in self.kinds.values()), self.order
        if self.is_large != (size > CACHED):
            self.is_large = size > CACHED
            self.compiled_passes.clear()
        if size > len(old) or size < len(old) // 4:
            self.order = np.empty(size, np.int64)
            if size > len(old):
                self.order[: len(old)] = old

    def tidy(self) -> None:
        """Give back the memory of the dead, and of old lists and indices. No compiled pass may be under way."""
        for table in self.kinds.values():
            if table.count > 1.5 * table.living + 1:
                self.compact(table)
        if self.heap.is_wasteful:
            collect_heap(self, stored_lists(self.model))
        if self.indices.heap.is_wasteful:
            self.indices.drop()
        if self.worker.room > 8 * len(self.order):
            self.worker.arena, self.worker.room = None, 0
        self.is_untidy = False

    def compact(self, table: Table) -> None:
        compact(self, table, stored_lists(self.model))

    def mask_of(self, kind: Any, place: str) -> int:
        return mask_for(self.kinds[found] for found in kinds_among(tuple(self.kinds), kind, place))

    def gathered(self, span: tuple[int, int]) -> Array:
        start, count = span
        self.worker.top = self.worker.floor
        return self.worker.arena[start : start + count].copy() if count else np.empty(0, np.int64)

    def views(self, references: Array) -> list[Any]:
        tables = list(self.kinds.values())
        return [tables[reference & MOST_KINDS].view(reference >> KIND_BITS) for reference in references.tolist()]

    def references_of(self, ids: Array) -> Array:
        """0 for an id that no living agent has."""
        references = np.zeros(len(ids), np.int64)
        for table in self.kinds.values():
            slots = table.slots_of(ids)
            references += (slots << KIND_BITS | table.number) * (slots > 0)
        return references

    def ids_of(self, references: Array) -> Array:
        """0 for one that is not to a living agent."""
        ids = np.zeros(len(references), np.int64)
        for table in self.kinds.values():
            rows = references & MOST_KINDS == table.number
            slots = references[rows] >> KIND_BITS
            ids[rows] = table.unique_id[slots] * (table.alive[slots] != GONE)
        return ids

    def serve(self, worker: Worker, request: int, first: int, second: int) -> None:
        """Do what compiled code cannot. Several threads may ask for the same at once."""
        direct = self.compiled_tick and self.compiled_tick.running_pass
        if not (direct and direct.seen):
            self._serve(worker, request, first, second)
            return
        direct.table.seen = direct.seen  # Compiled code has begun this simultaneous pass, without `Table.freeze`.
        try:
            self._serve(worker, request, first, second)
        finally:
            direct.table.seen = {}

    def _serve(self, worker: Worker, request: int, first: int, second: int) -> None:
        if request == memory.PYTHON:
            (self.compiled_pass or self.compiled_tick).serve(worker, first, second)
        elif request == memory.HEAP:
            with _serving:
                heap = self.indices.heap if first else self.heap
                heap.refill(self.indices.region if first else worker.region, second)
                self.is_untidy |= heap.is_wasteful
        elif request == memory.INDEX:
            with _serving:
                self.indices.build(worker, first)
        elif request == memory.ARENA:
            if not fits(16 * first):
                raise SimulationError("one turn has asked for more cells and agents than fit in memory.")
            old, worker.room = vars(worker).get("arena"), 2 * first + 4096
            worker.arena = np.empty(worker.room, np.int64)
            if worker.top:
                worker.arena[: worker.top] = old[: worker.top]  # type: ignore[index]
        elif request == memory.EVENTS:
            self.events.make_room(first)
        elif request == memory.EDGES:
            self.network._lay_out(*self.network._entries(), spare=first)
        elif request == memory.ROUTES:
            worker.reached, worker.costs = np.zeros(self.lattice.size, np.int64), np.zeros(self.lattice.size)
            worker.came_from = np.zeros(self.lattice.size, np.int32)
        elif request == memory.MARKS:
            worker.marks, worker.mark_count = np.zeros(first, np.uint8), first
        elif request == memory.SLOTS:
            self.tables[first].make_room(second)
        elif request == memory.STENCIL:
            with _serving:
                if not self.lattice.stencils[first]:
                    self.lattice.stencils[first] = self.grid._stencil(first)
                    self.lattice.reach = max(self.lattice.reach, min(first, 3))
        else:
            with _serving:
                if not (table := self.tables[first]).levels >> second & 1:
                    table.bins[second] = table.placement.bins_at(second)
                    table.levels |= 1 << second


def kinds_among(kinds: "tuple[Any, ...]", wanted: Any, place: str) -> "tuple[Any, ...]":
    """Those in a space that are subclasses of `wanted`, or with None all."""
    if wanted is not None and not (isinstance(wanted, type) and getattr(wanted, "_place", "") in ("", place)):
        raise TypeError(f"a class of agents in the model's {_SPACES[place][0]} is needed, not {brief(wanted)}.")
    return tuple(kind for kind in kinds if kind._place == place and issubclass(kind, wanted or object))
