"""A text table of any length, cut into columns: with any separator, titles and comments, and a header or none.

The rows are held as Arrow strings, so ten million of them take little more memory than their file.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.columns import Column, Setting, count_named
from abm.inputs.table import MOST_TITLE_ROWS
from abm.inputs.values import parse_number

MOST_COLUMNS = 10_000

_PIECE = 4_000_000  # Characters that are cut at a time.
_SAMPLE = 200  # Rows that decide the separator and the header.
_SEPARATORS = "\t;,|"
_PADDING = " \t\u00a0\u200b\ufeff"
_BLANK = _PADDING + _SEPARATORS + '"'
_COMMENT = r'^\s*"?(#|%|//|sep=.$)'
_NUMBER = r"[-+\x{2212}]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
_IS_NUMBER = re.compile(_NUMBER.replace(r"\x{2212}", "\u2212")).fullmatch
_GAPS = ("", "-", "na", "n/a", "nan", "null", "none")
_BRACES = re.compile(r"\{.*\}\s*$")


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    """One for each column, and empty where there is no header."""
    above: list[str]
    """The lines above the first row, with the comments and the header."""
    remarks: list[str]
    """What was passed over, other than comments and blank rows."""
    lines: Array
    """Each row's line in the file."""
    cells: list[Any]
    """For each column, Arrow's strings, of which a missing one is empty. A DataFrame's numbers stay numbers."""

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"line {self.lines[row]}: {cause}")

    def row(self, row: int) -> list[str]:
        return _without_empty_end([str(column[int(row)]) for column in self.cells])

    def rows_from(self, start: int, stop: int | None = None) -> "Sheet":
        cells = [column[start:stop] for column in self.cells]
        while start and cells and not self.titles[len(cells) - 1] and _is_empty(cells[-1]):
            cells.pop()
        return replace(self, titles=self.titles[: len(cells)], lines=self.lines[start:stop], cells=cells)

    def texts(self, place: int) -> list[str]:
        return list(pc.cast(self.cells[place], pa.string()).fill_null("").to_pylist())

    def is_numeric(self, place: int) -> bool:
        """Whether it holds numbers, and otherwise only gaps."""
        if self.cells[place].type != pa.string():
            return True
        is_number = pc.match_substring_regex(self.cells[place], f"^{_NUMBER}$")
        return bool(pc.any(is_number).as_py() and pc.all(pc.or_(is_number, _is_gap(self.cells[place]))).as_py())

    def numbers(self, place: int) -> Array:
        """NaN stands for a gap, such as an empty cell or NA. A comma is a decimal comma, unless that is in doubt."""
        cells = self.cells[place]
        try:
            return np.array(pc.cast(cells, pa.float64(), safe=False))
        except pa.ArrowInvalid:
            found = pc.dictionary_encode(cells.combine_chunks())
        texts, rows = found.dictionary.to_pylist(), np.asarray(found.indices)
        has_decimal_commas = any(re.fullmatch(r"[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)", text) for text in texts)
        values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            if text.casefold() not in _GAPS:
                try:
                    values[index] = parse_number(text.replace(",", ".") if has_decimal_commas else text)
                except (InputError, OverflowError) as error:
                    name = brief(self.titles[place]) if self.titles[place] else f"column {place + 1}"
                    raise self.error(int(np.argmax(rows == index)), f"{name}: {error}") from None
        return np.asarray(values[rows])


def parse_sheet(text: str, wanted: Sequence[Column], given: Setting = None) -> Sheet:
    """The header is the row or comment that names the `wanted` columns, or else a row of words above numbers."""
    head = _head(text)
    rows = [(number, line) for number, line in head if not re.match(_COMMENT, line)]
    separator = _separator([_BRACES.sub("", line) for _, line in rows[-_SAMPLE:]])
    cut = [(number, _cut(number, line, separator)) for number, line in rows]
    header, start = _header([cells for _, cells in cut], wanted, given)
    first_line = cut[start][0] if start < len(cut) else (head[-1][0] + 1 if head else 1)
    above = [line.strip() for number, line in head if number < first_line]
    lines, cells = _body(text, first_line, separator, header)
    remarks = []
    if skipped := [line.strip(_BLANK) for _, line in rows[: start - bool(header)]]:
        remarks.append(f"above the table, {len(skipped)} of its lines are left out, from {brief(skipped[0])}")
    if header and len(cells) == len(header) + 1 and '"' in above[-1] and _counts_rows(cells[0]):
        header = ["", *header]  # R gives the rows' names no title.
    titles = header or _commented_header(above, separator, len(cells), wanted, given)
    cells += [pa.chunked_array([pa.repeat("", len(lines))])] * (len(titles) - len(cells))
    return Sheet(titles + [""] * (len(cells) - len(titles)), above, remarks, lines, cells)


def sheet_of_frame(frame: Any, above: Sequence[str] = ()) -> Sheet:
    """A DataFrame's columns, after the levels of its index that have names. Its rows count as lines from 1."""
    frame = frame.reset_index([name for name in frame.index.names if name is not None and name not in frame.columns])
    cells = []
    for _, column in frame.items():
        if column.dtype.kind in "iuf":
            cells.append(pa.table({"cells": column})["cells"])
        else:
            cells.append(pa.chunked_array([column.astype(str).where(column.notna(), "").tolist()], pa.string()))
    titles = [title if isinstance(title, str) else "" for title in frame.columns]
    return Sheet(titles, list(above), [], np.arange(1, len(frame) + 1), cells)


def _head(text: str) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers, up to enough rows for a sample."""
    head, rows, number = [], 0, 0
    for piece in _pieces(text, 100_000):
        for line in piece.split("\n"):
            number += 1
            if line.strip(_BLANK):
                head.append((number, line))
                rows += not re.match(_COMMENT, line)
                if rows == MOST_TITLE_ROWS + _SAMPLE:
                    return head
    return head


def _pieces(text: str, size: int) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + size)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def _separator(lines: list[str]) -> str:
    """The first that most rows have. A space stands for any run of blanks."""
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]
    for separator in _SEPARATORS:
        having = [line for line in lines if separator in line]
        if 2 * len(having) > len(lines) or (having and having[-1] is lines[-1] and 2 * len(having) == len(lines)):
            is_spaced = separator in ",\t" and all(_is_spaced(line, separator) for line in having[-20:])
            return " " if is_spaced else separator
    return " " if any(len(line.split()) > 1 for line in lines) else ","


def _is_spaced(line: str, separator: str) -> bool:
    """Whether blanks part the cells, although it has decimal commas or some tabs."""
    words = line.split()
    if separator == "\t":
        return len(words) > len(line.split("\t")) and all(map(_IS_NUMBER, words))
    return len(words) > 2 and all(_IS_NUMBER(word) for word in words if "," in word)


def _cut(number: int, line: str, separator: str) -> list[str]:
    """A mapping in braces at the row's end is one cell."""
    braces = _BRACES.search(line)
    line = line[: braces.start()] if braces else line
    if '"' in line:
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: is not CSV: {error}.") from None
    else:
        cells = line.split(None if separator == " " else separator)
    cells = _without_empty_end([cell.strip(_PADDING) for cell in cells])
    return [*cells, braces[0].strip()] if braces else cells


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(rows: list[list[str]], wanted: Sequence[Column], given: Setting) -> tuple[list[str], int]:
    """Its titles, or none, and the index of the first row of data."""
    if rows and rows[0] and _BRACES.match(rows[0][-1]):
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
    if start and _IS_NUMBER(rows[start - 1][0]) and start > 1:
        return 0
    for place in range(len(rows[-1]) if rows else 0):
        cells = [row[place] if place < len(row) else "" for row in rows]
        words = [index for index, cell in enumerate(cells) if cell.casefold() not in _GAPS and not _IS_NUMBER(cell)]
        if words and words[-1] < min(MOST_TITLE_ROWS, len(rows) - 1) and _IS_NUMBER(cells[-1]):
            is_below_data = any(all(map(_IS_NUMBER, row)) and len(row) > 1 for row in rows[: words[-1]])
            is_one_of_many = sum(len(rows[index]) == len(rows[-1]) for index in words) > 1
            start = start if is_below_data or is_one_of_many else max(start, words[-1] + 1)
    return start


def _commented_header(
    above: list[str], separator: str, width: int, wanted: Sequence[Column], given: Setting
) -> list[str]:
    """The last comment that names columns, and has about as many words as there are."""
    for line in reversed(above):
        line = re.sub(r"^\W*(?:(?:columns?|fields?|format)\s*:)?", "", line.strip(_BLANK), flags=re.IGNORECASE)
        for each in (separator, *_SEPARATORS, " "):
            titles = _with_units(_cut(0, line.replace('"', ""), each))
            named = count_named(titles, wanted, given)
            if named >= 2 and (len(titles) == width or named >= min(len(titles), width)):
                return titles[:width]
    return []


def _body(text: str, first_line: int, separator: str, header: list[str]) -> tuple[Array, list[Any]]:
    numbers, pieces, count = [], [], 0
    for piece in _pieces(text, _PIECE):
        lines = pc.split_pattern(pa.array([piece], pa.string()), "\n").flatten()
        own = np.arange(count + 1, count + 1 + len(lines), dtype=np.int32)
        count += len(lines)
        kept = (own >= first_line) & (np.asarray(pc.binary_length(pc.utf8_trim(lines, _BLANK))) > 0)
        if any(mark in piece for mark in "#%/"):
            kept &= ~np.asarray(pc.match_substring_regex(lines, _COMMENT))
        if not kept.any():
            continue
        own, columns = own[kept], _columns(lines.filter(kept), own[kept], separator, piece)
        if header and len(columns) >= len(header):  # Files that were joined repeat it.
            is_row = np.any([pc.not_equal(*pair) for pair in zip(columns, header, strict=False)], axis=0)
            own, columns = own[is_row], [column.filter(is_row) for column in columns]
        numbers.append(own)
        pieces.append(columns)
    width = max(map(len, pieces), default=0)
    for own, columns in zip(numbers, pieces, strict=True):
        columns += [pa.repeat("", len(own))] * (width - len(columns))
    cells = [pa.chunked_array([columns[place] for columns in pieces]) for place in range(width)]
    while cells and _is_empty(cells[-1]):
        cells.pop()
    return np.concatenate([np.empty(0, np.int32), *numbers]), cells


def _split(lines: Any, separator: str) -> tuple[Any, Array] | None:
    """All cells, and where each line's begin. None if some need a CSV parser."""
    if separator == " ":
        rows = pc.utf8_split_whitespace(pc.utf8_trim(lines, _PADDING))
    else:
        rows = pc.split_pattern(lines, separator)
    cells = pc.utf8_trim(rows.flatten(), _PADDING)
    if len(quoted := cells.filter(pc.match_substring(cells, '"'))):
        if not pc.all(pc.match_substring_regex(quoted, '^"[^"]*"$')).as_py():
            return None
        cells = pc.utf8_trim(cells, _PADDING + '"')
    return cells, np.asarray(rows.offsets)


def _columns(lines: Any, numbers: Array, separator: str, piece: str) -> list[Any]:
    """As `_cut` would cut each line, but where it can without Python's loop."""
    if "{" in piece:
        heads, braces = pc.extract_regex(lines, r"^(?P<head>[^{]*[^{\s,;|])[\s,;|]+(?P<braces>\{.*\})\s*$").flatten()
        if not heads.null_count and all(map(_is_full, columns := _columns(heads, numbers, separator, ""))):
            return [*columns, braces]
    elif "#" in piece and '"' not in piece:
        lines = pc.replace_substring_regex(lines, r"\s#\s.*", "")
    if "{" in piece or not (split := _split(lines, separator)):
        pairs = zip(numbers.tolist(), lines.to_pylist(), strict=True)
        rows = pa.array([_cut(number, line, separator) for number, line in pairs], pa.list_(pa.string()))
        split = rows.flatten(), np.asarray(rows.offsets)
    cells, offsets = split
    widths = np.diff(offsets)
    if widths.max() > MOST_COLUMNS or int(widths.max()) * len(widths) > 10 * len(cells) + 1_000_000:
        line, usual = numbers[widths.argmax()], int(np.median(widths))
        raise InputError(f"line {line}: has {widths.max():,} cells, and most rows have {usual:,}. It is not a table.")
    return [
        cells.take(pa.array(offsets[:-1] + place, mask=widths <= place)).fill_null("") for place in range(widths.max())
    ]


def _counts_rows(cells: Any) -> bool:
    head = cells[:_SAMPLE].to_pylist()
    return len(head) > 2 and head == [str(number) for number in range(1, len(head) + 1)]


def _is_full(cells: Any) -> bool:
    return bool(pc.min(pc.binary_length(cells)).as_py())


def _is_empty(cells: Any) -> bool:
    return not pc.max(pc.binary_length(cells)).as_py()


def _is_gap(cells: Any) -> Any:
    return pc.is_in(pc.utf8_lower(cells), pa.array(_GAPS))
