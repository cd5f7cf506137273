"""A network's edges, which may change, and shortest routes along them.

Each node has a run of entries, with the nodes that its edges lead to in the order of their making. A full run moves to
the unused end of the entries. An undirected edge has an entry at both ends. Each entry has a float for each attribute,
which is NaN where the edge lacks it.
"""

import math

import numpy as np

from abm.errors import SimulationError
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.memory import EDGES, ROUTES, Lattice, Worker, ask, reserve

NO_EDGE = "there is no edge between these two cells. Ask `grid.is_connected(a, b)` first."
SHARED_EDGES = "in `simultaneous_do` a rule cannot change the network, which others read. Use `do` or `shuffle_do`."


@hot_kernel
def _entry_in(lattice: Lattice, node: int, other: int) -> int:
    """-1 for none."""
    for entry in range(lattice.starts[node], lattice.starts[node] + lattice.degrees[node]):
        if lattice.targets[entry] == other:
            return entry
    return -1


@hot_kernel
def entry_of(lattice: Lattice, first: int, second: int) -> int:
    """Either entry of the edge, or -1."""
    if not lattice.is_directed and lattice.degrees[second] < lattice.degrees[first]:
        return _entry_in(lattice, second, first)
    return _entry_in(lattice, first, second)


@hot_kernel
def required_entry(lattice: Lattice, first: int, second: int) -> int:
    entry = entry_of(lattice, first, second)
    if entry < 0:
        raise SimulationError(NO_EDGE)
    return entry


@hot_kernel
def _note_change(worker: Worker) -> None:
    if worker.world.simultaneous:
        raise SimulationError(SHARED_EDGES)
    worker.world.lattice.changes += 1


@hot_kernel
def _copy_entry(lattice: Lattice, to: int, source: int) -> None:
    lattice.targets[to], count = lattice.targets[source], lattice.attribute_count
    for number in range(count):
        lattice.edge_values[count * to + number] = lattice.edge_values[count * source + number]


@hot_kernel
def _set_value(lattice: Lattice, entry: int, number: int, value: float) -> None:
    place = lattice.attribute_count * entry + number
    lattice.negatives[number] += wide(value < 0) - wide(lattice.edge_values[place] < 0)
    lattice.edge_values[place] = value


@lean_kernel
def _add_entry(worker: Worker, node: int, other: int) -> None:
    lattice = worker.world.lattice
    degree = wide(lattice.degrees[node])
    if degree == lattice.rooms[node]:
        room = 2 * degree + 2
        if lattice.used + room > lattice.entry_count:
            ask(worker, EDGES, room, 0)
        for place in range(degree):
            _copy_entry(lattice, lattice.used + place, lattice.starts[node] + place)
        lattice.starts[node], lattice.rooms[node], lattice.used = lattice.used, room, lattice.used + room
    entry = lattice.starts[node] + degree
    lattice.targets[entry], lattice.degrees[node] = other, degree + 1
    for number in range(lattice.attribute_count):
        lattice.edge_values[lattice.attribute_count * entry + number] = math.nan


@lean_kernel
def _remove_entry(lattice: Lattice, node: int, other: int) -> None:
    entry = _entry_in(lattice, node, other)
    for number in range(lattice.attribute_count):
        _set_value(lattice, entry, number, math.nan)
    lattice.degrees[node] -= 1
    for place in range(entry, lattice.starts[node] + lattice.degrees[node]):
        _copy_entry(lattice, place, place + 1)


@lean_kernel
def connect(worker: Worker, first: int, second: int) -> None:
    lattice = worker.world.lattice
    if first == second:
        raise SimulationError("a cell cannot be connected to itself.")
    _note_change(worker)
    if entry_of(lattice, first, second) < 0:
        _add_entry(worker, first, second)
        if not lattice.is_directed:
            _add_entry(worker, second, first)


@lean_kernel
def disconnect(worker: Worker, first: int, second: int) -> None:
    lattice = worker.world.lattice
    required_entry(lattice, first, second)
    _note_change(worker)
    _remove_entry(lattice, first, second)
    if not lattice.is_directed:
        _remove_entry(lattice, second, first)


@hot_kernel
def value_of(worker: Worker, first: int, second: int, number: int) -> float:
    lattice = worker.world.lattice
    return float(lattice.edge_values[lattice.attribute_count * required_entry(lattice, first, second) + number])


@lean_kernel
def set_value(worker: Worker, first: int, second: int, number: int, value: float) -> None:
    lattice = worker.world.lattice
    required_entry(lattice, first, second)
    if math.isnan(value):
        raise ValueError("an edge's attribute cannot be NaN.")
    _note_change(worker)
    _set_value(lattice, _entry_in(lattice, first, second), number, value)
    if not lattice.is_directed:
        _set_value(lattice, _entry_in(lattice, second, first), number, value)


@hot_kernel
def _push(worker: Worker, start: int, cost: float, node: int) -> None:
    """The arena holds a binary heap from `start` on, of a cost's bits and a node."""
    hole, key = reserve(worker, 2), np.float64(cost).view(np.int64)
    arena, worker.top = worker.arena, hole + 2
    while hole > start:
        parent = start + 2 * ((hole - start - 2) // 4)
        if arena[parent] <= key:
            break
        arena[hole], arena[hole + 1], hole = arena[parent], arena[parent + 1], parent
    arena[hole], arena[hole + 1] = key, node


@hot_kernel
def _pop(worker: Worker, start: int) -> tuple[float, int]:
    arena, end, hole = worker.arena, worker.top - 2, start
    cost, node, worker.top = np.int64(arena[start]).view(np.float64), arena[start + 1], end
    while 2 * hole - start + 2 < end:
        child = 2 * hole - start + 2
        child += 2 * (child + 2 < end and arena[child + 2] < arena[child])
        if arena[end] <= arena[child]:
            break
        arena[hole], arena[hole + 1], hole = arena[child], arena[child + 1], child
    arena[hole], arena[hole + 1] = arena[end], arena[end + 1]
    return cost, node


@lean_kernel
def gather_route(worker: Worker, first: int, last: int, number: int) -> tuple[int, int]:
    """Dijkstra's search, by an attribute or with -1 by none. An edge without it costs 1, as in networkx.

    It puts the route's cells into the arena, and returns where they start and how many they are.
    """
    lattice, start = worker.world.lattice, worker.top
    if number >= 0 and lattice.negatives[number]:
        raise SimulationError("an edge has a negative weight, and a shortest route needs weights of zero or more.")
    if not worker.searches:
        ask(worker, ROUTES, 0, 0)
    worker.searches += 1
    worker.reached[first], worker.costs[first] = worker.searches, 0.0
    _push(worker, start, 0.0, first)
    while worker.top > start:
        cost, node = _pop(worker, start)
        if node == last:
            return _gather_back(worker, start, first, last)
        if cost > worker.costs[node]:
            continue
        for entry in range(lattice.starts[node], lattice.starts[node] + lattice.degrees[node]):
            other = wide(lattice.targets[entry])
            weight = lattice.edge_values[lattice.attribute_count * entry + number] if number >= 0 else 1.0
            total = cost + (1.0 if math.isnan(weight) else weight)
            if worker.reached[other] != worker.searches or total < worker.costs[other]:
                worker.reached[other], worker.costs[other], worker.came_from[other] = worker.searches, total, node
                _push(worker, start, total, other)
    return start, 0


@hot_kernel
def _gather_back(worker: Worker, start: int, first: int, last: int) -> tuple[int, int]:
    count, node = 1, last
    while node != first:
        count, node = count + 1, wide(worker.came_from[node])
    worker.top = start
    worker.top, node = reserve(worker, count) + count, last
    for place in range(count - 1, -1, -1):
        worker.arena[start + place], node = node, wide(worker.came_from[node])
    return start, count
