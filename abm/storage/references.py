"""The column types that hold an agent or a cell, or None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.storage.column_types import ColumnType
from abm.storage.memory import KIND_BITS, MOST_KINDS


class Target(Protocol):
    """A class of agents, which may have been named before it was defined."""

    @property
    def name(self) -> str: ...
    def resolved(self) -> type: ...


class _Nullable(ColumnType):
    """The word 0 is None. The items of a list never are."""

    is_item: bool

    def checked(self, name: str, value: Any) -> Any:
        if value is not None:
            raise TypeError(f"{name} can only be None, not {brief(value)}.")

    def misfit(self, name: str, given: str) -> str:
        return f"{name} takes a {self}, not {given}."

    def to_words(self, world: Any, name: str, value: Any) -> list[int]:
        word = 0 if value is None and not self.is_item else self._word(world, value)
        if word is None:
            is_foreign = hasattr(value, "_worker") and value._worker is not world.worker
            raise TypeError(self.misfit(name, brief(value) + " of another model" * is_foreign))
        return [word]

    def stored_for(self, world: Any, name: str, values: Any, count: int) -> Any:
        if hasattr(values, "_worker") and not hasattr(type(values), "__len__"):
            return self.stored(world, name, values)
        words = (
            self.to_rows(world, name, values)[:, 0] if hasattr(values, "__iter__") else self.stored(world, name, values)
        )
        if np.ndim(words) and len(words) != count:
            raise InputError(f"{name} needs one value for all or {count:,} values, and has {len(words):,}.")
        return words

    def _word(self, world: Any, value: Any) -> int | None:
        """None if the value does not fit."""
        raise NotImplementedError


@dataclass(frozen=True)
class ReferenceType(_Nullable):
    """It stores a reference, which compaction keeps right. That of a removed agent reads as None."""

    target: Target
    is_item: bool = False

    def __str__(self) -> str:
        return self.target.name + " or None" * (not self.is_item)

    def may_refer_to(self, kind: type) -> bool:
        return issubclass(kind, self.target.resolved())

    def description(self, world: Any) -> Any:
        return [str(self), [table.number for table in world.kinds.values() if self.may_refer_to(table.kind)]]

    def from_words(self, world: Any, words: Sequence[int]) -> Any:
        if not words[0]:
            return None
        table, slot = world.tables[words[0] & MOST_KINDS], words[0] >> KIND_BITS
        return table.view(slot) if table.alive[slot] else None

    def to_rows(self, world: Any, name: str, values: Sequence[Any]) -> Array:
        if not hasattr(values, "_references") or not hasattr(values, "_world") or values._world is not world:
            values = list(values)
            distinct = {id(value): value for value in values}  # Many often refer to the same few.
            words = {key: self.to_words(world, name, value)[0] for key, value in distinct.items()}
            return np.array([words[id(value)] for value in values], np.int64).reshape(-1, 1)
        references = values._references()  # An agent set, whose agents need not become objects.
        for number in np.flatnonzero(np.bincount(references[references > 0] & MOST_KINDS)).tolist():
            if not self.may_refer_to(kind := world.tables[number].kind):
                raise TypeError(self.misfit(name, f"a {kind.__name__}"))
        return references.reshape(-1, 1)  # type: ignore[no-any-return]

    def from_rows(self, world: Any, rows: Array) -> list[Any]:
        return [agent for word in rows[:, 0].tolist() if (agent := self.from_words(world, [word])) is not None]

    def exported(self, world: Any, stored: Array) -> dict[str, Array]:
        """The `unique_id`, with 0 for None."""
        return {"": world.ids_of(stored)}

    def restored(self, world: Any, arrays: Mapping[str, Array]) -> Array:
        return world.references_of(arrays[""])  # type: ignore[no-any-return]

    def renumber(self, world: Any, stored: Array, number: int, slots: Array) -> None:
        rows = stored & MOST_KINDS == number
        new = slots[stored[rows] >> KIND_BITS]
        stored[rows] = (new << KIND_BITS | number) * (new > 0)

    def _word(self, world: Any, value: Any) -> int | None:
        if not isinstance(value, self.target.resolved()) or vars(value).get("_worker") is not world.worker:
            return None
        agent: Any = value
        return int(agent._reference) if agent._slot else 0


@dataclass(frozen=True)
class CellType(_Nullable):
    """It stores the cell's number plus one."""

    is_item: bool = False

    def __str__(self) -> str:
        return "cell of the grid" + " or None" * (not self.is_item)

    def from_words(self, world: Any, words: Sequence[int]) -> Any:
        return world.grid._cell(words[0] - 1) if words[0] else None

    def exported(self, world: Any, stored: Array) -> dict[str, Array]:
        """The coordinates, with -1 for None."""
        if world.grid is None:
            return {"": stored - 1}
        coordinates = np.array(world.grid._coordinates(np.maximum(stored - 1, 0)))
        coordinates[stored == 0] = -1
        return {"": coordinates}

    def saved(self, world: Any, stored: Array) -> dict[str, Array]:
        return {"": stored}

    def _word(self, world: Any, value: Any) -> int | None:
        is_cell = hasattr(type(value), "coordinate") and getattr(value, "_grid", None) is world.grid
        return int(value._index) + 1 if is_cell else None
