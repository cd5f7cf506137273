"""What a model declares for its rules to change: totals, references and lists. They are annotated like columns."""

import copy
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from numbers import Real
from typing import Any

from abm.agents.annotations import annotations_of, column_type_of, without_none
from abm.errors import InputError, SimulationError
from abm.storage.column_types import ColumnType, NumberType
from abm.storage.containers import ListType
from abm.storage.open_lists import StoredList, is_removed
from abm.storage.references import CellType, ReferenceType
from abm.storage.slots import NOT_OWN

_FRAMEWORK = ("abm.model.", "abm.compat.", "abm.agents.", "abm.mesa.", "mesa.model")


class Declared:
    """The attribute of a model's class. Its value lies in the model's dictionary, under the same name."""

    def __init__(self, name: str, column_type: Any, default: Any) -> None:
        self.name, self.column_type, self.default = name, column_type, default

    def __delete__(self, model: Any) -> None:
        del vars(model)[self.name]


class ModelList(Declared):
    """It is an ordinary list, which is checked against its type only once a compiled rule needs it."""

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self.default
        state, world = vars(model), vars(model).get("_world")
        if self.name not in state:
            state[self.name] = copy.copy(self.default)
        if world and self.column_type.holds_agents:  # The heap's lists let the removed drop out.
            with suppress(TypeError):
                self.stored(model)
        value = state[self.name]
        items = value.items() if isinstance(value, StoredList) else value
        if world and world.simultaneous and isinstance(items, list):
            return world.lists.borrowed(id(value), items.copy)
        return items

    def __set__(self, model: Any, items: Any) -> None:
        state, world = vars(model), vars(model).get("_world")
        if self.name in state and items is self.__get__(model, type(model)):
            return
        if world and world.simultaneous:
            raise SimulationError(NOT_OWN)
        state[self.name] = copy.copy(items) if world and world.worker.acting else items  # A compiled rule copies too.

    def stored(self, model: Any) -> StoredList:
        state, world = vars(model), model._world
        value = state.get(self.name, self.default)
        if not isinstance(value, StoredList):
            is_own = type(value) is list and value is not self.default
            items = value if is_own else list(self.column_type.checked(self.name, value))
            block = world.lists.adopt(items, self.column_type, self.name)
            value = state[self.name] = StoredList(world, self.name, self.column_type, block)
        return value


class ModelReference(Declared):
    def __get__(self, model: Any, owner: type) -> Any:
        value = None if model is None else vars(model).get(self.name)
        return None if is_removed(value) else value

    def __set__(self, model: Any, value: Any) -> None:
        if (world := vars(model).get("_world")) and world.simultaneous:
            raise SimulationError(cannot_change(self.name))
        vars(model)[self.name] = value


def cannot_change(name: str) -> str:
    return f"in `simultaneous_do` the total {name} cannot change. Use `do`."


def totals_of(model: Any) -> dict[str, NumberType]:
    """The numbers of a model, or of its class, that a rule may change."""
    return _totals_of(model if isinstance(model, type) else type(model))


@cache
def _totals_of(model_class: type) -> dict[str, NumberType]:
    return {name: found for name, found in declared_in(model_class).items() if isinstance(found, NumberType)}


def declared_in(model_class: type) -> dict[str, ColumnType]:
    """All that a rule may change. The first call, when a model is made, gives the class its lists and references."""
    return _declared_in(model_class)


@cache
def _declared_in(model_class: type) -> dict[str, ColumnType]:
    declared: dict[str, Any] = {"running": NumberType(bool)} | dict(_annotated(model_class))
    for name, column_type in list(declared.items()):
        present = inspect.getattr_static(model_class, name, None)
        default = present.default if isinstance(present, Declared) else present
        if isinstance(column_type, ListType) and not hasattr(default, "__get__"):
            has_default = default is not None or hasattr(model_class, name)
            setattr(model_class, name, ModelList(name, column_type, default if has_default else []))
        elif isinstance(column_type, ReferenceType | CellType) and default is None:
            setattr(model_class, name, ModelReference(name, column_type, None))
        elif not isinstance(column_type, NumberType):
            del declared[name]
    return declared


def list_for_rules(model: Any, name: str) -> Any:
    """A `StoredList`. Numbers that do not fit their annotation stay a plain list, which rules can only read."""
    if isinstance(stored := vars(model).get(name), StoredList):
        return stored
    try:
        return inspect.getattr_static(type(model), name).stored(model)
    except TypeError as error:
        items = getattr(model, name)
        if isinstance(items, list) and all(isinstance(item, Real) for item in items):
            return items
        raise InputError(f"{type(model).__name__}: {error}") from None


def _annotated(model_class: type) -> Iterator[tuple[str, ColumnType | None]]:
    """A model may annotate anything, so what no column could hold is an ordinary attribute, and has the type None."""
    for owner in reversed(model_class.__mro__):
        for name, declared in annotations_of(owner).items() if not owner.__module__.startswith(_FRAMEWORK) else ():
            found = column_type_of(declared, owner, name)
            if isinstance(found, ReferenceType | CellType) and not without_none(declared, owner)[1]:
                found = None
            yield name, found if found and _names_known_classes(found) else None


def _names_known_classes(column_type: ColumnType) -> bool:
    try:
        column_type.may_refer_to(object)
    except InputError:
        return False
    return True
