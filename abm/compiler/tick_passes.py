"""Passes that a compiled tick starts without Python. Each is called by its address, and has shared values of its own.

This does for a small pass what `CompiledPass.run` and `frozen` do for any.
"""

from typing import Any

import numpy as np

from abm.arrays import Array
from abm.jit.structs import Struct, address_of, buffer, call_at, link, links, move_bytes, whole, words_at
from abm.jit.unchecked import hot_kernel, lean_kernel
from abm.spaces.bins import follow_moves
from abm.spaces.occupancy import settle_moves
from abm.storage.column_types import NumberType
from abm.storage.draws import claim_first_draws
from abm.storage.memory import TableMemory, Worker
from abm.storage.slots import begin_pass, end_pass

_READ, _WRITTEN, _WHOLE_SUM, _REAL_SUM, _FLAG = range(5)  # How a word comes back from a pass.
_COPY = 4  # Words for each: its address in the tick and in the pass, the words of its total, and how it comes back.
_words, _reals = words_at("shared words"), words_at("shared words", np.float64)
_cells, _positions = words_at("cells before", np.int32), words_at("positions before", np.float64)


class DirectPass(Struct):
    entry, shared, kinds = whole(), whole(), whole()
    shuffled, draws_bit = whole(), whole()
    copies, copy_count = buffer(np.int64), whole()
    # For a simultaneous pass: its table, and by column the address of room for a copy, or 0 if it is not written.
    table, spares, room = link(TableMemory), buffer(np.int64), whole()
    before, place_column = buffer(np.int64), whole()

    def __init__(self, compiled: Any, tick_shared: Any, shuffled: bool, draws_bit: int) -> None:
        self.compiled, self.shuffled, self.draws_bit = compiled, shuffled, draws_bit
        self.entry, self.shared, self.kinds = compiled.entry.address, compiled.shared.address, compiled.mask
        self.copies = np.array([0, *_copies(compiled, tick_shared)], np.int64)[1:]
        self.copy_count = len(self.copies) // _COPY
        self.seen: dict[str, Array] = {}
        if compiled.at_once:
            self.table = table = compiled.tables[0]
            written = table.values.keys() & compiled.dependencies.written
            self.seen, self.room = {name: np.empty_like(table.values[name]) for name in written}, table.capacity
            self.spares = np.array([address_of(self.seen[name]) if name in written else 0 for name in table.values])
            self.before = np.zeros(len(table.values), np.int64)
            self.place_column = list(table.values).index(table.kind._place) if table.kind._place in written else 0

    @staticmethod
    def suits(compiled: Any, tick_shared: Any) -> bool:
        notes, dependencies, world = compiled.entry.notes, compiled.dependencies, compiled.world
        calls_users_python = any(isinstance(site.target, int) for site in notes.sites)
        writes_unknown = any(name not in tick_shared.layout for name, *_ in compiled.shared.written)
        if calls_users_python or writes_unknown or notes.calls is not None:
            return False
        if not compiled.at_once:
            return True
        held = [each for name, each in compiled.tables[0].types.items() if name in dependencies.written]
        has_fixed_agents = not (dependencies.may_give_birth or dependencies.may_remove)
        is_plain = all(isinstance(each, NumberType) for each in held) and not world.array_formats
        return len(compiled.tables) == 1 and has_fixed_agents and is_plain

    def undo(self) -> None:
        """After an error in it. A simultaneous pass that fails changes no agent."""
        if (world := self.compiled.world).simultaneous:
            world.simultaneous, self.table.seen = False, {name: a[: self.table.frozen] for name, a in self.seen.items()}
            self.table.thaw(False)


def _copies(compiled: Any, tick_shared: Any) -> list[int]:
    """The clock and all that the model declares may change within a tick, and the tick's words are the true ones."""
    own, copies = compiled.shared, list[int]()
    written = {name for name, *_ in own.written}
    for name in own.layout.keys() & tick_shared.changeable.keys():
        held = tick_shared.changeable[name]
        own.note_changed_words(name)
        way, is_total = _READ, isinstance(held, NumberType) and name not in ("ticks", "elapsed")
        if name in written:
            tick_shared.note_written(name)
            summed = _FLAG if held.dtype.kind == "b" else _WHOLE_SUM if held.dtype.kind in "iu" else _REAL_SUM
            way = summed if compiled.at_once and is_total else _WRITTEN
        for word in range(held.word_count):
            addresses = (each.address + 8 * (each.layout[name][1] + word) for each in (tick_shared, own))
            copies += [*addresses, held.word_count * is_total, way]
    return copies


class TickMemory(Struct):
    passes = links(DirectPass)  # By their number in the tick. One that is missing is left to Python.
    running, has_run = whole(), whole()  # The number of the direct pass under way or -1, and whether the last one was.
    latest = whole()
    numbers_passes, must_stop = whole(), whole()
    times = buffer(np.float64)  # `elapsed` before each tick of this call, if anything reads it.
    has_times = whole()


@lean_kernel
def run_directly(worker: Worker, tick: TickMemory, number: int) -> bool:
    """Whether that was all. If not, Python makes the pass, or tidies up after it."""
    direct, world, shared = tick.passes[number], worker.world, worker.shared
    tick.has_run = False
    if not direct or (direct.table and (direct.table.count > direct.room or world.indices.length)):
        return False
    _hand_over(direct)
    claim_first_draws(world, direct.draws_bit)
    tick.running = tick.latest = number
    if direct.table:
        is_untidy = _run_at_once(worker, direct)
    else:
        is_untidy = call_at(direct.entry, worker, direct.shared, direct.kinds, -1, direct.shuffled > 0)
    tick.running, tick.has_run, worker.shared = -1, True, shared
    _take_back(direct)
    return not (is_untidy or worker.row_count)


@hot_kernel
def _hand_over(direct: DirectPass) -> None:
    for copy in range(0, _COPY * direct.copy_count, _COPY):
        word, own, total_words = (
            _words(direct.copies[copy])[0],
            _words(direct.copies[copy + 1]),
            direct.copies[copy + 2],
        )
        own[2 * total_words] = 0
        own[0] = own[total_words] = word


@hot_kernel
def _take_back(direct: DirectPass) -> None:
    for copy in range(0, _COPY * direct.copy_count, _COPY):
        true, own, way = direct.copies[copy], direct.copies[copy + 1], direct.copies[copy + 3]
        changes = 2 * direct.copies[copy + 2]
        if way == _WRITTEN:
            _words(true)[0] = _words(own)[0]
        elif way == _WHOLE_SUM:
            _words(true)[0] += _words(own)[changes]
        elif way == _REAL_SUM:
            _reals(true)[0] += _reals(own)[changes]
        elif way == _FLAG:
            _words(true)[0] ^= _words(own)[changes] != 0


@hot_kernel
def _run_at_once(worker: Worker, direct: DirectPass) -> bool:
    world, table = worker.world, direct.table
    count, usual = begin_pass(worker, direct.kinds, -1, False), table.before
    for number in range(world.kind_count):
        world.tables[number].frozen = world.tables[number].count
    for column in range(table.column_count):
        direct.before[column] = direct.spares[column] if direct.spares[column] else table.columns[column]
        if direct.spares[column]:
            move_bytes(direct.spares[column], table.columns[column], table.count * table.widths[column])
    table.before, world.simultaneous = direct.before, 1
    call_at(direct.entry, worker, direct.shared, 0, count, False)
    has_moved_on_grid = direct.place_column > 0 and table.on_grid > 0
    if has_moved_on_grid:
        settle_moves(world.lattice, table, _cells(direct.spares[direct.place_column]))
    elif direct.place_column and table.levels:
        follow_moves(world.plane, table, _positions(direct.spares[direct.place_column]))
    table.before, world.simultaneous = usual, 0
    return end_pass(worker, world.key) or (has_moved_on_grid and world.indices.room > 0)
