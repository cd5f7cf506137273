"""What grids and networks share: cells, their capacity, and property layers."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.jit.markers import in_rules
from abm.machine import require_memory
from abm.mesa.spaces import PropertyLayer, ShowsCells
from abm.spaces.cells import Cell, ChosenCells, Neighbourhood
from abm.spaces.layers import Layer, LayeredSpace
from abm.spaces.neighborhoods import EVERYWHERE
from abm.spaces.occupancy import MOST_CELLS, TRIES, random_empty_cell
from abm.spaces.primitives import cell_at
from abm.storage.memory import Lattice

_CELL_BYTES = 16


class DiscreteSpace(LayeredSpace, ShowsCells):
    """A subclass numbers its cells, and writes `_coordinate`, `_coordinates`, `_diffuse` and `__getitem__`."""

    _role = "grid"
    _cell_class = Cell
    dimensions: tuple[int, ...]

    def _begin(self, dimensions: tuple[int, ...], size: int, capacity: Any) -> Lattice:
        if capacity is not None and (not isinstance(capacity, Integral) or isinstance(capacity, bool) or capacity < 1):
            raise InputError(f"capacity must be a whole number of 1 or more, or None, not {brief(capacity)}.")
        if size > MOST_CELLS:
            raise InputError(f"{size:,} cells are more than the {MOST_CELLS:,} that a grid can have.")
        require_memory(_CELL_BYTES * size, f"a grid of {size:,} cells")
        lattice = Lattice()
        lattice.size, lattice.capacity = size, min(capacity or MOST_CELLS, MOST_CELLS)
        lattice.tries = min(size, TRIES)
        lattice.occupants = np.zeros(size, np.int32)
        self.__dict__.update(dimensions=dimensions, capacity=capacity, _memory=lattice, _made={})
        self._begin_layers()
        return lattice

    @property
    @in_rules
    def all_cells(self) -> Neighbourhood:
        """The collection of all cells, in a fixed order."""
        return Neighbourhood(self._worker, 0, EVERYWHERE, False)

    @property
    def empties(self) -> ChosenCells:
        """The collection of the cells that hold no agent."""
        return ChosenCells(self._worker, [self._cell(i) for i in np.flatnonzero(self._memory.occupants == 0).tolist()])

    @property
    def cutoff_empties(self) -> float:
        """Mesa's estimate of how few empty cells make listing them quicker than trying at random."""
        return float(7.953 * self._memory.size**0.384)

    @in_rules
    def select_random_empty_cell(self) -> Cell:
        """One of the cells that hold no agent, each with the same chance."""
        return cell_at(self._worker, random_empty_cell(self._worker))  # type: ignore[no-any-return]

    def create_property_layer(self, name: str, default_value: Any = 0.0, dtype: Any = float) -> PropertyLayer:
        """A value in every cell: `cell.name` in a rule, and the array `grid.name.data`."""
        layer = self._new_layer(Layer, name, self.dimensions, default_value, dtype)
        self.add_property_layer(layer)
        return layer

    def add_property_layer(self, layer: PropertyLayer) -> None:
        if (shape := layer.data.shape) != self.dimensions:
            raise InputError(f"the property layer {layer.name!r} has the shape {shape}, not {self.dimensions}.")
        self._add_layer(layer)

    def add_cell(self, *cells: Any, **named: Any) -> NoReturn:
        raise InputError("the cells are fixed. Mark a closed one in a property layer.")

    remove_cell = add_cell

    def __iter__(self) -> Iterator[Cell]:
        return iter(self.all_cells)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("dimensions", "capacity", "torus", "neighborhood", "G"):
            raise AttributeError(f"a grid's {name} is fixed when it is made.")
        super().__setattr__(name, value)

    def _empty_mask(self) -> Array:
        return np.reshape(self._memory.occupants == 0, self.dimensions)

    def _cell(self, index: int) -> Cell:
        if (cell := self._made.get(index)) is None:
            cell = self._made[index] = self._cell_class(self, index)
        return cell  # type: ignore[no-any-return]

    def _coordinate(self, index: int) -> Any:
        raise NotImplementedError

    def _coordinates(self, indices: Array) -> Array:
        raise NotImplementedError
