"""Blocks: the runs of words in the heap that hold lists and arrays.

A column holds the address of a block's header, which stays the same while the block's words move to larger room.
"""

import numpy as np

from abm.arrays import Array
from abm.jit.structs import move_words, words_at
from abm.jit.unchecked import hot_kernel, kernel, lean_kernel
from abm.storage.memory import KIND_BITS, MOST_KINDS, Worker, WorldMemory, allocate, is_present, reserve

DATA, LENGTH, CAPACITY, PURGED = range(4)  # The last is the world's `removals` when it held no removed agent.
HEADER = 4
ITEMS = "items of blocks"
UNCHECKED = -1  # For `PURGED`.

header_at, items_at = words_at("headers of blocks"), words_at(ITEMS)


@hot_kernel
def _begin(block: int, length: int, capacity: int, purged: int) -> int:
    """Write the header of a block whose words follow it, and return the address of those."""
    header, data = header_at(block), block + 8 * HEADER
    header[DATA], header[LENGTH], header[CAPACITY], header[PURGED] = data, length, capacity, purged
    return data


@hot_kernel
def length_of(block: int) -> int:
    return int(header_at(block)[LENGTH])


@hot_kernel
def data_of(block: int) -> int:
    return int(header_at(block)[DATA])


@lean_kernel
def new_block(worker: Worker, length: int) -> int:
    """Its words are still to be written."""
    block = allocate(worker, worker.region, HEADER + length)
    _begin(block, length, length, worker.world.removals)
    return block


@lean_kernel
def copy_of(worker: Worker, original: int) -> int:
    block = new_block(worker, length_of(original))
    move_words(data_of(block), data_of(original), length_of(original))
    header_at(block)[PURGED] = header_at(original)[PURGED]
    return block


@lean_kernel
def _grow(worker: Worker, block: int, capacity: int) -> None:
    header, data = header_at(block), allocate(worker, worker.region, capacity)
    move_words(data, header[DATA], header[LENGTH])
    header[DATA], header[CAPACITY] = data, capacity


@hot_kernel
def splice(worker: Worker, block: int, start: int, removed: int, added: int) -> None:
    """Take out so many words from `start` on, and leave a gap of so many others there."""
    header = header_at(block)
    length, rest = header[LENGTH] - removed + added, header[LENGTH] - removed - start
    if length > header[CAPACITY]:
        _grow(worker, block, max(length, 2 * header[CAPACITY], 4))
    if rest:
        move_words(header[DATA] + 8 * (start + added), header[DATA] + 8 * (start + removed), rest)
    header[LENGTH] = length


@lean_kernel
def _purge(world: WorldMemory, block: int) -> None:
    header, items, kept = header_at(block), items_at(data_of(block)), 0
    for place in range(header[LENGTH]):
        reference = items[kept] = items[place]
        kept += is_present(world.tables[reference & MOST_KINDS], reference >> KIND_BITS)
    header[LENGTH], header[PURGED] = kept, world.removals


@hot_kernel
def purge(world: WorldMemory, block: int) -> None:
    """Drop the removed from a block of references."""
    if header_at(block)[PURGED] != world.removals:
        _purge(world, block)


@lean_kernel
def gather(worker: Worker, block: int) -> tuple[int, int]:
    """Copy its words into the arena, and return where they start and how many they are."""
    count, items = length_of(block), items_at(data_of(block))
    start = reserve(worker, count)
    for place in range(count):
        worker.arena[start + place] = items[place]
    worker.top = start + count
    return start, count


@hot_kernel
def mark_if_removed(world: WorldMemory, block: int, reference: int) -> None:
    """The reference has just been put into the block."""
    if not is_present(world.tables[reference & MOST_KINDS], reference >> KIND_BITS):
        header_at(block)[PURGED] = UNCHECKED


# What follows is for Python, and treats many blocks in one call. The address 0 stands for an empty block.


@lean_kernel
def purge_all(world: WorldMemory, blocks: Array) -> None:
    for block in blocks:
        if block:
            purge(world, block)


@lean_kernel
def renumber_all(blocks: Array, number: int, slots: Array) -> None:
    """The agents of one table are about to move to these slots."""
    for block in blocks:
        if block:
            items = items_at(data_of(block))
            for place in range(length_of(block)):
                if items[place] & MOST_KINDS == number:
                    items[place] = slots[items[place] >> KIND_BITS] << KIND_BITS | number


@kernel
def header_field(blocks: Array, field: int) -> Array:
    values = np.zeros(len(blocks), np.int64)
    for place, block in enumerate(blocks):
        if block:
            values[place] = header_at(block)[field]
    return values


@kernel
def joined(blocks: Array, total: int) -> Array:
    """Their words, of which there are `total`, end to end."""
    words, done = np.empty(total, np.int64), 0
    for block in blocks:
        if block:
            move_words(np.int64(words.ctypes.data) + 8 * done, data_of(block), length_of(block))
            done += length_of(block)
    return words


@kernel
def laid_out(address: int, sources: Array, lengths: Array, capacities: Array, purged: Array) -> Array:
    """New blocks from `address` on, with copies of the words at `sources`."""
    blocks = np.empty(len(lengths), np.int64)
    for place in range(len(lengths)):
        blocks[place] = address
        data = _begin(address, lengths[place], capacities[place], purged[place])
        move_words(data, sources[place], lengths[place])
        address = data + 8 * capacities[place]
    return blocks


@lean_kernel
def point_at(block: int, data: int) -> None:
    header_at(block)[DATA] = data


@lean_kernel
def overwrite(worker: Worker, block: int, words: Array) -> None:
    splice(worker, block, 0, length_of(block), len(words))
    items = items_at(data_of(block))
    for place in range(len(words)):
        items[place] = words[place]
    header_at(block)[PURGED] = UNCHECKED
