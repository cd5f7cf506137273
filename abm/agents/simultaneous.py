"""What makes a pass simultaneous: others are seen as they were, and moves, births and deaths wait for its end."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.agents.totals import totals_of
from abm.errors import InputError, RuleError, SimulationError
from abm.spaces.world import World
from abm.storage.column_types import NumberType
from abm.storage.indices import catch_up
from abm.storage.open_lists import stored_lists
from abm.storage.table import Table

_MOST_LOOKED_AT = 1000  # A longer list is not searched for arrays.


@contextmanager
def frozen(world: World, acting: list[Table], written: frozenset[str] | None) -> Iterator[None]:
    """The agents of `acting` may write the columns named, or with None all. A pass that fails changes no agent."""
    tables, kept = [], False
    try:
        _bring_up_to_date(world)
        for table in world.kinds.values():
            table.freeze((frozenset(table.values) if written is None else written) if table in acting else frozenset())
            tables.append(table)
        world.simultaneous = True
        yield
        changed = [table.placement for table in tables if table in acting or table.count != table.frozen]
        for placement_class in dict.fromkeys(type(each) for each in changed):
            placement_class.settle([each for each in changed if type(each) is placement_class])
        kept = True
    finally:
        world.simultaneous = False
        for table in tables:
            table.thaw(kept)


@contextmanager
def arrays_locked(model: Any) -> Iterator[None]:
    """For Python code in a simultaneous pass. The compiler refuses the same writes."""
    held = list(vars(model).values())
    for container in [
        value for value in held if isinstance(value, list | tuple | dict) and len(value) <= _MOST_LOOKED_AT
    ]:
        held += container.values() if isinstance(container, dict) else container
    held += [layer.data for space in model._world.spaces for layer in space._layers.values()]
    arrays = [value for value in held if isinstance(value, np.ndarray) and value.flags.writeable]
    for array in arrays:
        array.flags.writeable = False
    try:
        yield
    except ValueError as error:
        if "read-only" not in str(error) or isinstance(error, InputError):
            raise
        raise SimulationError(
            "in `simultaneous_do` an agent may change only its own arrays, and not the model's. "
            "Use `do` or `shuffle_do`."
        ) from error
    finally:
        for array in sorted(arrays, key=lambda array: array.base is not None):  # A view needs its base to be writable.
            array.flags.writeable = True


def _bring_up_to_date(world: World) -> None:
    """Do now what is otherwise left to the first reader, so that threads only read."""
    world.lists.write_back()
    if world.indices.length:
        catch_up(world.worker)
    for table in world.kinds.values() if world.removals else ():
        for name in table.with_blocks:
            table.kind._columns[name].column_type.purge(world, table.blocks_in_use(name))
    for model_list in stored_lists(world.model) if world.removals else ():
        model_list.list_type.purge(world, np.array([model_list.block]))


def require_sums(dependencies: Any) -> None:
    """What several turns do to a total can be combined only if each adds to it, or sets a flag."""
    for name, column_type in totals_of(dependencies.model_class).items():
        if name in dependencies.assigned and column_type.dtype.kind != "b":
            file, line = dependencies.assigned[name]
            raise RuleError(
                f"{file}, line {line}: in `simultaneous_do` the total {name} can change only by += or -=. "
                "Use `do`, or keep the value in a column."
            )


def combined(column_type: NumberType, before: Any, changes: Iterable[Any]) -> Any:
    """A total after a pass. A change to a flag is whether it was turned over."""
    if column_type.dtype.kind == "b":
        return bool(before) != any(changes)
    for change in changes:
        before = before + change
    return before


class Tally:
    """Lets each turn of a Python pass see the totals as they were, and keeps what it did to them."""

    def __init__(self, model: Any, totals: Mapping[str, NumberType]) -> None:
        self._model, self._totals = (
            model,
            {name: column_type for name, column_type in totals.items() if not column_type.is_enum},
        )
        self._before = {name: getattr(model, name) for name in self._totals}
        self._changes: dict[str, Any] = {}

    def take(self) -> None:
        for name, before in self._before.items():
            if (now := getattr(self._model, name)) is not before:
                is_flag = self._totals[name].dtype.kind == "b"
                change = int(now != before) if is_flag else now - before
                self._changes[name] = self._changes[name] + change if name in self._changes else change
                setattr(self._model, name, before)

    def give_back(self) -> None:
        for name, change in self._changes.items():
            setattr(self._model, name, combined(self._totals[name], self._before[name], [change]))
