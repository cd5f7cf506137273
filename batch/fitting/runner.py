"""`compare` and `fit`."""

import logging
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.config import check_format, read_toml
from abm.locks import locked
from abm.runs import files
from abm.runs.folder import versions
from abm.runs.progress import progress_bar
from batch.fitting import findings, report
from batch.fitting.posterior import sample_posterior, smallest_design
from batch.fitting.runs import Runs
from batch.fitting.study import Study, make_study
from batch.sweeps.store import open_store
from batch.sweeps.workers import open_workers

_FOR_COMPARING = 0.2  # The most of a fit's runs that go to the comparison at its end.

_log = logging.getLogger("abm")

Source = str | os.PathLike[str] | Mapping[str, Any]
"""A file's name, or its content as a mapping, in which `scenario` may be a class."""


@dataclass(frozen=True)
class Fit:
    """What `compare` and `fit` found. A comparison has no parameters and no posterior."""

    comparison: pd.DataFrame
    parameters: dict[str, dict[str, Any]]
    """For each name its `median`, `low` and `high`, and whether it is `undetermined` or `at_edge`."""
    posterior: pd.DataFrame | None
    errors: dict[str, float | None]
    """The mean relative miss of the `fitted` and of the `held_out` cases."""
    remarks: list[str]
    runs: int

    def draw_comparison(self) -> Figure:
        return report.draw_comparison(self.comparison)

    def draw_posterior(self) -> Figure:
        if self.posterior is None:
            raise InputError("a comparison has no posterior.")
        return report.draw_posterior(self.posterior, self.parameters)


def compare(
    source: Source, out: str | os.PathLike[str] | None = None, *, workers: int | None = None,
    scheduler: str | None = None, progress: bool = False,
) -> Fit:  # fmt: skip
    """Run a model as set, beside what was observed. With `out` the results are kept, and a second call resumes."""
    return _carry_out(source, out, workers, scheduler, progress, is_fit=False)


def fit(
    source: Source, out: str | os.PathLike[str] | None = None, *, workers: int | None = None,
    scheduler: str | None = None, progress: bool = False,
) -> Fit:  # fmt: skip
    """Estimate the parameters under `fit` from the cases that are not held out, and then compare all cases."""
    return _carry_out(source, out, workers, scheduler, progress, is_fit=True)


def _carry_out(
    source: Source, out: Any, workers: int | None, scheduler: str | None, progress: bool, is_fit: bool
) -> Fit:
    content, home = (source, Path()) if isinstance(source, Mapping) else (read_toml(Path(source)), Path(source).parent)
    try:
        study = make_study(content, home)
        replicates, design_size = _budget(study, is_fit)
    except InputError as error:
        raise InputError(str(error) if isinstance(source, Mapping) else f"{source}: {error}") from None
    fitted = [case for case in study.cases if not case.held_out]
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="trailswarm-")))
        pool = stack.enter_context(open_workers(workers, 1, scheduler))
        _require_free(folder, record := {"format": report.FORMAT, "kind": "fit" if is_fit else "comparison"})
        files.make_folder(folder)
        stack.enter_context(locked(folder))
        files.write_json(folder / report.RECORD, record)
        total = design_size * len(fitted) + replicates * len(study.cases)
        bar = stack.enter_context(progress_bar(total, "run", shown=progress))
        runs, sample = Runs(study, stack.enter_context(open_store(folder, versions())), pool, bar), None

        def settings(at: Array) -> list[dict[str, float]]:
            return [study.named(values) for values in study.values_at(at)]

        if is_fit:
            sample = sample_posterior(
                fitted, lambda at, wave: runs.predict(fitted, settings(at), f"wave {wave}"), study.values_at,
                len(study.priors), design_size, study.seed,
            )  # fmt: skip
        chosen = [{}] * replicates if sample is None else settings(sample[np.arange(replicates) % len(sample)])
        found = _result(
            study, runs, findings.comparison(study.cases, runs.predict(study.cases, chosen, "comparison")), sample
        )
        if out is not None:
            report.write(
                folder,
                study,
                found.comparison,
                found.parameters,
                found.posterior,
                found.errors,
                found.remarks,
                found.runs,
            )
    return found


def _budget(study: Study, is_fit: bool) -> tuple[int, int]:
    """The runs of each case in the comparison, and the number of parameter vectors at which a fit runs its cases."""
    count, fitted = len(study.cases), sum(not case.held_out for case in study.cases)
    if not is_fit:
        if study.priors:
            _log.warning("a comparison runs the model as set, so the ranges under fit play no part. Use `abm fit`.")
        if study.runs < 2 * count:
            raise InputError(f"runs must be at least {2 * count} for these cases.")
        return min(study.replicates, study.runs // count), 0
    if not study.priors or not fitted:
        raise InputError("a fit needs ranges, as in [fit] speed = [1, 2], and a case that is not held out.")
    replicates = max(2, min(study.replicates, int(_FOR_COMPARING * study.runs / count)))
    if (design_size := (study.runs - replicates * count) // fitted) < (fewest := smallest_design(len(study.priors))):
        enough = max(int(fewest * fitted / (1 - _FOR_COMPARING)) + 1, fewest * fitted + 2 * count)
        raise InputError(f"runs must be at least {enough} for this fit.")
    return replicates, design_size


def _require_free(folder: Path, record: dict[str, Any]) -> None:
    if files.holds_own(folder, report.RECORD, "a comparison or a fit"):
        old = files.read_json(folder / report.RECORD)
        check_format(old.get("format"), report.FORMAT, folder / report.RECORD)
        if old.get("kind") != record["kind"]:
            raise InputError(f"{folder} holds a {old.get('kind')}. Choose another --out.")


def _result(study: Study, runs: Runs, table: pd.DataFrame, sample: Array | None) -> Fit:
    estimates, posterior, remarks = {}, None, []
    own, held_out = (findings.far_off(table[table.held_out == flag]) for flag in (False, True))
    if sample is not None:
        estimates = findings.estimates(study, sample)
        posterior = pd.DataFrame(study.values_at(sample), columns=list(study.priors))
        posterior["posterior_weight" if "weight" in posterior else "weight"] = 1 / len(sample)
        remarks = findings.remarks_on(estimates, sample)
    if own and sample is not None:
        remarks.insert(0, f"No setting comes near the observations, so the estimates mean little: {'; '.join(own)}.")
    elif own:
        remarks.append(f"The model misses the observations: {'; '.join(own)}.")
    if held_out:
        remarks.append(f"The model misses what was held out: {'; '.join(held_out)}.")
    if runs.failed:
        remarks.append(
            f"{runs.failed:,} of {runs.used:,} runs failed, which counts against their settings. {runs.first_error}"
        )
    for row in table[table.undefined > 0].drop_duplicates(["case", "measure"]).itertuples():
        remarks.append(
            f"{row.measure} of {row.case} is undefined in {row.undefined} of {row.undefined + row.runs} runs."
        )
    return Fit(table, estimates, posterior, findings.errors_of(table), remarks, runs.used)
