"""The classes that a model's agents derive from. Their annotations are columns, and their methods are rules."""

import inspect
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import mesa
import numpy as np

from abm.agents.columns import KINDS_OF_VALUE, Column, NumberType, annotations_of
from abm.agents.creation import add_agents, checked_count
from abm.agents.prefetching import fetch_gathered
from abm.agents.primitives import (
    agents_in,
    cell_at,
    in_rules,
    index_of,
    kinds_in_space,
    model_of,
    random_of,
    sibling,
    wraps,
)
from abm.agents.sets import AgentSet
from abm.compiled.vector import Vector
from abm.errors import InputError, brief, suggestion
from abm.spaces.bins import gather_near, place, shortest
from abm.spaces.occupancy import move
from abm.storage.memory import KIND_BITS, Worker
from abm.storage.slots import add_copy, drop, require_writable, update_bins

if TYPE_CHECKING:
    from abm.agents.random import AgentRandom
    from abm.spaces.cells import Cell
    from abm.storage.table import Table

Other = TypeVar("Other", bound="Agent")


class Agent(mesa.Agent):  # type: ignore[misc]
    """An object of it is a view of one row of a table, and holds nothing else."""

    _columns: ClassVar[dict[str, Column]]
    _place: ClassVar[str]  # The column that says where it is.
    _takes_any_attribute: ClassVar = False  # If so, what cannot be a column is a plain attribute.
    _table: "Table"
    _slot: int
    _worker: Worker
    _id: int

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.__module__ == __name__:
            return
        bases = [base for base in (CellAgent, ContinuousSpaceAgent) if issubclass(cls, base)]
        if len(bases) != 1:
            raise InputError(f"{cls.__name__} must derive from either abm.CellAgent or abm.ContinuousSpaceAgent.")
        columns = dict(bases[0]._columns)
        for owner in reversed(cls.__mro__):
            if not issubclass(bases[0], owner):
                columns |= _declared(owner, bases[0], columns, cls._takes_any_attribute)
        cls._columns = columns
        for name in columns.keys() - bases[0]._columns.keys():
            setattr(cls, name, columns[name])

    def __init__(self, model: Any, /, **values: Any) -> None:
        """Make one agent. `create_agents` is far quicker for many."""
        table = add_agents(type(self), model, 1, {n: [v] if n == "cell" else v for n, v in values.items()})
        table.adopt(self, table.count - 1)

    @classmethod
    def create_agents(cls, model: Any, n: int, *arguments: Any, **values: Any) -> AgentSet:
        """Make `n` agents. Each keyword gives a column one value for all, or a sequence with one for each.

        Without `cell` or `position` they are placed at random. A class with an `__init__` of its own is given the
        arguments, one agent at a time, as in Mesa.
        """
        n = checked_count(cls, n)
        if cls.__init__ is not Agent.__init__:
            ids = [agent.unique_id for agent in _one_by_one(cls, model, n, arguments, values)]
            return AgentSet.of_ids(model._world, np.array(ids, np.int64))
        if arguments:
            raise InputError(f"give {cls.__name__}'s columns by name, as in create_agents(model, n, energy=5).")
        world = add_agents(cls, model, n, values).world
        return AgentSet.of_ids(world, np.arange(world.next_id - n, world.next_id), cls)

    @property
    @in_rules
    def model(self) -> Any:
        return model_of(self._worker)

    @property
    @in_rules
    def random(self) -> "AgentRandom":
        return random_of(self._worker)  # type: ignore[no-any-return]

    @property
    def unique_id(self) -> int:
        return self._id

    @in_rules
    def spawn(self) -> Self:
        """A copy of this agent in the same place, with a new `unique_id`. It first acts in the next pass."""
        return sibling(self, add_copy(self._worker, self._table, self._slot))  # type: ignore[no-any-return]

    @in_rules
    def remove(self) -> None:
        """Take it out of the model. Its columns cannot be used afterwards."""
        drop(self._worker, self._table, self._slot)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {vars(self).get('_id', 'not yet made')}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "_table":
                raise InputError(f"{type(self).__name__}.__init__ must first call super().__init__(model).")
            if hasattr(type(self), name):  # A property has failed. Let it say why.
                return object.__getattribute__(self, name)
            raise AttributeError(no_column(type(self), name))

        def __setattr__(self, name: str, value: Any) -> None:
            if not hasattr(inspect.getattr_static(type(self), name, None), "__set__"):
                raise AttributeError(no_column(type(self), name))
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __copy__(self) -> Self:
        raise TypeError("a copy of an agent is made by `agent.spawn()`.")


class CellAgent(Agent):
    """An agent in a cell of `model.grid`."""

    _place = "cell"
    _cell = Column("cell", NumberType(np.int32), 0)
    _columns = {"unique_id": Column("unique_id", NumberType(int), 0), "cell": _cell}  # noqa: RUF012

    @property
    @in_rules
    def cell(self) -> "Cell":
        return cell_at(self._worker, self._cell)  # type: ignore[no-any-return]

    @cell.setter
    @in_rules
    def cell(self, cell: "Cell") -> None:
        require_writable(self._worker, self._table, self._slot)
        move(self._worker, self._table, self._slot, index_of(self._worker, cell))

    @in_rules
    def move_to(self, cell: "Cell") -> None:
        self.cell = cell

    @in_rules
    def move_relative(self, direction: tuple[int, int]) -> None:
        """By so many cells along each of a grid's two axes."""
        (x, y), (dx, dy) = self.cell.coordinate, direction
        self.cell = self.model.grid[x + dx, y + dy]

    @property
    @in_rules
    def pos(self) -> Any:
        return self.cell.coordinate


class ContinuousSpaceAgent(Agent):
    """An agent at a position in `model.space`."""

    _place = "position"
    _position = Column("position", NumberType(Vector), Vector(0, 0))
    _columns = {"unique_id": Column("unique_id", NumberType(int), 0), "position": _position}  # noqa: RUF012

    @property
    @in_rules
    def position(self) -> Vector:
        """Setting it wraps round a torus. Outside walls it is an error."""
        return self._position  # type: ignore[no-any-return]

    @position.setter
    @in_rules
    def position(self, position: Vector) -> None:
        require_writable(self._worker, self._table, self._slot)
        x, y = position
        place(self._worker, self._table, self._slot, float(x), float(y))

    pos = position

    @property
    @in_rules
    def space(self) -> Any:
        return self.model.space

    @in_rules
    def spawn(self) -> Self:
        slot = add_copy(self._worker, self._table, self._slot)
        update_bins(self._worker, self._table, slot, True)
        return sibling(self, slot)  # type: ignore[no-any-return]

    @in_rules
    def remove(self) -> None:
        drop(self._worker, self._table, self._slot)
        update_bins(self._worker, self._table, self._slot, False)

    @in_rules
    def neighbors(self, radius: float, kind: type[Other] | None = None) -> list[Any]:
        """The others that are no further off than the radius, of any kind or of one with its subclasses."""
        worker, here, own = self._worker, self._position, self._slot << KIND_BITS | self._table.number
        kinds = kinds_in_space(worker, kind)
        span = gather_near(worker, own, here.x, here.y, float(radius), kinds.mask, wraps(worker))
        fetch_gathered(worker, span[0], span[1])
        return agents_in(worker, kinds, span)  # type: ignore[no-any-return]

    @in_rules
    def offset_to(self, other: "ContinuousSpaceAgent") -> Vector:
        """From here to the other, the short way round a torus."""
        offset: Vector = other.position - self._position
        if not wraps(self._worker):
            return offset
        plane = self._worker.world.plane
        return Vector(shortest(offset.x, plane.period_x), shortest(offset.y, plane.period_y))


def no_column(kind: type, name: str) -> str:
    if hasattr(kind, name):
        return f"{kind.__name__}.{name} is not a column, so it cannot be set. Declare it, as in `{name}: float = 0.0`."
    offer = suggestion(name, [known for known in dir(kind) if not known.startswith("_")])
    advice = f"A column is declared in the class, as in `{name}: float = 0.0`."
    return " ".join(filter(None, [f"{kind.__name__} has no column {name!r}.", offer, advice]))


def _declared(owner: type, base: type[Agent], inherited: dict[str, Column], is_lenient: bool) -> dict[str, Column]:
    """The columns that a class declares, and the inherited ones that it gives a new default."""
    annotations, found = annotations_of(owner), {}
    for name in dict.fromkeys([*annotations, *(name for name in vars(owner) if name in inherited)]):
        where, default = f"{owner.__name__}.{name}", vars(owner).get(name)
        if isinstance(default, Column):
            if name in annotations or name in vars(owner).get("_own_defaults", ()):
                found[name] = default
            continue
        if hasattr(base, name):
            if name in ("model", "unique_id", base._place) and default is None:  # A hint for type checkers.
                continue
            if name in annotations and not is_lenient:
                raise InputError(f"{where}: every {base.__name__} has that name already. Choose another.")
            continue
        column_type = NumberType.of(annotations[name]) if name in annotations else inherited[name].column_type
        if is_lenient and name not in inherited and (column_type is None or vars(owner).get(name, 0) is None):
            continue
        if column_type is None:
            raise InputError(
                f"{where}: a column cannot hold {brief(annotations[name])}. Declare it {KINDS_OF_VALUE}. "
                "Keep another agent by its unique_id, and mark a constant ClassVar."
            )
        try:
            found[name] = Column(name, column_type, column_type.checked(name, vars(owner).get(name, column_type.zero)))
        except (TypeError, ValueError) as error:
            raise InputError(f"{owner.__name__}: the default of {error}") from None
    if issubclass(owner, Agent) and "_own_defaults" not in vars(owner):
        owner._own_defaults = frozenset(found)
    return found


def _one_by_one(
    kind: type[Agent], model: Any, n: int, arguments: tuple[Any, ...], values: dict[str, Any]
) -> list[Agent]:
    def each(value: Any) -> Any:
        is_many = isinstance(value, list | tuple | np.ndarray) or hasattr(value, "iloc")
        return list(value) if is_many and not isinstance(value, Vector) and len(value) == n else [value] * n

    listed, named = [each(value) for value in arguments], {name: each(value) for name, value in values.items()}
    return [kind(model, *(v[k] for v in listed), **{name: v[k] for name, v in named.items()}) for k in range(n)]
