"""Which edition of the readers is in force. A run that began under an earlier one resumes under it, faults included."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from abm.drawing.findings import Findings

EDITION = 3
_in_force = ContextVar("edition", default=EDITION)


@contextmanager
def reading_in(edition: int) -> Iterator[None]:
    """Within this context, maps and plans are read by the rules of that edition."""
    token = _in_force.set(edition)
    try:
        yield
    finally:
        _in_force.reset(token)


def since(edition: int) -> bool:
    """Whether what that edition changed applies."""
    return _in_force.get() >= edition


def note_edition(edition: int, findings: Findings) -> None:
    """Warn in the findings if the edition is not the newest."""
    what = f"edition {edition} reads it with the faults of an earlier release. Set edition={EDITION} for a new run"
    findings.note("guessed", what, count=edition < EDITION, doubt=True)
