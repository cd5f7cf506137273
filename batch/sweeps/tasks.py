"""What a worker is given and what it gives back, on this machine or on a cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from abm.errors import InputError, SimulationError, is_from_rule, told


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


class Workers(Protocol):
    threads: int

    def map(self, tasks: Iterable[Task], stop: threading.Event) -> Iterator[Done]:
        """Results as they arrive, until all are done or `stop` is set. Tasks are taken only as workers come free."""

    def close(self) -> None: ...


def attempt(function: Callable[[Any, dict[str, bytes]], Any], argument: Any, sent: dict[str, bytes]) -> tuple[str, Any]:
    """Runs on the worker, and turns an error into text, which always travels."""
    try:
        return "complete", function(argument, sent)
    except (InputError, SimulationError) as error:
        return "failed", told(error)
    except (Exception, SystemExit) as error:
        return "failed", told(error) if is_from_rule(error) else f"{type(error).__name__}: {error}"
