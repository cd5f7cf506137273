"""The parameters of Couzin & Franks (2003), section 2 and the captions of figures 1 and 2, and the presets."""

import math
from enum import IntEnum
from typing import Any, ClassVar, Literal

from abm import InputError, Parameters, choice, quantity

TICK = 0.02  # Seconds.
ANTENNA_ANGLE = 45  # Degrees from straight ahead.
STEEPNESS = 100  # k in eq. 2.3.
FAINTEST = 0.01  # The stimulus at the edge of the trail.
ALONE, NEIGHBOUR, ONCOMING = 0, 1, 2  # Whom an ant feels. An oncoming ant is one with the other goal.
_HALF_TURN = 180 / TICK  # Degrees a second.
_LONGEST = 10**9
_DENSEST = 100  # Ants per centimetre of trail. Every ant looks at all that are within its reach along it.


class Purpose(IntEnum):
    """What a random number is drawn for."""

    LEFT_ANTENNA = 0
    RIGHT_ANTENNA = 1
    TURN = 2
    START_X = 3
    START_Y = 4


class ArmyAntParameters(Parameters):
    """The parameters of `army-ants`. `abm describe army-ants` lists them with their units and ranges."""

    count: int = quantity(50, "ants", symbol="N", low=1, high=10**7, main=True, doc="Ants on the trail.")
    perception_angle: float = quantity(
        90.0, "degrees", symbol="α", low=0, high=360, live=True, main=True,
        doc="Width of the arc ahead in which an ant feels others.",
    )  # fmt: skip
    avoid_turn_rate: float = quantity(
        1000.0, "degrees/s", symbol="θa", low=0, high=_HALF_TURN, live=True, main=True,
        doc="Fastest turn away from others; that of the returning ants when the two differ.",
    )  # fmt: skip
    goal_weight: float = quantity(
        0.0, symbol="ω", low=0, high=1000, live=True, main=True,
        doc="Weight of an ant's own direction along the trail. Half are outbound and half returning.",
    )  # fmt: skip
    turn_asymmetry: float = quantity(
        0.0, "degrees/s", symbol="Δθa", low=0, high=_HALF_TURN, live=True, main=True,
        doc="How much faster outbound ants turn away.",
    )  # fmt: skip
    turn_bias: float = quantity(
        0.0, "degrees", low=-90, high=90, live=True, main=True,
        doc="Handedness. An ant dodges to its left even round one that is this far to its left. Below 0, to the right.",
    )  # fmt: skip
    trail_turn_rate: float = quantity(
        500.0, "degrees/s", symbol="θp", low=0, high=_HALF_TURN, live=True, doc="Turn towards the stronger stimulus."
    )
    sensor_noise: float = quantity(
        0.0002, symbol="σ", low=0, high=10, live=True,
        doc="Standard deviation of each antenna's error in a tick: the paper's 0.01, read as a rate per second.",
    )  # fmt: skip
    noise_on: Literal["stimulus", "concentration"] = choice(
        "stimulus", live=True, doc="What the error is added to: the stimulus, or the logarithm of the concentration."
    )
    scent_pull: Literal["antenna", "step"] = choice(
        "antenna", live=True,
        doc="Where the scent points before the goal is added: at the stronger antenna, or one tick's turn towards it.",
    )  # fmt: skip
    crowd_pull: Literal["sum", "unit"] = choice(
        "sum", live=True, doc="What the goal is added to in a crowd: the raw sum of eq. 2.1, or its unit vector."
    )
    turn_noise: float = quantity(
        0.573, "degrees", symbol="ε", low=0, high=180, live=True,
        doc="Standard deviation of the turning error in a tick: the paper's 0.5 radians, read as a rate per second.",
    )  # fmt: skip
    pheromone: float = quantity(
        1.2e-6, "g/cm", symbol="Q", low=1e-30, high=1, live=True, doc="Pheromone laid along the trail."
    )
    saturation: float = quantity(
        1.2e-6, "g/cm³", symbol="Cmax", low=1e-30, high=1, live=True, doc="Concentration that saturates an antenna."
    )
    diffusion: float = quantity(0.01, "cm²/s", symbol="D", low=1e-4, high=10, doc="Diffusion of the pheromone.")
    trail_age: float = quantity(300.0, "s", symbol="τ", low=0.01, high=10**5, doc="Time for which it has diffused.")
    length: float = quantity(50.0, "cm", low=1, high=10**7, doc="Length of the trail, whose ends are joined.")
    mode: Literal["traffic", "lone"] = choice(
        "traffic", doc="Ants share the trail, or each approaches it alone and walks until it has lost it (figure 1)."
    )
    speed: float = quantity(13.0, "cm/s", symbol="u_des", low=0.01, high=50, live=True, doc="Speed with a clear way.")
    min_speed: float = quantity(2.0, "cm/s", symbol="u_min", low=0, high=50, live=True, doc="Least speed in a crowd.")
    acceleration: float = quantity(
        50.0, "cm/s²", symbol="μ", low=0, high=10**4, live=True, doc="Rate of speeding up and of slowing down."
    )
    contact_range: float = quantity(0.4, "cm", symbol="r_d", low=0, high=10, doc="Reach of touch all round an ant.")
    perception_range: float = quantity(1.2, "cm", symbol="r_p", low=0, high=10, doc="Reach of the arc ahead.")
    body_length: float = quantity(0.8, "cm", symbol="β", low=0, high=10, doc="The head is half of this ahead.")
    antenna_length: float = quantity(0.4, "cm", symbol="φ", low=0, high=10, doc="From the head, at 45° to each side.")
    warmup: float = quantity(0.0, "s", low=0, high=_LONGEST, doc="Time before means and histograms begin.")
    duration: float = quantity(100.0, "s", low=0, high=_LONGEST, doc="Measured time, which follows the warmup.")
    sample_every: float = quantity(1.0, "s", low=TICK, doc="Time between samples. It never changes the outcome.")

    stored_without: ClassVar = {"scent_pull": {"scent_pull": "step", "crowd_pull": "unit"}}
    _defaults_up_to_0_2: ClassVar = {"turn_noise": 0.5, "sensor_noise": 0.001}

    @property
    def tick_length(self) -> float:
        return TICK

    @property
    def total_ticks(self) -> int:
        return self.ticks_in(self.warmup) + self.ticks_in(self.duration)

    @property
    def reach(self) -> float:
        return max(self.contact_range, self.perception_range)

    @property
    def scent_angle(self) -> float:
        """Degrees between an ant's heading and the direction in which the scent draws it."""
        return ANTENNA_ANGLE if self.scent_pull == "antenna" else self.trail_turn_rate * TICK

    @property
    def spread(self) -> float:
        """4Dτ in eq. 2.2."""
        return 4 * self.diffusion * self.trail_age

    @property
    def log_strength(self) -> float:
        """The logarithm of k·C/Cmax at the centre of the trail."""
        return math.log(STEEPNESS * self.pheromone / (math.pi / 2 * self.spread) / self.saturation)

    @property
    def trail_edge(self) -> float:
        """How far from the centre the stimulus falls to 0.01."""
        return math.sqrt(self.spread * max(0, self.log_strength - math.log(math.tan(FAINTEST * math.pi / 2))))

    @property
    def lost_offset(self) -> float:
        """A lone ant has lost the trail when it is a body and an antenna beyond the edge."""
        return self.trail_edge + self.body_length + self.antenna_length

    def check(self) -> None:
        if self.min_speed > self.speed:
            raise InputError(f"min_speed = {self.min_speed:g} must not be above speed = {self.speed:g}.")
        if self.mode == "traffic" and self.length <= 2.01 * self.reach:
            raise InputError(
                f"on a trail of length = {self.length:g} cm, an ant would feel another from both sides. "
                f"Make it longer than {2.01 * self.reach:g} cm."
            )
        if self.mode == "traffic" and self.count > _DENSEST * self.length:
            raise InputError(
                f"count = {self.count:,} is more than {_DENSEST} ants for each of {self.length:g} cm of trail. "
                "Lower count or raise length."
            )

    def memory_needed(self) -> float:
        return 1300 * self.count


_TWO_WAY = {"goal_weight": 1, "warmup": 100, "duration": 20}

PRESETS: dict[str, dict[str, Any]] = {
    "trail-following": {
        "mode": "lone",
        "count": 900,
        "sensor_noise": 0.01,  # Figure 1 prints 0.5.
        "saturation": 1.2e-10,
        "pheromone": 4e-11,
        "duration": 300,
    },
    "mill": {"perception_angle": 90, "avoid_turn_rate": 1000},
    "lanes": _TWO_WAY | {"turn_asymmetry": 1400},
    "two-lanes": _TWO_WAY | {"turn_bias": 45},
}
_FORMER_TWO_WAY = [
    {"turn_noise": 0.5, "avoid_turn_rate": 200, "sensor_noise": 0.01},
    {"turn_noise": 2.86, "avoid_turn_rate": 600},
]
FORMER_PRESETS: dict[str, Any] = {
    "trail-following": [{"sensor_noise": 0.5, "turn_noise": 2.86, "pheromone": 1e-11, "trail_age": 1}],
    "mill": [{"turn_noise": 0.5}, {"turn_noise": 2.86}],
    "lanes": _FORMER_TWO_WAY,
    "two-lanes": _FORMER_TWO_WAY,
}
