"""Writing files so that a crash or a full disk leaves the old content whole, and reading them back."""

import csv
import io
import json
import os
import sys
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.text import read_text
from abm.machine import require_memory
from abm.measures import for_json

PARTIAL = ".partial"
LOCK = ".lock"
_MOST_JSON_BYTES = 16_000_000


@contextmanager
def replacing(path: Path, *, keep_old_as: Path | None = None) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete and on disk."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if keep_old_as and path.exists():
            path.replace(keep_old_as)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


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


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from writing to a folder. The system lifts the lock when its holder dies."""
    with (folder / LOCK).open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"{folder} is in use by another process. Wait for it, or stop it.") from None
        except OSError:  # Some cluster file systems have no locks.
            pass
        yield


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
