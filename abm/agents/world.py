"""All that a model's compiled agents consist of: their tables, their spaces and the counters behind ids and draws."""

import threading
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.agents.prefetching import CACHED
from abm.agents.random import AgentRandom
from abm.agents.sets import AgentSet, SetsByKind
from abm.arrays import Array
from abm.compiled.decorators import require_compiler
from abm.compiled.random import stream
from abm.compiled.structs import Links
from abm.errors import InputError, SimulationError, brief
from abm.machine import fits
from abm.storage import memory
from abm.storage.memory import KIND_BITS, MOST_KINDS, Worker, WorldMemory, mask_for
from abm.storage.table import Table

if TYPE_CHECKING:
    from abm.agents.agent import Agent

_serving = threading.Lock()
_SPACES = {"cell": ("grid", "abm.Grid((10, 10))"), "position": ("space", "abm.ContinuousSpace([[0, 1], [0, 1]])")}


class World(WorldMemory):
    mirror: Any = None  # In a tuned model.

    def __init__(self, model: Any, seed: int) -> None:
        require_compiler("agents and their spaces")
        self.model, self.worker = model, Worker(self)
        self.seed = self.worker.stream = seed
        self.next_id, self.tables, self.order = 1, Links(MOST_KINDS), np.empty(1, np.int64)
        self.kinds: dict[type[Agent], Table] = {}
        self.is_large = False
        self.helpers: list[Worker] = []  # For the threads of a simultaneous pass.
        self.grid: Any = None
        self.space: Any = None
        self.network: Any = None  # The grid again, if it is one.
        self.compiled_passes: dict[Any, Any] = {}  # The passes that have run, until kinds, layers or `is_large` change.
        self.agents, self.agents_by_type = AgentSet.of_kind(self, None), SetsByKind(self)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"compiled_passes": {}}

    @cached_property
    def chance(self) -> AgentRandom:
        return AgentRandom(self.worker)

    def deal(self, rows: Array, uniform: int) -> None:
        """Give the next pass its first draws. So many of the rows are uniform, and the others normal."""
        self.dealt, self.dealt_length = rows, rows.shape[1]
        self.dealt_uniform, self.dealt_normal = uniform, len(rows) - uniform

    def restart_draws(self, passes: int) -> None:
        self.passes, self.worker.stream = passes, stream(self.seed, passes, -2)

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
            or (getattr(self.model, "ticks", False) and not (self.mirror and not self.kinds))
        ):
            raise InputError(
                f"a model has one `{role}` for its whole run, and shares it with no other. Make it in setup()."
            )
        setattr(self, role, space)
        setattr(self, "lattice" if role == "grid" else "plane", space._memory)
        vars(space)["_world"] = self
        if role == "grid" and self.lattice.is_network:
            self.network = space
        self.compiled_passes.clear()

    def require_space(self, kind: "type[Agent]") -> None:
        role, example = _SPACES[kind._place]
        if getattr(self, role) is None:
            raise InputError(f"a {kind.__name__} needs the model's {role}. First set `self.{role} = {example}`.")

    def table_for(self, kind: "type[Agent]", more: int) -> Table:
        """The kind's table, with room for so many more."""
        if (table := self.kinds.get(kind)) is None:
            if len(self.kinds) == MOST_KINDS:
                raise InputError(f"a model has at most {MOST_KINDS} classes of agent. Tell some apart by a column.")
            table = Table(self, kind, len(self.kinds))
            table.make_room(more)
            self.kinds[kind] = self.tables[table.number] = table
            self.kind_count, self.agents_by_type[kind] = len(self.kinds), AgentSet.of_kind(self, kind)
            self.compiled_passes.clear()
            self.fit_order()
        elif table.count + more > table.capacity:
            self.tidy()
            table.make_room(more)
        return table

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
        for table in self.kinds.values():
            if table.count > 1.5 * table.living + 1:
                table.tidy()
        if self.worker.room > 8 * len(self.order):
            self.worker.arena, self.worker.room = None, 0

    def mask_of(self, kind: Any, place: str) -> int:
        return mask_for(self.kinds[found] for found in kinds_among(tuple(self.kinds), kind, place))

    def gathered(self, span: tuple[int, int]) -> Array:
        start, count = span
        self.worker.top = 0
        return self.worker.arena[start : start + count].copy() if count else np.empty(0, np.int64)

    def views(self, references: Array) -> "list[Agent]":
        tables = list(self.kinds.values())
        return [tables[reference & MOST_KINDS].view(reference >> KIND_BITS) for reference in references.tolist()]

    def serve(self, worker: Worker, request: int, first: int, second: int) -> None:
        """Do what compiled code cannot. Several threads may ask for the same at once."""
        if request == memory.ARENA:
            if not fits(16 * first):
                raise SimulationError("one turn has asked for more cells and agents than fit in memory.")
            old, worker.room = vars(worker).get("arena"), 2 * first + 4096
            worker.arena = np.empty(worker.room, np.int64)
            if worker.top:
                worker.arena[: worker.top] = old[: worker.top]  # type: ignore[index]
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
                    table.bins[second] = table.bins_at(second)
                    table.levels |= 1 << second


def kinds_among(kinds: "tuple[type[Agent], ...]", wanted: Any, place: str) -> "tuple[type[Agent], ...]":
    """Those in a space that are subclasses of `wanted`, or with None all."""
    if wanted is not None and not (isinstance(wanted, type) and getattr(wanted, "_place", place) == place):
        raise TypeError(f"a class of agents in the model's {_SPACES[place][0]} is needed, not {brief(wanted)}.")
    return tuple(kind for kind in kinds if kind._place == place and issubclass(kind, wanted or object))
