"""The process in which runs are made, one at a time: so none shares its global generators, or its crash, with another.

loky starts it without `fork` and without running the user's script again, and can send it a notebook's classes.
"""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor
from tqdm import tqdm

__all__ = ["BrokenProcessPool", "Process"]

# loky renews a worker that has grown by 300 MB, as one does that loads many models. That loses no run.
warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")


class Process:
    """It starts with its first task, and again after it has died, been ended or idled for `patience` seconds."""

    def __init__(self, threads: int, *, patience: float | None = None, env: Mapping[str, str] | None = None) -> None:
        limits = {f"{library}_NUM_THREADS": str(threads) for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
        self._options = {"timeout": patience, "env": {**limits, **(env or {})}}
        self._pool: Any = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A future, which raises `BrokenProcessPool` if the process dies."""
        if self._pool is not None:
            try:
                return self._pool.submit(function, *arguments)
            except BrokenProcessPool:
                self.end()
        self._pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), **self._options)
        return self._pool.submit(function, *arguments)

    def end(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
            self._pool = None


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
