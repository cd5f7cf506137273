"""Where a claim runs its experiments. Everything is saved as it arrives, so a stopped report goes on where it was."""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import abm
from abm.errors import SimulationError
from abm.registry import find_model
from abm.runs import files
from abm.runs.interrupts import deferred_interrupt
from abm.runs.progress import progress_bar
from batch.sweeps.design import make_design
from batch.sweeps.results import Sweep, describe, load_sweep
from batch.sweeps.runner import carry_out
from batch.sweeps.subject import Subject, digest
from batch.sweeps.tasks import Task, Workers

Choice = TypeVar("Choice")


class Lab:
    """Each experiment has a `label`, which names its folder. Two claims that ask for the same one share its runs."""

    def __init__(
        self, folder: Path, scale: str, workers: Workers, *, threads: int | None, progress: bool, seed: int = 0
    ) -> None:
        self.full, self._seed = scale == "full", seed
        self._folder, self._workers, self._threads, self._progress = folder, workers, threads, progress

    def pick(self, *, quick: Choice, full: Choice) -> Choice:
        return full if self.full else quick

    def seeds(self, count: int, batch: int = 0) -> range:
        """Seeds of the paper's own. Another `batch` has others."""
        first = 10**7 * self._seed + 10**4 * batch + 1
        return range(first, first + count)

    def sweep(self, label: str, scenario: str, **design: Any) -> pd.DataFrame:
        """The results of `stored_sweep`."""
        return self.stored_sweep(label, scenario, **design).results()

    def stored_sweep(
        self, label: str, scenario: str, *, draw: bool = False, failures: bool = False, **design: Any
    ) -> Sweep:
        """Run a sweep from the keys of a sweep file: `preset`, `set`, `vary`, `sample`, `replicates` and so on.

        With `draw` its folder gets the usual pictures. A failed run is an error unless `failures` are expected.
        """
        checked = make_design({"scenario": scenario, "seed": self._seed, **design}, Path())
        record = describe(checked, Path())
        folder = self._folder_for(label, record.scenario, record.seed, record.fixed)
        options = {"retry_failed": not failures, "progress": self._progress, "draw": draw}
        tally = carry_out(checked, folder, self._workers, title=label, **options)
        if tally.failed and not failures:
            raise SimulationError(f"{label}: {tally.failure_text}")
        return load_sweep(folder)

    def run(
        self, label: str, scenario: str, *, preset: str | None = None, seed: int | None = None, **values: Any
    ) -> abm.Run:
        """One run on this machine, with all its cores and with checkpoints."""
        subject, seed = Subject(scenario), self.seeds(1)[0] if seed is None else seed
        given = subject.by_content(subject.given(subject.resolve(preset, values)))
        folder = self._folder_for(label, scenario, seed, given)
        if not files.is_empty(folder):
            return abm.resume(folder, threads=self._threads, progress=self._progress)
        model = find_model(scenario)(preset=preset, rng=seed, threads=self._threads, **values)
        return abm.run(model, folder, progress=self._progress)

    def map(self, label: str, function: Callable[..., Any], cases: Iterable[Mapping[str, Any]]) -> list[Any]:
        """`function(**case)` for each case, on the workers, for what a summary does not give.

        The function stands at the top level of a module and runs its models with `threads=1`. Cases and results are
        JSON values; arrays come back as lists. Results are kept by case, so give a changed function a new label.
        """
        folder = self._folder_for(label, function.__module__, function.__qualname__)
        folder.mkdir(parents=True, exist_ok=True)
        listed = [(folder / f"{digest(case)[:24]}.json", case) for case in map(_as_json, cases)]
        missing = {path: case for path, case in listed if not path.exists()}
        tasks = (Task(path, partial(_call, function), case) for path, case in missing.items())
        with deferred_interrupt() as stop, progress_bar(len(missing), "run", shown=self._progress, title=label) as bar:
            for done in self._workers.map(tasks, stop):
                if done.status != "complete":
                    raise SimulationError(f"{label}: {missing[done.key]} {done.status}: {done.value}")
                files.write_text(done.key, [json.dumps(done.value)])
                bar.update()
        return [json.loads(path.read_bytes()) for path, _ in listed]

    def _folder_for(self, label: str, *identity: object) -> Path:
        return self._folder / f"{label}-{digest(*identity)[:8]}"


def _call(function: Callable[..., Any], case: dict[str, Any], sent: object) -> Any:
    return _as_json(function(**case))


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda other: np.asarray(other).tolist()))
