"""The array type used in signatures, and the locking of an array."""

from typing import Any

from numpy.typing import NDArray

__all__ = ["Array", "read_only"]

Array = NDArray[Any]


def read_only(values: Array) -> Array:
    """Lock the array against writing, and return it. It is not copied."""
    values.flags.writeable = False
    return values
