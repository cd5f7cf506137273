"""Mesa's `AgentSet` over tables. Counting, activating and reading a column make no Python objects."""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np
from mesa.agent import AgentSet as MesaAgentSet

from abm.agents.activation import activate
from abm.agents.columns import unknown_column
from abm.arrays import Array, read_only
from abm.errors import InputError, brief
from abm.mesa.sets import SetWithOwnStorage
from abm.spaces.world import World
from abm.storage.column_types import ColumnType, NumberType
from abm.storage.indices import ROSTER_OF_ALL, is_among_living, living_at, with_id
from abm.storage.memory import GONE, KIND_BITS, MOST_KINDS, mask_for
from abm.storage.slots import gather_living
from abm.storage.table import Table

_PLAIN = {NumberType(int), NumberType(float), NumberType(bool)}


class AgentSet(SetWithOwnStorage):
    """All agents of a model or of one class, by id, or those that were chosen, for as long as they live."""

    _world: World
    _kind: Any = None
    _ids: Array | None = None
    _has_repeats = False
    _found: Any = None  # The references of `_ids`, with what they depend on.

    def __new__(cls, agents: Iterable[Any] | None = None, random: Any = None) -> Any:
        """Mesa makes its selections by calling the class. They come out as its own sets, and `_own` converts them."""
        return super().__new__(cls) if agents is None else MesaAgentSet(agents, random)

    @staticmethod
    def of_kind(world: World, kind: Any) -> "AgentSet":
        made: AgentSet = AgentSet.__new__(AgentSet)
        made._world, made._kind = world, kind
        return made

    @staticmethod
    def of_ids(world: World, ids: Array, kind: Any = None) -> "AgentSet":
        made = AgentSet.of_kind(world, kind)
        made._ids = ids
        return made

    def do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """Call a method of each agent in turn, so that each sees what those before it did.

        Give the method's name to run it compiled. A function in place of a name runs as Python. Further arguments are
        passed on to it.
        """
        activate(self, method, args, kwargs)
        return self

    def shuffle_do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """Call a method of each agent as `do` does, in a new random order."""
        activate(self, method, args, kwargs, shuffled=True)
        return self

    def simultaneous_do(self, method: str | Callable[..., Any], *args: Any, **kwargs: Any) -> Self:
        """Call a method of all agents as if at once, on the model's threads.

        Each agent sees the others as they were before the call, and may change only itself.
        """
        activate(self, method, args, kwargs, at_once=True)
        return self

    def column(self, name: str) -> Array:
        """A read-only copy of a column. A vector or an array takes a row, a cell gives coordinates, an agent its id.

        Lists give all their items end to end, and `column("name.lengths")` how many each agent has.
        """
        tables, (name, dot, part) = self._tables(), name.partition(".")
        if (mirror := self._world.mirror) and name != "unique_id":
            population = mirror.model.population
            if (
                not dot
                and name in population
                and not (mirror.depth and name in tables[0].values)
                and name != tables[0].kind._place
            ):
                places = population.places()
                return read_only(population[name][places if self._ids is None else places[self._ids - 1]])
            mirror.refresh()
        if self._ids is None and len(tables) == 1 and name in tables[0].values:
            values, column_type = tables[0].living_values(name), tables[0].kind._columns[name].column_type
        else:
            values, column_type = self._merged(name, tables)
        if dot + part not in (exported := column_type.exported(self._world, values)):
            raise InputError(f"there is no column {name + dot + part!r}. Only a list has `.lengths`.")
        values = exported[dot + part]
        if name == "cell" and isinstance(column_type, NumberType) and any(table.on_grid for table in tables):
            values = self._world.grid._coordinates(values)
        return read_only(values)

    def take(self, places: Any) -> "AgentSet":
        """The agents at these indices of the set, in this order.

        An index may repeat, so the result can give `create_agents` a reference for each new agent.
        """
        ids = self.column("unique_id")[np.asarray(places, int)]
        taken = self.of_ids(self._world, ids, self._kind)
        taken._has_repeats = len(ids) > 1 and bool((np.diff(np.sort(ids)) == 0).any())
        return taken

    def by_id(self, unique_id: int) -> Any:
        """The agent of this set with that `unique_id`, or None."""
        unique_id, world = operator.index(unique_id), self._world
        reference = with_id(world, mask_for(self._tables()), unique_id) if 0 < unique_id < world.next_id else 0
        agent = self._handed_out(reference) if reference else None
        return agent if agent is None or self._is_whole or agent in self else None

    def get(self, attr_names: Any, handle_missing: str = "error", default_value: Any = None) -> list[Any]:
        """As in Mesa, a list of each agent's attribute. `column` is far quicker."""
        columns = [table.kind._columns.get(attr_names) for table in self._tables()] if type(attr_names) is str else []
        column_types = {column and column.column_type for column in columns}
        if len(column_types) == 1 and column_types <= _PLAIN:
            return self.column(attr_names).tolist()  # type: ignore[no-any-return]
        return super().get(attr_names, handle_missing, default_value)  # type: ignore[no-any-return]

    def select(self, *args: Any, **kwargs: Any) -> Self:
        """As in Mesa, the agents that pass a test, or are of a class, up to `at_most`."""
        return self._own(super().select(*args, **kwargs))

    def sort(self, *args: Any, **kwargs: Any) -> Self:
        """As in Mesa, the agents in the order of an attribute or a function."""
        return self._own(super().sort(*args, **kwargs))

    def shuffle(self, inplace: bool = False) -> Self:
        """As in Mesa, the agents in a random order."""
        agents = list(self)
        self.random.shuffle(agents)
        return self._replace_members(agents) if inplace else self._own(agents)

    def groupby(self, by: Any, result_type: str = "agentset") -> Any:
        """As in Mesa, the agents grouped by an attribute or a function."""
        grouped = super().groupby(by, result_type)
        if result_type == "agentset":
            grouped.groups = {key: self._own(group) for key, group in grouped.groups.items()}
        return grouped

    def add(self, agent: Any) -> None:
        self._replace_members(dict.fromkeys([*self, agent]))

    def discard(self, agent: Any) -> None:
        self._replace_members(other for other in self if other is not agent)

    def remove(self, agent: Any) -> None:
        if agent not in self:
            raise KeyError(agent)
        self.discard(agent)

    @property
    def random(self) -> Any:
        return self._world.random

    def __len__(self) -> int:
        if self._ids is not None:
            return len(self._references())
        if table := self._world.kinds.get(self._kind):
            return int(table.living)
        return sum([table.living for table in self._tables()])

    def __iter__(self) -> Iterator[Any]:
        return (agent for agent in self._world.views(self._references()) if agent._table.alive[agent._slot] != GONE)

    def __contains__(self, agent: Any) -> bool:
        if getattr(agent, "_worker", None) is not self._world.worker or not hasattr(agent, "_reference"):
            return False
        if not is_among_living(self._world, mask_for(self._tables()), agent._reference):
            return False
        return self._ids is None or agent.unique_id in self._ids

    def __getitem__(self, item: Any) -> Any:
        if not isinstance(item, int | np.integer):
            found = self._world.views(np.atleast_1d(self._references()[item]))
            return found if isinstance(item, slice) else found[0]
        if not -(count := len(self)) <= item < count:
            raise IndexError("list index out of range")
        return self._handed_out(self._reference_at(int(item) % count))

    def copy(self) -> Self:
        return self.take(np.arange(len(self)))

    __copy__ = copy

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_found": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def __repr__(self) -> str:
        return f"<AgentSet of {len(self):,} {getattr(self._kind, '__name__', 'agents')}>"

    def _in_space(self, space: Any) -> "AgentSet":
        """For the set of all agents: those of them that are in this space."""
        world, place = self._world, "cell" if space._role == "grid" else "position"
        if all(kind._place == place for kind in world.kinds):
            return self
        ids = [table.living_values("unique_id") for kind, table in world.kinds.items() if kind._place == place]
        return self.of_ids(world, np.sort(np.concatenate([np.empty(0, np.int64), *ids])))

    def _from_iterable(self, agents: Iterable[Any]) -> Self:
        """For `|`, `&` and `-`."""
        return self._own(agents)

    def _own(self, agents: Iterable[Any]) -> Self:
        if isinstance(agents, AgentSet):
            return agents
        agents = list(dict.fromkeys(agents))
        for agent in agents:
            if getattr(agent, "_worker", None) is not self._world.worker:
                raise InputError(f"{brief(agent)} is not an agent of this model.")
        return self.of_ids(self._world, np.array([agent.unique_id for agent in agents], np.int64))

    def _replace_members(self, agents: Iterable[Any]) -> Self:
        if self._ids is None:
            raise InputError(
                "the model's own sets always hold all their agents, by id. Use `agent.remove()`, "
                "or work on a copy from `select()`."
            )
        self._ids, self._kind, self._has_repeats = self._own(list(agents))._ids, None, False
        return self

    def _tables(self) -> list[Table]:
        kinds = self._world.kinds
        return list(kinds.values()) if self._kind is None else [kinds[self._kind]] if self._kind in kinds else []

    def _references(self) -> Array:
        world = self._world
        if self._ids is None:
            return world.gathered(gather_living(world.worker, mask_for(self._tables())))
        state = self._ids, world.layout, world.removals
        if not self._found or self._found[0] is not self._ids or self._found[1:3] != state[1:]:
            references = world.references_of(self._ids)
            self._found = *state, references[references > 0]
        return self._found[3]  # type: ignore[no-any-return]

    def _reference_at(self, place: int) -> int:
        if self._ids is not None:
            return int(self._references()[place])
        tables = self._tables()
        return living_at(self._world.worker, tables[0].number if len(tables) == 1 else ROSTER_OF_ALL, place)

    def _handed_out(self, reference: int) -> Any:
        return self._world.tables[reference & MOST_KINDS].view(reference >> KIND_BITS)

    @property
    def _is_whole(self) -> bool:
        """Whether it is all of a model or of a class."""
        return type(self) is AgentSet and self._ids is None

    def _merged(self, name: str, tables: list[Table]) -> tuple[Array, ColumnType]:
        references = self._references()
        parts = [(table, references & MOST_KINDS == table.number) for table in tables]
        kinds = [table.kind for table, rows in parts if rows.any() or self._is_whole]
        kinds = (
            kinds or [kind for kind in [self._kind, *self._world.kinds] if name in getattr(kind, "_columns", ())][:1]
        )
        for kind in kinds:
            if name not in kind._columns:
                raise unknown_column(kind, name, kind._columns)
        column_types = [kind._columns[name].column_type.within(self._world) for kind in kinds] or [NumberType(int)]
        if not all(column_types[0].joins(self._world, other) for other in column_types):
            held = " and ".join(sorted(set(map(str, column_types))))
            raise InputError(f"{name} differs between these classes, where it holds {held}. Ask for one class.")
        dtype = np.result_type(*(column_type.dtype for column_type in column_types))
        values = np.empty((len(references), *column_types[0].shape), dtype)
        for table, rows in parts:
            if rows.any():
                values[rows] = table.values[name][references[rows] >> KIND_BITS]
        return values, column_types[0]


class SetsByKind(dict[type, AgentSet]):
    """`model.agents_by_type`. A class that has had no agents yet gives an empty set."""

    def __init__(self, world: World) -> None:
        self._world = world

    def enter(self, kind: type) -> None:
        self[kind] = AgentSet.of_kind(self._world, kind)

    def __missing__(self, kind: Any) -> AgentSet:
        if not (isinstance(kind, type) and hasattr(kind, "_columns")):
            raise KeyError(kind)
        if heirs := [known.__name__ for known in self if issubclass(known, kind)]:
            raise KeyError(f"agents_by_type goes by exact class. Of {kind.__name__} there are only {', '.join(heirs)}.")
        return AgentSet.of_kind(self._world, kind)


def new_world(model: Any, seed: int) -> World:
    world = World(model, seed)
    world.agents, world.agents_by_type = AgentSet.of_kind(world, None), SetsByKind(world)
    return world
