"""The two decorators by which a function tells the compiler of rules what to do with it."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from abm.errors import InputError, brief

Function = TypeVar("Function", bound=Callable[..., Any])


def in_rules(function: Function) -> Function:
    """Mark a function of the framework as one that the compiler may take."""
    function.in_rules = True  # type: ignore[attr-defined]
    return function


def python(function: Function) -> Function:
    """Mark a function or method that runs as Python when a compiled rule calls it, and so may use any library.

    The annotation of its result tells the rule what comes back. A call takes a few microseconds.
    """
    inner = getattr(function, "__func__", function)
    if not isinstance(inner, FunctionType):
        raise InputError(
            f"@abm.python goes directly above a `def`, and is given {brief(function)}. Call that in a function of "
            "your own, whose annotation says what it returns."
        )
    inner.runs_as_python = True  # type: ignore[attr-defined]
    return function
