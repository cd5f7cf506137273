"""Running a model into a folder, with checkpoints, progress and a clean stop on Ctrl-C."""

import logging
import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.errors import InputError, SimulationError
from abm.locks import locked
from abm.model import Model
from abm.model.measures import for_json
from abm.runs import checkpoint, files
from abm.runs import folder as layout
from abm.runs.checkpointer import Checkpointer, DivergedError
from abm.runs.digests import DIGESTS, StateDigests
from abm.runs.folder import Run, load, mark
from abm.runs.interrupts import deferred_interrupt
from abm.runs.progress import progress_bar
from abm.runs.records import Records, record_reporters, require_disk_space
from abm.runs.streams import AGENTS, TABLES, StreamedTable, remove_parts

if TYPE_CHECKING:
    from abm.runs.video import Video

CHECKPOINT_SECONDS = 30.0
_DIVERGED = (
    "this run does not repeat itself, so its results differ from those of the part before it was stopped. Its status "
    "is `diverged`. Draw only from `self.random` and `self.rng`, and keep all state on the model."
)

_log = logging.getLogger("abm")


def run(
    model: Model[Any],
    out: str | os.PathLike[str],
    *,
    video: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Run:
    """Run a model to its end and store it in the folder `out`, with a checkpoint every so many seconds."""
    folder = Path(out)
    require_free(folder, overwrite=overwrite)
    for source in model.initial_parameters.files().values():
        if folder.resolve() in source.resolve().parents:
            raise InputError(f"{source} lies in {folder}, which would be replaced. Choose another --out.")
    record_reporters(model)
    require_disk_space(model, folder)
    if (records := Records(model, folder)).is_stored_here():
        raise InputError(f"this model's earlier rows lie in {folder}, which would be replaced. Choose another folder.")
    files.make_folder(folder)
    with locked(folder):
        require_free(folder, overwrite=overwrite)
        _clear(folder)
        findings = model.input_findings() if model.initial_parameters.files() else None
        stored = layout.begin(model, folder, [layout.VIDEO] * video + [layout.CHECK] * bool(findings))
        if findings:
            files.write_text(folder / layout.CHECK, [findings.long(), "\n"])
        return _finish(stored, model, StateDigests(folder), records, progress, checkpoint_every)


def resume(
    folder: str | os.PathLike[str],
    *,
    threads: int | None = None,
    engine: str | None = None,
    progress: bool = False,
    checkpoint_every: float = CHECKPOINT_SECONDS,
) -> Run:
    """Finish a stored run. A complete one is left as it is, unless one of its results is damaged or missing."""
    stored = load(folder)
    if stored.status in layout.FINISHED and _is_whole(stored):
        return stored
    with locked(stored.folder):
        folder, digests = stored.folder, StateDigests(stored.folder)
        if stored.versions != layout.versions():
            _log.warning("this run began under other versions, so it may differ from one that was never stopped.")
        is_comparable = stored.versions == layout.versions() and engine in (None, stored.engine)
        if not is_comparable or stored.status == "diverged":
            digests.forget(has_diverged=stored.status == "diverged")
        model, stored = layout.new_model(stored, threads, engine), mark(stored, "running")
        records = Records(model, folder)
        if checkpoint.restore(model, folder, digests if is_comparable else None, records) != folder / checkpoint.NEWEST:
            (folder / checkpoint.NEWEST).unlink(missing_ok=True)  # It must not push the good one out at the next save.
        try:
            return _finish(stored, model, digests, records, progress, checkpoint_every, may_start_again=model.ticks > 0)
        except DivergedError:
            _log.warning(
                "by tick %d the resumed run differs from the first, so it starts again from time 0. "
                "The model keeps something outside its attributes, where a checkpoint cannot see it.",
                model.ticks,
            )
        for name in (checkpoint.NEWEST, checkpoint.PREVIOUS):
            (folder / name).unlink(missing_ok=True)
        model = layout.new_model(stored, threads, engine)
        return _finish(mark(stored, "running"), model, digests, Records(model, folder), progress, checkpoint_every)


def require_free(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder that holds anything but a run that may be replaced."""
    if files.holds_own(folder, layout.RECORD, "a run") and not overwrite:
        raise InputError(
            f"{folder} holds a run. Choose another --out, finish it with `abm resume`, or add --overwrite."
        )


def _clear(folder: Path) -> None:
    """Remove an earlier run's own files, and nothing that the user put beside them."""
    results = (layout.SERIES, layout.SUMMARY, layout.STATE, layout.PICTURE, checkpoint.NEWEST, checkpoint.PREVIOUS)
    with suppress(InputError):
        for name in load(folder).exports:
            files.remove(folder / (TABLES if name.startswith(f"{TABLES}/") else "") / Path(name).name)
    for name in (*results, DIGESTS, layout.TRAJECTORIES, AGENTS):
        files.remove(folder / name)
    for name in (layout.INPUTS, layout.VIDEO_PARTS):
        shutil.rmtree(folder / name, ignore_errors=True)
    remove_parts(folder)


def _is_whole(stored: Run) -> bool:
    try:
        stored.series(), stored.summary(), stored.state()
    except InputError:
        return False
    if not all(StreamedTable(stored.folder, name).is_joined() for name in stored.exports if name.endswith(".parquet")):
        return False
    return all((stored.folder / name).is_file() for name in (layout.PICTURE, *stored.exports))


def _finish(
    stored: Run,
    model: Model[Any],
    digests: StateDigests,
    records: Records,
    progress: bool,
    checkpoint_every: float,
    may_start_again: bool = False,
) -> Run:
    video, checkpointer = None, Checkpointer(model, stored.folder, digests, records, may_start_again)
    try:
        records.begin()
        if layout.VIDEO in stored.exports and (model.running or not (stored.folder / layout.VIDEO).exists()):
            from abm.runs.video import Video

            video = Video(model, stored.folder)
        _simulate(model, video, checkpointer, progress, checkpoint_every)
        if video:
            video.join()
        return _write_results(stored, model, records, digests.has_diverged)
    except BaseException as error:
        if video:
            video.abandon()
        with suppress(OSError):
            mark(stored, "interrupted")
        if isinstance(error, OSError):
            raise SimulationError(
                f"cannot write {error.filename}: {error.strerror}. What was written before is whole. "
                f"Go on with: abm resume {stored.folder}"
            ) from error
        raise
    finally:
        records.end()


def _simulate(
    model: Model[Any], video: "Video | None", checkpointer: Checkpointer, progress: bool, checkpoint_every: float
) -> None:
    def save() -> float:
        if video and model.ticks:
            video.end_part()
        checkpointer.save()
        return time.monotonic()

    bar = progress_bar(model.parameters.total_ticks, "tick", shown=progress, done=model.ticks)
    saved = save()  # At once, since the model may have been changed by hand.
    with deferred_interrupt() as interrupted, bar:
        while model.running and not interrupted.is_set():
            bar.update(checkpointer.run_slice(video.work if video else None))
            if model.running and time.monotonic() - saved >= checkpoint_every:
                saved = save()
        save()
        if model.running:
            checkpointer.run_last_slice()


def _write_results(stored: Run, model: Model[Any], records: Records, has_diverged: bool) -> Run:
    folder, exports = stored.folder, model.exports()
    if layout.CHECK in stored.exports and not (folder / layout.CHECK).exists() and (findings := model.input_findings()):
        exports = {layout.CHECK: [findings.long(), "\n"], **exports}
    files.write_arrays(folder / layout.STATE, model.state())
    files.write_json(folder / layout.SUMMARY, for_json(model.summary()))
    for name, pieces in exports.items():
        files.write_text(folder / name, pieces)
    with files.replacing(folder / layout.PICTURE) as file:
        file.write(model.picture())
    stored = replace(stored, exports=list(dict.fromkeys([*stored.exports, *exports, *records.finish()])))
    stored = mark(stored, "diverged" if has_diverged else "complete")
    for name in (checkpoint.PREVIOUS, DIGESTS):
        (folder / name).unlink(missing_ok=True)
    remove_parts(folder)
    if has_diverged:
        _log.warning(_DIVERGED)
    return stored
