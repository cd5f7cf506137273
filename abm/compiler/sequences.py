"""What Python's lists can do, for the collections of a compiled rule. Only the compiler runs this code.

It is written on `len`, indexing and loops, and on the functions without a body, which are in `operations`.
"""

from typing import Any

import numpy as np

from abm.compiler.standard import is_float
from abm.errors import LimitError
from abm.jit.markers import in_rules
from abm.jit.unchecked import hot_kernel
from abm.storage.memory import Worker

_RUN = 16  # So many items are sorted by insertion, before such runs are merged.


def words_for(items: Any, item: Any) -> Any:
    """What a stored list would hold for an item. It fails, before anything has changed, if the item does not fit."""


def put(items: Any, place: int, words: Any) -> None:
    """Store those words."""


def splice(items: Any, start: int, removed: int, added: int) -> None:
    """Take out so many items, and leave a gap for so many others."""


def agent_with_id(agents: Any, unique_id: int) -> Any:
    """One of the set's classes, or None."""


def is_member(agents: Any, agent: Any) -> Any:
    """`agent in agents`, without a search where the set allows that."""


def as_array(items: Any) -> Any:
    """A list of numbers as an array. Anything else stays as it is."""


@hot_kernel
def count_everyone(worker: Worker, cell: int) -> int:
    return np.int64(worker.world.lattice.occupants[cell])  # type: ignore[return-value]


@in_rules
def listed(items: Any) -> list[Any]:
    made = []
    for item in items:
        made.append(item)
    return made


@in_rules
def array_of(items: Any) -> Any:
    return np.array(listed(items))


@in_rules
def stacked(rows: Any) -> Any:
    """A list of arrays as one."""
    if not len(rows):
        raise ValueError("an array cannot be made of no arrays, as its shape is unknown. Ask `len(...)` first.")
    made = np.empty((len(rows),) + rows[0].shape, rows[0].dtype)  # noqa: RUF005
    for place, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise ValueError("the arrays differ in shape.")
        copied_into(made[place], row)
    return made


@in_rules
def copied_into(target: Any, source: Any) -> bool:
    """Whether each value has come through as it was."""
    flat, is_same = target.reshape(-1), True
    for place, value in enumerate(source.flat):
        flat[place] = value
        is_same &= flat[place] == value
    return is_same


@in_rules
def contains(items: Any, wanted: Any) -> bool:
    for item in items:  # noqa: SIM110 (numba has no generators)
        if item == wanted:
            return True
    return False


@in_rules
def equal(first: Any, second: Any) -> bool:
    if len(first) != len(second):
        return False
    for place in range(len(first)):  # noqa: SIM110
        if first[place] != second[place]:
            return False
    return True


@in_rules
def unequal(first: Any, second: Any) -> bool:
    return not equal(first, second)


@in_rules
def is_empty(items: Any, nothing: Any) -> bool:
    return len(items) == 0


@in_rules
def is_not_empty(items: Any, nothing: Any) -> bool:
    return len(items) > 0


@in_rules
def sliced(items: Any, part: slice) -> list[Any]:
    start, stop, step = part.indices(len(items))
    made = []
    for place in range(start, stop, step):
        made.append(items[place])
    return made


@in_rules
def backwards(items: Any) -> list[Any]:
    return sliced(items, slice(None, None, -1))


@in_rules
def joined(first: Any, second: Any) -> list[Any]:
    made = []
    for item in first:
        made.append(item)
    for other in second:
        made.append(other)
    return made


@in_rules
def repeated(items: Any, times: int) -> list[Any]:
    return listed(items) * times


@in_rules
def extended(items: Any, more: Any) -> Any:
    items.extend(more)
    return items


@in_rules
def multiplied(items: Any, times: int) -> Any:
    items[:] = listed(items) * times
    return items


@in_rules
def _place_in(items: Any, index: int) -> int:
    if not -len(items) <= index < len(items):
        raise IndexError("list index out of range")
    return index + len(items) if index < 0 else index


@in_rules
def set_item(items: Any, index: int, item: Any) -> None:
    put(items, _place_in(items, index), words_for(items, item))


@in_rules
def set_slice(items: Any, part: slice, given: Any) -> None:
    start, stop, step = part.indices(len(items))
    new, places = [], range(start, stop, step)
    for item in given:
        new.append(words_for(items, item))
    if step == 1:
        splice(items, start, len(places), len(new))
    elif len(new) != len(places):
        raise ValueError("a slice with a step takes as many items as it has.")
    for number in range(len(new)):
        put(items, start + number * step, new[number])


@in_rules
def delete_item(items: Any, index: int) -> None:
    splice(items, _place_in(items, index), 1, 0)


@in_rules
def delete_slice(items: Any, part: slice) -> None:
    start, stop, step = part.indices(len(items))
    count = len(range(start, stop, step))
    if step == 1:
        splice(items, start, count, 0)
    else:
        for number in range(count):  # Those that are still to go move up, if they come later in the list.
            splice(items, start + number * (step - 1 if step > 0 else step), 1, 0)


class Sequence:
    @in_rules
    def index(self: Any, item: Any, start: int = 0, stop: int = 2**63 - 1) -> int:
        first, end, _ = slice(start, stop).indices(len(self))
        for place in range(first, end):
            if self[place] == item:
                return place
        raise ValueError("the item is not in the list.")

    @in_rules
    def count(self: Any, item: Any) -> int:
        found = 0
        for each in self:
            found += each == item
        return found

    @in_rules
    def copy(self: Any) -> list[Any]:
        return listed(self)


class AgentSet:
    index, count = Sequence.index, Sequence.count

    @in_rules
    def by_id(self: Any, unique_id: int) -> Any:
        agent = agent_with_id(self, unique_id | 0)
        return agent if is_member(self, agent) else None


class List(Sequence):
    @in_rules
    def append(self: Any, item: Any) -> None:
        words, place = words_for(self, item), len(self)
        splice(self, place, 0, 1)
        put(self, place, words)

    @in_rules
    def extend(self: Any, items: Any) -> None:
        left = len(items)  # They may be this very list.
        for item in items:
            if not left:
                break
            left -= 1
            self.append(item)

    @in_rules
    def insert(self: Any, index: int, item: Any) -> None:
        words, place = words_for(self, item), max(index + len(self), 0) if index < 0 else min(index, len(self))
        splice(self, place | 0, 0, 1)
        put(self, place, words)

    @in_rules
    def pop(self: Any, index: int = -1) -> Any:
        item = self[index]
        delete_item(self, index)
        return item

    @in_rules
    def remove(self: Any, item: Any) -> None:
        splice(self, self.index(item), 1, 0)

    @in_rules
    def clear(self: Any) -> None:
        splice(self, 0, len(self), 0)

    @in_rules
    def reverse(self: Any) -> None:
        for place in range(len(self) // 2):
            self[place], self[-1 - place] = self[-1 - place], self[place]

    @in_rules
    def sort(self: Any, *, reverse: bool = False) -> None:
        refill(self, in_order(listed(self), listed(self), reverse))


@in_rules
def refill(items: Any, new: list[Any]) -> None:
    for place in range(len(new)):
        items[place] = new[place]


@in_rules
def in_order(items: list[Any], keys: list[Any], reverse: bool) -> list[Any]:
    """A stable merge sort, which may change both lists."""
    count = len(items)
    for done in range(count):
        item, key, place = items[done], keys[done], done
        if is_float(key) and key != key:
            raise LimitError("NaN has no place in an order. Leave it out before sorting.")
        while place % _RUN and (keys[place - 1] < key if reverse else key < keys[place - 1]):
            items[place], keys[place] = items[place - 1], keys[place - 1]
            place -= 1
        items[place], keys[place] = item, key
    width = _RUN
    while width < count:
        old_items, old_keys = items.copy(), keys.copy()
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for place in range(start, end):
                takes_right = right < end
                if takes_right and left < middle:
                    takes_right = old_keys[left] < old_keys[right] if reverse else old_keys[right] < old_keys[left]
                taken = right if takes_right else left
                items[place], keys[place] = old_items[taken], old_keys[taken]
                left, right = left + (not takes_right), right + takes_right
        width *= 2
    return items


# `heapq`, with the same swaps as Python's, so that both engines leave a heap in the same order.


@in_rules
def _rise(heap: Any, top: int, place: int) -> None:
    item = heap[place]
    while place > top and item < heap[(place - 1) >> 1]:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = item


@in_rules
def _sink(heap: Any, top: int) -> None:
    """The smaller children move up all the way to a leaf, from which the item rises again."""
    item, place, count = heap[top], top, len(heap)
    while (child := 2 * place + 1) < count:
        child += child + 1 < count and not heap[child] < heap[child + 1]
        heap[place] = heap[child]
        place = child
    heap[place] = item
    _rise(heap, top, place)


@in_rules
def rise_last(heap: Any) -> None:
    _rise(heap, 0, len(heap) - 1)


@in_rules
def heappush(heap: Any, item: Any) -> None:
    heap.append(item)
    rise_last(heap)


@in_rules
def heappop(heap: Any) -> Any:
    last = heap.pop()
    return heapreplace(heap, last) if len(heap) else last


@in_rules
def heapreplace(heap: Any, item: Any) -> Any:
    smallest = heap[0]
    heap[0] = item
    _sink(heap, 0)
    return smallest


@in_rules
def heappushpop(heap: Any, item: Any) -> Any:
    return heapreplace(heap, item) if len(heap) and heap[0] < item else item


@in_rules
def heapify(heap: Any) -> None:
    for top in range(len(heap) // 2 - 1, -1, -1):
        _sink(heap, top)


@in_rules
def nsmallest(n: int, iterable: Any) -> list[Any]:
    return in_order(listed(iterable), listed(iterable), False)[: max(n, 0)]


@in_rules
def nlargest(n: int, iterable: Any) -> list[Any]:
    return in_order(listed(iterable), listed(iterable), True)[: max(n, 0)]
