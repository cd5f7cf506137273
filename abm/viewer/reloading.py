"""Loading a served file again once it has been saved."""

import sys
import threading
from functools import cache
from pathlib import Path

from abm import files
from abm.registry import find_model
from abm.viewer.messages import named, with_line


class Watched:
    """`file.py:Class`, with the modules that it has imported from its own folder. All tabs share one."""

    def __init__(self, name: str) -> None:
        self._name, self.path = name, Path(name.rpartition(":")[0]).resolve()
        self._lock, self._stamps = threading.Lock(), self._stamp({self.path, *self._modules().values()})
        self.error = ""

    def loads(self) -> bool:
        """Load it again if it has been saved. If that fails, `error` says why and the code from before stays."""
        with self._lock:
            if (stamps := self._stamp(set(self._stamps))) != self._stamps:
                old = {name: sys.modules.pop(name) for name in self._modules()}
                try:
                    find_model(self._name)
                    self.error = ""
                except Exception as error:
                    self.error = self._told(error)
                    sys.modules.update(old)
            self._stamps = self._stamp(set(self._modules().values()) - stamps.keys()) | stamps
            return not self.error

    def _told(self, error: Exception) -> str:
        cause = error.__cause__ or error
        return with_line(named(cause), cause, self.path.parent) or str(error)

    def _modules(self) -> dict[str, Path]:
        own, folder = files.module_name(self.path), str(self.path.parent)
        found = {
            name: str(vars(module).get("__file__"))
            for name, module in sys.modules.copy().items()
            if hasattr(module, "__dict__")
        }
        return {
            name: Path(file)
            for name, file in found.items()
            if file.startswith(folder) and (name == own or Path(file) == self.path.parent / f"{name}.py")
        }

    @staticmethod
    def _stamp(paths: set[Path]) -> dict[Path, bytes | None]:
        return {path: path.read_bytes() if path.is_file() else None for path in paths}


@cache
def watched(name: str) -> Watched | None:
    return Watched(name) if name.rpartition(":")[0].endswith(".py") else None
