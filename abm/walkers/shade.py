"""The pull of the trails where obstacles hide some of the ground."""

import math

import numpy as np

from abm.arrays import Array
from abm.compiled.unchecked import lean_kernel

_RAYS = sorted(
    ((east, north) for east in range(-3, 4) for north in range(-3, 4) if math.gcd(east, north) == 1),
    key=lambda ray: math.atan2(ray[1], ray[0]),
)
_RIM = 3
_WHOLLY = 0.05  # Where so much of the view is hidden, the rays alone count.


class Shade:
    """Sums the ground along 32 rays from each cell, up to the first opaque cell.

    Rays miss some detail, so they give only the hidden part where that is small, and it is taken from the exact sum.
    """

    def __init__(self, opaque: Array, cell: float, sight: float) -> None:
        self._shape, opaque = opaque.shape, np.pad(opaque, _RIM)
        steps = np.array([complex(*ray) for ray in _RAYS])
        shares = np.angle(np.roll(steps, -1) / np.roll(steps, 1)) / 2
        fades = np.exp(-abs(steps) * cell / sight)
        self._offsets, self._fades = (
            np.array([north * opaque.shape[1] + east for east, north in _RAYS]),
            fades.astype(np.float32),
        )
        weights = shares * sight * (1 - fades) ** 2 / fades  # On even ground a ray gives its exact share.
        self._weights = (weights * steps / abs(steps)).astype(np.complex64)
        self._clear = np.array([~_meets(opaque, *ray).ravel() for ray in _RAYS])
        self._open = ~opaque[_RIM:-_RIM, _RIM:-_RIM]
        seen, everything = self._sums(np.ones(self._shape), weights.astype(np.complex64))
        self._exactly = np.float32(np.maximum(0, 1 - (everything - seen).real / (_WHOLLY * math.tau * sight)))

    def pull(self, ground: Array, unshaded: Array) -> Array:
        seen, everything = self._sums(ground, self._weights)
        return np.asarray((seen + self._exactly * (unshaded - everything)) * self._open, np.complex64)

    def _sums(self, ground: Array, weights: Array) -> Array:
        padded = np.pad(np.asarray(ground, np.float32), _RIM)
        totals, work = np.zeros((4, padded.size), np.float32), np.empty((4, padded.size), np.float32)
        for clear, offset, fade, weight in zip(self._clear, self._offsets, self._fades, weights, strict=True):
            _follow(padded.ravel(), clear, padded.shape[1], offset, fade, weight.real, weight.imag, work, totals)
        inner = totals.reshape(4, *padded.shape)[:, _RIM:-_RIM, _RIM:-_RIM]
        return np.asarray(inner[::2] + 1j * inner[1::2])


def _meets(opaque: Array, east: int, north: int) -> Array:
    """The cells from which one step of a ray passes or reaches an opaque one."""
    count = max(abs(east), abs(north))
    passed = [(round(north * k / count), round(east * k / count)) for k in range(1, count + 1)]
    return np.asarray(np.logical_or.reduce([np.roll(opaque, (-up, -across), (0, 1)) for up, across in passed]))


@lean_kernel
def _follow(
    ground: Array, clear: Array, width: int, offset: int, fade: float, x: float, y: float, work: Array, totals: Array
) -> None:
    """Σ G qᵏ and Σ k G qᵏ over a ray's steps k follow from those of the next cell, for what is seen and for all."""
    work[:] = 0
    rows = len(ground) // width
    for turn in range(_RIM, rows - _RIM):
        start = width * (rows - 1 - turn if offset > 0 else turn) + _RIM
        for step in range(width - 2 * _RIM):
            here = np.uint64(start + (width - 2 * _RIM - 1 - step if offset > 0 else step))
            ahead = np.uint64(np.int64(here) + offset)
            plain = fade * (ground[ahead] + work[2, ahead])
            work[2, here], work[3, here] = plain, plain + fade * work[3, ahead]
            lit = fade * np.float32(clear[here])
            plain = lit * (ground[ahead] + work[0, ahead])
            work[0, here], work[1, here] = plain, plain + lit * work[1, ahead]
    for cell in range(len(ground)):
        totals[0, cell] += x * work[1, cell]
        totals[1, cell] += y * work[1, cell]
        totals[2, cell] += x * work[3, cell]
        totals[3, cell] += y * work[3, cell]
