"""Where work runs: local processes, or a Dask cluster. Either way a crash costs only the task that caused it."""

import logging
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import closing
from typing import Any

from abm.errors import InputError, brief
from abm.jit.threads import Threads
from abm.machine import cores
from batch.sweeps.cluster import Cluster
from batch.sweeps.process import BrokenProcessPool, Process
from batch.sweeps.tasks import Backlog, Done, Task, Workers, attempt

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
    def __init__(self, count: int, threads: int) -> None:
        self.count, self.threads = count, threads
        self._processes = [Process(threads) for _ in range(count)]

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        backlog, idle = Backlog(tasks), self._processes[::-1]
        busy: dict[Any, tuple[Process, list[Task]]] = {}
        done: list[Done] = []
        try:
            while not stop.is_set():
                while idle and (batch := backlog.take()):
                    process = idle.pop()
                    busy[process.submit(attempt, batch, {})] = process, batch
                while done:  # Only now, so that the workers are busy while these are stored.
                    yield done.pop()
                if not busy:
                    return
                for future in wait(busy, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    process, batch = busy.pop(future)
                    idle.append(process)
                    try:
                        done += backlog.settle(batch, future.result())
                    except BrokenProcessPool:
                        process.end()
                        if not stop.wait(0.1):  # Else it died of the signal that is stopping this process too.
                            done += backlog.settle(batch, None)
            yield from done
        finally:
            for process, _ in busy.values():
                process.end()

    def close(self) -> None:
        for process in self._processes:
            process.end()
