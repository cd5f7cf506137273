"""An emulator of one case's runs: a polynomial for their mean, and their scatter about it."""

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from abm.arrays import Array

_HIGHEST_DEGREE = 6
_RUNS_A_TERM = 4
_NEAREST = 8  # Runs that tell how often a measure is defined at a point.


class Emulator:
    """`points` are rows of parameters, and `misses` the runs' outputs less the observed ones, NaN where undefined."""

    def __init__(self, points: Array, misses: Array, errors: Array, floors: Array) -> None:
        defined: Array = np.asarray(~np.isnan(misses).any(axis=1))
        self._middle, self._scale = points.mean(axis=0), np.maximum(np.ptp(points, axis=0) / 2, 1e-12)
        self._defined = None if defined.all() else (KDTree(self._scaled(points)), defined)
        points, misses = points[defined], misses[defined]
        count, outputs = misses.shape
        fits = [self._fit(points, misses, degree, floors) for degree in range(_HIGHEST_DEGREE + 1)
                if degree == 0 or math.comb(points.shape[1] + degree, degree) * _RUNS_A_TERM <= count]  # fmt: skip
        _, self._powers, self._inverse, self._weights, residuals = min(fits, key=lambda fit: fit[0])
        free = max(1, count - len(self._powers))
        scatter = residuals.T @ residuals / free
        unsure = min(1.0, outputs / free)  # With few runs, correlations are mostly chance.
        scatter = (1 - unsure) * scatter + unsure * np.diag(np.diag(scatter)) + np.diag(floors**2)
        self._freedom = max(3.0, (free - outputs + 1) * min(1e3, float(np.min(1 + errors**2 / np.diag(scatter)))) ** 2)

        # Axes along which both the scatter and the observations' errors are independent.
        white = np.linalg.inv(np.linalg.cholesky(scatter))
        self._errors, turn = np.linalg.eigh(white @ np.diag(errors**2) @ white.T)
        self._axes = white.T @ turn

    def log_likelihood(self, points: Array) -> Array:
        """An observation is one run plus its error. The polynomial's own uncertainty widens that."""
        terms = _terms(self._scaled(points), self._powers)
        variances = 1 + ((terms @ self._inverse) * terms).sum(axis=1, keepdims=True) + np.maximum(self._errors, 0)
        squares = ((terms @ self._weights @ self._axes) ** 2 / variances).sum(axis=1)
        found = (
            -(self._freedom + len(self._errors)) / 2 * np.log1p(squares / self._freedom)
            - np.log(variances).sum(axis=1) / 2
        )
        if self._defined:
            tree, defined = self._defined
            found += np.log(
                defined[tree.query(self._scaled(points), min(_NEAREST, len(defined)))[1]].mean(axis=1) + 1e-300
            )
        return np.asarray(found)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self._middle) / self._scale)

    def _fit(
        self, points: Array, misses: Array, degree: int, floors: Array
    ) -> tuple[float, Array, Array, Array, Array]:
        """First its score, by how well it predicts each run from the others."""
        choices = itertools.combinations_with_replacement(range(points.shape[1] + 1), degree)
        powers = np.array([np.bincount(np.array(choice, int), minlength=points.shape[1] + 1)[1:] for choice in choices])
        terms = _terms(self._scaled(points), powers)
        inverse = np.linalg.inv(terms.T @ terms + 1e-8 * np.eye(len(powers)))
        weights = inverse @ terms.T @ misses
        residuals, own = misses - terms @ weights, ((terms @ inverse) * terms).sum(axis=1, keepdims=True)
        left_out = np.mean((residuals / np.maximum(1 - own, 1e-6)) ** 2, axis=0)
        return (
            float(np.log(left_out + floors**2).mean() + len(powers) / len(points)),
            powers,
            inverse,
            weights,
            residuals,
        )


def _terms(points: Array, powers: Array) -> Array:
    """Products of Chebyshev polynomials, which keep the fit well conditioned."""
    each = np.polynomial.chebyshev.chebvander(points, int(powers.max()))
    terms = each[:, 0, powers[:, 0]]
    for axis in range(1, points.shape[1]):
        terms *= each[:, axis, powers[:, axis]]
    return np.asarray(terms)
