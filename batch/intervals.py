"""Numbers with their 95 % intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from abm.arrays import Array


class Estimate(NamedTuple):
    """A value and its 95 % interval, which is NaN where the data cannot give one. It formats as "1.2 [1.1, 1.3]"."""

    value: float
    low: float
    high: float

    def __format__(self, style: str) -> str:
        if math.isnan(self.value):
            return "undefined"
        value, low, high = (format(number, style) if style else _three_figures(number) for number in self)
        return value if math.isnan(self.low) else f"{value} [{low}, {high}]"

    def __str__(self) -> str:
        return format(self)


def mean_interval(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval. Undefined values are left out."""
    data = _defined(values)
    if len(data) < 2:
        return Estimate(float(data[0]) if len(data) else math.nan, math.nan, math.nan)
    mean, half = float(data.mean()), float(stats.t.ppf(0.975, len(data) - 1) * data.std(ddof=1) / math.sqrt(len(data)))
    return Estimate(mean, mean - half, mean + half)


def difference_interval(values: ArrayLike, others: ArrayLike) -> Estimate:
    """The mean of `values` less that of independent `others`, with Welch's interval."""
    first, second = _defined(values), _defined(others)
    if min(len(first), len(second)) < 2:
        return Estimate(mean_interval(first).value - mean_interval(second).value, math.nan, math.nan)
    sizes, gap = np.array([len(first), len(second)]), float(first.mean() - second.mean())
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum() if variances.any() else 1
    half = float(stats.t.ppf(0.975, freedom) * math.sqrt(variances.sum()))
    return Estimate(gap, gap - half, gap + half)


def share_interval(successes: int, trials: int) -> Estimate:
    """A share, with Wilson's interval."""
    if not trials:
        return Estimate(math.nan, math.nan, math.nan)
    interval = stats.binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return Estimate(float(successes / trials), float(interval.low), float(interval.high))


def bootstrap_interval(statistic: Callable[[Array], float], rows: ArrayLike, resamples: int = 1000) -> Estimate:
    """Any statistic, with the percentile interval from a seeded resampling of the rows."""
    data = np.asarray(rows)
    rng = np.random.default_rng(0)
    again = _defined([statistic(data[rng.integers(len(data), size=len(data))]) for _ in range(resamples)])
    low, high = np.quantile(again, [0.025, 0.975]) if len(again) and len(data) > 1 else (math.nan, math.nan)
    return Estimate(float(statistic(data)), float(low), float(high))


def _defined(values: ArrayLike) -> Array:
    data = np.asarray(values, dtype=float).ravel()
    return np.extract(np.isfinite(data), data)


def _three_figures(number: float) -> str:
    return f"{number:,.0f}" if 999.5 <= abs(number) < 1e9 else f"{number:.3g}"
