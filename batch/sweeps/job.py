"""One run of a sweep, as a worker carries it out: through Mesa's `batch_run` and the model's `DataCollector`."""

import atexit
import gc
import hashlib
import json
import logging
import random
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from abm.inputs.companions import companions
from abm.mesa.batch_runs import run_to_end
from abm.mesa.models import release_id_counter
from abm.mesa.plain_models import construct
from abm.model import Model
from abm.model.measures import for_json, plain
from abm.registry import find_class
from batch.sweeps.recordings import Request, recording_for
from batch.sweeps.subject import Subject
from batch.sweeps.tasks import Task

_GARBAGE_BYTES = 50e6  # A model is a cycle of references, and Python's collector does not weigh its arrays.
_memory_after_collection = 0
_told: set[str] = set()
_this_process = cache(psutil.Process)


class Job(NamedTuple):
    model: str | type
    parameters: dict[str, Any]
    seed: int
    steps: int | None
    threads: int
    picture: bool
    file_parameters: tuple[str, ...]
    observer: Callable[[Any], dict[str, Any]] | None = None  # Further measures of the finished model.
    recording: Request | None = None


class Outcome(NamedTuple):
    summary: dict[str, Any]
    series: dict[str, list[Any]]
    picture: bytes | None
    seconds: float
    recorded: Mapping[str, bytes] = {}  # The files of a recording, from a worker that shares no disk.


def task_for(
    subject: Subject, key: str, parameters: dict[str, Any], seed: int, steps: int | None, threads: int, *,
    picture: bool = False, observer: Callable[[Any], dict[str, Any]] | None = None, recording: Request | None = None,
) -> Task:  # fmt: skip
    """Our models get all their parameters, since a default may depend on which others are given."""
    sent, inputs = parameters if subject.ours else subject.given(parameters), subject.files(parameters)
    job = Job(subject.handle, sent, seed, steps, threads, picture, tuple(inputs), observer, recording)
    parts = [part for path in inputs.values() for part in (path, *companions(path))]
    return Task(key, run_job, job, (*filter(None, [subject.source]), *parts))


def run_job(job: Job, sent: Mapping[str, bytes]) -> Outcome:
    """`sent` holds the content of the job's files by path, where the worker may not share a disk with the sender."""
    local = {path: _stored(path, sent) for path in sent}
    model_class = job.model
    if isinstance(model_class, str):
        source, colon, name = model_class.rpartition(":")
        model_class = find_class(f"{local.get(source, source)}{colon}{name}")
    files = {name: local.get(job.parameters[name], job.parameters[name]) for name in job.file_parameters}
    logging.getLogger("abm").addFilter(_is_new)
    try:
        outcome = _run(model_class, job._replace(parameters=job.parameters | files))
    finally:
        logging.getLogger("abm").removeFilter(_is_new)
    _collect_garbage()
    return outcome


def _is_new(record: logging.LogRecord) -> bool:
    """Every replicate has the same doubts about its input, and a worker tells them once."""
    if record.module != "findings":
        return True
    is_new = record.getMessage() not in _told
    _told.add(record.getMessage())
    return is_new


def _collect_garbage() -> None:
    """Only once memory has grown, since a collection takes longer than a small run."""
    global _memory_after_collection
    if _this_process().memory_info().rss > _memory_after_collection + _GARBAGE_BYTES:
        gc.collect()
        _memory_after_collection = _this_process().memory_info().rss


def _run(model_class: type, job: Job) -> Outcome:
    began = time.perf_counter()
    recorded: dict[str, bytes] = {}
    if job.recording:
        asked = job._replace(parameters=job.parameters | job.recording.keywords)
        with recording_for(job.recording, recorded) as recording:
            model = run_to_end(lambda: recording.attach(_construct(model_class, asked)), 10**9)
    else:
        model = run_to_end(lambda: _construct(model_class, job), job.steps or 10**9)
    series = {name: list(map(_storable, values)) for name, values in model.datacollector.model_vars.items()}
    last = model.summary() if isinstance(model, Model) else {name: row[-1] for name, row in series.items() if row}
    last = last | job.observer(model) if job.observer else last
    summary, seconds = {name: _storable(value) for name, value in last.items()}, time.perf_counter() - began
    release_id_counter(model)
    return Outcome(summary, series, _thumbnail(model) if job.picture else None, seconds, recorded)


def _construct(model_class: type, job: Job) -> Any:
    if issubclass(model_class, Model):
        return model_class(rng=job.seed, threads=job.threads, **job.parameters)
    random.seed(job.seed)  # For models that draw from the global generators.
    np.random.seed(job.seed)  # noqa: NPY002
    return construct(model_class, job.parameters, job.seed)


def _storable(value: object) -> Any:
    value = plain({"": value})[""]
    if isinstance(value, np.ndarray):  # As text it would be cut short.
        return json.dumps(for_json(value))
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _thumbnail(model: Model[Any]) -> bytes:
    from abm.drawing import new_figure, png, sketch_scene

    figure = new_figure(2.6, 1.7)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.13, 0.12, 0.84, 0.85))
    sketch_scene(axes, model.scene())
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=6, length=2, pad=1)
    return png(figure)


def _stored(origin: str, sent: Mapping[str, bytes]) -> str:
    """Files that differ only in their suffix, as a Shapefile's parts do, stay together."""
    content, together = (
        sent[origin],
        [sent[other] for other in sent if Path(other).with_suffix("") == Path(origin).with_suffix("")],
    )
    path = _scratch() / hashlib.sha256(b"".join(together)).hexdigest()[:16] / Path(origin.replace("\\", "/")).name
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    return str(path)


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="trailswarm-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
