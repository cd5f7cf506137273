"""What the agents of the papers' eight could do as `TunedAgent`s, and an ordinary agent cannot."""

import inspect
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

from abm.agents.agent import Agent
from abm.agents.creation import add_agents
from abm.compat.tuned.agent import add_parts
from abm.storage.column_types import ColumnType, NumberType


class ReleasedAgent(mesa.Agent):  # type: ignore[misc]
    """What no column can hold is a plain attribute, which only Python can use.

    It derives from Mesa's class because Python lets only a class of the same layout become a base afterwards.
    """

    _column_types: ClassVar[Any] = ColumnType
    __init__ = Agent.__init__  # It takes an id.

    def __init_subclass__(cls, **keywords: Any) -> None:
        if _takes_id(cls) and not issubclass(cls, _MadeWithId):
            place = next(place for place, base in enumerate(cls.__bases__) if issubclass(base, ReleasedAgent))
            cls.__bases__ = (*cls.__bases__[:place], _MadeWithId, *cls.__bases__[place:])
        super().__init_subclass__(**keywords)
        add_parts(cls)

    @classmethod
    def create_agents(cls: Any, model: Any, n: int, *arguments: Any, **values: Any) -> Any:
        return super().create_agents(model, n, *arguments, **_less_new_defaults(cls, model, values))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if "_table" in vars(self) and name in (added := self.model._layout.added_columns()):
                return added[name][self.unique_id - 1].item()
            return super().__getattr__(name)

        def __setattr__(self, name: str, value: Any) -> None:
            if "_table" in vars(self) and name in (added := self.model._layout.added_columns()):
                added[name][self.unique_id - 1] = value
            elif hasattr(inspect.getattr_static(type(self), name, None), "__set__"):
                super().__setattr__(name, value)
            else:
                vars(self)[name] = value


class _MadeWithId(mesa.Agent):  # type: ignore[misc]
    """A base of the subclasses that have an `__init__(self, model, id)`, which is called once the agent exists."""

    _column_types: ClassVar[Any] = NumberType

    @classmethod
    def create_agents(cls, model: Any, n: int, **values: Any) -> Any:
        table = add_agents(cls, model, n, _less_new_defaults(cls, model, values))
        for id in range(table.count - 1 - n, table.count - 1):
            cls(model, id)
        return model.agents_by_type[cls].take(range(table.living - n, table.living))


def _less_new_defaults(kind: Any, model: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Where a subclass gives one of the scenario's columns a default, the first agents start with that."""
    scenario = getattr(model, "_released_class", None)
    if scenario is None or kind is not model.agent_class or model._world.next_id > 1:
        return values
    original = scenario.agent_class._columns
    new = {name for name in original if kind._columns[name] is not original[name] and kind._columns[name].has_default}
    return {name: value for name, value in values.items() if name not in new}


def _takes_id(kind: Any) -> bool:
    if not kind._has_own_init():
        return False
    after_model = list(inspect.signature(kind.__init__).parameters.values())[1:]
    needed = [each for each in after_model if each.kind is each.POSITIONAL_OR_KEYWORD and each.default is each.empty]
    return (len(needed) == 2 and needed[1].name not in kind._columns) or any(
        each.kind is each.VAR_POSITIONAL for each in after_model
    )
