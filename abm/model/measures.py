"""Measures as they are kept and stored."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Measures = dict[str, Any]


def plain(measures: Mapping[str, Any]) -> Measures:
    """Measures as Python values, with None for NaN and infinity. Arrays and containers are copied."""
    return {name: value if _is_plain(value) else _plain(value) for name, value in measures.items()}


def for_json(value: Any) -> Any:
    """The same for strict JSON, where an array is a list."""
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else str(_plain(key)): for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    return for_json(value.tolist()) if isinstance(value, np.ndarray) else _plain(value)


def _is_plain(value: Any) -> bool:
    return type(value) is int or (type(value) is float and math.isfinite(value))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return copy.deepcopy(value) if isinstance(value, np.ndarray | list | tuple | dict) else value
