"""Floor plans typed as text, one character a cell."""

import re
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError
from abm.geometry import Grid
from abm.maps.plans.exits import Measure, make_exits
from abm.maps.plans.plan import Drawn, Plan

_STRANGER = re.compile(r"[^#.EePp ]")


def parse_text(text: str, cell: float, findings: Findings, measure: Measure) -> Plan:
    """The last line lies along y = 0. Blanks, and whatever is past the end of a line, are outside the building."""
    lines = [line.rstrip() for line in text.replace("\u00a0", " ").rstrip().split("\n")]
    for number, line in enumerate(lines, start=1):
        if found := _STRANGER.search(line):
            raise InputError(
                f"line {number}, column {found.start() + 1}: unknown character {found[0]!r}. "
                "Use # for a wall, . for floor, E for an exit and P for a person."
            )
    grid = Grid(0, 0, cell, len(lines), max(1, *map(len, lines)))
    padded = "".join(line.upper().ljust(grid.columns) for line in lines)
    cells = np.frombuffer(padded.encode(), "S1").reshape(grid.shape)
    groups = ndimage.label(cells == b"E")[0]
    areas = [
        Drawn("exit", _shape(groups[rows, columns] == number, grid.rows - rows.start, columns.start, cell))
        for number, (rows, columns) in enumerate(ndimage.find_objects(groups), start=1)
    ]
    floor = _shape((cells == b".") | (cells == b"P"), grid.rows, 0, cell)
    if floor.is_empty:
        raise InputError("has no floor. Mark floor cells with a full stop.")
    if not areas:
        raise InputError("has no exit. Mark exit cells with E.")
    row, column = np.nonzero(cells == b"P")
    people = np.column_stack(grid.centre(grid.rows - 1 - row, column))
    return Plan(findings.source, floor, make_exits(floor, areas, findings, measure), people=people, text_rows=grid.rows)


def _shape(marked: Array, top: int, left: int, cell: float) -> Any:
    """The marked cells as polygons, from the runs in each line. The union is exact in whole cells."""
    line, edge = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    boxes = shapely.box(left + edge[::2], top - line[::2] - 1, left + edge[1::2], top - line[::2])
    return shapely.transform(shapely.simplify(shapely.union_all(boxes), 0), lambda points: points * cell)
