"""Sharing a kernel's work between threads.

Kernels release the interpreter lock, so plain threads run them side by side. Unlike numba's own thread pool, this is
safe with several models in one process and does not spin when the machine is busy.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from numbers import Integral
from typing import Any

from abm.errors import InputError, brief
from abm.machine import cores

MOST_PIECES = 128
_SMALLEST_PIECE = 8192  # Agents. Below this, waking a thread costs more than it saves.
_PIECES_PER_THREAD = 4  # A thread that finishes early takes another piece.


class Threads:
    """The threads that one model may use: `count` of them, or every core."""

    def __init__(self, count: int | None = None) -> None:
        if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= 1024):
            raise InputError(f"threads must be a whole number from 1 to 1,024, not {brief(count)}.")
        self.count = _cores() if count is None else int(count)

    def pieces(self, agents: int) -> int:
        """Into how many pieces work on so many agents is cut."""
        if self.count == 1:
            return 1
        return max(1, min(agents // _SMALLEST_PIECE, self.count * _PIECES_PER_THREAD, MOST_PIECES))

    def share(self, work: Callable[..., object], agents: int, *arguments: Any) -> None:
        """Call `work(piece, pieces, *arguments)` for every piece, and wait for all. `abm.span` gives a piece's part."""
        pieces = self.pieces(agents)
        if pieces == 1:
            work(0, 1, *arguments)
            return
        queue = iter(range(pieces))

        def take_pieces() -> None:
            for piece in queue:
                work(piece, pieces, *arguments)

        helpers = [_pool(os.getpid()).submit(take_pieces) for _ in range(min(self.count, pieces) - 1)]
        try:
            take_pieces()
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
        for helper in started:
            helper.result()


_cores = cache(cores)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since threads do not survive a fork."""
    return ThreadPoolExecutor(MOST_PIECES, thread_name_prefix="abm")
