"""The values that a rule reads from outside its agents. They are handed over as words, so a new one compiles nothing.

Each has a path from the model, such as "parameters.speed". A rule's arguments have the paths "0", "1" and so on, and
the dicts of its module and classes "dict 0", "dict 1" and so on.
"""

import array
import weakref
from operator import attrgetter
from typing import Any

from abm.agents import totals
from abm.compiler.access import access_to, list_type_for, number_type
from abm.compiler.dependencies import RuleDependencies
from abm.compiler.marshalling import EncodedValue, encoded, encoded_parameter, handle_at, layer_path
from abm.compiler.sameness import sameness
from abm.errors import SimulationError
from abm.mesa.versions import CLOCKS
from abm.spaces.world import World
from abm.storage.column_types import ColumnType, NumberType
from abm.storage.containers import ListType
from abm.storage.open_lists import StoredList

NODES = "_world.grid._numbers"
_OF_SPACES = {
    "width",
    "height",
    "capacity",
    "torus",
    "dimensions",
    "size",
    "center",
    "x_min",
    "x_max",
    "y_min",
    "y_max",
}
_NOT_FOR_RULES = {"parameters", "_world", "random", "rng", "step", "datacollector", "_events", *CLOCKS}

_CLOCK = {"ticks": NumberType(int), "elapsed": NumberType(float)}
_nodes: weakref.WeakKeyDictionary[Any, EncodedValue] = weakref.WeakKeyDictionary()  # By network, as they never change.


class SharedValues:
    """A total takes three times its words: its value, and for a simultaneous pass the value before and the changes."""

    def __init__(self, world: World, dependencies: RuleDependencies, arguments: tuple[Any, ...], at_once: bool) -> None:
        self._world, self._at_once, model = world, at_once, world.model
        self._declared, self._parameters = totals.declared_in(type(model)), type(model.parameters).declarations()
        changing, following = _paths(world, dependencies)
        self.changeable = {name: held for name, held in (_CLOCK | self._declared).items() if name in changing}
        """The types of the values that may change within a compiled tick."""
        numbers = [name for name, held in self.changeable.items() if isinstance(held, NumberType)]
        self._lists = [name for name, held in self.changeable.items() if isinstance(held, ListType)]
        changing = [name for name in changing if name not in self._lists and name not in numbers]  # A list would open.
        self._dicts, self.arguments = tuple(dependencies.dicts), arguments
        numbered = [*(f"dict {number}" for number in range(len(self._dicts))), *map(str, range(len(arguments)))]
        self._paths = [*changing, *following, *self._lists, *numbered]
        self._read = attrgetter(*changing, *following, "_world")  # The last makes it a tuple.
        self._values, self._list_types = list(self._present()), dict[str, Any]()
        self._entries = list(map(self._encode, self._paths, self._values))
        self._replaced: list[EncodedValue] = []  # In the pass under way, whose rule may still point into them.
        self.words, self.layout = array.array("q", [0]), dict[str, tuple[Any, int]]()
        for path, entry in zip(self._paths, self._entries, strict=True):
            self.layout[path] = entry.kind, len(self.words)
            self.words.extend(entry.words)
        self._numbers: list[tuple[str, Any, int]] = []
        for name in numbers:
            held: Any = self.changeable[name]
            self.layout[name] = number_type(held), len(self.words)
            self._numbers.append((name, held, len(self.words)))
            self.words.extend([0] * 3 * held.word_count)
        self.address, self._reals = self.words.buffer_info()[0], memoryview(self.words).cast("B").cast("d")
        self._write_numbers(is_between_passes=True)
        self._watched = [number for number, entry in enumerate(self._entries) if entry.is_current]
        self._is_same = sameness([model] * len(changing), tuple(f".{path}" for path in changing), self._values)
        self._stale: set[str] = set()  # Other than numbers, whose words compiled code may have changed.
        self.written: list[tuple[str, Any, int]] = []
        for name in sorted(self.changeable.keys() & self._declared.keys() & dependencies.stored):
            self.note_written(name)

    def note_changed_words(self, name: str) -> None:
        """Compiled code is going to overwrite this value's words."""
        if not isinstance(self.changeable[name], NumberType):
            self._stale.add(name)

    def note_written(self, name: str) -> None:
        """The same, and the model is to get the new value."""
        self.note_changed_words(name)
        if all(name != known for known, *_ in self.written):
            self.written.append((name, self.changeable[name], self.layout[name][1]))

    def refresh(self, arguments: tuple[Any, ...]) -> bool:
        """Write the present values. It fails if a type has changed."""
        if self._numbers:
            self._write_numbers(is_between_passes=True)
        if not (arguments or self._stale or self._lists) and self._is_unchanged():
            return True
        self.arguments, self._replaced = arguments, []
        return not self._update(is_between_passes=True)

    def show_to_python(self) -> None:
        """Give the model what the rule has assigned to it."""
        state = vars(self._world.model)
        for name, column_type, place in self.written:
            if not isinstance(column_type, ListType):
                state[name] = self.value_in(self.words, column_type, place)
            elif isinstance(stored := state.get(name), StoredList):
                stored.block = self.words[place]

    def take_from_python(self) -> str:
        """The reverse, in the middle of a pass. It returns the path of a value whose type has changed, if any has."""
        self._write_numbers(is_between_passes=False)
        is_restless = self.arguments or self._stale or self._lists
        return self._update(is_between_passes=False) if is_restless or not self._is_unchanged() else ""

    def value_in(self, words: "array.array[int]", column_type: ColumnType, place: int) -> Any:
        return column_type.from_words(self._world, words[place : place + column_type.word_count])

    def _is_unchanged(self) -> bool:
        entries: Any = self._entries
        for number in self._watched:
            if not entries[number].is_current():
                return False
        return self._is_same()

    def _write_numbers(self, *, is_between_passes: bool) -> None:
        """They change so often that they are not compared. Within a pass only their value is written."""
        world, words = self._world, self.words
        for name, held, place in self._numbers:
            value, width = getattr(world.model, name), held.word_count
            if type(value) is float is held.declared:
                self._reals[place] = value
            elif type(value) is held.declared and type(value) in (int, bool) and abs(value) < 2**63:
                words[place] = value
            else:
                for word, part in enumerate(held.to_words(world, name, value), place):
                    words[word] = part
            for word in range(place, place + width) if is_between_passes else ():
                words[word + width], words[word + 2 * width] = words[word], 0

    def _present(self) -> tuple[Any, ...]:
        model = self._world.model
        lists = [totals.list_for_rules(model, name) for name in self._lists] if self._lists else ()
        return (*self._read(model)[:-1], *lists, *self._dicts, *self.arguments)

    def _update(self, is_between_passes: bool) -> str:
        for number, value in enumerate(self._present()):
            path, old = self._paths[number], self._entries[number]
            if value is self._values[number] and path not in self._stale and (not old.is_current or old.is_current()):
                continue
            entry = self._encode(path, value)
            if bool(entry.is_current) != bool(old.is_current) or (
                entry.kind is not old.kind and entry.kind != old.kind
            ):
                return path
            self._values[number], self._entries[number], words = value, entry, entry.words
            if not is_between_passes:
                self._replaced += [old] * (old.kept is not None)
            for place, word in enumerate(words, self.layout[path][1]):
                self.words[place] = word
        return ""

    def _encode(self, path: str, value: Any) -> EncodedValue:
        world, declared = self._world, self._declared.get(path)
        if isinstance(value, StoredList):
            if path not in self._list_types:  # Numba is slow to make a type.
                self._list_types[path] = list_type_for(world, value.list_type)
            block, kind = value.block, self._list_types[path]
            return EncodedValue(kind, [block, self._at_once], None, lambda: value.block == block)
        if declared and not isinstance(declared, ListType):
            return EncodedValue(
                access_to(world, declared).value_type, declared.to_words(world, path, value), None, bool
            )
        if path == "parameters":
            return EncodedValue(handle_at(type(value), path), [])
        if path == NODES:
            if world.grid not in _nodes:
                _nodes[world.grid] = encoded(value, world)._replace(is_current=None)
            return _nodes[world.grid]
        owner, _, name = path.rpartition(".")
        if owner == "parameters" and (declaration := self._parameters.get(name)):
            return encoded_parameter(declaration, value, world)
        if "._named." in owner and name == "data" and value.shape != tuple(world.object_at(owner).dimensions):
            raise SimulationError(f"the property layer {owner.rpartition('.')[2]} no longer has the grid's shape.")
        return encoded(value, world, writable=not self._at_once)


def _paths(world: World, dependencies: RuleDependencies) -> tuple[list[str], list[str]]:
    """Those whose values may change, and those that change only with one of them or never."""
    model, names = world.model, dependencies.names
    changing = ["parameters", *sorted((names & vars(model).keys() | dependencies.model_data) - _NOT_FOR_RULES)]
    following = [
        f"parameters.{name}" for name in sorted(names & vars(model.parameters).keys() | dependencies.parameter_data)
    ]
    if (grid := world.grid) is not None:
        wanted = sorted(names & _OF_SPACES | {"dimensions"} if "grid" in names else ())
        following += [f"_world.grid.{name}" for name in wanted if _has(grid, name)]
        has_named_nodes = world.network is not None and vars(grid._memory)["labels"] is None
        if world.network is not None and ("grid" in names or (has_named_nodes and "coordinate" in names)):
            following.append(NODES)
    for space in world.spaces:
        held = {id(vars(model)[name]) for name in names & vars(model).keys()}  # The model may keep one as its own.
        for name, layer in space._layers.items():
            if name in names or "data" in names or id(layer) in held:
                changing.append(f"{layer_path(space, name)}.data")
                following += [f"{layer_path(space, name)}._cells"] * (space is world.space)
                following += [f"_world.{space._role}.{name}"] * (space._role in names and name in vars(space))
    if world.space is not None:
        following += [f"_world.space.{name}" for name in sorted(names & _OF_SPACES) if _has(world.space, name)]
    return changing, list(dict.fromkeys(following))


def _has(space: Any, name: str) -> bool:
    try:
        return hasattr(space, name)
    except IndexError:  # The height of a grid with one axis.
        return False
