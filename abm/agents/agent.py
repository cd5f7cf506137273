"""The base of all agents. A subclass's annotations are its columns, and its methods are its rules."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import mesa
import numpy as np

from abm.agents.annotations import KINDS_OF_VALUE, annotations_of, column_type_of
from abm.agents.columns import Column
from abm.agents.creation import add_agents, checked_count
from abm.agents.frames import values_from
from abm.agents.groups import Referrers
from abm.agents.primitives import (
    add_to_space,
    before_copying,
    before_removing,
    choose_place,
    model_of,
    remove_from_space,
    sibling,
)
from abm.agents.sets import AgentSet
from abm.compat import views
from abm.errors import InputError, brief, suggestion
from abm.jit.markers import in_rules
from abm.jit.vector import Vector, Vector3
from abm.spaces.placement import Placement
from abm.storage.column_types import NumberType
from abm.storage.generator import SingleDraws, generator_of
from abm.storage.memory import GONE, KIND_BITS, Worker
from abm.storage.random import AgentRandom, random_of
from abm.storage.slots import add_copy, admit, drop
from abm.storage.table import Table

_GIVE_WAY = frozenset({"rng", "get_neighbors_in_radius", "nearest", "get_nearest_neighbors", "after", "cancel"})
"""Names of the framework's that a column may take."""


class Agent(mesa.Agent):  # type: ignore[misc]
    """The base class of all agents. On its own it has no place in any space.

    In a subclass, each annotation such as `energy: float = 5` declares a column, which holds one value for each agent.
    The methods are the agent's rules, and run compiled. An agent object is a view of one row of its class's table, so
    it can hold no attribute that was not declared.
    """

    _columns: ClassVar[dict[str, Column]] = {"unique_id": Column("unique_id", NumberType(int), 0)}
    _place: ClassVar[str] = ""  # The column that says where it is.
    _placement: ClassVar[type[Placement]] = Placement
    _base: ClassVar["type[Agent]"]  # The framework's class that it derives from.
    _fault: ClassVar[str] = ""  # What is wrong with its declarations.
    _column_types: ClassVar[Any] = None  # For `abm.compat`: only these are columns, and the rest plain attributes.
    _table: Table
    _slot: int
    _worker: Worker
    _id: int

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "_place" in vars(cls):
            cls._base = cls
            return
        bases = {base._base for base in cls.__bases__ if issubclass(base, Agent)} - {Agent}
        if len(bases) > 1:
            raise InputError(f"{cls.__name__} must derive from either abm.CellAgent or abm.ContinuousSpaceAgent.")
        try:
            cls._declare_columns()
        except InputError as error:
            if cls._place:
                raise
            cls._fault = str(error)  # A view of a population may annotate anything, so this waits for a table.

    def __init__(self, model: Any, id: int | None = None, **values: Any) -> None:
        """Make one agent, with a value for any of its columns. `create_agents` is far quicker for many.

        In a model with a `Population`, `id` makes it the view of that member.
        """
        if id is not None and getattr(getattr(model, "population", None), "count", True):
            views.begin(self, model, id)
        elif id is None or "id" in self._columns:
            self._enter(model, values if id is None else values | {"id": id})
        else:
            raise InputError(
                f"give {type(self).__name__}'s columns by name, as in {type(self).__name__}(model, age=5)."
            )

    @classmethod
    def create_agents(cls, model: Any, n: int, *arguments: Any, **values: Any) -> AgentSet:
        """Make `n` agents. Each keyword gives a column one value for all, or a sequence with one for each.

        Without `cell` or `position`, those of a space are placed at random. A class with an `__init__` of its own is
        given the arguments, one agent at a time, as in Mesa.
        """
        n = checked_count(cls, n)
        if cls._has_own_init() and (n or not values.keys() <= cls._columns.keys()):
            ids = [agent.unique_id for agent in _one_by_one(cls, model, n, arguments, values)]
            return AgentSet.of_ids(model._world, np.array(ids, np.int64))
        if arguments and n:
            raise InputError(f"give {cls.__name__}'s columns by name, as in create_agents(model, n, energy=5).")
        world = add_agents(cls, model, n, values).world
        return AgentSet.of_ids(world, np.arange(world.next_id - n, world.next_id), cls)

    @classmethod
    def from_dataframe(cls, model: Any, df: Any, **values: Any) -> AgentSet:
        """An agent for each row, with each column of the frame as a keyword of `create_agents`.

        A vector or a cell may be in columns such as `position_x`, a reference an id, and an enum's member its name.
        """
        for name, value in values.items():
            if isinstance(value, list | tuple | np.ndarray) or hasattr(value, "iloc"):
                raise TypeError(f"`{name}` is a sequence, and a keyword gives one value for all. Put it in the frame.")
        return cls.create_agents(model, len(df), **values_from(df, cls, model) | values)

    @property
    @in_rules
    def model(self) -> Any:
        """The model that this agent belongs to."""
        return model_of(self._worker)

    @property
    @in_rules
    def random(self) -> AgentRandom:
        """Python's `Random`, drawing from this turn's own stream."""
        return random_of(self._worker)  # type: ignore[no-any-return]

    @property
    @in_rules
    def rng(self) -> SingleDraws:
        """NumPy's `Generator`, drawing from the same stream."""
        return generator_of(self._worker)  # type: ignore[no-any-return]

    @property
    def unique_id(self) -> int:
        """The agent's number, which counts from 1 and is never given to another agent of the model."""
        return self.__dict__.get("unique_id", self._id)  # type: ignore[no-any-return]

    @property
    def pos(self) -> Any:
        return views.position_of(self) if views.is_view(self) else None

    @pos.setter
    def pos(self, position: Any) -> None:
        if position is not None:  # Mesa's constructor sets None.
            self.x, self.y = position

    @in_rules
    def spawn(self) -> Self:
        """A copy of this agent in the same place, with a new `unique_id`. It first acts in the next pass."""
        before_copying(self)
        newborn: Self = sibling(self, add_copy(self._worker, self._table, self._slot))
        choose_place(newborn, False)
        admit(self._worker, self._table, newborn._slot)
        add_to_space(newborn)
        return newborn

    @in_rules
    def remove(self) -> None:
        """Take it out of the model. Its columns cannot be used afterwards, and references to it read None."""
        before_removing(self)
        if self._table.alive[self._slot] != GONE:  # As in Mesa, a second call does nothing.
            drop(self._worker, self._table, self._slot)
            remove_from_space(self)

    @in_rules
    def after(self, delay: float, method: Callable[..., Any], *arguments: Any) -> None:
        """Call a method of any agent, or of the model, after so much model time. Removal drops an agent's events."""
        self.model._events.after(delay, method, arguments)

    @in_rules
    def cancel(self, method: Callable[..., Any]) -> None:
        """Drop the pending calls of this method, for the agent or model whose method it is."""
        self.model._events.cancel(method)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id if '_id' in vars(self) else 'not yet made'}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if views.is_view(self):
                return views.attribute(self, name)
            if name in ("_table", "_worker"):
                raise _NotMadeError(f"{type(self).__name__}.__init__ must first call super().__init__(model).")
            if hasattr(type(self), name):  # A property has failed. Let it say why.
                return object.__getattribute__(self, name)
            raise AttributeError(no_column(type(self), name))

        def __setattr__(self, name: str, value: Any) -> None:
            if "_table" not in self.__dict__:
                if views.is_view(self):
                    return views.assign(self, name, value)
                if not self._place and name not in self._columns:  # It may yet become a view. See `_enter`.
                    return object.__setattr__(self, name, value)
            if name not in self._columns and not hasattr(inspect.getattr_static(type(self), name, None), "__set__"):
                raise AttributeError(no_column(type(self), name))
            if name == "unique_id":
                raise AttributeError("an agent's unique_id cannot change.")
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __copy__(self) -> Self:
        if not views.is_view(self):
            raise TypeError("a copy of an agent is made by `agent.spawn()`.")
        made = object.__new__(type(self))
        made.__setstate__(self.__dict__)
        return made

    @property
    def _reference(self) -> int:
        return int(self._slot << KIND_BITS | self._table.number)

    def _enter(self, model: Any, values: dict[str, Any]) -> None:
        for name in vars(self):
            raise AttributeError(no_column(type(self), name))
        table = add_agents(type(self), model, None, values)
        table.adopt(self, table.count - 1)

    @classmethod
    def _has_own_init(cls) -> bool:
        return cls.__init__ not in (Agent.__init__, cls._base.__init__)

    @classmethod
    def _declare_columns(cls) -> None:
        base = cls._base
        columns = dict(base._columns)
        for owner in reversed(cls.__mro__):
            if not issubclass(base, owner):
                columns |= _declared(owner, base, columns, cls._column_types)
        cls._columns = columns
        for name in columns.keys() - base._columns.keys():
            setattr(cls, name, columns[name])

    @classmethod
    def _groups(cls) -> list[Referrers]:
        """Its groups. It raises if anything that the class declares is at fault."""
        if cls._fault:
            raise InputError(cls._fault)
        for column in cls._columns.values():
            column.column_type.may_refer_to(cls)
        members = {name: member for owner in reversed(cls.__mro__[:-1]) for name, member in vars(owner).items()}
        groups = [members[name] for name in sorted(name for name in members if type(members[name]) is Referrers)]
        for group in groups:
            group.check(cls)
        return groups


Agent._base = Agent


class _NotMadeError(InputError, AttributeError):
    pass


def no_column(kind: type, name: str, annotation: str = "") -> str:
    example = f"`{name}: {annotation or 'float = 0.0'}`"
    if hasattr(kind, name):
        return f"{kind.__name__}.{name} is not a column, so it cannot be set. Declare it, as in {example}."
    offer = suggestion(name, [known for known in dir(kind) if not known.startswith("_")])
    advice = f"A column is declared in the class, as in {example}."
    return " ".join(filter(None, [f"{kind.__name__} has no column {name!r}.", offer, advice]))


def _declared(owner: type, base: type[Agent], inherited: dict[str, Column], allowed: Any) -> dict[str, Column]:
    """The columns that a class declares, and the inherited ones that it gives a new default."""
    annotations, found = annotations_of(owner), {}
    for name in dict.fromkeys([*annotations, *(name for name in vars(owner) if name in inherited)]):
        where, default = f"{owner.__name__}.{name}", vars(owner).get(name)
        if isinstance(default, Column):
            if name in annotations or name in vars(owner).get("_own_defaults", ()):
                found[name] = default
            continue
        if isinstance(default, Referrers):
            continue
        if hasattr(base, name) and name not in _GIVE_WAY:
            if name in ("model", "unique_id", base._place) and default is None:  # A hint for type checkers.
                continue
            if name in annotations and not allowed:
                raise InputError(f"{where}: every {base.__name__} has that name already. Choose another.")
            continue
        declared = (
            column_type_of(annotations[name], owner, name) if name in annotations else inherited[name].column_type
        )
        if allowed and name not in inherited and not _may_be_column(owner, name, declared, allowed):
            continue
        if declared is None:
            raise InputError(
                f"{where}: a column cannot hold {brief(annotations[name])}. Declare it {KINDS_OF_VALUE}. "
                "Use an IntEnum in place of text, and mark a constant ClassVar."
            )
        try:
            default = declared.checked(name, vars(owner).get(name, declared.zero))
        except (TypeError, ValueError) as error:
            raise InputError(f"{owner.__name__}: the default of {error}") from None
        found[name] = Column(name, declared, default, has_default=name in vars(owner))
    if issubclass(owner, Agent) and "_own_defaults" not in vars(owner):
        owner._own_defaults = frozenset(found)
    return found


def _may_be_column(owner: type, name: str, declared: Any, allowed: type) -> bool:
    """A number that starts as None cannot, nor a name under which a base has a property."""
    is_unset = vars(owner).get(name, 0) is None and declared is not None and declared.zero is not None
    is_property = isinstance(inspect.getattr_static(owner, name, None), property)
    return isinstance(declared, allowed) and not is_unset and not is_property


def _one_by_one(kind: type[Agent], model: Any, n: int, listed: tuple[Any, ...], named: dict[str, Any]) -> list[Agent]:
    def each(value: Any) -> Any:
        is_many = isinstance(value, list | tuple | np.ndarray | AgentSet) or hasattr(value, "iloc")
        return list(value) if is_many and not isinstance(value, Vector | Vector3) and len(value) == n else [value] * n

    arguments, keywords = [each(value) for value in listed], {name: each(value) for name, value in named.items()}
    return [kind(model, *(v[k] for v in arguments), **{name: v[k] for name, v in keywords.items()}) for k in range(n)]
