"""Runs a model in slices, with checkpoints, and with digests that check a resumed run."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from abm.model import Model
from abm.runs import checkpoint, files
from abm.runs import folder as layout
from abm.runs.digests import StateDigests
from abm.runs.pacing import Pace
from abm.runs.records import Records

_SLICE_SECONDS = 0.2  # How long compiled code runs before Ctrl-C and the progress bar get their turn.
# A kernel copies the agents' columns for each slice, which can take a tenth of a short one. Long runs get longer ones.
_LONGEST_SLICE, _SHARE_OF_RUN = 1.0, 0.02
_DIGEST_SLICES = {4**power for power in range(10)}  # A digest is noted so many slices after a checkpoint.


class DivergedError(Exception):
    """A resumed run has not passed through a state that the first one did."""


class Checkpointer:
    """Saves checkpoints, notes digests of the state after them, and holds the run to those that are there already."""

    def __init__(
        self, model: Model[Any], folder: Path, digests: StateDigests, records: Records, may_start_again: bool
    ) -> None:
        self._records = records
        self._model, self._folder, self._may_start_again = model, folder, may_start_again
        self._digests, self._pace = digests, Pace(_SLICE_SECONDS)
        self._saved_at: int | None = None
        self._slices = 0  # Since then.
        self._began = time.monotonic()

    def save(self) -> None:
        checkpoint.save(self._model, self._folder, self._records)
        files.write_csv(self._folder / layout.SERIES, self._model.series)
        self._saved_at, self._slices = self._model.ticks, 0

    def run_slice(self, work: Callable[[int], None] | None) -> int:
        model, digests = self._model, self._digests
        self._pace.seconds = max(_SLICE_SECONDS, min(_SHARE_OF_RUN * (time.monotonic() - self._began), _LONGEST_SLICE))
        done = self._pace.run(model, work, until=digests.next_after(model.ticks))
        self._slices += 1
        self._records.store_long_tables()
        if not digests.agree_with(model) or (not model.running and digests.next_after(model.ticks)):
            if self._may_start_again:
                raise DivergedError
            digests.forget(has_diverged=True)
        if self._saved_at and self._slices in _DIGEST_SLICES:
            digests.add(model)
        return done

    def run_last_slice(self) -> None:
        """After Ctrl-C the run goes on for a moment, and only its digests are kept."""
        end, self._pace = time.monotonic() + _SLICE_SECONDS, Pace(_SLICE_SECONDS)
        self._began = time.monotonic()
        while self._saved_at and self._model.running and time.monotonic() < end:
            self.run_slice(None)
        if self._saved_at:
            self._digests.add(self._model)
