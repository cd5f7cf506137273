"""Approximate Bayesian computation with a local linear adjustment (Beaumont, Zhang and Balding 2002).

It takes the runs that came nearest to the observations, and moves each one's parameters by as much as its misses call
for. It assumes nothing of the runs' distribution, so it suits an outbreak that may come early, late or not at all.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from abm.arrays import Array
from batch.fitting.observations import averaging

_NEAREST = (0.25, 0.1)  # The shares of the runs that are tried.
_CLEARLY_NARROWER = 0.85  # Else the larger share is taken, whose sample is the surer.
_FEWEST_NEAREST = 50
_RUNS_A_FIGURE = 8
_ERRORS_A_RUN = 4  # Each run is seen with so many errors.
_FOLDS = 10
_BLUR = 0.35  # Of the sample's own spread. It fills the gaps between the runs, and allows for the regression's error.


class RunMisses(NamedTuple):
    """The figures of all cases, for the runs that are plausible and defined."""

    runs: Array
    """Their indices in the design."""
    misses: Array
    errors: Array
    """The covariance of the observations' errors."""
    lengths: list[int]
    """How many figures each series has. A measure of the summary has one."""


class Adjusted(NamedTuple):
    sample: Array
    strangeness: float
    """The observations' squared Mahalanobis distance from the nearest runs, for each figure. A run's own is about 1."""


def adjusted_sample(points: Array, found: RunMisses, size: int, rng: np.random.Generator) -> Adjusted | None:
    """Of the posterior in the unit cube, over which the design's `points` are spread. None if they are too few."""
    chosen: Adjusted | None = None
    for nearest in dict.fromkeys(max(_FEWEST_NEAREST, int(share * len(found.runs))) for share in _NEAREST):
        if 2 * nearest <= len(found.runs) and nearest >= _RUNS_A_FIGURE * len(found.lengths):
            own = _from_nearest(points, found, nearest, size, rng)
            if not chosen or stats.gmean(own.sample.std(axis=0) / chosen.sample.std(axis=0)) < _CLEARLY_NARROWER:
                chosen = own
            chosen = chosen._replace(strangeness=max(chosen.strangeness, own.strangeness))
    return chosen


def _from_nearest(points: Array, found: RunMisses, nearest: int, size: int, rng: np.random.Generator) -> Adjusted:
    most = nearest // (_RUNS_A_FIGURE * len(found.lengths))
    runs = np.tile(np.arange(len(found.runs)), _ERRORS_A_RUN)
    errors = rng.multivariate_normal(np.zeros(len(found.errors)), found.errors, len(runs), "ignore", method="eigh")
    series = np.split(found.misses[runs] + errors, np.cumsum(found.lengths)[:-1], axis=1)
    series = [each @ averaging(each.shape[1], most).T for each in series]
    misses = np.hstack([each / (np.sqrt(each.var(axis=0).sum()) or np.inf) for each in series])

    kept = np.argsort((misses**2).sum(axis=1), kind="stable")[: nearest * _ERRORS_A_RUN]
    misses, runs, weights = misses[kept], runs[kept], 1 - np.arange(len(kept)) / len(kept)
    own = points[found.runs[runs]]
    residuals = np.empty_like(own)
    for fold in range(_FOLDS):  # Each run is predicted from others, or the sample would be too narrow.
        is_out = runs % _FOLDS == fold
        intercept, slopes, _ = _regression(misses[~is_out], own[~is_out], weights[~is_out])
        residuals[is_out] = own[is_out] - intercept - misses[is_out] @ slopes
    centre, _, strangeness = _regression(misses, own, weights)

    drawn = residuals[rng.choice(len(kept), size, p=weights / weights.sum())]
    drawn += _BLUR * (drawn[rng.permutation(size)] - drawn.mean(axis=0))
    sample = np.clip(centre, 0, 1) + drawn * np.sqrt(max(1, strangeness))
    mirrored = 1 - abs(1 - sample % 2)  # At the cube's faces.
    return Adjusted(np.clip(mirrored, 0, 1 - 1e-12), strangeness)


def _regression(misses: Array, points: Array, weights: Array) -> tuple[Array, Array, float]:
    """The point at no miss, the slopes, and the observations' strangeness."""
    mean_miss, mean_point = np.average(misses, 0, weights), np.average(points, 0, weights)
    weighted = (misses - mean_miss).T * weights / weights.sum()
    covariance = weighted @ (misses - mean_miss)
    covariance += (1e-6 * np.trace(covariance) + 1e-12) * np.eye(len(covariance))
    slopes = linalg.solve(covariance, weighted @ (points - mean_point), assume_a="pos")
    strangeness = mean_miss @ linalg.solve(covariance, mean_miss, assume_a="pos") / len(covariance)
    return mean_point - mean_miss @ slopes, slopes, float(strangeness)
