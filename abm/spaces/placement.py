"""The one interface behind which the kinds of space differ. Each table of agents has a `Placement`.

| verb | on a grid or network (`occupancy`, `neighborhoods`) | in continuous space (`bins`) |
|---|---|---|
| choose | `choose_cell` | `choose_position` |
| add | `add_to_cell` | `add_to_bins` |
| move | `move` | `place` |
| remove | `remove_from_cell` | `remove_from_bins` |
| near | `gather_agents` | `gather_near` |

Moving and searching take a cell or a position, so the classes of agent call those kernels themselves. The others take a
worker, a table and a slot. The methods here are for Python, which treats many agents at once.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from abm.arrays import Array
from abm.errors import InputError, SimulationError
from abm.jit.structs import Links
from abm.spaces import bins, neighborhoods, occupancy
from abm.storage.memory import KIND_BITS, Bins


def _kernels(*kernels: Any) -> list[Any]:
    return [staticmethod(kernel) for kernel in kernels]


class Placement:
    """That of agents with no place."""

    choose: ClassVar[Any] = None
    """Check the place in a new row, or with a fourth argument that is true draw one."""
    add: ClassVar[Any] = None
    """Enter an agent that has come to life. In a simultaneous pass that waits for `settle`."""
    remove: ClassVar[Any] = None

    def __init__(self, table: Any) -> None:
        self.table = table

    @staticmethod
    def checked(world: Any, kind: type, count: int, places: Any) -> Any:
        """The places of so many new agents as they are to be stored. None means at random."""
        return places

    def add_all(self, slots: slice, at_random: bool) -> None:
        """Enter those that were just appended."""

    def move_all(self, places: Array) -> None:
        """Give each agent of a table without gaps a new place, which is known to be allowed."""

    def resize(self, resized: Callable[[Array | None, Any], Array]) -> None:
        """The table's capacity has changed. The function gives an array that capacity."""

    def renumber(self) -> None:
        """The table is about to close its gaps."""

    @staticmethod
    def settle(placements: "list[Any]") -> None:
        """Carry out the moves, births and deaths of a simultaneous pass, in all tables of one space, or raise."""

    def saved(self) -> Array | None:
        """What a checkpoint needs besides the columns."""
        return None

    def restore(self, saved: Array | None) -> None:
        """The table has been filled anew."""


class InCells(Placement):
    choose, add, remove = _kernels(occupancy.choose_cell, occupancy.add_to_cell, occupancy.remove_from_cell)

    def __init__(self, table: Any) -> None:
        super().__init__(table)
        table.on_grid, table.first = True, np.zeros(table.world.lattice.size, np.int32)

    @staticmethod
    def checked(world: Any, kind: type, count: int, places: Any) -> Any:
        lattice = world.lattice
        if places is None and not world.simultaneous:
            taken = sum(table.living for table in world.kinds.values() if table.on_grid)
            if count > (free := lattice.capacity * lattice.size - taken):
                raise InputError(
                    f"{count:,} of {kind.__name__} do not fit: the grid has room for {free:,} more. "
                    "Use fewer agents, a larger grid or a higher capacity."
                )
        elif not world.simultaneous:
            wanted, numbers = np.unique(np.broadcast_to(places, count), return_counts=True)
            if len(full := wanted[lattice.occupants[wanted] + numbers > lattice.capacity]):
                where = world.grid._cell(int(full[0])).coordinate
                raise InputError(
                    f"the cell {where} is full at {lattice.capacity}. Leave `cell` out to place them at random."
                )
        return places

    def add_all(self, slots: slice, at_random: bool) -> None:
        occupancy.enter(self.table.world.worker, self.table, np.arange(slots.start, slots.stop), at_random)

    def move_all(self, places: Array) -> None:
        occupancy.enter_anew(self.table.world.lattice, self.table, places)
        self.table.world.indices.drop()

    def resize(self, resized: Callable[[Array | None, Any], Array]) -> None:
        for name in ("next", "previous"):
            setattr(self.table, name, resized(vars(self.table).get(name), np.int32))

    def renumber(self) -> None:
        occupancy.renumber(self.table, self.table.new_slots())

    @staticmethod
    def settle(placements: "list[Any]") -> None:
        moves = [(each.table, each.table.seen.get("cell", each.table.cell)) for each in placements]
        lattice = placements[0].table.world.lattice

        def count(sign: int) -> None:
            for table, before in moves:
                occupancy.count_moves(lattice, table, before, sign)

        count(1)
        if any(occupancy.overfills(lattice, table) for table, _ in moves):
            count(-1)
            raise SimulationError(occupancy.OVERFILLED)
        for table, before in moves:
            occupancy.link_moves(table, before)

    def saved(self) -> Array:
        """The ids in their order of arrival, cell by cell."""
        table, world = self.table, self.table.world
        span = neighborhoods.gather_agents(world.worker, 0, neighborhoods.EVERYWHERE, False, 1 << table.number)
        return np.asarray(table.unique_id[world.gathered(span) >> KIND_BITS])

    def restore(self, saved: Array | None) -> None:
        self.table.first[:] = 0
        occupancy.enter(self.table.world.worker, self.table, self.table.slots_of(saved), False)


class AtPositions(Placement):
    """Its bins are made when they are first searched, so most changes only mark them as out of date."""

    choose, add, remove = _kernels(bins.choose_position, bins.add_to_bins, bins.remove_from_bins)

    def __init__(self, table: Any) -> None:
        super().__init__(table)
        table.bins = Links(bins.LEVELS)
        self.last_level: int | None = None  # Of the bins that were made last.

    @staticmethod
    def checked(world: Any, kind: type, count: int, places: Any) -> Any:
        if places is None:
            return None
        positions = np.array(np.broadcast_to(places, (count, world.plane.axes)), float, order="C")
        try:
            bins.all_inside(world.plane, positions)
        except SimulationError as error:
            raise InputError(f"{kind.__name__}.create_agents: {error}") from None
        return positions

    def add_all(self, slots: slice, at_random: bool) -> None:
        if at_random:
            bins.scatter(self.table.world.worker, self.table, slots.start, slots.stop)
        self._forget()

    def move_all(self, places: Array) -> None:
        self.table.position[1 : self.table.count] = places
        self._forget()

    def resize(self, resized: Callable[[Array | None, Any], Array]) -> None:
        self._forget()

    def renumber(self) -> None:
        self._forget()

    @staticmethod
    def settle(placements: "list[Any]") -> None:
        for table in (each.table for each in placements):
            if "position" in table.seen or table.has_other_agents():
                table.levels = 0

    def restore(self, saved: Array | None) -> None:
        self._forget()

    def bins_at(self, level: int) -> Bins:
        table, self.last_level = self.table, level
        count = table.frozen if table.world.simultaneous else table.count
        positions = table.seen.get("position", table.position)
        return bins.make_bins(table.world.plane, table, positions, count, level, table.scratch)

    def _forget(self) -> None:
        """In a simultaneous pass they show the state from before, which has not changed."""
        if not self.table.world.simultaneous:
            self.table.levels = 0
