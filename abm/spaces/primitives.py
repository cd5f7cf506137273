"""The few operations that each engine does in its own way. These are Python's; `compiler.operations` has the rest.

Everything else that a rule may call is written once, from these and from kernels, and is marked `in_rules`.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Array
from abm.errors import brief
from abm.jit.vector import VECTOR_CLASSES
from abm.storage.memory import Worker


class Selection(NamedTuple):
    """Kinds of agent, with a bit for each one's table."""

    mask: int


def cell_at(worker: Worker, index: int) -> Any:
    return worker.world.grid._cell(index)


def index_of(worker: Worker, cell: Any, role: str = "an agent's cell") -> int:
    if getattr(cell, "_grid", None) is not worker.world.grid or cell is None:
        raise TypeError(f"{role} must be one of the model's grid, such as grid[2, 3], not {brief(cell)}.")
    return int(cell._index)


def kinds_on_grid(worker: Worker, kind: Any) -> Selection:
    """Those that are subclasses of `kind`, or with None all."""
    return Selection(worker.world.mask_of(kind, "cell"))


def kinds_in_space(worker: Worker, kind: Any) -> Selection:
    return Selection(worker.world.mask_of(kind, "position"))


def agents_in(worker: Worker, kinds: Selection, span: tuple[int, int]) -> Any:
    """The agents whose references were just gathered into the arena."""
    return worker.world.views(worker.world.gathered(span))


def cells_in(worker: Worker, span: tuple[int, int]) -> Any:
    return [cell_at(worker, index) for index in worker.world.gathered(span).tolist()]


def edge_attributes(worker: Worker) -> tuple[str, ...]:
    """Their names, which to compiled code are a constant. They are read before the network first changes."""
    return tuple(worker.world.network._attributes())


def wraps(worker: Worker) -> bool:
    """Whether the continuous space is a torus along any axis. To compiled code it is a constant."""
    return worker.world.space is not None and worker.world.space.torus is not False


def axes(worker: Worker) -> int:
    """The dimensions of the continuous space, which to compiled code are a constant too."""
    return 0 if worker.world.space is None else int(worker.world.space.ndims)


def point_from(worker: Worker, position: Any) -> tuple[float, float, float]:
    """Kernels take three coordinates, of which the last is 0 in the plane."""
    coordinates = [float(along) for along in position]
    if len(coordinates) != (count := axes(worker)):
        raise ValueError(f"a position in this space has {count} dimensions, unlike {brief(position)}.")
    return coordinates[0], coordinates[1], coordinates[2] if count == 3 else 0.0


def vector_from(worker: Worker, point: tuple[float, float, float]) -> Any:
    """The reverse."""
    return VECTOR_CLASSES[count := axes(worker)](*point[:count])


def positions_of(space: Any, agents: Any) -> Array:
    """A new array with a row for each of these agents, or with None for all in the space."""
    return np.array(space.agent_positions if agents is None else [agent.position for agent in agents], float).reshape(
        -1, space.ndims
    )
