"""Formats that are several files, and the digest of a file with all its parts."""

import hashlib
from pathlib import Path

from abm.errors import InputError

_OF_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")


def companions(path: Path) -> list[Path]:
    """The files that belong with this one, and are copied, hashed and sent with it."""
    if path.suffix.lower() != ".shp":
        return []
    spellings = ([path.with_suffix(suffix), path.with_suffix(suffix.upper())] for suffix in _OF_SHAPEFILE)
    return [found[0] for both in spellings if (found := [each for each in both if each.is_file()])]


def digest_of_file(path: Path) -> str:
    """The SHA-256 of a file together with those that belong to it, such as the other parts of a shapefile."""
    digest = hashlib.sha256()
    try:
        for each in (path, *companions(path)):
            with each.open("rb") as file:
                while piece := file.read(2**16):
                    digest.update(piece)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    return digest.hexdigest()
