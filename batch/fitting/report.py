"""The files of a comparison or a fit."""

import base64
import json
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.drawing import literal, new_figure, png
from abm.drawing.scene import BLUE, VERMILION
from abm.errors import match_name
from abm.runs import files
from abm.runs.folder import versions
from batch.fitting.study import Study

FORMAT = 1
RECORD = "study.json"
_MOST_PANELS = 24


def write(
    folder: Path, study: Study, table: pd.DataFrame, estimates: dict[str, dict[str, Any]],
    posterior: pd.DataFrame | None, errors: dict[str, float | None], remarks: list[str], runs: int,
) -> None:  # fmt: skip
    files.write_text(folder / "comparison.csv", [table.map(files.inert).to_csv(index=False, lineterminator="\n")])
    figures = {"Observed beside predicted": draw_comparison(table)}
    if posterior is not None:
        record = {"format": FORMAT, "runs": runs, "parameters": estimates, "errors": errors, "remarks": remarks}
        files.write_json(folder / "fit.json", record | {"seed": study.seed, "versions": versions()})
        files.write_text(folder / "posterior.csv", [posterior.to_csv(index=False, lineterminator="\n")])
        files.write_text(folder / "fitted.toml", _config(study, estimates))
        figures["The posterior"] = draw_posterior(posterior, estimates)
    source = (package_files("batch.fitting") / "report.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source).generate(
        model=Path(study.subject.name).name, rows=table[table.time.isna()].to_dict("records"), estimates=estimates,
        errors=errors, remarks=remarks, runs=runs, seed=study.seed,
        figures={title: base64.b64encode(png(figure)).decode() for title, figure in figures.items()},
    )  # fmt: skip
    files.write_text(folder / "report.html", page)


def _config(study: Study, estimates: dict[str, dict[str, Any]]) -> list[str]:
    """A config cannot name a preset, so it has the preset's values."""
    ours, own = study.subject.ours, study.fixed | {name: found["median"] for name, found in estimates.items()}
    preset = ours.presets[match_name("preset", study.preset, ours.presets)] if ours and study.preset else {}
    resolved = study.subject.resolve(study.preset, own) if ours else own
    return [f"{name} = {_as_toml(resolved[name])}\n" for name in {**preset, **own}]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps("none" if value is None else value, ensure_ascii=False)


def draw_comparison(table: pd.DataFrame) -> Figure:
    """A panel for each measure of the summaries, and for each series."""
    plain, timed = table[table.time.isna()], table[table.time.notna()]
    groups = [*plain.groupby("measure", sort=False), *timed.groupby(["case", "measure"], sort=False)][:_MOST_PANELS]
    figure, panels = _panels(len(groups), 4.8, 3.4)
    for axes, (title, part) in zip(panels, groups, strict=False):
        errors: dict[str, Any] = {"fmt": "o", "color": VERMILION, "markersize": 4, "label": "observed"}
        if isinstance(title, tuple):
            part = part.sort_values("time")
            axes.fill_between(part.time, part.low, part.high, color=BLUE, alpha=0.25, linewidth=0, label="95 % of runs")
            axes.plot(part.time, part.predicted, color=BLUE, label="predicted")
            axes.errorbar(part.time, part.observed, part.error, **errors)
            axes.set(
                xlabel="time",
                ylabel=literal(title[1]),
                title=literal(title[0]) + " (held out)" * bool(part.held_out.all()),
            )
        else:
            positions = np.arange(len(part))
            axes.hlines(
                positions + 0.15, part.low, part.high, color=BLUE, alpha=0.35, linewidth=6, label="95 % of runs"
            )
            axes.plot(part.predicted, positions + 0.15, "s", color=BLUE, markersize=4, label="predicted")
            axes.errorbar(part.observed, positions - 0.15, xerr=part.error, **errors)
            axes.set_yticks(
                positions, [literal(row.case[:30]) + " (held out)" * row.held_out for row in part.itertuples()]
            )
            axes.set(xlabel=literal(title), ylim=(len(part) - 0.4, -0.6))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def draw_posterior(posterior: pd.DataFrame, estimates: dict[str, dict[str, Any]]) -> Figure:
    """Each parameter over its whole prior, and the pairs that are most linked."""
    names = list(estimates)
    links = posterior[names].corr().abs().fillna(0).to_numpy()
    pairs = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda pair: -links[pair])[:3]
    figure, panels = _panels(len(names) + len(pairs), 4, 2.8)
    for axes, (name, found) in zip(panels, estimates.items(), strict=False):
        axes.hist(posterior[name], 60, range=found["prior"], color=BLUE)
        axes.axvspan(found["low"], found["high"], color=BLUE, alpha=0.12, linewidth=0)
        axes.set(xlabel=literal(name), xlim=found["prior"], yticks=[])
    for axes, (one, other) in zip(panels[len(names) :], pairs, strict=True):
        axes.plot(posterior[names[one]], posterior[names[other]], ".", color=BLUE, markersize=2, alpha=0.3)
        axes.set(xlabel=literal(names[one]), ylabel=literal(names[other]))
    return figure


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3 if width < 4.5 else 2)
    figure = new_figure(max(6.5, width * columns), 0.3 + height * (rows := -(-count // columns)))
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
