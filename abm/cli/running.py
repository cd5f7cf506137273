"""`abm run` and `abm resume`."""

import itertools
import logging
import re
import shlex
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.cli.catalogue import NAME_HELP
from abm.errors import InputError, SimulationError, brief, match_name
from abm.inputs.config import read_config, read_toml
from abm.inputs.engines import ENGINES, engine_keyword
from abm.inputs.recording import KEYS, split_off
from abm.inputs.values import shown
from abm.registry import find_model

if TYPE_CHECKING:
    from abm.model import Model
    from abm.runs.folder import Run

_log = logging.getLogger("abm")


def run_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Run a scenario and store its results and picture in a folder."""
    add_settings(parser)
    parser.add_argument("--seed", metavar="S", type=int, help="by default one is drawn and recorded")
    parser.add_argument("--record", metavar="COLUMNS", help="agents' columns to keep over time, as in position,energy")
    parser.add_argument("--record-every", metavar="TIME", help="in model time; by default at each sample")
    parser.add_argument("--video", action="store_true", help="also write video.mp4")
    parser.add_argument("--out", metavar="DIR", type=Path, help="by default a new folder under runs/")
    parser.add_argument("--overwrite", action="store_true", help="replace a run that DIR already holds")
    _add_shared(parser)
    return _run


def resume_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Finish a run that was stopped."""
    parser.add_argument("folder", metavar="DIR", type=Path, help="the run's folder")
    _add_shared(parser)
    return _resume


def add_settings(parser: ArgumentParser, name_help: str = NAME_HELP) -> None:
    parser.add_argument("name", metavar="NAME", help=name_help)
    parser.add_argument("--preset", metavar="P", help="a named set of values; without one, a small case runs")
    parser.add_argument("--config", metavar="F.toml", type=Path, help="values that beat the preset")
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help="a value that beats both")


def _add_shared(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", metavar="T", type=int, help="by default every core; it never changes the result")
    parser.add_argument("--engine", metavar="E", choices=ENGINES, help="auto, compiled, or python for debugging rules")
    parser.add_argument("--checkpoint-every", metavar="SECONDS", type=seconds, default=30.0, help="by default 30")


def seconds(text: str) -> float:
    if not float(text) >= 0:
        raise ValueError(text)
    return float(text)


def read_settings(options: Namespace) -> "tuple[type[Model[Any]], dict[str, Any]]":
    settings = parse_assignments(options.set)
    config = read_config(options.config) if options.config else {}
    model_class = find_model(options.name)
    try:
        config = _read(config, model_class, options.config.parent) if config else {}
    except InputError as error:
        raise InputError(f"{options.config}: {error}") from None
    values = config | _read(settings, model_class)
    if options.config and "format" in read_toml(options.config):
        values |= _former_defaults(model_class, options, values)
    return model_class, values


def _former_defaults(model_class: "type[Model[Any]]", options: Namespace, given: dict[str, Any]) -> dict[str, Any]:
    """A config that names its format keeps its meaning when a default changes."""
    preset = model_class.presets[match_name("preset", options.preset, model_class.presets)] if options.preset else {}
    former = model_class.parameter_class._defaults_up_to_0_2
    if kept := {name: value for name, value in former.items() if name not in given and name not in preset}:
        told = ", ".join(f"{name} = {value}" for name, value in kept.items())
        _log.warning("%s says format = 1, so it keeps the former defaults: %s.", options.config, told)
    return kept


def _read(values: dict[str, Any], model_class: "type[Model[Any]]", folder: Path | None = None) -> dict[str, Any]:
    recording, parameters = split_off(values, model_class.parameter_class.declarations())
    return recording | model_class.parameter_class.read(parameters, folder)


def _run(options: Namespace) -> None:
    model_class, values = read_settings(options)
    values |= engine_keyword(options.engine)
    for name in KEYS:
        if (value := getattr(options, name)) is not None:
            if name in model_class.parameter_class.declarations():
                raise InputError(f"{options.name} has a parameter {name}, so it cannot record agents. Rename that.")
            values[name] = value

    from abm.runs.runner import require_free, run

    folder = options.out or new_folder(options.name, options.preset)
    require_free(folder, overwrite=options.overwrite)
    began = time.monotonic()
    model = model_class(preset=options.preset, rng=options.seed, threads=options.threads, **values)
    keywords = {"overwrite": options.overwrite, "progress": True, "checkpoint_every": options.checkpoint_every}
    findings = model.input_findings()
    _report(
        lambda: _with_trajectories(run(model, folder, video=options.video, **keywords), model),
        folder,
        began,
        findings.short() if findings and findings.facts else "",
    )


def _resume(options: Namespace) -> None:
    from abm.runs.runner import resume

    keywords = {"threads": options.threads, "progress": True, "checkpoint_every": options.checkpoint_every}
    _report(
        lambda: _with_trajectories(resume(options.folder, engine=options.engine, **keywords)),
        options.folder,
        time.monotonic(),
    )


def _with_trajectories(stored: "Run", model: "Model[Any] | None" = None) -> "Run":
    """Add their picture, if positions were recorded."""
    from abm.drawing import png
    from abm.runs import files, folder, trajectories

    path = stored.folder / folder.TRAJECTORIES
    if path.exists() or not any(name.endswith("position") for name in stored.record or ()):
        return stored
    with suppress(trajectories.NoPositionsError):
        figure = stored.plot_trajectories(over=trajectories.scene_of_positions(model or stored.model()))
        with files.replacing(path) as file:
            file.write(png(figure))
    return stored


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set needs KEY=VALUE with no spaces, not {brief(assignment)}.")
        values[name.strip()] = value.strip()
    return values


def new_folder(name: str, preset: str | None) -> Path:
    stem = re.sub(r"[^\w-]", "-", "-".join(filter(None, [name.rpartition(":")[2], preset])).lower())
    candidates = (Path("runs") / f"{stem}-{number}" for number in itertools.count(1))
    return next(folder for folder in candidates if not folder.exists())


def _report(work: Callable[[], "Run"], folder: Path, began: float, read: str = "") -> None:
    from abm.runs.folder import PICTURE, TRAJECTORIES

    try:
        stored = work()
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Go on with: abm resume {shlex.quote(str(folder))}") from None
    summary = stored.summary()
    width = max(map(len, summary), default=0) + 2
    for name, value in summary.items():
        print(f"{name:{width}}{shown(value, digits=6)}")
    if read:
        print(f"\n{read}")
    print(f"\nDone in {time.monotonic() - began:.1f} s with seed {stored.seed}. Results: {folder}")
    if stored.exports:
        print(f"Also there: {', '.join(stored.exports)}")
    print(f"Picture: {folder / PICTURE}")
    if (folder / TRAJECTORIES).exists():
        print(f"Trajectories: {folder / TRAJECTORIES}")
    if stored.status == "diverged":
        raise SimulationError(f"{folder} has diverged: it is not the run that was begun, as the model does not repeat.")
