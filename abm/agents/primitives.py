"""The operations on agents that each engine does in its own way. These are Python's. See `abm.spaces.primitives`."""

from typing import Any

from abm.compat import views
from abm.storage.memory import Worker


def sibling(agent: Any, slot: int) -> Any:
    """The agent of the same kind in another slot."""
    return agent._table.view(slot)


def before_copying(agent: Any) -> None:
    """Its lists may be in Python's hands."""
    table = agent._table
    if table.with_blocks:
        table.world.lists.write_back([table.values[name][agent._slot] for name in table.with_blocks])


def before_removing(agent: Any) -> None:
    if views.is_view(agent):
        raise TypeError(views.FIXED_SIZE)


def choose_place(agent: Any, at_random: bool) -> None:
    """This and the next two call the kernels of the agent's `Placement`."""
    if kernel := agent._placement.choose:
        kernel(agent._worker, agent._table, agent._slot, at_random)


def add_to_space(agent: Any) -> None:
    if kernel := agent._placement.add:
        kernel(agent._worker, agent._table, agent._slot)


def remove_from_space(agent: Any) -> None:
    if kernel := agent._placement.remove:
        kernel(agent._worker, agent._table, agent._slot)


def model_of(worker: Worker) -> Any:
    return worker.world.model
