"""Emulators of one case's runs: polynomials in the parameters for their mean and for their variance."""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from abm.arrays import Array
from abm.errors import SimulationError

_HIGHEST_DEGREE = 6
_RUNS_A_TERM = 4
_NEAREST = 8  # Runs that tell how often a measure is defined at a point.

_SHARED_DEGREE, _OWN_DEGREE = 4, 2  # Of the variance of a whole series, and of what one of its figures adds to that.
_RUNS_A_VARIANCE_TERM = 10
_LEAST_VARIANCE = 1e-3  # Of a figure's mean variance.
_SCORING_STEPS = 8


class _Regression(NamedTuple):
    score: float
    """How badly it predicts each run from the others."""
    powers: Array
    inverse: Array
    weights: Array
    residuals: Array


def usable_runs(name: str, outputs: Array, plausible: Array) -> Array:
    """The runs in the plausible region, or all where too few of those are defined."""
    defined = ~np.isnan(outputs).any(axis=1)
    if defined.sum() < 3:
        raise SimulationError(f"{name}: its measures are undefined in nearly every run. Check duration and the priors.")
    return plausible if (plausible & defined).sum() >= 3 else np.ones_like(plausible)


class Emulator:
    """The mean. `points` are rows of parameters, and `outputs` has a row for each, with NaN where undefined."""

    def __init__(self, points: Array, outputs: Array, floors: Array) -> None:
        self.defined: Array = np.asarray(~np.isnan(outputs).any(axis=1))
        self._middle, self._scale = points.mean(axis=0), np.maximum(np.ptp(points, axis=0) / 2, 1e-12)
        self._tree = None if self.defined.all() else KDTree(self.scaled(points))
        self.points, outputs = points[self.defined], outputs[self.defined]
        degrees = _degrees(self.points, _HIGHEST_DEGREE, _RUNS_A_TERM)
        self._best = min((self._regress(outputs, degree, floors) for degree in degrees), key=lambda fit: fit.score)
        self.residuals = self._best.residuals
        self.freedom = max(1, len(outputs) - len(self._best.powers))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The means, and a column of leverages: the means' own variance as a share of the runs'."""
        terms = _terms(self.scaled(points), self._best.powers)
        return terms @ self._best.weights, ((terms @ self._best.inverse) * terms).sum(axis=1, keepdims=True)

    def run_weights(self, point: Array) -> Array:
        """The weight of each defined run in the mean at one point, with which any other output can be predicted."""
        terms = _terms(self.scaled(np.vstack([point, self.points])), self._best.powers)
        return np.asarray(terms[1:] @ (self._best.inverse @ terms[0]))

    def log_chance_defined(self, points: Array) -> Array | float:
        if self._tree is None:
            return 0.0
        nearest = self._tree.query(self.scaled(points), min(_NEAREST, len(self.defined)))[1]
        return np.asarray(np.log(self.defined[nearest].mean(axis=1) + 1e-300))

    def scaled(self, points: Array) -> Array:
        return np.asarray((points - self._middle) / self._scale)

    def _regress(self, outputs: Array, degree: int, floors: Array) -> _Regression:
        powers = _powers(self.points.shape[1], degree)
        terms = _terms(self.scaled(self.points), powers)
        inverse = np.linalg.inv(terms.T @ terms + 1e-8 * np.eye(len(powers)))
        weights = inverse @ terms.T @ outputs
        residuals, own = outputs - terms @ weights, ((terms @ inverse) * terms).sum(axis=1, keepdims=True)
        left_out = np.mean((residuals / np.maximum(1 - own, 1e-6)) ** 2, axis=0)
        score = float(np.log(left_out + floors**2).mean() + len(powers) / len(terms))
        return _Regression(score, powers, inverse, weights, residuals)


class VarianceEmulator:
    """The logarithm of each column's variance is a polynomial. The columns of a group share most of theirs.

    `points` are scaled to about -1 to 1, and `squares` has a row of squared residuals for each.
    """

    def __init__(self, points: Array, squares: Array, groups: Sequence[slice]) -> None:
        sizes = np.maximum(squares.mean(axis=0), 1e-300)
        squares = squares / sizes + _LEAST_VARIANCE
        degrees = _degrees(points, _SHARED_DEGREE, _RUNS_A_VARIANCE_TERM)
        powers = _powers(points.shape[1], degrees[-1])
        powers = powers[np.argsort(powers.sum(axis=1), kind="stable")]
        counts = [math.comb(points.shape[1] + degree, degree) for degree in degrees]
        terms = _terms(points, powers)

        pooled = np.transpose([squares[:, group].mean(axis=1) for group in groups])
        weights = np.repeat(_gamma_regression(terms, pooled, counts), [g.stop - g.start for g in groups], axis=1)
        weights += _gamma_regression(terms, squares / np.exp(terms @ weights), counts[: _OWN_DEGREE + 1])
        weights[0] += np.log(sizes)
        fitted = terms @ weights
        self._least, self._most = fitted.min(axis=0), fitted.max(axis=0)  # A polynomial runs wild beyond its data.
        used = weights.any(axis=1) | (powers.sum(axis=1) == 0)
        self._powers, self._weights = powers[used], weights[used]

    def predict(self, points: Array) -> Array:
        return np.asarray(np.exp(np.clip(_terms(points, self._powers) @ self._weights, self._least, self._most)))


def _gamma_regression(terms: Array, squares: Array, counts: Sequence[int]) -> Array:
    """Weights for the logarithm of each column's mean. It gets as many of the first terms as the quasi-BIC allows."""
    runs, columns = squares.shape
    weights = np.zeros((terms.shape[1], columns))
    weights[0] = np.log(squares.mean(axis=0))
    ratios, fits, losses = squares / squares.mean(axis=0), [], []
    for count in counts:
        own = terms[:, :count]
        projection = np.linalg.solve(own.T @ own + 1e-8 * np.eye(count), own.T)
        for _ in range(_SCORING_STEPS if count > 1 else 0):
            step = projection @ (ratios - 1)
            largest = abs(own @ step).max(axis=0)
            weights[:count] += step / np.maximum(largest, 1)
            ratios = squares * np.exp(-own @ weights[:count])
            if largest.max() < 0.02:
                break
        fits.append(weights.copy())
        losses.append(2 * (ratios.sum(axis=0) + own.sum(axis=0) @ weights[:count]))
    dispersions = np.maximum(ratios.var(axis=0), 1e-6)
    chosen = np.argmin(np.array(losses) / dispersions + math.log(runs) * np.array(counts)[:, None], axis=0)
    return np.asarray(np.array(fits)[chosen, :, np.arange(columns)].T)


def _degrees(points: Array, highest: int, runs_a_term: int) -> list[int]:
    """Those for which there are enough runs."""
    count, dimensions = points.shape
    return [0, *(k for k in range(1, highest + 1) if math.comb(dimensions + k, k) * runs_a_term <= count)]


@cache
def _powers(dimensions: int, degree: int) -> Array:
    choices = itertools.combinations_with_replacement(range(dimensions + 1), degree)
    return np.array([np.bincount(np.array(choice, int), minlength=dimensions + 1)[1:] for choice in choices])


def _terms(points: Array, powers: Array) -> Array:
    """Products of Chebyshev polynomials, which keep the fit well conditioned."""
    each = np.polynomial.chebyshev.chebvander(points, int(powers.max()))
    terms = each[:, 0, powers[:, 0]]
    for axis in range(1, points.shape[1]):
        terms *= each[:, axis, powers[:, axis]]
    return np.asarray(terms)
