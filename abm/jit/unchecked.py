"""The decorators without bounds checks, for the kernels that ship. CI runs those with `NUMBA_BOUNDSCHECK=1`."""

from typing import Any

import numpy as np

from abm.jit import decorators

__all__ = ["hot_kernel", "inlined", "kernel", "lean_kernel"]

kernel = decorators.kernel(check_bounds=False)
lean_kernel = decorators.lean_kernel(check_bounds=False)
inlined = decorators.inlined(check_bounds=False)
hot_kernel = decorators.Compiler("A lean kernel that LLVM always inlines.", _nrt=False, forceinline=True)(
    check_bounds=False
)

wide: Any = np.int64
"""Makes an integer one of 64 bits. Numba's `int` leaves a narrower one as it is."""
