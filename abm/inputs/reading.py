"""What a reader understood of a graph or of trajectories. It becomes warnings, and the findings of `abm check`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from abm.errors import InputError
from abm.inputs.columns import Columns

EDITION = 2
"""Of the rules by which graph files are read. A stored run keeps its own."""

Kind = Literal["ignored", "merged", "guessed"]

edition_in_force: ContextVar[int] = ContextVar("edition_in_force", default=EDITION)
_collected: ContextVar[list[Any] | None] = ContextVar("collected", default=None)
_log = logging.getLogger("abm")


class Note(NamedTuple):
    kind: Kind
    what: str
    number: int | None
    """How many there are of `what`, unless it is a sentence."""

    def __str__(self) -> str:
        return self.what if self.number is None else f"{self.number:,} {self.what}"


@dataclass
class Reading:
    source: str
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def note(self, kind: Kind, what: str, number: int | None = None) -> None:
        """Something that was not taken as it stands. A number of 0 notes nothing."""
        if number != 0:
            self.notes.append(Note(kind, what, number))

    def note_columns(self, columns: Columns, remarks: list[str]) -> None:
        self.facts["columns"] = columns.described()
        for remark in (*remarks, *columns.remarks()):
            self.note("guessed" if remark.startswith("by position") else "ignored", remark)

    def announce(self, content: Any) -> None:
        """Warn of the notes, and hand what was read to the model that is being set up."""
        if self.notes:
            _log.warning("%s: %s.", self.source, "; ".join(map(str, self.notes)))
        if (collected := _collected.get()) is not None:
            collected.append(content)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = str(error)
            raise InputError(f"{self.source}{', ' if cause.startswith('line ') else ': '}{cause}") from None


@contextmanager
def collecting(contents: list[Any]) -> Iterator[None]:
    """The list gains each graph and each set of trajectories that is read meanwhile."""
    token = _collected.set(contents)
    try:
        yield
    finally:
        _collected.reset(token)


@contextmanager
def under_edition(edition: int) -> Iterator[None]:
    token = edition_in_force.set(edition)
    try:
        yield
    finally:
        edition_in_force.reset(token)
