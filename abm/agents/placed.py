"""The agents that have a place: in a cell of a grid or network, or at a position in continuous space."""

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from abm.agents.agent import Agent
from abm.agents.columns import Column
from abm.agents.prefetching import fetch_gathered
from abm.arrays import Array
from abm.jit.markers import in_rules
from abm.jit.vector import Vector
from abm.spaces.bins import gather_near, place, shortest_way
from abm.spaces.nearest import gather_nearest
from abm.spaces.occupancy import move
from abm.spaces.placement import AtPositions, InCells
from abm.spaces.primitives import agents_in, axes, cell_at, index_of, kinds_in_space, point_from, vector_from, wraps
from abm.storage.column_types import NumberType, PositionType
from abm.storage.memory import KIND_BITS
from abm.storage.slots import require_writable

if TYPE_CHECKING:
    from abm.spaces.cells import Cell

Other = TypeVar("Other", bound=Agent)


class CellAgent(Agent):
    """An agent in a cell of `model.grid`."""

    _place, _placement = "cell", InCells
    _cell = Column("cell", NumberType(np.int32), 0)
    _columns = Agent._columns | {"cell": _cell}

    def __init__(self, model: Any, /, **values: Any) -> None:
        """Make one agent, at random without `cell`. `create_agents` is far quicker for many."""
        self._enter(model, values)

    @property
    @in_rules
    def cell(self) -> "Cell":
        """The cell that it is in. Assign another to move it. Entering a full cell is an error."""
        return cell_at(self._worker, self._cell)  # type: ignore[no-any-return]

    @cell.setter
    @in_rules
    def cell(self, cell: "Cell") -> None:
        require_writable(self._worker, self._table, self._slot)
        move(self._worker, self._table, self._slot, index_of(self._worker, cell))

    @in_rules
    def move_to(self, cell: "Cell") -> None:
        """Move to a cell, as assigning to `cell` does."""
        self.cell = cell

    @in_rules
    def move_relative(self, direction: Any) -> None:
        """Move by so many cells along each axis of a grid. On a network, move to the neighbour that is this node."""
        self.cell = self.model.grid._beside(self.cell, direction)

    @property  # type: ignore[misc]
    @in_rules
    def pos(self) -> Any:
        return self.cell.coordinate


class ContinuousSpaceAgent(Agent):
    """An agent at a position in `model.space`."""

    _place, _placement = "position", AtPositions
    _position = Column("position", PositionType(Vector), Vector(0, 0))
    _columns = Agent._columns | {"position": _position}

    def __init__(self, model: Any, /, **values: Any) -> None:
        """Make one agent, at random without `position`. `create_agents` is far quicker for many."""
        self._enter(model, values)

    @property
    @in_rules
    def position(self) -> Any:
        """A `Vector`, or a `Vector3`. Setting it wraps round a torus. Outside walls it is an error."""
        return self._position

    @position.setter
    @in_rules
    def position(self, position: Any) -> None:
        require_writable(self._worker, self._table, self._slot)
        place(self._worker, self._table, self._slot, point_from(self._worker, position))

    pos = position

    @property
    @in_rules
    def space(self) -> Any:
        """The model's continuous space."""
        return self.model.space

    @in_rules
    def neighbors(self, radius: float, kind: type[Other] | None = None) -> list[Any]:
        """The others that are no further off than the radius, of any kind or of one with its subclasses."""
        worker, own = self._worker, self._slot << KIND_BITS | self._table.number
        here, kinds = point_from(worker, self._position), kinds_in_space(worker, kind)
        span = gather_near(worker, own, here, float(radius), kinds.mask, wraps(worker), axes(worker))
        fetch_gathered(worker, span[0], span[1])
        return agents_in(worker, kinds, span)  # type: ignore[no-any-return]

    @in_rules
    def _nearest_others(self, k: int, kind: type[Other] | None = None) -> list[Any]:
        """The k nearest others, or all if there are fewer. The nearest comes first, and ties go by id."""
        worker, own = self._worker, self._slot << KIND_BITS | self._table.number
        here, kinds = point_from(worker, self._position), kinds_in_space(worker, kind)
        span = gather_nearest(worker, own, here, k | 0, kinds.mask, wraps(worker), axes(worker))
        return agents_in(worker, kinds, span)  # type: ignore[no-any-return]

    nearest = _nearest_others  # A class may take this name for something of its own.

    @in_rules
    def get_neighbors_in_radius(self, radius: float = 1) -> tuple[list[Any], Array]:
        """Mesa's name for `neighbors`, which gives their distances too."""
        return _with_distances(self, self.neighbors(radius))

    @in_rules
    def get_nearest_neighbors(self, k: int = 1) -> tuple[list[Any], Array]:
        """Mesa's name for `nearest`, which gives their distances too."""
        return _with_distances(self, self._nearest_others(k))

    @in_rules
    def offset_to(self, other: "ContinuousSpaceAgent") -> Any:
        """The vector from this agent to the other, the short way round a torus."""
        worker, offset = self._worker, other.position - self._position
        if not wraps(worker):
            return offset
        return vector_from(worker, shortest_way(worker.world.plane, point_from(worker, offset)))


@in_rules
def _with_distances(agent: ContinuousSpaceAgent, others: list[Any]) -> tuple[list[Any], Array]:
    distances = np.empty(len(others))
    for number in range(len(others)):
        distances[number] = agent.offset_to(others[number]).length
    return others, distances
