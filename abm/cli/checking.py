"""`abm check`.

Another package describes a kind of file through the entry-point group `trailswarm.checks`. The entry point is named
after the file's suffix, such as `toml`. It is a function that takes the file's path and returns its `Findings` and a
PNG picture or None. For a file that is not its own it returns None.
"""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.cli.catalogue import NAME_HELP
from abm.cli.running import add_settings, new_folder, parse_assignments, read_settings
from abm.errors import InputError
from abm.registry import scenarios

if TYPE_CHECKING:
    from abm.drawing.findings import Findings
    from abm.model import Model


def check_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Read a run's input or a file, and print and draw what was understood, without simulating."""
    add_settings(parser, f"{NAME_HELP}, or the file of a graph, of trajectories or of a study")
    parser.add_argument("--out", metavar="DIR", type=Path, help="for check.txt and check.png; by default under runs/")
    return _check


def _check(options: Namespace) -> None:
    from abm.runs.folder import RECORD

    path = Path(options.name)
    is_file = path.suffix != ".py" and path.is_file() and options.name not in scenarios()
    if not is_file and ":" not in options.name and path.suffix not in ("", ".py"):
        raise InputError(f"there is no file {path}.")
    folder = options.out or new_folder(path.stem if is_file else options.name, "check")
    if (folder / RECORD).exists():
        raise InputError(f"{folder} holds a run, which has its own check. Choose another --out.")
    try:
        if is_file:
            _check_file(path, options, folder)
        else:
            _check_model(options, folder)
    except InputError as error:
        if (so_far := getattr(error, "findings", None)) and so_far.facts:
            _show(f"{so_far.long()}\n\nIt cannot run: {error}", so_far.picture() if so_far.shapes else None, folder)
        raise


def _check_file(path: Path, options: Namespace, folder: Path) -> None:
    for point in entry_points(group="trailswarm.checks", name=path.suffix.lower().lstrip(".")):
        if found := point.load()(path):
            if options.preset or options.config or options.set:
                raise InputError(f"{path} has its own settings. Leave out --preset, --config and --set.")
            findings, picture = found
            return _show(findings.long(), picture, folder)
    if options.preset or options.config:
        raise InputError(f"{path} is no model, so it takes no --preset or --config.")

    from abm.drawing.readings import findings_of
    from abm.inputs.preview import preview

    logging.disable(logging.WARNING)  # The findings tell the same.
    try:
        findings = findings_of([preview(path, parse_assignments(options.set))])
    finally:
        logging.disable(logging.NOTSET)
    lacking = [name for name in ("unit", "frame rate") if findings.facts.get(name) == "not stated"]
    flags = {"unit": "--set unit=cm", "frame rate": "--set frame_rate=16"}
    advice = f"To measure it, give its {' and '.join(lacking)}, as in {' '.join(flags[name] for name in lacking)}."
    _show(findings.long() + f"\n\n{advice}" * bool(lacking), findings.picture(), folder)


def _check_model(options: Namespace, folder: Path) -> None:
    model_class, values = read_settings(options)
    model = model_class(preset=options.preset, rng=0, **values)
    findings = model.input_findings()
    _show(
        f"{(findings or _plain(model)).long()}\n\n{_how_it_runs(model)}",
        findings.picture() if findings and findings.has_picture() else model.picture(),
        folder,
    )


def _plain(model: "Model[Any]") -> "Findings":
    """For a model that tells nothing of its own."""
    from abm.drawing.findings import Findings

    files = {name: path.name for name, path in model.parameters.files().items()}
    facts = {"agents": f"{model.population.count or len(model.agents):,}", "ticks": f"{model.parameters.total_ticks:,}"}
    return Findings("the settings", files | facts)


def _how_it_runs(model: "Model[Any]") -> str:
    if model.uses_kernel is True:
        return "A tuned kernel runs in place of `tick`, until a rule is changed."
    if not model._has_ticks():
        return "The model has events, and no `tick`."
    if isinstance(reason := model._compiled_tick(), str):
        return f"`tick` runs as Python: {reason}"
    if model.parameters.ticks_in(model.parameters.sample_every) == 1:
        return "`tick` runs as Python: a sample is taken after each tick. With a larger `sample_every` it is compiled."
    return "`tick` is compiled, so the ticks of a sample run in one call."


def _show(text: str, picture: bytes | None, folder: Path) -> None:
    from abm.runs import files
    from abm.runs.folder import CHECK, CHECK_PICTURE

    print(text)
    files.make_folder(folder)
    files.write_text(folder / CHECK, [text, "\n"])
    if picture is None:
        files.remove(folder / CHECK_PICTURE)
        return
    with files.replacing(folder / CHECK_PICTURE) as file:
        file.write(picture)
    print(f"\nPicture: {folder / CHECK_PICTURE}")
