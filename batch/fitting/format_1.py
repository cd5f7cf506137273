"""The likelihood of a fit that is stored in format 1, which goes on under it and so finds its runs again.

Errors are independent, and the runs' scatter is the same all over the plausible region.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from abm.arrays import Array
from abm.errors import InputError
from batch.fitting.emulator import Emulator, usable_runs
from batch.fitting.likelihood import Design, Likelihood
from batch.fitting.observations import by_measure
from batch.fitting.study import Case, Study

_MOST_STRETCHES = 12  # Into which a series is averaged.

_log = logging.getLogger("abm")


def admit(study: Study, folder: Path) -> None:
    """Refuse what this method would ignore, and say that it is used."""
    begun = f"{folder} holds a fit that was begun in format 1"
    if any(each.is_count or each.relative_error for case in study.fitted for each in case.observations):
        raise InputError(f"{begun}, which has no Poisson or percentage errors. Choose another --out.")
    _log.warning("%s, so errors count as independent. For today's method, choose another --out.", begun)


def likelihood_of(cases: Sequence[Case], design: Design) -> Likelihood:
    parts = [_CaseLikelihood(case, design, found) for case, found in zip(cases, design.predictions, strict=True)]
    return Likelihood(lambda points: np.asarray(sum(part(points) for part in parts)), [])


class _CaseLikelihood:
    def __init__(self, case: Case, design: Design, predictions: Array) -> None:
        groups, every = by_measure(case.observations), range(len(case.observations))
        stretches = [part for each in groups for part in np.array_split(each, min(len(each), _MOST_STRETCHES))]
        averaging = np.array([np.isin(every, part) / len(part) for part in stretches])
        misses = (predictions - [each.value for each in case.observations]) @ averaging.T
        errors = np.sqrt(averaging**2 @ [each.error**2 for each in case.observations])
        used = usable_runs(case.name, misses, design.plausible)
        floors = 1e-5 * np.maximum(np.nanmax(abs(misses), axis=0), 1e-30)  # For a model without chance.
        self._emulator = Emulator(design.points[used], misses[used], floors)

        residuals, free = self._emulator.residuals, self._emulator.freedom
        scatter = residuals.T @ residuals / free
        unsure = min(1.0, len(errors) / free)  # With few runs, correlations are mostly chance.
        scatter = (1 - unsure) * scatter + unsure * np.diag(np.diag(scatter)) + np.diag(floors**2)
        surer = min(1e3, float(np.min(1 + errors**2 / np.diag(scatter))))
        self._freedom = max(3.0, (free - len(errors) + 1) * surer**2)

        # Axes along which both the scatter and the observations' errors are independent.
        white = np.linalg.inv(np.linalg.cholesky(scatter))
        self._errors, turn = np.linalg.eigh(white @ np.diag(errors**2) @ white.T)
        self._axes = white.T @ turn

    def __call__(self, points: Array) -> Array:
        means, leverages = self._emulator.predict(points)
        variances = 1 + leverages + np.maximum(self._errors, 0)
        squares = ((means @ self._axes) ** 2 / variances).sum(axis=1)
        found = -(self._freedom + len(self._errors)) / 2 * np.log1p(squares / self._freedom)
        return np.asarray(found - np.log(variances).sum(axis=1) / 2 + self._emulator.log_chance_defined(points))
