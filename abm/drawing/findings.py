"""What was understood of a model's input, for `abm check`, the run folder and the viewer."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from abm.drawing.scene import Scene
from abm.errors import InputError

Kind = Literal["ignored", "merged", "guessed"]
_MOST_EXAMPLES = 12

_log = logging.getLogger("abm")


class DrawnLayer(NamedTuple):
    """A layer of a file, to which the parameter `layers` can give a role."""

    name: str
    role: str
    """That of most of its shapes, or empty."""
    count: int  # type: ignore[assignment]
    colour: str

    def entry(self, role: str) -> str:
        """The entry of `layers` that gives it this role."""
        return re.sub(r"[,;*{}\"]", "?", self.name) + f": {role}"


class Lack(NamedTuple):
    """What a file that was refused needs, and can be given without editing it."""

    what: Literal["floor", "exit", "ground", "entrance"]
    cause: str
    """The message without its advice, so that a page can name its own controls."""


@dataclass
class _Note:
    is_doubt: bool
    count: int = 0
    examples: list[str] = field(default_factory=list)

    def listed(self) -> str:
        return ", ".join(self.examples) + ", …" * (len(self.examples) == _MOST_EXAMPLES < self.count)


@dataclass
class Findings:
    """What was understood of an input file: its facts, shapes and warnings, as `abm check` shows them.

    A reader fills it as it goes, so it also tells how far a reader came that failed.
    """

    source: str
    facts: dict[str, str] = field(default_factory=dict)
    """The short form, a line each."""
    lists: dict[str, list[str]] = field(default_factory=dict)
    """Further lines of the long form, under headings."""
    shapes: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """The picture, from back to front: for each label, shapely geometry in metres and a colour."""
    names: list[tuple[Any, str]] = field(default_factory=list)
    """Texts in the picture, each on a shape."""
    _notes: dict[tuple[Kind, str], _Note] = field(default_factory=dict)
    layers: list[DrawnLayer] = field(default_factory=list)
    roles: tuple[str, ...] = ()
    """Those that a layer can be given."""
    lack: Lack | None = None
    projection: Any = None
    """From the file's coordinates to the picture's metres, where these differ."""
    _alarms: list[str] = field(default_factory=list)

    def note(self, kind: Kind, what: str, example: str = "", *, count: int = 1, doubt: bool = False) -> None:
        """Count something that was not taken as it stands. A doubt may change the result, and is also a warning."""
        if count:
            note = self._notes.setdefault((kind, what), _Note(doubt))
            note.count += count
            if example and example not in note.examples and len(note.examples) < _MOST_EXAMPLES:
                note.examples.append(example)

    def alarm(self, text: str) -> None:
        """Tell that what will be simulated is not what was drawn. Every form of the findings opens with it."""
        self._alarms.append(text)

    def alarms(self) -> list[str]:
        return [f"{text}." for text in self._alarms]

    def warnings(self) -> list[str]:
        """The alarms, and then the doubts."""
        return self.alarms() + [
            f"{'ignored ' * (kind == 'ignored')}{what}{': ' * bool(note.examples)}{note.listed()}."
            for (kind, what), note in self._notes.items()
            if note.is_doubt
        ]

    def warn(self) -> None:
        for text in self.warnings():
            _log.warning("%s: %s", self.source, text)

    def refusal(self, lack: Lack, advice: str) -> InputError:
        """The error to raise."""
        self.lack = lack
        return InputError(f"{lack.cause} {advice}")

    def short(self) -> str:
        totals = Counter[str]()
        for (kind, _), note in self._notes.items():
            totals[kind] += note.count
        counts = ", ".join(f"{totals[kind]:,} {kind}" for kind in ("ignored", "merged", "guessed"))
        return self._head(self.facts | {"notes": counts})

    def long(self) -> str:
        sections = dict(self.lists)
        for kind in ("guessed", "merged", "ignored"):
            notes = [(what, note) for (its, what), note in self._notes.items() if its == kind]
            sections[kind.capitalize()] = [
                f"{'!' if note.is_doubt else ' '}{note.count:>6,}  {what}{': ' * bool(note.examples)}{note.listed()}"
                for what, note in sorted(notes, key=lambda pair: (not pair[1].is_doubt, -pair[1].count))
            ] or ["nothing"]
        blocks = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
        return "\n\n".join([self._head(self.facts), *blocks])

    def copy(self) -> Self:
        return replace(
            self, facts=dict(self.facts), lists={title: list(lines) for title, lines in self.lists.items()},
            shapes=dict(self.shapes), names=list(self.names), _alarms=list(self._alarms),
            _notes={key: replace(note, examples=list(note.examples)) for key, note in self._notes.items()},
        )  # fmt: skip

    @contextmanager
    def reading(self) -> Iterator[None]:
        """An `InputError` inside gets the source's name, and carries what was found so far as `findings`."""
        try:
            yield
        except InputError as error:
            if not hasattr(error, "findings"):
                error.args = (f"{self.source}: {error}",)
            vars(error)["findings"] = self
            raise

    def scene(self) -> Scene:
        from abm.drawing.findings_picture import scene_of

        return scene_of(self.shapes)

    def has_picture(self) -> bool:
        return bool(self.shapes)

    def picture(self) -> bytes:
        from abm.drawing.findings_picture import draw_findings

        return draw_findings(self.source, self.shapes, self.names)

    def _head(self, facts: dict[str, str]) -> str:
        width = max(map(len, facts), default=0) + 2
        lines = [f"!! WARNING: {text}" for text in self.alarms()]
        lines += [f"{name:{width}}{text}" for name, text in facts.items()]
        return "\n  ".join([f"Read from {self.source}", *lines])
