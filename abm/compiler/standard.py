"""What rewritten functions call, and the loops of a pass. Those without a body are in `operations`."""

import math
from typing import Any

import numpy as np

from abm.agents.prefetching import BATCH, look_ahead
from abm.jit.markers import in_rules
from abm.spaces.primitives import axes
from abm.storage.event_heap import next_due
from abm.storage.memory import GONE, KIND_BITS, Worker
from abm.storage.slots import begin_pass, begin_turn, end_pass


def after(owner: type, agent: Any) -> Any:
    """`super(owner, agent)`."""


def lost_in_sum(total: Any, item: Any) -> Any:
    """From Python 3.12 on, `sum` keeps what rounding takes from floats, and gives it back at the end."""


def corrected(total: Any, lost: float) -> Any:
    """See `lost_in_sum`."""


def as_number(value: Any) -> Any:
    """An IntEnum or a bool as an integer, also in a tuple. Anything else stays as it is."""


def as_floats(values: Any) -> Any:
    """The numbers in a tuple as floats, so that a loop can go over them."""


def as_uniform(values: Any) -> Any:
    """A tuple of agents of several classes, or of agents and None, with one type for all, which a loop needs."""


def present(value: Any) -> Any:
    """A value that may be None by its type, and is known not to be."""


def in_any_order(items: Any) -> Any:
    """The same, for a loop whose result does not depend on their order."""


def has_lost_items(items: Any) -> Any:
    """Whether anything has been taken out of a set."""


def as_index(value: Any) -> Any:
    """The same, and a stored list as an array."""


def is_float(value: Any) -> Any:
    """By its type."""


def is_agent_set(value: Any) -> Any:
    """By its type."""


def as_array_if_listed(value: Any) -> Any:
    """`sequences.as_array`, which also takes a local list."""


def as_list(value: Any) -> Any:
    """A stored list as a local one, and a list of arrays as one array."""


def occupants(place: Any, kind: Any = None) -> Any:
    """`place.agents` or `place.agents_of(kind)`, where it is used up before anyone can move."""


def selection(source: Any, items: list[Any]) -> Any:
    """What `source.select` returns for these items."""


def enter(worker: Worker, shared: int) -> None:
    """Make it this thread's worker, with the address of the shared values."""


def require_bound(name: str, is_bound: bool) -> None:
    """Raise UnboundLocalError if it is not."""


def acting(worker: Worker, reference: int) -> Any:
    """An agent of the pass."""


def acting_kinds() -> Any:
    """A bit for each table whose agents take the turns."""


def only_table() -> Any:
    """The number of the table whose agents take the turns. It is -1 for several, and for a large one in a space."""


def give_first_draws(agent: Any) -> None:
    """Those of `abm.Accelerator.draws`, if the rule has any."""


def act(agent: Any) -> None:
    """Call the pass's rule with its arguments."""


def happen(worker: Worker, call: int) -> Any:
    """Run the event that is due, if this program has its call, and say whether it has."""


def take_tick(worker: Worker, done: int) -> Any:
    """Call the model's `tick` and count it. The result says whether to go on."""


def is_running(worker: Worker) -> Any:
    """`model.running`."""


def tally(worker: Worker) -> None:
    """Note what a simultaneous turn did to the totals, and put them back."""


@in_rules
def lost_of_floats(total: float, item: float) -> float:
    return (total - (total + item)) + item if abs(total) >= abs(item) else (item - (total + item)) + total


@in_rules
def corrected_float(total: float, lost: float) -> float:
    return total + lost if lost != 0 and math.isfinite(lost) else total


@in_rules
def up_to(stop: int) -> range:
    return range(stop)


@in_rules
def one_of(random: Any, items: Any, nothing: Any) -> Any:
    return random.choice(items)


@in_rules
def one_or_default(random: Any, items: Any, default: Any) -> Any:
    return random.choice(items) if len(items) else default


@in_rules
def agents_at(place: Any) -> Any:
    return place.agents


@in_rules
def agents_of_class_at(place: Any, kind: Any) -> Any:
    return place.agents_of(kind)


@in_rules
def positions_in(space: Any, agents: Any) -> Any:
    positions = np.empty((len(agents), axes(space._worker)))
    for row, agent in enumerate(agents):
        for axis, along in enumerate(agent.position):
            positions[row, axis] = along
    return positions


@in_rules
def most_of(source: Any, at_most: float) -> float:
    """`at_most` of `select` as a number. Below 1 or as a float it is a share."""
    return int(len(source) * at_most) if is_float(at_most) and at_most <= 1 else float(at_most)


@in_rules
def first_of(items: list[Any], most: float) -> list[Any]:
    return items[: int(min(most, len(items)))]


@in_rules
def one_after_another(worker: Worker, shared: int, kinds: int, count: int, shuffled: bool) -> bool:
    enter(worker, shared)
    number = only_table()
    is_listed = shuffled or count >= 0 or number < 0  # Else the turns follow one table's slots.
    count = begin_pass(worker, kinds, count if is_listed else worker.world.tables[number].count - 1, shuffled)
    # A branch between the two ways would make LLVM copy the loop, and the whole rule with it.
    key, listed = worker.world.key, -int(is_listed)
    if not is_listed:
        worker.world.order[0] = 1 << KIND_BITS | number
    for turn in range(count):
        if turn % BATCH == 0 and worker.world.fetches:
            look_ahead(worker, turn, count, acting_kinds())
        agent = acting(worker, worker.world.order[turn & listed] + ((turn & ~listed) << KIND_BITS))
        if agent._table.alive[agent._slot] != GONE:
            begin_turn(worker, key, agent._table, agent._slot)
            give_first_draws(agent)
            act(agent)
    return end_pass(worker, key)


@in_rules
def all_at_once(worker: Worker, shared: int, first: int, last: int, shuffled: bool) -> bool:
    """All loops have arguments and a result of the same types."""
    enter(worker, shared)
    for turn in range(first, last):
        if turn % BATCH == 0 and worker.world.fetches:
            look_ahead(worker, turn, last, acting_kinds())
        agent = acting(worker, worker.world.order[turn])
        begin_turn(worker, worker.world.key, agent._table, agent._slot)
        give_first_draws(agent)
        act(agent)
        tally(worker)
    return False


@in_rules
def event_after_event(worker: Worker, shared: int, kinds: int, most: int, shuffled: bool) -> bool:
    enter(worker, shared)
    for _ in range(most):
        if not is_running(worker) or not happen(worker, next_due(worker)):
            break
    return False


@in_rules
def tick_after_tick(worker: Worker, shared: int, kinds: int, most: int, shuffled: bool) -> bool:
    enter(worker, shared)
    for done in range(most):
        if not take_tick(worker, done):
            break
    return False
