"""The files of a comparison or a fit."""

import base64
import json
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import jinja2

from abm.drawing import png
from abm.errors import match_name
from abm.runs import files
from abm.runs.folder import versions
from batch.fitting.result import Fit
from batch.fitting.study import Study

FORMAT = 1  # Of fit.json.


def write(folder: Path, study: Study, found: Fit) -> None:
    table = found.comparison
    files.write_text(folder / "comparison.csv", [table.map(files.inert).to_csv(index=False, lineterminator="\n")])
    figures = {"Observed beside predicted": found.draw_comparison()}
    if found.posterior is not None:
        record = {
            "format": FORMAT, "runs": found.runs, "parameters": found.parameters, "errors": found.errors,
            "series": found.series, "remarks": found.remarks, "seed": study.seed, "versions": versions(),
        }  # fmt: skip
        files.write_json(folder / "fit.json", record)
        files.write_text(folder / "posterior.csv", [found.posterior.to_csv(index=False, lineterminator="\n")])
        files.write_text(folder / "fitted.toml", _config(study, found.parameters))
        figures["The posterior"] = found.draw_posterior()
    notes = [f"{each.source}: {note}" for case in study.cases for each in case.sources.readings for note in each.notes]
    source = (package_files("batch.fitting") / "report.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source).generate(
        model=Path(study.subject.name).name, rows=table[table.time.isna()].to_dict("records"), priors=study.priors,
        estimates=found.parameters, errors=found.errors, series=found.series, remarks=found.remarks, runs=found.runs,
        seed=study.seed, read=list(dict.fromkeys(notes)),
        figures={title: base64.b64encode(png(figure)).decode() for title, figure in figures.items()},
    )  # fmt: skip
    files.write_text(folder / "report.html", page)


def _config(study: Study, estimates: dict[str, dict[str, Any]]) -> list[str]:
    """A config cannot name a preset, so it has the preset's values."""
    ours, own = study.subject.ours, study.fixed | {name: found["median"] for name, found in estimates.items()}
    preset = ours.presets[match_name("preset", study.preset, ours.presets)] if ours and study.preset else {}
    earlier = study.subject.former_presets.get(study.preset or "", {})
    resolved = study.subject.resolve(study.preset, own) if ours else own
    return [f"{name} = {_as_toml(resolved[name])}\n" for name in {**study.subject.former, **preset, **earlier, **own}]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps("none" if value is None else value, ensure_ascii=False)
