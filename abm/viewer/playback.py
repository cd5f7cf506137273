"""How far a model advances between two frames."""

import math
import time
from typing import Any

from abm.model import Model
from abm.runs.pacing import Pace

SPEEDS = range(-6, 7)  # Powers of two.
_FRAME = 0.018  # The most seconds that are simulated for one frame, at the usual speed.
_HURRY = 0.4
_SHORTEST, _LONGEST = 1 / 40, 0.1  # Seconds between frames: the least, and the most that is caught up on.


class Playback:
    def __init__(self, model: Model[Any]) -> None:
        self._model, self._pace, self._last, self._owed = model, Pace(_FRAME / 3), 0.0, 0.0
        self.usual = model.viewing_pace()

    def interval(self, speed: int) -> float:
        """The seconds from one frame to the next. There is no frame without a tick."""
        return max(_SHORTEST, 1 / self._rate(speed))

    def play(self, speed: int) -> None:
        """The ticks that have fallen due. A model that cannot keep up loses ticks a second, and not frames."""
        now = time.monotonic()
        self._owed += self._rate(speed) * min(now - self._last, max(_LONGEST, self.interval(speed)))
        ticks = max(1, math.floor(self._owed))
        self._last, self._owed = now, max(0.0, self._owed - ticks)
        self._run(self._model.ticks + ticks, _FRAME * max(1, speed))

    def step(self) -> None:
        """To the next sample."""
        every = self._model.parameters.ticks_in(self._model.parameters.sample_every)
        self._run((self._model.ticks // every + 1) * every, _HURRY)

    def hurry(self) -> None:
        self._run(self._model.parameters.total_ticks, _HURRY)

    def _rate(self, speed: int) -> float:
        return float(self.usual * 2.0**speed / self._model.parameters.tick_length)

    def _run(self, stop: int, seconds: float) -> None:
        model, until = self._model, time.monotonic() + seconds
        while model.running and model.ticks < stop and time.monotonic() < until:
            self._pace.run(model, lambda ticks: model.work(min(ticks, stop - model.ticks)))
