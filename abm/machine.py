"""How many cores and how much memory this process may use, with the limits of a container or a cluster's job."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

import psutil

from abm.errors import InputError

_ALWAYS_FITS = 32 * 2**20  # Asking the system costs more than starting a run this small.
_SELF = Path("/proc/self")
_allowed: ContextVar[float] = ContextVar("allowed", default=math.inf)


def cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups(_SELF, "cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(*limits, _granted("SLURM_CPUS_ON_NODE") or limits[0])


def free_memory() -> int:
    """Bytes that can still be allocated."""
    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available, _allowed.get()]
    for group in _groups(_SELF, "memory"):
        for limit in _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes"):
            limits.append(limit - (_held_by(group) or used.rss))
    # SLURM may enforce a job's limit by watching it, with no control group.
    if megabytes := _granted("SLURM_MEM_PER_NODE") or _granted("SLURM_MEM_PER_CPU") * _granted("SLURM_CPUS_ON_NODE"):
        limits.append(megabytes * 2**20 - used.rss)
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


@cache
def _groups(process: Path, controller: str) -> list[Path]:
    """The folders of a process's control group and of those above it, in version 1 and 2. Any may set a limit."""
    places = {}
    for line in _text(process / "cgroup").splitlines():
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            places["cgroup" if controllers else "cgroup2"] = Path(place)
    folders = []
    for words in map(str.split, _text(process / "mountinfo").splitlines()):
        kind, options = words[words.index("-") + 1], words[-1].split(",")
        if kind in places and (kind == "cgroup2" or controller in options):
            root, mount = (Path(re.sub(r"\\(\d{3})", lambda code: chr(int(code[1], 8)), word)) for word in words[3:5])
            below = places[kind].relative_to(root) if places[kind].is_relative_to(root) else Path()
            folders += [mount / part for part in (below, *below.parents)]
    return folders


def _held_by(group: Path) -> int:
    """The bytes of all its processes, less cached files, which the system would give back."""
    counts = dict(re.findall(r"(\w+) (\d+)", _text(group / "memory.stat")))
    cached = (counts.get(f"total_{name}", counts.get(name, 0)) for name in ("active_file", "inactive_file"))
    used = _numbers(group / "memory.current") or _numbers(group / "memory.usage_in_bytes")
    return max(0, sum(used) - sum(map(int, cached)))


def _granted(name: str) -> int:
    return int(value) if (value := os.environ.get(name, "")).isdecimal() else 0


def _numbers(*paths: Path) -> list[int]:
    with suppress(ValueError):  # The word "max".
        return [int(word) for path in paths for word in _text(path).split()]
    return []


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
