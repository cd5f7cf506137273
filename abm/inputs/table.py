"""Tables as spreadsheets save them: any separator and letter case, with titles, blank rows and further columns."""

import csv
import io
import logging
import re
import sys
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.text import read_text
from abm.inputs.values import parse_number

log = logging.getLogger("abm")

MOST_BYTES = 50_000_000
MOST_TITLE_ROWS = 100

_SEPARATORS = ",;\t|"
_GAPS = ("", "-", "na", "n/a", "nan")
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|all|σ)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """One row from `read_table`, with its cells by column name. Its errors name the file and the line."""

    path: Path
    line: int
    separator: str
    cells: Mapping[str, str]
    is_remark: bool = False
    """Whether it looks like a row of units or of totals."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells[column]:
            raise self.error(f"the column {column!r} is empty.")
        return self.cells[column]

    def number(self, column: str, low: float, high: float) -> float:
        text = self.text(column)
        if self.separator == ";" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):  # There a point may mark thousands.
            raise self.error(f"{brief(text)} is ambiguous. Write {text.replace('.', '')} or {text}0.")
        try:
            value = parse_number(text)
        except InputError as error:
            raise self.error(f"{column}: {error}") from None
        if not low <= value <= high:
            raise self.error(f"{column} must be a number from {low:g} to {high:g}, not {brief(text)}.")
        return float(value)


def read_table(path: Path, columns: Mapping[str, Sequence[str]], optional: Collection[str] = ()) -> list[Row]:
    """The rows below the header. `columns` gives each wanted column's name, in lower case, with its other names.

    One that is `optional` may be missing, and its cells are then empty. Columns that are not wanted are reported.
    """
    text = read_text(path, MOST_BYTES)
    for separator in _SEPARATORS:
        records = _records(path, text, separator)
        for _, (line, header) in zip(range(MOST_TITLE_ROWS), records, strict=False):
            if places := _places(header, columns, f"{path}, line {line}", optional):
                if unused := [title for place, title in enumerate(header) if title and place not in places.values()]:
                    log.warning("%s: these columns are not used: %s.", path, ", ".join(map(brief, unused)))
                return list(_rows(path, separator, header, places, records))
    first = next((line.strip() for line in io.StringIO(text) if line.strip()), None)
    found = "is empty" if first is None else f"starts with {brief(first)} and has no such row"
    needed = ", ".join(name for name in columns if name not in optional)
    raise InputError(f"{path}: needs a header row with the columns {needed}, but it {found}.")


def read_groups(path: Path, columns: Mapping[str, Sequence[str]], optional: Collection[str] = ()) -> dict[str, Array]:
    """For each column, the number of each row's label among that column's, from 0. An optional one has -1 for none.

    Labels that differ only in case, in how a letter is encoded, or in a final point are one.
    """
    rows = read_table(path, columns, optional)
    if remarks := [row.line for row in rows if row.is_remark]:
        log.warning("%s: units or totals are left out, first in line %d.", path, remarks[0])
    if not (rows := [row for row in rows if not row.is_remark]):
        raise InputError(f"{path}: has a header and no rows.")
    found = {}
    for name in columns:
        keys = {text: _label(text) for text in {row.cells[name] for row in rows}}
        for row in rows:
            if _SHEET_ERROR.fullmatch(text := row.cells[name]) or not (keys[text] or name in optional):
                raise row.error(f"the column {name!r} needs a name or a number, and has {brief(text)}.")
        found[name] = np.unique(["", *(keys[row.cells[name]] for row in rows)], return_inverse=True)[1][1:] - 1
    return found


def _label(text: str) -> str:
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return "" if key in (*_GAPS, "none", "null") else re.sub(r"\.$|(?<=\d)[.,]0$", "", key)


def read_matrix(path: Path) -> list[Row] | None:
    """A table with the same names along its top and its side, as rows of `from`, `to` and `trips`. None if it is not.

    Totals are left out, and so are cells that are blank or hold only a dash or an x.
    """
    text = read_text(path, MOST_BYTES)
    for separator in _SEPARATORS:
        records = list(_records(path, text, separator))
        for top, (_, header) in enumerate(records[:MOST_TITLE_ROWS]):
            body = [(line, cells) for line, cells in records[top + 1 :] if any(cells[1:]) and cells != header]
            names = {name.casefold() for name in header[1:] if name}
            if len(names) < 2 or header[0][:1].isdigit() or not names & {cells[0].casefold() for _, cells in body}:
                continue
            rows = [
                Row(path, line, separator, {"from": cells[0], "to": name, "trips": cell})
                for line, cells in body
                for name, cell in zip_longest(header[1:], cells[1:], fillvalue="")
                if cell.strip("-–—xX") and not _TOTAL.fullmatch(name) and not _TOTAL.fullmatch(cells[0])
            ]
            if 2 * sum(row.cells["trips"][0].isalpha() for row in rows) < len(rows):
                return rows
    return None


def _records(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for record in reader:
            if any(cells := [cell.strip().strip("\u200b\ufeff") for cell in record]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: is not CSV: {error}.") from None


def _places(
    header: list[str], columns: Mapping[str, Sequence[str]], where: str, optional: Collection[str] = ()
) -> dict[str, int]:
    """Where each column stands, or nothing if this row is not the header. A missing one stands past every row's end."""
    titles = [cell.casefold() for cell in header]
    found = {
        name: next((title for title in (name, *others) if title in titles), None) for name, others in columns.items()
    }
    if any(title is None and name not in optional for name, title in found.items()):
        return {}
    for title in found.values():
        if titles.count(str(title)) > 1:
            raise InputError(f"{where}: has two columns named {title!r}. Remove one.")
    return {name: sys.maxsize if title is None else titles.index(title) for name, title in found.items()}


def _rows(
    path: Path, separator: str, header: list[str], places: Mapping[str, int], records: Iterator[tuple[int, list[str]]]
) -> Iterator[Row]:
    width = max(place for place, title in enumerate(header) if title) + 1
    for line, cells in records:
        if cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        is_remark = bool(_TOTAL.fullmatch(cells[0])) or all(
            cell[0] + cell[-1] in ("()", "[]") for cell in cells if cell
        )
        row = Row(
            path, line, separator, {name: cells[k] if k < len(cells) else "" for name, k in places.items()}, is_remark
        )
        if any(cells[width:]):
            raise row.error(f"has more cells than the header. Put quotes round a value that holds {separator!r}.")
        yield row
