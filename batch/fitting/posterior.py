"""The posterior, by waves of runs. Each wave rules out the parameters that cannot have given the observations, so the
next one's emulators need only be good on what is left. A place is a row of shares of each prior's range.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from abm.arrays import Array
from abm.errors import SimulationError
from batch.fitting.emulator import Emulator
from batch.fitting.study import Case

WAVES = (0.25, 0.15, 0.15, 0.15, 0.3)  # Shares of the runs.
SAMPLE = 4000
_RULED_OUT = 1e-5  # The share of the posterior that one wave may lose.
_LEAST_KEPT = 0.02  # Of the places that a wave began with.
_MOST_STRETCHES = 12  # Into which a series is averaged.
_MOVES = 8

Density = Callable[[Array], Array]
Simulate = Callable[[Array, int], list[Array]]
"""From places and the wave's number to each case's predictions."""


def fewest_places(dimensions: int) -> int:
    return 20 * (dimensions + 1)


def sample_posterior(
    cases: Sequence[Case],
    simulate: Simulate,
    values_at: Callable[[Array], Array],
    dimensions: int,
    places: int,
    seed: int,
) -> Array:
    """Places of equal weight, from runs at so many places in all."""
    rng, tests = np.random.default_rng(seed), list[tuple[Density, float]]()

    def is_left(at: Array) -> Array:
        left = np.asarray(((at >= 0) & (at < 1)).all(axis=1))
        for test, least in reversed(tests):
            if not left.any():
                break
            left[left] = test(at[left]) >= least
        return left

    pool, tried = rng.random((SAMPLE, dimensions)), np.empty((0, dimensions))
    averages = [_averaging(case) for case in cases]
    misses = [np.empty((0, len(each))) for each in averages]
    for wave, share in enumerate(WAVES):
        count = int(share * places)
        new = (
            stats.qmc.LatinHypercube(dimensions, rng=rng).random(count)
            if not wave
            else _more(pool, count, is_left, rng)
        )
        tried = np.vstack([tried, new])
        for k, (case, found) in enumerate(zip(cases, simulate(new, wave), strict=True)):
            misses[k] = np.vstack([misses[k], (found - [each.value for each in case.observations]) @ averages[k].T])
        left = is_left(tried)
        emulators = [_emulator(*each, values_at(tried), left) for each in zip(cases, averages, misses, strict=True)]
        likelihood = partial(_together, emulators, values_at)
        if wave < len(WAVES) - 1:
            found = likelihood(pool)
            least = min(found.max() - stats.chi2.isf(_RULED_OUT, dimensions) / 2, np.quantile(found, 1 - _LEAST_KEPT))
            tests.append((likelihood, least))
            pool = _more(pool[found >= least], SAMPLE, is_left, rng)
    return _tempered(pool, likelihood, is_left, rng)


def _together(emulators: list[Emulator], values_at: Callable[[Array], Array], at: Array) -> Array:
    return np.asarray(sum(emulator.log_likelihood(values_at(at)) for emulator in emulators))


def _averaging(case: Case) -> Array:
    """A row of weights for each figure that is fitted: a measure of the summary, or a stretch of a series."""
    groups: dict[tuple[str, bool], list[int]] = {}
    for place, each in enumerate(case.observations):
        groups.setdefault((each.measure, each.time is None), []).append(place)
    stretches = [
        part for places in groups.values() for part in np.array_split(places, min(len(places), _MOST_STRETCHES))
    ]
    return np.array([np.isin(range(len(case.observations)), part) / len(part) for part in stretches])


def _emulator(case: Case, averaging: Array, misses: Array, values: Array, left: Array) -> Emulator:
    defined = ~np.isnan(misses).any(axis=1)
    if defined.sum() < 3:
        raise SimulationError(
            f"{case.name}: its measures are undefined in nearly every run. Check duration and the priors."
        )
    errors = np.sqrt(averaging**2 @ [each.error**2 for each in case.observations])
    floors = 1e-5 * np.maximum(np.abs(misses[defined]).max(axis=0), 1e-30)  # For a model without chance.
    used = left if (left & defined).sum() >= 3 else np.ones_like(left)
    return Emulator(values[used], misses[used], errors, floors)


def _moved(places: Array, density: Density, is_left: Density, rng: np.random.Generator) -> Array:
    """Metropolis steps along the differences between places, which suit the sample's own shape."""
    places, now = places.copy(), density(places)
    for _ in range(_MOVES):
        steps = (places[rng.permutation(len(places))] - places[rng.permutation(len(places))]) * rng.random(
            (len(places), 1)
        )
        ahead = places + steps + 0.01 * places.std(axis=0) * rng.standard_normal(places.shape)
        then = np.full(len(places), -np.inf)
        if (left := is_left(ahead)).any():
            then[left] = density(ahead[left])
        taken = -rng.exponential(size=len(places)) < then - now
        places[taken], now[taken] = ahead[taken], then[taken]
    return places


def _more(places: Array, count: int, is_left: Density, rng: np.random.Generator) -> Array:
    """So many places, spread evenly over what is left."""
    drawn = places[rng.permutation(max(count, SAMPLE)) % len(places)]
    return _moved(drawn, lambda at: np.zeros(len(at)), is_left, rng)[:count]


def _tempered(places: Array, likelihood: Density, is_left: Density, rng: np.random.Generator) -> Array:
    """The likelihood is brought in by steps, each of which leaves at least half of the sample in effect."""
    power = 0.0
    while power < 1:
        found, step = likelihood(places), 1 - power
        while (weights := np.exp(step * (found - found.max()))).sum() ** 2 < 0.5 * len(places) * (weights**2).sum():
            step /= 2
        power = 1 if step == 1 - power else power + step
        drawn = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(len(places)) + 0.5) / len(places))
        places = _moved(places[drawn], lambda at, power=power: power * likelihood(at), is_left, rng)  # type: ignore[misc]
    return rng.permutation(places)
