"""Writing files so that a crash or a full disk leaves the old content whole, and reading them back."""

import csv
import io
import json
import logging
import os
import re
import time
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.text import read_text
from abm.locks import LOCK
from abm.machine import require_memory
from abm.model.measures import for_json

PARTIAL = ".partial"
_MOST_JSON_BYTES = 16_000_000
_FOR_PEOPLE = (".csv", ".png", ".mp4", ".html", ".txt", ".geojson")
_PAUSES = (0.02, 0.1, 0.4)  # Seconds. A virus scanner or a backup holds a new file for a moment.

_log = logging.getLogger("abm")
_told: set[Path] = set()


@contextmanager
def replacing(path: Path, *, keep_old_as: Path | None = None, sync: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete, and with `sync` on the disk."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        if keep_old_as and path.exists():
            _move(path, keep_old_as)
        put_in_place(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def put_in_place(complete: Path, path: Path) -> None:
    """On Windows, a file that a spreadsheet or a player has open cannot be replaced. The new one goes beside it."""
    if path.suffix not in _FOR_PEOPLE:
        _move(complete, path)
        return
    held = [number for number, newer in _newer(path).items() if not _is_removed(newer)]
    if not held:
        with suppress(PermissionError):
            _move(complete, path)
            return
    beside = path.with_name(f"{path.stem}.newer-{max(held, default=0) + 1}{path.suffix}")
    _move(complete, beside)
    if beside not in _told:
        _told.add(beside)
        _log.warning("%s is open in another program, so its new content is in %s.", path, beside.name)


def newest(path: Path) -> Path:
    """`path`, or the file that was put beside it while it was held."""
    newer = _newer(path)
    return newer[max(newer)] if newer else path


def remove(path: Path) -> None:
    """An outdated result. If another program holds it, the user is told."""
    for each in (path, *_newer(path).values()):
        if not _is_removed(each):
            _log.warning("%s is out of date, and cannot be removed while another program has it open.", each)


def _newer(path: Path) -> dict[int, Path]:
    pattern = re.compile(rf"{re.escape(path.stem)}\.newer-(\d+){re.escape(path.suffix)}")
    found = ((pattern.fullmatch(each.name), each) for each in path.parent.glob("*.newer-*"))
    return {int(match[1]): each for match, each in found if match}


def _is_removed(path: Path) -> bool:
    with suppress(PermissionError):
        path.unlink(missing_ok=True)
    return not path.exists()


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in pieces)


def write_json(path: Path, content: object) -> None:
    write_text(path, [json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False), "\n"])


def read_json(path: Path) -> dict[str, Any]:
    text = read_text(path, _MOST_JSON_BYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged: {error}.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: is damaged: it holds no JSON object.")
    return content


def inert(value: Any) -> Any:
    """A value for a CSV cell. Text that a spreadsheet would run gets a leading apostrophe, and an array is JSON."""
    if isinstance(value, np.ndarray | list | tuple | dict):
        return json.dumps(for_json(value))
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = rows[0] | rows[-1]  # A resumed run may measure more than it did at first.
    writer.writerow(map(inert, names))
    writer.writerows([inert(row.get(name)) for name in names] for row in rows)
    write_text(path, [text.getvalue()])


def write_arrays(path: Path, arrays: Mapping[str, Array], *, keep_old_as: Path | None = None) -> None:
    with replacing(path, keep_old_as=keep_old_as) as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_arrays(path: Path) -> dict[str, Array]:
    """The arrays of an `.npz` file. Its checksums are verified, and nothing is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            require_memory(sum(entry.file_size for entry in archive.infolist()), f"opening {path}")
            if archive.testzip():
                raise ValueError("a checksum does not match")
        with np.load(path, allow_pickle=False) as stored:
            return dict(stored)
    except InputError:
        raise
    except Exception as error:  # Damage shows up as anything from an EOFError to a NotImplementedError.
        raise InputError(f"{path}: is damaged or missing: {error}.") from None


def is_empty(folder: Path) -> bool:
    """Whether a folder is absent, or holds only what a killed writer leaves behind."""
    return not folder.exists() or all(path.name == LOCK or path.suffix == PARTIAL for path in folder.iterdir())


def holds_own(folder: Path, record: str, kind: str) -> bool:
    """Whether a folder holds earlier results, known by their `record` file. One that holds anything else is refused."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder for --out.")
    if not is_empty(folder) and not (folder / record).exists():
        raise InputError(f"{folder} holds files that are not {kind}. Choose another --out.")
    return not is_empty(folder)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to the folder {folder}.")
