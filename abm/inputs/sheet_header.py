"""Finding the header among the first rows of a table, or among its comments."""

import re
from collections import Counter
from collections.abc import Sequence

from abm.inputs.columns import Column, Setting, count_named, unit_in
from abm.inputs.sheet_cells import BLANK, BRACES, GAPS, IS_NUMBER, SEPARATORS, cut
from abm.inputs.table import MOST_TITLE_ROWS

_UNIT = re.compile(r"-?|[(\[].*[)\]]|[cmdk]?m|ft|px|m?s|sec|min|h|m/s|%")


def header_of(rows: list[list[str]], wanted: Sequence[Column], given: Setting) -> tuple[list[str], int]:
    """Its titles, or none, and the index of the first row of data."""
    if rows and rows[0] and BRACES.match(rows[0][-1]):
        return [], 0
    needed = max(1, min(2, sum(not column.optional for column in wanted)))
    uses = Counter(cell for row in set(map(tuple, rows)) for cell in set(row))
    counts = [
        count_named([cell for cell in _with_units(row) if uses[cell] <= 1], wanted, given) * (len(row) > 1)
        for row in rows[:MOST_TITLE_ROWS]
    ]
    if counts and max(counts) >= needed:
        index = counts.index(max(counts))
        is_in_doubt = max(map(len, rows[index])) == 1 and index and len(rows[index - 1]) == len(rows[index])
        if not is_in_doubt:  # The row `u v` may be an edge between two letters.
            return _with_units(rows[index]), index + 1
    start = _first_of_data(rows)
    if start and len(titles := _with_units(rows[start - 1])) >= max(2, len(rows[start])):
        return (titles, start) if len(titles) <= max(map(len, rows[start:])) else ([], start)
    return [], start


def _with_units(titles: list[str]) -> list[str]:
    """Blanks may have parted a title from its unit, as in `x (m)`."""
    joined: list[str] = []
    for title in titles:
        if joined and re.fullmatch(r"[(\[]\S*[)\]]", title):
            joined[-1] += f" {title}"
        else:
            joined.append(title)
    return joined


def _first_of_data(rows: list[list[str]]) -> int:
    """Titles have a single cell, or words in a column that has only numbers from there on."""
    start = next((index for index, row in enumerate(rows) if len(row) > 1), 0)
    if start and IS_NUMBER(rows[start - 1][0]) and start > 1:
        return 0
    for place in range(len(rows[-1]) if rows else 0):
        cells = [row[place] if place < len(row) else "" for row in rows]
        words = [index for index, cell in enumerate(cells) if cell.casefold() not in GAPS and not IS_NUMBER(cell)]
        if words and words[-1] < min(MOST_TITLE_ROWS, len(rows) - 1) and IS_NUMBER(cells[-1]):
            is_below_data = any(map(_is_mostly_numbers, rows[: words[-1] + 1]))
            is_one_of_many = sum(len(rows[index]) == len(rows[-1]) for index in words) > 1
            start = start if is_below_data or is_one_of_many else max(start, words[-1] + 1)
    return start


def commented_header(
    above: list[str], separator: str, width: int, wanted: Sequence[Column], given: Setting
) -> list[str]:
    """The last comment that names columns. It has a word for each, or begins with one and has all that are needed."""
    needed = sum(not column.optional for column in wanted)
    for line in reversed(above):
        line = re.sub(r"^\W*(?:(?:columns?|fields?|format)\s*:)?", "", line.strip(BLANK), flags=re.IGNORECASE)
        for each in (separator, *SEPARATORS, " "):
            titles = _with_units(cut(0, line.replace('"', ""), each))
            named = count_named(titles, wanted, given)
            is_whole = named >= needed and count_named(titles[:1], wanted, given)
            if named >= 2 and (len(titles) == width or is_whole):
                return titles[:width]
    return []


def with_row_of_units(titles: list[str], row: list[str], below: list[str]) -> list[str]:
    """The titles with the units that stand under them, or none if that row holds anything else."""
    is_over_number = any(unit and IS_NUMBER(cell) for unit, cell in zip(row, below, strict=False))
    if not is_over_number or not all(map(_UNIT.fullmatch, row)):
        return []
    units = [unit.strip("-()[]") for unit in row] + [""] * len(titles)
    return [
        f"{title} ({unit})" if unit and not unit_in(title) else title
        for title, unit in zip(titles, units, strict=False)
    ]


def _is_mostly_numbers(row: list[str]) -> bool:
    return len(row) > 1 and 2 * sum(map(bool, map(IS_NUMBER, row))) > len(row)
