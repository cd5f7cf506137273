"""A sweep folder and its `sweep.json`."""

import json
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError, match_name, unknown
from abm.inputs.config import check_format
from abm.inputs.values import shown
from abm.runs import files
from abm.runs.folder import versions
from abm.runs.streams import AGENTS, StreamedTable, find_table
from batch.sensitivity import sobol_indices
from batch.sweeps import recordings, tables
from batch.sweeps.design import Design, label
from batch.sweeps.subject import content_of

FORMAT = 1
RECORD = "sweep.json"

_log = logging.getLogger("abm")


@dataclass(frozen=True)
class Sweep:
    """A stored sweep. Reading it needs neither the model's code nor its input files."""

    folder: Path
    scenario: str
    seed: int
    replicates: int
    steps: int | None
    fixed: dict[str, Any]  # Every parameter that is the same in all runs.
    axes: list[str]  # The columns of the entries of `vary`.
    varied: list[str]  # The parameters that differ between runs.
    sample: dict[str, Any] | None
    versions: dict[str, str]
    former: dict[str, Any] = field(default_factory=dict)  # The defaults that it began under, where those have changed.
    recording: dict[str, Any] = field(default_factory=dict)  # Its `record` and `record_every`, if it has them.

    def results(self, columns: list[str] | None = None) -> pd.DataFrame:
        """One row a run: `run`, the parameters, `replicate`, `seed`, `status`, `error`, `seconds` and the summary."""
        return _read(self.folder / tables.RESULTS, columns)

    def series(self, columns: list[str] | None = None) -> pd.DataFrame:
        """One row a sample, with the `run` that it belongs to."""
        return _read(self.folder / tables.SERIES, columns)

    def agents(self, run: int, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The agents' histories in one run: one row an agent and time."""
        return StreamedTable(self._recording_of(run), AGENTS).frame(columns)

    def table(self, run: int, name: str) -> pd.DataFrame:
        """One of the collector's tables in one run. Only a sweep with `record` keeps them."""
        return find_table(self._recording_of(run), name).frame()

    def sobol(self, measure: str) -> pd.DataFrame:
        """`batch.sobol_indices` of one measure, for a sweep over a saltelli sample."""
        if not self.sample or self.sample["method"] != "saltelli":
            raise InputError('Sobol indices need a sweep whose sample has method = "saltelli".')
        names, table = list(self.sample["ranges"]), self.results().set_index("run")
        if measure not in table:
            raise unknown("measure", measure, table.columns)
        runs = self.sample["points"] * (len(names) + 2) * self.replicates
        return sobol_indices(table[measure].reindex(range(runs)).to_numpy(float).reshape(-1, self.replicates), names)

    def _recording_of(self, run: int) -> Path:
        if not self.recording:
            raise InputError(f'{self.folder}: the sweep recorded no agents. Give it a line like record = ["position"].')
        return recordings.folder_of(self.folder, run)


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a sweep folder."""
    path = Path(folder) / RECORD
    if not path.is_file():
        raise InputError(f"{folder} is not a sweep folder: it has no {RECORD}.")
    record = files.read_json(path)
    check_format(record.pop("format", None), FORMAT, path)
    try:
        return Sweep(Path(folder), **record)
    except TypeError as error:
        raise InputError(f"{path}: is damaged: {error}.") from None


def describe(design: Design, folder: Path) -> Sweep:
    subject = design.subject
    first = subject.by_content(next(design.points()).parameters)
    return Sweep(
        folder=folder,
        scenario=subject.name,
        seed=design.seed,
        replicates=design.replicates,
        steps=design.steps,
        fixed={name: value for name, value in first.items() if name not in design.varied},
        axes=[axis.name for axis in design.axes],
        varied=design.varied,
        sample=design.sample._asdict() if design.sample else None,
        versions=versions() | ({"model": content_of(subject.source)} if subject.source else {}),
        former=subject.former,
        recording=design.recording,
    )


def as_begun(design: Design, folder: Path) -> Design:
    """A sweep that an earlier release began goes on under that one's rules, and keeps its seeds."""
    if not design.subject.ours or not (folder / RECORD).is_file():
        return design
    old = load_sweep(folder)
    declared = design.subject.ours.parameter_class
    is_early = old.versions.get("trailswarm", "").startswith(("0.1.", "0.2."))
    former = dict(declared._defaults_up_to_0_2) if is_early else {}
    former |= declared.values_before([*old.fixed, *old.varied]) | old.former
    if Path(old.scenario).name != Path(design.subject.name).name:
        return design
    preset = design.preset and match_name("preset", design.preset, design.subject.ours.presets)
    earlier = design.subject.ours.former_presets.get(preset or "", ())
    for before in [earlier] if isinstance(earlier, Mapping) else earlier:
        kept = {name: value for name, value in before.items() if name not in (*design.fixed, *design.varied)}
        if kept and kept.items() <= old.fixed.items():
            _log.warning("%s goes on under the preset %s as it was then: %s.", folder, preset, label(kept))
            design = replace(design, fixed=kept | design.fixed)
            break
    return replace(design, subject=design.subject.as_stored(former)) if former else design


def earlier_state(new: Sweep) -> Sweep | None:
    """A folder that holds anything but an earlier state of the same sweep is refused."""
    if not files.holds_own(new.folder, RECORD, "a sweep"):
        return None
    old = load_sweep(new.folder)
    before, now = (
        sweep.fixed | {"the model": Path(sweep.scenario).name, "the seed": sweep.seed, "the step count": sweep.steps}
        for sweep in (old, new)
    )
    for name in now:
        if name in before and json.dumps(before[name]) != json.dumps(now[name]):
            raise InputError(
                f"{new.folder} holds runs where {name} is {shown(before[name])}, and now it is {shown(now[name])}. "
                "Choose another --out" + (", or list both values under [vary]." if name in new.fixed else ".")
            )
    if old.recording != new.recording:
        asked = [label(sweep.recording) or "no record" for sweep in (old, new)]
        raise InputError(f"{new.folder} holds runs with {asked[0]}, and now there is {asked[1]}. Choose another --out.")
    if changed := [name for name, version in new.versions.items() if old.versions.get(name) != version]:
        _log.warning("the runs already in %s were made with another version of: %s.", new.folder, ", ".join(changed))
    return old


def write_record(sweep: Sweep) -> None:
    record = {name: value for name, value in asdict(sweep).items() if name != "folder"}
    if not sweep.recording:
        del record["recording"]
    files.write_json(sweep.folder / RECORD, {"format": FORMAT, **record})


def _read(path: Path, columns: list[str] | None) -> pd.DataFrame:
    try:
        return pd.read_parquet(path, columns=columns)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Repeating the sweep's command writes it again.") from None
