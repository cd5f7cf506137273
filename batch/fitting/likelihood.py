"""A synthetic likelihood (Wood 2010) from emulated runs. An observation is one run of the model plus its error.

A figure is a measure of the summary, or the mean over a stretch of a series. A miss is a run's figure less the observed
one. An innovation is what is left of a miss, once the misses before it have explained what they can.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from abm.arrays import Array
from batch.fitting.emulator import Emulator, VarianceEmulator, usable_runs
from batch.fitting.observations import averaging, by_measure, stated_errors
from batch.fitting.regression import RunMisses
from batch.fitting.series_errors import (
    FEWEST_OBSERVATIONS,
    ErrorEstimate,
    Residuals,
    at_least,
    estimate_errors,
    log_student,
)
from batch.fitting.study import Case

_FEWEST_STRETCHES, _MOST_STRETCHES = 3, 48
_RUNS_A_STRETCH = 8
_NUGGET = 1e-3  # The share of a figure's scatter that is taken to be independent of all other figures.
_MOST_TRIALS = 400  # Runs that stand in for the observations, to calibrate the likelihood.
_POWERS = 0.8 ** np.arange(16)
_ROUGH_POWER, _ROUGH_FREEDOM = 0.7, 12  # Below either, the runs are far from normal.
_NEGLIGIBLE = 0.02  # Of the stated errors. Residuals below that are the emulator's own.
_LIKELY = 0.9  # The chance above which a finding about a series' errors is told.


class Design(NamedTuple):
    """The runs so far. Points are rows of parameters, on the scale of their priors."""

    points: Array
    predictions: list[Array]
    """For each case, a row for each point."""
    plausible: Array
    """Whether each point is still plausible."""
    pool: Array
    """Many points without runs, spread evenly over the plausible region."""
    seed: int


class Likelihood(NamedTuple):
    log: Callable[[Array], Array]
    series: list[dict[str, Any]]
    """What the residuals say of each series' errors."""
    skewed: RunMisses | None = None
    """The runs, if they are so far from normal that this likelihood is a rough one."""


class _Errors(NamedTuple):
    """Covariances of a case's figures."""

    estimated: Array
    allowed: Array
    """No less than what is estimated, nor than what is stated."""


def likelihood_of(cases: Sequence[Case], design: Design) -> Likelihood:
    rng = np.random.default_rng([design.seed, len(design.points)])
    figures = [_Figures(case, design, found) for case, found in zip(cases, design.predictions, strict=True)]
    parts = [_CaseLikelihood(each, each.scatter, each.errors_at(None), rng) for each in figures]
    for _ in range(2):
        best = design.pool[np.argmax(sum(part(design.pool) for part in parts))]
        revised = [part.revised(best, design.pool, rng) for part in parts]
        parts, series = [part for part, _ in revised], [each for _, found in revised for each in found]
        if not any(each["correlated"] or each["larger"] for each in series):
            break  # Otherwise the best point was chosen under the wrong errors.
    runs = reduce(np.intersect1d, [each.runs for each in figures])
    power = _calibrated_power(parts, runs[-_MOST_TRIALS:], design.points)
    is_skewed = power < _ROUGH_POWER or min(part.freedom for part in parts) < _ROUGH_FREEDOM
    return Likelihood(
        lambda points: np.asarray(
            sum(power * part(points) + part.figures.emulator.log_chance_defined(points) for part in parts)
        ),
        series,
        _misses_of(parts, runs[design.plausible[runs]]) if is_skewed else None,
    )


def _misses_of(parts: Sequence["_CaseLikelihood"], runs: Array) -> RunMisses:
    return RunMisses(
        runs,
        np.hstack([part.figures.misses[np.searchsorted(part.figures.runs, runs)] for part in parts]),
        linalg.block_diag(*(part.errors.allowed for part in parts)),
        [len(mean) for part in parts for mean in part.figures.averagings],
    )


class _Figures:
    """One case's runs as figures, with the emulator of their mean miss."""

    def __init__(self, case: Case, design: Design, predictions: Array) -> None:
        self.case, self.observed = case, np.array([each.value for each in case.observations])
        used = usable_runs(case.name, predictions, design.plausible)
        self.runs = np.flatnonzero(used & ~np.isnan(predictions).any(axis=1))
        self._predictions = predictions[self.runs]
        self.groups = [
            sorted(indices, key=lambda index: case.observations[index].time or 0)
            for indices in by_measure(case.observations)
        ]
        series_count = max(1, sum(len(indices) > 1 for indices in self.groups))
        most = int(np.clip(len(self.runs) // (_RUNS_A_STRETCH * series_count), _FEWEST_STRETCHES, _MOST_STRETCHES))
        self.averagings = [averaging(len(indices), most) for indices in self.groups]
        ends = np.cumsum([0, *map(len, self.averagings)])
        self.slices = [slice(int(ends[k]), int(ends[k + 1])) for k in range(len(self.groups))]

        pairs = zip(self.groups, self.averagings, strict=True)
        misses = np.hstack([(predictions[used][:, each] - self.observed[each]) @ mean.T for each, mean in pairs])
        ranges = np.nanmax(misses, axis=0) - np.nanmin(misses, axis=0)
        largest = np.maximum(np.nanmax(abs(misses), axis=0), 1e-30)
        # A model without chance needs some scatter. What no run changes, such as the start, is evidence of nothing.
        self.floors = np.where(ranges > 1e-9 * largest, 1e-5 * largest, largest)
        self.emulator = Emulator(design.points[used], misses, self.floors)
        self.misses = misses[self.emulator.defined]
        leverages = self.emulator.predict(self.emulator.points)[1]
        self.residuals = self.emulator.residuals / np.sqrt(np.maximum(1 - leverages, 1e-2))
        self.scatter = self.residuals.T @ self.residuals / len(self.residuals)

    def expected_at(self, point: Array | None) -> Array:
        """The prediction of each observation. Before any point is known to fit, that is the observation itself."""
        return self.observed if point is None else self.emulator.run_weights(point) @ self._predictions

    def errors_at(self, point: Array | None) -> _Errors:
        """As stated, and independent."""
        sizes = stated_errors(self.case.observations, self.expected_at(point))
        pairs = zip(self.groups, self.averagings, strict=True)
        covariance = np.diag(np.concatenate([mean**2 @ sizes[indices] ** 2 for indices, mean in pairs]))
        return _Errors(covariance, covariance.copy())

    def nugget(self, scatter: Array) -> Array:
        """Independent noise that keeps figures that are tied to each other, as shares are, from counting as exact."""
        shares = np.full(len(scatter), min(1.0, len(scatter) / self.emulator.freedom))
        for part in self.slices:
            if part.stop - part.start > 1:
                shares[part] = np.maximum(_NUGGET, shares[part] ** 4)
        return np.diag(shares * np.diag(scatter) + self.floors**2)

    def spread_of_mean(self, point: Array, pool: Array) -> Array:
        """The covariance of the mean over the plausible region, if it were linear about the point."""
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(pool.T)))
        steps = 0.1 * (vectors * np.sqrt(np.maximum(values, 0))).T
        slopes = (self.emulator.predict(point + steps)[0] - self.emulator.predict(point - steps)[0]) / 0.2
        return np.asarray(2 * slopes.T @ slopes)  # Twice, as the point is itself anywhere in the region.


class _CaseLikelihood:
    """The innovations follow a Student distribution, whose means and variances depend on the parameters."""

    def __init__(self, figures: _Figures, scatter: Array, errors: _Errors, rng: np.random.Generator) -> None:
        self.figures, self.errors, emulator = figures, errors, figures.emulator
        allowed = errors.allowed + figures.nugget(scatter)
        self._factor = np.linalg.cholesky(scatter + allowed)
        self._axes = linalg.solve_triangular(self._factor, np.eye(len(scatter)), lower=True).T
        self._allowed = ((allowed @ self._axes) * self._axes).sum(axis=0)
        estimated = self._axes.T @ errors.estimated @ self._axes
        # Where more error is allowed than is there, the small misses must not pass for evidence of little scatter.
        self._slack = np.maximum(self._allowed - np.diag(estimated), 0)

        # The axes suit these very runs, so a new run strays further along the later ones.
        shares = np.clip(1 - self._allowed, 0, 1)
        overfit = np.minimum(shares * (np.cumsum(shares) - shares) / emulator.freedom, 0.5)
        self._innovations = figures.residuals @ self._axes
        strays = self._innovations / (1 - overfit)
        self._variance = VarianceEmulator(emulator.scaled(emulator.points), strays**2, figures.slices)

        means, variances = self._moments(emulator.points)
        strays += rng.multivariate_normal(np.zeros(len(scatter)), estimated, len(strays), "ignore", method="eigh")
        self._trials = means + strays
        squares = ((strays**2 + self._slack) / variances).sum(axis=1)
        self.freedom = _student_freedom(squares, len(scatter), emulator.freedom / max(shares.max() ** 2, 1e-3))

    def __call__(self, points: Array) -> Array:
        means, variances = self._moments(points)
        squares = ((means**2 + self._slack) / variances).sum(axis=1)
        return log_student(squares, np.log(variances).sum(axis=1), len(self._axes), self.freedom)

    def of_trials(self, runs: Array, points: Array) -> Array:
        """A row of log-likelihoods at the points for each of these runs, had it been observed with an error."""
        trials = self._trials[np.searchsorted(self.figures.runs, runs)]
        means, variances = self._moments(points)
        centre = trials.mean(axis=0)
        trials, means = trials - centre, means - centre
        squares = (trials**2 + self._slack) @ (1 / variances).T - 2 * trials @ (means / variances).T
        squares += (means**2 / variances).sum(axis=1)
        return log_student(np.maximum(squares, 0), np.log(variances).sum(axis=1), len(self._axes), self.freedom)

    def revised(
        self, best: Array, pool: Array, rng: np.random.Generator
    ) -> tuple["_CaseLikelihood", list[dict[str, Any]]]:
        """With the scatter at the point that fits best, and the errors that its residuals show."""
        figures, emulator = self.figures, self.figures.emulator
        variances = self._variance.predict(emulator.scaled(np.vstack([best, emulator.points])))
        rescaled = (self._innovations * np.sqrt(variances[0] / variances[1:])) @ self._factor.T
        scatter = rescaled.T @ rescaled / len(rescaled)
        (misses,), (leverage,) = emulator.predict(best[None])
        explained = (1 + leverage) * scatter + figures.nugget(scatter) + figures.spread_of_mean(best, pool)

        errors, expected, found = figures.errors_at(best), figures.expected_at(best), []
        stated = stated_errors(figures.case.observations, expected)
        for indices, mean, part in zip(figures.groups, figures.averagings, figures.slices, strict=True):
            if len(indices) >= FEWEST_OBSERVATIONS:
                residuals = Residuals(
                    mean, misses[part], explained[part, part], self.freedom,
                    expected[indices], stated[indices], figures.observed[indices],
                )  # fmt: skip
                estimate = estimate_errors(residuals)
                errors.estimated[part, part] = estimate.covariance
                errors.allowed[part, part] = at_least(estimate.covariance, np.diag(errors.allowed)[part])
                found.append(_record(figures.case, indices[0], estimate, stated[indices]))
        return _CaseLikelihood(figures, scatter, errors, rng), found

    def _moments(self, points: Array) -> tuple[Array, Array]:
        """The innovations' means and variances. The emulator's own uncertainty adds to the scatter."""
        emulator = self.figures.emulator
        means, leverages = emulator.predict(points)
        return means @ self._axes, self._variance.predict(emulator.scaled(points)) * (1 + leverages) + self._allowed


def _student_freedom(squares: Array, dimensions: int, most: float) -> float:
    """From Mardia's kurtosis of the runs. It is no more than the runs that their variance is estimated from."""
    excess = np.mean(squares**2) / np.mean(squares) ** 2 / (1 + 2 / dimensions) - 1
    return float(max(4.0, min(most, 4 + 2 / max(excess, 1e-9))))


def _calibrated_power(parts: Sequence[_CaseLikelihood], runs: Array, points: Array) -> float:
    """Temperature scaling: the power of the likelihood, at most 1, that best tells which point a run was made at.

    It is below 1 where the runs are so far from normal that the likelihood is too sure of itself.
    """
    if len(runs) < 2:
        return 1.0
    logs = np.asarray(sum(part.of_trials(runs, points[runs]) for part in parts))
    logs -= np.diag(logs)[:, None]
    chosen, least = 1.0, np.inf
    for power in _POWERS:  # The loss is convex in the power.
        if (loss := special.logsumexp(power * logs, axis=1).mean()) >= least:
            break
        chosen, least = float(power), loss
    return chosen


def _record(case: Case, index: int, estimate: ErrorEstimate, stated: Array) -> dict[str, Any]:
    is_larger, stated_size = estimate.chance_larger > _LIKELY, float(np.sqrt(np.mean(stated**2)))
    has_errors = is_larger or estimate.size > _NEGLIGIBLE * stated_size > 0
    return {
        "case": case.name,
        "measure": case.observations[index].measure,
        "correlation": estimate.correlation if has_errors else None,
        "error": estimate.size if has_errors else 0.0,
        "stated_error": stated_size,
        "correlated": has_errors and estimate.chance_correlated > _LIKELY,
        "larger": is_larger,
    }
