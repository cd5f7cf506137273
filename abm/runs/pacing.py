"""Running a model in slices of about equal wall time."""

import time
from collections.abc import Callable
from typing import Any

from abm.model import Model


class Pace:
    """How many ticks fit in so many seconds, learnt from the slices so far."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self._ticks = seconds, 1

    def run(self, model: Model[Any], work: Callable[[int], None] | None = None, until: int | None = None) -> int:
        """One slice, which ends early at a sample or at the tick `until`. Returns the ticks that it ran."""
        began, before = time.monotonic(), model.ticks
        (work or model.work)(self._ticks if until is None else min(self._ticks, until - before))
        done = model.ticks - before
        self._ticks = max(1, min(4 * self._ticks, int(done * self.seconds / max(time.monotonic() - began, 1e-6))))
        self._ticks = min(self._ticks, max(1, model.parameters.total_ticks))
        return done
