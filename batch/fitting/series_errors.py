"""The size and the correlation of a series' errors, estimated from its residuals.

Each hypothesis is a pattern of correlation and a size. The estimate is their mean, weighted by how well each explains
the residuals, so that a short series, which cannot tell them apart, gets the benefit of the doubt.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from abm.arrays import Array

FEWEST_OBSERVATIONS = 5  # A shorter series has its errors as stated.

_CORRELATIONS = (0.2, 0.4, 0.55, 0.7, 0.8, 0.86, 0.9, 0.93, 0.96, 0.98, 0.995)
_BESIDE_NOISE = (0.8, 0.93, 0.98)  # Correlations of a slow error that has an independent one of its size on top.
_INDEPENDENT, _AUTOREGRESSIVE, _MIXED = 10, 6, 1  # The patterns' prior odds.
_ACCUMULATING, _ACCUMULATING_IF_MONOTONE = 1, 20
_FACTORS = 2.0 ** np.arange(-8, 12.1, 0.25)  # Of the stated size.
_AS_STATED = 0.8  # The prior chance that the stated size is right.
_NONE_AS_STATED = 0.98  # The same where no error is stated. Then a mere run of the model must seldom be given one.
_UNSTATED_REACH = 4  # Times the residuals, which are smaller than slow errors, as the fit absorbs those.


class Residuals(NamedTuple):
    """Of one series, at the parameters that fit best."""

    averaging: Array
    """A row of weights over the observations for each stretch."""
    misses: Array
    """One for each stretch."""
    explained: Array
    """The covariance of the misses without any error: the runs' scatter, and what other parameters would change."""
    freedom: float
    """Of the scatter, as a Student distribution."""
    expected: Array
    """The prediction of each observation."""
    stated: Array
    """The standard deviation of each observation."""
    observed: Array


class ErrorEstimate(NamedTuple):
    covariance: Array
    """Of the stretches."""
    correlation: float
    """Between the errors of neighbouring observations."""
    size: float
    """The root mean square of the observations' standard deviations."""
    chance_correlated: float
    chance_larger: float
    """That the errors are over one and a half times as large as stated."""


class _Pattern(NamedTuple):
    odds: float
    correlation: float
    covariance: Array
    reach: float = 1.0
    """The factor on the stated size up to which any is as likely as another."""


def estimate_errors(residuals: Residuals) -> ErrorEstimate:
    is_stated = bool(residuals.stated.any())
    sizes = residuals.stated if is_stated else np.full(len(residuals.stated), _root_mean_square(residuals.misses))
    factors, patterns = np.append(float(is_stated), _FACTORS), list(_patterns(residuals, sizes))
    logs = np.log([pattern.odds * _prior_of_factors(is_stated, pattern.reach) for pattern in patterns])
    logs += [_log_evidence(residuals, pattern.covariance, factors) for pattern in patterns]
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()

    variances = weights @ factors**2
    chances = weights[:, factors > 0].sum(axis=1)
    return ErrorEstimate(
        np.tensordot(variances, [pattern.covariance for pattern in patterns], 1),
        float(chances @ [pattern.correlation for pattern in patterns] / max(chances.sum(), 1e-300)),
        float(weights.sum(axis=0) @ factors) * _root_mean_square(sizes),
        float(chances[1:].sum()),
        float(weights[:, factors > 1.5 * is_stated].sum()),
    )


def at_least(covariance: Array, variances: Array) -> Array:
    """The covariance, raised wherever it is below that of independent errors, so that correlation narrows nothing."""
    sizes = np.sqrt(np.maximum(variances, 1e-12 * variances.max()))
    if not sizes.any():
        return covariance
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return np.asarray((vectors * np.maximum(values, 1)) @ vectors.T * np.outer(sizes, sizes))


def _prior_of_factors(is_stated: bool, reach: float) -> Array:
    """The first factor is what was stated. The others thin out fast, or a rare large one would rule the mean."""
    reach *= 1 if is_stated else _UNSTATED_REACH
    others = np.minimum(np.minimum(_FACTORS**0.5, 1), (_FACTORS / reach) ** -3.0)
    first = _AS_STATED / reach if is_stated else _NONE_AS_STATED
    return np.append(first, (1 - first) * others / others.sum())


def _patterns(residuals: Residuals, sizes: Array) -> Iterator[_Pattern]:
    """Independent errors come first. No matrix as large as the series is made."""
    averaging, expected = residuals.averaging, residuals.expected
    loads = averaging * sizes
    independent = loads @ loads.T
    yield _Pattern(_INDEPENDENT, 0.0, independent)
    for correlation in _CORRELATIONS:
        earlier = signal.lfilter([1], [1, -correlation], loads) @ loads.T
        covariance = earlier + earlier.T - independent
        yield _Pattern(_AUTOREGRESSIVE / len(_CORRELATIONS), correlation, covariance)
        if correlation in _BESIDE_NOISE:
            yield _Pattern(_MIXED / len(_BESIDE_NOISE), correlation / 2, (covariance + independent) / 2)

    # In a running total, each step brings an error of its own, whose variance is in proportion to the step.
    steps = abs(np.diff(expected, prepend=0 if expected[-1] > expected[0] else expected[1]))
    steps += 0.01 * steps.mean() or 1.0
    steps *= np.mean(sizes**2) / (np.cumsum(steps).mean())
    later = np.cumsum(averaging[:, ::-1], axis=1)[:, ::-1]
    totals, changes = np.maximum(np.cumsum(steps), 1e-300), np.diff(residuals.observed)
    yield _Pattern(
        _ACCUMULATING_IF_MONOTONE if (changes >= 0).all() or (changes <= 0).all() else _ACCUMULATING,
        float(np.sqrt(totals[:-1] / totals[1:]).mean()),
        (later * steps) @ later.T,
        reach=len(steps) ** 0.5,  # What is stated may be the error of one step.
    )


def _log_evidence(residuals: Residuals, covariance: Array, factors: Array) -> Array:
    """For each factor on the errors, up to a constant."""
    floor = 1e-10 * np.diag(np.diag(residuals.explained + covariance) + 1e-200)
    values, axes = linalg.eigh(covariance, residuals.explained + floor)
    variances = 1 + np.outer(factors**2, np.maximum(values, 0))
    squares = ((residuals.misses @ axes) ** 2 / variances).sum(axis=1)
    return log_student(squares, np.log(variances).sum(axis=1), len(values), residuals.freedom)


def log_student(squares: Array, log_determinants: Array, dimensions: int, freedom: float) -> Array:
    """The multivariate Student density, up to a constant. `squares` are Mahalanobis' under its covariance."""
    return np.asarray(-(freedom + dimensions) / 2 * np.log1p(squares / (freedom - 2)) - log_determinants / 2)


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
