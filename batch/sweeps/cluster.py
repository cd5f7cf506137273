"""Workers on a Dask cluster. They need trailswarm installed, and no shared disk."""

import logging
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from abm.errors import InputError, SimulationError
from batch.sweeps.tasks import Done, Task, attempt

_TASKS_PER_THREAD = 3  # Enough to hide the round trip, and few enough that memory stays flat.
_RECOUNT_SECONDS = 2

_log = logging.getLogger("abm")


class Cluster:
    def __init__(self, address: str, threads: int) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs the cluster extra. In the clone: pip install ".[cluster]"') from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.threads = threads
        self._contents: dict[Path, Any] = {}
        if not self._client.nthreads():
            _log.warning("the scheduler has no workers yet. The runs start when one joins.")

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        waiting, room, counted = iter(tasks), 0, -float("inf")
        busy: dict[Any, Any] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while not stop.is_set():
            if self._client.status != "running":
                raise SimulationError("the scheduler went away. What had arrived is saved; repeat the command.")
            if time.monotonic() - counted > _RECOUNT_SECONDS:  # Workers come and go.
                room, counted = _TASKS_PER_THREAD * max(1, sum(self._client.nthreads().values())), time.monotonic()
            while len(busy) < room and (task := next(waiting, None)):
                sent = {str(path): self._content(path) for path in task.files}
                future = self._client.submit(_Call(task.function, task.argument), sent, pure=False)
                busy[future] = task.key
                future.add_done_callback(finished.put)
            if not busy:
                return
            try:
                future = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            yield Done(busy.pop(future), *_result(future))

    def close(self) -> None:
        self._client.close()

    def _content(self, path: Path) -> Any:
        """A file is sent once, as a task, so that the scheduler can make it again when a worker is lost."""
        if path not in self._contents:
            self._contents[path] = self._client.submit(bytes, path.read_bytes())
        return self._contents[path]


class _Call:
    """A task as one opaque object, so that Dask does not search its argument for keys and tuples."""

    __name__ = "trailswarm"

    def __init__(self, function: Any, argument: Any) -> None:
        self.function, self.argument = function, argument

    def __call__(self, sent: dict[str, bytes]) -> tuple[str, Any]:
        return attempt(self.function, self.argument, sent)


def _result(future: Any) -> tuple[str, Any]:
    from distributed import KilledWorker

    try:
        result: tuple[str, Any] = future.result()
    except KilledWorker:
        return "crashed", "every worker that tried this run died."
    except Exception as error:  # Not the run's own error, which `attempt` returns: so it is not recorded against it.
        raise SimulationError(f"the cluster failed: {error}. What had arrived is saved; repeat the command.") from error
    return result
