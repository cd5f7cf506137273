"""`abm check` of a compare or fit file: what was understood, in words and in a picture, without a run."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.drawing import literal, png
from abm.drawing.findings import Findings
from abm.drawing.readings import draw_trajectories
from abm.drawing.scene import VERMILION
from abm.errors import InputError
from abm.inputs.config import read_toml
from abm.inputs.values import shown
from batch.fitting.figures import MOST_PANELS, draw_distribution, new_panels
from batch.fitting.findings import extent
from batch.fitting.observations import Observation, by_measure, stated_errors
from batch.fitting.runner import budget
from batch.fitting.study import Case, Study
from batch.fitting.study_file import make_study


def check_study(path: Path) -> tuple[Findings, bytes] | None:
    """None if the file is something else, such as a sweep or a config."""
    content = read_toml(path)
    if not {key.casefold() for key in content} & {"case", "fit"}:
        return None
    try:
        study = make_study(content, path.parent)
        replicates, design_size = budget(study, is_fit=bool(study.priors))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    findings = Findings(path.name)
    findings.facts["model"] = Path(study.subject.name).name + f", preset {study.preset}" * bool(study.preset)
    findings.facts["model's time"] = study.time_unit or "has no unit"
    if study.fixed:
        findings.facts["set"] = _listed(study.fixed)
    findings.facts["cases"] = f"{len(study.cases):,}, of which {len(study.cases) - len(study.fitted):,} held out"
    findings.facts["observations"] = f"{sum(len(case.observations) for case in study.cases):,}"
    to_fit = f"{design_size * len(study.fitted):,} to fit, and " * bool(study.priors)
    findings.facts["runs"] = f"{to_fit}{replicates * len(study.cases):,} to compare"
    findings.lists["Priors"] = [f"{_with_unit(study, name)}: {prior}" for name, prior in study.priors.items()]
    for case in study.cases:
        findings.lists[f"Case {case.name!r}{', held out' * case.held_out}"] = _described(case)
        for reading in case.sources.readings:
            for note in reading.notes:
                findings.note(note.kind, f"{reading.source}: {note.what}", count=note.number or 1)
    return findings, png(_picture(study))


def _listed(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())


def _with_unit(study: Study, name: str) -> str:
    return f"{name} ({unit})" if (unit := study.subject.unit(name)) else name


def _described(case: Case) -> list[str]:
    lines = [f"set {_listed(case.values)}"] * bool(case.values)
    for reading in case.sources.readings:
        lines += [reading.source, *(f"  {name}: {fact}" for name, fact in reading.facts.items())]
    for indices in by_measure(case.observations):
        own = [case.observations[index] for index in indices]
        measure, values = own[0].measure, np.array([each.value for each in own])
        if own[0].time is None:
            what = f"{values[0]:.4g}"
        else:
            what = f"{len(own):,} values {extent(values)}, with times {extent(np.array([each.time for each in own]))}"
        scale = f"{case.scales[measure]:g} × " if measure in case.scales else ""
        unit = f" ({case.sources.units[measure]})" if case.sources.units.get(measure) else ""
        lines.append(f"{scale}{measure}{unit}: {what}; {_error_in_words(own)}")
    return lines


def _error_in_words(observations: list[Observation]) -> str:
    if observations[0].is_count:
        return "Poisson error"
    if observations[0].relative_error:
        return f"error {100 * observations[0].relative_error:g} %"
    errors = np.array([each.error for each in observations])
    return f"error {extent(errors).removeprefix('at ')}" if errors.any() else "no error stated"


def _picture(study: Study) -> Figure:
    """A panel for each series, recording, measure of the summaries and prior."""
    series, summaries = [], dict[str, list[tuple[str, float, float]]]()
    for case in study.cases:
        title = literal(case.name[:30]) + " (held out)" * case.held_out
        errors = stated_errors(case.observations, np.array([each.value for each in case.observations]))
        for indices in by_measure(case.observations):
            first = case.observations[indices[0]]
            if first.time is None:
                summaries.setdefault(first.measure, []).append((title, first.value, errors[indices[0]]))
            else:
                series.append((title, [case.observations[index] for index in indices], errors[indices]))
    recorded = [case for case in study.cases if case.sources.trajectories is not None][:MOST_PANELS]
    series, shown_summaries = series[:MOST_PANELS], list(summaries.items())[:MOST_PANELS]
    figure, panels = new_panels(len(series) + len(recorded) + len(shown_summaries) + len(study.priors), 4.8, 3.2)
    free = iter(panels)

    for (title, own, errors), axes in zip(series, free, strict=False):
        axes.errorbar([each.time or 0 for each in own], [each.value for each in own], errors, fmt="o", color=VERMILION)
        unit = f" ({study.time_unit})" * bool(study.time_unit)
        axes.set(title=title, xlabel=f"model's time{literal(unit)}", ylabel=literal(own[0].measure))
    for case, axes in zip(recorded, free, strict=False):
        _draw_recording(axes, case)
    for (measure, rows), axes in zip(shown_summaries, free, strict=False):
        titles, values, sizes = zip(*rows, strict=True)
        axes.errorbar(values, range(len(rows)), xerr=sizes, fmt="o", color=VERMILION)
        axes.locator_params(axis="x", nbins=5)
        axes.set_yticks(range(len(rows)), titles)
        axes.set(xlabel=literal(measure), ylim=(len(rows) - 0.4, -0.6))
    for (name, prior), axes in zip(study.priors.items(), free, strict=True):
        quantiles = prior.values_at((np.arange(60_000) + 0.5) / 60_000)
        draw_distribution(axes, quantiles, prior.ends, is_log=prior.kind == "log")
        axes.set(title=f"prior: {prior}", xlabel=literal(_with_unit(study, name)))
    return figure


def _draw_recording(axes: Axes, case: Case) -> None:
    paths = case.sources.trajectories
    assert paths is not None and case.measurement is not None
    draw_trajectories(axes, paths)
    for shape in filter(None, case.measurement):
        axes.plot(*shapely.get_coordinates(shape).T, color="black", linewidth=2)
    axes.set_title(f"{literal(case.name[:30])}, and where it is measured")
