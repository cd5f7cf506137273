"""Where a function can give back the room in the arena that its collections took.

That is at its end, and at the start of each round of a loop, unless a collection that was made since lives on. So a
turn that looks at many collections needs only the memory of those that it holds at once.
"""

from typing import Any

from numba import types
from numba.core import analysis

from abm.compiler.collections import ArenaCursor, ArenaListType, CollectionType, NeighbourhoodType
from abm.compiler.handles import holds_handle, parts_of

_IN_ARENA = ArenaListType | NeighbourhoodType | ArenaCursor


class Lifetimes:
    def __init__(self, blocks: dict[int, Any], variables: dict[str, Any], result: Any) -> None:
        """`variables` has the type of each."""
        self.ends_empty = False
        self.loops: dict[int, set[int]] = {}  # By its first block, the blocks from which it is entered.
        makers = {name for name, kind in variables.items() if isinstance(kind, CollectionType)}
        if not makers or any(map(_may_collect, variables.values())):
            return
        self.ends_empty = not holds_handle(result, _IN_ARENA)
        graph, uses = analysis.compute_cfg_from_blocks(blocks), analysis.compute_use_defs(blocks)
        live = analysis.compute_live_map(graph, blocks, uses.usemap, uses.defmap)
        for header, loop in graph.loops().items():
            made = set().union(*(uses.defmap[label] for label in loop.body))
            carried = [name for name in made & live[header] if not _is_loops_own(name, variables[name])]
            if made & makers and not any(holds_handle(variables[name], _IN_ARENA) for name in carried):
                self.loops[header] = loop.entries


def _is_loops_own(name: str, kind: Any) -> bool:
    """Numba hands the iterators of this loop, and of those round it, from block to block."""
    return name.startswith("$") and isinstance(kind, types.IteratorType)


def _may_collect(kind: Any) -> bool:
    """Whether it holds a list, set or dict of collections, which may gain one without an assignment."""
    if isinstance(kind, types.List | types.Set | types.DictType):
        return holds_handle(kind, _IN_ARENA)
    return any(map(_may_collect, parts_of(kind)))
