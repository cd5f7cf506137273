"""A disk cache for compiled code that never serves stale code and never stops a run.

Numba stamps a cached function with its own file alone, yet compiles into it the functions and constants that it
imports. The stamp here covers those as well. This is the only module that uses numba's private cache interface.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from enum import Enum
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.compiler import compile_result
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.np.ufunc.dufunc import DUFunc

from abm.jit.libraries import IRLibrary, calls_in_a_circle
from abm.jit.structs import Struct

_CONSTANTS = (bool, int, float, complex, str, bytes, range, slice, np.generic, np.dtype)
_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy"}
_STANDARD_FOLDER = inspect.__file__.removesuffix("inspect.py")


def keep_on_disk(dispatcher: Any, *, is_body: bool = False) -> None:
    """Cache what `dispatcher` compiles. With no source file or no writable folder, it compiles in each process."""
    with suppress(RuntimeError, OSError):
        dispatcher._cache = (_BodyCache if is_body else _StampedCache)(dispatcher.py_func)


class _EntryFormat(CompileResultCacheImpl):  # type: ignore[misc]
    """An entry adds Python constants to those of its body, and numba keeps the list that it loads first."""

    def reduce(self, result: Any) -> Any:
        return super().reduce(result), list(result.environment.consts)

    def rebuild(self, context: Any, stored: Any) -> Any:
        reduced, constants = stored
        result = super().rebuild(context, reduced)
        result.environment.consts.extend(constants[len(result.environment.consts) :])
        return result


class _StampedCache(FunctionCache):  # type: ignore[misc]
    _impl_class: Any = _EntryFormat

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._own_stamp = self._cache_file._source_stamp
        self._cache_file.__class__ = _CheckedFile

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._cache_file._source_stamp = (self._own_stamp, _digest(self._py_func.__globals__))
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged entry can fail in any way that unpickling can. Compile again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            if not calls_in_a_circle(data.library):
                super().save_overload(signature, data)


class _BodyFormat(CompileResultCacheImpl):  # type: ignore[misc]
    def get_filename_base(self, name: str, flags: str) -> str:
        return f"body-{super().get_filename_base(name, flags)}"

    def reduce(self, result: Any) -> Any:
        described = copy(result.fndesc)
        described.typemap = described.calltypes = None
        fields = {
            "fndesc": described,
            "signature": result.signature,
            "environment": result.environment,
            "referenced_envs": result._find_referenced_environments(),
        }
        return result.library.name, result.library.bitcode(), fields

    def rebuild(self, context: Any, stored: Any) -> Any:
        name, bitcode, fields = stored
        library = IRLibrary.from_bitcode(name, bitcode)
        return compile_result(
            target_context=context, library=library, entry_point=library, objectmode=False, lifted=(), **fields
        )


class _BodyCache(_StampedCache):
    _impl_class = _BodyFormat


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """Numba writes its index before the code, and reuses file names. So a second process could load other code."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        found = super().load(key)
        return found[2] if found and found[:2] == (self._source_stamp, key) else None


def _digest(namespace: dict[str, Any]) -> str:
    """A hash of the source and constants of a module and of every module whose code it can compile in."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    pending, seen = [namespace], {namespace.get("__name__")}
    digest.update(_own_source())
    while pending:
        names = pending.pop()
        with suppress(OSError):
            digest.update(Path(names.get("__file__") or "").read_bytes())
        for name, value in sorted(names.items()):
            if name.startswith("__"):
                continue
            digest.update(b"".join(_constant_bytes(value)))
            home = _home(value)
            if home and home.__name__ not in seen and not _is_library(home):
                seen.add(home.__name__)
                pending.append(vars(home))
    return digest.hexdigest()


@cache
def _own_source() -> bytes:
    """A hash of this package, which is reached as `abm.uniform` and so on. Those names load lazily."""
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).digest()


def _constant_bytes(value: object) -> Iterator[bytes]:
    if isinstance(value, _CONSTANTS):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield value.tobytes()
    elif isinstance(value, tuple):
        for part in value:
            yield from _constant_bytes(part)


def _home(value: Any) -> ModuleType | None:
    """The module that `value` brings into compiled code, if any."""
    if isinstance(value, ModuleType):
        is_covered = value.__name__ == "abm" or _is_library(value)
        members = [] if is_covered else list(vars(value).values())
        return value if any(_feeds_kernels(member) for member in members) else None
    if isinstance(value, DUFunc):
        return sys.modules.get(value._dispatcher.py_func.__module__)
    is_layout = inspect.isclass(value) and issubclass(value, tuple | Enum | Struct)
    if is_layout or isinstance(value, Dispatcher | _Intrinsic):
        return sys.modules.get(value.__module__)
    return None


def _is_library(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    return package in _LIBRARIES or (package in sys.stdlib_module_names and is_standard(module))


def is_standard(module: ModuleType | None) -> bool:
    """For one with the name of a standard module. A user's `wave.py` has such a name too, and lies elsewhere."""
    file = getattr(module, "__file__", None) or ""
    return not file.endswith(".py") or file.startswith(_STANDARD_FOLDER)


def _feeds_kernels(member: object) -> bool:
    return isinstance(member, Dispatcher | DUFunc | _Intrinsic | int | float)
