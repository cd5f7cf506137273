"""Workers on a Dask cluster. They need trailswarm installed, and no shared disk.

Each thread of a worker hands its runs to a process of its own. So a run that crashes costs the cluster no worker.
"""

import logging
import multiprocessing
import pickle
import queue
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

from abm import name_clashes
from abm.errors import InputError, SimulationError
from abm.runs.folder import differences, versions
from batch.sweeps.process import BrokenProcessPool, Process
from batch.sweeps.tasks import Backlog, Done, Task, attempt

_BATCHES_PER_THREAD = 3  # Enough to hide the round trip, and few enough that memory stays flat.
_RECOUNT_SECONDS = 2
_SILENCE_SECONDS = 60  # A scheduler that does not answer in this time counts as lost.
_IDLE_SECONDS = 60  # A worker's process gives its memory back after this time.
_SAVED = "What had arrived is saved; repeat the command."

_log = logging.getLogger("abm")
_of_thread = threading.local()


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
        self.threads, self._address, self._versions = threads, address, versions()
        self._contents: dict[Path, Any] = {}
        self._checked: set[str] = set()
        self._told: set[str] = set()
        self._slots, self._counted = -1, -float("inf")

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        try:
            yield from self._map(Backlog(tasks), stop)
        except (OSError, CancelledError) as error:
            raise SimulationError(f"the scheduler at {self._address} was lost. {_SAVED}") from error

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=2)

    def _map(self, backlog: Backlog, stop: threading.Event) -> Iterator[Done]:
        """When workers keep dying, Dask blames all that they held. Each of those is tried again with nothing beside."""
        from distributed import KilledWorker

        busy: dict[Any, list[Task]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        suspects: list[Task] = []
        on_trial = None
        while not stop.is_set():
            room = _BATCHES_PER_THREAD * max(1, self._count_slots())
            if suspects and not busy:
                batch = [suspects.pop()]
                busy[on_trial := self._submit(batch, finished)] = batch
            while not suspects and on_trial not in busy and len(busy) < room and (batch := backlog.take()):
                busy[self._submit(batch, finished)] = batch
            if not busy:
                return
            try:
                batch = busy.pop(future := finished.get(timeout=0.2))
                packed = future.result()
            except queue.Empty:
                continue
            except KilledWorker:
                if future is on_trial:
                    yield Done(batch[0].key, "crashed", "every worker that tried this run alone died.", {})
                else:
                    suspects += batch
                continue
            except (OSError, CancelledError):
                if future.status == "error":  # The worker's own.
                    raise SimulationError(f"the cluster failed: {future.exception()}. {_SAVED}") from None
                raise
            except Exception as error:  # Not the run's own error, which `attempt` returns.
                raise SimulationError(f"the cluster failed: {error}. {_SAVED}") from error
            for done in backlog.settle(batch, packed and pickle.loads(packed)):
                self._tell_of(done.versions)
                yield done

    def _count_slots(self) -> int:
        """The threads of all workers, which come and go."""
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            threads = self._client.nthreads(callback_timeout=_SILENCE_SECONDS)
            self._check([address for address in threads if address not in self._checked])
            if self._slots and not threads:
                _log.warning("the scheduler has no workers. The runs go on when one joins; Ctrl-C stops and saves.")
            self._slots, self._counted = sum(threads.values()), time.monotonic()
        return self._slots

    def _check(self, workers: list[str]) -> None:
        """Another release may have other rules, and may not even understand a task."""
        ours, ask = self._versions["trailswarm"], {"on_error": "return", "callback_timeout": _SILENCE_SECONDS}
        found = self._client.run(version, "trailswarm", workers=workers, **ask) if workers else {}
        for address, theirs in found.items():
            if isinstance(theirs, OSError | KeyError):  # It has left already.
                continue
            if theirs != ours:
                has = f"trailswarm {theirs}" if isinstance(theirs, str) else "no trailswarm"
                raise InputError(f"the worker {address} has {has}, and this is {ours}. Install the same on all.")
        for address, warning in (
            self._client.run(name_clashes.warning, workers=workers, **ask) if workers else {}
        ).items():
            if warning and isinstance(warning, str):
                raise InputError(f"on the worker {address}, {warning}")
        self._checked.update(workers)

    def _tell_of(self, theirs: dict[str, str]) -> None:
        if (other := differences(theirs, self._versions)) and other not in self._told:
            self._told.add(other)
            ours = differences({name: self._versions[name] for name in theirs}, theirs)
            _log.warning("a worker has %s, and this process has %s. Its results may differ.", other, ours)

    def _submit(self, batch: list[Task], finished: "queue.SimpleQueue[Any]") -> Any:
        """As bytes, so that neither Dask nor the worker itself opens a task."""
        sent = {str(path): self._content(path) for task in batch for path in task.files}
        future = self._client.submit(_in_own_process, cloudpickle.dumps(batch), sent, self.threads, pure=False)
        future.add_done_callback(finished.put)
        return future

    def _content(self, path: Path) -> Any:
        """A file is sent once, as a task, so that the scheduler can make it again when a worker is lost."""
        if path not in self._contents:
            try:
                content = path.read_bytes()
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
            self._contents[path] = self._client.submit(bytes, content)
        return self._contents[path]


def _in_own_process(batch: bytes, sent: dict[str, bytes], threads: int) -> bytes | None:
    """Runs on a worker's thread. None if the process died."""
    own = vars(_of_thread).setdefault("by_threads", {})
    if threads not in own:
        # Dask's nanny marks a worker as a daemon, which may start no process. This one does not outlive it.
        multiprocessing.current_process().daemon = False
        scratch = tempfile.TemporaryDirectory(prefix="trailswarm-")  # For the files that are sent.
        own[threads] = Process(threads, patience=_IDLE_SECONDS, env={"TMPDIR": scratch.name}), scratch
    try:
        report: bytes = own[threads][0].submit(_attempt_packed, batch, sent).result()
    except BrokenProcessPool:
        return None
    return report


def _attempt_packed(batch: bytes, sent: dict[str, bytes]) -> bytes:
    return bytes(cloudpickle.dumps(attempt(pickle.loads(batch), sent)))
