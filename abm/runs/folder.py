"""A run folder and its `run.json`."""

import os
import platform
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from abm.arrays import Array
from abm.compat.draws import draws_of
from abm.errors import InputError
from abm.inputs.companions import companions
from abm.inputs.config import check_format
from abm.inputs.engines import ENGINES, engine_keyword
from abm.inputs.reading import EDITION, under_edition
from abm.registry import find_model, name_of
from abm.runs import files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from abm.drawing.scene import Scene
    from abm.model import Model
    from abm.runs.streams import StreamedTable

FORMAT = 1
RECORD, SERIES, SUMMARY, STATE, PICTURE = "run.json", "series.csv", "summary.json", "state.npz", "picture.png"
INPUTS, VIDEO, VIDEO_PARTS = "inputs", "video.mp4", "video-parts"
CHECK, CHECK_PICTURE, TRAJECTORIES = "check.txt", "check.png", "trajectories.png"
_REWRITTEN = {"vicsek.py": "vicsek_kernel.py"}

Status = Literal["running", "interrupted", "complete", "diverged"]
FINISHED = ("complete", "diverged")


@dataclass(frozen=True)
class Run:
    """A stored run. Reading its results needs neither the model's code nor its input files."""

    folder: Path
    scenario: str
    parameters: dict[str, Any]
    seed: int
    versions: dict[str, str]
    status: Status
    exports: list[str]  # The files besides those of every run. A video is named here from the start.
    engine: str | None = None  # None in a run from before there were engines.
    reading_edition: int = 1  # Of the rules by which it read graph files.
    record: list[str] | None = None  # The columns of the agents' histories.
    record_every: float | None = None

    def series(self) -> "pd.DataFrame":
        """One row a sample, as far as the run has come."""
        import pandas as pd

        path = files.newest(self.folder / SERIES)
        try:
            return pd.read_csv(path)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is damaged or missing: {error}. `abm resume` writes it again.") from None

    def summary(self) -> dict[str, Any]:
        """The final measures by name."""
        return files.read_json(self._result(SUMMARY))

    def state(self) -> dict[str, Array]:
        """The final state: the agents' columns in id order, the property layers and the totals."""
        return files.read_arrays(self._result(STATE))

    def agents(self, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """The agents' histories, as far as the run has come: one row an agent and time."""
        return self._histories().frame(columns)

    def table(self, name: str) -> "pd.DataFrame":
        """One of the collector's tables."""
        from abm.runs.streams import TABLES, find_table

        self._result(TABLES)
        return find_table(self.folder, name).frame()

    def plot_trajectories(
        self,
        most: int = 30,
        *,
        kind: str | None = None,
        times: tuple[float, float] | None = None,
        over: "Scene | None" = None,
    ) -> "Figure":
        """The recorded paths of at most so many agents between two times. `over` takes the walls from a scene."""
        from abm.runs.trajectories import trajectory_figure

        return trajectory_figure(self._histories(), most, kind, times, over)

    def to_pedpy(self, *, kind: str | None = None, metres: float | None = None, seconds: float | None = None) -> Any:
        """The recorded positions as PedPy's `TrajectoryData`. `metres` and `seconds` are the model's units in those."""
        from abm.runs.trajectories import for_pedpy

        return for_pedpy(self._histories(), kind, metres, seconds)

    def model(self, threads: int | None = None) -> "Model[Any]":
        """The live model at the last checkpoint. For a `file.py:Class` scenario this runs that file."""
        from abm.runs import checkpoint

        model = new_model(self, threads)
        checkpoint.restore(model, self.folder)
        return model

    def _histories(self) -> "StreamedTable":
        from abm.runs.streams import AGENTS, StreamedTable

        if not self.record:
            raise InputError(f"{self.folder}: the run recorded no agents. Run it with --record and some columns.")
        return StreamedTable(self.folder, AGENTS)

    def _result(self, name: str) -> Path:
        if self.status not in FINISHED:
            raise InputError(f"{self.folder}: the run is not complete. Finish it with: abm resume {self.folder}")
        return self.folder / name


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder."""
    path = Path(folder) / RECORD
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {RECORD}. To finish a sweep, repeat its command.")
    record = files.read_json(path)
    check_format(record.get("format"), FORMAT, path)
    kinds = {"scenario": str, "parameters": dict, "seed": int, "versions": dict, "status": str, "exports": list}
    for name, kind in kinds.items():
        if not isinstance(record.get(name), kind):
            raise InputError(f"{path}: is damaged: {name!r} is missing or of the wrong type.")
    added = ("engine", "reading_edition", "record", "record_every")  # An older run lacks them.
    return Run(Path(folder), **{name: record[name] for name in (*kinds, *added) if name in record})


def begin(model: "Model[Any]", folder: Path, exports: list[str]) -> Run:
    """Write the record of a new run, and a copy of each input file."""
    parameters = model.initial_parameters.as_json()
    for name, source in model.initial_parameters.files().items():
        parameters[name] = f"{INPUTS}/{name}/{source.name}"
        (folder / parameters[name]).parent.mkdir(parents=True, exist_ok=True)
        for part in (source, *companions(source)):
            with part.open("rb") as original, files.replacing(folder / INPUTS / name / part.name) as copy:
                shutil.copyfileobj(original, copy)
    engine = model.engine if model.engine in ENGINES else "auto"  # A model may use the name for something else.
    run = Run(folder, name_of(type(model)), parameters, model.seed, versions(), "running", exports, engine, EDITION)
    if recorder := model._recorder:
        run = replace(run, record=recorder.selection.names, record_every=recorder.every)
    return mark(run, "running")


def mark(run: Run, status: Status) -> Run:
    run = replace(run, status=status)
    record = {name: value for name, value in asdict(run).items() if name != "folder"}
    files.write_json(run.folder / RECORD, {"format": FORMAT, **record})
    return run


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("trailswarm", "mesa", "numba", "numpy")}
    return packages | {"python": platform.python_version()}


def differences(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """Those of their versions that are not ours, as in "mesa 3.5.1, python 3.13.0"."""
    return ", ".join(f"{name} {value}" for name, value in theirs.items() if ours.get(name) != value)


def new_model(run: Run, threads: int | None, engine: str | None = None) -> "Model[Any]":
    model_class = find_model(_class_then(run))
    declared = model_class.parameter_class
    parameters = declared.read(declared.values_before(run.parameters) | run.parameters, run.folder)
    if run.record:
        parameters |= {"record": run.record} | ({"record_every": run.record_every} if run.record_every else {})
    with draws_of(run.versions.get("trailswarm", "")), under_edition(run.reading_edition):
        return model_class(rng=run.seed, threads=threads, **engine_keyword(engine or run.engine) | parameters)


def _class_then(run: Run) -> str:
    """A run goes on under the rules that it began with, also where an example has been rewritten since."""
    file, _, name = run.scenario.rpartition(":")
    kept = Path(file).parent / _REWRITTEN.get(Path(file).name, "")
    return (
        f"{kept}:{name}" if run.engine is None and kept.parent.name == "examples" and kept.is_file() else run.scenario
    )
