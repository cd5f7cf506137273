"""The numba types of collections: cells and agents, the lists of columns and of the model, and dicts.

Each type says how to count its items, how to get one, and how to loop over them. Those three need no `Program`, so
numba's own functions can use them. `sequences` and `dicts` write all else on top of them.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_cast
from numba.extending import models, overload, register_model

from abm.compiler import sequences
from abm.compiler.handles import CELL, AgentType, Code, Handle, teach
from abm.jit.structs import WORD
from abm.spaces.cells import Neighbourhood
from abm.spaces.neighborhoods import cell_in, count_cells, count_occupants, gather_agents, gather_cells, occupant_at
from abm.storage import blocks
from abm.storage.indices import ROSTER_OF_ALL, count_living, group_of, living_at
from abm.storage.memory import Worker, is_present
from abm.storage.rankings import gather_ranked, total_of, value_at
from abm.storage.slots import gather_living


class CollectionType(Handle, types.IterableType):  # type: ignore[misc]
    """`dtype` is the type of its items. A loop goes over a copy in the arena, unless `iterator_type` says otherwise."""

    dtype: Any
    is_sequence = True
    skips_removed = False  # In a loop, as an agent set does.

    def __init__(self, owner: type, name: str, item: Any, *members: tuple[str, Any], key: Any = ()) -> None:
        super().__init__(owner, None, *members, key=(type(self).__name__, item, key))
        self.name, self.dtype = name, item

    @property
    def mangling_args(self) -> Any:
        return type(self).__name__, [self.dtype]

    @property
    def iterator_type(self) -> Any:
        return ArenaCursor(self.dtype, self.skips_removed)

    def unify(self, context: Any, other: Any) -> Any:
        """A variable that may hold either of two collections of agents or cells holds a copy."""
        if isinstance(other, CollectionType) and self.can_be_gathered and other.can_be_gathered:
            item = context.unify_pairs(self.dtype, other.dtype)
            return item and ArenaListType(item)
        return None

    @property
    def can_be_gathered(self) -> bool:
        return True

    def length(self, code: Code, value: Any) -> Any:
        raise NotImplementedError

    def item(self, code: Code, value: Any, place: Any) -> Any:
        """The place is known to lie within it."""
        raise NotImplementedError

    def gathered(self, code: Code, value: Any) -> list[Any]:
        """Where its items lie in the arena, and how many they are."""
        raise NotImplementedError


class ArenaListType(CollectionType):
    """Cells or agents that lie in the arena. In Python it is a list."""

    def __init__(self, item: Handle) -> None:
        members = ("_start", types.int64), ("_count", types.int64)
        super().__init__(sequences.Sequence, f"collection of {item.name}", item, *members)

    def length(self, code: Code, value: Any) -> Any:
        return code.members(value)[2]

    def item(self, code: Code, value: Any, place: Any) -> Any:
        worker, start, _ = code.members(value)
        return _entry(code, self.dtype, worker, code.builder.add(start, place))

    def gathered(self, code: Code, value: Any) -> list[Any]:
        return code.members(value)[1:]


class NeighbourhoodType(CollectionType):
    """A `Neighbourhood`."""

    def __init__(self) -> None:
        members = zip(Neighbourhood._members, (types.int64, types.int64, types.boolean), strict=True)
        super().__init__(Neighbourhood, "collection of cells", CELL, *members)

    def length(self, code: Code, value: Any) -> Any:
        return code.call(count_cells, *code.members(value))

    def item(self, code: Code, value: Any, place: Any) -> Any:
        return code.make(CELL, code.members(value)[0], code.call(cell_in, *code.members(value), place))

    def gathered(self, code: Code, value: Any) -> list[Any]:
        return code.members(code.call(gather_cells, *code.members(value)))


class Occupants(CollectionType):
    """`cell.agents` where it is counted or indexed at once, and so need not be listed."""

    def __init__(self, agent: AgentType, is_everyone: bool) -> None:
        super().__init__(sequences.Sequence, f"collection of {agent.name}", agent, *CELL.members[1:], key=is_everyone)
        self._is_everyone = is_everyone

    def length(self, code: Code, value: Any) -> Any:
        if self._is_everyone:
            return code.call(sequences.count_everyone, *code.members(value))
        return code.call(count_occupants, *code.members(value), WORD(self.dtype.mask))

    def item(self, code: Code, value: Any, place: Any) -> Any:
        worker, cell = code.members(value)
        return code.agent(self.dtype, worker, code.call(occupant_at, worker, cell, WORD(self.dtype.mask), place))

    def gathered(self, code: Code, value: Any) -> list[Any]:
        arguments = *code.members(value), WORD(0), cgutils.true_bit, WORD(self.dtype.mask)
        return code.members(code.call(gather_agents, *arguments))


class AgentSetType(CollectionType):
    skips_removed = True

    def __init__(self, agent: AgentType, *members: tuple[str, Any], key: Any = ()) -> None:
        super().__init__(sequences.AgentSet, f"agent set of {agent.name}", agent, *members, key=key)


class LivingAgentsType(AgentSetType):
    """All agents of the model, or of one class."""

    def __init__(self, agent: AgentType, is_everyone: bool = False) -> None:
        super().__init__(agent, key=is_everyone)
        self.is_everyone = is_everyone

    def length(self, code: Code, value: Any) -> Any:
        return code.call(count_living, code.members(value)[0], WORD(self.dtype.mask))

    def item(self, code: Code, value: Any, place: Any) -> Any:
        worker, number = code.members(value)[0], self.dtype.kinds[0][1]
        roster = WORD(max(number, 0) if len(self.dtype.kinds) == 1 else ROSTER_OF_ALL)
        return code.agent(self.dtype, worker, code.call(living_at, worker, roster, place))

    def gathered(self, code: Code, value: Any) -> list[Any]:
        return code.members(code.call(gather_living, code.members(value)[0], WORD(self.dtype.mask)))


class Members(AgentSetType):
    """A group, which holds a reference to its owner. `number` is that of its index."""

    def __init__(self, agent: AgentType, number: int) -> None:
        super().__init__(agent, ("_owner", types.int64), key=number)
        self.number = number

    def length(self, code: Code, value: Any) -> Any:
        return code.call(total_of, self._ranking(code, value))

    def item(self, code: Code, value: Any, place: Any) -> Any:
        return code.agent(self.dtype, code.members(value)[0], code.call(value_at, self._ranking(code, value), place))

    def gathered(self, code: Code, value: Any) -> list[Any]:
        return code.members(code.call(gather_ranked, code.members(value)[0], self._ranking(code, value)))

    def _ranking(self, code: Code, value: Any) -> Any:
        worker, owner = code.members(value)
        return code.call(group_of, worker, WORD(self.number), owner)


class ChosenAgentsType(AgentSetType):
    """Any other agent set that Python has made, as a block of references."""

    def __init__(self, agent: AgentType) -> None:
        super().__init__(agent, ("_block", types.int64))

    def length(self, code: Code, value: Any) -> Any:
        worker, block = code.members(value)
        code.call(blocks.purge, code.field(Worker, worker, "world"), block)
        return code.call(blocks.length_of, block)

    def item(self, code: Code, value: Any, place: Any) -> Any:
        worker, block = code.members(value)
        return code.agent(self.dtype, worker, code.words(worker, code.call(blocks.data_of, block), place).word())

    def gathered(self, code: Code, value: Any) -> list[Any]:
        self.length(code, value)
        return code.members(code.call(blocks.gather, *code.members(value)))


class StoredListType(CollectionType):
    """A list in a block. `access` reads its items. Only one that is declared can change, and not while it is locked."""

    def __init__(self, access: Any, is_declared: bool) -> None:
        members = ("_block", types.int64), ("_is_locked", types.int64)
        name = f"list of {access.value_type}"
        super().__init__(sequences.List, name, access.value_type, *members, key=(access, is_declared))
        self.access, self.is_declared = access, is_declared
        self.drops_removed = is_declared and isinstance(self.dtype, AgentType)

    @property
    def iterator_type(self) -> Any:
        return IndexCursor(self)

    @property
    def can_be_gathered(self) -> bool:
        return isinstance(self.dtype, AgentType)

    def as_read(self, code: Code, value: Any) -> Any:
        if self.drops_removed:
            worker, block, _ = code.members(value)
            code.call(blocks.purge, code.field(Worker, worker, "world"), block)
        return value

    def length(self, code: Code, value: Any) -> Any:
        words = code.call(blocks.length_of, code.members(value)[1])
        return code.builder.udiv(words, WORD(self.access.word_count), flags=["exact"])

    def item(self, code: Code, value: Any, place: Any) -> Any:
        return self.access.read(self.words_at(code, value, place))

    def words_at(self, code: Code, value: Any, place: Any) -> Any:
        worker, block, _ = code.members(value)
        first = code.builder.mul(place, WORD(self.access.word_count))
        return code.words(worker, code.call(blocks.data_of, block), first)

    def gathered(self, code: Code, value: Any) -> list[Any]:
        return code.members(code.call(blocks.gather, *code.members(value)[:2]))


class ArenaCursor(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, item: Handle, skips_removed: bool) -> None:
        place = types.EphemeralPointer(types.int64)
        self.members = ("worker", Worker._numba_type_), ("place", place), ("end", types.int64)
        self.skips_removed = skips_removed
        super().__init__(f"iterator of {item.name}", item)

    @property
    def key(self) -> Any:
        return self.yield_type, self.skips_removed


class IndexCursor(types.SimpleIteratorType):  # type: ignore[misc]
    """Like Python's over a list, it sees what is changed meanwhile."""

    def __init__(self, source: CollectionType) -> None:
        self.source, self.members = source, (("source", source), ("place", types.EphemeralPointer(types.int64)))
        super().__init__(f"iterator of {source.name}", source.dtype)

    @property
    def key(self) -> Any:
        return self.source


def _entry(code: Code, kind: Handle, worker: Any, place: Any) -> Any:
    word = code.item(Worker, worker, "arena", place)
    return code.agent(kind, worker, word) if isinstance(kind, AgentType) else code.make(kind, worker, word)


def _checked_item(code: Code, kinds: Any, values: Any) -> Any:
    builder, index, count = code.builder, values[1], kinds[0].length(code, values[0])
    index = builder.select(builder.icmp_signed("<", index, WORD(0)), builder.add(index, count), index)
    code.fail_if(builder.icmp_unsigned(">=", index, count), IndexError, "list index out of range")
    return kinds[0].item(code, values[0], index)


@lower_builtin("getiter", CollectionType)  # type: ignore[untyped-decorator]
def _begin_loop(context: Any, builder: Any, given: Any, values: Any) -> Any:
    code, cursor = Code(context, builder), given.return_type
    if isinstance(cursor, IndexCursor):
        return code.make(cursor, values[0], cgutils.alloca_once_value(builder, WORD(0)))
    start, count = given.args[0].gathered(code, values[0])
    place = cgutils.alloca_once_value(builder, start)
    return code.make(cursor, code.members(values[0])[0], place, builder.add(start, count))


@lower_builtin("iternext", ArenaCursor)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.BORROWED)  # type: ignore[untyped-decorator]
def _next_in_arena(context: Any, builder: Any, given: Any, values: Any, result: Any) -> None:
    code, cursor = Code(context, builder), given.args[0]
    worker, counter, end = code.members(values[0])
    builder.branch(again := builder.append_basic_block())
    builder.position_at_end(again)
    place = builder.load(counter)
    result.set_valid(goes_on := builder.icmp_signed("<", place, end))
    with builder.if_then(goes_on, likely=True):
        result.yield_(item := _entry(code, cursor.yield_type, worker, place))
        builder.store(builder.add(place, WORD(1), flags=["nsw"]), counter)
        if cursor.skips_removed:
            with cgutils.if_unlikely(builder, builder.not_(code.call(is_present, *code.members(item)[1:]))):
                builder.branch(again)


@lower_builtin("iternext", IndexCursor)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.BORROWED)  # type: ignore[untyped-decorator]
def _next_by_index(context: Any, builder: Any, given: Any, values: Any, result: Any) -> None:
    code, kind = Code(context, builder), given.args[0].source
    source, counter = code.members(values[0])
    place = builder.load(counter)
    result.set_valid(goes_on := builder.icmp_signed("<", place, kind.length(code, source)))
    with builder.if_then(goes_on, likely=True):
        result.yield_(kind.item(code, source, place))
        builder.store(builder.add(place, WORD(1), flags=["nsw"]), counter)


@lower_cast(CollectionType, ArenaListType)  # type: ignore[untyped-decorator]
def _as_listing(context: Any, builder: Any, kind: CollectionType, wanted: ArenaListType, value: Any) -> Any:
    code = Code(context, builder)
    return code.make(wanted, code.members(value)[0], *kind.gathered(code, value))


@overload(operator.getitem, strict=False)  # type: ignore[untyped-decorator]
def _item_of_range(numbers: Any, place: Any) -> Any:
    def item(numbers: range, place: int) -> int:
        if not -len(numbers) <= place < len(numbers):
            raise IndexError("range object index out of range")
        return numbers.start + place % len(numbers) * numbers.step

    return item if isinstance(numbers, types.RangeType) and isinstance(place, types.Integer) else None


def register(kind: type) -> None:
    register_model(kind)(lambda manager, each: models.StructModel(manager, each, each.members))


for _type in (
    ArenaListType,
    NeighbourhoodType,
    Occupants,
    LivingAgentsType,
    Members,
    ChosenAgentsType,
    StoredListType,
    ArenaCursor,
    IndexCursor,
):
    register(_type)
teach(len, types.int64, CollectionType)(lambda code, kinds, values: kinds[0].length(code, values[0]))
teach(bool, types.boolean, CollectionType)(
    lambda code, kinds, values: cgutils.is_not_null(code.builder, kinds[0].length(code, values[0]))
)
teach(
    operator.getitem,
    lambda held, index: held.is_sequence and held.dtype(held, types.int64),
    CollectionType,
    types.Integer,
)(_checked_item)
