"""`compare` and `fit`."""

import logging
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.config import read_toml
from abm.locks import locked
from abm.runs import files
from abm.runs.folder import versions
from abm.runs.progress import progress_bar
from batch.fitting import findings, format_1, report
from batch.fitting.folder import RECORD, StudyFolder
from batch.fitting.likelihood import likelihood_of
from batch.fitting.posterior import Posterior, sample_posterior, smallest_design
from batch.fitting.result import Fit
from batch.fitting.runs import Runs
from batch.fitting.study import Study
from batch.fitting.study_file import make_study
from batch.sweeps.store import open_store
from batch.sweeps.workers import open_workers

_FOR_COMPARING = 0.2  # The most of a fit's runs that go to the comparison at its end.

_log = logging.getLogger("abm")

Source = str | os.PathLike[str] | Mapping[str, Any]
"""A file's name, or its content as a mapping, in which `scenario` may be a class."""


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
    kept = StudyFolder(Path(out) if out else None, "fit" if is_fit else "comparison")
    try:
        study = make_study(content, home, kept.as_begun)
        replicates, design_size = budget(study, is_fit)
    except InputError as error:
        raise InputError(str(error) if isinstance(source, Mapping) else f"{source}: {error}") from None
    kept.admit(study)
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="trailswarm-")))
        pool = stack.enter_context(open_workers(workers, 1, scheduler))
        files.make_folder(folder)
        stack.enter_context(locked(folder))
        files.write_json(folder / RECORD, kept.record)
        total = design_size * len(study.fitted) + replicates * len(study.cases)
        bar = stack.enter_context(progress_bar(total, "run", shown=progress))
        runs = Runs(study, stack.enter_context(open_store(folder, versions())), pool, bar, kept.added)
        posterior = _sample(study, runs, design_size, kept.record["format"]) if is_fit else None
        chosen: list[dict[str, float]] = [{}] * replicates
        if posterior:
            chosen = study.settings_at(posterior.sample[np.arange(replicates) % len(posterior.sample)])
        table = findings.comparison(study.cases, runs.predict(study.cases, chosen, "comparison"))
        found = _result(study, runs, table, posterior)
        if out is not None:
            report.write(folder, study, found)
    return found


def _sample(study: Study, runs: Runs, design_size: int, stored_format: int) -> Posterior:
    def simulate(points: Array, wave: int) -> list[Array]:
        predictions = runs.predict(study.fitted, study.settings_at(points), f"wave {wave}")
        if wave == 0 and stored_format > 1:
            findings.refuse_other_scales(study.fitted, predictions)
        return predictions

    method = partial(format_1.likelihood_of if stored_format == 1 else likelihood_of, study.fitted)
    return sample_posterior(method, simulate, study.coordinates_at, len(study.priors), design_size, study.seed)


def budget(study: Study, is_fit: bool) -> tuple[int, int]:
    """The runs of each case in the comparison, and the number of parameter vectors at which a fit runs its cases."""
    count, fitted = len(study.cases), len(study.fitted)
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


def _result(study: Study, runs: Runs, table: pd.DataFrame, found: Posterior | None) -> Fit:
    sample, series, strangeness = found or (None, [], 0.0)
    estimates, posterior, remarks = {}, None, []
    own, held_out = (findings.far_off(table[table.held_out == flag]) for flag in (False, True))
    if sample is not None:
        estimates = findings.estimates(study, sample)
        posterior = pd.DataFrame(study.values_at(sample), columns=list(study.priors))
        posterior["posterior_weight" if "weight" in posterior else "weight"] = 1 / len(sample)
        remarks = findings.remarks_on(estimates, sample) + findings.remarks_on_errors(series, strangeness)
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
    return Fit(table, estimates, posterior, findings.errors_of(table), remarks, runs.used, series)
