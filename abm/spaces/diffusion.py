"""Diffusion: each cell gives a share of its value equally to its neighbours, and keeps what has nowhere to go."""

from itertools import product

import numpy as np

from abm.arrays import Array
from abm.compiled.unchecked import hot_kernel, kernel, lean_kernel, wide
from abm.storage.memory import Lattice

ALL_ROWS = -1


def steps_of(neighborhood: str, axes: int) -> Array:
    """A row for each neighbour: its step along three axes, and for hexagons the parity of the rows that have it."""
    if neighborhood == "hex":
        shared = [(0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)]
        slanted = [(0, 1 - 2 * parity, up, parity) for parity in (0, 1) for up in (-1, 1)]
        return np.array([*((*step, ALL_ROWS) for step in shared), *slanted])
    steps = [step for step in product((-1, 0, 1), repeat=axes) if any(step)]
    kept = steps if neighborhood == "moore" else [step for step in steps if sum(map(abs, step)) == 1]
    return np.array([(*(0, 0, *step)[-3:], ALL_ROWS) for step in kept])


@hot_kernel
def _along(index: int, side: int, wraps: bool) -> int:
    """-1 for one beyond a wall."""
    return index if 0 <= index < side else index % side if wraps else -1


@lean_kernel
def _add_gaps(sums: Array, others: Array, own: Array) -> None:
    for place in range(len(sums)):
        sums[place] += others[place] - own[place]


@kernel
def diffuse_box(old: Array, new: Array, steps: Array, wraps: tuple[bool, bool, bool], share: float) -> None:
    """Both arrays have three axes, and `share` is what one neighbour gets. It works row by row, within the cache."""
    layers, rows, length = old.shape
    sums = np.empty(length)
    for layer in range(layers):
        for row in range(rows):
            own = old[layer, row]
            sums[:] = 0
            for step in steps:
                other_layer, other_row = (
                    _along(layer + step[0], layers, wraps[0]),
                    _along(row + step[1], rows, wraps[1]),
                )
                if other_layer < 0 or other_row < 0:
                    continue
                others, shift = old[other_layer, other_row], step[2]
                first, last = max(0, -shift), length - max(0, shift)
                if step[3] == ALL_ROWS:
                    _add_gaps(sums[first:last], others[first + shift : last + shift], own[first:last])
                else:
                    for place in range(first + (first + step[3]) % 2, last, 2):
                        sums[place] += others[place + shift] - own[place]
                end = 0 if shift < 0 else length - 1
                if shift and wraps[2] and (step[3] == ALL_ROWS or step[3] == end % 2):
                    sums[end] += others[length - 1 - end] - own[end]
            changed = new[layer, row]
            for place in range(length):
                changed[place] = own[place] + share * sums[place]


@lean_kernel
def diffuse_network(lattice: Lattice, old: Array, new: Array, share: float) -> None:
    """`new` starts as a copy."""
    for node in range(lattice.size):
        first, degree = lattice.starts[node], wide(lattice.degrees[node])
        for entry in range(first, first + degree):
            new[lattice.targets[entry]] += share * old[node] / degree
        new[node] -= share * old[node] if degree else 0.0
