"""Locks on files, and doing without them on a disk that has none."""

import logging
import re
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from abm.errors import InputError

LOCK = ".lock"

_log = logging.getLogger("abm")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from writing to a folder. The system lifts the lock when its holder dies."""
    with (folder / LOCK).open("ab") as file:
        try:
            _lock(file)
        except (BlockingIOError, PermissionError):
            raise InputError(f"{folder} is in use by another process. Wait for it, or stop it.") from None
        except OSError:
            _log.warning("the disk of %s has no locks. Take care that only one command at a time writes there.", folder)
        yield


def has_locks(folder: Path) -> bool:
    """Whether a disk has the locks that SQLite takes. A cluster's often has none."""
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            _lock(file, as_sqlite=True)
        except OSError:
            return False
    return True


def _lock(file: IO[bytes], *, as_sqlite: bool = False) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        (fcntl.lockf if as_sqlite else fcntl.flock)(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def read_only_database(path: Path) -> "closing[sqlite3.Connection]":
    """A user's SQLite file, opened so that it takes no lock and leaves no journal."""
    return closing(sqlite3.connect(f"{sqlite_uri(path)}?mode=ro&immutable=1", uri=True))


def sqlite_uri(path: Path) -> str:
    """SQLite takes no host in a URI, so that of a Windows share becomes part of the path."""
    return re.sub("^file://(?!/)", "file:////", path.absolute().as_uri())
