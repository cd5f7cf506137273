"""Reports on how far numba is with compiling, which the viewer shows."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event

_EVERY = 0.2  # Seconds between two reports.
_report: ContextVar[Callable[[str], None] | None] = ContextVar("report", default=None)


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if report := _report.get():
            report(str(started.data.get("qualname", "")))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:run_pass", _Listener())


@contextmanager
def compile_progress(tell: Callable[[str], None]) -> Iterator[None]:
    """While this thread compiles, `tell` hears how far it is."""
    seen, due = set[str](), 0.0

    def report(name: str) -> None:
        nonlocal due
        seen.add(name)
        if time.monotonic() >= due:
            due = time.monotonic() + _EVERY
            tell(f"Compiling, which is needed only once: function {len(seen)}.")

    token = _report.set(report)
    try:
        yield
    finally:
        _report.reset(token)
