"""The file of `abm compare` and `abm fit`. All of it is checked before a run."""

import logging
import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from abm.errors import InputError, brief, match_name, suggestion
from abm.inputs.config import check_format
from abm.inputs.series import Series, SeriesSettings, read_series
from abm.inputs.trajectories import UNITS, read_trajectories
from abm.inputs.values import parse_number
from abm.maps import shape_of
from abm.mesa.plain_models import construct
from abm.parameters.declarations import Declaration
from batch.fitting.measurement import EXPORT, MeasurementSetup
from batch.fitting.observations import Observation
from batch.fitting.priors import read_priors
from batch.fitting.study import Case, Study
from batch.sweeps.design import MOST_RUNS, make_design, read_table, read_whole
from batch.sweeps.subject import Subject

FORMAT = 1
_SHARED = ("format", "scenario", "preset", "seed", "steps", "set")
_OF_SERIES = ("time", "start", "day_first")
_OF_TRAJECTORIES = ("id", "frame", "time", "x", "y")  # Their columns.
_CASE_KEYS = (
    *("name", "set", "observed", "error", "scale", "held_out", "columns"),
    *("series", *_OF_SERIES),
    *("trajectories", "line", "area", "unit", "frame_rate"),
)

_log = logging.getLogger("abm")


class _Measures(NamedTuple):
    """What a case's model can be compared by."""

    summary: list[str]
    series: list[str]
    last_time: float
    at_start: Mapping[str, Any]
    units: Mapping[str, str]


def make_study(
    content: Mapping[str, Any], folder: Path, as_begun: Callable[[Subject], Subject] = lambda subject: subject
) -> Study:
    keys = (*_SHARED, "runs", "replicates", "fit", "case")
    given = {match_name("key", key, keys): value for key, value in content.items() if value is not None}
    check_format(given.pop("format", FORMAT), FORMAT, "it")
    shared = {key: value for key, value in given.items() if key in _SHARED}
    design = make_design(shared, folder, check_points=False)
    priors = read_priors(read_table("fit", given), design.subject, folder)
    tables = [given["case"]] if isinstance(given.get("case"), Mapping) else given.get("case")
    if not isinstance(tables, list | tuple) or not tables or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("needs at least one [[case]], with what was observed.")
    study = Study(
        as_begun(design.subject), design.preset, design.seed, design.steps, design.fixed, priors, [],
        read_whole("runs", given.get("runs", 3000), 1, MOST_RUNS),
        read_whole("replicates", given.get("replicates", 100), 2, MOST_RUNS),
    )  # fmt: skip
    for number, table in enumerate(tables, start=1):
        own = {match_name("key in a case", key, _CASE_KEYS): value for key, value in table.items()}
        own = {key: value for key, value in own.items() if value is not None}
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
        study.parameters(case, {name: prior.ends[end] for name, prior in study.priors.items()})
    middle = study.named(study.values_at(np.full(len(study.priors), 0.5))) if study.priors else {}
    measures = _measures(study, study.parameters(case, middle), case.measurement)
    case.sources.units.update(measures.units)

    found = [
        Observation(match_name("measure", measure, measures.summary), None, _declared(measure).read(value))
        for measure, value in read_table("observed", own).items()
    ]
    if case.measurement:
        found += _of_trajectories(case, own, folder)
    series = _series(case, own, measures, study.time_unit, folder)
    for measure, column in series.values.items() if series else ():
        assert series is not None
        pairs = zip(series.times.tolist(), column.tolist(), strict=True)
        found += [Observation(measure, time, value) for time, value in pairs if not math.isnan(value)]
    if not found:
        raise InputError("has nothing to compare with. Give it observed, series or trajectories.")
    if len({each[:2] for each in found}) < len(found):
        raise InputError("has two observations of one measure at one time.")

    observed = list(dict.fromkeys(each.measure for each in found))
    for measure, scale in _by_measure("scale", own, observed).items():
        case.scales[measure] = _declared(f"the scale of {measure}", above=0).read(scale)
    for measure, error in _by_measure("error", own, observed).items():
        with_error = iter(_with_error([each for each in found if each.measure == measure], error, series))
        found = [next(with_error) if each.measure == measure else each for each in found]
    case.observations.extend(found)
    return case


def _by_measure(key: str, own: dict[str, Any], measures: Collection[str]) -> dict[str, Any]:
    table = read_table(key, own)
    found = {match_name(f"measure in {key}", name, measures): value for name, value in table.items()}
    if len(found) < len(table):
        raise InputError(f"{key} gives a measure twice.")
    return found


def _of_trajectories(case: Case, own: dict[str, Any], folder: Path) -> list[Observation]:
    assert case.measurement is not None
    unit = match_name("unit", own["unit"], UNITS) if "unit" in own else None
    rate = _declared("frame_rate", above=0).read(own["frame_rate"]) if "frame_rate" in own else None
    columns = _columns(own, of_series=False) if "series" in own else own.get("columns")
    case.sources.trajectories = paths = read_trajectories(_source("trajectories", own, folder), unit, rate, columns)
    case.sources.readings.append(paths.reading)
    case.sources.units.update(flow="people a second", density="people per m²", speed="m/s")
    measured = case.measurement.measure(paths)
    if any(map(math.isnan, measured.values())):
        raise InputError(f"too few people of {paths.reading.source} pass the line or area, which is in metres.")
    return [Observation(measure, None, value) for measure, value in measured.items()]


def _source(key: str, own: dict[str, Any], folder: Path) -> Path | pd.DataFrame:
    source = own[key].to_frame() if isinstance(own[key], pd.Series) else own[key]
    return source if isinstance(source, pd.DataFrame) else _declared(key, Path).read(source, folder)


def _columns(own: dict[str, Any], of_series: bool) -> dict[str, Any]:
    """A case with both a series and trajectories has one table for the columns of the two."""
    theirs = _OF_TRAJECTORIES if "trajectories" in own else ()
    return {name: title for name, title in read_table("columns", own).items() if (name not in theirs) == of_series}


def _series(case: Case, own: dict[str, Any], measures: _Measures, unit: str, folder: Path) -> Series | None:
    if "series" not in own:
        if stray := own.keys() & {*_OF_SERIES, *["columns"] * ("trajectories" not in own)}:
            raise InputError(f"{min(stray)} belongs to a series, which it does not name.")
        return None
    error_columns = [error for error in read_table("error", own).values() if _names_a_column(error)]
    settings = SeriesSettings(
        own.get("time"), own.get("start"), _columns(own, of_series=True),
        _declared("day_first", bool).read(own["day_first"]) if "day_first" in own else None, error_columns,
    )  # fmt: skip
    try:
        series = read_series(_source("series", own, folder), measures.series, settings, unit)
    except InputError as error:
        if any(suggestion(title, ["poisson"]) and repr(title) in str(error) for title in error_columns):
            raise InputError(f'{error} For the error of counts, write "poisson".') from None
        raise

    name, times = series.reading.source, series.times
    is_outside = ((times < 0) | (times > measures.last_time)) & ~np.isnan(list(series.values.values())).all(axis=0)
    if is_outside.any():
        raise InputError(
            f"{name} has the time {times[is_outside][0]:g}, and the run goes from 0 to {measures.last_time:g}. "
            f"Its times were read {series.timing}. Set start, or the length of the run."
        )
    if known := [name for name in series.values if isinstance(measures.at_start.get(name), int | float)]:
        starts = ", ".join(f"{name} = {measures.at_start[name]:.4g}" for name in known)
        series.reading.facts["the model starts with, before any scale"] = starts
    series.reading.announce(series)
    case.sources.readings.append(series.reading)
    case.sources.dates = dict(zip(times.tolist(), series.dates, strict=True)) if series.dates else {}
    return series


def _names_a_column(error: object) -> bool:
    if not isinstance(error, str) or error.strip().casefold() == "poisson":
        return False
    with suppress(InputError):
        parse_number(error.strip().removesuffix("%"))
        return False
    return not re.fullmatch(r"[\d.,\s]*", error)


def _with_error(observations: list[Observation], error: Any, series: Series | None) -> list[Observation]:
    """The observations are those of one measure."""
    measure, values = observations[0].measure, np.array([each.value for each in observations])
    size = _declared(f"the error of {measure}", low=0)
    if _names_a_column(error):
        if series is None or any(each.time is None for each in observations):
            raise InputError(
                f'the error of {measure} must be a number, a percentage such as "10%" or "poisson", '
                f"not {brief(error)}. Only a series can have its errors in a column."
            )
        rows = np.flatnonzero(~np.isnan(series.values[measure]))
        if not (is_valid := series.errors[error][rows] >= 0).all():
            with series.reading.naming_errors():
                raise series.sheet.error(int(rows[is_valid.argmin()]), f"{brief(error)} needs an error of 0 or more.")
        pairs = zip(observations, series.errors[error][rows].tolist(), strict=True)
        return [each._replace(error=own) for each, own in pairs]
    if isinstance(error, str) and error.strip().casefold() == "poisson":
        is_fraction = abs(values - np.round(values)) > 1e-6
        if (is_wrong := (values < 0) | (is_fraction & (values.max() <= 1))).any():
            raise InputError(
                f"a Poisson error is for counts, and {measure} has the value {values[is_wrong][0]:g}. "
                f"Give counts, with scale = {{{measure} = N}} if the measure is a share of N, or another kind of error."
            )
        if is_fraction.any():
            _log.warning("a Poisson error is for counts, and %s has the value %g.", measure, values[is_fraction][0])
        return [each._replace(is_count=True) for each in observations]
    if isinstance(error, str) and error.strip().endswith("%"):
        share = size.read(error.strip().removesuffix("%")) / 100
        return [each._replace(relative_error=share) for each in observations]
    fixed = size.read(error)
    return [each._replace(error=fixed) for each in observations]


def _measures(study: Study, parameters: dict[str, Any], measurement: MeasurementSetup | None) -> _Measures:
    """The model is made, and not run."""
    subject = study.subject
    if not subject.ours:
        model = construct(subject.model_class, parameters, 0)
        if measurement or not hasattr(model, "datacollector"):
            raise InputError(f"{subject.name} has no {'trajectories' if measurement else 'datacollector'} to measure.")
        names = list(model.datacollector.model_reporters)
        last_time = math.inf if "time" in names else study.steps or 0
        return _Measures(names, [name for name in names if name != "time"], last_time, {}, {})
    ours = subject.ours(rng=0, **parameters)
    if measurement and EXPORT not in ours.exports():
        raise InputError(f"{subject.name} writes no {EXPORT} with these settings.")
    first, units = ours.series[0], getattr(type(ours), "units", {})
    series = [name for name in first if name != "time"]
    return _Measures(
        list(ours.summary()), series, ours.parameters.duration, first, units if isinstance(units, Mapping) else {}
    )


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
