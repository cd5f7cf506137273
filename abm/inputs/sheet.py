"""A text table of any length, cut into columns: with any separator, titles and comments, and a header or none.

The rows are held as Arrow strings, so ten million of them take little more memory than their file.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.columns import Column, Setting
from abm.inputs.sheet_cells import (
    BLANK,
    COMMENT,
    GAPS,
    IS_NUMBER,
    NUMBER,
    body_of,
    cut,
    head_of,
    is_empty,
    separator_of,
    with_whole_rows,
    without_empty_end,
)
from abm.inputs.sheet_header import commented_header, header_of, with_row_of_units
from abm.inputs.table import MOST_TITLE_ROWS
from abm.inputs.values import parse_number

_SAMPLE = 200  # Rows that decide the separator and the header.
_DECIMAL_COMMA = re.compile(r"[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)")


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
        return without_empty_end([str(column[int(row)]) for column in self.cells])

    def rows_from(self, start: int, stop: int | None = None) -> "Sheet":
        cells = [column[start:stop] for column in self.cells]
        while start and cells and not self.titles[len(cells) - 1] and is_empty(cells[-1]):
            cells.pop()
        return replace(self, titles=self.titles[: len(cells)], lines=self.lines[start:stop], cells=cells)

    def texts(self, place: int) -> list[str]:
        return list(pc.cast(self.cells[place], pa.string()).fill_null("").to_pylist())

    def is_numeric(self, place: int) -> bool:
        """Whether it holds numbers, and otherwise only gaps."""
        if self.cells[place].type != pa.string():
            return True
        is_number = pc.match_substring_regex(self.cells[place], f"^{NUMBER}$")
        return bool(pc.any(is_number).as_py() and pc.all(pc.or_(is_number, _is_gap(self.cells[place]))).as_py())

    def numbers(self, place: int, *, decimal_comma: bool = False) -> Array:
        """NaN stands for a gap, such as an empty cell or NA. `1,234` needs a `decimal_comma` to be known."""
        cells = self.cells[place]
        try:
            return np.array(pc.cast(cells, pa.float64(), safe=False))
        except pa.ArrowInvalid:
            found = pc.dictionary_encode(cells.combine_chunks())
        texts, rows = found.dictionary.to_pylist(), np.asarray(found.indices)
        decimal_comma = decimal_comma or any(map(_DECIMAL_COMMA.fullmatch, texts))
        values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            if text.casefold() not in GAPS:
                try:
                    values[index] = _number(text, decimal_comma)
                except (InputError, OverflowError) as error:
                    name = brief(self.titles[place]) if self.titles[place] else f"column {place + 1}"
                    raise self.error(int(np.argmax(rows == index)), f"{name}: {error}") from None
        return np.asarray(values[rows])


def parse_sheet(text: str, wanted: Sequence[Column], given: Setting = None) -> Sheet:
    """The header is the row or comment that names the `wanted` columns, or else a row of words above numbers."""
    text = with_whole_rows(text)
    head = head_of(text, MOST_TITLE_ROWS + _SAMPLE)
    rows = [(number, line) for number, line in head if not re.match(COMMENT, line)]
    separator = separator_of([line for _, line in rows[-_SAMPLE:]])
    cut_rows = [cut(number, line, separator) for number, line in rows]
    header, start = header_of(cut_rows, wanted, given)
    remarks = []
    if skipped := [line.strip(BLANK) for _, line in rows[: start - bool(header)]]:
        remarks.append(f"above the table, {len(skipped)} of its lines are left out, from {brief(skipped[0])}")
    titles = header
    if header and start + 1 < len(rows) and (with_own := with_row_of_units(header, *cut_rows[start : start + 2])):
        titles, start = with_own, start + 1
    first_line = rows[start][0] if start < len(rows) else head[-1][0] + 1 if head else 1
    above = [line.strip() for number, line in head if number < first_line]
    lines, cells, doubtful = body_of(text, rows[start - 1][0] + 1 if header else first_line, separator, header)
    if doubtful:
        remarks.append(f"{len(doubtful):,} lines among the rows are taken for comments, from line {doubtful[0]}")
    if header and len(cells) == len(header) + 1 and '"' in above[-1] and _counts_rows(cells[0]):
        titles = ["", *titles]  # R gives the rows' names no title.
    titles = titles or commented_header(above, separator, len(cells), wanted, given)
    cells += [pa.chunked_array([pa.repeat("", len(lines))])] * (len(titles) - len(cells))
    sheet = Sheet(titles + [""] * (len(cells) - len(titles)), above, remarks, lines, cells)
    if len(sheet) > 2 and _is_total(sheet.row(len(sheet) - 1)):
        remarks.append(f"the totals in line {lines[-1]} are left out")
        return sheet.rows_from(0, len(sheet) - 1)
    return sheet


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


def _counts_rows(cells: Any) -> bool:
    head = cells[:_SAMPLE].to_pylist()
    return len(head) > 2 and head == [str(number) for number in range(1, len(head) + 1)]


def _is_gap(cells: Any) -> Any:
    return pc.is_in(pc.utf8_lower(cells), pa.array(GAPS))


def _is_total(row: list[str]) -> bool:
    is_named = bool(re.fullmatch(r"(grand )?totals?|sum|summe", row[0], re.IGNORECASE)) if row else False
    return is_named and all(IS_NUMBER(cell) or not cell for cell in row[1:])


def _number(text: str, decimal_comma: bool) -> float:
    text = unicodedata.normalize("NFKC", text)
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}")
    return parse_number(text.replace(",", ".") if decimal_comma else text)
