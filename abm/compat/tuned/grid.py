"""A model's arrays, which go by row and column, as the cells and layers of its grid, which go by x and y."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.agents.sets import AgentSet
from abm.arrays import Array
from abm.errors import SimulationError
from abm.mesa.spaces import LayerOver
from abm.spaces.cells import Cell
from abm.spaces.world import World


class GridOverArrays:
    """On hexagons, arrays have their odd rows shifted right and Mesa its even ones, so there the rows are reversed."""

    def __init__(self, world: World, kind: Any) -> None:
        self._grid, self._column = world.grid, kind.cell_column
        width, height = self._grid.dimensions
        self.numbers = self._oriented(np.arange(width * height).reshape(height, width)).ravel()
        """Of each of the grid's cells."""
        self._cells = np.argsort(self.numbers).astype(np.int32)
        self._shown: dict[str, Array] = {}
        AgentsOnGrid.show(world)
        if kind._place == "cell" == self._column:
            vars(self._grid)["_cell_class"] = NumberedCell

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shown": dict.fromkeys(self._shown)}

    def cells_of(self, numbers: Any) -> Any:
        """The number -1 is the last cell's."""
        try:
            return self._cells.take(numbers)
        except IndexError:
            raise SimulationError(self._beyond(self._column)) from None

    def cell_numbered(self, name: str, number: Any) -> Any:
        if not 0 <= operator.index(number) < len(self._cells):
            raise SimulationError(self._beyond(name))
        return self._grid._cell(int(self._cells[number]))

    def show(self, model: Any, for_rules: bool) -> None:
        """A layer that the model works out afresh can be written only by rules, after which it is absorbed."""
        layers = self._grid._layers
        for name, values in model.layers().items():
            if values is not self._shown.get(name):
                view = self._oriented(values)
                if not for_rules and not any(values is kept for kept in (model.fields | model.records).values()):
                    view.flags.writeable, values = False, view
                if name in self._shown:
                    layers[name].values = view
                else:
                    self._grid.add_property_layer(LayerOver(name, view))
                self._shown[name] = values
        for name in layers.keys() - self._shown.keys():  # A subclass's own.
            model.fields[name] = layers[name].data

    def _oriented(self, values: Array) -> Array:
        rows = np.atleast_2d(values)
        return (rows[::-1] if self._grid.neighborhood == "hex" else rows).T

    def _beyond(self, name: str) -> str:
        return f"an agent's {name} must be a whole number from 0 and below {len(self._cells)}."


class NumberedCell(Cell, int):
    """Where the population has a column `cell`, an agent's cell is also the number in that."""

    def __new__(cls, grid: Any, index: int) -> "NumberedCell":
        return int.__new__(cls, grid._world.mirror.cells.numbers[index])

    def __reduce__(self) -> Any:
        return int.__new__, (NumberedCell, int(self)), vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    __repr__ = int.__repr__


class AgentsOnGrid(AgentSet):
    """`grid.agents`, in a model whose agents may have their place in continuous space."""

    @classmethod
    def show(cls, world: World) -> None:
        made = vars(world.grid)["_agents"] = cls.__new__(cls)
        made._world = world

    def __iter__(self) -> Iterator[Any]:
        return map(OnGrid, super().__iter__())

    def _in_space(self, space: Any) -> AgentSet:
        return self


class OnGrid:
    """An agent as `grid.agents` gives it. Mesa draws it at `pos`, which here is in cells."""

    _agent: Any

    def __init__(self, agent: Any) -> None:
        vars(self)["_agent"] = agent

    @property
    def pos(self) -> Any:
        agent, world = self._agent, self._agent._table.world
        if agent._table.on_grid:
            return agent.cell.coordinate
        share = (np.array(agent.position) - world.space.dimensions[:, 0]) / np.array(world.space.size)
        return tuple((share * world.grid.dimensions - 0.5).tolist())

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self._agent)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_agent"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "pos":
            raise AttributeError("`pos` cannot be set on the grid. Set the agent's `cell`, or its `position`.")
        setattr(self._agent, name, value)

    def __eq__(self, other: object) -> bool:
        return self._agent is getattr(other, "_agent", other)

    def __hash__(self) -> int:
        return hash(self._agent)

    def __repr__(self) -> str:
        return repr(self._agent)
