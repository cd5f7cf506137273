"""What a run keeps track of besides its rules: single footprints, trajectories, and whether it has ended.

The two lists are arrays with spare room, so that compiled code can add to them.
"""

import logging
import math
from typing import Any

import numpy as np

import abm
from abm.arrays import Array
from abm.jit import indices
from abm.jit.unchecked import lean_kernel
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.parameters import MOST_FOLLOWED, EvacuationParameters

MOST_PATH_POINTS = 50_000_000

_log = logging.getLogger("abm")


class Bookkeeping(abm.Model[EvacuationParameters]):
    """Both lists hold cells by their place in the floor's arrays, for which `coordinates` has the x and y."""

    floor: Floor
    coordinates: Array

    footprints: Array  # The cell of each, oldest first. Its place in the list decides its random number.
    footprint_count: int = 0
    paths: Array  # Rows of a person's id, a tick and a cell.
    path_points: int = 0
    is_following: bool = False

    def begin_lists(self) -> None:
        p, count = self.parameters, len(self.agents)
        self.footprints, self.paths = np.zeros(0, np.uint32), np.zeros((0, 3), np.uint32)
        self.is_following = count <= MOST_FOLLOWED and not p.on_ring if p.trajectories is None else p.trajectories
        self.make_room_for_paths(count)
        if self.is_following:
            self.paths[:count, 0], self.paths[:count, 2] = self.agents.column("unique_id"), self.floor_cells()
            self.path_points = count

    def watch(self) -> None:
        inside = int(np.count_nonzero(self.agents.column("exit") < 0))
        if self.is_following:
            present = inside + int(np.count_nonzero(self.agents.column("exit_tick") == self.ticks + 1))
            if self.path_points + present > len(self.paths):
                self.make_room_for_paths(present)
        if self.is_following:
            self.agents.do("report_place")
        self.check_end(inside, self.ticks + 1)

    def check_end(self, inside: int, tick: int) -> None:
        if inside == 0:
            self.running = False
        elif tick == self.parameters.total_ticks and not self.parameters.on_ring:
            self.warn_of_stragglers(inside, tick)

    @abm.python
    def warn_of_stragglers(self, inside: int, tick: int) -> None:
        _log.warning("%s", self.tell_of_stragglers(inside, tick))

    def tell_of_stragglers(self, inside: int, tick: int) -> str:
        trapped = self.trapped_count()
        advice = f"{trapped:,} of them cannot reach an open exit." if trapped else "Raise duration."
        return (
            f"{inside:,} of {len(self.agents):,} people are still inside after "
            f"{tick * self.parameters.tick_length:g} s, so there is no evacuation time. {advice}"
        )

    def trapped_count(self) -> int:
        is_cut_off = np.isinf(self.floor.distance.flat[self.floor_cells()])
        return int(np.count_nonzero(is_cut_off & (self.agents.column("exit") < 0)))

    def floor_cells(self) -> Array:
        """Each person's cell."""
        return self.floor.cells_at(*self.agents.column("cell").T)

    def floor_cell(self, cell: abm.Cell) -> int:
        column, row = cell.coordinate
        return int(row * self.grid.width + column)

    def list_footprint(self, cell: abm.Cell) -> None:
        self.footprints[self.footprint_count] = self.floor_cell(cell)
        self.footprint_count += 1

    def keep_footprints(self, cells: Array) -> None:
        self.footprint_count = len(cells)
        self.footprints[: len(cells)] = cells

    def check_footprints(self) -> None:
        """A program may have changed the layer."""
        if not _are_counted_in(self.grid.dynamic.data, self.footprints[: self.footprint_count], self.coordinates):
            self.list_footprints_anew()

    @abm.python
    def list_footprints_anew(self) -> None:
        dynamic = self.grid.dynamic.data
        np.maximum(dynamic, 0, out=dynamic)
        self.expect_footprints(int(dynamic.sum()))
        self.keep_footprints(np.repeat(np.arange(dynamic.size), dynamic.T.ravel()))

    def expect_footprints(self, more: int) -> None:
        if self.footprint_count + more > len(self.footprints):
            self.make_room_for_footprints(2 * self.footprint_count + 6 * more)

    @abm.python
    def make_room_for_footprints(self, size: int) -> None:
        self.footprints = _grown(self.footprints, size, "footprints")

    def list_place(self, person: Any) -> None:
        row = self.paths[self.path_points]
        row[0], row[1], row[2] = person.unique_id, self.ticks + 1, self.floor_cell(person.cell)
        self.path_points += 1

    @abm.python
    def make_room_for_paths(self, more: int) -> None:
        """At the limit the trajectories end instead."""
        needed = self.path_points + more
        if self.is_following and needed > MOST_PATH_POINTS:
            self.is_following = False
            _log.warning(
                "trajectories end at %g s, at their limit of %s points.", self.elapsed, f"{MOST_PATH_POINTS:,}"
            )
        if self.is_following and needed > len(self.paths):
            self.paths = _grown(self.paths, min(2 * needed + 256 * more, MOST_PATH_POINTS), "points of trajectories")


def _grown(rows: Array, size: int, what: str) -> Array:
    abm.require_memory(size * rows.itemsize * math.prod(rows.shape[1:]), f"keeping {size:,} {what}")
    grown = np.zeros((size, *rows.shape[1:]), rows.dtype)
    grown[: len(rows)] = rows
    return grown


@abm.kernel
def _are_counted_in(dynamic: Array, footprints: Array, coordinates: Array) -> bool:
    """They are if taking them all away leaves nothing."""
    for cell in footprints:
        dynamic[coordinates[cell, 0], coordinates[cell, 1]] -= 1
    has_others = _has_any(dynamic.ravel())
    for cell in footprints:
        dynamic[coordinates[cell, 0], coordinates[cell, 1]] += 1
    return not has_others


@lean_kernel
def _has_any(counts: Array) -> bool:
    """With no early end and no check of bounds, this loop over the whole floor is vectorised."""
    found = np.int32(0)
    for cell in indices(0, len(counts)):
        found = np.int32(found | counts[cell])
    return bool(found != 0)
