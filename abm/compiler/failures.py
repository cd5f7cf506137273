"""What a compiled rule leaves behind when it fails, besides the error."""

import ctypes

from llvmlite import binding

from abm.compiler.refusals import shown
from abm.errors import IN_RULE

_place = ctypes.c_int64()  # The number of a file times 2**32, plus the line.
_is_at_limit = ctypes.c_int64()  # While it is set, no `except` in a rule catches anything.
binding.add_symbol("abm_place_of_error", ctypes.addressof(_place))
binding.add_symbol("abm_is_at_limit", ctypes.addressof(_is_at_limit))


def add_place(error: BaseException, files: list[str]) -> None:
    """Tell the rule's line in a note, and be ready for the next pass."""
    place, _place.value, _is_at_limit.value = _place.value, 0, 0
    if place and place >> 32 < len(files):
        error.add_note(f"{IN_RULE}\n{shown(files[place >> 32], place & 0xFFFFFFFF)}")
