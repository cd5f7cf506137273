"""A floor plan as shapes in metres, whatever it was read from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import shapely

from abm.arrays import Array
from abm.errors import InputError, unknown
from abm.geometry import parts
from abm.maps.features import Shape
from abm.maps.habits import Habits

NARROWEST = 0.3  # Metres. Nobody passes a narrower gap.
USUAL_DOOR = 0.9  # Metres.

PlanRole = Literal["floor", "room", "obstacle", "wall", "door", "exit", "start"]


class Drawn(NamedTuple):
    """A shape with its role. A room always has walls, and a wall is never filled."""

    role: PlanRole
    shape: Shape
    name: str = ""
    label: str = ""
    """How a message refers to it."""
    width: float | None = None
    """In metres: of a door or an exit, or the thickness of a line."""
    people: int | None = None
    habits: Habits = Habits()
    layer: str = ""


@dataclass(frozen=True)
class Exit:
    name: str
    """Exits of one name are counted and closed together."""
    area: Shape
    width: float


class Start(NamedTuple):
    name: str
    area: Shape
    people: int | None
    habits: Habits = Habits()


@dataclass(frozen=True)
class Plan:
    """A floor plan in metres: its floor, its exits, and where people start."""

    source: str
    """What a message calls it."""
    floor: Shape
    """Where people can stand, with the obstacles cut out."""
    exits: Sequence[Exit]
    start_areas: Sequence[Start] = ()
    people: Array = field(default_factory=lambda: np.empty((0, 2)))
    text_rows: int = 0
    """For a text plan, the line of the file that lies along y = 0."""
    walls: Mapping[str, Sequence[Shape]] = field(default_factory=dict)
    """The areas that block, by the name of their layer."""

    @property
    def starts(self) -> list[Shape]:
        return [start.area for start in self.start_areas]

    @property
    def start_names(self) -> list[str]:
        return [start.name or f"S{number}" for number, start in enumerate(self.start_areas, start=1)]

    @property
    def exit_names(self) -> list[str]:
        return list(dict.fromkeys(exit.name for exit in self.exits))

    def layers_round(self, place: Shape) -> list[tuple[str, float]]:
        """The layers that wall the room at a point, each with the metres that it alone shuts. The least come first."""
        edge = min(parts(self.floor, 2), key=lambda area: area.distance(place)).exterior
        covered = {
            name: shapely.union_all([wall.buffer(0.01) for wall in walls if wall.dwithin(edge, 0.01)])
            for name, walls in self.walls.items()
        }
        alone = {}
        for name, own in covered.items():
            others = shapely.union_all([area for other, area in covered.items() if other != name])
            alone[name] = ((edge & own) - others).length
        return sorted((pair for pair in alone.items() if pair[1] >= NARROWEST), key=lambda pair: pair[1])

    def named(self, names: Iterable[str], where: str = "closed") -> set[str]:
        """The exits that a user means. Case does not matter, and commas may separate several."""
        known = {name.casefold(): name for name in self.exit_names}
        found = set()
        for given in map(str, names):
            for name in [given] if given.strip().casefold() in known else filter(str.strip, given.split(",")):
                if name.strip().casefold() not in known:
                    raise InputError(f"{where}: {unknown('exit', name.strip(), self.exit_names)}")
                found.add(name.strip().casefold())
        return {name for name in self.exit_names if name.casefold() in found}
