"""A heap: memory that is handed out in order, never moves during a pass, and is given back all at once.

Between passes, a heap that has doubled is collected: the blocks that are still in use are copied into a new one.
"""

import weakref
from bisect import bisect_right, insort
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import SimulationError
from abm.jit.structs import address_of
from abm.machine import fits
from abm.storage import blocks
from abm.storage.memory import Region

_SMALLEST_CHUNK, _SLACK = 4096, 2**17  # Words.


class Heap:
    def __init__(self) -> None:
        self.size, self._allowed = 0, _SLACK  # Words.
        self._chunks: dict[int, Array] = {}  # By address.
        self._addresses: list[int] = []
        self._lent: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()

    def __reduce__(self) -> Any:
        """A copy starts empty, since addresses mean nothing to it. The tables fill it again."""
        return Heap, ()

    @property
    def is_wasteful(self) -> bool:
        return self.size > self._allowed

    def accept_size(self) -> None:
        """What it holds now is known to be in use."""
        self._allowed = 2 * self.size + _SLACK

    def allow_more(self, words: int) -> None:
        """So many words that were just added are known to be in use."""
        self._allowed += 2 * words

    def refill(self, region: Region, words: int) -> None:
        """Give a region room for at least so many words."""
        words = max(words, self.size // 4, _SMALLEST_CHUNK)
        region.top = self._new_chunk(words)
        region.end = region.top + 8 * words

    def words_in(self, block: int) -> Array:
        """A view, which is for reading at once."""
        return self._view(blocks.data_of(block), blocks.length_of(block))

    def lend(self, block: int) -> Array:
        """The block's words, which stay the block's for as long as this array or any view of it is kept."""
        if (words := self._lent.get(data := blocks.data_of(block))) is None:
            words = self._lent[data] = np.frombuffer(self.words_in(block).data, np.int64)
        return words

    def packed(self, addresses: Array) -> tuple[Array, Array]:
        """The blocks' lengths, and their words end to end."""
        lengths = blocks.header_field(addresses, blocks.LENGTH)
        _require_room(total := int(lengths.sum()))
        return lengths, blocks.joined(addresses, total)

    def unpacked(self, lengths: Array, words: Array) -> Array:
        """The reverse: new blocks."""
        lengths, words = (np.ascontiguousarray(values, np.int64) for values in (lengths, words))
        sources = address_of(words) + 8 * (np.cumsum(lengths) - lengths)
        return self._laid_out(sources, lengths, lengths, np.full(len(lengths), blocks.UNCHECKED))

    def copies(self, addresses: Array, may_grow: bool = False) -> Array:
        """New blocks with the same words. They have a chunk to themselves, which begins with the first."""
        data, lengths, purged = (blocks.header_field(addresses, f) for f in (blocks.DATA, blocks.LENGTH, blocks.PURGED))
        return self._laid_out(data, lengths, 2 * lengths if may_grow else lengths, purged)

    def release(self, first_copy: int) -> None:
        self.size -= len(self._chunks.pop(first_copy))
        self._addresses.remove(first_copy)

    def collect(self, in_use: list[Array], may_grow: list[bool]) -> list[Array]:
        """Copy these blocks, give all else back, and return their new addresses. Words that were lent do not move."""
        old_chunks, lent = list(self._chunks), list(self._lent)
        copies = [self.copies(addresses, grows) for addresses, grows in zip(in_use, may_grow, strict=True)]
        pinned = []
        for addresses, new in zip(in_use, copies, strict=True) if lent else ():
            data = blocks.header_field(addresses, blocks.DATA)
            for place in np.flatnonzero(np.isin(data, lent)):
                pinned.append(self.words_in(addresses[place]))
                blocks.point_at(new[place], data[place])
        self.size -= sum(len(self._chunks.pop(address)) for address in old_chunks)
        self._addresses = sorted(self._chunks)
        for words in pinned:
            self._add(words)
        self.accept_size()
        return copies

    def _laid_out(self, sources: Array, lengths: Array, capacities: Array, purged: Array) -> Array:
        address = self._new_chunk(max(1, int(capacities.sum()) + blocks.HEADER * len(lengths)))
        return blocks.laid_out(address, sources, lengths, capacities, purged)

    def _new_chunk(self, words: int) -> int:
        _require_room(words)
        return self._add(np.empty(words, np.int64))

    def _add(self, chunk: Array) -> int:
        self._chunks[address := address_of(chunk)] = chunk
        insort(self._addresses, address)
        self.size += len(chunk)
        return address

    def _view(self, address: int, words: int) -> Array:
        if not words:
            return np.empty(0, np.int64)
        start = self._addresses[bisect_right(self._addresses, address) - 1]
        return self._chunks[start][(address - start) // 8 :][:words]


def _require_room(words: int) -> None:
    if not fits(16 * words):  # Twice their size, so that a checkpoint or a collection can still copy them.
        raise SimulationError(
            f"there is no memory for another {8 * words / 1e9:,.2f} GB of lists and arrays. "
            "Keep the lists shorter, or empty them from time to time."
        )
