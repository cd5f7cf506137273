"""The array type used in signatures."""

from typing import Any

from numpy.typing import NDArray

__all__ = ["Array"]

Array = NDArray[Any]


def read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
