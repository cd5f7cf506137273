"""The further files of a run folder."""

import csv
import io
import math
from collections.abc import Iterator, Mapping

import numpy as np

from abm.arrays import Array
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.measures import exit_times, flow


def exit_table(crowd: Mapping[str, Array], floor: Floor, tick_length: float) -> Iterator[str]:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["name", "open", "width", "count", "first", "last", "flow"])
    for name, times in exit_times(crowd, floor, tick_length).items():
        width = sum(exit.width for exit in floor.plan.exits if exit.name == name)
        figures = [width, len(times), *(times[[0, -1]] if len(times) else [math.nan] * 2), flow(times)]
        as_text = f"'{name}" if name[0] in "=+-@" else name  # Or a spreadsheet would take it for a formula.
        table.writerow([as_text, name not in floor.closed, *("" if math.isnan(v) else f"{v:.8g}" for v in figures)])
    yield text.getvalue()


def trajectories(paths: Array, floor: Floor, tick_length: float) -> Iterator[str]:
    """The text format of the Jülich pedestrian archive: a row for each person and frame, by person. A frame is a tick.

    Each person's exit is written twice, since PedPy counts a line as crossed only if a frame follows the crossing.
    """
    yield f"# TrailSwarm evacuation, format 1\n# framerate: {1 / tick_length:.12g} fps\n# id frame x/m y/m z/m\n"
    ids, frames, cells = paths.T
    visited = np.unique(cells)
    places = {
        cell: f"\t{x:.4f}\t{y:.4f}\t0\n" for cell, (x, y) in zip(visited.tolist(), floor.spots[visited], strict=True)
    }
    counts = np.unique(ids, return_counts=True)[1]
    for own in np.split(np.argsort(ids, kind="stable"), np.cumsum(counts)[:-1]):
        person, path = int(ids[own[0]]), list(zip(frames[own].tolist(), cells[own].tolist(), strict=True))
        last_frame, last_cell = path[-1]
        if floor.lattice.exit[last_cell] != -1:
            path.append((last_frame + 1, last_cell))
        yield "".join(f"{person}\t{frame}{places[cell]}" for frame, cell in path)
