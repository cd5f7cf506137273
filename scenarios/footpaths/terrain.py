"""A site on the grid: where one can walk, which entrances are in use, and the way to each of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from abm import Findings, InputError, brief, require_memory
from abm.arrays import Array
from abm.geometry import Grid, inside, parts, touched, walking_distance
from abm.maps import MOST_ENTRANCES, Entrance, Feature, Shape, Site, place_of
from abm.walkers import Sight
from scenarios.footpaths.parameters import FootpathParameters, Patch
from scenarios.footpaths.patches import Finder, Zone
from scenarios.footpaths.routes import Routes
from scenarios.footpaths.sites import site_for
from scenarios.footpaths.stationary import Sweeps, Threads, bytes_for_flow, plan_sweeps
from scenarios.footpaths.trips import read_trips
from scenarios.footpaths.ways import ways_down

_SNAP = 5  # An entrance moves to open ground up to this many metres or cells away, whichever is more.
_LEAST_USED, _LEAST_OPEN = 0.6, 0.25  # Shares of the open ground, and of the whole, below which a site is doubted.
_BESIDE_PAVING = 1.5  # Metres from paving within which a trail still follows it.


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
    sights: list[tuple[Sight, Array]]
    """Each range of sight, with the cells in which it holds."""
    zones: list[Zone]
    entrance_radius: float
    area_open: Shape
    """Where people may go, obstacles apart."""
    edition: int
    threads: Threads
    patched: Sequence[Feature] = ()
    """The features of the map that patches name."""

    @cached_property
    def from_paving(self) -> Array:
        """The metres from each cell to paving: on foot, or in edition 1 in a straight line."""
        if self.edition == 1 and self.paved.any():
            return np.asarray(ndimage.distance_transform_edt(~self.paved) * self.grid.cell)
        return walking_distance(self.grid, self.routes.walkable, self.paved)

    @cached_property
    def near_paving(self) -> Array:
        return self.from_paving <= _BESIDE_PAVING

    def along_paving(self, points: Array, reach: float) -> Array:
        """The walk between each two points by way of paving, for those within `reach` of some, and else infinity."""
        away, cells = self.from_paving, np.column_stack(self.grid.cell_at(*points.T))
        apart, extra = np.full((len(points), len(points)), np.inf), away[tuple(cells.T)]
        for cell in (cells[k] for k in np.flatnonzero(extra <= reach)):
            while not self.near_paving[tuple(cell)]:
                cell[:] = min(
                    (cell + step for step in ((0, 1), (1, 0), (0, -1), (-1, 0))), key=lambda to: away[tuple(to)]
                )
        extra = np.where(extra <= reach, extra - np.minimum(away[tuple(cells.T)], reach), np.inf)
        for k in np.flatnonzero(np.isfinite(extra)):
            source = np.zeros(self.grid.shape, bool)
            source[tuple(cells[k])] = True
            apart[k] = extra[k] + walking_distance(self.grid, self.near_paving, source)[tuple(cells.T)] + extra
        return np.asarray(np.minimum(apart, apart.T))

    @cached_property
    def sweeps(self) -> Sweeps:
        return plan_sweeps(self.routes, self.entrance_radius)

    @cached_property
    def longest_trip(self) -> float:
        doors = self.routes.doors
        return float(self.routes.distance[:, doors[:, 0], doors[:, 1]][self.trips > 0].max())

    @property
    def area(self) -> float:
        """The m² that can be reached."""
        return float(self.routes.walkable.sum()) * self.grid.cell**2


def lay_out(p: FootpathParameters, findings: Findings, threads: Threads) -> Terrain:
    patches = Finder([Patch.read(table) for table in p.patches])
    site = site_for(p, findings, patches)
    if len(site.entrances) > MOST_ENTRANCES:
        raise InputError(f"has {len(site.entrances):,} entrances, and the limit is {MOST_ENTRANCES:,}.")
    area = site.with_pavements if p.paving and site.with_pavements else site.ground
    grid = Grid.covering(area.bounds, p.cell, margin=1)
    cells = grid.rows * grid.columns
    require_memory(
        cells * (300 * (1 + len(p.patches)) + 22 * len(site.entrances) + bytes_for_flow(len(site.entrances), threads)),
        f"the site, with {cells:,} cells and {len(site.entrances)} entrances,",
    )
    blocked = touched(grid, site.obstacles)
    pieces = ndimage.label(inside(grid, area) & ~blocked & ~touched(grid, area.boundary))[0]
    entrances, doors = _usable_entrances(site, grid, pieces, findings)
    _describe(entrances, area, findings)
    piece = pieces[tuple(doors.T)]
    walkable = np.isin(pieces, piece)
    _tell_of_lost_ground(site, grid, pieces > 0, walkable, findings)
    distance, wish, downhill = (
        np.zeros((len(doors), *grid.shape), kind) for kind in (np.float32, np.complex64, np.int8)
    )
    for goal, door in enumerate(doors):
        source = np.zeros(grid.shape, bool)
        source[tuple(door)] = True
        distance[goal] = walking_distance(grid, walkable, source)
        wish[goal], downhill[goal] = ways_down(distance[goal])
    radius = max(p.entrance_radius, 1.5 * p.cell)  # A walker could stride over anything smaller.
    trips, total = _trips(site, p, entrances, distance[:, doors[:, 0], doors[:, 1]].T, radius, findings)
    so_far = np.cumsum(trips)
    routes = Routes(
        complex(grid.left, grid.bottom), grid.cell, walkable, doors, distance, wish, downhill, so_far / so_far[-1]
    )
    paved = (inside(grid, site.paving) | touched(grid, site.ways) & (p.cell > 2)) & walkable & p.paving
    zones, ranges = patches.zones(site, grid, walkable, findings), np.full(grid.shape, p.sight)
    for zone in zones:
        ranges[zone.cells] *= zone.patch.sight
    opaque = blocked if p.edition > 1 else None
    sights = [(Sight(grid.shape, p.cell, sight, opaque), ranges == sight) for sight in np.unique(ranges).tolist()]
    return Terrain(
        site, grid, entrances, routes, paved, trips, total, sights, zones, radius, area, p.edition, threads,
        patches.features,
    )  # fmt: skip


def _tell_of_lost_ground(site: Site, grid: Grid, is_open: Array, walkable: Array, findings: Findings) -> None:
    """Whatever the cause, much of the ground may be blocked, or cut off from the entrances."""
    ground = inside(grid, site.ground)
    whole, free, used = (np.count_nonzero(ground & cells) * grid.cell**2 for cells in (ground, is_open, walkable))
    if used < _LEAST_USED * free:
        lost = ndimage.label(ground & is_open & ~walkable)[0]
        rows, columns = np.nonzero(lost == 1 + np.bincount(lost.ravel())[1:].argmax())
        place = place_of(shapely.Point(grid.centre(rows[len(rows) // 2], columns[len(rows) // 2])))
        findings.alarm(
            f"only {used:,.0f} of the {free:,.0f} m² of open ground can be reached. The rest, as at {place}, has no "
            "gate or fewer than two entrances"
        )
    elif used < _LEAST_OPEN * whole:
        findings.alarm(f"only {used:,.0f} of the {whole:,.0f} m² of the ground are open. Check what blocks the rest")


def _describe(entrances: list[Entrance], area: Shape, findings: Findings) -> None:
    names = [brief(entrance.name) for entrance in entrances]
    findings.facts["entrances"] = f"{len(names)}: {', '.join(names[:8])}{', …' * (len(names) > 8)}"
    findings.lists["Entrances"] = [f"{brief(each.name)} at {place_of(each.point)}, {each.origin}" for each in entrances]
    findings.shapes["edge of what can be walked"] = area.boundary, "#009E73"
    findings.shapes["entrance"] = [entrance.point for entrance in entrances], "#0072B2"
    findings.names += [(entrance.point, entrance.name) for entrance in entrances]


def _usable_entrances(site: Site, grid: Grid, pieces: Array, findings: Findings) -> tuple[list[Entrance], Array]:
    """The entrances that open on the main piece of each part of the ground, and their cells."""
    options = [_cells_near(entrance, site, grid, pieces) for entrance in site.entrances]
    votes, sizes = Counter(piece for cells in options for piece in cells), np.bincount(pieces.ravel())
    lawns = parts(site.ground, 2)
    best: dict[int, int] = {}
    for candidate in sorted(votes, key=lambda piece: (votes[piece] > 1, sizes[piece])):
        cell = next(cells[candidate] for cells in options if candidate in cells)
        best[int(np.argmin(shapely.distance(lawns, shapely.Point(grid.centre(*cell)))))] = candidate
    chosen = [next((piece for piece in cells if piece in best.values()), None) for cells in options]
    entrances, doors = [], []
    for entrance, cells, piece in zip(site.entrances, options, chosen, strict=True):
        if piece is not None and chosen.count(piece) > 1:
            entrances.append(entrance)
            doors.append(cells[piece])
        elif not entrance.marked:
            findings.note(
                "ignored", "inferred entrances that cannot be reached, and so are left out", entrance.name, doubt=True
            )
        elif piece is None or None not in chosen:
            cause = "is cut off from the other entrances" if cells else "has no open ground beside it"
            raise InputError(
                f"entrance {brief(entrance.name)} {cause}. Move it, or give it a gate. "
                f"A passage under two cells wide ({2 * grid.cell:g} m) may need a smaller cell."
            )
    if len(entrances) < 2:
        raise InputError(
            "no two of its entrances can reach each other. Mark entrances on open ground, as points "
            'with the property role = "entrance".'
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
    site: Site, p: FootpathParameters, entrances: list[Entrance], apart: Array, radius: float, findings: Findings
) -> tuple[Array, float | None]:
    names = [entrance.name for entrance in entrances]
    if p.trips:
        try:
            trips = read_trips(p.trips, names, [entrance.name for entrance in site.entrances], findings)
        except InputError as error:
            vars(error)["findings"] = findings  # It names its own file.
            raise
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
                    f"popularity has {len(p.popularity)} weights, but the site has {len(site.entrances)} entrances."
                )
            by_name = dict(zip((entrance.name for entrance in site.entrances), p.popularity, strict=True))
            weights = [by_name[name] for name in names]
            trips *= np.outer(weights, weights)
        if not trips.any():
            raise InputError(
                f"all entrances lie within {radius:g} m of each other, so nobody has to walk. "
                "Move them apart, or lower entrance_radius and cell."
            )
    return trips / trips.sum(), float(trips.sum()) if p.trips else None
