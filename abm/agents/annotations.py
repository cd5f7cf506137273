"""From a class's annotations to the types of its columns."""

import builtins
import inspect
import sys
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, ClassVar, Final, ForwardRef, Self, TypeGuard, Union, get_args, get_origin

import mesa
import numpy as np

from abm.errors import InputError, suggestion
from abm.spaces.cells import Cell
from abm.storage.column_types import ColumnType, NumberType, TupleType
from abm.storage.containers import ArrayType, ListType
from abm.storage.references import CellType, ReferenceType

KINDS_OF_VALUE = (
    "int, float, bool, a NumPy number type, an IntEnum, abm.Vector, abm.Vector3, np.ndarray, "
    "`Firm | None` for an agent, `abm.Cell | None`, or a list of numbers, tuples of numbers, agents or cells"
)


@dataclass(frozen=True)
class AgentClass:
    """A class of agents, or the name of one that need exist only once a model is made. `user` is who names it."""

    given: type | str
    user: Any = None

    @property
    def name(self) -> str:
        return self.given if isinstance(self.given, str) else self.given.__name__

    def resolved(self) -> type:
        """A name is looked up afresh, since a notebook may define its class again."""
        if not isinstance(self.given, str):
            return self.given
        if self.given == self.user.__name__ and is_agent_class(self.user):
            return self.user
        found = getattr(sys.modules.get(self.user.__module__), self.given, None)
        is_local = "<locals>" in self.user.__qualname__
        return found if is_agent_class(found) and not is_local else self._among_all

    @cached_property
    def _among_all(self) -> type:
        """For a class that is local to a function, or that is imported for type checkers alone."""
        known: list[type] = [kind for kind in heirs_of(mesa.Agent) if is_agent_class(kind)]
        scope, module = self.user.__qualname__.rpartition(".")[0], self.user.__module__
        if not (named := [kind for kind in known if kind.__name__ == self.given]):
            offer = suggestion(self.given, [kind.__name__ for kind in known if kind.__module__ == module])
            raise InputError(f"{self.user.__name__} names {self.given!r}, which is no class of agents. {offer}".strip())
        return max(
            reversed(named), key=lambda kind: (kind.__module__ == module, kind.__qualname__.rpartition(".")[0] == scope)
        )


class _Undefined(type):
    """Stands in an annotation for a name that is not defined yet, and for that name's attributes."""

    def __getattr__(cls, name: str) -> "_Undefined":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Undefined(name, (), {})


class _Names(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return getattr(builtins, name) if hasattr(builtins, name) else _Undefined(name, (), {})


def is_agent_class(thing: Any) -> TypeGuard[type]:
    return isinstance(thing, type) and issubclass(thing, mesa.Agent) and hasattr(thing, "_columns")


def heirs_of(kind: type) -> Iterator[type]:
    heir: type
    for heir in kind.__subclasses__():
        yield from (heir, *heirs_of(heir))


def annotations_of(owner: Any) -> dict[str, Any]:
    """A class's own annotations, less its constants, or a function's.

    One that names something unknown is taken from its default. Without a default, it names a class that comes later.
    """
    found, members = {}, vars(owner) if isinstance(owner, type) else {}
    for name, written in _written_annotations(owner).items():
        declared = _evaluated(written, owner)
        if isinstance(declared, str | _Undefined) and members.get(name) is not None:
            declared = type(members[name])
        if not any(part is marker for part in (declared, get_origin(declared)) for marker in (ClassVar, Final)):
            found[name] = declared
    return found


def column_type_of(declared: Any, owner: Any, name: str) -> ColumnType | None:
    """None where a column cannot hold what is declared."""
    origin, arguments = get_origin(declared) or declared, get_args(declared)
    if origin is np.ndarray:
        scalars = get_args(arguments[-1]) if arguments else ()
        return ArrayType(owner, name, scalars[0] if scalars and NumberType.of(scalars[0]) else None)
    if origin is list and len(arguments) == 1:
        item = value_type_of(arguments[0], owner, is_item=True)
        is_plain = item is not None and (not isinstance(item, TupleType) or _holds_only_numbers(item))
        return ListType(item) if item and is_plain else None
    found = value_type_of(declared, owner)
    return None if isinstance(found, TupleType) else found


def value_type_of(declared: Any, owner: Any, is_item: bool = False) -> ColumnType | None:
    """The type of a value that takes a fixed number of words."""
    declared = _evaluated(declared, owner)
    inner, may_be_none = without_none(declared, owner)
    if inner is Cell:
        return None if is_item and may_be_none else CellType(is_item)
    if inner is Self or is_agent_class(inner) or isinstance(inner, _Undefined):
        named: Any = owner if inner is Self else inner
        target = AgentClass(named.__name__, owner) if isinstance(named, _Undefined) else AgentClass(named)
        return None if is_item and may_be_none else ReferenceType(target, is_item)
    if number := NumberType.of(declared):
        return number
    is_named = isinstance(declared, type) and issubclass(declared, tuple) and hasattr(declared, "_fields")
    if not is_named and get_origin(declared) is not tuple:
        return None
    written = annotations_of(declared).values() if is_named else get_args(declared)
    parts = [part for each in written if (part := value_type_of(each, owner))]
    return TupleType(tuple(parts), declared if is_named else tuple) if parts and len(parts) == len(written) else None


def without_none(declared: Any, owner: Any) -> tuple[Any, bool]:
    """For `X | None` X and True, and otherwise what was given and False."""
    options = get_args(declared) if get_origin(declared) in (Union, UnionType) else ()
    others = [option for option in options if option is not NoneType]
    return (_evaluated(others[0], owner), True) if len(others) == 1 else (declared, False)


def _holds_only_numbers(item: TupleType) -> bool:
    return all(
        _holds_only_numbers(part) if isinstance(part, TupleType) else isinstance(part, NumberType)
        for part in item.parts
    )


def _written_annotations(owner: Any) -> dict[str, Any]:
    try:
        return inspect.get_annotations(owner)
    except NameError:  # From Python 3.14 on, an annotation may name a later class without quotes.
        from annotationlib import Format, get_annotations  # type: ignore[import-not-found,unused-ignore]

        return get_annotations(owner, format=Format.STRING)  # type: ignore[no-any-return,unused-ignore]


def _evaluated(declared: Any, owner: Any) -> Any:
    """Text that cannot be evaluated stays text."""
    declared = declared.__forward_arg__ if isinstance(declared, ForwardRef) else declared
    for _ in range(2):  # With postponed annotations, one in quotes is text twice over.
        if isinstance(declared, str):
            names = _Names(vars(typing) | getattr(sys.modules.get(owner.__module__), "__dict__", {}))
            names.update((name, value) for name, value in vars(owner).items() if isinstance(value, type))
            for name in [name for name, value in names.items() if is_agent_class(value)]:
                del names[name]  # It may be about to be defined anew, so it goes by its name.
            try:
                declared = eval(declared, {}, names)
            except Exception:
                break
    return _unaliased(declared)


def _unaliased(declared: Any) -> Any:
    """What a `type` statement stands for. NumPy's `NDArray` is one from version 2.5 on."""
    alias = get_origin(declared) or declared
    if type(alias).__name__ != "TypeAliasType":
        return declared
    return _unaliased(alias.__value__ if alias is declared else alias.__value__[get_args(declared)])
