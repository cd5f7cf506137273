"""The file of `abm compare` and `abm fit`: what was observed, and under which settings. All is checked before a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from abm.arrays import Array
from abm.errors import InputError, brief, match_name
from abm.inputs.config import check_format
from abm.inputs.table import read_series
from abm.inputs.trajectories import UNITS, read_trajectories
from abm.maps import shape_of
from abm.mesa.plain_models import construct
from abm.parameters.declarations import Declaration
from batch.fitting.measurement import EXPORT, MeasurementSetup
from batch.sweeps.design import MOST_RUNS, make_design, read_ranges, read_table, read_whole
from batch.sweeps.job import Outcome
from batch.sweeps.subject import Subject

FORMAT = 1
_SHARED = ("format", "scenario", "preset", "seed", "steps", "set")
_CASE_KEYS = (
    "name",
    "set",
    "observed",
    "error",
    "series",
    "held_out",
    "trajectories",
    "line",
    "area",
    "unit",
    "frame_rate",
)


class Observation(NamedTuple):
    measure: str
    time: float | None
    """None for a measure of the summary."""
    value: float
    error: float


@dataclass(frozen=True)
class Case:
    name: str
    values: dict[str, Any]
    observations: list[Observation]
    held_out: bool
    measurement: MeasurementSetup | None

    def predicted(self, outcome: Outcome | None) -> Array:
        """NaN where a run failed or a measure is undefined. A series that ends early keeps its last value."""
        found = np.full(len(self.observations), math.nan)
        for measure in {each.measure for each in self.observations} if outcome else ():
            assert outcome is not None
            own = [(index, each.time) for index, each in enumerate(self.observations) if each.measure == measure]
            found[[index for index, time in own if time is None]] = _number(outcome.summary.get(measure))
            if timed := {index: time for index, time in own if time is not None}:
                values = [_number(value) for value in outcome.series[measure]]
                times = outcome.series.get("time") or range(len(values))
                found[list(timed)] = np.interp(list(timed.values()), times, values) if values else math.nan
        return np.where(np.isfinite(found), found, math.nan)


@dataclass(frozen=True)
class Study:
    subject: Subject
    preset: str | None
    seed: int
    steps: int | None
    fixed: dict[str, Any]
    priors: dict[str, tuple[float, float]]
    cases: list[Case]
    runs: int
    replicates: int

    def parameters(self, case: Case, fitted: Mapping[str, float]) -> dict[str, Any]:
        return self.subject.resolve(self.preset, self.fixed | case.values | dict(fitted))

    def values_at(self, points: Array) -> Array:
        """From rows of shares of each prior to values."""
        low, high = np.transpose(list(self.priors.values()))
        whole = [self.subject.is_whole(name) for name in self.priors]
        values: Array = np.where(
            whole, np.minimum(np.floor(low + points * (high + 1 - low)), high), low + points * (high - low)
        )
        return values

    def named(self, values: Array) -> dict[str, float]:
        pairs = zip(self.priors, values.tolist(), strict=True)
        return {name: round(value) if self.subject.is_whole(name) else value for name, value in pairs}


def make_study(content: Mapping[str, Any], folder: Path) -> Study:
    keys = (*_SHARED, "runs", "replicates", "fit", "case")
    given = {match_name("key", key, keys): value for key, value in content.items() if value is not None}
    check_format(given.pop("format", FORMAT), FORMAT, "it")
    shared = {key: value for key, value in given.items() if key in _SHARED}
    design = make_design(shared, folder, check_points=False)
    priors = read_ranges(read_table("fit", given), design.subject, folder, "fit")
    tables = [given["case"]] if isinstance(given.get("case"), Mapping) else given.get("case")
    if not isinstance(tables, list | tuple) or not tables or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("needs at least one [[case]], with what was observed.")
    study = Study(
        design.subject, design.preset, design.seed, design.steps, design.fixed, priors, [],
        read_whole("runs", given.get("runs", 3000), 1, MOST_RUNS),
        read_whole("replicates", given.get("replicates", 100), 2, MOST_RUNS),
    )  # fmt: skip
    for number, table in enumerate(tables, start=1):
        own = {match_name("key in a case", key, _CASE_KEYS): value for key, value in table.items()}
        name = str(own.get("name", f"case {number}"))
        try:
            if any(name == case.name for case in study.cases):
                raise InputError("its name is given twice.")
            study.cases.append(_case(name, own, study, folder))
        except InputError as error:
            raise InputError(f"case {brief(name)}: {error}") from None
    return study


def _case(name: str, own: dict[str, Any], study: Study, folder: Path) -> Case:
    values = study.subject.read(read_table("set", own), folder)
    if twice := study.priors.keys() & (study.fixed | values).keys():
        raise InputError(f"{min(twice)} is both set and fitted. Keep it in one place.")
    held_out = _declared("held_out", bool).read(own.get("held_out", False))
    case = Case(name, values, [], held_out, _measurement(own))
    for end in (0, 1):
        study.parameters(case, {name: ends[end] for name, ends in study.priors.items()})
    middle = study.named(study.values_at(np.full(len(study.priors), 0.5))) if study.priors else {}
    summary, series, last = _measures(study, study.parameters(case, middle), case.measurement)

    found: list[tuple[str, float | None, float]] = []
    for measure, value in read_table("observed", own).items():
        found.append((match_name("measure", measure, summary), None, _declared(measure).read(value)))
    if case.measurement:
        unit = match_name("unit", own["unit"], UNITS) if "unit" in own else None
        rate = _declared("frame_rate", above=0).read(own["frame_rate"]) if "frame_rate" in own else None
        path = _declared("trajectories", Path).read(own["trajectories"], folder)
        for measure, value in case.measurement.measure(read_trajectories(path, unit, rate)).items():
            if math.isnan(value):
                raise InputError(f"too few people of {path.name} pass the line or area, which is in metres.")
            found.append((measure, None, value))
    if "series" in own:
        path = _declared("series", Path).read(own["series"], folder)
        for measure, points in read_series(path, series).items():
            if outside := [time for time, _ in points if not 0 <= time <= last]:
                raise InputError(f"{path.name} has the time {outside[0]:g}, and the run goes from 0 to {last:g}.")
            found += [(measure, time, value) for time, value in points]
    if not found:
        raise InputError("has nothing to compare with. Give it observed, series or trajectories.")
    if len({entry[:2] for entry in found}) < len(found):
        raise InputError("has two observations of one measure at one time.")
    measures = list(dict.fromkeys(measure for measure, _, _ in found))
    errors = {match_name("measure in error", key, measures): _declared(f"the error of {key}", low=0).read(value)
              for key, value in read_table("error", own).items()}  # fmt: skip
    case.observations.extend(Observation(*entry, errors.get(entry[0], 0.0)) for entry in found)
    return case


def _measures(
    study: Study, parameters: dict[str, Any], measurement: MeasurementSetup | None
) -> tuple[list[str], list[str], float]:
    """The names in the summary and in the series, and the run's last time. The model is made, and not run."""
    subject = study.subject
    if not subject.ours:
        model = construct(subject.model_class, parameters, 0)
        if measurement or not hasattr(model, "datacollector"):
            raise InputError(f"{subject.name} has no {'trajectories' if measurement else 'datacollector'} to measure.")
        names = list(model.datacollector.model_reporters)
        return names, [name for name in names if name != "time"], math.inf if "time" in names else study.steps or 0
    ours = subject.ours(rng=0, **parameters)
    if measurement and EXPORT not in ours.exports():
        raise InputError(f"{subject.name} writes no {EXPORT} with these settings.")
    return list(ours.summary()), [name for name in ours.series[0] if name != "time"], ours.parameters.duration


def _measurement(own: dict[str, Any]) -> MeasurementSetup | None:
    if "trajectories" not in own:
        if stray := own.keys() & {"line", "area", "unit", "frame_rate"}:
            raise InputError(f"{min(stray)} belongs to trajectories, which it does not name.")
        return None
    if not own.keys() & {"line", "area"}:
        raise InputError("trajectories need a line or an area to measure at, as in line = [[0, -4], [1.8, -4]].")
    return MeasurementSetup(*(_shape(key, own[key]) if key in own else None for key in ("line", "area")))


def _shape(key: str, given: Any) -> Any:
    try:
        corners = shapely.get_coordinates(shape_of(given)) if isinstance(given, str) else np.array(given, float)
        if np.isfinite(corners).all() and corners.shape[1:] == (2,):
            if key == "line" and len(corners) == 2 and (shape := shapely.LineString(corners)).length:
                return shape
            if key == "area" and (shape := shapely.Polygon(corners)).is_valid and shape.area:
                return shape
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{key} needs {'two points' if key == 'line' else 'its corners'} as [[x, y], ...] or WKT, not {brief(given)}."
    )


def _declared(name: str, kind: type = float, **limits: Any) -> Declaration:
    return Declaration(name, kind, optional=False, default=None, doc="", **limits)


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else math.nan
