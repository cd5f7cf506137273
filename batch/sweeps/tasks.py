"""What a worker is given and what it gives back, on this machine or on a cluster."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from abm.errors import InputError, SimulationError, is_from_rule, told
from abm.runs.folder import versions

_BATCH_SECONDS = 0.05  # Long against the trip to a worker, and short against a person's patience.
_LARGEST_BATCH = 64

_versions = cache(versions)


class Task(NamedTuple):
    """`function(argument, sent)`, where `sent` maps each of `files` to its content on a cluster, and is empty here."""

    key: Any
    function: Callable[[Any, dict[str, bytes]], Any]
    argument: Any
    files: tuple[Path, ...] = ()


class Done(NamedTuple):
    key: Any
    status: str  # complete, failed or crashed
    value: Any  # What the function returned, or the error as text.
    versions: dict[str, str]  # Of the process that ran it. A crashed one has told none.


class Workers(Protocol):
    threads: int

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        """Results as they arrive, until all are done or `stop` is set. Tasks are taken only as workers come free."""

    def close(self) -> None: ...


class Report(NamedTuple):
    done: list[Done]  # For the first tasks of a batch. The worker hands back those that it had no time for.
    seconds: float


class Backlog:
    """Hands out short tasks several at a time. A task is blamed for a crash only if it was alone in its batch."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._waiting, self._size = iter(tasks), 1
        self._handed_back: deque[Task] = deque()
        self._suspects: deque[Task] = deque()

    def take(self) -> list[Task]:
        if self._suspects:
            return [self._suspects.popleft()]
        batch = [self._handed_back.popleft() for _ in range(min(self._size, len(self._handed_back)))]
        return batch or list(islice(self._waiting, self._size))

    def settle(self, batch: list[Task], report: Report | None) -> list[Done]:
        """With no report, the process has died."""
        if report is None and len(batch) == 1:
            return [Done(batch[0].key, "crashed", "the process died, of a fault or for lack of memory.", {})]
        if report is None:
            self._suspects.extend(batch)
            return []
        self._handed_back.extend(batch[len(report.done) :])
        fitting = int(0.8 * _BATCH_SECONDS * len(report.done) / max(report.seconds, 1e-9))
        self._size = max(1, min(fitting, _LARGEST_BATCH))
        return report.done


def attempt(batch: Sequence[Task], sent: dict[str, bytes]) -> Report:
    """Runs on the worker, and turns an error into text, which always travels."""
    began, done = time.perf_counter(), []
    for task in batch:
        own = {str(path): sent[str(path)] for path in task.files} if sent else {}
        try:
            status, value = "complete", task.function(task.argument, own)
        except (InputError, SimulationError) as error:
            status, value = "failed", told(error)
        except (Exception, SystemExit) as error:
            status, value = "failed", told(error) if is_from_rule(error) else f"{type(error).__name__}: {error}"
        done.append(Done(task.key, status, value, _versions()))
        if time.perf_counter() - began > _BATCH_SECONDS:
            break
    return Report(done, time.perf_counter() - began)
