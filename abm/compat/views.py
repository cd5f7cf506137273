"""Mesa agents that are views of a population's columns."""

from typing import Any

import mesa

_OWN = frozenset({"model", "unique_id", "_id"})


class Agent(mesa.Agent):  # type: ignore[misc]
    """One agent, whose attributes read and write the columns of the same names, however those are sorted.

    Its `unique_id` is its id plus one, as Mesa counts from 1.
    """

    def __init__(self, model: mesa.Model, id: int) -> None:
        self._id = id
        super().__init__(model)

    def __getattr__(self, name: str) -> Any:
        if name not in _OWN and name in (population := self.model.population):
            return population[name][population.places()[self._id]].item()
        raise AttributeError(f"{type(self).__name__} has no attribute or column {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _OWN or name not in (population := self.model.population):
            super().__setattr__(name, value)
        elif name == "id":
            raise AttributeError("an agent's id cannot change")
        else:
            population[name][population.places()[self._id]] = value

    @property
    def pos(self) -> tuple[float, float] | None:
        """(x, y), where the population has those columns."""
        return (self.x, self.y) if "x" in self.model.population and "y" in self.model.population else None

    @pos.setter
    def pos(self, position: tuple[float, float] | None) -> None:
        if position is not None:  # Mesa's constructor sets None.
            self.x, self.y = position

    def remove(self) -> None:
        raise TypeError("a population has a fixed size; mark an agent as gone in a column of its own")
