"""Cutting the text of a table into cells."""

import csv
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.arrays import Array
from abm.errors import InputError

MOST_COLUMNS = 10_000
SEPARATORS = "\t;,|"
GAPS = ("", "-", "na", "n/a", "nan", "null", "none")
BRACES = re.compile(r"\{.*\}\s*$")
NUMBER = "[-+\u2212]?(\\d+[.,]?\\d*|[.,]\\d+)([eE][-+]?\\d+)?"
IS_NUMBER = re.compile(NUMBER).fullmatch
# Python and Arrow both read it. A spreadsheet's #N/A or #REF! is no comment, and neither is a quoted hashtag.
COMMENT = r"""^\s*(#($|[^DNRV]|[DNRV]($|[^/A-Z])|[DNRV][A-Z]+($|[^A-Z/!?]))|"#+\s|"?%|//|```|"?sep=."?$)"""

_PIECE = 4_000_000  # Characters that are cut at a time.
_PADDING = " \t\u00a0\u200b\ufeff"
BLANK = _PADDING + SEPARATORS + '"'
_OPEN_QUOTE = re.compile(r'(?m)^[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+"')
_QUOTED_ROW = re.compile(r'(?m)^(?![#%])(?:[^"\n]*+(?<![^,;\t|\n"])"[^"]{0,5000}+")++[^"\n]*+$')


def with_whole_rows(text: str) -> str:
    """Line breaks within quotes become blanks. Empty lines take their place, so that later lines keep their numbers."""
    if '"' not in text or not _OPEN_QUOTE.search(text):
        return text
    return _QUOTED_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def head_of(text: str, count: int) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers, up to so many that are no comments."""
    head, rows, number = [], 0, 0
    for piece in _pieces(text, 100_000):
        for line in piece.split("\n"):
            number += 1
            if line.strip(BLANK):
                head.append((number, line))
                rows += not re.match(COMMENT, line)
                if rows == count:
                    return head
    return head


def _pieces(text: str, size: int) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + size)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def separator_of(lines: list[str]) -> str:
    """The first that most rows have. A space stands for any run of blanks."""
    lines = [re.sub(r'"[^"]*"', "q", BRACES.sub("", line)).strip(" ") for line in lines]
    for separator in SEPARATORS:
        having = [line for line in lines if separator in line]
        if 2 * len(having) > len(lines) or (having and having[-1] is lines[-1] and 2 * len(having) == len(lines)):
            is_spaced = separator in ",\t" and all(_is_spaced(line, separator) for line in having[-20:])
            return " " if is_spaced else separator
    return " " if any(len(line.split()) > 1 for line in lines) else ","


def _is_spaced(line: str, separator: str) -> bool:
    """Whether blanks part the cells, although it has decimal commas or some tabs."""
    words = line.split()
    if separator == "\t":
        return len(words) > len(line.split("\t")) and all(map(IS_NUMBER, words))
    return len(words) > 2 and all(IS_NUMBER(word) for word in words if "," in word)


def cut(number: int, line: str, separator: str) -> list[str]:
    """A mapping in braces at the row's end is one cell."""
    braces = BRACES.search(line)
    line = line[: braces.start()] if braces else line
    if '"' in line:
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: is not CSV: {error}.") from None
    else:
        cells = line.split(None if separator == " " else separator)
    cells = without_empty_end([cell.strip(_PADDING) for cell in cells])
    return [*cells, braces[0].strip()] if braces else cells


def without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def body_of(text: str, first_line: int, separator: str, header: list[str]) -> tuple[Array, list[Any], list[int]]:
    """Each row's line, the columns, and the lines of comments that might be rows, such as `#python,#java`."""
    numbers, pieces, doubtful, count = [], [], [], 0
    for piece in _pieces(text, _PIECE):
        lines = pc.split_pattern(pa.array([piece], pa.string()), "\n").flatten()
        own = np.arange(count + 1, count + 1 + len(lines), dtype=np.int32)
        count += len(lines)
        kept = (own >= first_line) & (np.asarray(pc.binary_length(pc.utf8_trim(lines, BLANK))) > 0)
        if any(mark in piece for mark in "#%/`"):
            is_comment = np.asarray(pc.match_substring_regex(lines, COMMENT))
            doubtful += own[kept & is_comment & np.asarray(pc.match_substring_regex(lines, r"^[#%]\pL"))].tolist()
            kept &= ~is_comment
        if not kept.any():
            continue
        own, columns = own[kept], _columns(lines.filter(pa.array(kept)), own[kept], separator, piece)
        if header and len(columns) >= len(header):  # Files that were joined repeat it.
            is_row = np.any([pc.not_equal(*pair) for pair in zip(columns, header, strict=False)], axis=0)
            own, columns = own[is_row], [column.filter(pa.array(is_row)) for column in columns]
        numbers.append(own)
        pieces.append(columns)
    width = max(map(len, pieces), default=0)
    for own, columns in zip(numbers, pieces, strict=True):
        columns += [pa.repeat("", len(own))] * (width - len(columns))
    cells = [pa.chunked_array([columns[place] for columns in pieces]) for place in range(width)]
    while cells and is_empty(cells[-1]):
        cells.pop()
    return np.concatenate([np.empty(0, np.int32), *numbers]), cells, doubtful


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
    """As `cut` would cut each line, but where it can without Python's loop."""
    if "{" in piece:
        heads, braces = pc.extract_regex(lines, r"^(?P<head>[^{]*[^{\s,;|])[\s,;|]+(?P<braces>\{.*\})\s*$").flatten()
        if not heads.null_count and all(map(_is_full, columns := _columns(heads, numbers, separator, ""))):
            return [*columns, braces]
    elif "#" in piece and '"' not in piece:
        lines = pc.replace_substring_regex(lines, r"\s#\s.*", "")
    if "{" in piece or not (split := _split(lines, separator)):
        pairs = zip(numbers.tolist(), lines.to_pylist(), strict=True)
        rows = pa.array([cut(number, line, separator) for number, line in pairs], pa.list_(pa.string()))
        split = rows.flatten(), np.asarray(rows.offsets)
    cells, offsets = split
    widths = np.diff(offsets)
    if widths.max() > MOST_COLUMNS or int(widths.max()) * len(widths) > 10 * len(cells) + 1_000_000:
        line, usual = numbers[widths.argmax()], int(np.median(widths))
        raise InputError(f"line {line}: has {widths.max():,} cells, and most rows have {usual:,}. It is not a table.")
    return [
        cells.take(pa.array(offsets[:-1] + place, mask=widths <= place)).fill_null("") for place in range(widths.max())
    ]


def _is_full(cells: Any) -> bool:
    return bool(pc.min(pc.binary_length(cells)).as_py())


def is_empty(cells: Any) -> bool:
    return not pc.max(pc.binary_length(cells)).as_py()
