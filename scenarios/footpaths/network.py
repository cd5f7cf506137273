"""The trail network: the ridges of the traffic, as a graph."""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from scipy import ndimage

from abm.arrays import Array
from abm.maps import Shape
from scenarios.footpaths.ridges import ridges
from scenarios.footpaths.terrain import Terrain

Cell = tuple[int, int]

_BLUR = 0.2  # In sights. Lanes that lie closer than a few times this are one trail.
_WIDEST_BLUR = 8  # Cells.
_TRAIL_WIDTH = 0.7  # In sights: a blurred trail's use over its highest traffic per metre of width.
_ALONGSIDE = 0.12  # A trail within sight of paving that parts from it by less than this, a metre, runs beside it.
_SHORTEST_STRETCH = 6.0  # Metres. A shorter change between paved and new is not one.


def trail_network(terrain: Terrain, traffic: Array, sight: float, least_use: float) -> nx.MultiGraph:
    """`traffic` is the metres that the average trip walks on each m².

    Nodes have `x`, `y` and `entrance` (a name, or None). Edges have `length` in metres, `use` as the share of all
    trips, `new` if they are not paved, and `points`, which run from the node with the lower number to the other.
    """
    grid, walkable = terrain.grid, terrain.routes.walkable
    in_use = zip(terrain.routes.doors.tolist(), terrain.entrances, terrain.trips.sum(axis=0), strict=True)
    doors = {(row, column): entrance.name for (row, column), entrance, used in in_use if used}
    anchors = np.zeros(grid.shape, bool)
    anchors[tuple(np.transpose(list(doors)))] = True
    height = _blurred(traffic, walkable, min(_BLUR * sight / grid.cell, _WIDEST_BLUR))
    lines = ridges(height, walkable, anchors, least_use * 2 / len(doors) / (_TRAIL_WIDTH * sight))
    walked = _gathered(traffic * grid.cell**2, lines, sight / grid.cell) + _last_steps(terrain, lines)
    walls = shapely.GeometryCollection([*terrain.site.obstacles, terrain.area_open.boundary])
    walls = shapely.STRtree(shapely.get_parts(shapely.get_parts(walls)))

    cells, graph, numbers = _cell_graph(lines), nx.MultiGraph(), dict[Cell, int]()
    for chain in _chains(cells, set(doors)):
        rows, columns = np.transpose(chain)
        points = _smoothed(np.column_stack(grid.centre(rows, columns)), walls, min(round(2 * sight / grid.cell), 100))
        steps = np.hypot(*np.diff(points, axis=0).T)
        shares = np.array([walked[cell] / cells.degree[cell] for cell in chain])  # For each link of the cell.
        paved = terrain.near_paving[rows, columns]
        if terrain.edition > 1:
            paved = paved | _beside(terrain.from_paving[rows, columns], steps, sight)
        for first, last, new in _stretches(~paved, steps):
            for k in (first, last):
                if chain[k] not in numbers:
                    numbers[chain[k]] = len(numbers)
                    graph.add_node(
                        len(graph), x=float(points[k, 0]), y=float(points[k, 1]), entrance=doors.get(chain[k])
                    )
            length, ends = float(steps[first:last].sum()), (numbers[chain[first]], numbers[chain[last]])
            use = min(1.0, float((shares[first:last] + shares[first + 1 : last + 1]).sum()) / length)
            line = _simplified(points[first : last + 1], walls, grid.cell / 20)
            graph.add_edge(*ends, length=length, use=use, new=new, points=line if ends[0] <= ends[1] else line[::-1])
    if terrain.edition > 1:
        _settle_only_links(graph, terrain)
        for _, _, edge in graph.edges(data=True):
            edge["new"] = edge["new"] and not _cuts_a_corner(edge["points"], edge["length"], terrain, sight)
    return graph


def _beside(away: Array, steps: Array, sight: float) -> Array:
    """The points of stretches, two sights long or more, that keep their small distance from the paving."""
    along, found = np.r_[0, np.cumsum(steps)], np.zeros(len(away), bool)
    for first, last in enumerate(np.searchsorted(along, along + 2 * sight)):
        if last < len(away) and (stretch := away[first : last + 1]).max() <= sight:
            found[first : last + 1] |= np.ptp(stretch) <= _ALONGSIDE * 2 * sight
    return found


def _cuts_a_corner(points: Array, length: float, terrain: Terrain, sight: float) -> bool:
    """Whether a trail stays near the paving, and is less than two sights shorter than the way on that."""
    is_near = terrain.from_paving[terrain.grid.cell_at(*points.T)].max() <= 1.5 * sight
    return bool(is_near and terrain.along_paving(points[[0, -1]], sight)[0, 1] < length + 2 * sight)


def _settle_only_links(graph: nx.MultiGraph, terrain: Terrain) -> None:
    """An edge that alone joins two parts of the network carries just the trips between them."""
    places = {entrance.name: place for place, entrance in enumerate(terrain.entrances)}
    for one, other in list(nx.bridges(graph)):
        side = nx.node_connected_component(nx.restricted_view(graph, [], [(one, other, 0)]), one)
        mine = np.isin(range(len(places)), [places.get(graph.nodes[node]["entrance"], -1) for node in side])
        drawn = np.isin(range(len(places)), [places.get(name, -1) for _, name in graph.nodes(data="entrance")])
        if drawn[terrain.trips.any(axis=0)].all():  # Two entrances may share a cell.
            graph.edges[one, other, 0]["use"] = float(2 * terrain.trips[np.ix_(mine, ~mine)].sum())


def _blurred(field: Array, walkable: Array, cells: float) -> Array:
    """About a Gaussian blur, in small steps so that nothing leaks through a fence."""
    for _ in range(max(1, round(2 * cells**2))):
        for axis in (0, 1):
            field = ndimage.correlate1d(field, [0.25, 0.5, 0.25], axis) * walkable
    return field


def _gathered(field: Array, lines: Array, reach: float) -> Array:
    """The field within `reach` cells of the lines, moved to the nearest cell on them."""
    away, nearest = ndimage.distance_transform_edt(~lines, return_indices=True)
    places = np.ravel_multi_index(tuple(nearest), field.shape).ravel()
    return np.bincount(places, (field * (away <= reach)).ravel(), field.size).reshape(field.shape)


def _last_steps(terrain: Terrain, lines: Array) -> Array:
    """People count as arrived at the entrance radius. This is the rest of their way, spread over the lines there."""
    walked = np.zeros(lines.shape)
    for distance, share in zip(terrain.routes.distance, terrain.trips.sum(axis=0), strict=True):
        if share:
            near = distance[lines] <= terrain.entrance_radius
            walked[lines] += near * (share * terrain.entrance_radius / near.sum())
    return walked


def _cell_graph(lines: Array) -> nx.Graph:
    """Cells are linked across a corner only where no cell beside them links them already."""
    graph, cells = nx.Graph(), [(row, column) for row, column in np.argwhere(lines).tolist()]
    graph.add_nodes_from(cells)
    for row, column in cells:
        for up, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
            bypassed = up and across and ((row + up, column) in graph or (row, column + across) in graph)
            if (row + up, column + across) in graph and not bypassed:
                graph.add_edge((row, column), (row + up, column + across))
    return graph


def _chains(cells: nx.Graph, doors: set[Cell]) -> Iterator[list[Cell]]:
    """The runs of cells between entrances and junctions."""
    ends, done = {cell for cell, degree in cells.degree if degree != 2} | doors, set[tuple[Cell, Cell]]()
    for start in sorted(ends):
        for step in cells[start]:
            if (start, step) not in done:
                chain = [start, step]
                while chain[-1] not in ends:
                    chain.append(next(cell for cell in cells[chain[-1]] if cell != chain[-2]))
                done.add((chain[-1], chain[-2]))
                yield chain


def _smoothed(points: Array, walls: Shape, passes: int) -> Array:
    """A line without the grid's stairs. Its ends stay, and so do points that would bring it against a wall."""
    free = np.ones(len(points), bool)
    while True:
        smooth = points.copy()
        for _ in range(passes):
            middle = (smooth[:-2] + 2 * smooth[1:-1] + smooth[2:]) / 4
            smooth[1:-1] = np.where(free[1:-1, None], middle, points[1:-1])
        pieces = shapely.linestrings(np.stack([smooth[:-1], smooth[1:]], axis=1))
        hits = walls.query(pieces, "dwithin", distance=np.abs(points[1] - points[0]).max() / 10)[0]
        if not (free[hits] | free[hits + 1]).any():
            return smooth
        free[hits] = free[hits + 1] = False


def _simplified(points: Array, walls: Shape, tolerance: float) -> Array:
    line = shapely.LineString(points).simplify(tolerance)
    return points if len(walls.query(line, "intersects")) else np.asarray(shapely.get_coordinates(line))


def _stretches(new: Array, steps: Array) -> Iterator[tuple[int, int, bool]]:
    """The first and last point of each stretch that is all new or all paved, and which it is."""
    flags = new[:-1] & new[1:]
    while True:
        cuts = [0, *(np.flatnonzero(np.diff(flags)) + 1).tolist(), len(flags)]
        first, last = min(pairwise(cuts), key=lambda run: steps[run[0] : run[1]].sum())
        if len(cuts) == 2 or steps[first:last].sum() >= _SHORTEST_STRETCH:
            return ((first, last, bool(flags[first])) for first, last in pairwise(cuts))
        flags[first:last] ^= True
