"""The errors that users see. The command line prints their text and no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

IN_RULE = "It happened in a compiled rule:"
"""The start of the note that such an error carries."""


class InputError(ValueError):
    """Something the user gave is wrong. Exit status 2."""


class SimulationError(RuntimeError):
    """A valid run could not go on. Exit status 1."""


class RuleError(InputError):
    """A rule cannot be compiled."""


class LimitError(OverflowError, ValueError):
    """A compiled rule has met a number that it cannot hold, where Python would go on. A rule cannot catch it."""


class NoCellError(KeyError, ValueError):
    """A step leads off the grid. Mesa raises the one of these, and looking the coordinate up the other."""

    __str__ = ValueError.__str__


def is_from_rule(error: object) -> bool:
    return any(note.startswith(IN_RULE) for note in getattr(error, "__notes__", ()))


def told(error: object) -> str:
    """An error's text. One from a compiled rule comes with its line."""
    if not isinstance(error, Exception) or not is_from_rule(error):
        return str(error)
    named = "" if isinstance(error, InputError | SimulationError) else f"{type(error).__name__}: "
    return "\n".join([f"{named}{error}", *error.__notes__])


def brief(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`: it offers the nearest one, or else all."""
    names = list(known)
    offer = suggestion(name, names) or f"Choose from: {', '.join(names) or '(there are none)'}."
    return InputError(f"unknown {kind} {brief(name)}. {offer}")


def suggestion(name: object, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, or nothing."""
    spellings = {str(each).lower(): each for each in known}
    nearest = get_close_matches(str(name).lower(), list(spellings), n=1)
    return f"Did you mean {spellings[nearest[0]]!r}?" if nearest else ""


def match_name(kind: str, name: object, known: Iterable[str]) -> str:
    """The known name that `name` spells, whatever its case and whether it has hyphens or underscores."""
    names = list(known)
    if name in names:
        return str(name)
    for candidate in names:
        if _plain(candidate) == _plain(str(name)):
            return candidate
    raise unknown(kind, name, names)


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_")
