"""What a study that is stored in format 1 needs to find its runs again: its likelihood, and its model's parameters.

In that likelihood errors are independent, and the runs' scatter is the same all over the plausible region.
"""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.model import Model
from abm.parameters import Parameters
from abm.registry import name_of
from batch.fitting.emulator import Emulator, usable_runs
from batch.fitting.likelihood import Design, Likelihood
from batch.fitting.observations import by_measure
from batch.fitting.study import Case

_MOST_STRETCHES = 12  # Into which a series is averaged.
_OF_EVERY_MODEL = {"duration", "sample_every", "changes"}


def added_parameters(model_class: type[Model[Any]]) -> set[str]:
    """Those that it has gained since, from the framework or from a scenario. Format 1 does not record the names."""
    then = json.loads((files("batch.fitting") / "format_1.json").read_text(encoding="utf-8"))
    for base in model_class.__mro__:
        if issubclass(base, Model) and name_of(base) in then:
            return set(base.parameter_class.declarations()) - set(then[name_of(base)])
    return set(Parameters.declarations()) - _OF_EVERY_MODEL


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
