"""Ranges of indices: a kernel's share of the work that `Threads.share` hands out, and loops that vectorise."""

import numpy as np

from abm.jit.unchecked import hot_kernel


@hot_kernel
def span(piece: int, pieces: int, count: int) -> tuple[int, int]:
    """Start and stop of one of `pieces` equal parts of `range(count)`."""
    return count * piece // pieces, count * (piece + 1) // pieces


@hot_kernel
def indices(start: int, stop: int) -> range:
    """`range` for bounds that are not negative. Unsigned indices skip the wrap-around test that keeps loops scalar."""
    return range(np.uint64(start), np.uint64(stop))
