"""Whether two arrays may share memory, for compiled code."""

from typing import Any

import numpy as np

from abm.jit.unchecked import kernel


@kernel
def may_overlap(first: Any, second: Any) -> bool:
    (low, high), (other_low, other_high) = _addresses_of(first), _addresses_of(second)
    return low < other_high and other_low < high


@kernel
def _addresses_of(values: Any) -> tuple[int, int]:
    low = high = np.int64(values.ctypes.data)
    for axis in range(values.ndim):
        reach = (values.shape[axis] - 1) * values.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + values.itemsize  # type: ignore[return-value]
