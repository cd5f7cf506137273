"""The memory that both engines work on, and the one way in which compiled code asks Python for more of it.

Each kind of agent has a table, whose slots are in the order of the agents' ids. Slot 0 is never alive. It stands for
"nobody", and holds the columns' defaults. A *reference* is a slot and a table's number in one integer.
"""

import ctypes
import threading
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from abm.jit.callbacks import callable_from_kernels
from abm.jit.structs import Struct, buffer, link, links, real, whole
from abm.jit.unchecked import hot_kernel, lean_kernel

KIND_BITS, MOST_KINDS = 6, 63  # The second is also the mask of those bits.
MOST_GIVEN = 256  # First draws of each sort, for one turn.
CACHED = 100_000  # Slots. Up to here, asking for memory early gains nothing.
POSITION_COLUMN = 1  # In a table of continuous space.
GONE, ALIVE, LEAVING = 0, 1, 2  # One that leaves in a simultaneous pass is seen by the others until its end.
SLOTS, ARENA, MARKS, STENCIL, BINS, HEAP, INDEX, PYTHON, EVENTS, EDGES, ROUTES = range(
    11
)  # What compiled code asks for.
TOUCHED, ARRIVED, CELL_CHANGED = range(3)  # The two lowest bits of an entry in the journal of `IndexMemory`.


class Region(Struct):
    """The addresses between which a heap hands out memory to one thread."""

    top, end = whole(), whole()
    is_for_indices = whole()


class Index(Struct):
    """Agents filed under owners, each of which has a ranking. See `abm.storage.indices`."""

    number, kinds = whole(), whole()  # The second has a bit for each table whose agents it files.
    columns = buffer(np.int64)  # For groups: by table, the number of the column that refers to the owner.
    roots = buffer(np.int64)  # By owner.
    owners, keys = buffer(np.int64), buffer(np.int64)  # By agent: where it is filed now.


class IndexMemory(Struct):
    region = link(Region)
    indices = links(Index)  # By number.
    active, active_count = buffer(np.int64), whole()  # The numbers of those that have been built.
    offsets = buffer(np.int64)  # By table, what to add to a slot to number the agents of all tables in one row.
    journal, length, room = buffer(np.int64), whole(), whole()  # What has changed since the indices were last read.
    arrivals = whole()


class Stencil(Struct):
    """The steps from a cell to its neighbours: `count` for even rows, and then as many for odd ones."""

    count = whole()
    reach_i, reach_j, reach_k = whole(), whole(), whole()
    steps = buffer(np.int64)  # Three numbers each.
    jumps = buffer(np.int64)  # The same steps as differences between cell numbers.


class Lattice(Struct):
    """The cells of a grid, always with three axes, or the nodes of a network."""

    size = whole()
    capacity = whole()
    occupants = buffer(np.int32)
    side_i, side_j, side_k = whole(), whole(), whole()
    inverse_k = whole()  # 2**63 / side_k, rounded up, as 64 bits.
    torus = whole()
    widest = whole()  # No radius reaches further than this one.
    stencils = links(Stencil)  # By radius.
    is_network, is_directed = whole(), whole()
    starts, degrees, rooms = buffer(np.int64), buffer(np.int32), buffer(np.int32)  # By node. See `abm.spaces.edges`.
    targets, edge_values = buffer(np.int32), buffer(np.float64)  # By entry.
    used, entry_count, attribute_count = whole(), whole(), whole()
    negatives = buffer(np.int64)  # By attribute, the number of entries in which it is below zero.
    changes = whole()
    labels = buffer(np.int64)
    tries = whole()  # So many cells are drawn in search of an empty one, before the empty ones are counted.
    reach, of_cell = whole(), buffer(np.int64)  # For `prefetching`. The first counts the rows that rules look at.


class Plane(Struct):
    """Continuous space. With two axes, the third runs from 0 to 1 and everyone is at 0."""

    axes = whole()
    left, right, bottom, top, front, back = real(), real(), real(), real(), real(), real()
    period_x, period_y, period_z = real(), real(), real()  # Infinite between walls.
    longest = real()
    slack = real()  # More than the rounding of any coordinate.
    deepest = whole()
    is_open = whole()  # Agents may be beyond the edges that do not wrap.


class Bins(Struct):
    """One kind's agents by where they are. See `abm.spaces.bins`."""

    columns, rows, layers = whole(), whole(), whole()
    column_mask, row_mask, layer_mask = whole(), whole(), whole()
    stride, layer_stride = whole(), whole()  # Bins in a row, and in a layer.
    scale_x, scale_y, scale_z = real(), real(), real()
    heads = buffer(np.int32)  # For each bin its first entry, their number, and the room for them.
    slots, xs, ys, zs = buffer(np.int32), buffer(np.float64), buffer(np.float64), buffer(np.float64)
    has_depth = whole()  # Without it there are no `zs`.
    is_sorted = whole()  # Each entry is its own slot, and the bins lie end to end.
    head_count, used, size = whole(), whole(), whole()


class TableMemory(Struct):
    number = whole()
    count, living, capacity = whole(), whole(), whole()
    frozen = whole()  # The count when a simultaneous pass began.
    alive = buffer(np.uint8)
    column_count = whole()
    columns, before, widths = buffer(np.int64), buffer(np.int64), buffer(np.int64)  # Addresses, and bytes a value.
    blocks, block_count = buffer(np.int64), whole()  # The numbers of the columns that hold lists and arrays.
    unique_id, cell, position = buffer(np.int64), buffer(np.int32), buffer(np.float64)  # Three of those columns.
    of_own, of_others, of_blocks = buffer(np.int64), buffer(np.int64), buffer(np.int64)  # For `prefetching`.
    on_grid = whole()
    first, next, previous = buffer(np.int32), buffer(np.int32), buffer(np.int32)  # See `abm.spaces.occupancy`.
    bins = links(Bins)
    levels = whole()  # A bit for each of `bins` that is up to date.


def mask_for(tables: Iterable[TableMemory]) -> int:
    """A bit for each table, which is how kernels are told of several kinds."""
    return sum(1 << table.number for table in tables)


class EventMemory(Struct):
    """See `abm.storage.event_heap`."""

    keys, rows = buffer(np.int64), buffer(np.int64)
    count, room, width = whole(), whole(), whole()
    scheduled, key = whole(), whole()  # How many have ever been, and the key to their draws.
    cancelled, cancelled_count, cancelled_room = buffer(np.int64), whole(), whole()  # A hash table.
    now, until, is_running = real(), real(), whole()
    target, taken = whole(), buffer(np.int64)  # The reference and the row of the event that is under way.
    at_once, population = whole(), whole()  # Events scheduled with no delay at this time, and the agents before those.
    generation, generation_end = whole(), whole()  # How long a chain of them is, and the first number of its next link.


class WorldMemory(Struct):
    kind_count = whole()
    tables = links(TableMemory)
    lattice, plane = link(Lattice), link(Plane)
    seed, passes, key, next_id = whole(), whole(), whole(), whole()
    removals = whole()  # It rises whenever agents go, so that a list can tell whether it may hold any of them.
    indices, events = link(IndexMemory), link(EventMemory)
    is_untidy = whole()  # A heap has grown enough to be worth collecting.
    order = buffer(np.int64)  # The references of a pass, in turn.
    simultaneous = whole()
    fetches = whole()  # Whether this pass uses `prefetching`.
    tick = whole()  # While a compiled tick runs, the address of its `compiler.tick_passes.TickMemory`.
    draws_due = whole()  # A bit for each rule whose first draws this tick has still to give. See `draws`.
    gives_draws = whole()  # Whether this pass does.


class Worker(Struct):
    """What one thread needs of its own."""

    world = link(WorldMemory)
    identity = whole()
    stream = whole()
    given = buffer(np.float64)  # This turn's first draws, with the next one last: uniform ones, and then normal ones.
    uniform_left, normal_left = whole(), whole()
    keyed_tick, tick_key = whole(), whole()  # See `draws.remembered_key`.
    acting = whole()  # The reference of the agent whose turn it is.
    shared = whole()  # The address of the words of `compiler.shared`.
    arena = buffer(np.int64)  # The collections made in this turn, one after another.
    top, room = whole(), whole()
    floor = whole()  # While a compiled rule waits for Python, the arena is the rule's up to here.
    marks, mark_count = buffer(np.uint8), whole()
    searches, reached = whole(), buffer(np.int64)  # For routes: their count, and by node the last that came there.
    costs, came_from = buffer(np.float64), buffer(np.int32)
    region = link(Region)  # For lists and arrays.
    depth = whole()  # Of recursive calls.
    rows, row_starts = buffer(np.int64), buffer(np.int64)  # For the collector's tables. See `compiler.python_calls`.
    row_count, row_room = whole(), whole()

    def __init__(self, world: WorldMemory) -> None:
        self.world, self.identity, self.region = world, id(self), Region()
        self.given = np.empty(2 * MOST_GIVEN)

    def __reduce__(self) -> Any:
        return Worker.__new__, (Worker,), {"world": self.world, "stream": self.stream}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"identity": id(self), "region": Region(), "given": np.empty(2 * MOST_GIVEN)})


_failures = threading.local()


class _HostError(Exception):
    """Compiled code can raise only what it knew when it was compiled. Making this raises what went wrong in Python."""

    def __new__(cls) -> Self:
        raise vars(_failures).pop("error")


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.py_object, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)  # type: ignore[untyped-decorator]
def _serve(worker: Worker, request: int, first: int, second: int) -> int:
    try:
        worker.world.serve(worker, request, first, second)
    except BaseException as error:
        _failures.error = error
        return 0
    return 1


_host = callable_from_kernels("abm_serve", _serve)


@lean_kernel
def ask(worker: Worker, request: int, first: int, second: int) -> None:
    """Pause for `World.serve`. Buffers may have moved afterwards."""
    if not _host(worker.identity, request, first, second):
        raise _HostError


@hot_kernel
def reserve(worker: Worker, more: int) -> int:
    """Make room for so many words at the top of the arena, and say where that is."""
    if worker.top + more > worker.room:
        ask(worker, ARENA, worker.top + more, 0)
    return int(worker.top)


@hot_kernel
def allocate(worker: Worker, region: Region, words: int) -> int:
    """The address of so many new words. They stay where they are until the heap is collected, between passes."""
    if region.top + 8 * words > region.end:
        ask(worker, HEAP, region.is_for_indices, words)
    address: int = region.top
    region.top = address + 8 * words
    return address


@hot_kernel
def is_present(table: TableMemory, slot: int) -> bool:
    """Whether the slot holds a living agent. In a table without gaps that takes no look at the slot."""
    return bool(slot != 0 if table.count - 1 == table.living else table.alive[slot] != GONE)


@hot_kernel
def note(indices: IndexMemory, subject: int, change: int) -> None:
    """Enter a change to an agent or a cell in the journal. It has no room while there is no index."""
    if indices.length < indices.room:
        indices.journal[indices.length] = subject << 2 | change
        indices.length += 1
