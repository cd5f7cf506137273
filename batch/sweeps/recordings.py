"""The agents' histories and the tables of a sweep's runs. Each run has a folder, which is named by its key."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError, brief
from abm.runs import files
from abm.runs.records import Records, require_disk_space
from abm.runs.streams import remove_parts

FOLDER, INDEX = "recordings", "runs.parquet"


class Request(NamedTuple):
    """What a run is to record. A worker on a cluster has no `folder`, and sends the files back."""

    keywords: dict[str, Any]
    folder: Path | None


class Recording:
    """On a worker: streams one run into a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def attach(self, model: Any) -> Any:
        require_disk_space(model, self._folder)
        self._records = Records(model, self._folder)
        self._records.begin()
        return model

    def abandon(self) -> None:
        if hasattr(self, "_records"):
            self._records.end()

    def finish(self) -> None:
        self._records.finish()
        remove_parts(self._folder)


@contextmanager
def recording_for(request: Request, sent_back: dict[str, bytes]) -> Iterator[Recording]:
    """A run that fails leaves no folder."""
    with tempfile.TemporaryDirectory(prefix="trailswarm-") as scratch:
        folder = request.folder or Path(scratch)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        recording = Recording(folder)
        try:
            yield recording
            recording.finish()
        except BaseException:
            recording.abandon()
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if request.folder is None:
            sent_back |= {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.parquet")}


def keep(folder: Path, key: str, sent_back: Mapping[str, bytes]) -> None:
    for name, content in sent_back.items():
        path = folder / FOLDER / key / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with files.replacing(path) as file:
            file.write(content)


def write_index(folder: Path, keys: Iterable[tuple[int, str]]) -> None:
    """A run's number changes when the sweep is extended, and its key does not."""
    pairs = list(keys)
    (folder / FOLDER).mkdir(exist_ok=True)
    with files.replacing(folder / FOLDER / INDEX) as file:
        pq.write_table(pa.table({"run": [run for run, _ in pairs], "key": [key for _, key in pairs]}), file)


def folder_of(folder: Path, run: int) -> Path:
    try:
        index = pq.read_table(folder / FOLDER / INDEX).to_pandas().set_index("run").key
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{folder}: {error}. Repeating the sweep's command writes the index again.") from None
    if isinstance(run, bool) or run not in index.index:
        raise InputError(f"{folder} has the runs 0 to {len(index) - 1}, and no run {brief(run)}.")
    if not (own := folder / FOLDER / Path(index[run]).name).is_dir():
        raise InputError(f"{folder}: run {run} has no recording. It failed, or is still to be made.")
    return own
