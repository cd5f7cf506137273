"""Groups: all the agents whose reference is to one agent."""

from typing import Any, NoReturn

from abm.agents.annotations import AgentClass, is_agent_class
from abm.agents.columns import unknown_column
from abm.agents.sets import AgentSet
from abm.arrays import Array, read_only
from abm.errors import InputError, brief
from abm.storage.indices import group_of, is_in_group
from abm.storage.rankings import gather_ranked, total_of, value_at
from abm.storage.references import ReferenceType


def referrers(kind: type | str, column: str) -> Any:
    """Declare a group: `members = abm.referrers("Person", "home")` is everyone whose `home` is this agent.

    It is a read-only agent set in the order of the ids, and is always up to date.
    """
    if not (isinstance(kind, str) or is_agent_class(kind)) or not isinstance(column, str):
        raise InputError(
            f"referrers takes a class of agents and the name of its column, as in referrers('Person', 'home'), "
            f"not {brief(kind)} and {brief(column)}."
        )
    return Referrers(kind, column)


class Referrers:
    def __init__(self, kind: type | str, column: str) -> None:
        self._given, self.column = kind, column

    def __set_name__(self, owner: type, name: str) -> None:
        self.members, self.name = AgentClass(self._given, owner), name

    def __get__(self, agent: Any, owner: type) -> Any:
        return self if agent is None else Group.of(agent, self)

    def __set__(self, agent: Any, value: Any) -> NoReturn:
        raise AttributeError(self.read_only())

    def read_only(self) -> str:
        return f"the group {self.name} follows from each {self.members.name}'s `{self.column}`. Set that."

    def number_in(self, world: Any) -> int:
        """Of its index."""
        return world.indices.number_of(self.members.resolved(), self.column)  # type: ignore[no-any-return]

    def check(self, owner: type) -> None:
        kind: Any = self.members.resolved()
        if self.column not in kind._columns:
            raise unknown_column(kind, self.column, kind._columns)
        column_type = kind._columns[self.column].column_type
        if not isinstance(column_type, ReferenceType) or not column_type.may_refer_to(owner):
            raise InputError(
                f"{owner.__name__}.{self.name}: {kind.__name__}.{self.column} holds {column_type}. "
                f"For a group, declare it `{self.column}: {owner.__name__} | None`."
            )


class Group(AgentSet):
    _owner: Any
    _declared: Referrers
    _number: int

    @classmethod
    def of(cls, owner: Any, declared: Referrers) -> "Group":
        world = owner._table.world
        made: Group = cls.__new__(cls)
        made._world, made._owner, made._declared, made._number = world, owner, declared, declared.number_in(world)
        return made

    @property
    def _ids(self) -> Array:  # type: ignore[override]
        return read_only(self._world.ids_of(self._references()))

    def __len__(self) -> int:
        return total_of(self._ranking())

    def __contains__(self, agent: Any) -> bool:
        worker, owner = self._world.worker, self._owner._reference
        return agent in self._world.agents and is_in_group(worker, self._number, owner, agent._reference)

    def _ranking(self) -> int:
        return group_of(self._world.worker, self._number, self._owner._reference)

    def _references(self) -> Array:
        return self._world.gathered(gather_ranked(self._world.worker, self._ranking()))

    def _reference_at(self, place: int) -> int:
        return value_at(self._ranking(), place)

    def _replace_members(self, agents: Any) -> NoReturn:
        raise InputError(self._declared.read_only())
