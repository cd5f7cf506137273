"""A floor plan as shapes in metres, whatever it was read from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from abm import InputError, brief, unknown
from abm.arrays import Array
from abm.geometry import parts
from scenarios.evacuation.doors import Outline

JOINT = 0.002  # Metres. Shapes that were drawn to touch may be this far apart after rounding.
NARROWEST = 0.3  # Metres. Nobody passes a narrower gap.


@dataclass(frozen=True)
class Exit:
    name: str
    """Exits of one name are counted and closed together."""
    area: Any
    width: float


@dataclass(frozen=True)
class Plan:
    source: str
    """What a message calls it."""
    floor: Any
    """Where people can stand, with the obstacles cut out."""
    exits: Sequence[Exit]
    starts: Sequence[Any] = ()
    people: Array = field(default_factory=lambda: np.empty((0, 2)))
    text_rows: int = 0
    """For a text plan, the line of the file that lies along y = 0."""

    @property
    def exit_names(self) -> list[str]:
        return list(dict.fromkeys(exit.name for exit in self.exits))

    def named(self, names: Iterable[str]) -> set[str]:
        """The exits that a user means. Case does not matter, and commas may separate several."""
        known = {name.casefold(): name for name in self.exit_names}
        found = set()
        for given in names:
            for name in [given] if given.strip().casefold() in known else filter(str.strip, given.split(",")):
                if name.strip().casefold() not in known:
                    raise InputError(f"{self.source}: closed: {unknown('exit', name.strip(), self.exit_names)}")
                found.add(name.strip().casefold())
        return {name for name in self.exit_names if name.casefold() in found}


def make_exits(floor: Any, areas: Sequence[tuple[str, Any]]) -> list[Exit]:
    """Exits from named polygons. Those with no name become E1, E2 and so on, by their place in the list."""
    exits, taken = [], {name for name, _ in areas}
    outline = Outline(floor).tree
    shapely.prepare(floor)
    for number, (name, area) in enumerate(areas, start=1):
        while not name:
            name, number = "" if f"E{number}" in taken else f"E{number}", number + 1
        taken.add(name)
        exits.append(Exit(name, area, _width(floor, outline, area)))
        if exits[-1].width < NARROWEST:
            problem = f"is only {exits[-1].width:g} m wide" if exits[-1].width else "does not meet the floor"
            raise InputError(f"exit {brief(name)} {problem}. It must share at least {NARROWEST} m with the floor.")
    return exits


def solid(shapes: Any) -> Any:
    """Only the polygons. Where outlines coincide but for rounding, a union or difference leaves stray lines too."""
    return shapely.MultiPolygon(parts(shapes, 2))


def grown(shape: Any, margin: float = JOINT) -> Any:
    return shapely.buffer(shape, margin, join_style="mitre")


def _width(floor: Any, outline: Any, area: Any) -> float:
    """The least of an exit's long side, its edge towards the floor, and the stretch of wall that it takes up."""
    reach = grown(area)
    walls = shapely.multilinestrings(outline.geometries[outline.query(reach, "intersects")])
    edge = shapely.get_parts(shapely.difference(reach.boundary, walls))  # In pieces, split where walls cross it.
    on_floor = shapely.contains(floor, shapely.line_interpolate_point(edge, 0.5, normalized=True))
    corners = shapely.get_coordinates(shapely.oriented_envelope(area))
    lengths = [np.hypot(*np.diff(corners, axis=0).T).max(), shapely.length(edge[on_floor]).sum()]
    if (wall := (walls & reach).length) >= NARROWEST:
        lengths.append(wall)
    return int(100 * min(lengths) + 0.1) / 100  # Down to whole centimetres, which drops what growing added.
