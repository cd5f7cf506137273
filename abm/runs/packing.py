"""Values as JSON, with their arrays set aside and nothing pickled. In a list the first item says what the rest is.

An object that goes by several names is stored once, and a view of an array stays a view.
"""

import random
import sys
from collections import Counter, defaultdict, deque
from enum import Enum, Flag
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from abm.agents.agent import Agent
from abm.agents.sets import AgentSet
from abm.arrays import Array
from abm.compat.paths import MOVED
from abm.compat.views import is_view
from abm.errors import InputError, brief
from abm.jit.vector import Vector, Vector3
from abm.spaces.cells import Cell

_SEQUENCES = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_OF_NUMBERS = {kind.__name__: kind for kind in (Vector, Vector3, complex)}
_FACTORIES = {kind.__name__: kind for kind in (int, float, list, set, dict)}
_CHANGEABLE = (np.ndarray, list, set, dict, deque, Counter, defaultdict, np.random.Generator, random.Random, AgentSet)


class NotStorableError(Exception):
    pass


def held_arrays(model: Any, *, as_released: bool = False) -> dict[str, Array]:
    """Those that a checkpoint stores in their own right, by name. Older ones of the papers' eight stored more."""
    groups = {group: vars(model)[group] for group in ("population", "fields", "records")}
    if as_released:
        groups = {group: getattr(model, group) for group in groups}
    for space in getattr(vars(model).get("_world"), "spaces", ()):
        groups[space._role] = {name: layer.data for name, layer in space._layers.items()}
    return {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}


class Packer:
    def __init__(self, model: Any) -> None:
        self.arrays: dict[str, Array] = {}
        self._held = {name: array for name, array in held_arrays(model).items() if array.flags.forc}
        self._met: dict[int, tuple[Any, list[Any]]] = {}  # Each changeable object, and what stands for it.

    def pack_whole(self, value: Any) -> Any:
        """If a part cannot be stored, nothing of it is kept."""
        counts = len(self._met), len(self.arrays)
        try:
            return self._pack(value)
        except (NotStorableError, RecursionError):
            records: tuple[dict[Any, Any], ...] = self._met, self.arrays
            for kept, count in zip(records, counts, strict=True):
                while len(kept) > count:
                    kept.popitem()
            raise NotStorableError from None

    def _pack(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if type(value) not in _CHANGEABLE:
            return self._contents(value)
        if id(value) not in self._met:
            self._met[id(value)] = value, (packed := [])
            packed += self._contents(value)
            return packed
        if not (first := self._met[id(value)][1]):
            raise NotStorableError  # It holds itself.
        if first[0] != "shared":
            first[:] = ["shared", id(value), list(first)]
        return ["same", id(value)]

    def _contents(self, value: Any) -> list[Any]:
        kind = type(value)
        if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            if kind is np.ndarray and (view := self._view(value)):
                return view
            self.arrays[key := f"values/{len(self.arrays)}"] = np.asarray(value)
            return ["array" if kind is np.ndarray else "number", key]
        if kind in _SEQUENCES.values() or kind in _OF_NUMBERS.values():
            return [kind.__name__, *map(self._pack, (value.real, value.imag) if kind is complex else value)]
        if isinstance(value, tuple) and hasattr(kind, "_make") and _is_found_by_name(kind):
            return ["named tuple", kind.__module__, kind.__name__, *map(self._pack, value)]
        if kind is deque:
            return ["deque", value.maxlen, *map(self._pack, value)]
        if kind in (dict, Counter) or (kind is defaultdict and value.default_factory in _FACTORIES.values()):
            factory = value.default_factory.__name__ if kind is defaultdict else None
            return [kind.__name__, factory, *(self._pack(part) for item in value.items() for part in item)]
        if isinstance(value, Enum) and _is_found_by_name(kind):
            return ["member", kind.__module__, kind.__name__, value.value if isinstance(value, Flag) else value.name]
        if kind is random.Random:
            return ["Random", self._pack(value.getstate())]
        if kind is np.random.Generator:
            seeds = getattr(value.bit_generator.seed_seq, "state", None)  # From which `spawn` makes others.
            return ["Generator", self._pack(value.bit_generator.state), self._pack(seeds)]
        if isinstance(value, Cell):
            return ["cell", value._index]
        if isinstance(value, Agent) and not is_view(value):
            return ["agent", value._table.number, value.unique_id]
        if kind is AgentSet and value._ids is not None:
            return ["agents", self._pack(value._ids.copy()), *[True] * value._has_repeats]
        raise NotStorableError

    def _view(self, array: Array) -> list[Any] | None:
        """None if it shares its memory with nothing."""
        if not array.size or array.dtype.fields:
            return None
        root, (low, high) = _root_of(array), byte_bounds(array)
        for name, whole in self._held.items():
            if _root_of(whole) is root and byte_bounds(whole)[0] <= low and high <= byte_bounds(whole)[1]:
                owner = ["held", name]
                break
        else:
            if root is array or not root.flags.forc or root.dtype.hasobject:
                return None
            whole, owner = root, self._pack(root)
        start = array.ctypes.data - whole.ctypes.data
        return ["view", owner, start, array.shape, array.strides, array.dtype.str, array.flags.writeable]

    def measure(self, value: Any) -> Any:
        """What JSON lacks in a series."""
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
            return {"array": value.tolist(), "dtype": value.dtype.str} if value.ndim else value.item()
        raise InputError(f"a measure must be a number, text, or an array or list of those, not {brief(value)}.")


def unmeasured(value: Any) -> Any:
    is_array = isinstance(value, dict) and value.keys() == {"array", "dtype"}
    return np.array(value["array"], value["dtype"]) if is_array else value


class Unpacker:
    """Where it can it refills the object that a new model has in that place, since others may hold that too.

    With `knows_sharing` each is refilled only once. Before version 3 a checkpoint did not say which names share.
    """

    def __init__(self, model: Any, arrays: dict[str, Array], knows_sharing: bool) -> None:
        self._model, self._arrays, self._knows_sharing = model, arrays, knows_sharing
        self._held, self._shared = held_arrays(model, as_released=True), dict[int, Any]()
        self._taken = {id(_root_of(array)): array for array in self._held.values()}

    def unpack(self, packed: Any, present: Any = None) -> Any:
        if not isinstance(packed, list):
            return packed
        name, *parts = packed
        if name == "shared":
            self._shared[parts[0]] = self.unpack(parts[1], present)
        if name in ("shared", "same"):
            return self._shared[parts[0]]
        if name == "view":
            return self._view(present, *parts)
        if name in ("array", "number"):
            return self._array(self._arrays[parts[0]], present) if name == "array" else self._arrays[parts[0]][()]
        if name in ("member", "cell", "agent", "agents"):
            return self._reference(name, parts)
        present = present if type(present).__name__ == name and self._may_take(present) else None
        if name in ("Generator", "Random"):
            return _generator(name, present, *map(self.unpack, parts))
        if name == "named tuple":
            return self._class_named(*parts[:2])._make(map(self.unpack, parts[2:]))
        return _OF_NUMBERS[name](*parts) if name in _OF_NUMBERS else self._container(name, parts, present)

    def _may_take(self, present: Any) -> bool:
        is_free = id(present) not in self._taken or not self._knows_sharing
        self._taken[id(present)] = present
        return is_free

    def _container(self, name: str, parts: list[Any], present: Any) -> Any:
        if name in ("dict", "Counter", "defaultdict"):
            keys, old = list(map(self.unpack, parts[1::2])), present or {}
            made: Any = {key: self.unpack(part, old.get(key)) for key, part in zip(keys, parts[2::2], strict=True)}
            made = defaultdict(_FACTORIES[parts[0]], made) if parts[0] else Counter(made) if name == "Counter" else made
        elif name == "deque":
            made = deque(map(self.unpack, parts[1:]), parts[0])
        else:
            olds = present if name in ("list", "tuple") and len(present or ()) == len(parts) else None
            made = _SEQUENCES[name](map(self.unpack, parts, olds or [None] * len(parts)))
        if present is None or not isinstance(made, list | dict | set):
            return made
        if name != "set" or made != present:  # Else it keeps its order.
            present.clear()
            present.extend(made) if isinstance(made, list) else present.update(made)
        return present

    def _array(self, array: Array, present: Any) -> Array:
        is_alike = isinstance(present, np.ndarray) and (present.shape, present.dtype) == (array.shape, array.dtype)
        if is_alike and self._knows_sharing:
            is_alike = present.flags.f_contiguous == array.flags.f_contiguous and self._may_take(_root_of(present))
        if is_alike and present.flags.writeable:
            present[...] = array
        is_filled = is_alike and (present.flags.writeable or np.array_equal(present, array))
        return present if is_filled else array.copy("K")

    def _view(self, present: Any, owner: Any, start: int, shape: Any, strides: Any, dtype: str, writable: bool) -> Any:
        old = present if isinstance(present, np.ndarray) else None
        whole = (
            self._held[owner[1]] if owner[0] == "held" else self.unpack(owner, None if old is None else _root_of(old))
        )
        made = np.ndarray(shape, dtype, whole.ravel("K"), start, strides)
        made.flags.writeable = writable and whole.flags.writeable
        twins = [each for each in (whole, old) if each is not None and _layout(each) == _layout(made)]
        return twins[0] if twins else made

    def _class_named(self, module: str, name: str) -> Any:
        """Its module may have been `__main__`, or may have moved."""
        homes = [sys.modules.get(each) for each in (MOVED.get(module, module), type(self._model).__module__)]
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def _reference(self, name: str, parts: list[Any]) -> Any:
        if name == "member":
            kind = self._class_named(*parts[:2])
            return kind[parts[2]] if isinstance(parts[2], str) else kind(parts[2])
        world = self._model._world
        if name == "cell":
            return world.grid._cell(parts[0])
        if name == "agents":
            agents = AgentSet.of_ids(world, self.unpack(parts[0]))
            agents._has_repeats = len(parts) > 1
            return agents
        table = world.tables[parts[0]]
        agent = table.view(int(table.slots_of(np.array(parts[1]))))
        vars(agent)["_id"] = parts[1]
        table.views.pop(0, None)  # The slot of the dead.
        return agent


def _root_of(array: Array) -> Array:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def _layout(array: Array) -> Any:
    return array.ctypes.data, array.shape, array.strides, array.dtype, array.flags.writeable


def _is_found_by_name(kind: type) -> bool:
    return getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind


def _generator(name: str, present: Any, state: Any, seeds: Any = None) -> Any:
    if name == "Random":
        made: Any = present or random.Random()
        made.setstate(state)
        return made
    source = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}[state["bit_generator"]]
    is_alike = present is not None and type(present.bit_generator) is source
    if is_alike and seeds and (sequence := present.bit_generator.seed_seq):
        sequence.spawn(max(seeds["n_children_spawned"] - sequence.n_children_spawned, 0))
        is_alike = repr(sequence.state) == repr(seeds)
    made = present if is_alike else np.random.Generator(source(seeds and np.random.SeedSequence(**seeds)))
    made.bit_generator.state = state
    return made
