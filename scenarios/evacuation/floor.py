"""A plan laid on cells of 0.4 m.

A cell is floor if a body 0.3 m wide can stand somewhere in it, and its *spot* is the place nearest its centre where one
can. Two neighbours are linked if the line between their spots meets no wall. So a thin wall stays shut and a narrow
door stays open, wherever the grid falls. Cells are numbered row by row; the link from cell c in direction k is 4c + k.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from abm import Findings, InputError, brief, require_memory
from abm.arrays import Array, read_only
from abm.drawing.scene import GREEN, PURPLE
from abm.geometry import EAST, NORTH, Grid, inside, open_steps, touched, walking_distance
from abm.maps import NARROWEST, Outline, Plan, cross, find_doors, grown, place_of, solid
from scenarios.evacuation.parameters import CELL

MOST_CORNERS = 200_000
SHUT = -2  # In place of an exit's number, in the cells of one that was shut during the run.
_BYTES_PER_CELL = 170
_THRESHOLD = 0.06  # Metres. A cell whose centre is less far into a doorway is in line with the floor on either side.
_SHUNNED = -20  # The gain of a step into an exit that is not one's own.
_SURELY_OPEN = 0.5  # Metres. Steps between the spots can miss a narrower door in a thin wall.
_INTO_EXIT = 0.005  # Metres. An exit cell's spot is at least so far inside the exit.


class Lattice(NamedTuple):
    """The links between a floor's cells."""

    neighbour: Array  # By cell and direction. Where there is no link, the cell itself.
    gain: Array  # By cell and direction: how many cell lengths nearer an exit the step leads.
    exit: Array  # By cell: the exit's place in the plan's list, -1, or SHUT.
    first_crossing: Array  # By link: where its part of `crossings` begins. The next entry is where it ends.
    crossings: Array  # 2d for a link that passes door d one way, and 2d + 1 for the other way.
    door_width: Array  # Metres. The plan's exits come first.


class Doors(NamedTuple):
    """The lattice's crossings, for `doors_on_step`."""

    first: Array  # By row, column and direction: where a step's part of `sides` begins.
    end: Array
    sides: Array  # Rows of a door and the side from which it is passed.


def doors_on_step(doors: Doors, row: int, column: int, way: int) -> Array:
    return doors.sides[doors.first[row, column, way] : doors.end[row, column, way]]


@dataclass(frozen=True)
class Floor:
    plan: Plan
    closed: set[str]
    walkable: Any
    """The floor and the open exits, as a shape."""
    grid: Grid
    spots: Array
    """By cell, the x and y where a person in it stands."""
    standing: Array
    """The cells that are floor and not exit, by row and column."""
    distance: Array
    """The static field: metres to the nearest open exit, by row and column, and infinite where there is no way."""
    lattice: Lattice
    findings: Findings
    _ways: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def way_to(self, name: str) -> tuple[Array, Array]:
        """`distance` and the lattice's `gain` for those who head for one exit, and keep out of the others."""
        if name not in self._ways:
            exits, neighbour = self.lattice.exit.reshape(self.grid.shape), self.lattice.neighbour
            own = np.isin(exits, [number for number, exit in enumerate(self.plan.exits) if exit.name == name])
            cuts = np.packbits(self.walls, axis=2, bitorder="little")
            distance = walking_distance(self.grid, self.standing | own, own, cuts.reshape(self.grid.shape))
            is_other = ((exits >= 0) & ~own).ravel()[neighbour]
            self._ways[name] = distance, np.where(is_other, np.float32(_SHUNNED), _gains(distance, neighbour))
        return self._ways[name]

    @cached_property
    def static(self) -> Array:
        """`distance` as a layer that can be drawn, in which walls are as far off as the furthest floor."""
        return np.asarray(np.minimum(self.distance, self.distance[np.isfinite(self.distance)].max(initial=0)))

    @cached_property
    def walls(self) -> Array:
        """By row, column and direction: whether there is no link."""
        neighbour = self.lattice.neighbour
        return read_only((neighbour == np.arange(len(neighbour))[:, None]).reshape(*self.grid.shape, 4))

    @cached_property
    def doors(self) -> Doors:
        bounds, shape = self.lattice.first_crossing, (*self.grid.shape, 4)
        sides = np.column_stack(np.divmod(self.lattice.crossings, 2))
        return Doors(read_only(bounds[:-1].reshape(shape)), read_only(bounds[1:].reshape(shape)), read_only(sides))

    @cached_property
    def coordinates(self) -> Array:
        """By cell, its column and row, which are its coordinates on the model's grid."""
        rows, columns = np.indices(self.grid.shape, np.uint16)
        return np.column_stack([columns.ravel(), rows.ravel()])

    def cells_at(self, columns: Array, rows: Array) -> Array:
        return np.asarray(rows * self.grid.columns + columns, np.uint32)

    def grid_indices(self, cells: Array) -> Array:
        """Where these cells are in a property layer that is read flat."""
        rows, columns = np.divmod(cells, self.grid.columns)
        return np.asarray(columns * self.grid.rows + rows, np.int32)


def lay_floor(plan: Plan, closed: set[str], findings: Findings, edition: int) -> Floor:
    open_exits = {number: exit.area for number, exit in enumerate(plan.exits) if exit.name not in closed}
    if not open_exits:
        raise InputError("every exit is closed. Leave at least one out of closed.")
    walkable = solid(plan.floor | shapely.union_all(grown(list(open_exits.values()))))
    if (corners := shapely.get_num_coordinates(walkable)) > MOST_CORNERS:
        raise InputError(f"has {corners:,} corners, and the limit is {MOST_CORNERS:,}. Simplify it.")
    grid = _grid_over(plan)
    require_memory(_BYTES_PER_CELL * grid.rows * grid.columns, "it")
    spots, usable, at_wall = _stand(grid, walkable)
    exit_at = _place_exits(grid, spots, usable, open_exits)
    is_exit = exit_at >= 0
    usable |= is_exit

    doors = find_doors(walkable)
    widths = np.hypot(*(doors[:, 1] - doors[:, 0]).T)
    passable = widths >= NARROWEST
    barriers = [walkable.boundary, shapely.multilinestrings(shapely.linestrings(doors[~passable]))]
    for is_last in (edition == 1, True):
        steps = open_steps(usable)
        _cut(steps, spots, at_wall | is_exit, barriers)
        links, crossings = _crossings(grid, steps, spots, doors[passable])
        missed = np.setdiff1d(np.flatnonzero(widths[passable] < _SURELY_OPEN), crossings // 2)
        if is_last or not len(missed):
            break
        middles = doors[passable][missed].mean(axis=1)  # No step has found these doors, so a spot moves into each.
        cells = np.ravel_multi_index(grid.cell_at(*middles.T), grid.shape)
        spots[cells[~is_exit.flat[cells]]] = middles[~is_exit.flat[cells]]
    distance = walking_distance(grid, usable, is_exit, ~steps)

    door_width = np.r_[[exit.width for exit in plan.exits], widths[passable]]
    crossings = 2 * len(plan.exits) + crossings
    lattice = lattice_of(_neighbours(steps), distance, exit_at.ravel(), links, crossings, door_width)
    _describe(plan, closed, widths[passable], findings)
    findings.note("ignored", f"gaps under {NARROWEST} m, which nobody passes", count=int((~passable).sum()))
    return Floor(plan, closed, walkable, grid, spots, usable & ~is_exit, distance, lattice, findings)


def lattice_of(
    neighbour: Array, distance: Array, exit_at: Array, links: Array, crossings: Array, door_width: Array
) -> Lattice:
    """`links` and `crossings` are those of the doors that are no exits. Every step into an exit passes that."""
    is_exit = exit_at >= 0
    leaving = np.flatnonzero((is_exit[neighbour] & ~is_exit[:, None]).ravel())
    links, crossings = np.r_[leaving, links], np.r_[2 * exit_at[neighbour.ravel()[leaving]], crossings]
    first = np.zeros(neighbour.size + 1, np.int32)
    np.add.at(first, links + 1, np.int32(1))
    in_order = crossings[np.argsort(links, kind="stable")].astype(np.int32)
    return Lattice(neighbour, _gains(distance, neighbour), exit_at, np.cumsum(first, out=first), in_order, door_width)


def _gains(distance: Array, neighbour: Array) -> Array:
    in_cells = np.where(np.isfinite(distance), distance / np.float32(CELL), 0).ravel()
    return np.asarray(in_cells[:, None] - in_cells[neighbour])


def _describe(plan: Plan, closed: set[str], gaps: Array, findings: Findings) -> None:
    left, bottom, right, top = plan.floor.bounds
    told = [f"{brief(exit.name)} {exit.width:g} m{' (closed)' * (exit.name in closed)}" for exit in plan.exits]
    findings.facts["floor"] = f"{plan.floor.area:,.0f} m² within {right - left:,.1f} by {top - bottom:,.1f} m"
    findings.facts["exits"] = f"{len(told)}: {', '.join(told[:8])}{', …' * (len(told) > 8)}"
    findings.facts["doors and gaps"] = f"{len(gaps):,}, the narrowest {gaps.min():.2f} m" if len(gaps) else "none"
    findings.lists["Exits"] = [
        f"{text} wide at {place_of(exit.area)}" for text, exit in zip(told, plan.exits, strict=True)
    ]
    findings.names += [(exit.area, text) for text, exit in zip(told, plan.exits, strict=True)]
    findings.shapes["floor"] = plan.floor, "#FBF3DC"
    findings.shapes["edge of the floor"] = plan.floor.boundary, "0.25"
    for label, colour, is_shut in (("exit", GREEN, False), ("closed exit", PURPLE, True)):
        findings.shapes.pop(label, None)
        areas = [exit.area for exit in plan.exits if (exit.name in closed) == is_shut]
        findings.shapes[label] = [*areas, *(area.centroid for area in areas)], colour


def ring(cells: int) -> Floor:
    """One row whose last cell leads to its first. Steps go east only, and each gains a full cell."""
    grid, strip = Grid(0, 0, CELL, 1, cells), shapely.box(0, 0, cells * CELL, CELL)
    neighbour, gain = _neighbours(np.zeros(grid.shape, np.uint8)), np.zeros((cells, 4), np.float32)
    neighbour[:, EAST], gain[:, EAST] = (np.arange(cells) + 1) % cells, 1
    no_doors = np.zeros(4 * cells + 1, np.int32), np.zeros(0, np.int32), np.zeros(0)
    lattice = Lattice(neighbour, gain, np.full(cells, -1, np.int32), *no_doors)
    everywhere, distance = np.ones(grid.shape, bool), np.zeros(grid.shape, np.float32)
    plan = Plan("the ring", strip, [])
    return Floor(plan, set(), strip, grid, _centres(grid), everywhere, distance, lattice, Findings(plan.source))


def _grid_over(plan: Plan) -> Grid:
    """Cell edges fall on multiples of 0.4 m, and a border of cells is never floor."""
    left, bottom, right, top = shapely.total_bounds([plan.floor, *(exit.area for exit in plan.exits)])
    corner = (math.floor(edge / CELL + 1e-6) * CELL for edge in (left, bottom))
    return Grid.covering((*corner, right, top), CELL, margin=1)


def _centres(grid: Grid) -> Array:
    return np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)


def _stand(grid: Grid, walkable: Any) -> tuple[Array, Array, Array]:
    """Each cell's spot, the cells that have one, and those in which a body can touch a wall."""
    room = solid(shapely.buffer(walkable.geoms, -NARROWEST / 2 + 1e-4, quad_segs=2))
    spots, clear, at_wall = _centres(grid), inside(grid, room), touched(grid, room.boundary)
    moved = np.flatnonzero(at_wall & ~clear)
    if len(moved):
        spots[moved] = Outline(room).nearest(spots[moved])
    return spots, clear | at_wall, at_wall


def _place_exits(grid: Grid, spots: Array, usable: Array, areas: dict[int, Any]) -> Array:
    """An exit takes the cells that it reaches into, and moves their spots inside.

    It leaves the floor in front of it, which would add side entrances, unless it is too thin to have other cells.
    """
    exit_at = np.full(grid.shape, -1, np.int32)
    for number, area in areas.items():
        inner = area if (shrunk := grown(area, -_INTO_EXIT)).is_empty else shrunk
        rows, columns = grid.cell_at(inner.bounds[::2], inner.bounds[1::2])
        row, column = (place.ravel() for place in np.mgrid[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1])
        x, y = grid.centre(row, column)
        mine = shapely.intersects(inner, shapely.box(x - CELL / 2, y - CELL / 2, x + CELL / 2, y + CELL / 2))
        well_inside = shapely.intersects_xy(grown(area, -_THRESHOLD), *spots[row * grid.columns + column].T)
        if (deep := mine & (well_inside | ~usable[row, column])).any() and not grown(area, -0.49 * CELL).is_empty:
            mine = deep
        nearest = shapely.get_coordinates(shapely.shortest_line(inner, shapely.points(x[mine], y[mine])))[::2]
        exit_at[row[mine], column[mine]], spots[(row * grid.columns + column)[mine]] = number, nearest
    return exit_at


def _links_near(steps: Array, marked: Array) -> tuple[Array, Array, Array]:
    """The links to the east and north that have a marked cell at either end: from, to, and direction."""
    found = []
    for direction, offset in ((EAST, 1), (NORTH, steps.shape[1])):
        near = marked.ravel() | np.roll(marked.ravel(), -offset)
        cells = np.flatnonzero(near & (steps.ravel() >> direction & 1 > 0))
        found.append((cells, cells + offset, np.full(len(cells), direction)))
    start, end, directions = np.concatenate(found, axis=1)
    return start, end, directions


def _lines(spots: Array, start: Array, end: Array) -> Array:
    return np.asarray(shapely.linestrings(np.stack([spots[start], spots[end]], axis=1)))


def _cut(steps: Array, spots: Array, marked: Array, barriers: list[Any]) -> None:
    start, end, direction = _links_near(steps, marked)
    lines = _lines(spots, start, end)
    shapely.prepare(barriers)
    blocked = np.any([shapely.intersects(barrier, lines) for barrier in barriers], axis=0)
    for cells, way in ((start, direction), (end, direction + 2)):
        np.bitwise_and.at(steps.ravel(), cells[blocked], ~(1 << way[blocked]).astype(np.uint8))


def _neighbours(steps: Array) -> Array:
    offsets = np.array([1, steps.shape[1], -1, -steps.shape[1]], np.int32)
    by_set = (np.arange(16, dtype=np.int32)[:, None] >> np.arange(4, dtype=np.int32) & 1) * offsets
    return np.asarray(np.arange(steps.size, dtype=np.int32)[:, None] + by_set[steps.ravel()])


def _crossings(grid: Grid, steps: Array, spots: Array, doors: Array) -> tuple[Array, Array]:
    """Pairs of a link and the door that it passes, with the way it does so."""
    lines = shapely.linestrings(doors)
    near = touched(grid, lines)
    for axis in (0, 1):  # A spot can lie a little outside its cell.
        near = near | np.roll(near, 1, axis) | np.roll(near, -1, axis)
    start, end, direction = _links_near(steps, near)
    door, link = shapely.STRtree(_lines(spots, start, end)).query(lines, "dwithin", 1e-6)
    origin, along = doors[door, 0], doors[door, 1] - doors[door, 0]
    before, after = (cross(along, spots[cells[link]] - origin) > 0 for cells in (start, end))
    passes = before != after
    link, crossing = link[passes], (2 * door + after)[passes]
    return np.r_[4 * start[link] + direction[link], 4 * end[link] + direction[link] + 2], np.r_[crossing, crossing ^ 1]
