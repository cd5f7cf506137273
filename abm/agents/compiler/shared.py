"""The values that a rule reads from outside its agents. They are handed over as words, so a new one compiles nothing.

Each has a path from the model, such as "parameters.speed". A rule's arguments have the paths "0", "1" and so on.
"""

import array
import operator
import struct
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.errors import NumbaError
from numba.np.arrayobj import populate_array

from abm.agents.columns import Form, totals_of
from abm.agents.compiler.handles import CELL, AgentType, Code, Handle
from abm.agents.compiler.survey import Survey
from abm.agents.kinds import Kind
from abm.agents.memory import KIND_BITS, Worker
from abm.agents.world import World
from abm.compiled.structs import WORD, address_of, load
from abm.compiled.vector import VECTOR
from abm.errors import SimulationError
from abm.spaces.cells import Cell

_OF_SPACES = {
    "width",
    "height",
    "dimensions",
    "capacity",
    "torus",
    "x_min",
    "x_max",
    "y_min",
    "y_max",
    "size",
    "center",
}
_ADDRESS = ir.IntType(8).as_pointer()


class Encoded(NamedTuple):
    kind: Any  # The numba type, or for a value that rules cannot use the name of its class.
    words: list[int]
    kept: Any = None  # What the words point into.
    may_change: bool = False  # While it stays the same object.


def value_type(form: Form) -> Any:
    """The type of a column's value in a rule."""
    if form.is_enum:
        return types.IntEnumMember(form.declared, types.int64)
    return VECTOR if form.shape else {"b": types.boolean, "f": types.float64}.get(form.dtype.kind, types.int64)


def words_of(form: Form, value: Any) -> list[int]:
    if form.dtype.kind != "f":
        return [int(value)]
    return list(
        struct.unpack("2q", struct.pack("2d", *value)) if form.shape else struct.unpack("q", struct.pack("d", value))
    )


def value_in(form: Form, words: "array.array[int]", place: int) -> Any:
    if form.dtype.kind != "f":
        return (
            form.declared(words[place])
            if form.is_enum
            else bool(words[place])
            if form.dtype.kind == "b"
            else words[place]
        )
    reals = struct.unpack_from("2d" if form.shape else "d", words, 8 * place)
    return form.declared(*reals) if form.shape else reals[0]


class Shared:
    """A total takes three times its words: its value, and for a simultaneous pass the value before and the changes."""

    def __init__(self, world: World, survey: Survey, arguments: tuple[Any, ...], at_once: bool) -> None:
        self._world, self._at_once = world, at_once
        model = world.model
        self._totals = totals_of(type(model))
        self._declared = type(model.parameters).declarations()
        self._paths = paths = ["parameters", "_world", *_paths(world, survey)]
        self._read: Callable[[Any], tuple[Any, ...]] = operator.attrgetter(*paths)
        paths.extend(map(str, range(len(arguments))))
        self._values = self._read(model) + arguments
        self._entries = [self._encode(path, value) for path, value in zip(paths, self._values, strict=True)]
        self._restless = [number for number, entry in enumerate(self._entries) if entry.may_change]
        self.words, self.layout = array.array("q", [0]), dict[str, tuple[Any, int]]()
        for path, entry in zip(paths, self._entries, strict=True):
            self.layout[path] = entry.kind, len(self.words)
            self.words.extend(entry.words)
        self.address = self.words.buffer_info()[0]
        self.written = [
            (name, form, self.layout[name][1])
            for name, form in self._totals.items()
            if name in survey.stored and name in self.layout
        ]
        self._restless += [paths.index(name) for name, _, _ in self.written]

    def refresh(self, arguments: tuple[Any, ...]) -> bool:
        """Write the present values. It fails if a type has changed."""
        values = self._read(self._world.model) + arguments
        if self._restless or any(map(operator.is_not, values, self._values)):
            for number, value in enumerate(values):
                if value is not self._values[number] or number in self._restless:
                    entry, (kind, place) = self._encode(self._paths[number], value), self.layout[self._paths[number]]
                    if entry.kind != kind or entry.may_change != self._entries[number].may_change:
                        return False
                    self._entries[number] = entry
                    for place, word in enumerate(entry.words, place):  # noqa: B020
                        self.words[place] = word
            self._values = values
        return True

    def _encode(self, path: str, value: Any) -> Encoded:
        if form := self._totals.get(path):
            words = words_of(form, form.checked(path, value))
            return Encoded(value_type(form), words * 2 + [0] * len(words))
        owner, _, name = path.rpartition(".")
        if owner == "parameters" and (declared := self._declared.get(name)):
            return self._parameter(declared, value)
        if name == "data" and owner.startswith("_world") and not (value.flags.c_contiguous and value.shape == self._world.grid.dimensions):
            raise SimulationError(f"the property layer {owner.rpartition('.')[2]} no longer has the grid's shape.")
        if path == "parameters":
            return Encoded(Handle(type(value), path), [])
        return self._any(value)

    def _parameter(self, declared: Any, value: Any) -> Encoded:
        """Its type follows its declaration, whatever its value."""
        kind, given = type(declared.options[0]) if declared.options else declared.kind, value is not None
        if (
            get_origin(kind) in (tuple, list)
            and get_args(kind)[0] in (int, float, bool)
            and len({*get_args(kind)} - {...}) == 1
        ):
            entry = _array(np.array(value if given else (), get_args(kind)[0]), writable=False)
        else:
            entry = self._any(kind(value if given else 0) if kind in (int, float, bool, str) else value)
        if declared.optional and not isinstance(entry.kind, str) and entry.kind != types.none:
            return Encoded(types.Optional(entry.kind), [given, *entry.words], entry.kept)
        return entry

    def _any(self, value: Any) -> Encoded:
        world = self._world
        if isinstance(value, int | np.integer) and not -(2**63) <= int(value) < 2**63:
            return Encoded("integer of more than 64 bits", [])
        if form := Form.of(type(value)):
            return Encoded(value_type(form), words_of(form, value))
        if value is None:
            return Encoded(types.none, [])
        if isinstance(value, str):
            letters = np.array([*map(ord, value), 0], np.uint32)
            return Encoded(types.unicode_type, [address_of(letters), len(value)], letters)
        if isinstance(value, np.ndarray):
            return _array(value, writable=not self._at_once)
        if isinstance(value, list) and all(
            type(item) in (int, float, bool) or isinstance(item, np.number) for item in value
        ):
            return _array(np.array(value), writable=False)._replace(may_change=True)
        if isinstance(value, tuple) and len(value) <= 100:
            parts = [self._any(part) for part in value]
            if not any(isinstance(part.kind, str) for part in parts):
                kind = types.BaseTuple.from_types([part.kind for part in parts], type(value))
                words = [word for part in parts for word in part.words]
                return Encoded(kind, words, parts, any(part.may_change for part in parts))
        if isinstance(value, Enum) and type(value.value) is int:
            return Encoded(types.EnumMember(type(value), types.int64), [value.value])
        if isinstance(value, Cell) and value._grid is world.grid:
            return Encoded(CELL, [value._index])
        if isinstance(value, Kind) and value._worker is world.worker:
            number = value._table.number
            return Encoded(AgentType([(type(value), number)]), [value._slot << KIND_BITS | number], may_change=True)
        if value is world.grid or value is world.space:
            return Encoded(Handle(type(value), f"_world.{value._role}"), [])
        for name, layer in world.grid._layers.items() if world.grid is not None else ():
            if value is layer:
                return Encoded(Handle(type(value), layer_path(name)), [])
        return Encoded(type(value).__name__, [])


def layer_path(name: str) -> str:
    return f"_world.grid._named.{name}"


def _paths(world: World, survey: Survey) -> list[str]:
    model, names = world.model, survey.names - {"parameters", "_world"}
    paths = sorted(names & vars(model).keys() | survey.model_data)
    paths += [f"parameters.{name}" for name in sorted(names & vars(model.parameters).keys() | survey.parameter_data)]
    for space in (world.grid, world.space):
        if space is not None:
            paths += [f"_world.{space._role}.{name}" for name in sorted(names & _OF_SPACES | {"dimensions"}) if _has(space, name)]
    for name in world.grid._layers if world.grid is not None else ():
        if name in names or "data" in names:
            paths += [f"{layer_path(name)}.data", *[f"_world.grid.{name}"] * (name in vars(world.grid))]
    return list(dict.fromkeys(paths))


def _has(space: Any, name: str) -> bool:
    try:
        return hasattr(space, name)
    except IndexError:  # The height of a grid with one axis.
        return False


def _array(values: Any, writable: bool) -> Encoded:
    try:
        kind = typeof(values) if values.dtype.kind in "biufc" and values.ndim else None
    except (NumbaError, ValueError, NotImplementedError):
        kind = None
    if kind is None:
        return Encoded(f"array of {values.dtype}", [])
    return Encoded(
        kind if writable else kind.copy(readonly=True), [address_of(values), *values.shape, *values.strides], values
    )


class Reader:
    """Writes the instructions that make a value from its words."""

    def __init__(self, code: Code, worker: Any, path: str, place: int) -> None:
        self.code, self.worker, self.tag, self.place = code, worker, f"shared {path}", place
        self.base = code.builder.inttoptr(code.field(Worker, worker, "shared"), WORD.as_pointer())

    def word(self, stored_as: Any = WORD) -> Any:
        self.place += 1
        return load(self.code.builder, self.base, self.place - 1, stored_as, self.tag)

    def value(self, kind: Any) -> Any:
        code, context, builder = self.code, self.code.context, self.code.builder
        if kind == types.none:
            return context.get_dummy_value()
        if kind == types.boolean:
            return cgutils.is_not_null(builder, self.word())
        if isinstance(kind, types.Optional):
            given = self.value(types.boolean)
            some = context.make_optional_value(builder, kind.type, self.value(kind.type))
            return builder.select(given, some, context.make_optional_none(builder, kind.type))
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [self.value(part) for part in kind])
        if isinstance(kind, types.Array):
            made = context.make_array(kind)(context, builder)
            data = self.word(made.data.type)
            shape, strides = ([self.word() for _ in range(kind.ndim)] for _ in range(2))
            populate_array(made, data, shape, strides, context.get_abi_sizeof(context.get_data_type(kind.dtype)), None)
            return made._getvalue()
        if kind == types.unicode_type:
            text = cgutils.create_struct_proxy(kind)(context, builder)
            text.data, text.length, text.kind, text.hash = self.word(_ADDRESS), self.word(), text.kind.type(4), WORD(-1)
            return text._getvalue()
        if isinstance(kind, AgentType):
            return code.agent(kind, self.worker, self.word())
        if isinstance(kind, Handle):
            return code.make(kind, self.worker, *(self.word() for _ in kind.members[1:]))
        return self.word(context.get_value_type(kind))
