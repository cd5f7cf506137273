"""The parameters of Nishinari et al. (2006), section 3, those that tie the model to real buildings, and the presets."""

from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from abm import InputError, Parameters, choice, input_file, quantity

CELL = 0.4  # Metres.
TICKS_PER_CELL = 1.5  # With `timing = "distance"`. It must exceed √2, since a diagonal takes two steps.
SPARE_PASSAGES = 2  # The most that an idle door saves up.
MOST_FOLLOWED = 2000  # People whose trajectories are kept unasked.
SPREADS = 2  # Speeds lie within so many of `speed_spread` from their mean.
CALIBRATED = {"door_capacity": 1.66, "door_offset": 0.34}  # From examples/fit-doors.toml.
_STRONGEST = 10**6


class Purpose(IntEnum):
    """What a random number is drawn for."""

    FOOTPRINT = 0
    TARGET = 1
    CONTEST = 2
    FRICTION = 3
    DOOR = 4
    START = 5
    SPEED = 6
    DELAY = 7
    GOAL = 8


class EvacuationParameters(Parameters):
    """The parameters of `evacuation`. `abm describe evacuation` lists them with their units and ranges."""

    floor: Path | None = input_file(
        main=True, doc="A floor plan, such as DXF, WKT, GeoJSON or text. It replaces layout."
    )
    layout: Literal["hall", "offices", "room", "bottleneck", "ring"] = choice(
        "hall", main=True,
        doc="A built-in plan: two examples, the paper's square room, the recorded gate, or a one-way ring of cells.",
    )  # fmt: skip
    count: int = quantity(
        500, "people", symbol="N", low=1, high=10**7, main=True,
        doc="Size of the crowd. Unless it is given, the counts of a plan take its place.",
    )  # fmt: skip
    closed: tuple[str, ...] = choice((), live=True, main=True, doc="Names of exits that are shut.")
    k_static: float = quantity(
        5.0, "per cell", symbol="k_S", low=0, high=_STRONGEST, live=True, main=True,
        doc="Pull of the shortest way out.",
    )  # fmt: skip
    k_dynamic: float = quantity(
        0.0, "per footprint", symbol="k_D", low=0, high=_STRONGEST, live=True, main=True,
        doc="Pull of other people's footprints: herding.",
    )  # fmt: skip
    k_inertia: float = quantity(
        0.0, symbol="k_I", low=0, high=_STRONGEST, live=True, doc="Pull of the previous step's direction."
    )
    headway: float = quantity(
        0.0, "cells", low=0, high=10, live=True,
        doc="How much gain a step loses if it ends right behind someone. At 1.8 queues are about as dense as recorded.",
    )  # fmt: skip
    friction: float = quantity(
        0.0, symbol="μ", low=0, high=1, live=True, main=True,
        doc="Chance that nobody moves when several people want one cell.",
    )  # fmt: skip
    decay: float = quantity(0.2, "per tick", symbol="δ", low=0, high=1, live=True, doc="Chance that a footprint fades.")
    diffusion: float = quantity(
        0.2, "per tick", symbol="α", low=0, high=1, live=True,
        doc="Chance that a footprint which has not faded moves to a neighbouring cell.",
    )  # fmt: skip
    binary: bool = choice(
        False, doc="Whether a cell holds at most one footprint and one's own cell counts as marked, as on an ant trail."
    )
    speed: float = quantity(4 / 3, "m/s", low=0.1, high=10, doc="Free walking speed.")
    speed_spread: float = quantity(
        0.0, "m/s", low=0, high=5, doc=f"Standard deviation of people's speeds, which lie within {SPREADS} of these."
    )
    top_speed: float | None = quantity(
        None, "m/s", low=0.1, high=30, doc="Nobody walks faster, and it sets the tick. By default, as the speeds need."
    )
    delay: float = quantity(0.0, "s", low=0, high=10**6, doc="Mean time before people start to walk.")
    delay_spread: float = quantity(0.0, "s", low=0, high=10**6, doc="Its standard deviation, in a gamma distribution.")
    assigned: tuple[str, ...] = choice(
        (), doc='Exits for start areas, each as in "hall: north". Others take the nearest.'
    )
    plan_habits: bool = choice(True, doc="Whether a start area's own speed, delay and exit in the plan apply.")
    timing: Literal["distance", "steps"] = choice(
        "distance",
        doc="What takes time: the distance gained, so that speed is the same in all directions, or each step one tick.",
    )
    door_capacity: float | None = quantity(
        CALIBRATED["door_capacity"], "people per metre and second", low=0.01, high=100,
        doc="Most that pass an exit, door or gap, by its true width. With none, only the cells limit the flow.",
    )  # fmt: skip
    door_offset: float = quantity(
        CALIBRATED["door_offset"], "people per second", low=0, high=100,
        doc="What every door passes besides. Where door_capacity is given without it, it is 0.",
    )  # fmt: skip
    exits: tuple[str, ...] = choice(
        (), doc='More exits for a drawn floor, each a polygon or line in WKT, as in "north: POLYGON (...)".'
    )
    starts: tuple[str, ...] = choice(
        (), doc='More start areas, each a polygon in WKT, with an optional name and count: "hall=40: POLYGON (...)".'
    )
    layers: tuple[str, ...] = choice(
        (), doc='Roles for the layers of the floor\'s file, as in "A-WALL: wall, A-FURN*: obstacle".'
    )
    strokes: tuple[str, ...] = choice(
        (), doc='What is drawn on top of the plan, in its coordinates, as in "wall: 2 0, 2 5" or "exit: 9 0, 10 0".'
    )
    floor_unit: Literal["auto", "m", "cm", "mm", "ft", "in"] = choice(
        "auto", doc="Unit of a drawn floor, and of exits and starts. auto is the file's own, or else metres."
    )
    plan_counts: bool | None = choice(
        None, doc="Whether the counts of the plan's start areas stand as they are. By default, unless count is given."
    )
    edition: int = quantity(3, low=1, high=3, doc="How plans are read. 1 and 2 are kept so that earlier runs resume.")
    side: int = quantity(100, "cells", low=2, high=4000, doc="Side of the room layout, or length of the ring.")
    door: int = quantity(1, "cells", low=1, high=4000, doc="Width of the room layout's door.")
    trajectories: bool | None = choice(
        None,
        doc=f"Whether to keep everyone's path for trajectories.txt. By default, for up to {MOST_FOLLOWED:,} people.",
    )
    duration: float = quantity(3600.0, "s", low=0, high=10**8, doc="The run ends then, or when everyone is out.")
    sample_every: float = quantity(3.0, "s", above=0, doc="Time between samples. It never changes the outcome.")

    stored_without: ClassVar = {
        "strokes": {"edition": 2},
        "edition": {"edition": 1, "floor_unit": "m", "plan_counts": False},
        "door_offset": {"door_capacity": 2.3, "door_offset": 0.0, "plan_habits": False},
    }
    of_plan: ClassVar = (
        "count", "plan_counts", "closed", "assigned", "exits", "starts", "layers", "strokes", "floor_unit", "side",
        "door",
    )  # fmt: skip
    """Those that belong to one plan, and do not suit another."""
    exported: ClassVar = ("count", "plan_counts", "closed", "assigned", "plan_habits", "edition", "changes")
    """Those that an exported plan carries, as the defaults of a run on it."""

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> Self:
        """A `door_capacity` on its own makes the flow proportional to the width."""
        read = map(cls.read, layers)
        return super().of(*({"door_offset": 0} | layer if "door_capacity" in layer else layer for layer in read))

    @model_validator(mode="before")
    @classmethod
    def _given_count_wins(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"plan_counts": False} | values if values.get("floor") and "count" in values else values

    @property
    def cell_time(self) -> float:
        """The seconds it takes the fastest to walk one cell."""
        return CELL / self.fastest

    @property
    def fastest(self) -> float:
        return self.top_speed or self.speed + SPREADS * self.speed_spread

    @property
    def tick_length(self) -> float:
        return self.cell_time / TICKS_PER_CELL if self.timing == "distance" else self.cell_time

    @property
    def ticks_per_gain(self) -> float:
        """How long the fastest are busy for each cell gained. It is zero where every step takes one tick."""
        return TICKS_PER_CELL if self.timing == "distance" else 0.0

    @property
    def door_rate(self) -> float:
        """People a tick and metre, or zero for no limit."""
        return (self.door_capacity or 0) * self.tick_length

    @property
    def on_ring(self) -> bool:
        return self.floor is None and self.layout == "ring"

    def check(self) -> None:
        if self.delay_spread and not self.delay:
            raise InputError("delay_spread needs a delay above 0 to spread about.")
        if self.floor is None and (self.exits or self.starts or self.layers or self.floor_unit not in ("auto", "m")):
            raise InputError(
                "exits, starts, layers and floor_unit describe a plan of your own. Name its file with floor."
            )
        if self.on_ring and self.strokes:
            raise InputError("the ring cannot be drawn on. Set strokes=[].")
        if self.floor is None and self.layout == "room" and self.door > self.side:
            raise InputError(f"a door of {self.door} cells does not fit in a side of {self.side}.")

    def memory_needed(self) -> float:
        return 200 * self.count


PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "layout": "room", "count": 300, "k_static": 2, "k_dynamic": 1, "k_inertia": 0, "friction": 0,
        "decay": 0.2, "diffusion": 0.2, "timing": "steps", "door_capacity": None,
    },
    "calibrated": {
        "k_static": 5, "k_dynamic": 0, "k_inertia": 0, "friction": 0,
        "speed": 4 / 3, "timing": "distance", **CALIBRATED,
    },
}  # fmt: skip
PRESETS["design"] = PRESETS["calibrated"] | {"door_capacity": 1.33, "door_offset": 0}
