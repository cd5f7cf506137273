"""The few operations that each engine does in its own way. These are Python's; `compiler.operations` has the rest.

Everything else that a rule may call is written once, from these and from kernels, and is marked `in_rules`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from abm.errors import brief
from abm.storage.memory import Worker

Function = TypeVar("Function", bound=Callable[..., Any])


class Selection(NamedTuple):
    """Kinds of agent, with a bit for each one's table."""

    mask: int


def in_rules(function: Function) -> Function:
    """Mark a function of the framework as one that the compiler may take."""
    function.in_rules = True  # type: ignore[attr-defined]
    return function


def cell_at(worker: Worker, index: int) -> Any:
    return worker.world.grid._cell(index)


def index_of(worker: Worker, cell: Any) -> int:
    if getattr(cell, "_grid", None) is not worker.world.grid or cell is None:
        raise TypeError(f"an agent's cell must be one of the model's grid, such as grid[2, 3], not {brief(cell)}.")
    return int(cell._index)


def sibling(agent: Any, slot: int) -> Any:
    """The agent of the same kind in another slot."""
    return agent._table.view(slot)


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


def model_of(worker: Worker) -> Any:
    return worker.world.model


def random_of(worker: Worker) -> Any:
    return worker.world.chance


def wraps(worker: Worker) -> bool:
    """Whether the continuous space is a torus along any axis. To compiled code it is a constant."""
    return worker.world.space is not None and worker.world.space.torus is not False
