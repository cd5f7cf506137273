"""What a plan may say of the people of a start area."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from abm.arrays import Array


class Delay(NamedTuple):
    """A distribution of seconds, with JuPedSim's two figures.

    They are shape and scale for gamma, those of the logarithm for lognormal, scale and shape for weibull, and the ends
    for uniform.
    """

    kind: Literal["gamma", "lognormal", "weibull", "uniform"]
    a: float
    b: float

    @classmethod
    def about(cls, mean: float, deviation: float) -> "Delay":
        return (
            cls("gamma", (mean / deviation) ** 2, deviation**2 / mean)
            if mean and deviation
            else cls("uniform", mean, mean)
        )

    @property
    def is_sound(self) -> bool:
        """Whether its two figures make a distribution of times."""
        with np.errstate(all="ignore"):
            times = self.at(np.array([0.001, 0.999]))
        return bool(np.isfinite(times).all() and 0 <= times[0] <= times[1])

    def at(self, shares: Array) -> Array:
        """The delays below which so much of the people lie."""
        if self.kind == "gamma":
            return np.asarray(self.b * special.gammaincinv(self.a, shares))
        if self.kind == "lognormal":
            return np.asarray(np.exp(np.minimum(self.a + self.b * special.ndtri(shares), 30)))
        if self.kind == "weibull":
            return np.asarray(self.a * (-np.log1p(-shares)) ** (1 / self.b))
        return self.a + (self.b - self.a) * shares


class Habits(NamedTuple):
    """How the people of a start area behave: their speed, their delay before they set off, and their exits."""

    speed: float | None = None
    speed_spread: float | None = None
    delay: Delay | None = None
    exits: tuple[tuple[str, float], ...] = ()
    """Names, each with its weight."""
