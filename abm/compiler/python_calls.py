"""Python's side of what a compiled rule leaves to it: `@abm.python` functions, and rows for the collector's tables.

The rule writes the arguments into the arena as words, and pauses. Python reads them by the *descriptions* of the call's
`CallSite`, and writes the result in their place. Rows are gathered in a buffer, and added when it is full or the pass
ends.
"""

import builtins
import math
import statistics
import struct
from collections.abc import Callable, Iterator
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from abm.agents.annotations import annotations_of, column_type_of, value_type_of, without_none
from abm.agents.sets import AgentSet
from abm.arrays import Array
from abm.compiler.shared import SharedValues
from abm.errors import InputError, SimulationError, brief, suggestion
from abm.jit.structs import address_of
from abm.jit.unchecked import hot_kernel, kernel, lean_kernel
from abm.jit.vector import Vector, Vector3
from abm.spaces.cells import ChosenCells
from abm.spaces.world import World
from abm.storage.column_types import ColumnType, NumberType
from abm.storage.containers import ArrayType, ListType
from abm.storage.memory import KIND_BITS, MOST_KINDS, PYTHON, Worker, ask, reserve

FINISH_PASS = -1  # The target of a tick's site that leaves a pass to Python. Its function comes last.
_FLUSH = -1
_ROW_WORDS = 2**16
_WORD, _REAL = struct.Struct("q"), struct.Struct("d")
_NUMBERS = {"int": np.int64, "float": np.float64}

Description = tuple[Any, ...]
"""A name for a sort of value, and what else is needed to read it. It is plain, so that it can be kept on disk."""


class CallSite(NamedTuple):
    """`target` is a place in `RuleDependencies.python_functions`, the name of a function of `math`, or of a table."""

    target: int | str
    arguments: tuple[Description, ...]
    keywords: tuple[str, ...]  # The names of the last arguments. For a table, of all.
    result: Any = None  # The annotation, for a function of `math`.
    is_row: bool = False
    ignores_missing: bool = False
    line: str = ""


class ReturnType(NamedTuple):
    """What a function returns: a flag if it may be None, and then the value's words. A list or an array is a block."""

    column_type: ColumnType | None  # None for text.
    may_be_none: bool
    is_array: bool = False

    @property
    def word_count(self) -> int:
        return self.may_be_none + (self.column_type.word_count if self.column_type else 2)


def library_function(name: str) -> Any:
    """Or None."""
    return next((getattr(each, name) for each in (math, statistics, builtins, np) if hasattr(each, name)), None)


def result_of(function: Any, declared: Any = ...) -> ReturnType | None:
    """None if it returns nothing."""
    declared = annotations_of(function).get("return") if declared is ... else declared
    if declared is None or declared is NoneType:
        return None
    inner, may_be_none = without_none(declared, function)
    if inner is str:
        return ReturnType(None, may_be_none)
    found = value_type_of(inner, function, is_item=True) or column_type_of(inner, function, "")
    if isinstance(found, ArrayType):
        return ReturnType(ListType(NumberType(found.declared_dtype or float)), may_be_none, is_array=True)
    if found is None:
        raise InputError(
            f"{function.__qualname__} is annotated to return {brief(declared)}. A rule takes numbers, text, agents, "
            "cells, tuples and lists of those, arrays with one axis, and None."
        )
    return ReturnType(found, may_be_none)


class PythonCalls:
    def __init__(
        self, world: World, shared: SharedValues, sites: list[CallSite], functions: list[Any], classes: Any
    ) -> None:
        self._world, self._shared, self._sites = world, shared, sites
        self._classes = classes | {"Vector": Vector, "Vector3": Vector3}
        self._targets = [
            functions[site.target] if isinstance(site.target, int) else library_function(site.target) for site in sites
        ]
        self._results = [
            None
            if site.is_row or site.target == FINISH_PASS
            else result_of(target, *[site.result] * isinstance(site.target, str))
            for site, target in zip(sites, self._targets, strict=True)
        ]
        self._texts: dict[str, Array] = {}  # Those that were returned in this pass.

    def serve(self, worker: Worker, number: int, start: int) -> None:
        if number == _FLUSH:
            self.add_rows()
            if start > worker.row_room:
                worker.row_room = room = max(start, _ROW_WORDS)
                worker.rows, worker.row_starts = np.empty(room, np.int64), np.zeros(room + 1, np.int64)
            return
        function: Any = self._targets[number]
        site, result = self._sites[number], self._results[number]
        words, checks = iter(worker.arena[start : worker.top].tolist()), list[Callable[[], None]]()
        if isinstance(site.target, str):  # It is pure, so several threads may be here.
            value = function(*[self._read(each, words, checks) for each in site.arguments])
        else:
            worker.floor = worker.top
            try:
                value = self._call(function, site, [self._read(each, words, checks) for each in site.arguments], checks)
            finally:
                worker.floor = 0
        for place, word in enumerate(self._words_of(function, result, value), start):
            worker.arena[place] = word

    def finish(self) -> None:
        self._texts.clear()
        self.add_rows()

    def add_rows(self) -> None:
        worker = self._world.worker
        if not (count := worker.row_count):
            return
        worker.row_count, starts = 0, worker.row_starts[:count]
        numbers = worker.rows[starts]
        for name in dict.fromkeys(site.target for site in self._sites if site.is_row):
            is_here = np.array([site.is_row and site.target == name for site in self._sites])[numbers]
            self._add_to_table(numbers[is_here], starts[is_here] + 1, worker.rows[: worker.row_starts[count]])

    def _call(self, function: Any, site: CallSite, values: list[Any], checks: list[Callable[[], None]]) -> Any:
        world, listed = self._world, len(values) - len(site.keywords)
        if world.worker.row_count:
            self.add_rows()
        self._shared.show_to_python()
        if world.lists.entries:
            world.lists.read_again()
        value = function(*values[:listed], **dict(zip(site.keywords, values[listed:], strict=True)))
        for check in checks:
            check()
        if world.simultaneous:
            world.lists.take_back_borrowed(check=True)
        if changed := self._shared.take_from_python():
            raise SimulationError(
                f"{function.__qualname__} has given `{changed}` another type while a compiled rule reads it. "
                "Give it a value of its final type in setup(), or read it in a function marked `@abm.python` too."
            )
        if world.lists.entries:
            world.lists.write_back()
        return value

    def _words_of(self, function: Any, result: ReturnType | None, value: Any) -> list[int]:
        name = f"the result of {function.__name__}"
        if result is None:
            if value is not None:
                raise TypeError(
                    f"{name} is {brief(value)}. Say so in its annotation, as in `-> {type(value).__name__}`."
                )
            return []
        if value is None and result.may_be_none:
            return [0] * result.word_count
        flag, held = [1] * result.may_be_none, result.column_type
        if isinstance(held, ListType):
            return [*flag, held.stored(self._world, name, value)]
        if held is not None:
            return flag + held.to_words(self._world, name, value)
        if not isinstance(value, str):
            raise TypeError(f"{name} takes text, not {brief(value)}.")
        if value not in self._texts:
            self._texts[value] = np.array([*map(ord, value), 0], np.uint32)
        return [*flag, address_of(self._texts[value]), len(value)]

    def _read(self, description: Description, words: Iterator[int], checks: list[Callable[[], None]]) -> Any:
        """`checks` gains what is to be done after the call."""
        world = self._world
        match description:
            case ("int",):
                return next(words)
            case ("float",):
                return _REAL.unpack(_WORD.pack(next(words)))[0]
            case ("NumPy's", dtype):
                return np.int64(next(words)).astype(dtype)
            case ("agent",):
                reference = next(words)
                return world.tables[reference & MOST_KINDS].view(reference >> KIND_BITS)
            case ("bool",):
                return bool(next(words))
            case ("constant", value):
                return value
            case ("cell",):
                return world.grid._cell(next(words))
            case ("enum", name):
                return self._classes[name](next(words))
            case ("text",):
                return "".join([chr(next(words)) for _ in range(next(words))])
            case ("optional", inner):
                return self._read(inner, words, checks) if next(words) else None
            case ("tuple", name, *parts):
                values = [self._read(part, words, checks) for part in parts]
                return tuple(values) if name is None else self._classes[name](*values)
            case ("object", path):
                return world.object_at(path)
            case ("array", dtype, axes, is_writable):
                return _array_from(words, dtype, axes, is_writable, checks)
            case ("list", item, made_into):
                items = [self._read(item, words, checks) for _ in range(next(words))]
                return self._collection(items, made_into, checks)
        raise AssertionError(description)

    def _collection(self, items: list[Any], made_into: str, checks: list[Callable[[], None]]) -> Any:
        if made_into == "agent set":
            return AgentSet.of_ids(self._world, np.array([agent.unique_id for agent in items], np.int64))
        if made_into == "cells":
            return ChosenCells(self._world.worker, items)
        before = items.copy()

        def check() -> None:
            if len(items) != len(before) or any(now is not was for now, was in zip(items, before, strict=True)):
                raise SimulationError(
                    "a function marked `@abm.python` has changed a list that it was given, which is a copy. "
                    "Return a new list, or pass the agent and change the list there."
                )

        checks.append(check)
        return items

    def _add_to_table(self, numbers: Array, starts: Array, rows: Array) -> None:
        """Each row has the number of its site, and the start of its words."""
        columns, sites = dict[str, Array](), np.flatnonzero(np.bincount(numbers)).tolist()
        if len(sites) == 1:  # Then the rows need no merging.
            table = self._table_for(site := self._sites[sites[0]])
            given = dict(zip(site.keywords, self._columns_of(site, starts, rows), strict=True))
            for name, kept in table.items():
                kept.extend(given[name] if name in given else [None] * len(numbers))
            return
        for number in sites:
            site, is_here = self._sites[number], numbers == number
            table = self._table_for(site)
            for name, values in zip(site.keywords, self._columns_of(site, starts[is_here], rows), strict=True):
                if name in table:
                    values = np.fromiter(values, object, len(values))
                    columns.setdefault(name, np.full(len(numbers), None))[is_here] = values
        for name, kept in table.items() if len(numbers) else ():
            kept.extend(columns[name].tolist() if name in columns else [None] * len(numbers))

    def _columns_of(self, site: CallSite, starts: Array, rows: Array) -> list[Any]:
        if all(sort in _NUMBERS for sort, *_ in site.arguments):
            return [rows[starts + place].view(_NUMBERS[sort]).tolist() for place, (sort,) in enumerate(site.arguments)]
        words, values = rows.tolist(), []
        for start in starts.tolist():
            following = map(words.__getitem__, range(start, len(words)))
            values.append([self._read(each, following, []) for each in site.arguments])
        return list(zip(*values, strict=True))

    def _table_for(self, site: CallSite) -> dict[str, list[Any]]:
        tables = getattr(getattr(self._world.model, "datacollector", None), "tables", {})
        if (table := tables.get(site.target)) is None:
            declaration = f"self.datacollector = mesa.DataCollector(tables={ {site.target: list(site.keywords)} })"
            advice = suggestion(site.target, tables) or f"Declare it in setup(): `{declaration}`."
            raise InputError(f"the collector has no table {site.target!r}. {advice}\n{site.line}")
        if (missing := table.keys() - site.keywords) and not site.ignores_missing:
            raise InputError(f"a row for {site.target!r} lacks its column {min(missing)!r}.\n{site.line}")
        return table  # type: ignore[no-any-return]


def _array_from(words: Iterator[int], dtype: str, axes: int, is_writable: bool, checks: list[Any]) -> Array:
    """A copy, since the function may keep it. What it writes is copied back."""
    address, shape, strides = next(words), *(tuple(next(words) for _ in range(axes)) for _ in range(2))
    interface = {"data": (address, not is_writable), "shape": shape, "strides": strides, "typestr": dtype, "version": 3}
    original = np.asarray(_Memory(interface))
    copy = original.copy()
    copy.flags.writeable = is_writable
    if is_writable:
        before = original.tobytes()  # The function may also reach the original, through its agent or the model.
        checks.append(lambda: None if copy.tobytes() == before else np.copyto(original, copy))
    return copy


class _Memory:
    def __init__(self, interface: dict[str, Any]) -> None:
        self.__array_interface__ = interface


# The rule's side.


@hot_kernel
def push(worker: Worker, word: int) -> None:
    place = reserve(worker, 1)
    worker.arena[place], worker.top = word, place + 1


@kernel
def push_text(worker: Worker, text: str) -> None:
    push(worker, len(text))
    for letter in text:
        push(worker, ord(letter))


@lean_kernel
def call_python(worker: Worker, site: int, start: int, result_words: int) -> None:
    """The arguments lie in the arena from `start` on, and afterwards the result does."""
    reserve(worker, result_words + 1)
    ask(worker, PYTHON, site, start)
    worker.top = start


@lean_kernel
def keep_row(worker: Worker, site: int, start: int) -> None:
    length = 1 + worker.top - start
    if not worker.row_room or worker.row_starts[worker.row_count] + length > worker.row_room:
        ask(worker, PYTHON, _FLUSH, length)
    first = worker.row_starts[worker.row_count]
    worker.rows[first] = site
    for place in range(1, length):
        worker.rows[first + place] = worker.arena[start + place - 1]
    worker.row_count += 1
    worker.row_starts[worker.row_count], worker.top = first + length, start
