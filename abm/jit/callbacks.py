"""Calls from compiled code back into Python."""

import ctypes
from typing import Any

from llvmlite import binding
from numba import types


def callable_from_kernels(symbol: str, callback: Any) -> Any:
    """A ctypes function whose arguments and result are each one word, as a function that kernels can call.

    They call it by this name and not by its address, so they can be cached. The caller keeps `callback` alive.
    """
    binding.add_symbol(symbol, ctypes.cast(callback, ctypes.c_void_p).value)
    return types.ExternalFunction(symbol, types.int64(*[types.int64] * len(callback.argtypes)))
