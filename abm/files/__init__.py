"""A user's `file.py` is imported as a module of this package, whose name holds its path.

So any process finds the file from the name alone, as a pickled model or a cached kernel needs.
"""

import importlib.util
import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from urllib.parse import quote, unquote

PREFIX = f"{__name__}."


def module_name(path: Path) -> str:
    return PREFIX + quote(str(path.resolve()), errors="surrogateescape").replace(".", "%2E")


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        file = Path(unquote(name.removeprefix(PREFIX), errors="surrogateescape"))
        if not (name.startswith(PREFIX) and file.is_absolute() and file.is_file()):
            return None
        sys.path.append(str(file.parent))  # The file may import its neighbours.
        return importlib.util.spec_from_file_location(name, file, loader=_Loader(name, str(file)))


class _Loader(importlib.machinery.SourceFileLoader):
    def path_stats(self, path: str) -> dict[str, float]:
        """Without these no bytecode is kept, which would hide a second edit in the same second."""
        raise OSError


sys.meta_path.append(_Finder())
