"""Where work runs: local processes, or a Dask cluster. Either way a crash costs only the task that caused it."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import closing
from typing import Any

import psutil
from tqdm import tqdm

from abm.compiled.threads import Threads
from abm.errors import InputError, brief
from abm.machine import cores
from batch.sweeps.cluster import Cluster
from batch.sweeps.tasks import Done, Task, Workers, attempt

_log = logging.getLogger("abm")


def open_workers(workers: int | None, threads: int, scheduler: str | None) -> "closing[Workers]":
    threads = Threads(threads).count
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either workers or a scheduler, not both: a cluster has its own workers.")
        return closing(Cluster(scheduler, threads))
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers must be a whole number, at least 1, not {brief(workers)}.")
    used_threads = min(threads, cores())
    used_workers = min(workers or cores(), cores() // used_threads)
    if used_threads < threads or used_workers < (workers or 0):
        _log.warning("there are %d cores, so %d workers run with %d threads each.", cores(), used_workers, used_threads)
    return closing(Processes(used_workers, used_threads))


class Processes:
    """Each worker is a pool of one process with one task, so a crash is pinned on that task alone.

    loky starts them without `fork` and without running the user's script again, and can send a notebook's classes.
    """

    def __init__(self, count: int, threads: int) -> None:
        self.threads = threads
        self._pools: list[Any] = [None] * count

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        from loky import BrokenProcessPool

        waiting, idle = iter(tasks), list(reversed(range(len(self._pools))))
        busy: dict[Any, tuple[int, Any]] = {}
        try:
            while not stop.is_set():
                while idle and (task := next(waiting, None)):
                    slot = idle.pop()
                    busy[self._submit(slot, task)] = slot, task.key
                if not busy:
                    return
                for future in wait(busy, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    slot, key = busy.pop(future)
                    idle.append(slot)
                    try:
                        result = future.result()
                    except BrokenProcessPool:
                        self._end(slot)
                        if stop.wait(0.1):  # It died of the signal that is stopping this process too.
                            continue
                        result = "crashed", "the process died, of a fault or for lack of memory."
                    yield Done(key, *result)
        finally:
            for slot, _ in busy.values():
                self._end(slot)

    def close(self) -> None:
        for slot in range(len(self._pools)):
            self._end(slot)

    def _submit(self, slot: int, task: Task) -> Any:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._pools[slot] is not None:
            try:
                return self._pools[slot].submit(attempt, task.function, task.argument, {})
            except BrokenProcessPool:  # It died while idle.
                self._end(slot)
        limits = {f"{library}_NUM_THREADS": str(self.threads) for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
        self._pools[slot] = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=limits)
        return self._pools[slot].submit(attempt, task.function, task.argument, {})

    def _end(self, slot: int) -> None:
        if self._pools[slot] is not None:
            self._pools[slot].shutdown(wait=True, kill_workers=True)
            self._pools[slot] = None


def _serve(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # Or `batch_run` makes a semaphore, which would leak when this process is ended.

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
