"""The pull of the trails where obstacles hide some of the ground."""

import math

import numpy as np

from abm.arrays import Array
from abm.jit.unchecked import lean_kernel

_RIM = 3
_RAYS = sorted(
    (
        (east, north)
        for east in range(-_RIM, _RIM + 1)
        for north in range(-_RIM, _RIM + 1)
        if math.gcd(east, north) == 1
    ),
    key=lambda ray: math.atan2(ray[1], ray[0]),
)
_WHOLLY = 0.05  # Where so much of the view is hidden, the rays alone count.


class Shade:
    """Sums the ground along 32 rays from each cell, up to the first opaque cell.

    Rays miss some detail. Where little is hidden, what they would miss on open ground is added again.
    """

    def __init__(self, opaque: Array, cell: float, sight: float) -> None:
        self._open, opaque = ~opaque, np.pad(opaque, _RIM)
        steps = np.array([complex(*ray) for ray in _RAYS])
        shares, fades = np.angle(np.roll(steps, -1) / np.roll(steps, 1)) / 2, np.exp(-abs(steps) * cell / sight)
        weights = shares * sight * (1 - fades) ** 2 / fades  # On even ground a ray gives its exact share.
        self._offsets = np.array([north * opaque.shape[1] + east for east, north in _RAYS])
        self._fades, self._weights = fades.astype(np.float32), (weights * steps / abs(steps)).astype(np.complex64)
        self._clear = np.array([~_meets(opaque, *ray).ravel() for ray in _RAYS])
        even, sizes = np.ones(self._open.shape), weights.astype(np.complex64)
        hidden = self._seen(even, sizes, np.ones_like(self._clear)) - self._seen(even, sizes, self._clear)
        self._exactly = np.maximum(0, 1 - hidden.real / (_WHOLLY * math.tau * sight)).astype(np.float32)

    def less_the_rays(self, slopes: Array) -> Array:
        """The weights of the exact pull, by offset from the middle, less those of the rays."""
        rest, (rows, columns) = slopes.copy(), (side // 2 for side in slopes.shape)
        for (east, north), fade, weight in zip(_RAYS, self._fades.tolist(), self._weights, strict=True):
            k = np.arange(1, min(side // abs(step) for side, step in ((rows, north), (columns, east)) if step) + 1)
            rest[rows - k * north, columns - k * east] -= weight * k * fade**k
        return rest

    def pull(self, ground: Array, missed: Array) -> Array:
        return np.asarray((self._seen(ground, self._weights, self._clear) + self._exactly * missed) * self._open)

    def _seen(self, ground: Array, weights: Array, clear: Array) -> Array:
        padded = np.pad(np.asarray(ground, np.float32), _RIM)
        work = np.zeros((4, padded.size), np.float32)
        _follow(padded.ravel(), clear, padded.shape[1], self._offsets, self._fades, weights, *work)
        x, y = work[2:].reshape(2, *padded.shape)[:, _RIM:-_RIM, _RIM:-_RIM]
        return np.asarray(x + np.complex64(1j) * y)


def _meets(opaque: Array, east: int, north: int) -> Array:
    """The cells from which one step of a ray passes or reaches an opaque one."""
    count = max(abs(east), abs(north))
    passed = [(round(north * k / count), round(east * k / count)) for k in range(1, count + 1)]
    return np.asarray(np.logical_or.reduce([np.roll(opaque, (-up, -across), (0, 1)) for up, across in passed]))


@lean_kernel
def _follow(
    ground: Array, clear: Array, width: int, offsets: Array, fades: Array, weights: Array, plain: Array, moment: Array,
    across: Array, up: Array,
) -> None:  # fmt: skip
    """Σ G qᵏ and Σ k G qᵏ over a ray's steps k follow from those of the next cell. The latter add up to x and y."""
    rows, inner = len(ground) // width, width - 2 * _RIM
    for ray in range(len(offsets)):
        offset, fade = offsets[ray], fades[ray]
        for turn in range(_RIM, rows - _RIM):
            here = width * (rows - 1 - turn if offset > 0 else turn) + _RIM
            if abs(offset) > 1:
                for step in range(np.uint64(inner)):
                    cell, ahead = np.uint64(here) + step, np.uint64(here + offset) + step
                    kept = fade * np.float32(np.uint8(clear[ray, cell]))
                    plain[cell] = first = kept * (ground[ahead] + plain[ahead])
                    moment[cell] = first + kept * moment[ahead]
            else:
                first = second = np.float32(0)
                for count in range(inner):
                    own = here + (inner - 1 - count if offset > 0 else count)
                    kept = fade * np.float32(clear[ray, np.uint64(own)])
                    first = kept * (ground[np.uint64(own + offset)] + first)
                    second = moment[np.uint64(own)] = first + kept * second
        x, y = weights[ray].real, weights[ray].imag
        for each in range(np.uint64(len(ground))):
            across[each] += x * moment[each]
            up[each] += y * moment[each]
