"""How marks are seen from a distance: the trail potential of eq. 20 and its pull (eq. 18)."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from abm.arrays import Array
from abm.walkers.shade import Shade

_HORIZON = 16  # In sights. What lies further off weighs less than float32 rounding.


class Sight:
    """Sums a ground of `shape` cells with the weight exp(−distance/sight), by FFT. Nothing lies beyond its edge.

    What lies behind an `opaque` cell does not pull.
    """

    def __init__(self, shape: tuple[int, int], cell: float, sight: float, opaque: Array | None = None) -> None:
        if not (0 < cell < math.inf and 0 < sight < math.inf):
            raise ValueError("the cell and the sight must be positive and finite")
        self._shape, self._cell, self._sight = shape, cell, sight
        self._shade = Shade(opaque, cell, sight) if opaque is not None and opaque.any() else None
        self._reach = [min(side - 1, math.ceil(_HORIZON * sight / cell)) for side in shape]
        # Padding by the reach keeps the FFT from wrapping one edge round to the other.
        self._padded = [fft.next_fast_len(n + reach, real=True) for n, reach in zip(shape, self._reach, strict=True)]

    def potential(self, ground: Array) -> Array:
        """The trail potential at each cell's centre, as float32."""
        return self._back(self._forth(ground) * self._weights)

    def pull(self, ground: Array) -> Array:
        """The gradient of the trail potential at each cell's centre, as complex64."""
        spectrum, pull = self._forth(ground), np.empty(self._shape, np.complex64)
        pull.real, pull.imag = (self._back(spectrum * slopes) for slopes in self._slopes)
        return self._shade.pull(ground, pull) if self._shade else pull

    @cached_property
    def _weights(self) -> Array:
        return self._spectrum(self._cell**2 * np.exp(-np.abs(self._offsets()) / self._sight))

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        offsets = self._offsets()
        slopes = -np.sign(offsets) * self._cell**2 / self._sight * np.exp(-np.abs(offsets) / self._sight)
        slopes = self._shade.less_the_rays(slopes) if self._shade else slopes
        return self._spectrum(slopes.real), self._spectrum(slopes.imag)

    def _offsets(self) -> Array:
        y, x = (self._cell * np.arange(-reach, reach + 1) for reach in self._reach)
        return np.asarray(x + 1j * y[:, None])

    def _spectrum(self, weights: Array) -> Array:
        padded = np.zeros(self._padded)
        rows, columns = (np.arange(-reach, reach + 1) for reach in self._reach)
        padded[np.ix_(rows, columns)] = weights
        return np.asarray(fft.rfft2(padded), np.complex64)

    # One axis at a time, so that the rows of the padding are never transformed.

    def _forth(self, ground: Array) -> Array:
        if ground.shape != self._shape:
            raise ValueError(f"the ground must have the shape {self._shape}")
        rows = fft.rfft(np.asarray(ground, np.float32), self._padded[1], axis=1)
        return np.asarray(fft.fft(rows, self._padded[0], axis=0, overwrite_x=True))

    def _back(self, spectrum: Array) -> Array:
        rows = fft.ifft(spectrum, axis=0, overwrite_x=True)[: self._shape[0]]
        return np.asarray(fft.irfft(rows, self._padded[1], axis=1)[:, : self._shape[1]])
