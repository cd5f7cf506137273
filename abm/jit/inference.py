"""Numba's typing context, with a memory. Inference asks for the type of `a + b` anew on each round over a function."""

import operator
from typing import Any

from numba import types
from numba.core.registry import cpu_target

_PLAIN = (types.Number, types.Boolean, types.IntegerLiteral, types.BooleanLiteral)
_BUILT_IN = (min, max, abs, int, float, bool, range)  # Numba compiles some anew for each set of options.


class _Remembering:
    """Only arithmetic on numbers is remembered. Other answers can depend on the caller's options."""

    def __init__(self, context: Any) -> None:
        self._context, self._known = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, keywords: Any) -> Any:
        if keywords or not _is_arithmetic(function) or not all(isinstance(kind, _PLAIN) for kind in given):
            return self._context.resolve_function_type(function, given, keywords)
        if (key := (function, *given)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, given, keywords)
        return self._known[key]


def _is_arithmetic(function: Any) -> bool:
    if not isinstance(function, types.Function):
        return isinstance(function, types.NumberClass)
    return function.typing_key in _BUILT_IN or getattr(function.typing_key, "__module__", "") == operator.add.__module__


typing_context: Any = _Remembering(cpu_target.typing_context)
