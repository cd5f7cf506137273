"""Values as typed text, in both directions."""

import json
import re
import tomllib
from contextlib import suppress
from typing import Any

from abm.errors import InputError, brief

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, \u00a0\u202f'])\d{3}(\1\d{3})*")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


def parse_number(text: str, *, whole: bool = False) -> int | float:
    """A number with a decimal point or comma. Where `whole` numbers are expected, "20,000" is twenty thousand."""
    text = text.strip().replace("\u2212", "-")
    if whole and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(f"{brief(text)} is ambiguous. Write {text.replace('.', '')} or {float(text):g}.")
    if grouped := _GROUPED.fullmatch(text):
        digits = text.replace(grouped[1], "")
        if not whole and text.count(",") == 1:
            raise InputError(f"{brief(text)} is ambiguous. Write {digits} or {text.replace(',', '.')}.")
        text = digits
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{brief(text)} is not a number.")


def parse_toml(text: str) -> dict[str, Any]:
    """Raises a RecursionError for deep dotted keys too, on which tomllib would spend quadratic time and memory."""
    if _DEEP_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


def parse_structure(text: str) -> Any:
    """A list or table in the syntax of TOML, or of JSON as a sweep's results have it."""
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    try:
        return parse_toml(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        raise InputError(f"{brief(text)} is not a list like [1, 2] or [{{time = 60, name = 1}}].") from None


def shown(value: object, digits: int = 12) -> str:
    """A value as a user would type it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {shown(item)}" for name, item in value.items()) + "}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(shown, value))}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
