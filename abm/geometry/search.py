"""The cell-sorted neighbour search, as a model's Python code sees it."""

import math

import numpy as np

from abm.arrays import Array
from abm.geometry import sorting
from abm.geometry.columns import SortableColumns
from abm.geometry.neighbours import CELLS_PER_AGENT, Cells
from abm.jit.threads import Threads

_MOST_ROWS = 2**15
_FRAME = np.dtype([("bottom", "f8"), ("rows_per_unit", "f8"), ("rows", "i8"), ("in_order", "?")], align=True)


class NeighborSearch:
    """A neighbour search for up to `count` agents that look about `radius` far.

    An axis with a period wraps round, and positions on it must lie between 0 and the period. An axis without one may
    be open or end at walls. Hand `cells` to a kernel, which reads it with `abm.neighbours`.
    """

    def __init__(
        self,
        count: int,
        radius: float,
        *,
        period_x: float | None = None,
        period_y: float | None = None,
        threads: Threads | None = None,
    ) -> None:
        if not all(0 < length < math.inf for length in (radius, period_x, period_y) if length is not None):
            raise ValueError("the radius and the periods must be positive and finite")
        self._threads = threads or Threads(1)
        rows = max(1, min(count, _MOST_ROWS))
        self.cells = Cells(
            radius=float(radius),
            period_x=float(period_x or 0),
            period_y=float(period_y or 0),
            frame=np.zeros(1, _FRAME),
            row_start=np.zeros(rows + 1, np.uint32),
            row_left=np.zeros(rows),
            row_scale=np.zeros(rows),
            cell_start=np.zeros(CELLS_PER_AGENT * count + 3 * rows, np.uint32),
            order=np.zeros(count, np.uint32),
            keys=np.zeros(count, np.uint32),
            by_row=np.zeros(count, np.uint32),
            row_x=np.zeros(count),
            tallies=np.zeros((self._threads.pieces(count), rows), np.uint32),
        )

    def sort(self, population: SortableColumns) -> None:
        """Index the columns `x` and `y`, and move all columns so that neighbours in space are neighbours in memory."""
        cells, count, x, y = self.cells, population.count, population["x"], population["y"]
        moves = _moves(population)

        def move(start: int, stop: int) -> None:
            for sources, targets in moves:
                sorting.gather(start, stop, cells.order, sources, targets)

        pieces = self._threads.pieces(count)
        if pieces == 1 or count > len(cells.order):
            sorting.index_cells(cells, x, y)
            move(0, count)
        else:
            sorting.lay_rows(cells, float(y.min()), float(y.max()), count)
            self._threads.share(sorting.count_rows, count, cells, y)
            sorting.start_rows(pieces, cells)
            self._threads.share(sorting.fill_rows, count, cells, x)
            self._threads.share(lambda piece, pieces: move(*sorting.order_rows(piece, pieces, cells)), count)
        population.swap(*population)
        cells.frame["in_order"] = True


def _moves(population: SortableColumns) -> list[tuple[tuple[Array, ...], tuple[Array, ...]]]:
    """The columns and their spares as raw bits, grouped by width so that one kernel call moves a whole group."""
    groups: dict[int, tuple[list[Array], list[Array]]] = {}
    for name, column in population.items():
        sources, targets = groups.setdefault(column.itemsize, ([], []))
        sources.append(np.ascontiguousarray(column).view(_BITS[column.itemsize]))
        targets.append(population.spare(name).view(_BITS[column.itemsize]))
    return [(tuple(sources), tuple(targets)) for sources, targets in groups.values()]


_BITS = {width: np.dtype(f"u{width}") for width in (1, 2, 4, 8)}
