"""The three ways to compile a function.

All check every index, unless given `check_bounds=False`. None allows fast-math, so a result never depends on how a loop
was split or vectorised. All release the interpreter lock, and divide by zero as NumPy does, since Python's check would
stop loops from vectorising.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, overload

import numba

from abm.errors import InputError
from abm.jit.dispatchers import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiler:
    """A decorator, used bare or with `check_bounds=`."""

    def __init__(self, doc: str, **options: Any) -> None:
        self.__doc__, self._options = doc, {"forceinline": False} | options  # Else it is inherited from the caller.

    @overload
    def __call__(self, function: Function, *, check_bounds: bool = True) -> Function: ...
    @overload
    def __call__(self, *, check_bounds: bool) -> Callable[[Function], Function]: ...
    def __call__(self, function: Any = None, *, check_bounds: bool = True) -> Any:
        if function is None:
            return partial(self, check_bounds=check_bounds)
        if numba.config.DISABLE_JIT:
            return _uncompiled(function)
        plain = numba.njit(nogil=True, error_model="numpy", boundscheck=check_bounds, **self._options)(function)
        return Kernel(function, {}, plain.targetoptions)


def require_compiler(what: str) -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            f"{what} cannot run while NUMBA_DISABLE_JIT is set. Unset it. To step through an agent's rules, give the "
            'model engine="python" (--engine python).'
        )


def _uncompiled(function: Any) -> Any:
    """With NUMBA_DISABLE_JIT, a kernel runs as Python until it meets something that only compiled code has."""
    is_shipped = str(function.__module__).startswith(("abm.", "scenarios."))

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except (NotImplementedError, AttributeError, OverflowError) as error:
            if is_shipped or "<intrinsic" in str(error):
                require_compiler(f"the kernel `{function.__name__}`")
            raise

    return run


kernel = Compiler("Compile a function on its first call, and keep the result on disk.")

lean_kernel = Compiler(
    """A kernel that neither makes nor returns arrays.

    It skips the counting of references to arrays, which otherwise dominates a loop that hands tuples of arrays to
    helpers. It may call inlined functions and other lean kernels.
    """,
    _nrt=False,
)

inlined = Compiler(
    "A helper that is pasted into each kernel that calls it, whose bounds checks it takes. Python can call it too.",
    inline="always",
)
