"""The parameters of footpaths, and the presets. The paper gives no values, so all of them are this project's."""

from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

from abm import InputError, Parameters, brief, choice, input_file, match_name, quantity

STRIDE = 0.7  # Cells that a walker covers in a tick.
PATIENCE = 4  # Walkers give up after this many times the shortest way plus two sights.
AREA_EACH = 200  # m² of ground for each walker, where count is not given.
EAST, NORTH = (1, 1, 0, -1, -1, -1, 0, 1), (0, 1, 1, 1, 0, -1, -1, -1)  # The steps to a cell's eight neighbours.


class Purpose(IntEnum):
    """What a random number is drawn for."""

    KICK = 0
    TRIP = 1
    FIRST_TRIP = 2
    FIRST_WAIT = 3


class Tally(IntEnum):
    """Sums over trips: how many ended and arrived, how far those walked, and how far they had to."""

    ENDED = 0
    ARRIVED = 1
    WALKED = 2
    SHORTEST = 3


class Patch(NamedTuple):
    """A part of the ground, and the factors by which its I, T, σ and Gmax differ from the rest."""

    where: str
    intensity: float = 1.0
    durability: float = 1.0
    sight: float = 1.0
    saturation: float = 1.0

    @classmethod
    def read(cls, table: Mapping[str, Any]) -> "Patch":
        given = {match_name("key of a patch", key, cls._fields): value for key, value in table.items()}
        if not isinstance(where := given.pop("where", None), str) or not where.strip() or len(table) != len(given) + 1:
            raise InputError(f'each of patches needs one "where" and each factor at most once, unlike {brief(table)}.')
        for name, value in given.items():
            least = 0 if name == "intensity" else 0.001
            if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= 1000:
                raise InputError(f"patches: {name} must be a factor from {least} to 1,000, not {brief(value)}.")
        return cls(where, **given)


class FootpathParameters(Parameters):
    """The parameters of `footpaths`. `abm describe footpaths` lists them with their units and ranges."""

    attractiveness: float = quantity(
        8.0, symbol="κ", low=0, high=10_000, live=True, main=True,
        doc="How strongly footprints attract: I·T/σ. At 0 nobody leaves a trail.",
    )  # fmt: skip
    site: Path | None = input_file(main=True, doc="A map, such as GeoJSON, .osm or GeoPackage. It replaces layout.")
    ground: str | None = choice(
        None, main=True, doc="The name or id of the park or campus in the map, several, or all."
    )
    paving: bool = choice(True, main=True, doc="Whether the site's ways are paved, or only give entrances and gates.")
    method: Literal["stationary", "walkers", "densities"] = choice(
        "stationary", main=True,
        doc="Iterate to the final trails (eqs 52 to 56), or follow people (eqs 15 to 20) or their density (eq. 49).",
    )  # fmt: skip
    sight: float = quantity(
        5.0, "m", symbol="σ", low=0.001, high=1000, main=True, doc="Range over which trails attract."
    )
    trips: Path | None = input_file(
        doc="A CSV list or matrix of trips between entrances. Without it, all pairs are used equally."
    )
    popularity: tuple[float, ...] = quantity(
        (), low=0.001, high=1000,
        doc="Instead of trips, a weight for each entrance in order. A pair is used as the product of its weights.",
    )  # fmt: skip
    coordinates: Literal["auto", "degrees", "metres"] = choice(
        "auto", doc="The unit of the site's coordinates. auto goes by the declared system, or else by the site's size."
    )
    layers: tuple[str, ...] = choice((), doc='Roles for the layers of the map, as in "lawns: ground, gates: entrance".')
    strokes: tuple[str, ...] = choice(
        (), doc='What is drawn on top of the site, in its coordinates, as in "wall: 2 0, 2 50" or "entrance: 9 0".'
    )
    layout: Literal["park", "triangle", "short-ends", "four-places"] = choice(
        "park", doc="The built-in site: an example park, or the ground of fig. 5, 4 or 7."
    )
    size: float = quantity(
        60.0, "m", low=0.01, high=10_000, doc="The triangle's side, or the length of the other two figures."
    )
    count: int | None = quantity(
        None, "walkers", symbol="N", low=1, high=10**7,
        doc=f"People on the ground at any time. By default one for each {AREA_EACH} m².",
    )  # fmt: skip
    pace: float = quantity(
        500.0, symbol="λ", low=1, high=10**7,
        doc="Sights walked while a trail fades: V0·T/σ. The higher it is, the steadier are the walkers' trails.",
    )  # fmt: skip
    speed: float = quantity(
        1.3, "m/s", symbol="V0", low=0.001, high=100, doc="Walking speed. With pace it gives T in seconds."
    )
    saturation: float | None = quantity(
        2.5,
        symbol="σ·Gmax",
        low=0.001,
        high=1000,
        doc="Comfort of a fully worn trail, and of paving. none is no limit.",
    )
    patches: tuple[dict[str, Any], ...] = choice(
        (), doc='Uneven ground, as [{where = "natural=wood", intensity = 0.5, durability = 2, sight = 0.5}, ...].'
    )
    noise: float = quantity(
        0.02, symbol="ετ/(V0·σ)", low=0, high=1, live=True, doc="Diffusion of the walkers, which widens trails."
    )
    backward_limit: float | None = quantity(
        0.5, low=0, high=0.95, live=True,
        doc="Most that trails may pull people back, where the destination pulls with 1. The paper has none.",
    )  # fmt: skip
    entrance_radius: float = quantity(
        2.5, "m", low=0, high=1000, doc="People this near their destination have arrived."
    )
    cell: float = quantity(1.0, "m", low=0.0001, high=100, doc="Side of the grid's cells.")
    least_use: float = quantity(
        0.05,
        low=0.001,
        high=1,
        doc="A trail needs this share of the traffic of an average entrance to be in the network.",
    )
    alternatives: tuple[float, ...] = quantity(
        (1.0, 2.0, 4.0, 8.0, 16.0), low=0, high=10_000,
        doc="Values of attractiveness at which to report detour against length. [] skips that.",
    )  # fmt: skip
    damping: float = quantity(0.2, low=0, high=0.99, doc="Share of the old ground that a stationary iteration keeps.")
    tolerance: float = quantity(
        0.01, low=0, high=1, doc="The iteration ends when eq. 55 would move less than this share of the wear."
    )
    settle_within: float | None = quantity(
        None, "T", low=0, high=10**6,
        doc="Time after which stationary trails that still move are averaged over its last third. By default less on "
        "larger sites, down to 48. With 0, never.",
    )  # fmt: skip
    look_every: float = quantity(
        0.1,
        "T",
        low=0.0001,
        high=1,
        doc="Time between updates of the ground and its pull, unless the method is stationary.",
    )
    edition: int = quantity(
        3, low=1, high=3, doc="How maps are read and trails are seen. 1 and 2 are kept so that earlier runs resume."
    )
    duration: float = quantity(240.0, "T", low=0, high=10**6, doc="Length of the run, in lifetimes of a trail.")
    sample_every: float = quantity(1.0, "T", above=0, doc="Time between samples. It never changes the outcome.")

    stored_without: ClassVar = {
        "strokes": {"edition": 2},
        "edition": {"edition": 1},
        "settle_within": {"settle_within": 0},
    }
    of_plan: ClassVar = ("ground", "coordinates", "layers", "strokes", "trips", "popularity", "patches", "size")
    """Those that belong to one map, and do not suit another."""
    exported: ClassVar = ("popularity", "patches", "edition")
    """Those that an exported site carries, as the defaults of a run on it."""

    @property
    def opening(self) -> float:
        """The least width of a gate or a bridge, so that the grid can pass it."""
        return 3 * self.cell

    @property
    def durability(self) -> float:
        """T in seconds (eq. 30)."""
        return self.pace * self.sight / self.speed

    @property
    def chord(self) -> float:
        """A walker's way is measured in straight pieces so long, which leaves out the weaving. With 0, by strides."""
        return self.sight if self.edition > 1 else 0.0

    @property
    def intensity(self) -> float:
        """I in m/s (eq. 29)."""
        return self.attractiveness * self.sight / self.durability

    @property
    def tick_length(self) -> float:
        return 1 - self.damping if self.method == "stationary" else STRIDE * self.cell / (self.pace * self.sight)

    def check(self) -> None:
        if self.cell > self.sight:
            raise InputError(f"cell = {self.cell:g} m is too coarse for sight = {self.sight:g} m. Make it no larger.")
        if (self.ground or self.layers) and self.edition == 1:
            raise InputError("ground and layers need edition 2 or later.")
        if self.trips and self.popularity:
            raise InputError("give either trips or popularity, not both. To use the file, set popularity=[].")
        for name, values in (("alternatives", self.alternatives), ("patches", self.patches)):
            if len(values) > 50:
                raise InputError(f"{name} may hold up to 50 values, not {len(values):,}.")
        for patch in map(Patch.read, self.patches):
            if self.cell > (sight := self.sight * patch.sight):
                raise InputError(f"cell = {self.cell:g} m is too coarse for a patch's sight of {sight:g} m.")
            if self.saturation is None and patch.saturation != 1:
                raise InputError("a patch's saturation is a factor of saturation, so that needs a value.")

    def memory_needed(self) -> float:
        return 100 * (self.count or 0) * (self.method == "walkers")


# The paper's own rule, with nothing to keep walkers from being trapped.
_FIGURE = {"backward_limit": None, "pace": 5000, "tolerance": 0.003, "duration": 160}

PRESETS: dict[str, dict[str, Any]] = {
    "short-ends": _FIGURE
    | {"layout": "short-ends", "size": 100, "count": 100, "saturation": 3, "attractiveness": 0.3, "pace": 1000}
    | {"alternatives": [0.1, 0.15, 0.2, 0.3, 0.5]},
    "triangle": _FIGURE
    | {"layout": "triangle", "sight": 7, "count": 21, "saturation": 4.5, "attractiveness": 1}
    | {"noise": 0.014, "entrance_radius": 5, "alternatives": [0.05, 0.7, 1, 1.2, 1.5, 2.5]},
    "four-places": _FIGURE
    | {"layout": "four-places", "sight": 10, "count": 20, "saturation": 6, "attractiveness": 0.8, "damping": 0.5}
    | {"noise": 0.01, "entrance_radius": 5, "popularity": [2, 1.5, 1, 1], "alternatives": [0.05, 0.3, 0.5, 0.7, 0.8]},
}
