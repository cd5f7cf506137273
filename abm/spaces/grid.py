"""Grids of squares or hexagons. A cell's number is its place in a property layer's `data`, read flat."""

import math
from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, ClassVar, NoReturn

import numpy as np
from mesa.discrete_space import HexGrid, OrthogonalMooreGrid, OrthogonalVonNeumannGrid

from abm.arrays import Array
from abm.errors import InputError, NoCellError, brief, match_name
from abm.jit.markers import in_rules
from abm.jit.structs import Links
from abm.machine import require_memory
from abm.spaces.cells import Cell
from abm.spaces.discrete import DiscreteSpace
from abm.spaces.layers import diffuse_in_box
from abm.spaces.neighborhoods import cell_number
from abm.spaces.primitives import cell_at
from abm.storage.memory import Stencil


class Grid(DiscreteSpace):
    """One to three axes of cells, of which each holds at most `capacity` agents.

    The `neighborhood` is "moore" (with the diagonals), "von-neumann" (without) or "hex", with Mesa's offset rows.
    """

    _shapes: ClassVar[dict[str, "type[Grid]"]] = {}

    def __new__(cls, *arguments: Any, neighborhood: str = "moore", **keywords: Any) -> "Grid":
        shape = cls._shapes[match_name("neighborhood", neighborhood, cls._shapes)]
        if cls is not Grid and cls not in cls._shapes.values():
            raise InputError(
                "abm.Grid cannot be subclassed. Keep further data in property layers, and methods on the model."
            )
        return object.__new__(shape if cls is Grid else cls)

    def __init__(
        self,
        dimensions: Sequence[int],
        torus: bool = False,
        capacity: int | None = None,
        *,
        neighborhood: str = "moore",
        random: Any = None,
    ) -> None:
        self._no_generator(random)
        neighborhood = match_name("neighborhood", neighborhood, self._shapes)
        sides = tuple(dimensions) if np.iterable(dimensions) else ()
        if not 1 <= len(sides) <= 3 or not all(isinstance(side, int | Integral) and side > 0 for side in sides):
            raise InputError(
                f"a grid needs 1 to 3 whole sides of 1 or more, such as (20, 30), not {brief(dimensions)}."
            )
        if not isinstance(torus, bool | np.bool_):
            raise InputError(f"a grid's torus is True or False, not {brief(torus)}.")
        sides = tuple(map(int, sides))
        if neighborhood == "hex" and (len(sides) != 2 or (torus and sides[1] % 2)):
            raise InputError(f"a hex grid needs two sides, and on a torus an even height, not {sides}.")
        lattice = self._begin(sides, math.prod(sides), capacity)
        lattice.side_i, lattice.side_j, lattice.side_k = (1, 1, *sides)[-3:]
        lattice.inverse_k = -(-(2**63) // sides[-1]) if sides[-1] > 1 else -(2**63)
        lattice.torus, lattice.widest = bool(torus), sum(sides)
        lattice.stencils = Links(lattice.widest + 1)
        self.__dict__.update(torus=bool(torus), neighborhood=neighborhood)

    @in_rules
    def __getitem__(self, coordinate: Any) -> Cell:
        padded = (0, 0) + coordinate  # noqa: RUF005 (numba cannot unpack here)
        if len(coordinate) != len(self.dimensions):
            raise KeyError("a coordinate needs one number for each axis of the grid.")
        index = cell_number(self._worker.world.lattice, padded[-3] | 0, padded[-2] | 0, padded[-1] | 0)
        return cell_at(self._worker, index)  # type: ignore[no-any-return]

    @in_rules
    def _beside(self, cell: Cell, direction: Any) -> Cell:
        here, lattice = (0, 0) + cell.coordinate, self._worker.world.lattice  # noqa: RUF005
        if len(direction) != len(cell.coordinate):
            raise NoCellError("a direction needs one number for each axis of the grid.")
        i = here[-3] + (direction[0] if len(direction) == 3 else 0)
        j = here[-2] + (direction[max(len(direction) - 2, 0)] if len(direction) > 1 else 0)
        k = here[-1] + direction[len(direction) - 1]
        if not (lattice.torus or (0 <= i < lattice.side_i and 0 <= j < lattice.side_j and 0 <= k < lattice.side_k)):
            raise NoCellError("there is no cell in that direction: it leads off the grid.")
        return cell_at(self._worker, cell_number(lattice, i | 0, j | 0, k | 0))  # type: ignore[no-any-return]

    def find_nearest_cell(self, position: Any) -> NoReturn:
        raise InputError("abm.Grid has no continuous positions. Look a cell up by its coordinate: grid[x, y].")

    def add_connection(self, *cells: Any, **named: Any) -> NoReturn:
        raise InputError("a grid's cells and their connections are fixed. Those of an abm.Network can change.")

    remove_connection = add_connection

    def _diffuse(self, data: Array, share: float) -> None:
        diffuse_in_box(data, share, self.neighborhood, (self.torus,) * data.ndim)

    def _coordinate(self, index: int) -> tuple[int, ...]:
        coordinate = []
        for side in reversed(self.dimensions):
            index, along = divmod(index, side)
            coordinate.append(along)
        return tuple(reversed(coordinate))

    def _coordinates(self, indices: Array) -> Array:
        return np.column_stack(np.unravel_index(indices, self.dimensions))

    def _stencil(self, radius: int) -> Stencil:
        return _stencil((1, 1, *self.dimensions)[-3:], self.torus, self.neighborhood, radius)


class MooreGrid(Grid, OrthogonalMooreGrid):  # type: ignore[misc]
    pass


class VonNeumannGrid(Grid, OrthogonalVonNeumannGrid):  # type: ignore[misc]
    pass


class HexagonalGrid(Grid, HexGrid):  # type: ignore[misc]
    pass


Grid._shapes.update({"moore": MooreGrid, "von-neumann": VonNeumannGrid, "hex": HexagonalGrid})


@lru_cache(maxsize=64)
def _stencil(sides: tuple[int, ...], torus: bool, neighborhood: str, radius: int) -> Stencil:
    even, odd = (_steps(sides, torus, neighborhood, radius, row) for row in (0, 1))
    stencil, steps = Stencil(), np.concatenate([even, odd])
    stencil.count, stencil.steps, stencil.jumps = len(even), steps, steps @ [sides[1] * sides[2], sides[2], 1]
    stencil.reach_i, stencil.reach_j, stencil.reach_k = np.abs(steps).max(axis=0, initial=0).tolist()
    return stencil


def _steps(sides: tuple[int, ...], torus: bool, neighborhood: str, radius: int, row: int) -> Array:
    """The steps from a cell in an even or odd row, of which no two lead to the same cell."""
    reaches = [min(radius, side - 1) for side in sides]
    require_memory(200 * math.prod(2 * reach + 1 for reach in reaches), f"a neighbourhood of radius {radius:,}")
    steps = np.indices([2 * reach + 1 for reach in reaches]).reshape(3, -1).T - reaches
    if neighborhood == "hex":
        up = steps[:, 2]
        slant = steps[:, 1] - (row + up + 1) // 2 + (row + 1) // 2
        distance = (abs(slant) + abs(up) + abs(slant + up)) // 2
    else:
        distance = abs(steps).max(axis=1) if neighborhood == "moore" else abs(steps).sum(axis=1)
    steps = steps[distance <= radius]
    if torus:
        half = np.array(sides) // 2
        steps = (steps + half) % sides - half
        steps = steps[np.sort(np.unique(steps, axis=0, return_index=True)[1])]
    return np.ascontiguousarray(steps[steps.any(axis=1)])
