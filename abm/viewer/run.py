"""One run in the viewer: its model, how it is played, and what it has come to."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from abm.model import Model
from abm.runs.film import drawing
from abm.runs.runner import run
from abm.viewer.choices import Choices
from abm.viewer.messages import warnings_to
from abm.viewer.playback import Playback
from abm.viewer.rules import rules_of

_MOST_WARNINGS = 50


class Run:
    def __init__(self, choices: Choices, threads: int) -> None:
        self.choices = choices
        self.warnings: list[str] = []
        self.changed: dict[str, Any] = {}  # The latest value of each parameter that was changed as it played.
        preset, values = choices.arguments()
        with warnings_to(self.warn):
            self.model: Model[Any] = choices.model_class(preset=preset, rng=choices.seed, threads=threads, **values)
        self.playback, self.rules = Playback(self.model), rules_of(self.model)
        self.early_warnings = len(self.warnings)  # Those of the set-up.
        self.first_count = self.model.population.count

    @property
    def is_under_way(self) -> bool:
        return self.model.ticks > 0 and self.model.running

    def warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(text)

    def change(self, values: Mapping[str, Any]) -> None:
        self.model.change(**values)
        self.changed |= values

    def results(self, tell: Callable[[str], None]) -> bytes:
        """The finished run's folder, as a zip file."""
        tell("Preparing the download, step 1 of 3: working out its tables and maps.")
        self.model.exports()  # Whatever is slow in them is done before other tabs are kept from drawing.
        with tempfile.TemporaryDirectory() as scratch:
            tell("Preparing the download, step 2 of 3: drawing its picture and writing its files.")
            with drawing:
                run(self.model, Path(scratch) / "run")
            tell("Preparing the download, step 3 of 3: packing.")
            (Path(scratch) / "run/.lock").unlink()
            return Path(shutil.make_archive(f"{scratch}/results", "zip", f"{scratch}/run")).read_bytes()
