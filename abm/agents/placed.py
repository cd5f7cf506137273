"""The agents that have a place: in a cell of a grid or network, or at a position in continuous space."""

from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from abm.agents.agent import Agent
from abm.agents.columns import Column
from abm.agents.prefetching import fetch_gathered
from abm.agents.primitives import agents_in, before_copying, cell_at, in_rules, index_of, kinds_in_space, sibling, wraps
from abm.arrays import Array
from abm.compiled.vector import Vector
from abm.spaces.bins import gather_near, place, shortest
from abm.spaces.occupancy import move
from abm.storage.column_types import NumberType
from abm.storage.memory import KIND_BITS
from abm.storage.slots import add_copy, drop, require_writable, update_bins

if TYPE_CHECKING:
    from abm.spaces.cells import Cell

Other = TypeVar("Other", bound=Agent)


class CellAgent(Agent):
    """An agent in a cell of `model.grid`."""

    _place = "cell"
    _cell = Column("cell", NumberType(np.int32), 0)
    _columns = Agent._columns | {"cell": _cell}

    def __init__(self, model: Any, /, **values: Any) -> None:
        """Make one agent, at random without `cell`. `create_agents` is far quicker for many."""
        self._enter(model, values)

    @property
    @in_rules
    def cell(self) -> "Cell":
        return cell_at(self._worker, self._cell)  # type: ignore[no-any-return]

    @cell.setter
    @in_rules
    def cell(self, cell: "Cell") -> None:
        require_writable(self._worker, self._table, self._slot)
        move(self._worker, self._table, self._slot, index_of(self._worker, cell))

    @in_rules
    def move_to(self, cell: "Cell") -> None:
        self.cell = cell

    @in_rules
    def move_relative(self, direction: tuple[int, int]) -> None:
        """By so many cells along each of a grid's two axes."""
        (x, y), (dx, dy) = self.cell.coordinate, direction
        self.cell = self.model.grid[x + dx, y + dy]

    @property  # type: ignore[misc]
    @in_rules
    def pos(self) -> Any:
        return self.cell.coordinate


class ContinuousSpaceAgent(Agent):
    """An agent at a position in `model.space`."""

    _place = "position"
    _position = Column("position", NumberType(Vector), Vector(0, 0))
    _columns = Agent._columns | {"position": _position}

    def __init__(self, model: Any, /, **values: Any) -> None:
        """Make one agent, at random without `position`. `create_agents` is far quicker for many."""
        self._enter(model, values)

    @property
    @in_rules
    def position(self) -> Vector:
        """Setting it wraps round a torus. Outside walls it is an error."""
        return self._position  # type: ignore[no-any-return]

    @position.setter
    @in_rules
    def position(self, position: Vector) -> None:
        require_writable(self._worker, self._table, self._slot)
        x, y = position
        place(self._worker, self._table, self._slot, float(x), float(y))

    pos = position

    @property
    @in_rules
    def space(self) -> Any:
        return self.model.space

    @in_rules
    def spawn(self) -> Self:
        before_copying(self)
        slot = add_copy(self._worker, self._table, self._slot)
        update_bins(self._worker, self._table, slot, True)
        return sibling(self, slot)  # type: ignore[no-any-return]

    @in_rules
    def remove(self) -> None:
        drop(self._worker, self._table, self._slot)
        update_bins(self._worker, self._table, self._slot, False)

    @in_rules
    def neighbors(self, radius: float, kind: type[Other] | None = None) -> list[Any]:
        """The others that are no further off than the radius, of any kind or of one with its subclasses."""
        worker, here, own = self._worker, self._position, self._slot << KIND_BITS | self._table.number
        kinds = kinds_in_space(worker, kind)
        span = gather_near(worker, own, here.x, here.y, float(radius), kinds.mask, wraps(worker))
        fetch_gathered(worker, span[0], span[1])
        return agents_in(worker, kinds, span)  # type: ignore[no-any-return]

    @in_rules
    def get_neighbors_in_radius(self, radius: float = 1) -> tuple[list[Any], Array]:
        """Mesa's name for `neighbors`, which gives their distances too."""
        others = self.neighbors(radius)
        distances = np.empty(len(others))
        for number in range(len(others)):
            distances[number] = self.offset_to(others[number]).length
        return others, distances

    @in_rules
    def offset_to(self, other: "ContinuousSpaceAgent") -> Vector:
        """From here to the other, the short way round a torus."""
        offset: Vector = other.position - self._position
        if not wraps(self._worker):
            return offset
        plane = self._worker.world.plane
        return Vector(shortest(offset.x, plane.period_x), shortest(offset.y, plane.period_y))
