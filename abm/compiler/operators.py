"""Python's operators on collections and other handles. Typing and lowering both ask `operating`."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global

from abm.agents.sets import SetsByKind
from abm.compiler import attributes, sequences
from abm.compiler.collections import AgentSetType, CollectionType, LivingAgentsType, StoredListType
from abm.compiler.columns import NOTHING
from abm.compiler.compilation import Compilation
from abm.compiler.dicts import Dict, DictType
from abm.compiler.handles import CELL, Callee, Code, Handle, TypedOperation, agent_type_of, compiling, holds_handle
from abm.compiler.refusals import Refusal, plain

_CHANGES = {
    (operator.setitem, False): sequences.set_item,
    (operator.setitem, True): sequences.set_slice,
    (operator.delitem, False): sequences.delete_item,
    (operator.delitem, True): sequences.delete_slice,
}
_OF_TWO_LISTS = {operator.add: sequences.joined, operator.eq: sequences.equal, operator.ne: sequences.unequal}
_ARITHMETIC = [
    getattr(operator, name)
    for name in "add sub mul truediv iadd isub imul itruediv matmul eq ne lt le gt ge".split()  # noqa: SIM905
]


def operating(program: Compilation, operation: Any, given: Sequence[Any]) -> TypedOperation | None:
    """None for what is left to numba."""

    def by(function: Any) -> TypedOperation:
        return program.calling(Callee(function), given, {})

    held, other = given[:2]
    if operation is operator.getitem and isinstance(held, Handle):
        return _indexing(program, held, other)
    if operation in (operator.setitem, operator.delitem) and isinstance(held, CollectionType):
        if not isinstance(held, StoredListType):
            raise Refusal(
                attributes.READ_ONLY_DICT if isinstance(held, DictType) else f"a {held.name} cannot be changed."
            )
        return by(_CHANGES[operation, isinstance(other, types.SliceType)])
    if operation is operator.contains:
        if isinstance(held, DictType | AgentSetType):
            return by(Dict.__contains__ if isinstance(held, DictType) else sequences.is_member)
        may_be_none = isinstance(other, types.Optional) or isinstance(getattr(held, "dtype", None), types.Optional)
        return (
            by(sequences.contains)
            if isinstance(held, CollectionType) or (may_be_none and holds_handle(held, Handle))
            else None
        )
    if operation not in _ARITHMETIC or not any(isinstance(side, CollectionType) for side in given):
        return None
    if isinstance(held, StoredListType) and operation in (operator.iadd, operator.imul):
        return by(sequences.extended if operation is operator.iadd else sequences.multiplied)
    if isinstance(held, types.Array) or isinstance(other, types.Array):
        return _on_arrays(program, operation, given)
    if isinstance(held, types.List) and operation is operator.iadd:
        return by(sequences.extended)
    if all(map(_is_list, given)) and operation in (*_OF_TWO_LISTS, operator.iadd):
        return by(_OF_TWO_LISTS.get(operation, sequences.joined))
    if other == NOTHING and _is_list(held) and operation in (operator.eq, operator.ne):
        return by(sequences.is_empty if operation is operator.eq else sequences.is_not_empty)
    if operation is operator.mul and _is_list(held) and isinstance(other, types.Integer):
        return by(sequences.repeated)
    if operation in (operator.eq, operator.ne) and types.none in given:
        return None
    raise Refusal(f"`{operation.__name__}` is not supported for ({plain(*given)}). First make it a list: `list(...)`.")


def _is_list(kind: Any) -> bool:
    """In Python."""
    return isinstance(kind, types.List) or getattr(kind, "owner", None) in (sequences.Sequence, sequences.List)


def _indexing(program: Compilation, held: Handle, index: Any) -> TypedOperation | None:
    if held.owner is SetsByKind:
        if not isinstance(index, Callee):
            raise Refusal(f"`agents_by_type` needs a class of agents, named outright, and not {plain(index)}.")
        kind = LivingAgentsType(agent_type_of(program.world, index.function, is_exact=True))
        return TypedOperation(kind, lambda code, sets, index: code.make(kind, code.members(sets)[0]))
    if isinstance(held, CollectionType) and held.is_sequence:
        if index == CELL:
            raise Refusal("a collection cannot be indexed by a cell in a rule. Use `cell.agents`.")
        is_slice = isinstance(index, types.SliceType)
        return program.calling(Callee(sequences.sliced), [held, index], {}) if is_slice else None
    for key, access, place in held.fields:
        if key == getattr(index, "literal_value", None):
            return TypedOperation(
                access.value_type,
                lambda code, entries, key, access=access, place=place: access.read(
                    code.words(*code.members(entries), place)
                ),
            )
    return program.calling(attributes.reading(program, held, "__getitem__").result, [index], {})


def _on_arrays(program: Compilation, operation: Any, given: Sequence[Any]) -> TypedOperation | None:
    """NumPy takes a list beside an array as another array."""
    sides = [program.calling(Callee(sequences.as_array), [side], {}) for side in given]
    kinds = [side.result for side in sides]
    if not all(isinstance(kind, types.Array) for kind in kinds):
        return None
    function = program.typing.resolve_value_type(operation)
    found = function.get_call_type(program.typing, kinds, {})

    def emit(code: Code, *values: Any) -> Any:
        arrays = [side.emit(code, value) for side, value in zip(sides, values, strict=True)]
        cast = [code.cast(*each) for each in zip(arrays, kinds, found.args, strict=True)]
        result = code.context.get_function(function, found)(code.builder, cast)
        for kind, array in zip(kinds, arrays, strict=True):
            code.context.nrt.decref(code.builder, kind, array)
        return result

    return TypedOperation(found.return_type, emit)


def _template(operation: Any) -> type:
    def generic(self: Any, given: Any, keywords: Any) -> Any:
        if (program := compiling.get(None)) is None or not any(holds_handle(kind, Handle) for kind in given[:2]):
            return None
        found = operating(program, operation, given)
        return found and found.result(*given)

    return type("Template", (AbstractTemplate,), {"generic": generic, "prefer_literal": True})


for _operation in (operator.getitem, operator.setitem, operator.delitem, operator.contains, *_ARITHMETIC):
    infer_global(_operation)(_template(_operation))


@infer_global(bool)
class _Truth(AbstractTemplate):  # type: ignore[misc]
    """Of a value that may be None. `RuleLower` writes it."""

    def generic(self, given: Any, keywords: Any) -> Any:
        is_ours = compiling.get(None) and len(given) == 1 and isinstance(given[0], types.Optional)
        return types.boolean(*given) if is_ours else None


@infer_global(abs)
@infer_global(np.array)
class _OfArray(AbstractTemplate):  # type: ignore[misc]
    """Numba has neither for an array. `review` puts other functions in their place."""

    def generic(self, given: Any, keywords: Any) -> Any:
        is_ours = compiling.get(None) and len(given) == 1 and isinstance(given[0], types.Array) and not keywords
        return given[0].copy(layout="C", readonly=False)(*given) if is_ours else None
