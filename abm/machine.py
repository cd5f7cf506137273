"""How many cores and how much memory this process may use, container limits included."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import psutil

from abm.errors import InputError

_ALWAYS_FITS = 32 * 2**20  # Asking the system costs more than starting a run this small.
_allowed: ContextVar[float] = ContextVar("allowed", default=math.inf)


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _container_limit("cpu.max")
    return min(count, math.ceil(quota[0] / quota[1])) if len(quota) == 2 else count


def free_memory() -> int:
    """Bytes that can still be allocated."""
    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available, _allowed.get()]
    limits += [limit - used.rss for limit in _container_limit("memory.max")]
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            limits.append(address_space - used.vms)
    return max(0, int(min(limits)))


@contextmanager
def memory_limit(most: float) -> Iterator[None]:
    """Within it, this thread counts no more than so many bytes as free."""
    token = _allowed.set(most)
    try:
        yield
    finally:
        _allowed.reset(token)


def fits(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= free_memory()


def require_memory(needed: float, what: str) -> None:
    """Refuse `what` before it is allocated, if it cannot fit."""
    if not fits(needed):
        free = free_memory() / 1e9
        style = ",.1f" if free >= 1 else ".2f"
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and {free:{style}} GB is free. Make it smaller."
        )


def _container_limit(name: str) -> list[int]:
    try:
        return [int(word) for word in (Path("/sys/fs/cgroup") / name).read_text().split()]
    except (OSError, ValueError):  # No such file, or the word "max".
        return []
