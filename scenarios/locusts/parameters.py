"""The parameters of Bach (2018), tables 1 and 2, and the presets."""

import math
from enum import IntEnum
from typing import Any, ClassVar, Literal

from abm import InputError, Parameters, choice, quantity

PAPER_COUNT = 524_288
PAPER_WORLD = 307.2
_LONGEST = 10**9  # Seconds. The activity tracker is a 32-bit integer.
_WIDEST = 10_000  # Metres. Here a float32 position resolves a millimetre.


class Purpose(IntEnum):
    """What a random number is drawn for."""

    TURN = 0
    HOP = 1
    RESUME = 2
    ROUND = 3
    START_RADIUS = 4
    START_ANGLE = 5
    START_HEADING = 6
    START_ACTIVITY = 7


class Tag(IntEnum):
    """Where in the start disc a painted locust began."""

    NONE = 0
    FRONT = 1
    MIDDLE = 2
    BACK = 3


class LocustParameters(Parameters):
    """The parameters of `locusts`. `abm describe locusts` lists them with their units and ranges."""

    count: int = quantity(16_384, "locusts", symbol="N", low=1, high=10**9, main=True, doc="Size of the band.")
    crowded_hop: float = quantity(
        0.1, "per tick", symbol="p_hc", low=0, high=1, live=True, main=True,
        doc="Chance to hop with a neighbour inside the repulsion zone. At 0 there is no such rule, and hop applies.",
    )  # fmt: skip
    min_rest: int = quantity(
        900, "s", symbol="I", low=0, high=_LONGEST, live=True, main=True, doc="Shortest pause between marches."
    )
    resume: float = quantity(
        0.001, "per tick", symbol="p_res", low=0, high=1, live=True, main=True,
        doc="Chance to march again once the shortest pause is over.",
    )  # fmt: skip
    repulsion: float = quantity(0.1, symbol="α", low=0, high=1000, live=True, doc="Weight of moving apart.")
    alignment: float = quantity(1.5, symbol="β", low=0, high=1000, live=True, doc="Weight of heading as others do.")
    attraction: float = quantity(
        0.0, symbol="γ", low=0, high=1000, live=True, main=True, doc="Weight of moving towards distant neighbours."
    )
    forces: Literal["unit", "sum"] = choice(
        "sum", live=True, doc="What a zone's weight multiplies: a unit vector (step 8), or the raw sum (eq. 4)."
    )
    speed: float = quantity(0.0025, "m/s", symbol="v0", low=0, high=1, live=True, doc="Walking speed.")
    hop: float = quantity(0.01, "per tick", symbol="p_h", low=0, high=1, live=True, doc="Chance to hop otherwise.")
    hop_speed: float = quantity(0.1, "m/s", symbol="H", low=0, high=1, live=True, doc="Speed that a hop adds.")
    inertia: float = quantity(0.6, symbol="σ", low=0, high=1, live=True, doc="Weight of the previous heading.")
    noise: float = quantity(0.05, symbol="η", low=0, high=1, live=True, doc="Weight of a random heading.")
    active_period: int = quantity(2700, "s", symbol="A", low=1, high=_LONGEST, live=True, doc="Length of a march.")
    repulsion_range: float = quantity(0.035, "m", symbol="R_r", low=0.001, high=10, doc="Edge of the inner zone.")
    alignment_range: float = quantity(0.135, "m", symbol="R_a", low=0.001, high=10, doc="Edge of the middle zone.")
    attraction_range: float = quantity(0.3, "m", symbol="R_p", low=0.001, high=10, doc="Edge of the outer zone.")
    occlusion: int = quantity(
        25, "locusts", symbol="Oc", low=0, high=10**7, live=True,
        doc="With more neighbours than this inside the alignment range, a locust feels no attraction.",
    )  # fmt: skip
    start_density: float = quantity(750.0, "per m²", low=0.01, high=100_000, doc="Density of the start disc.")
    start_spread: float = quantity(
        9.0, "degrees", low=0, high=180, doc="Start headings lie within this angle of straight right."
    )
    world: float | None = quantity(
        None, "m", low=2, high=_WIDEST,
        doc="Side of the square world. By default 307.2, and wider when the start disc is wider than the paper's.",
    )  # fmt: skip
    cell: float = quantity(0.6, "m", low=0.05, high=10, doc="Side of the cells on which the band is measured.")
    line_time: int = quantity(
        3000, "s", low=0, high=_LONGEST, doc="When the measure line is laid, one cell ahead of the band."
    )
    line_every: int = quantity(300, "s", low=1, high=_LONGEST, doc="Time between counts at the measure line.")
    duration: float = quantity(7200.0, "s", low=0, high=_LONGEST, doc="Length of the run.")
    sample_every: float = quantity(300.0, "s", low=1, doc="Time between samples. It never changes the outcome.")

    _defaults_up_to_0_2: ClassVar = {"forces": "unit"}

    @property
    def start_radius(self) -> float:
        return math.sqrt(self.count / (math.pi * self.start_density))

    @property
    def world_side(self) -> float:
        if self.world is not None:
            return self.world
        growth = math.sqrt(self.count / PAPER_COUNT * 750 / self.start_density)
        return min(PAPER_WORLD * max(1.0, growth), _WIDEST)

    def check(self) -> None:
        if not self.repulsion_range <= self.alignment_range <= self.attraction_range:
            raise InputError("the zones must nest: repulsion_range <= alignment_range <= attraction_range.")
        if 2 * self.start_radius > self.world_side:
            raise InputError(
                f"the start disc is {2 * self.start_radius:,.1f} m wide and does not fit in a world of "
                f"{self.world_side:,g} m. Lower count, or raise start_density or world."
            )

    def memory_needed(self) -> float:
        return 220 * self.count + 100 * self.duration / self.line_every


_PAPER_SIZE = {"count": PAPER_COUNT, "duration": 28_800, "sample_every": 300, "repulsion": 0.1, "alignment": 1.5}

PRESETS: dict[str, dict[str, Any]] = {
    "classic": _PAPER_SIZE | {"attraction": 0, "crowded_hop": 0, "min_rest": 0, "resume": 1},
    "frontal": _PAPER_SIZE | {"attraction": 0, "crowded_hop": 0.1, "min_rest": 900, "resume": 0.001},
    "columnar": _PAPER_SIZE | {"attraction": 0.001, "crowded_hop": 0.2, "min_rest": 90, "resume": 0.5},
}
