"""Runs a model in slices, with checkpoints, and with witnesses that check a resumed run."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from abm.model import Model
from abm.runs import checkpoint, files
from abm.runs import folder as layout
from abm.runs.pacing import Pace
from abm.runs.witnesses import Witnesses

_SLICE_SECONDS = 0.2  # How long compiled code runs before Ctrl-C and the progress bar get their turn.
_WITNESSED = {4**power for power in range(10)}  # So many slices after a checkpoint.


class DivergedError(Exception):
    """A resumed run has not passed through a state that the first one did."""


class Keeper:
    """Saves checkpoints, leaves witnesses after them, and holds the run to those that are there already."""

    def __init__(self, model: Model[Any], folder: Path, may_start_again: bool) -> None:
        self._model, self._folder, self._may_start_again = model, folder, may_start_again
        self.witnesses, self._pace = Witnesses(folder), Pace(_SLICE_SECONDS)
        self._saved_at: int | None = None
        self._slices = 0  # Since then.

    def save(self) -> None:
        checkpoint.save(self._model, self._folder)
        files.write_csv(self._folder / layout.SERIES, self._model.series)
        self._saved_at, self._slices = self._model.ticks, 0

    def run_slice(self, work: Callable[[int], None] | None) -> int:
        model, witnesses = self._model, self.witnesses
        done = self._pace.run(model, work, until=witnesses.next_after(model.ticks))
        self._slices += 1
        if not witnesses.agree_with(model) or (not model.running and witnesses.next_after(model.ticks)):
            if self._may_start_again:
                raise DivergedError
            witnesses.forget(has_diverged=True)
        if self._saved_at and self._slices in _WITNESSED:
            witnesses.add(model)
        return done

    def run_last_slice(self) -> None:
        """After Ctrl-C the run goes on for a moment, and only its witnesses are kept."""
        end = time.monotonic() + _SLICE_SECONDS
        while self._saved_at and self._model.running and time.monotonic() < end:
            self.run_slice(None)
        if self._saved_at:
            self.witnesses.add(self._model)
