"""Numba compiles a kernel's globals in for good. A rule that calls the kernel would keep those values too."""

import inspect
import weakref
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from abm.compiler.functions import codes_in
from abm.jit.dispatchers import Kernel

_before_compiling: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


def may_be_stale(kernel: Any) -> bool:
    """Whether its code may hold other values than its globals have now."""
    if not (now := list(_data_of(kernel.py_func))):
        return False
    if not (kernel.body if isinstance(kernel, Kernel) else kernel).overloads:
        _before_compiling[kernel] = now
    has_numbas_cache = not isinstance(kernel, Kernel) and kernel.stats.cache_path is not None
    return has_numbas_cache or _before_compiling.get(kernel) != now


def _data_of(function: Any) -> Iterator[tuple[str, Any]]:
    names = sorted({name for code in codes_in(function.__code__) for name in code.co_names})
    modules = [value for name in names if isinstance(value := function.__globals__.get(name), ModuleType)]
    own = [vars(module) for module in modules if module.__name__.partition(".")[0] not in ("math", "numpy", "numba")]
    for holder in (inspect.getclosurevars(function).nonlocals, function.__globals__, *own):
        for name in holder.keys() & {*names, *function.__code__.co_freevars}:
            if not callable(value := holder[name]) and not isinstance(value, ModuleType):
                yield name, value.tobytes() if isinstance(value, np.ndarray) else repr(value)
