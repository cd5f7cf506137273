"""The agents of one kind: their columns, and the Python objects of those that were asked for."""

from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import SimulationError
from abm.jit.structs import address_of
from abm.machine import fits
from abm.storage.memory import ALIVE, GONE, LEAVING, TableMemory
from abm.storage.scratch import Scratch
from abm.storage.slots import compact, number_living

_FEWEST_SLOTS = 512
_MOST_SLOTS = 2**28  # The entries of their bins still count in 32 bits.
_SIDE_BYTES = 160  # For each slot, besides its columns: the order of a pass, an arena, and lists or bins.


class Table(TableMemory):
    mirror: Any = None  # In an `abm.TunedModel`.

    def __init__(self, world: Any, kind: Any, number: int) -> None:
        self.world, self.heap, self.kind, self.number = world, world.heap, kind, number
        self.values: dict[str, Array] = {}
        self.seen: dict[str, Array] = {}  # Columns as they were before the simultaneous pass that is under way.
        self.views: dict[int, Any] = {}
        self.types = {name: column.column_type.within(world) for name, column in kind._columns.items()}
        self.count, self.column_count = 1, len(self.types)
        self.widths = np.array([column_type.width for column_type in self.types.values()], np.int64)
        self.with_blocks = [name for name, column in kind._columns.items() if column.column_type.holds_blocks]
        self.blocks = np.array([list(kind._columns).index(name) for name in self.with_blocks], np.int64)
        self.block_count = len(self.with_blocks)
        self.placement: Any = kind._placement(self)

    def __getstate__(self) -> dict[str, Any]:
        if self.with_blocks:
            self.world.lists.write_back()
        packed = {name: self.heap.packed(self.blocks_in_use(name)) for name in self.with_blocks}
        return super().__getstate__() | {"_packed": packed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: value for name, value in state.items() if name != "_packed"})
        for name, packed in state["_packed"].items():
            self.values[name][: self.count] = self.heap.unpacked(*packed)
        self._publish()

    def set_defaults(self) -> None:
        for name, column in self.kind._columns.items():
            if name == self.kind._place:  # Every agent is given one.
                continue
            self.values[name][0] = column.column_type.stored_default(self.world, name, column.default)

    def append(self, count: int, values: dict[str, Any]) -> slice:
        """Fill the next slots, which are then still to enter their space. Columns that are not given get defaults."""
        slots = slice(self.count, self.count + count)
        for name, column in self.values.items():
            is_shared = name in self.with_blocks and name not in values
            column[slots] = self.heap.copies(np.full(count, column[0])) if is_shared else values.get(name, column[0])
        self.alive[slots], self.count = ALIVE, slots.stop
        if not self.world.simultaneous:
            self.living += count
        return slots

    def blocks_in_use(self, name: str) -> Array:
        """A column of blocks, in which the dead have given theirs up."""
        addresses = self.values[name][: self.count]
        if self.living != self.count - 1:
            addresses[1:][self.alive[1 : self.count] == GONE] = 0
        return addresses

    def view(self, slot: int) -> Any:
        if (agent := self.views.get(slot)) is None:
            self.adopt(agent := object.__new__(self.kind), slot)
        return agent

    def adopt(self, agent: Any, slot: int) -> None:
        agent.__dict__.update(_table=self, _slot=slot, _worker=self.world.worker, _id=int(self.unique_id[slot]))
        self.views[slot] = agent

    def find_views(self) -> None:
        """Point each Python object at its agent again, after the slots have changed. The dead get slot 0."""
        agents, self.views = list(self.views.values()), {}
        slots = self.slots_of(np.array([agent._id for agent in agents], np.int64)).tolist() if agents else []
        for agent, slot in zip(agents, slots, strict=True):
            agent.__dict__["_slot"], self.views[slot] = slot, agent
        self.views.pop(0, None)

    def living_values(self, name: str) -> Array:
        count = self.count
        values = self.values[name][1:count]
        return values.copy() if self.living == count - 1 else values[self.alive[1:count] != GONE]

    def slots_of(self, ids: Array) -> Array:
        """0 for those that are dead, or of another kind."""
        slots = np.minimum(np.searchsorted(self.unique_id[: self.count], ids), self.count - 1)
        return np.where((self.unique_id[slots] == ids) & (self.alive[slots] != GONE), slots, 0)

    def make_room(self, more: int) -> None:
        if (needed := self.count + more) > self.capacity:
            self._resize(max(needed + needed // (8 if more > 1 else 2), _FEWEST_SLOTS))

    def new_slots(self) -> Array:
        """Where `compact` will move each agent, and 0 for the dead."""
        number_living(self, slots := np.empty(self.count, np.int64))
        return slots

    def compact(self) -> None:
        """Give up the slots of the dead."""
        self.placement.renumber()
        compact(self)
        self.find_views()
        if self.capacity > 8 * self.count + _FEWEST_SLOTS:
            self._resize(2 * self.count + _FEWEST_SLOTS)

    def has_other_agents(self) -> bool:
        """Whether the simultaneous pass that is under way has seen a birth or a death."""
        return self.count != self.frozen or bool((self.alive[: self.count] == LEAVING).any())

    def freeze(self, written: "set[str] | frozenset[str]") -> None:
        """Begin a simultaneous pass that may write these columns."""
        count = self.frozen = self.count
        self.seen = {
            name: self.heap.copies(self.blocks_in_use(name))
            if name in self.with_blocks
            else self.scratch.copy(("seen", name), values[:count])
            for name, values in self.values.items()
            if name in written
        }
        self._publish()

    def thaw(self, keep: bool) -> None:
        """End it, or without `keep` undo it."""
        alive, world = self.alive[: self.count], self.world
        if keep:
            alive[alive == LEAVING] = GONE
            for name in self.seen.keys() & self.with_blocks:
                self.heap.release(int(self.seen[name][0]))
        else:
            alive[alive == LEAVING], alive[self.frozen :] = ALIVE, GONE
            for name, before in self.seen.items():
                self.values[name][: self.frozen] = before
        living = int(np.count_nonzero(alive))
        if living != self.living or self.count != self.frozen:
            world.removals += 1
            world.indices.drop()
        elif any(map(self._has_changed, world.indices.columns_read() & self.seen.keys())):
            world.indices.drop()
        self.seen, self.living = {}, living
        self._publish()

    def _has_changed(self, name: str) -> bool:
        return not np.array_equal(self.seen[name], self.values[name][: self.frozen])

    def _resize(self, capacity: int) -> None:
        count = self.count if self.capacity else 0
        if capacity > max(self.capacity, 2**16):
            each = _SIDE_BYTES + 2 * int(self.widths.sum())
            if capacity > _MOST_SLOTS or not fits(capacity * each):
                raise SimulationError(
                    f"there is no memory for more of {self.kind.__name__}, of which {self.living:,} are alive. "
                    "Make fewer, or give the population a limit."
                )

        def resized(old: Array | None, dtype: Any, shape: tuple[int, ...] = ()) -> Array:
            new = np.zeros((capacity, *shape), dtype)
            if count and old is not None:
                new[:count] = old[:count]
            return new

        self.values = {
            name: resized(self.values.get(name), each.dtype, each.shape) for name, each in self.types.items()
        }
        self.scratch = Scratch()
        self.alive, self.capacity = resized(vars(self).get("alive"), np.uint8), capacity
        self.placement.resize(resized)
        self._publish()
        self.world.fit_order()
        self.world.indices.drop()

    def _publish(self) -> None:
        """Tell compiled code where the columns are."""
        for name in ("unique_id", self.kind._place):
            if name and vars(self).get(name) is not self.values[name]:
                setattr(self, name, self.values[name])
        self.columns = np.array([address_of(values) for values in self.values.values()])
        seen = self.seen
        self.before = (
            np.array([address_of(seen.get(name, v)) for name, v in self.values.items()]) if seen else self.columns
        )
