"""The parameters of Mach & Schweitzer (2007), in the paper's own units with mass 1, and a preset for each figure."""

import math
from enum import IntEnum
from typing import Any, Literal

from abm import InputError, Parameters, choice, quantity

CUTOFF = 12.0
"""Two animals ignore each other where their potential is below exp(−CUTOFF), six millionths, of its peak."""
MOST_LIGHTS = 100
_FARTHEST = 1000  # Pair forces use float32 positions, which resolve 0.0001 here.
_LARGEST = 10**6


class Purpose(IntEnum):
    """What a random number is drawn for."""

    KICK = 0
    START_X = 1
    START_Y = 2


class DaphniaParameters(Parameters):
    """The parameters of `daphnia`. `abm describe daphnia` lists them with their units and ranges."""

    count: int = quantity(20, "animals", symbol="N", low=1, high=10**8, main=True, doc="Size of the swarm.")
    avoidance: Literal["none", "symmetric", "simple", "advanced"] = choice(
        "advanced", live=True, main=True,
        doc="The force between animals: none, by distance (eq. 6), by speed of approach (eq. 14), or by eq. 15.",
    )  # fmt: skip
    attraction: float = quantity(
        1.0, symbol="a", low=0, high=_LARGEST, live=True, main=True, doc="Pull of the nearest light, per unit distance."
    )
    noise: float = quantity(0.005, symbol="D", low=0, high=1000, live=True, main=True, doc="Strength of random force.")
    strength: float = quantity(
        0.8, symbol="p", low=0, high=_LARGEST, live=True, main=True, doc="Height of the advanced potential."
    )
    reach: float = quantity(0.1, symbol="σ", low=0.001, high=100, live=True, doc="Range of the advanced potential.")
    squeeze: float = quantity(
        2.0, symbol="β′", low=0.01, high=100, live=True, doc="How many times shorter that range is behind an animal."
    )
    stretch: float = quantity(
        10.0, symbol="λ", low=0, high=1000, live=True, doc="Ahead, the range is 1 + λ · speed times that behind."
    )
    anticipation: float = quantity(
        0.0, symbol="δ", low=0, high=1, live=True, main=True,
        doc="Weight of the other's velocity in what counts as ahead.",
    )  # fmt: skip
    force: Literal["gradient", "printed"] = choice(
        "gradient",
        live=True,
        doc="The advanced force: the gradient of eq. 15, or eq. 19 as printed, which is not.",
    )
    repulsion: float = quantity(
        0.01, symbol="c (eq. 5)", low=0, high=_LARGEST, live=True, doc="Strength of the symmetric and simple potential."
    )
    exponent: int = quantity(2, symbol="n", low=1, high=8, live=True, doc="The power of distance by which it falls.")
    softening: float = quantity(
        0.01, symbol="ε", low=1e-6, high=100, live=True, doc="Added to its squared distance, to keep it finite."
    )
    threshold: float = quantity(
        0.0, symbol="η", low=0, high=1000, live=True, doc="Simple avoidance ignores a slower approach than this."
    )
    switch_on: float = quantity(0.0, low=0, high=10**9, doc="Time at which avoidance begins.")
    friction: float = quantity(20.0, symbol="γ0", low=0.001, high=_LARGEST, live=True, doc="Friction of the water.")
    intake: float = quantity(10.0, symbol="q0", low=0, high=_LARGEST, live=True, doc="Energy taken up per unit time.")
    conversion: float = quantity(
        20.0, symbol="d2", low=0, high=_LARGEST, live=True, doc="Rate at which stored energy becomes motion."
    )
    loss: float = quantity(
        1.0, symbol="c", low=0.001, high=_LARGEST, live=True, doc="Rate at which it is used up inside."
    )
    depot: Literal["fast", "variable"] = choice(
        "fast", doc="Whether stored energy is always in balance with speed (eq. 2), or a variable that starts at 0."
    )
    lights: tuple[tuple[float, float], ...] = choice(
        ((0.0, 0.0),), doc=f"Up to {MOST_LIGHTS} places, as [[x, y], ...]. For darkness, set attraction to 0."
    )
    start: Literal["random", "pair"] = choice(
        "random", doc="At rest round the lights, or two animals that swim at each other past the first light."
    )
    start_spread: float = quantity(
        1.5, low=0, high=_FARTHEST, doc="How far the random start's rectangle reaches beyond the lights."
    )
    window: float = quantity(50.0, above=0, high=10**9, doc="The summary averages over this last part of the run.")
    dt: float = quantity(0.005, symbol="Δt", low=1e-7, high=1, doc="Time step. The paper's is 0.0005.")
    duration: float = quantity(200.0, low=0, high=10**9, doc="Length of the run.")
    sample_every: float = quantity(1.0, above=0, doc="Time between samples. It never changes the outcome.")

    @property
    def tick_length(self) -> float:
        return self.dt

    @property
    def cruising_speed(self) -> float:
        """Eq. 3, or 0 where the intake is too small to swim."""
        return math.sqrt(max(0, self.intake / self.friction - self.loss / self.conversion)) if self.conversion else 0.0

    @property
    def body(self) -> float:
        """The distance over which the force between two animals changes."""
        return self.reach if self.avoidance == "advanced" else math.sqrt(self.softening)

    def check(self) -> None:
        if not 1 <= len(self.lights) <= MOST_LIGHTS:
            raise InputError(f"lights must list 1 to {MOST_LIGHTS} places. For darkness, set attraction to 0.")
        if not all(abs(value) <= _FARTHEST for light in self.lights for value in light):
            raise InputError(f"each coordinate of lights must be a number from -{_FARTHEST:,} to {_FARTHEST:,}.")
        if len(set(self.lights)) < len(self.lights):
            raise InputError("lights lists a place twice.")
        if self.start == "pair" and self.count != 2:
            raise InputError(f"start = pair needs count = 2, not {self.count:,}.")
        rate, cause = max(self._rates())
        if self.dt * rate > 1:
            longest = float(f"{0.95 / rate:.2g}")
            raise InputError(f"dt = {self.dt:g} is too large to follow {cause}. Use dt = {longest:g} or less.")

    def _rates(self) -> list[tuple[float, str]]:
        """How fast each process is. A step must be shorter than the fastest."""
        gain = self.conversion * self.intake / self.loss - self.friction
        rates = [
            (gain / 2, "how fast an animal gets going (conversion · intake / loss)"),
            (min(2 * self.friction, 2 * gain), "how fast it settles at its speed (friction)"),
            (5 * math.sqrt(self.attraction), "an orbit round the light (attraction)"),
        ]
        if self.avoidance == "advanced":
            rates.append(
                (math.sqrt(self.strength) * max(1, self.squeeze) / self.reach, "a collision (strength, reach)")
            )
        elif self.avoidance != "none":
            stiffness = self.repulsion * self.exponent / self.body ** (2 + self.exponent)
            rates.append((math.sqrt(stiffness), "a collision (repulsion, softening)"))
        if self.avoidance != "none":
            rates.append((2 * self.cruising_speed / self.body, "two animals as they pass (reach or softening)"))
        return rates

    def memory_needed(self) -> float:
        return 250 * self.count


_FIGURE_4 = {"conversion": 10, "noise": 0.001}

_FIGURES: dict[str, dict[str, Any]] = {
    "single": {
        "count": 1, "avoidance": "none", "friction": 5, "conversion": 1, "attraction": 0.5, "start_spread": 0,
        "duration": 200,
    },
    "independent": _FIGURE_4 | {"count": 1000, "avoidance": "none", "duration": 150},
    "vortex": {"count": 20, "avoidance": "advanced", "duration": 200},
    "switch-on": {"count": 20, "avoidance": "advanced", "switch_on": 150, "duration": 300},
    "onset": _FIGURE_4 | {"count": 10, "strength": 0.1, "anticipation": 0.01, "duration": 350},
    "pair": _FIGURE_4 | {
        "count": 2, "start": "pair", "strength": 0.2, "reach": 0.2, "anticipation": 0.1, "attraction": 0.1,
        "duration": 3, "sample_every": 0.2,
    },
    "two-lights": {"count": 40, "lights": [[-3, 0], [3, 0]], "duration": 200},
}  # fmt: skip

# The paper read literally: figures 3 and 7 start the depot at 0, and eq. 19 is the force. It gives no simple potential.
_READING = {"depot": "variable", "force": "printed", "repulsion": 0.03, "exponent": 1, "softening": 0.1}
PRESETS = {name: values | _READING for name, values in _FIGURES.items()}
_STEEP = {"exponent": 2, "softening": 0.01}
FORMER_PRESETS: dict[str, Any] = {
    name: [_STEEP | {"depot": "fast", "force": "gradient", "repulsion": 0.01}, _STEEP | {"repulsion": 0.0015}]
    for name in PRESETS
}
FORMER_PRESETS["onset"][0]["squeeze"] = 1
