"""The periodic triangular lattice. Sites are numbered row by row from the bottom, and odd rows are shifted right."""

import math
from functools import lru_cache

import numpy as np

from abm.arrays import Array

ROW_HEIGHT = math.sqrt(0.75)


def nest_of(side: int) -> int:
    return side // 2 * (side + 1)


def places(sites: Array, side: int) -> tuple[Array, Array]:
    """The x and y of sites."""
    row, column = np.divmod(sites, side)
    return column + row % 2 / 2, row * ROW_HEIGHT


def by_row(values: Array) -> Array:
    """A view by row and column of an array like the grid's layers, which go by column and by row from the top."""
    return values.swapaxes(0, 1)[::-1]


def cell_numbers(side: int) -> Array:
    """For each site, where a layer has its value when it is read flat."""
    return by_row(np.arange(side * side, dtype=np.int32).reshape(side, side)).ravel()


@lru_cache(maxsize=2)
def neighbours(side: int) -> Array:
    """Each site's six neighbours, anticlockwise from the east. All models of one size share the array."""
    row, column = np.divmod(np.arange(side * side), side)
    odd = row % 2
    steps = [(0, 1), (1, odd), (1, odd - 1), (0, -1), (-1, odd - 1), (-1, odd)]
    table = np.column_stack([(row + up) % side * side + (column + across) % side for up, across in steps])
    table = table.astype(np.uint32)
    table.flags.writeable = False
    return table
