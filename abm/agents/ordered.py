"""A table's stand-in for one simultaneous pass, in which neighbours in space are neighbours in memory.

It changes no result. It suits a pass in which nobody is born or dies, and agents are found only by
`neighbors` and `nearest`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.arrays import Array
from abm.jit.pieces import indices, span
from abm.jit.structs import Links, address_of, fetch
from abm.jit.unchecked import lean_kernel, wide
from abm.spaces.bins import LEVELS, make_bins, sorted_bins
from abm.storage.memory import ALIVE, KIND_BITS, Bins, TableMemory
from abm.storage.scratch import Scratch

if TYPE_CHECKING:
    from abm.storage.table import Table

FEWEST = 4096  # Agents. With fewer, the copying costs more than it saves.
_AHEAD = 32  # Values that are asked for early.


class SpatiallySortedTable(TableMemory):
    """Inside `with`, it takes the table's place in the world. The table changes only if that ends well."""

    def __init__(self, table: "Table", level: int, read: set[str], written: set[str]) -> None:
        self._table, self.placement, world = table, self, table.world
        self.number, self.living = table.number, table.living
        self.count = self.frozen = self.capacity = table.living + 1
        self.alive = table.scratch.empty("alive", (self.count,), np.uint8)
        self.alive[:] = ALIVE
        bins, self._slots = sorted_bins(world.plane, table, level, world.model.threads)
        used = table.values.keys() & {
            *read,
            "position",
            *["unique_id"] * any("random" in name or name in ("rng", "gather_nearest") for name in read),
        }
        self._seen = {name: self._column("seen", name) for name in used}
        self._written = {name: self._column("written", name) for name in used & written}

        def fill(piece: int, pieces: int) -> None:
            self._move(piece, pieces, self._seen, False)
            rows = slice(*span(piece, pieces, self.count))
            for along, values in zip((bins.xs, bins.ys, bins.zs), self._seen["position"][rows].T, strict=False):
                along[rows] = values
            for name, values in self._written.items():
                values[rows] = self._seen[name][rows]

        world.model.threads.share(fill, self.count)
        values = self._seen | self._written
        self.position = values["position"]
        self.unique_id = values.get("unique_id", table.unique_id)  # Without draws, any will do.
        self.columns, self.before = (
            np.array([address_of(held[name]) if name in used else 0 for name in table.values])
            for held in (values, self._seen)
        )
        self.bins, self.levels = Links(LEVELS, {level: bins}), 1 << level

    def __enter__(self) -> None:
        world = self._table.world
        world.tables[self.number] = self
        _list_all(world.order, self.living, self.number)

    def __exit__(self, error: type | None, *details: object) -> None:
        table = self._table
        table.world.tables[self.number] = table
        if error is None:
            table.world.model.threads.share(self._move, self.count, self._written, True)
            if "position" in self._written:
                table.levels = 0

    def bins_at(self, level: int) -> Bins:
        """For a search of another radius. Each bin keeps the order of the table's own slots."""
        table = self._table
        own = np.zeros(table.count, np.int32)
        own[self._slots] = np.arange(self.count)
        bins = make_bins(table.world.plane, table, table.position, table.count, level, Scratch())
        bins.slots = own.take(bins.slots, mode="clip")  # Entries that are not in use hold anything.
        return bins

    def _column(self, purpose: str, name: str) -> Array:
        values = self._table.values[name][: self.count]
        return self._table.scratch.empty((purpose, name), values.shape, values.dtype)

    def _move(self, piece: int, pieces: int, columns: dict[str, Array], back: bool) -> None:
        for name, here in columns.items():
            _copy(piece, pieces, self._slots, _raw(self._table.values[name]), _raw(here), back)


def _raw(values: Array) -> Any:
    """One item for each agent."""
    if values.ndim == 1:
        return values.view(f"u{values.itemsize}")
    return values.view(np.complex128 if values.shape[1] == 2 else "f8,f8,f8")[:, 0]


@lean_kernel
def _list_all(order: Array, count: int, number: int) -> None:
    for turn in range(count):
        order[turn] = (turn + 1) << KIND_BITS | number


@lean_kernel
def _copy(piece: int, pieces: int, slots: Array, there: Array, here: Array, back: bool) -> None:
    start, stop = span(piece, pieces, len(slots))
    for place in indices(start, stop):
        fetch(there.ctypes.data, there.itemsize * wide(slots[min(wide(place) + _AHEAD, stop - 1)]))
        if back:
            there[np.uint32(slots[place])] = here[place]
        else:
            here[place] = there[np.uint32(slots[place])]
