"""The values that a rule reads from outside its agents. They are handed over as words, so a new one compiles nothing.

Each has a path from the model, such as "parameters.speed". A rule's arguments have the paths "0", "1" and so on.
"""

import array
from operator import attrgetter
from typing import Any

import mesa

from abm.agents.columns import totals_of
from abm.agents.world import World
from abm.compiler.dependencies import RuleDependencies
from abm.compiler.marshalling import Encoded, encoded, encoded_parameter, handle_at, layer_path, value_type, words_of
from abm.compiler.sameness import sameness
from abm.errors import SimulationError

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
_NOT_FOR_RULES = {"parameters", "_world", "random", "rng", "step", "steps", *["time"] * hasattr(mesa.Model, "time")}


class Shared:
    """A total takes three times its words: its value, and for a simultaneous pass the value before and the changes."""

    def __init__(self, world: World, dependencies: RuleDependencies, arguments: tuple[Any, ...], at_once: bool) -> None:
        self._world, self._at_once, model = world, at_once, world.model
        self._totals, self._declared = totals_of(model), type(model.parameters).declarations()
        changing, following = _paths(world, dependencies)
        self._paths = [*changing, *following, *map(str, range(len(arguments)))]
        self._read = attrgetter(*changing, *following, "_world")  # The last makes it a tuple.
        self._values = [*self._read(model)[:-1], *arguments]
        self._entries = list(map(self._encode, self._paths, self._values))
        self.words, self.layout = array.array("q", [0]), dict[str, tuple[Any, int]]()
        for path, entry in zip(self._paths, self._entries, strict=True):
            self.layout[path] = entry.kind, len(self.words)
            self.words.extend(entry.words)
        self.address = self.words.buffer_info()[0]
        self.written = [
            (n, self._totals[n], self.layout[n][1]) for n in changing if n in self._totals and n in dependencies.stored
        ]
        self._restless = {path for path, entry in zip(self._paths, self._entries, strict=True) if entry.may_change}
        self._restless.update(name for name, _, _ in self.written)
        ways = tuple(f".{path}" for path in changing)
        self.is_unchanged = bool if arguments or self._restless else sameness([model] * len(ways), ways, self._values)

    def refresh(self, arguments: tuple[Any, ...]) -> bool:
        """Write the present values. It fails if a type has changed."""
        for number, value in enumerate(self._read(self._world.model)[:-1] + arguments):
            path, old = self._paths[number], self._entries[number]
            if value is not self._values[number] or path in self._restless:
                entry = self._encode(path, value)
                if entry.may_change != old.may_change or (entry.kind is not old.kind and entry.kind != old.kind):
                    return False
                self._values[number], self._entries[number] = value, entry
                for place, word in enumerate(entry.words, self.layout[path][1]):
                    self.words[place] = word
        return True

    def _encode(self, path: str, value: Any) -> Encoded:
        if column_type := self._totals.get(path):
            words = words_of(column_type, column_type.checked(path, value))
            return Encoded(value_type(column_type), words * 2 + [0] * len(words))
        if path == "parameters":
            return Encoded(handle_at(type(value), path), [])
        owner, _, name = path.rpartition(".")
        if owner == "parameters" and (declared := self._declared.get(name)):
            return encoded_parameter(declared, value, self._world)
        is_layer = owner.startswith(layer_path(""))
        if is_layer and value.shape != self._world.grid.dimensions:
            raise SimulationError(f"the property layer {owner.rpartition('.')[2]} no longer has the grid's shape.")
        return encoded(value, self._world, writable=not self._at_once)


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
        for name in grid._layers:
            if name in names or "data" in names:
                changing.append(f"{layer_path(name)}.data")
                following += [f"_world.grid.{name}"] * ("grid" in names and name in vars(grid))
    if world.space is not None:
        following += [f"_world.space.{name}" for name in sorted(names & _OF_SPACES) if _has(world.space, name)]
    return changing, list(dict.fromkeys(following))


def _has(space: Any, name: str) -> bool:
    try:
        return hasattr(space, name)
    except IndexError:  # The height of a grid with one axis.
        return False
