"""Working arrays that are kept from one pass to the next."""

import math
from typing import Any

import numpy as np

from abm.arrays import Array

_SMALLEST = 4096  # Items. The allocator has smaller arrays at hand.


class Scratch:
    """The operating system clears each large new array page by page, which took a fifth of a simultaneous pass."""

    def __init__(self) -> None:
        self._arrays: dict[Any, Array] = {}

    def __reduce__(self) -> Any:
        return Scratch, ()

    def empty(self, purpose: Any, shape: tuple[int, ...], dtype: Any) -> Array:
        """It takes the place of the last array for this purpose, which must no longer be in use."""
        if (size := math.prod(shape)) < _SMALLEST:
            return np.empty(shape, dtype)
        kept = self._arrays.get(purpose)
        if kept is None or len(kept) < size or kept.dtype != dtype:
            kept = self._arrays[purpose] = np.empty(size + size // 16, dtype)
        return kept[:size].reshape(shape)

    def copy(self, purpose: Any, values: Array) -> Array:
        copied = self.empty(purpose, values.shape, values.dtype)
        copied[:] = values
        return copied
