"""The agent of a tuned model."""

import inspect
from collections.abc import Mapping
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

from abm.agents.agent import Agent, no_column
from abm.agents.columns import Column
from abm.compat.views import position_of
from abm.jit.markers import in_rules
from abm.jit.vector import Vector
from abm.storage.column_types import NumberType

FIXED_SIZE = "this model's population has a fixed size. Mark an agent as gone in a column of its own."


class TunedAgent(Agent):
    """The first base of a `TunedModel`'s agent class. The second is `abm.CellAgent` or `abm.ContinuousSpaceAgent`.

    Its columns are those of the population with the same names, and any others hold a value only within a tick. A
    vector `heading` is `heading_x` and `heading_y` there, and on the agent too. A subclass's columns join it.
    """

    parts: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """Other names for the two parts of a vector. Those of `position` are `x` and `y`."""
    cell_column: ClassVar[str] = "cell"
    """The population's column with the number of the agent's cell, counted row by row."""
    fixed: ClassVar[Mapping[str, str]] = {}
    """Names that only the model's own rules may set, each with the reason."""

    _column_types: ClassVar = NumberType
    _columns: ClassVar[dict[str, Column]]

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        add_parts(cls)

    def __init__(self, model: Any, id: int) -> None:
        """The model makes its agents. A subclass may add plain attributes here, which only Python can use."""
        model._world.mirror.table.adopt(self, id + 1)

    @property
    def pos(self) -> Any:
        return position_of(self)

    @pos.setter
    def pos(self, position: Any) -> None:
        if position is not None:
            self.x, self.y = position

    @in_rules
    def remove(self) -> NoReturn:
        raise TypeError(FIXED_SIZE)

    @in_rules
    def spawn(self) -> NoReturn:
        raise TypeError(FIXED_SIZE)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            if hasattr(type(self), name):  # A property has failed. Let it say why.
                return object.__getattribute__(self, name)
            if name in (population := self._table.mirror.model.population):
                return population[name][population.places()[self._slot - 1]].item()
            raise AttributeError(no_column(type(self), name))

        def __setattr__(self, name: str, value: Any) -> None:
            if "_table" not in self.__dict__ or name.startswith("_"):
                self.__dict__[name] = value
            elif name != "unique_id" or value != self.unique_id:  # Mesa sets it as it registers the agent.
                self._table.mirror.assign(self, name, value, inspect.getattr_static(type(self), name, None))


def add_parts(kind: Any) -> None:
    """Give a class a property for each part of its vectors."""
    for name, column in getattr(kind, "_columns", {}).items():
        for axis, part in enumerate(parts_of(kind, name) if column.column_type.shape == (2,) else ()):
            if not hasattr(kind, part):
                setattr(kind, part, _part(name, axis))


def parts_of(kind: Any, vector: str) -> tuple[str, str]:
    usual = ("x", "y") if vector == "position" else (f"{vector}_x", f"{vector}_y")
    return kind.parts.get(vector, usual)  # type: ignore[no-any-return]


def _part(vector: str, axis: int) -> property:
    """Rules reach a column only by its name, so that is put into the code."""

    def named(function: Any) -> Any:
        names = tuple(vector if name == "vector" else name for name in function.__code__.co_names)
        return in_rules(FunctionType(function.__code__.replace(co_names=names), globals()))

    def set_x(self: Any, value: float) -> None:
        self.vector = Vector(value, self.vector.y)

    def set_y(self: Any, value: float) -> None:
        self.vector = Vector(self.vector.x, value)

    getter = (lambda self: self.vector.y) if axis else (lambda self: self.vector.x)
    return property(named(getter), named(set_y if axis else set_x))
