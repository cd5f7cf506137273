"""A site on the grid: where one can walk, which entrances are in use, and the way to each of them."""

import logging
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from abm import InputError, brief, require_memory
from abm.arrays import Array
from abm.geometry import Grid, inside, parts, touched, walking_distance
from abm.walkers import Sight
from scenarios.footpaths.kernels import Routes, find_ways
from scenarios.footpaths.parameters import FootpathParameters
from scenarios.footpaths.site import MOST_ENTRANCES, Entrance, Site
from scenarios.footpaths.stationary import Sweeps, plan_sweeps
from scenarios.footpaths.trips import read_trips

_SNAP = 5  # An entrance moves to open ground up to this many metres or cells away, whichever is more.

_log = logging.getLogger("abm")


@dataclass(frozen=True)
class Terrain:
    site: Site
    grid: Grid
    entrances: list[Entrance]
    """Those in use."""
    routes: Routes
    paved: Array
    trips: Array
    """Each pair's share of all trips, by origin and destination."""
    total_trips: float | None
    """The sum of the trips file."""
    sight: Sight
    entrance_radius: float

    @cached_property
    def sweeps(self) -> Sweeps:
        return plan_sweeps(self.routes, self.entrance_radius)

    @property
    def area(self) -> float:
        """The m² that can be reached."""
        return float(self.routes.walkable.sum()) * self.grid.cell**2


def lay_out(site: Site, p: FootpathParameters) -> Terrain:
    if len(site.entrances) > MOST_ENTRANCES:
        raise InputError(f"{site.source}: has {len(site.entrances):,} entrances, and the limit is {MOST_ENTRANCES:,}.")
    try:
        grid = Grid.covering(site.ground.bounds, p.cell, margin=1)
    except InputError as error:
        raise InputError(f"{site.source}: {error}") from None
    cells = grid.rows * grid.columns
    require_memory(
        cells * (300 + 22 * len(site.entrances)),
        f"{site.source}, with {cells:,} cells and {len(site.entrances)} entrances,",
    )
    pieces = ndimage.label(inside(grid, site.ground) & ~touched(grid, [*site.obstacles, site.ground.boundary]))[0]
    entrances, doors = _usable_entrances(site, grid, pieces)
    piece = pieces[tuple(doors.T)]
    walkable = np.isin(pieces, piece)
    distance, wish, downhill = (
        np.zeros((len(doors), *grid.shape), kind) for kind in (np.float32, np.complex64, np.int8)
    )
    for goal, door in enumerate(doors):
        source = np.zeros(grid.shape, bool)
        source[tuple(door)] = True
        distance[goal] = walking_distance(grid, walkable, source)
        find_ways(distance[goal], wish[goal], downhill[goal])
    radius = max(p.entrance_radius, 1.5 * p.cell)  # A walker could stride over anything smaller.
    trips, total = _trips(site, p, entrances, distance[:, doors[:, 0], doors[:, 1]].T, radius)
    so_far = np.cumsum(trips)
    routes = Routes(
        complex(grid.left, grid.bottom), grid.cell, walkable, doors, distance, wish, downhill, so_far / so_far[-1]
    )
    paved = (inside(grid, site.paving) | touched(grid, site.ways) & (p.cell > 2)) & walkable & p.paving
    return Terrain(site, grid, entrances, routes, paved, trips, total, Sight(grid.shape, p.cell, p.sight), radius)


def _usable_entrances(site: Site, grid: Grid, pieces: Array) -> tuple[list[Entrance], Array]:
    """The entrances that open on the main piece of each part of the ground, and their cells."""
    options = [_cells_near(entrance, site, grid, pieces) for entrance in site.entrances]
    votes, sizes = Counter(piece for cells in options for piece in cells), np.bincount(pieces.ravel())
    lawns = parts(site.ground, 2)
    best: dict[int, int] = {}
    for candidate in sorted(votes, key=lambda piece: (votes[piece] > 1, sizes[piece])):
        cell = next(cells[candidate] for cells in options if candidate in cells)
        best[int(np.argmin(shapely.distance(lawns, shapely.Point(grid.centre(*cell)))))] = candidate
    chosen = [next((piece for piece in cells if piece in best.values()), None) for cells in options]
    entrances, doors, left_out = [], [], []
    for entrance, cells, piece in zip(site.entrances, options, chosen, strict=True):
        if piece is not None and chosen.count(piece) > 1:
            entrances.append(entrance)
            doors.append(cells[piece])
        elif not entrance.marked:
            left_out.append(entrance.name)
        elif piece is None or None not in chosen:
            cause = "is cut off from the other entrances" if cells else "has no open ground beside it"
            raise InputError(
                f"{site.source}: entrance {brief(entrance.name)} {cause}. Move it, or give it a gate. "
                f"A passage under two cells wide ({2 * grid.cell:g} m) may need a smaller cell."
            )
    if len(entrances) < 2:
        raise InputError(
            f"{site.source}: no two of its entrances can reach each other. Mark entrances on open ground, as points "
            'with the property role = "entrance".'
        )
    if left_out:
        _log.warning(
            "%s: these inferred entrances cannot be reached and are left out: %s.", site.source, ", ".join(left_out)
        )
    return entrances, np.array(doors)


def _cells_near(entrance: Entrance, site: Site, grid: Grid, pieces: Array) -> dict[int, tuple[int, int]]:
    """For each piece of open ground that an entrance can see close by, its nearest cell. The nearest come first."""
    point, reach = entrance.point, _SNAP * max(1.0, grid.cell)
    (bottom, top), (left, right) = grid.cell_at([point.x - reach, point.x + reach], [point.y - reach, point.y + reach])
    rows, columns = np.nonzero(pieces[bottom : top + 1, left : right + 1]) + np.array([[bottom], [left]])
    x, y = grid.centre(rows, columns)
    away = np.hypot(x - point.x, y - point.y)
    # An entrance may stand on a wall or a fence, so its first half metre is free.
    near = shapely.intersection(site.obstacles, point.buffer(reach))
    walls = shapely.union_all(shapely.difference(near, point.buffer(0.5)))
    found: dict[int, tuple[int, int]] = {}
    for k in np.argsort(away, kind="stable")[: min(2000, np.count_nonzero(away <= reach))]:
        piece = int(pieces[rows[k], columns[k]])
        if piece not in found and not walls.intersects(shapely.LineString([point, (x[k], y[k])])):
            found[piece] = int(rows[k]), int(columns[k])
    return found


def _trips(
    site: Site, p: FootpathParameters, entrances: list[Entrance], apart: Array, radius: float
) -> tuple[Array, float | None]:
    names = [entrance.name for entrance in entrances]
    if p.trips:
        trips = read_trips(p.trips, names, [entrance.name for entrance in site.entrances])
        for origin, goal in np.argwhere((trips > 0) & ((apart <= radius) | np.isinf(apart))):
            cause = "no way joins" if np.isinf(apart[origin, goal]) else "less than entrance_radius separates"
            raise InputError(
                f"{p.trips}: has trips between {brief(names[origin])} and {brief(names[goal])}, which {cause}."
            )
    else:
        trips = (apart > radius) * np.isfinite(apart) * (1.0 if site.trips is None else site.trips)
        if p.popularity:
            if len(p.popularity) != len(site.entrances):
                raise InputError(
                    f"popularity has {len(p.popularity)} weights, "
                    f"but {site.source} has {len(site.entrances)} entrances."
                )
            by_name = dict(zip((entrance.name for entrance in site.entrances), p.popularity, strict=True))
            weights = [by_name[name] for name in names]
            trips *= np.outer(weights, weights)
        if not trips.any():
            raise InputError(
                f"{site.source}: all entrances lie within {radius:g} m of each other, so nobody has to walk. "
                "Move them apart, or lower entrance_radius and cell."
            )
    return trips / trips.sum(), float(trips.sum()) if p.trips else None
