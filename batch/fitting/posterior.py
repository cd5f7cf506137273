"""The posterior, by history matching with a polynomial emulator.

The runs are made in waves. After each, the parameter vectors that the emulators find implausible are ruled out, so the
next wave's emulators need only be good on the rest. A point is a parameter vector, scaled to the unit cube.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from abm.arrays import Array
from abm.errors import SimulationError
from batch.fitting.emulator import Emulator
from batch.fitting.study import Case

_WAVE_SHARES = (0.25, 0.15, 0.15, 0.15, 0.3)  # Shares of the runs.
SAMPLE_SIZE = 4000
_MOST_LOST = 1e-5  # The share of the posterior that one wave may lose.
_LEAST_KEPT = 0.02  # Of the points that a wave began with.
_MOST_STRETCHES = 12  # Into which a series is averaged.
_MOVES = 8

Density = Callable[[Array], Array]
Simulate = Callable[[Array, int], list[Array]]
"""From points and the wave's number to each case's predictions."""


def smallest_design(dimensions: int) -> int:
    return 20 * (dimensions + 1)


def sample_posterior(
    cases: Sequence[Case],
    simulate: Simulate,
    values_at: Callable[[Array], Array],
    dimensions: int,
    design_size: int,
    seed: int,
) -> Array:
    """Points of equal weight, from runs at `design_size` points in all."""
    rng, cutoffs = np.random.default_rng(seed), list[tuple[Density, float]]()

    def is_plausible(at: Array) -> Array:
        plausible = np.asarray(((at >= 0) & (at < 1)).all(axis=1))
        for likelihood_then, least in reversed(cutoffs):
            if not plausible.any():
                break
            plausible[plausible] = likelihood_then(at[plausible]) >= least
        return plausible

    pool, tried = rng.random((SAMPLE_SIZE, dimensions)), np.empty((0, dimensions))
    averages = [_averaging(case) for case in cases]
    residuals = [np.empty((0, len(each))) for each in averages]
    for wave, share in enumerate(_WAVE_SHARES):
        count = int(share * design_size)
        new = (
            stats.qmc.LatinHypercube(dimensions, rng=rng).random(count)
            if not wave
            else _resampled(pool, count, is_plausible, rng)
        )
        tried = np.vstack([tried, new])
        for k, (case, found) in enumerate(zip(cases, simulate(new, wave), strict=True)):
            residuals[k] = np.vstack(
                [residuals[k], (found - [each.value for each in case.observations]) @ averages[k].T]
            )
        plausible = is_plausible(tried)
        emulators = [
            _emulator(*each, values_at(tried), plausible) for each in zip(cases, averages, residuals, strict=True)
        ]
        likelihood = partial(_joint_log_likelihood, emulators, values_at)
        if wave < len(_WAVE_SHARES) - 1:
            found = likelihood(pool)
            least = min(found.max() - stats.chi2.isf(_MOST_LOST, dimensions) / 2, np.quantile(found, 1 - _LEAST_KEPT))
            cutoffs.append((likelihood, least))
            pool = _resampled(pool[found >= least], SAMPLE_SIZE, is_plausible, rng)
    return _tempered(pool, likelihood, is_plausible, rng)


def _joint_log_likelihood(emulators: list[Emulator], values_at: Callable[[Array], Array], at: Array) -> Array:
    return np.asarray(sum(emulator.log_likelihood(values_at(at)) for emulator in emulators))


def _averaging(case: Case) -> Array:
    """A row of weights for each figure that is fitted: a measure of the summary, or a stretch of a series."""
    groups: dict[tuple[str, bool], list[int]] = {}
    for index, each in enumerate(case.observations):
        groups.setdefault((each.measure, each.time is None), []).append(index)
    stretches = [
        part for indices in groups.values() for part in np.array_split(indices, min(len(indices), _MOST_STRETCHES))
    ]
    return np.array([np.isin(range(len(case.observations)), part) / len(part) for part in stretches])


def _emulator(case: Case, averaging: Array, residuals: Array, values: Array, plausible: Array) -> Emulator:
    defined = ~np.isnan(residuals).any(axis=1)
    if defined.sum() < 3:
        raise SimulationError(
            f"{case.name}: its measures are undefined in nearly every run. Check duration and the priors."
        )
    errors = np.sqrt(averaging**2 @ [each.error**2 for each in case.observations])
    floors = 1e-5 * np.maximum(np.abs(residuals[defined]).max(axis=0), 1e-30)  # For a model without chance.
    used = plausible if (plausible & defined).sum() >= 3 else np.ones_like(plausible)
    return Emulator(values[used], residuals[used], errors, floors)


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


def _resampled(points: Array, count: int, is_plausible: Density, rng: np.random.Generator) -> Array:
    """So many points, spread evenly over the plausible region."""
    drawn = points[rng.permutation(max(count, SAMPLE_SIZE)) % len(points)]
    return _metropolis(drawn, lambda at: np.zeros(len(at)), is_plausible, rng)[:count]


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
