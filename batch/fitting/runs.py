"""A study's runs, made and kept as a sweep's are, so that a repeated command makes only the missing ones."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import SimulationError
from abm.runs.interrupts import deferred_interrupt
from batch.fitting.study import Case, Study
from batch.sweeps.job import task_for
from batch.sweeps.store import Store
from batch.sweeps.subject import content_of, digest
from batch.sweeps.tasks import Workers


class Runs:
    def __init__(self, study: Study, store: Store, workers: Workers, bar: Any, added: Collection[str]) -> None:
        """The `added` parameters are newer than the store, so at their defaults they are no part of a run's key."""
        self._unnamed = {name: study.subject.defaults[name] for name in added}
        self._study, self._store, self._workers, self._bar = study, store, workers, bar
        self._code = content_of(study.subject.source) if study.subject.source else study.subject.name
        self.used = self.failed = 0
        self.first_error = ""

    def predict(self, cases: Sequence[Case], settings: Sequence[Mapping[str, float]], stage: str) -> list[Array]:
        """For each case, a row of predictions for each of the settings. Every run has a seed of its own."""
        study, subject, tasks = self._study, self._study.subject, []
        for case in cases:
            for number, fitted in enumerate(settings):
                parameters = study.parameters(case, fitted)
                seed = int(digest(study.seed, case.name, stage, number)[: 12 if subject.ours else 8], 16)
                named = {
                    name: value
                    for name, value in parameters.items()
                    if name not in self._unnamed or value != self._unnamed[name]
                }
                key = digest(
                    self._code,
                    subject.by_content(named),
                    seed,
                    study.steps,
                    case.measurement and [each and each.wkt for each in case.measurement],
                )
                tasks.append(
                    task_for(
                        subject,
                        key[:32],
                        parameters,
                        seed,
                        study.steps,
                        self._workers.threads,
                        observer=case.measurement.of_run if case.measurement else None,
                    )
                )
        missing = [task for task in tasks if not self._store.has(task.key)]
        self._bar.update(len(tasks) - len(missing))
        with deferred_interrupt() as interrupted:
            for done in self._workers.map(missing, interrupted):
                self._store.add(done)
                self._bar.update()
        found, keys = [], iter(task.key for task in tasks)
        for case in cases:
            rows, errors = [], []
            for _ in settings:
                outcome, error = self._store.outcome(next(keys))
                rows.append(case.predicted(outcome))
                errors += [f"{case.name}: {error}"] * (outcome is None)
            if len(errors) == len(settings):
                self._store.forget_failures()
                raise SimulationError(f"every run failed. {errors[0]}")
            self.failed, self.first_error = self.failed + len(errors), self.first_error or next(iter(errors), "")
            found.append(np.array(rows))
        self.used += len(tasks)
        return found
