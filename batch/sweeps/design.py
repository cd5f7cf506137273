"""What a sweep is asked to run, from a file or from Python, checked before the first run."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, brief, match_name
from abm.inputs.config import check_format, read_toml
from abm.inputs.recording import KEYS, column_names, split_off
from abm.inputs.values import shown
from abm.model.recording import read_interval
from abm.parameters.declarations import Declaration
from batch.sweeps.subject import Subject, digest

FORMAT = 1
MOST_RUNS = 2_000_000
METHODS = ("latin", "sobol", "saltelli")
_KEYS = ("format", "scenario", "preset", "seed", "replicates", "steps", "measures", "set", "vary", "sample", *KEYS)


class Axis(NamedTuple):
    """One entry of `[vary]`: a parameter's values, or tables of values that go together."""

    name: str
    settings: list[dict[str, Any]]
    together: bool


class Sample(NamedTuple):
    method: str
    points: int
    ranges: dict[str, tuple[float, float]]

    @property
    def size(self) -> int:
        return self.points * (len(self.ranges) + 2) if self.method == "saltelli" else self.points


class Point(NamedTuple):
    parameters: dict[str, Any]  # All of them.
    labels: dict[str, str]  # For each axis of tables, which table this is.
    identity: str
    chance: str  # The same, less `sample_every`, which must not change a run's seed.


@dataclass(frozen=True)
class Design:
    subject: Subject
    preset: str | None
    seed: int
    replicates: int
    steps: int | None
    measures: list[str]
    fixed: dict[str, Any]
    axes: list[Axis]
    sample: Sample | None
    recording: dict[str, Any] = field(default_factory=dict)  # The keywords `record` and `record_every`.

    @property
    def varied(self) -> list[str]:
        """The names of the parameters that differ between runs."""
        on_axes = [name for axis in self.axes for name in dict.fromkeys(itertools.chain(*axis.settings))]
        return on_axes + list(self.sample.ranges if self.sample else ())

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(len(axis.settings) for axis in self.axes) * (self.sample.size if self.sample else 1)

    def points(self) -> Iterator[Point]:
        """Every point, with the last axis and then the sample changing fastest."""
        for *settings, sampled in itertools.product(*(axis.settings for axis in self.axes), self._sampled()):
            values = {name: value for setting in (*settings, sampled) for name, value in setting.items()}
            try:
                parameters = self.subject.resolve(self.preset, self.fixed | values)
            except InputError as error:
                raise InputError(f"at {label(values)}: {error}" if values else str(error)) from None
            labels = {axis.name: label(one) for axis, one in zip(self.axes, settings, strict=True) if axis.together}
            given = self.subject.by_content(self.subject.given(parameters))
            identity = digest(given)
            given.pop("sample_every", None)
            yield Point(parameters, labels, identity, digest(given))

    def seed_of(self, point: Point, replicate: int) -> int:
        """48 bits, which survive a spreadsheet. Other Mesa models get 32, which NumPy's older seeding needs."""
        return int(digest(self.seed, point.chance, replicate)[: 12 if self.subject.ours else 8], 16)

    def _sampled(self) -> list[dict[str, Any]]:
        if not self.sample:
            return [{}]
        columns = []
        for (name, (low, high)), unit in zip(
            self.sample.ranges.items(), _unit_cube(self.sample, self.seed).T, strict=True
        ):
            if self.subject.is_whole(name):
                columns.append(np.minimum(np.floor(low + unit * (high + 1 - low)), high).astype(int).tolist())
            else:
                columns.append((low + unit * (high - low)).tolist())
        return [dict(zip(self.sample.ranges, row, strict=True)) for row in zip(*columns, strict=True)]


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name}={shown(value.name if isinstance(value, Path) else value)}" for name, value in values.items()
    )


def read_design(path: Path) -> Design:
    """A sweep file. File names in it start from its own folder."""
    content = read_toml(path)
    try:
        return make_design(content, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def make_design(content: Mapping[str, Any], folder: Path, *, check_points: bool = True) -> Design:
    given = {match_name("key", key, _KEYS): value for key, value in content.items() if value is not None}
    check_format(given.get("format", FORMAT), FORMAT, "the sweep")
    subject = _subject(given.get("scenario"), folder)
    if subject.ours and "steps" in given:
        raise InputError("steps is for other Mesa models. This one ends at its duration; give that under [set].")
    if not subject.ours and "steps" not in given:
        raise InputError(f"{subject.name} has no duration. Say how long to run it, as in steps = 100.")
    measures = given.get("measures", [])
    recording, fixed = split_off(read_table("set", given), subject.defaults)
    design = Design(
        subject=subject,
        preset=given.get("preset"),
        seed=read_whole("seed", given.get("seed", 0), 0, 2**63 - 1),
        replicates=read_whole("replicates", given.get("replicates", 1), 1, MOST_RUNS),
        steps=read_whole("steps", given["steps"], 1, 10**9) if "steps" in given else None,
        measures=[str(name) for name in (measures if isinstance(measures, list | tuple) else [measures])],
        fixed=subject.read(fixed, folder),
        axes=[_axis(name, values, subject, folder) for name, values in read_table("vary", given).items()],
        sample=_sample(read_table("sample", given), subject, folder) if "sample" in given else None,
        recording=_recording(given, recording, subject),
    )
    names = [*design.fixed, *design.varied]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is given in two places. Keep it in one of set, vary and sample.")
    if design.size * design.replicates > MOST_RUNS:
        raise InputError(f"this is {design.size * design.replicates:,} runs, and the limit is {MOST_RUNS:,}.")
    if design.sample and design.sample.method == "saltelli" and (design.replicates < 2 or design.axes):
        raise InputError("a saltelli sample needs at least 2 replicates, to tell chance apart, and no [vary].")
    for _ in design.points() if check_points else ():
        pass
    return design


def _subject(scenario: object, folder: Path) -> Subject:
    if not isinstance(scenario, str | type):
        raise InputError('name the model, as in scenario = "locusts".')
    return Subject(str(folder / scenario) if isinstance(scenario, str) and ".py:" in scenario else scenario)


def _recording(given: Mapping[str, Any], in_set: Mapping[str, Any], subject: Subject) -> dict[str, Any]:
    if twice := given.keys() & in_set.keys():
        raise InputError(f"{min(twice)} is given twice.")
    record, every = (given.get(name, in_set.get(name)) for name in KEYS)
    every = read_interval(record, every)
    if record is None:
        return {}
    if not subject.ours:
        raise InputError(f"record needs a subclass of abm.Model, and {subject.name} is another Mesa model.")
    if taken := subject.defaults.keys() & set(KEYS):
        raise InputError(f"{subject.name} has a parameter {min(taken)}, so it cannot record agents. Rename that.")
    return {"record": column_names(record)} | ({"record_every": every} if every else {})


def read_whole(name: str, value: object, low: int, high: int) -> int:
    number: int = Declaration(name, int, optional=False, default=None, doc="", low=low, high=high).read(value)
    return number


def read_table(name: str, given: Mapping[str, Any]) -> Mapping[str, Any]:
    table = given.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table of names and values, not {brief(table)}.")
    return table


def _axis(name: str, values: object, subject: Subject, folder: Path) -> Axis:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {name} needs a list of values, as in {name} = [1, 2]. A single value goes in set.")
    listed = list(itertools.islice(values, MOST_RUNS + 1))
    if not listed:
        raise InputError(f"vary: {name} has no values.")
    together = all(isinstance(value, Mapping) for value in listed)
    settings = [subject.read(value if together else {name: value}, folder) for value in listed]
    if len(set(map(repr, settings))) < len(settings):
        raise InputError(f"vary: {name} lists a value twice. Use replicates to repeat a run.")
    if together and (name in subject.defaults or name in ("replicate", "seed", "status")):
        raise InputError(f"vary: a list of tables needs a name of its own, and {name} is taken.")
    return Axis(name if together else next(iter(settings[0])), settings, together)


def _sample(table: Mapping[str, Any], subject: Subject, folder: Path) -> Sample:
    given = {match_name("key in sample", key, ("method", "points", "ranges")): value for key, value in table.items()}
    method = match_name("sample method", given.get("method", "latin"), METHODS)
    points = read_whole("sample.points", given.get("points"), 1, MOST_RUNS)
    if method != "latin" and points & (points - 1):
        raise InputError(f"a {method} sample is even only at a power of two. Use points = {1 << points.bit_length()}.")
    ranges = read_ranges(read_table("ranges", given), subject, folder, "sample.ranges")
    if not ranges:
        raise InputError("sample needs a table of ranges, as in [sample.ranges] noise = [0, 0.1].")
    return Sample(method, points, ranges)


def read_ranges(table: Mapping[str, Any], subject: Subject, folder: Path, where: str) -> dict[str, tuple[float, float]]:
    ranges = {}
    for typed, ends in table.items():
        wrong = InputError(f"{where}: {typed} needs two numbers, low then high, not {brief(ends)}.")
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise wrong
        (name, low), (_, high) = (next(iter(subject.read({typed: end}, folder).items())) for end in ends)
        if not all(type(end) in (int, float) for end in (low, high)) or low >= high:
            raise wrong
        ranges[name] = (low, high)
    return ranges


def _unit_cube(sample: Sample, seed: int) -> np.typing.NDArray[np.float64]:
    from scipy.stats import qmc

    dimensions = len(sample.ranges)
    if sample.method == "saltelli":
        from SALib.sample import sobol

        problem = {"num_vars": dimensions, "names": list(sample.ranges), "bounds": [[0, 1]] * dimensions}
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(sobol.sample(problem, sample.points, calc_second_order=False, seed=seed + 1))
    engine = qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube
    return np.asarray(engine(dimensions, rng=seed).random(sample.points))
