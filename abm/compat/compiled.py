"""`abm.compiled`, whose names are now those of `abm.jit` and `abm.geometry`."""

from typing import Any

from abm import geometry, jit

_OF_SEARCH = ["MARGIN", "row_at", "row_span", "rows_within", "slots_of", "window"]
__all__ = [*jit.__all__, *_OF_SEARCH]  # type: ignore[attr-defined]
__path__: list[str] = []  # It has submodules. See `paths`.


def __getattr__(name: str) -> Any:
    return getattr(geometry if name in _OF_SEARCH else jit, name)
