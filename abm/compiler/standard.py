"""What rewritten functions call, and the loops of a pass. Those without a body are in `operations`."""

import math
from typing import Any

from abm.agents.prefetching import look_ahead
from abm.agents.primitives import in_rules
from abm.storage.memory import GONE, Worker
from abm.storage.slots import begin_pass, begin_turn, end_pass


def after(owner: type, agent: Any) -> Any:
    """`super(owner, agent)`."""


def lost_in_sum(total: Any, item: Any) -> Any:
    """From Python 3.12 on, `sum` keeps what rounding takes from floats, and gives it back at the end."""


def corrected(total: Any, lost: float) -> Any:
    """See `lost_in_sum`."""


def as_number(value: Any) -> Any:
    """An IntEnum or a bool as an integer, also in a tuple. Anything else stays as it is."""


def require_bound(name: str, is_bound: bool) -> None:
    """Raise UnboundLocalError if it is not."""


def acting(worker: Worker, reference: int) -> Any:
    """An agent of the pass."""


def act(agent: Any) -> None:
    """Call the pass's rule with its arguments."""


def tally(worker: Worker) -> None:
    """Note what a simultaneous turn did to the totals, and put them back."""


@in_rules
def lost_of_floats(total: float, item: float) -> float:
    return (total - (total + item)) + item if abs(total) >= abs(item) else (item - (total + item)) + total


@in_rules
def corrected_float(total: float, lost: float) -> float:
    return total + lost if lost != 0 and math.isfinite(lost) else total


@in_rules
def in_order(items: list[Any], keys: list[Any], reverse: bool) -> list[Any]:
    """A stable sort by insertion, which compiles quickly and suits a neighbourhood's few."""
    for done in range(1, len(items)):
        item, key, place = items[done], keys[done], done
        while place and (keys[place - 1] < key if reverse else key < keys[place - 1]):
            items[place], keys[place] = items[place - 1], keys[place - 1]
            place -= 1
        items[place], keys[place] = item, key
    return items


@in_rules
def one_after_another(worker: Worker, shared: int, kinds: int, count: int, shuffled: bool) -> bool:
    worker.shared = shared
    count = begin_pass(worker, kinds, count, shuffled)
    key = worker.world.key
    for turn in range(count):
        if worker.world.fetches:
            look_ahead(worker, turn, count)
        agent = acting(worker, worker.world.order[turn])
        if agent._table.alive[agent._slot] != GONE:
            begin_turn(worker, key, agent._table, agent._slot)
            act(agent)
    return end_pass(worker, key)


@in_rules
def all_at_once(worker: Worker, shared: int, first: int, last: int) -> None:
    worker.shared = shared
    for turn in range(first, last):
        if worker.world.fetches:
            look_ahead(worker, turn, last)
        agent = acting(worker, worker.world.order[turn])
        begin_turn(worker, worker.world.key, agent._table, agent._slot)
        act(agent)
        tally(worker)
