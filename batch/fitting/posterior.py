"""The posterior, by history matching with a polynomial emulator.

The runs are made in waves. After each, the parameter vectors that the emulators find implausible are ruled out, so the
next wave's emulators need only be good on the rest. A point is a parameter vector, scaled to the unit cube.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from abm.arrays import Array
from batch.fitting.likelihood import Design, Likelihood
from batch.fitting.regression import adjusted_sample

_WAVE_SHARES = (0.25, 0.15, 0.15, 0.15, 0.3)  # Shares of the runs.
SAMPLE_SIZE = 4000
_MOST_LOST = 1e-5  # The share of the posterior that one wave may lose.
_LEAST_KEPT = 0.02  # Of the points that a wave began with.
_MOVES = 8
_MARGIN = 1.2  # On the radius of the ellipsoid that holds a sample.
_MOST_WIDER = 2  # A regression that is wider than the likelihood by more has overlooked evidence, such as scatter.

Density = Callable[[Array], Array]
Simulate = Callable[[Array, int], list[Array]]
"""From points and the wave's number to each case's predictions."""


class Posterior(NamedTuple):
    sample: Array
    """Points of equal weight."""
    series: list[dict[str, Any]]
    """What the residuals say of each series' errors."""
    strangeness: float = 0.0
    """How unlike the nearest runs the observations are, if the sample is from those."""


def smallest_design(dimensions: int) -> int:
    return 20 * (dimensions + 1)


def sample_posterior(
    likelihood_of: Callable[[Design], Likelihood],
    simulate: Simulate,
    coordinates: Callable[[Array], Array],
    dimensions: int,
    design_size: int,
    seed: int,
    sample_size: int = SAMPLE_SIZE,
) -> Posterior:
    """From runs at `design_size` points in all. The emulators work on their `coordinates`."""
    rng, tests = np.random.default_rng(seed), list[Density]()

    def is_plausible(at: Array) -> Array:
        plausible = np.asarray(((at >= 0) & (at < 1)).all(axis=1))
        for passes in reversed(tests):
            if not plausible.any():
                break
            plausible[plausible] = passes(at[plausible])
        return plausible

    def is_likely(likelihood: Likelihood, least: float, at: Array) -> Array:
        return likelihood.log(coordinates(at)) >= least

    def spread(points: Array, count: int) -> Array:
        """So many points, spread evenly over the plausible region."""
        drawn = points[rng.permutation(max(count, sample_size)) % len(points)]
        return _metropolis(drawn, lambda at: np.zeros(len(at)), is_plausible, rng)[:count]

    pool, tried, waves = rng.random((sample_size, dimensions)), np.empty((0, dimensions)), []
    for wave, share in enumerate(_WAVE_SHARES):
        count = int(share * design_size)
        new = spread(pool, count) if wave else stats.qmc.LatinHypercube(dimensions, rng=rng).random(count)
        tried = np.vstack([tried, new])
        waves.append(simulate(new, wave))
        predictions = [np.vstack(of_case) for of_case in zip(*waves, strict=True)]
        design = Design(coordinates(tried), predictions, is_plausible(tried), coordinates(pool), seed)
        likelihood = likelihood_of(design)
        adjusted = adjusted_sample(tried, likelihood.skewed, sample_size, rng) if likelihood.skewed else None
        if wave < len(_WAVE_SHARES) - 1:
            found = likelihood.log(design.pool)
            least = min(found.max() - stats.chi2.isf(_MOST_LOST, dimensions) / 2, np.quantile(found, 1 - _LEAST_KEPT))
            tests.append(partial(is_likely, likelihood, least))
            kept = pool[found >= least]
            if adjusted and (is_near := _ellipsoid(adjusted.sample))(kept).mean() > _LEAST_KEPT:
                tests.append(is_near)
                kept = kept[is_near(kept)]
            pool = spread(kept, sample_size)
    sample = _tempered(pool, lambda at: likelihood.log(coordinates(at)), is_plausible, rng)
    if adjusted and (adjusted.sample.std(axis=0) <= _MOST_WIDER * sample.std(axis=0)).all():
        return Posterior(adjusted.sample, likelihood.series, adjusted.strangeness)
    return Posterior(sample, likelihood.series)


def _ellipsoid(sample: Array) -> Density:
    """Tells which points are in one that holds the whole sample, with a margin."""
    centre, inverse = sample.mean(axis=0), np.linalg.pinv(np.atleast_2d(np.cov(sample.T)))

    def squares(at: Array) -> Array:
        return np.asarray((((at - centre) @ inverse) * (at - centre)).sum(axis=1))

    most = _MARGIN**2 * squares(sample).max()
    return lambda at: squares(at) <= most


def _metropolis(points: Array, density: Density, is_plausible: Density, rng: np.random.Generator) -> Array:
    """Metropolis steps along the differences between points, which suit the sample's own shape."""
    points, now = points.copy(), density(points)
    for _ in range(_MOVES):
        steps = (points[rng.permutation(len(points))] - points[rng.permutation(len(points))]) * rng.random(
            (len(points), 1)
        )
        ahead = points + steps + 0.01 * points.std(axis=0) * rng.standard_normal(points.shape)
        then = np.full(len(points), -np.inf)
        if (plausible := is_plausible(ahead)).any():
            then[plausible] = density(ahead[plausible])
        taken = -rng.exponential(size=len(points)) < then - now
        points[taken], now[taken] = ahead[taken], then[taken]
    return points


def _tempered(points: Array, likelihood: Density, is_plausible: Density, rng: np.random.Generator) -> Array:
    """The likelihood is brought in by steps, each of which leaves at least half of the sample in effect."""
    power = 0.0
    while power < 1:
        found, step = likelihood(points), 1 - power
        while (weights := np.exp(step * (found - found.max()))).sum() ** 2 < 0.5 * len(points) * (weights**2).sum():
            step /= 2
        power = 1 if step == 1 - power else power + step
        drawn = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(len(points)) + 0.5) / len(points))
        points = _metropolis(points[drawn], lambda at, power=power: power * likelihood(at), is_plausible, rng)  # type: ignore[misc]
    return rng.permutation(points)
