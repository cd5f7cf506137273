"""An outdoor site as shapes in metres, and what a map's feature can mean for one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import shapely

from abm.arrays import Array
from abm.geometry import parts
from abm.maps.features import Feature, Shape
from abm.maps.projection import Projection
from abm.maps.rings import area_within

MOST_ENTRANCES = 1000


class SiteRole(Enum):
    """What a feature of a map is to a pedestrian."""

    GROUND = "ground"
    LAWN = "lawn"  # The ground of a map that has no other.
    OBSTACLE = "obstacle"  # Only a passage leads through.
    WATER = "water"  # Only a bridge leads over it, unless it is a line.
    BED = "bed"  # Planted or private. Any way leads through.
    TRACK = "track"  # A line with a width, which ways cross on any level.
    PATH = "path"
    UNDERPASS = "underpass"
    GATE = "gate"
    SHUT_GATE = "shut gate"
    DOOR = "door"
    ENTRANCE = "entrance"
    IGNORE = "ignore"


class Meaning(NamedTuple):
    """How one feature of a map is understood: its role, and the details that go with it."""

    role: SiteRole
    why: str = ""
    """The reason to ignore it, in the plural."""
    width: float = 0.0
    is_marked: bool = False
    """By a role, and not by tags."""
    is_fence: bool = False
    """Its outline blocks, whatever else it is."""
    is_area: bool | None = None
    """Of a way that is closed. None takes it as it is drawn."""
    is_bridge: bool = False
    is_passage: bool = False
    is_private: bool = False
    doubt: str = ""
    """What the tags leave open, in the plural. It is a warning where the feature lies on the ground."""


class Item(NamedTuple):
    """A feature in metres."""

    shape: Shape
    meaning: Meaning
    feature: Feature


@dataclass(frozen=True)
class Entrance:
    """A named point at which pedestrians enter and leave a site."""

    name: str
    point: Shape
    marked: bool = True
    """False if it was inferred from the ways."""
    origin: str = "marked"


@dataclass(frozen=True)
class Site:
    """An outdoor area in metres: its ground, its entrances, what blocks the way and what is paved."""

    source: str
    """How messages refer to it."""
    ground: Shape
    entrances: Sequence[Entrance]
    buildings: Shape = field(default_factory=shapely.Polygon)
    """With every other area that blocks, except water."""
    water: Shape = field(default_factory=shapely.Polygon)
    fences: Shape = field(default_factory=shapely.LineString)
    """Lines that block, with gaps at their gates."""
    ways: Shape = field(default_factory=shapely.LineString)
    """The centre lines of the paving."""
    paving: Shape = field(default_factory=shapely.Polygon)
    projection: Projection = field(default_factory=Projection)
    credit: str = ""
    trips: Array | None = None
    """The use of each pair of entrances, where a built-in site has its own."""
    with_pavements: Shape = None
    """The ground and the paving just outside its edge, if there is any."""

    @property
    def obstacles(self) -> list[Shape]:
        return [self.buildings, self.water, self.fences]


def enclosed(shape: Shape) -> list[Shape]:
    """Its polygons, and what its lines enclose: some formats give every closed way as a line."""
    return parts([shape, area_within(parts(shape, 1))], 2)


def areas_of(shapes: Sequence[Shape]) -> Shape:
    return shapely.union_all([shapely.Polygon(), *parts(shapes, 2)]) if parts(shapes, 2) else shapely.Polygon()


def outlines_of(shape: Shape) -> list[Shape]:
    return parts([*parts(shape, 1), *(area.boundary for area in parts(shape, 2))], 1)


def points_of(item: Item) -> list[Shape]:
    return parts(item.shape, 0) or [item.shape.centroid]
