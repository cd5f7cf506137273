"""The lists that Python has in its hands.

Python gets a real `list`, since `heapq` and other libraries take nothing else. While a list is open, that object is its
state. It is written back to its block before anything else reads the block, and then closed unless someone still holds
it. One that stays open is read again after compiled code has run.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import SimulationError
from abm.storage import blocks
from abm.storage.column_types import ColumnType
from abm.storage.containers import ListType
from abm.storage.slots import NOT_OWN


@dataclass(slots=True)
class _OpenList:
    items: list[Any]
    list_type: ListType
    name: str
    in_block: list[Any] | None  # What the block holds, or None if it is still to be written.
    purged: int  # The world's `removals` when `in_block` was known to hold no removed agent.


def _holders(entry: _OpenList) -> int:
    return sys.getrefcount(entry.items)


_NOT_HELD = _holders(_OpenList([], ListType(ColumnType()), "", None, 0))


class OpenLists:
    def __init__(self, world: Any) -> None:
        self._world = world
        self.entries: dict[int, _OpenList] = {}  # By block.
        self._borrowed: dict[int, tuple[list[Any], list[Any]]] = {}

    def __reduce__(self) -> Any:
        return OpenLists, (None,), {"_world": self._world}

    def opened(self, block: int, list_type: ListType, name: str) -> list[Any]:
        """Removed agents drop out whenever a list is read from its owner."""
        world = self._world
        if (entry := self.entries.get(block)) is None:
            items = list_type.items_in(world, block)
            entry = self.entries[block] = _OpenList(items, list_type, name, items.copy(), world.removals)
        elif list_type.holds_agents and world.removals:
            is_as_stored = entry.items == entry.in_block
            if not is_as_stored or entry.purged != world.removals:
                entry.items[:] = [item for item in entry.items if not is_removed(item)]
                if is_as_stored:  # The block drops the same ones by itself.
                    entry.in_block, entry.purged = entry.items.copy(), world.removals
        return entry.items

    def adopt(self, items: list[Any], list_type: ListType, name: str) -> int:
        """A new block, of which this object is the open list."""
        block: int = list_type.stored(self._world, name, items)
        self.entries[block] = _OpenList(items, list_type, name, None, blocks.UNCHECKED)
        return block

    def is_open(self, block: int, items: Any) -> bool:
        return block in self.entries and self.entries[block].items is items

    def write_back(self, only: list[int] | None = None) -> None:
        world = self._world
        for block in list(self.entries) if only is None else self.entries.keys() & only:
            entry = self.entries[block]
            if entry.items != entry.in_block:
                blocks.overwrite(world.worker, block, entry.list_type.words_of(world, entry.name, entry.items))
                entry.in_block, entry.purged = entry.items.copy(), blocks.UNCHECKED
            if _holders(entry) == _NOT_HELD:
                del self.entries[block]

    def read_again(self) -> None:
        for block, entry in self.entries.items():
            if (items := entry.list_type.items_in(self._world, block)) != entry.in_block:
                entry.items[:], entry.in_block = items, items

    def follow(self, old: Array, new: Array) -> None:
        """Blocks have moved. A list whose block is not among them no longer has an owner, and is a plain list."""
        moved: Any = np.flatnonzero(np.isin(old, list(self.entries))) if self.entries else []
        self.entries = {int(new[place]): self.entries[old[place]] for place in moved}

    def forget_ownerless(self, in_use: Array) -> None:
        self.follow(in_use, in_use)

    def borrowed(self, key: int, items: Callable[[], list[Any]]) -> list[Any]:
        """A copy of a list that this turn of a simultaneous pass may not change."""
        if key not in self._borrowed:
            self._borrowed[key] = (made := items()), made.copy()
        return self._borrowed[key][0]

    def take_back_borrowed(self, *, check: bool) -> None:
        borrowed, self._borrowed = self._borrowed, {}
        if check and any(items != original for items, original in borrowed.values()):
            raise SimulationError(NOT_OWN)


def is_removed(item: Any) -> bool:
    return hasattr(item, "_table") and not item._table.alive[item._slot]


class StoredList:
    """What a model's dictionary holds in place of a list that has moved into the heap."""

    def __init__(self, world: Any, name: str, list_type: ListType, block: int) -> None:
        self._world, self.name, self.list_type, self.block = world, name, list_type, block

    def items(self) -> list[Any]:
        return self.list_type.read(self._world, self.name, self.block)  # type: ignore[no-any-return]

    def __reduce__(self) -> Any:
        return list, (), None, iter(self.items())


def stored_lists(model: Any) -> list[StoredList]:
    return [value for value in getattr(model, "__dict__", {}).values() if isinstance(value, StoredList)]
