"""Columns: the attributes of an agent that read and write its table."""

from collections.abc import Collection
from typing import Any

from abm.errors import InputError, SimulationError, suggestion
from abm.storage.column_types import ColumnType
from abm.storage.containers import ContainerType
from abm.storage.memory import GONE
from abm.storage.references import ReferenceType
from abm.storage.slots import REMOVED, note_reference, owns, require_writable


class Column:
    """On the class it gives the default."""

    def __init__(self, name: str, column_type: ColumnType, default: Any, has_default: bool = False) -> None:
        self.name, self.column_type, self.default, self.has_default = name, column_type, default, has_default

    def __get__(self, agent: Any, owner: type) -> Any:
        if agent is None:
            return self.default
        table, slot, column_type = agent._table, agent._slot, self.column_type
        if table.alive[slot] == GONE:
            raise SimulationError(REMOVED)
        if table.mirror and not table.mirror.depth:
            return table.mirror.value(self, slot)
        may_be_frozen = self.name in table.seen or (column_type.holds_blocks and table.world.simultaneous)
        if not may_be_frozen or owns(agent._worker, table, slot):
            return column_type.read(table.world, self.name, table.values[self.name][slot])
        stored = table.seen.get(self.name, table.values[self.name])[slot]
        if isinstance(column_type, ContainerType):
            return column_type.read_frozen(table.world, self.name, int(stored))
        return column_type.read(table.world, self.name, stored)

    def __set__(self, agent: Any, value: Any) -> None:
        table, slot, column_type = agent._table, agent._slot, self.column_type
        require_writable(agent._worker, table, slot)
        world = table.world
        if isinstance(column_type, ContainerType) and column_type.is_in(world, table.values[self.name][slot], value):
            return
        table.values[self.name][slot] = column_type.stored(world, self.name, value)
        if isinstance(column_type, ReferenceType):
            note_reference(agent._worker, table, slot)


def unknown_column(kind: type, name: str, known: Collection[str]) -> InputError:
    offer = suggestion(name, known) or f"It has: {', '.join(known)}."
    return InputError(f"{kind.__name__} has no column {name!r}. {offer}")
