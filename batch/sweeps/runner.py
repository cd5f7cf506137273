"""Carrying out a sweep: only what is missing, saved as it arrives."""

import logging
import os
import tempfile
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.errors import InputError, SimulationError
from abm.locks import locked
from abm.runs import files
from abm.runs.interrupts import deferred_interrupt
from abm.runs.progress import progress_bar
from abm.runs.records import require_room
from batch.sweeps import recordings, results, tables
from batch.sweeps.design import Design, make_design, read_design
from batch.sweeps.job import task_for
from batch.sweeps.store import Store, open_store
from batch.sweeps.tasks import Task, Workers
from batch.sweeps.workers import Processes, open_workers

MOST_PICTURES = 1024
_TABLE_SECONDS = 10  # The results tables are brought up to date this often, or less if that would slow the sweep.

_log = logging.getLogger("abm")


class Tally(NamedTuple):
    planned: int
    ran: int
    failed: int
    failure_text: str


def sweep(
    scenario: str | type,
    *,
    preset: str | None = None,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    sample: Mapping[str, Any] | None = None,
    replicates: int = 1,
    seed: int = 0,
    steps: int | None = None,
    measures: Sequence[str] | None = None,
    record: Sequence[str] | None = None,
    record_every: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run a scenario, or any Mesa model class, over many values, and return one row a run.

    The arguments up to `record_every` are the keys of a sweep file. With `out`, results and pictures are kept in that
    folder, and a second call does only what is missing.
    """
    content: dict[str, Any] = {"scenario": scenario, "preset": preset, "set": set, "vary": vary, "sample": sample}
    content |= {"replicates": replicates, "seed": seed, "steps": steps, "measures": measures}
    content |= {"record": record, "record_every": record_every}
    return _table_of(make_design(content, Path()), out, (workers, threads, scheduler), retry_failed, progress)


def sweep_file(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """`sweep`, as a sweep file describes it."""
    return _table_of(read_design(Path(path)), out, (workers, threads, scheduler), retry_failed, progress)


def carry_out(
    design: Design, folder: Path, workers: Workers, *, retry_failed: bool, progress: bool, draw: bool, title: str = ""
) -> Tally:
    design = results.as_begun(design, folder)
    record = results.describe(design, folder)
    earlier = results.earlier_state(record)
    if design.recording:
        _check_recording(design, folder, earlier is None)
    files.make_folder(folder)
    with locked(folder):
        results.write_record(earlier or record)
        with open_store(folder, record.versions) as store:
            if earlier:
                store.credit(earlier.versions)
                results.write_record(record)
            store.plan(design)
            if design.recording:
                recordings.write_index(folder, store.keys())
            if retry_failed:
                store.forget_failures()
            missing = store.count_missing()
            pictures = draw and bool(design.subject.ours) and not design.sample and design.size <= MOST_PICTURES
            try:
                with progress_bar(missing, "run", shown=progress, title=title) as bar:
                    _run_missing(store, design, folder, workers, pictures, bar)
            except (KeyboardInterrupt, InputError, SimulationError):
                tables.write_results(store, folder, design.varied)
                raise
            measures = tables.write_results(store, folder, design.varied)
            tables.write_series(store, folder)
            if draw:
                from batch.sweeps.analysis import analyse

                analyse(record, design, measures, store)
            failed, first = store.failures()
    planned = design.size * design.replicates
    return Tally(planned, missing, failed, f"{failed:,} of {planned:,} runs failed. {first.rstrip('.')}.")


def _table_of(
    design: Design,
    out: str | os.PathLike[str] | None,
    where: tuple[int | None, int, str | None],
    retry_failed: bool,
    progress: bool,
) -> pd.DataFrame:
    if design.recording and out is None:
        raise InputError("record needs a folder to keep the recordings in. Give `out`.")
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="trailswarm-")))
        workers = stack.enter_context(open_workers(*where))
        tally = carry_out(design, folder, workers, retry_failed=retry_failed, progress=progress, draw=out is not None)
        if tally.failed:
            _log.warning("%s See the columns status and error.", tally.failure_text)
        return results.load_sweep(folder).results()


def _run_missing(store: Store, design: Design, folder: Path, workers: Workers, pictures: bool, bar: Any) -> None:
    due = time.monotonic() + _TABLE_SECONDS
    with deferred_interrupt() as interrupted:
        for done in workers.map(_tasks(store, design, folder, workers, pictures), interrupted):
            if design.recording and done.status == "complete":
                recordings.keep(folder, done.key, done.value.recorded)
            store.add(done)
            bar.update()
            if (began := time.monotonic()) > due:
                tables.write_results(store, folder, design.varied)
                due = time.monotonic() + max(_TABLE_SECONDS, 50 * (time.monotonic() - began))


def _tasks(store: Store, design: Design, folder: Path, workers: Workers, pictures: bool) -> Iterator[Task]:
    for key, replicate, seed, parameters in store.missing():
        own_folder = folder.resolve() / recordings.FOLDER / key if isinstance(workers, Processes) else None
        yield task_for(
            design.subject,
            key,
            parameters,
            seed,
            design.steps,
            workers.threads,
            picture=pictures and replicate == 0,
            recording=recordings.Request(design.recording, own_folder) if design.recording else None,
        )


def _check_recording(design: Design, folder: Path, is_new: bool) -> None:
    """Make the first and the last point's model, which tests the columns. Their mean size stands for all points."""
    first, last = next(design.points()), deque(design.points(), maxlen=1)[0]
    points = {point.identity: point for point in (first, last)}.values()
    models = (design.subject.model_class(rng=0, **point.parameters | design.recording) for point in points)
    sizes = [model._recorder.expected_size(model) for model in models]
    rows, size = (sum(each) // len(sizes) for each in zip(*sizes, strict=True))
    made = 0 if is_new else sum(path.is_dir() for path in folder.glob(f"{recordings.FOLDER}/*"))
    if (runs := design.size * design.replicates - made) > 0:
        require_room(folder, runs * rows, (runs + 1) * size)
