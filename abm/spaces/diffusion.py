"""Diffusion: each cell gives a share of its value equally to its neighbours, and keeps what has nowhere to go."""

from itertools import product

import numpy as np

from abm.arrays import Array
from abm.jit.unchecked import hot_kernel, kernel, lean_kernel, wide
from abm.storage.memory import Lattice

ALL_ROWS = -1


def steps_of(neighborhood: str, axes: int) -> Array:
    """For "hex" or "von-neumann", a row for each neighbour: its step, and the parity of the rows that have it."""
    if neighborhood == "hex":
        shared = [(0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)]
        slanted = [(0, 1 - 2 * parity, up, parity) for parity in (0, 1) for up in (-1, 1)]
        return np.array([*((*step, ALL_ROWS) for step in shared), *slanted])
    steps = [step for step in product((-1, 0, 1), repeat=axes) if sum(map(abs, step)) == 1]
    return np.array([(*(0, 0, *step)[-3:], ALL_ROWS) for step in steps])


@hot_kernel
def _along(index: int, side: int, wraps: bool) -> int:
    """-1 for one beyond a wall."""
    return index if 0 <= index < side else index % side if wraps else -1


@lean_kernel
def _add_gaps(sums: Array, others: Array, own: Array) -> None:
    for place in range(len(sums)):
        sums[place] += others[place] - own[place]


@kernel
def diffuse_by_steps(old: Array, new: Array, steps: Array, wraps: tuple[bool, ...], share: float) -> None:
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


@kernel
def diffuse_all_round(old: Array, new: Array, axes: int, wraps: tuple[bool, ...], share: float) -> None:
    """The same for Moore's neighbourhood, whose sum is that of three neighbouring sums across the rows."""
    layers, rows, length = old.shape
    padded = np.empty(length + 2)
    sums, before, after = padded[1:-1], padded[:-2], padded[2:]
    for layer in range(layers):
        for row in range(rows):
            own, changed, count = old[layer, row], new[layer, row], 0
            padded[:] = 0
            for deep in range(-1, 2) if axes == 3 else range(1):
                for up in range(-1, 2) if axes > 1 else range(1):
                    other_layer, other_row = _along(layer + deep, layers, wraps[0]), _along(row + up, rows, wraps[1])
                    if other_layer >= 0 and other_row >= 0:
                        others, count = old[other_layer, other_row], count + 1
                        for place in range(length):
                            sums[place] += others[place]
            if wraps[2]:
                padded[0], padded[-1] = sums[-1], sums[0]
            kept = max(1 - share * (3 * count - 1), 0.0)
            for place in range(length):
                changed[place] = kept * own[place] + share * (before[place] + sums[place] + after[place] - own[place])
            if not wraps[2]:
                changed[0] += share * count * own[0]
                changed[-1] += share * count * own[-1]


@lean_kernel
def diffuse_network(lattice: Lattice, old: Array, new: Array, share: float) -> None:
    """`new` starts as a copy."""
    for node in range(lattice.size):
        first, degree = lattice.starts[node], wide(lattice.degrees[node])
        for entry in range(first, first + degree):
            new[lattice.targets[entry]] += share * old[node] / degree
        new[node] -= share * old[node] if degree else 0.0
