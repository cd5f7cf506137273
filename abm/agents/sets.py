"""Mesa's `AgentSet` over tables. Counting, activating and reading a column make no Python objects."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from mesa.agent import AgentSet as MesaAgentSet

from abm.agents.activation import activate
from abm.agents.columns import read_only, unknown_column
from abm.arrays import Array
from abm.errors import InputError, brief
from abm.storage.memory import GONE, KIND_BITS, MOST_KINDS, mask_for
from abm.storage.slots import gather_living

if TYPE_CHECKING:
    from abm.agents.world import World
    from abm.storage.table import Table


class AgentSet(MesaAgentSet):  # type: ignore[misc]
    """All agents of a model or of one class, by id, or those that were chosen, for as long as they live."""

    _world: "World"
    _kind: Any = None
    _ids: Array | None = None
    _dress: Any = None  # What is made of each agent as it is handed out.

    def __new__(cls, agents: Iterable[Any] | None = None, random: Any = None) -> Any:
        """Mesa makes its selections by calling the class. They come out as its own sets, and `_own` converts them."""
        return super().__new__(cls) if agents is None else MesaAgentSet(agents, random)

    @classmethod
    def of_kind(cls, world: "World", kind: Any) -> Self:
        made: Self = cls.__new__(cls)
        made._world, made._kind = world, kind
        return made

    @classmethod
    def of_ids(cls, world: "World", ids: Array, kind: Any = None) -> Self:
        made = cls.of_kind(world, kind)
        made._ids = ids
        return made

    def do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """One after another, each seeing what those before did. A function in place of a name runs as Python."""
        activate(self, method, args, kwargs)
        return self

    def shuffle_do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """The same in a new random order."""
        activate(self, method, args, kwargs, shuffled=True)
        return self

    def simultaneous_do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """All see the state from before the call, and each changes only its own. It uses the model's threads."""
        activate(self, method, args, kwargs, at_once=True)
        return self

    def column(self, name: str) -> Array:
        """A read-only copy of a column. A vector takes a row, and `cell` gives coordinates."""
        tables = self._tables()
        if (mirror := self._world.mirror) and name != "unique_id":
            population = mirror.model.population
            if name in population and not (mirror.depth and name in tables[0].values) and name != tables[0].kind._place:
                places = population.places()
                return read_only(population[name][places if self._ids is None else places[self._ids - 1]])
            mirror.refresh()
        if self._ids is None and len(tables) == 1 and name in tables[0].values:
            values = tables[0].living_values(name)
        else:
            values = self._merged(name, tables)
        is_cell = name == "cell" and all(table.on_grid for table in tables) and self._world.grid is not None
        return read_only(self._world.grid._coordinates(values) if is_cell else values)

    def take(self, places: Any) -> Self:
        """Those at these places in the set, in this order."""
        ids = self.column("unique_id")[np.asarray(places, int)]
        if len(ids) > 1 and np.bincount(ids - ids.min()).max() > 1:
            raise InputError("a set holds each agent once, and `take` is given a place twice.")
        return self.of_ids(self._world, ids, self._kind)

    def get(self, attr_names: Any, handle_missing: str = "error", default_value: Any = None) -> list[Any]:
        columns = [table.kind._columns.get(attr_names) for table in self._tables()] if type(attr_names) is str else []
        column_types = {column and column.column_type.declared for column in columns}
        if column_types in ({int}, {float}, {bool}):
            return self.column(attr_names).tolist()  # type: ignore[no-any-return]
        return super().get(attr_names, handle_missing, default_value)  # type: ignore[no-any-return]

    def select(self, *args: Any, **kwargs: Any) -> Self:
        return self._own(super().select(*args, **kwargs))

    def sort(self, *args: Any, **kwargs: Any) -> Self:
        return self._own(super().sort(*args, **kwargs))

    def shuffle(self, inplace: bool = False) -> Self:
        agents = list(self)
        self.random.shuffle(agents)
        return self._update(agents) if inplace else self._own(agents)

    def groupby(self, by: Any, result_type: str = "agentset") -> Any:
        grouped = super().groupby(by, result_type)
        if result_type == "agentset":
            grouped.groups = {key: self._own(group) for key, group in grouped.groups.items()}
        return grouped

    def add(self, agent: Any) -> None:
        self._update(dict.fromkeys([*self, agent]))

    def discard(self, agent: Any) -> None:
        self._update(other for other in self if other is not agent)

    def remove(self, agent: Any) -> None:
        if agent not in self:
            raise KeyError(agent)
        self.discard(agent)

    @property
    def random(self) -> Any:
        return self._world.chance

    def __len__(self) -> int:
        if self._ids is not None:
            return len(self._references())
        if table := self._world.kinds.get(self._kind):
            return int(table.living)
        return sum([table.living for table in self._tables()])

    def __iter__(self) -> Iterator[Any]:
        agents = (agent for agent in self._world.views(self._references()) if agent._table.alive[agent._slot] != GONE)
        return map(self._dress, agents) if self._dress else agents

    def __contains__(self, agent: Any) -> bool:
        if getattr(agent, "_table", None) not in self._tables() or agent._table.alive[agent._slot] == GONE:
            return False
        return self._ids is None or agent.unique_id in self._ids

    def __getitem__(self, item: Any) -> Any:
        found = self._world.views(np.atleast_1d(self._references()[item]))
        return found if isinstance(item, slice) else found[0]

    def __copy__(self) -> Self:
        return self.of_ids(self._world, self.column("unique_id"), self._kind)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __repr__(self) -> str:
        return f"<AgentSet of {len(self):,} {getattr(self._kind, '__name__', 'agents')}>"

    def _from_iterable(self, agents: Iterable[Any]) -> Self:
        """For `|`, `&` and `-`."""
        return self._own(dict.fromkeys(agents))

    @property
    def _agents(self) -> Any:
        return weakref.WeakKeyDictionary(dict.fromkeys(self))

    def _own(self, agents: Iterable[Any]) -> Self:
        if isinstance(agents, type(self)):
            return agents
        agents = list(agents)
        for agent in agents:
            if getattr(agent, "_worker", None) is not self._world.worker:
                raise InputError(f"{brief(agent)} is not an agent of this model.")
        return self.of_ids(self._world, np.array([agent.unique_id for agent in agents], np.int64))

    def _update(self, agents: Iterable[Any]) -> Self:
        if self._ids is None:
            raise InputError(
                "the model's own sets always hold all their agents, by id. Use `agent.remove()`, "
                "or work on a copy from `select()`."
            )
        self._ids, self._kind = self._own(list(agents))._ids, None
        return self

    def _tables(self) -> "list[Table]":
        kinds = self._world.kinds
        return list(kinds.values()) if self._kind is None else [kinds[self._kind]] if self._kind in kinds else []

    def _references(self) -> Array:
        world = self._world
        if self._ids is None:
            return world.gathered(gather_living(world.worker, mask_for(self._tables())))
        references = np.zeros(len(self._ids), np.int64)
        for table in self._tables():
            slots = table.slots_of(self._ids)
            references += (slots << KIND_BITS | table.number) * (slots > 0)
        return references[references > 0]

    def _merged(self, name: str, tables: "list[Table]") -> Array:
        references = self._references()
        parts = [(table, references & MOST_KINDS == table.number) for table in tables]
        kinds = [table.kind for table, rows in parts if rows.any() or self._ids is None]
        kinds = (
            kinds or [kind for kind in [self._kind, *self._world.kinds] if name in getattr(kind, "_columns", ())][:1]
        )
        for kind in kinds:
            if name not in kind._columns:
                raise unknown_column(kind, name, kind._columns)
        column_types = [kind._columns[name].column_type for kind in kinds]
        if len({column_type.shape for column_type in column_types}) > 1:
            raise InputError(f"{name} is a vector in some of these classes and a number in others.")
        dtype = (
            np.result_type(*(column_type.dtype for column_type in column_types)) if column_types else np.dtype(np.int64)
        )
        values = np.empty((len(references), *(column_types[0].shape if column_types else ())), dtype)
        for table, rows in parts:
            if rows.any():
                values[rows] = table.values[name][references[rows] >> KIND_BITS]
        return values


class SetsByKind(dict[type, AgentSet]):
    """`model.agents_by_type`. A class that has had no agents yet gives an empty set."""

    def __init__(self, world: "World") -> None:
        self._world = world

    def __missing__(self, kind: Any) -> AgentSet:
        if not (isinstance(kind, type) and hasattr(kind, "_columns")):
            raise KeyError(kind)
        if heirs := [known.__name__ for known in self if issubclass(known, kind)]:
            raise KeyError(f"agents_by_type goes by exact class. Of {kind.__name__} there are only {', '.join(heirs)}.")
        return AgentSet.of_kind(self._world, kind)
