"""The unit of length and the frame rate that a file of trajectories states, in its titles or its comments."""

import re
from collections.abc import Sequence
from typing import TypeVar

from abm.errors import InputError, brief
from abm.inputs.columns import unit_in

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "dm": 0.1, "km": 1000.0, "ft": 0.3048}

T = TypeVar("T")

_SECONDS = {"ms|msec|milliseconds?": 0.001, "|s|secs?|seconds?": 1.0, "min|minutes?": 60.0, "h|hours?": 3600.0}
_PREFIXES = {"": "m", "centi": "cm", "milli": "mm", "deci": "dm", "kilo": "km"}
_LENGTH = r"([cmdk]?m|ft|feet|px|pixels?|(?:centi|milli|deci|kilo)?met(?:re|er)s?)(?![\w/²^.-]\w|[\w²])"
_UNIT = re.compile(rf"(?:\bx ?[/\[(] ?|\bin |\bunits?\W{{1,4}}|(?:position|coordinate)s? ?[\[(]){_LENGTH}")
_OF_POSITIONS = re.compile(r"\bx\b|coordinate|position|\bunits?\b")
_OF_OTHERS = re.compile(r"\bz\b|height|speed|velocit|width|radius|axis|axes|diameter")
_NUMBER = r"(\d+(?:[.,]\d+)?(?:/\d+)?)"
_LABELLED_RATE = re.compile(
    rf"(?<![\w.-])(?:frame[ _-]?rate|fps|frames per second|sampl(?:e|ing)[ _](?:rate|frequency))(?![a-z_])"
    rf"[^\d\n]{{0,9}}{_NUMBER}(?!\w*\.[a-z])"
)
_RATE = re.compile(rf"(?<![\w.,/\\-]){_NUMBER} ?(?:fps|hz|frames (?:per|a) second|frames/s)(?![\w-]|\.\w)")
_NAMES_A_FILE = re.compile(r"\b(project|file|geometry|video|path)\b[^:]*:")


def stated_units(titles: Sequence[str], above: Sequence[str]) -> list[str]:
    """Those in the titles of x and y, or else in comments on the positions, or else in any other."""
    own = [_short(unit) for unit in map(unit_in, titles) if unit]
    if len(set(own)) > 1:
        raise InputError(f"has x in {own[0]} and y in {own[1]}. Give both in one unit.")
    clauses = [clause for line in above for clause in re.split(r";|, (?=\w+ in )", line.casefold())]
    of_positions = [clause for clause in clauses if _OF_POSITIONS.search(clause)]
    others = [clause for clause in clauses if not _OF_OTHERS.search(clause)]
    for found in (own, *([_short(unit) for unit in _UNIT.findall("\n".join(each))] for each in (of_positions, others))):
        if unknown := [unit for unit in found if unit not in UNITS]:
            raise InputError(f"has its positions in {brief(unknown[0])}. Convert them to one of {', '.join(UNITS)}.")
        if found:
            return found
    return []


def stated_rates(above: Sequence[str]) -> list[float]:
    """Those after a label such as `framerate:`, or else before `fps`. A file's name states none."""
    lines = [line.casefold() for line in above]
    found = _LABELLED_RATE.findall("\n".join(line for line in lines if not _NAMES_A_FILE.search(line)))
    found = found or _RATE.findall("\n".join(line for line in lines if not _NAMES_A_FILE.search(line)))
    parts = (text.replace(",", ".").partition("/") for text in found)
    return [rate for count, _, time in parts if (rate := float(count) / (float(time or 1) or 1))]


def seconds_in(title: str) -> float:
    """The seconds in the unit of a column of times."""
    for pattern, seconds in _SECONDS.items():
        if re.fullmatch(pattern, unit_in(title)):
            return seconds
    raise InputError(
        f"has its times in {brief(unit_in(title))}. For frames, give columns = {{frame = {brief(title)}}}."
    )


def agreed(name: str, stated: Sequence[T], given: T | None) -> T | None:
    """The one value of a setting that the file and the user leave."""
    values, words = list(dict.fromkeys(stated)), name.replace("_", " ")
    if given is None and len(values) > 1:
        raise InputError(f"gives {values[0]} and {values[1]} as its {words}. Say which holds, by the setting {name}.")
    if given is not None and values and given not in values:
        raise InputError(f"says that its {words} is {values[0]}, and {name} says {given}. Leave that out.")
    return values[0] if given is None and values else given


def _short(unit: str) -> str:
    if found := re.fullmatch(r"(centi|milli|deci|kilo|)met(?:re|er)s?", unit):
        return _PREFIXES[found[1]]
    return "ft" if unit == "feet" else unit
