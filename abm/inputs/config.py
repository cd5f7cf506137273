"""TOML files, and the config file of `abm run`."""

import re
from pathlib import Path
from typing import Any

from abm.errors import InputError, brief
from abm.inputs.text import read_text
from abm.inputs.values import parse_toml

FORMAT = 1
MOST_BYTES = 1_000_000

_COMMA_NUMBER = re.compile(r"^([ \t]*[\w-]+[ \t]*=[ \t]*)([+-]?\d+(?:,\d+)+)([ \t]*(?:#.*)?)$", re.MULTILINE)
_TRUTH = re.compile(r"^([ \t]*[\w-]+[ \t]*=[ \t]*)(true|false)\b", re.MULTILINE | re.IGNORECASE)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's tables. A number with a comma comes as text, for its parameter to interpret."""
    text = read_text(path, MOST_BYTES).replace("\u00a0", " ")
    text = _COMMA_NUMBER.sub(r'\1"\2"\3', text)
    text = _TRUTH.sub(lambda found: found[1] + found[2].lower(), text)
    try:
        return parse_toml(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = ": " + brief(text.split("\n")[int(place[1]) - 1].strip()) if place else ""
        advice = "Write lines like name = 0.5, with words in straight quotes."
        raise InputError(f"{path}: is not valid TOML: {error}{line}. {advice}") from None


def check_format(found: object, newest: int, where: object) -> None:
    """Refuse a stored format that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"{where}: format must be a whole number from 1 to {newest}, not {brief(found)}.")
    if found > newest:
        raise InputError(f"{where}: has format {found}, and this release reads up to {newest}. Upgrade trailswarm.")


def read_config(path: Path) -> dict[str, Any]:
    """Parameter values by name. They may stand at the top level, or under `[set]` as in a sweep file."""
    values = read_toml(path)
    check_format(values.pop("format", FORMAT), FORMAT, path)
    for title in [name for name in values if name.lower() in ("set", "parameters")]:
        table = values.pop(title)
        if not isinstance(table, dict):
            raise InputError(f"{path}: {title} must be a table, written [{title}].")
        if twice := values.keys() & table.keys():
            raise InputError(f"{path}: {min(twice)} is given twice.")
        values |= table
    if not values:
        raise InputError(f"{path}: sets no parameter. Write lines like count = 100.")
    return values
