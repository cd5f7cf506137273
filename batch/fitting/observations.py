"""What was observed, and how far off each observation may be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.arrays import Array

_LEAST_COUNT = 0.5  # Added to a count's variance, so that a model that predicts none does not rule out one.


class Observation(NamedTuple):
    measure: str
    time: float | None
    """None for a measure of the summary."""
    value: float
    error: float = 0.0
    """A standard deviation that does not depend on the true value."""
    relative_error: float = 0.0
    is_count: bool = False
    """Whether its error is Poisson's."""


def by_measure(observations: Sequence[Observation]) -> list[list[int]]:
    """The indices of each series, and of each measure of the summary."""
    groups: dict[tuple[str, bool], list[int]] = {}
    for index, each in enumerate(observations):
        groups.setdefault((each.measure, each.time is None), []).append(index)
    return list(groups.values())


def averaging(count: int, most: int) -> Array:
    """A row of weights for each stretch of a series."""
    members = np.arange(count) * min(count, most) // count == np.arange(min(count, most))[:, None]
    return np.asarray(members / members.sum(axis=1, keepdims=True))


def stated_errors(observations: Sequence[Observation], expected: Array) -> Array:
    """Standard deviations, if `expected` are the true values. Sizing them by the observed would favour low ones."""
    values, fixed, relative, is_count = np.array([each[2:] for each in observations], float).T
    expected = np.where(np.isnan(expected), values, expected)
    sizes = abs(values)
    for indices in by_measure(observations):
        if (own := sizes[indices]).any():  # A share of nothing would be no error at all.
            sizes[indices] = np.maximum(own, own[own > 0].min())
    of_counts = is_count * np.sqrt(np.maximum(expected, 0) + _LEAST_COUNT)
    return np.asarray(fixed + relative * np.maximum(abs(expected), sizes / 2) + of_counts)
