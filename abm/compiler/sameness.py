"""A test that many things are still the same objects. It runs before every pass, so it is made into one function."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

_TEMPLATE = """
def make(values, {holders}):
    def is_same():
        try:
            return {tests}
        except (AttributeError, KeyError, ValueError):  # It has been deleted.
            return False
    return is_same
"""


def sameness(holders: Sequence[Any], ways: tuple[str, ...], values: list[Any]) -> Callable[[], bool]:
    """A way, such as ".step" or "['RATE']", leads from a holder to a value. The list of values may be updated."""
    return _maker(ways)(values, *holders)  # type: ignore[no-any-return]


@lru_cache(maxsize=512)
def _maker(ways: tuple[str, ...]) -> Any:
    tests = " and ".join(f"holder{number}{way} is values[{number}]" for number, way in enumerate(ways))
    names: dict[str, Any] = {}
    exec(_TEMPLATE.format(holders=", ".join(f"holder{n}" for n in range(len(ways))), tests=tests or True), names)
    return names["make"]
