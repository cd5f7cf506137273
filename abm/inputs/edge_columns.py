"""Which columns of an edge list hold its nodes, weights and times."""

import re
from dataclasses import replace

import numpy as np

from abm.inputs.columns import Column, Columns, Places, Setting, find_columns
from abm.inputs.sheet import Sheet
from abm.inputs.sheet_cells import GAPS

_ENDS = [
    *[("src", "dst"), ("from", "to"), ("from node id", "to node id"), ("src", "tgt"), ("src", "dest")],
    *[(f"{word} {a}", f"{word} {b}") for word in ("node", "id", "person", "v", "user") for a, b in ("12", "ab")],
    *[(f"{a} {word}", f"{b} {word}") for word in ("id", "node") for a, b in [("source", "target"), ("from", "to")]],
    *[("tail", "head"), ("ego", "alter"), ("sender", "receiver"), ("sender", "recipient"), ("infector", "infectee")],
    *[("origin", "destination"), ("u", "v"), ("i", "j"), ("start", "end")],
]
WANTED = [
    Column("source", [source for source, _ in _ENDS]),
    Column("target", [target for _, target in _ENDS]),
    Column("weight", ["weights", "w", "wt", "value", "strength", "count", "frequency", "contacts"], optional=True),
    Column("time", ["t", "timestamp", "date", "datetime"], optional=True),
]

_ORDERS = [("source", "target"), ("time", "source", "target")]
_SAMPLE = 20_000  # Rows on which a guess is checked.
_MANY = 30  # Rows from which on a likeness of two columns is no chance.
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?:\d\d:\d\d).*")
_EPOCH = re.compile(r"(1\d|[6-9])\d{8}(\d{3})?(\.\d+)?")  # Seconds or milliseconds from 1970, for 1989 to 2033.
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_WHOLE = re.compile(r"-?\d{1,18}")


def edge_columns(sheet: Sheet, given: Setting, is_in_order: bool) -> Columns:
    """`is_in_order` tells that the format itself puts the two nodes first."""
    sample = [column[:_SAMPLE].to_pylist() for column in sheet.cells]
    found = find_columns(
        sheet.titles,
        WANTED,
        given,
        orders=_ORDERS,
        check=lambda places: None if is_in_order else _fault(sample, places),
    )
    places, guessed = dict(found.places), list(found.guessed)
    if "weight" in places and not sheet.is_numeric(places["weight"]) and _only_words(sample[places["weight"]]):
        del places["weight"]
    for place in range(max(places["source"], places["target"]) + 1, min(len(sample), 4) if guessed else 0):
        if not sheet.titles[place] and (name := _further(sheet, sample, places, place)) and name not in places:
            places[name] = place
            guessed.append(name)
    is_plain = is_in_order or len(sample) == 2  # Two columns leave nothing to guess.
    return replace(found, places=places, guessed=[] if is_plain and not any(sheet.titles) else guessed)


def _only_words(cells: list[str]) -> bool:
    return not any(re.match(r"[-+.]?\d", cell) for cell in cells)


def _further(sheet: Sheet, sample: list[list[str]], places: Places, place: int) -> str | None:
    """What an unnamed column after the nodes holds."""
    cells = sample[place]
    if _all(_DATE, cells) or _all(_EPOCH, cells):
        return "time"
    if place != max(places["source"], places["target"]) + 1 or not sheet.is_numeric(place):
        return None
    pairs = set(zip(sample[places["source"]], sample[places["target"]], strict=True))
    is_log = len(pairs) < len(cells) and len(set(cells)) > 4 and _rises(cells)
    return "time" if is_log else "weight" if "time" not in places or len(sample) == 4 else None


def _fault(sample: list[list[str]], places: Places) -> str | None:
    source, target = sample[places["source"]], sample[places["target"]]
    for name, own, other in (("source", source, target), ("target", target, source)):
        if kind := _no_nodes(own, other):
            return f"{name} holds {kind}, which are no nodes"
    if "time" in places:
        return "time does not rise" if places["time"] == 0 and not _is_time(*sample) else None
    if (places["source"], places["target"]) != (0, 1) or len(sample) < 3:
        return None
    if all(sample[2]) and _only_words(target) and not _overlap(source, target):
        if _overlap(source, sample[2]) and not _overlap(target, sample[2]):
            return "column 3 shares names with source, and target does not"
        if _only_words(sample[2]) and len(set(zip(source, target, strict=True))) == len(set(source)) <= len(source) / 3:
            return "each source has one target over and over, as if a blank had cut a name in two"
    is_shifted = _is_time(*sample) or (len(source) >= _MANY and _are_nodes_later(*sample[:3]))
    return "the columns 2 and 3 share more names than source and target do" if is_shifted else None


def _no_nodes(own: list[str], other: list[str]) -> str | None:
    if not set(own).isdisjoint(other):
        return None
    if _all(_DATE, own) or (_all(_EPOCH, own) and not any(map(_EPOCH.fullmatch, other))):
        return "times"
    return "fractions" if any(map(_FRACTION.fullmatch, own)) and not any(map(_FRACTION.fullmatch, other)) else None


def _is_time(first: list[str], second: list[str], third: list[str], *classes: list[str]) -> bool:
    """Whether the first column holds times, and the next two nodes."""
    if _in_twenties(first) and not _in_twenties(second) and _all(_WHOLE, third):  # As SocioPatterns' sensors count.
        has_classes = len(classes) == 2 and not any(_all(_WHOLE, each) for each in classes)
        if has_classes or (len(set(first)) > 2 and _rises(first)):
            return True
    if _no_nodes(first, second) == "times":
        return True
    if not _rises(first) or not all(third) or _no_nodes(third, second):
        return False
    if _no_nodes(first, second) or (_only_words(second) and _only_words(third) and not set(second).isdisjoint(third)):
        return True
    return _are_nodes_later(first, second, third) and len(set(first) & {*second, *third}) <= len(set(first)) / 5


def _are_nodes_later(first: list[str], second: list[str], third: list[str]) -> bool:
    """Two columns of nodes share names, and seldom within a row."""
    loops = np.mean([a == b for a, b in zip(second, third, strict=True)])
    return bool(loops < 0.01 and _overlap(second, third) > max(0.25, 2 * _overlap(first, second)))


def _overlap(first: list[str], second: list[str]) -> float:
    return len(set(first) & set(second)) / len({*first, *second})


def _rises(cells: list[str]) -> bool:
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells if cell.casefold() not in GAPS])
    except ValueError:
        return False
    return bool((steps >= 0).all() and steps.any())


def _in_twenties(cells: list[str]) -> bool:
    return _all(_WHOLE, cells) and not any(int(cell) % 20 for cell in cells)


def _all(pattern: re.Pattern[str], cells: list[str]) -> bool:
    return all(map(pattern.fullmatch, cells))
