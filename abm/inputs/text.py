"""Text files as people save them: any common encoding and line ending, compressed or not, up to a stated size."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from abm.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def suffix_of(path: Path) -> str:
    """In lower case, and without that of a compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix


def given_file(path: str | os.PathLike[str] | None) -> Path:
    """None is what a parameter from `input_file` holds until it is set."""
    if path is None:
        raise InputError("no file was given to read. Set the parameter that names it to a file.")
    return Path(path)


def read_bytes(path: Path, count: int) -> bytes:
    """Up to so many bytes from the file's start, unpacked if it is gzip, bzip2 or xz."""
    try:
        with given_file(path).open("rb") as file:
            start = file.peek(10)
            unpack = next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, start)), None)
            try:
                return bytes((unpack(file) if unpack else file).read(count))
            except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
                if not unpack:
                    raise
                raise InputError(f"{path}: is compressed, and damaged or cut short: {error}.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with "\\n" for every line ending."""
    data = read_bytes(path, most_bytes + 1)
    if len(data) > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes / 1e6:g} MB.")
    if (text := decoded(data)) is None:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return text


def decoded(data: bytes) -> str | None:
    """None if it is no text."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return None


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if data.count(0) > len(data) / 8:  # UTF-16 with no mark: most characters have one zero byte.
        return ["utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252"]
