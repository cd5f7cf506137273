"""How much of a park's real paths the planner predicts with the paving hidden, beside plain shortest paths.

python -m benchmarks.real_parks PARK.geojson...
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.timing import print_table
from scenarios.footpaths import Footpaths
from scenarios.footpaths.measures import lines_of, share_near
from scenarios.footpaths.parameters import EAST, NORTH
from scenarios.footpaths.terrain import Terrain

NEAR = 5.0  # Metres.


def shortest_path(terrain: Terrain, origin: int, goal: int) -> Any:
    """Down the walking distance in steps of half a cell."""
    routes, grid = terrain.routes, terrain.grid
    places = [complex(*grid.centre(*routes.doors[origin]))]
    while routes.distance[goal][cell := grid.cell_at(places[-1].real, places[-1].imag)] > grid.cell:
        ahead = places[-1] + complex(routes.wish[goal][cell]) * grid.cell / 2
        if routes.distance[goal][grid.cell_at(ahead.real, ahead.imag)] > routes.distance[goal][cell]:
            turn = routes.downhill[goal][cell]
            ahead = complex(*grid.centre(cell[0] + NORTH[turn], cell[1] + EAST[turn]))
        places.append(ahead)
    return shapely.LineString([(place.real, place.imag) for place in places])


def shortest_paths(terrain: Terrain) -> Any:
    """Between all pairs. A stretch within a metre of an earlier path is that path, and is not counted again."""
    kept, covered = [], shapely.Polygon()
    for origin, goal in np.argwhere(np.triu(terrain.trips)):
        line = shortest_path(terrain, origin, goal).simplify(0.2)
        kept.append(line.difference(covered))
        covered = covered.union(kept[-1].buffer(1, quad_segs=2))
    return shapely.union_all(kept)


def rows(path: Path) -> Iterator[list[str]]:
    predictions = {}
    default = Footpaths.resolve(None).attractiveness
    for attractiveness in (default, default / 4):
        model = Footpaths(site=path, paving=False, attractiveness=attractiveness)
        model.run_model()
        name = f"planner, κ = {attractiveness:g}" + " (default)" * (attractiveness == default)
        predictions[name] = lines_of(model.network())
    terrain = model.terrain
    real = terrain.site.ways.intersection(terrain.site.ground)
    for name, lines in (predictions | {"shortest paths": shortest_paths(terrain)}).items():
        found, right = share_near(real, lines, NEAR), share_near(lines, real, NEAR)
        score = 2 * found * right / (found + right)
        yield [path.stem, name, f"{lines.length:,.0f}", f"{found:.0%}", f"{right:.0%}", f"{score:.2f}"]
    open_ground = shapely.points(*terrain.grid.centre(*np.nonzero(terrain.routes.walkable)))
    chance = shapely.dwithin(real, open_ground, NEAR).mean()
    yield [path.stem, "real ways, and chance", f"{real.length:,.0f}", "", f"{chance:.0%}", ""]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    header = ["park", "network", "length (m)", "of the real ways predicted", "of the prediction real", "F1"]
    print_table(header, (row for name in sys.argv[1:] for row in rows(Path(name))))
