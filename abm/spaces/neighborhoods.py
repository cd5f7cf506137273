"""Which cells are near one, and who is in them, on grids and networks.

A neighbourhood is a centre, a radius and whether the centre belongs. The radius `EVERYWHERE` means all cells. With
`LISTED`, the centre says where in the arena the cells lie, shifted by 32 bits, and how many they are.
"""

import numpy as np

from abm.jit.simd_filter import rarely
from abm.jit.structs import high_product
from abm.jit.unchecked import hot_kernel, lean_kernel, wide
from abm.storage.draws import below
from abm.storage.indices import CROWDS, ranking_of
from abm.storage.memory import (
    KIND_BITS,
    MARKS,
    STENCIL,
    Lattice,
    Stencil,
    TableMemory,
    Worker,
    ask,
    reserve,
)
from abm.storage.rankings import total_of, value_at

EVERYWHERE, LISTED = -1, -2
_CROWDED = 32  # With more agents than this, a cell's are found by an index.


@hot_kernel
def axes_of(lattice: Lattice, cell: int) -> tuple[int, int, int]:
    row = high_product(2 * cell, lattice.inverse_k)  # A division takes several times as long.
    layer = wide(np.uint32(np.uint32(row) // np.uint32(lattice.side_j))) if lattice.side_i > 1 else 0
    return layer, row - layer * lattice.side_j, cell - row * lattice.side_k


@hot_kernel
def _stencil(worker: Worker, radius: int) -> Stencil:
    lattice = worker.world.lattice
    radius = min(radius, lattice.widest)
    if not lattice.stencils[radius]:
        ask(worker, STENCIL, radius, 0)
    return lattice.stencils[radius]  # type: ignore[no-any-return]


@hot_kernel
def _is_inland(lattice: Lattice, stencil: Stencil, i: int, j: int, k: int) -> bool:
    nearest = min(k - stencil.reach_k, j - stencil.reach_j, i - stencil.reach_i)
    furthest = max(k + stencil.reach_k - lattice.side_k, j + stencil.reach_j - lattice.side_j)
    return bool((nearest >= 0) & (max(furthest, i + stencil.reach_i - lattice.side_i) < 0))


@hot_kernel
def gather_cells(worker: Worker, centre: int, radius: int, with_centre: bool) -> tuple[int, int]:
    """Put a neighbourhood's cells into the arena, and return where they start and how many they are."""
    lattice, start = worker.world.lattice, worker.top
    if radius < 0 or lattice.is_network:
        count = _spread(worker, centre, radius)
    else:
        stencil = _stencil(worker, radius)
        count = stencil.count
        reserve(worker, count + 1)
        i, j, k = axes_of(lattice, centre)
        if _is_inland(lattice, stencil, i, j, k):
            for step in range(count):
                worker.arena[start + step] = centre + stencil.jumps[(k & 1) * count + step]
        else:
            count = _at_edge(worker, stencil, i, j, k)
    worker.arena[start + count] = centre
    worker.top = start + count + with_centre
    return start, count + with_centre


@hot_kernel
def _wrapped(index: int, side: int) -> int:
    return index + side * (index < 0) - side * (index >= side)


@lean_kernel
def _at_edge(worker: Worker, stencil: Stencil, from_i: int, from_j: int, from_k: int) -> int:
    lattice, top = worker.world.lattice, worker.top
    first = (from_k & 1) * stencil.count
    for step in range(3 * first, 3 * (first + stencil.count), 3):
        i, j, k = from_i + stencil.steps[step], from_j + stencil.steps[step + 1], from_k + stencil.steps[step + 2]
        if lattice.torus:
            i, j, k = _wrapped(i, lattice.side_i), _wrapped(j, lattice.side_j), _wrapped(k, lattice.side_k)
        worker.arena[top] = (i * lattice.side_j + j) * lattice.side_k + k
        top += (min(i, j, k) >= 0) & (i < lattice.side_i) & (j < lattice.side_j) & (k < lattice.side_k)
    return int(top - worker.top)


@hot_kernel
def _entries(lattice: Lattice, node: int) -> range:
    return range(lattice.starts[node], lattice.starts[node] + lattice.degrees[node])


@lean_kernel
def _spread(worker: Worker, centre: int, radius: int) -> int:
    """All cells, those that are listed, or the nodes within so many edges of the centre, nearest first."""
    lattice = worker.world.lattice
    if radius == LISTED:
        start = reserve(worker, (centre & 0xFFFFFFFF) + 1)
        for place in range(centre & 0xFFFFFFFF):
            worker.arena[start + place] = worker.arena[(centre >> 32) + place]
        return centre & 0xFFFFFFFF
    start = reserve(worker, lattice.size + 1)
    if radius == EVERYWHERE:
        for cell in range(lattice.size):
            worker.arena[start + cell] = cell
        return int(lattice.size)
    top = start
    for edge in _entries(lattice, centre):
        worker.arena[top] = lattice.targets[edge]
        top += 1
    if radius > 1:
        if worker.mark_count < lattice.size:
            ask(worker, MARKS, lattice.size, 0)
        worker.marks[centre], done = 1, start
        for place in range(start, top):
            worker.marks[worker.arena[place]] = 1
        for _ in range(min(radius - 1, lattice.size)):
            ring, done = range(done, top), top
            for place in ring:
                for edge in _entries(lattice, worker.arena[place]):
                    worker.arena[top] = node = lattice.targets[edge]
                    top += 1 - wide(worker.marks[node])
                    worker.marks[node] = 1
        worker.marks[centre] = 0
        for place in range(start, top):
            worker.marks[worker.arena[place]] = 0
    return top - start


@hot_kernel
def random_cell(worker: Worker, centre: int, radius: int, with_centre: bool) -> int:
    lattice = worker.world.lattice
    if radius == EVERYWHERE:
        return below(worker, lattice.size)
    if radius > 0 and not lattice.is_network:
        stencil = _stencil(worker, radius)
        i, j, k = axes_of(lattice, centre)
        if stencil.count and _is_inland(lattice, stencil, i, j, k):
            step = below(worker, stencil.count + with_centre)
            return centre + stencil.jumps[(k & 1) * stencil.count + step] if step < stencil.count else centre
    return _random_gathered(worker, centre, radius, with_centre)


@lean_kernel
def _random_gathered(worker: Worker, centre: int, radius: int, with_centre: bool) -> int:
    start, count = _laid_out(worker, centre, radius, with_centre)
    if not count:
        raise IndexError("there is no cell to choose. Ask `len(...)` first.")
    return _nth_cell(worker, centre, radius, start, below(worker, count))


@lean_kernel
def _laid_out(worker: Worker, centre: int, radius: int, with_centre: bool) -> tuple[int, int]:
    """Where a neighbourhood's cells lie in the arena until its next use, or -1 if they need not, and their number."""
    lattice = worker.world.lattice
    if radius == EVERYWHERE:
        return -1, lattice.size
    if radius == LISTED:
        return centre >> 32, centre & 0xFFFFFFFF
    if lattice.is_network and radius == 1:
        return -1, wide(lattice.degrees[centre]) + with_centre
    worker.top, count = gather_cells(worker, centre, radius, with_centre)
    return worker.top, count


@hot_kernel
def _nth_cell(worker: Worker, centre: int, radius: int, start: int, place: int) -> int:
    lattice = worker.world.lattice
    if start >= 0:
        return int(worker.arena[start + place])
    if radius == EVERYWHERE:
        return place
    return wide(lattice.targets[lattice.starts[centre] + place]) if place < lattice.degrees[centre] else centre


@hot_kernel
def count_cells(worker: Worker, centre: int, radius: int, with_centre: bool) -> int:
    return _laid_out(worker, centre, radius, with_centre)[1]


@hot_kernel
def cell_in(worker: Worker, centre: int, radius: int, with_centre: bool, place: int) -> int:
    return _nth_cell(worker, centre, radius, _laid_out(worker, centre, radius, with_centre)[0], place)


@lean_kernel
def _count_of_kind(worker: Worker, table: TableMemory, cell: int) -> int:
    if worker.world.lattice.occupants[cell] > _CROWDED:
        return total_of(ranking_of(worker, CROWDS + table.number, cell + 1))
    count, slot = 0, wide(table.first[cell])
    while slot:
        count, slot = count + 1, wide(table.next[slot])
    return count


@hot_kernel
def count_occupants(worker: Worker, cell: int, kinds: int) -> int:
    """How many of the kinds whose bits are set are in a cell."""
    count = number = 0
    while kinds >> number:
        if kinds >> number & 1:
            count += _count_of_kind(worker, worker.world.tables[number], cell)
        number += 1
    return count


@lean_kernel
def occupant_at(worker: Worker, cell: int, kinds: int, place: int) -> int:
    """The reference of the one that `gather_agents` would put in this place."""
    number = -1
    count = 0
    while place >= count:
        place, number = place - count, number + 1
        count = _count_of_kind(worker, worker.world.tables[number], cell) if kinds >> number & 1 else 0
    if worker.world.lattice.occupants[cell] > _CROWDED:
        return value_at(ranking_of(worker, CROWDS + number, cell + 1), place)
    table = worker.world.tables[number]
    slot = wide(table.first[cell])
    for _ in range(place):
        slot = wide(table.next[slot])
    return int(slot << KIND_BITS | number)


@hot_kernel
def _take(worker: Worker, table: TableMemory, cell: int, top: int, may_share: bool) -> int:
    slot = wide(table.first[cell])
    worker.arena[top] = slot << KIND_BITS | table.number
    top += slot != 0
    while may_share and table.next[slot]:
        slot = wide(table.next[slot])
        worker.arena[top] = slot << KIND_BITS | table.number
        top += 1
    return int(top)


@hot_kernel
def gather_agents(worker: Worker, centre: int, radius: int, with_centre: bool, kinds: int) -> tuple[int, int]:
    """The same for the agents in those cells, of each kind whose bit is set."""
    world, lattice = worker.world, worker.world.lattice
    cells = count = jumps = steps = 0  # Away from the edges the cells need not be listed.
    if radius > 0 and not lattice.is_network:
        stencil = _stencil(worker, radius)
        i, j, k = axes_of(lattice, centre)
        if _is_inland(lattice, stencil, i, j, k):
            jumps, steps = (k & 1) * stencil.count, stencil.count
    if radius and not steps:
        cells, count = _listed_cells(worker, centre, radius)
    start, number, may_share = worker.top, 0, lattice.capacity > 1
    while kinds >> number:
        if kinds >> number & 1:
            table = world.tables[number]
            top = reserve(worker, table.count)
            for step in range(jumps, jumps + steps):
                top = _take(worker, table, centre + stencil.jumps[step], top, may_share)
            for place in range(cells, cells + count):
                top = _take(worker, table, worker.arena[place], top, may_share)
            worker.top = _take(worker, table, centre, top, may_share) if with_centre else top
        number += 1
    return start, worker.top - start


@lean_kernel
def gather_agents_by_cell(worker: Worker, listed: int, kinds: int) -> tuple[int, int]:
    """The same for `LISTED` cells, whose agents come cell by cell."""
    start = worker.top
    for place in range(listed >> 32, (listed >> 32) + (listed & 0xFFFFFFFF)):
        gather_agents(worker, worker.arena[place], 0, True, kinds)
    return start, worker.top - start


@lean_kernel
def _listed_cells(worker: Worker, centre: int, radius: int) -> tuple[int, int]:
    return gather_cells(worker, centre, radius, False)


@hot_kernel
def cell_number(lattice: Lattice, i: int, j: int, k: int) -> int:
    if rarely((min(i, j, k) < 0) | (i >= lattice.side_i) | (j >= lattice.side_j) | (k >= lattice.side_k)):
        if not lattice.torus:
            raise KeyError("the coordinate lies outside the grid.")
        i, j, k = i % lattice.side_i, j % lattice.side_j, k % lattice.side_k
    return int((i * lattice.side_j + j) * lattice.side_k + k)
