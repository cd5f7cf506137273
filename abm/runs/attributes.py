"""A model's plain attributes in a checkpoint.

Numbers, text, arrays, generators, agents, cells and containers of those are stored, with nothing pickled. Of any other
object only a hash is kept, by which a resumed run can tell whether `setup` has made it the same again.
"""

import hashlib
import io
import pickle
import random
import sys
from collections import Counter, defaultdict, deque
from enum import Enum
from types import FunctionType
from typing import Any

import numpy as np

from abm import mesa_versions
from abm.agents.agent import Agent
from abm.agents.sets import AgentSet
from abm.agents.totals import StoredList
from abm.arrays import Array
from abm.compat.population import Population
from abm.compat.views import is_view
from abm.compiled.vector import Vector, Vector3
from abm.errors import InputError, brief
from abm.measures import for_json
from abm.spaces.cells import Cell
from abm.spaces.search import Space as SortingSpace
from abm.spaces.space import Space

_OURS = {
    "datacollector",
    "engine",
    "_world",
    "_events",
    "_is_built",
    "_own_attributes",
    "_ended_early",
    "_knows_of_samples",
    "_registered",
}
_OF_VIEWS = {"model", "unique_id", "_id", "_table", "_slot", "_worker"}
_SEQUENCES = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_OF_NUMBERS = {kind.__name__: kind for kind in (Vector, Vector3, complex)}
_FACTORIES = {kind.__name__: kind for kind in (int, float, list, set, dict)}
_AGENTS, _EVENTS = "the attributes of its Mesa agents", "its scheduled events"


class _NotStorableError(Exception):
    pass


class Packer:
    """Values as JSON, in which a list's first item says what the rest is, with their arrays set aside."""

    def __init__(self, model: Any, arrays: dict[str, Array] | None = None) -> None:
        self._model, self.arrays = model, {} if arrays is None else arrays

    def pack(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            self.arrays[key := f"values/{len(self.arrays)}"] = np.asarray(value)
            return ["array" if kind is np.ndarray else "number", key]
        if kind in _SEQUENCES.values() or kind in _OF_NUMBERS.values():
            return [kind.__name__, *map(self.pack, (value.real, value.imag) if kind is complex else value)]
        if isinstance(value, tuple) and hasattr(kind, "_make") and _is_found_by_name(kind):
            return ["named tuple", kind.__module__, kind.__name__, *map(self.pack, value)]
        if kind is deque:
            return ["deque", value.maxlen, *map(self.pack, value)]
        if kind in (dict, Counter) or (kind is defaultdict and value.default_factory in _FACTORIES.values()):
            factory = value.default_factory.__name__ if kind is defaultdict else None
            return [kind.__name__, factory, *(self.pack(part) for item in value.items() for part in item)]
        if isinstance(value, Enum) and _is_found_by_name(kind):
            return ["member", kind.__module__, kind.__name__, value.name]
        if kind in (np.random.Generator, random.Random):
            state = value.getstate() if kind is random.Random else value.bit_generator.state
            return [kind.__name__, self.pack(state)]
        if isinstance(value, Cell):
            return ["cell", value._index]
        if isinstance(value, Agent) and not is_view(value):
            return ["agent", value._table.number, value.unique_id]
        if type(value) is AgentSet and value._ids is not None:
            return ["agents", self.pack(value._ids), *[True] * value._has_repeats]
        raise _NotStorableError

    def unpack(self, packed: Any, present: Any = None) -> Any:
        """Where it can it refills `present`, which the model may hold under another name too."""
        if not isinstance(packed, list):
            return packed
        name, *parts = packed
        if name in ("array", "number"):
            array = self.arrays[parts[0]]
            if not isinstance(present, np.ndarray) or (present.shape, present.dtype) != (array.shape, array.dtype):
                return array.copy() if name == "array" else array[()]
            if present.flags.writeable:
                present[...] = array
            return present if present.flags.writeable or np.array_equal(present, array) else array.copy()
        if name in ("Generator", "Random"):
            return _generator(name, self.unpack(parts[0]), present)
        if name == "named tuple":
            return self._class_named(*parts[:2])._make(map(self.unpack, parts[2:]))
        if name in ("member", "cell", "agent", "agents"):
            return self._reference(name, parts)
        if name in ("dict", "Counter", "defaultdict"):
            keys, old = list(map(self.unpack, parts[1::2])), present if isinstance(present, dict) else {}
            made: Any = {key: self.unpack(part, old.get(key)) for key, part in zip(keys, parts[2::2], strict=True)}
            made = defaultdict(_FACTORIES[parts[0]], made) if parts[0] else Counter(made) if name == "Counter" else made
        elif name == "deque":
            made = deque(map(self.unpack, parts[1:]), parts[0])
        elif name in _OF_NUMBERS:
            made = _OF_NUMBERS[name](*parts)
        else:
            olds = present if type(present) in (list, tuple) and len(present) == len(parts) else [None] * len(parts)
            made = _SEQUENCES[name](map(self.unpack, parts, olds))
        if type(made) is type(present) and isinstance(made, list | dict | set):
            present.clear()
            present.extend(made) if isinstance(made, list) else present.update(made)
            return present
        return made

    def measure(self, value: Any) -> Any:
        """What JSON lacks in a series."""
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
            return {"array": value.tolist(), "dtype": value.dtype.str} if value.ndim else value.item()
        raise InputError(f"a measure must be a number, text, or an array or list of those, not {brief(value)}.")

    def unmeasure(self, value: Any) -> Any:
        is_array = isinstance(value, dict) and value.keys() == {"array", "dtype"}
        return np.array(value["array"], value["dtype"]) if is_array else value

    def _class_named(self, module: str, name: str) -> Any:
        """Its module may have been `__main__`."""
        homes = [sys.modules.get(each) for each in (module, type(self._model).__module__)]
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def _reference(self, name: str, parts: list[Any]) -> Any:
        if name == "member":
            return self._class_named(*parts[:2])[parts[2]]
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


class Attributes:
    def __init__(self, model: Any) -> None:
        self._model = model
        named = [vars(owner).get("transient") for owner in type(model).__mro__]  # A model may use the word otherwise.
        transient = {name for names in named if isinstance(names, tuple | list | set) for name in names}
        self._left_out = (model._own_attributes - {"rng", "random"}) | _OURS | transient

    def packed(self, packer: Packer) -> dict[str, Any]:
        """The entries of a checkpoint's header."""
        stored, hashes, collector = {}, self._other_hashes(), self._model.datacollector
        for name, value in self._values().items():
            try:
                stored[name] = packer.pack(value)
            except (_NotStorableError, RecursionError):
                hashes[f"`self.{name}`"] = self._hash(value)
        reported = {name: rows for name, rows in collector.model_vars.items() if name not in self._model.series[0]}
        try:
            collected = packer.pack({"reported": reported, "tables": collector.tables})
        except _NotStorableError:
            collected, hashes["the objects in the collector's rows"] = None, ""
        return {"attributes": stored, "hashes": hashes, "collected": collected}

    def lost(self, header: dict[str, Any]) -> str:
        """What has changed in the run, is not in its checkpoint, and so differs in this new model."""
        if "hashes" not in header:
            return ""
        values, present = self._values(), self._other_hashes()
        present |= {key: self._hash(values[name]) for name in values if (key := f"`self.{name}`") in header["hashes"]}
        differing = [key for key in present | header["hashes"] if present.get(key) != header["hashes"].get(key)]
        return ", ".join(dict.fromkeys([*differing, *[_EVENTS] * (_EVENTS in present)]))

    def restore(self, header: dict[str, Any], packer: Packer) -> None:
        state, collector = vars(self._model), self._model.datacollector
        for name, packed in header.get("attributes", {}).items():
            if name not in self._left_out:
                state[name] = packer.unpack(packed, state.get(name))
        if collected := packer.unpack(header.get("collected")):
            for kept, present in (
                (collected["reported"], collector.model_vars),
                (collected["tables"], collector.tables),
            ):
                present.update({name: rows for name, rows in kept.items() if name in present})

    def _values(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self._model).items() if name not in self._left_out}
        values |= {name: value.items() for name, value in values.items() if isinstance(value, StoredList)}
        return {name: value for name, value in values.items() if not isinstance(value, SortingSpace | Space)}

    def _other_hashes(self) -> dict[str, str]:
        agents = mesa_versions.registered_agents(self._model)
        if mirror := vars(self._model).get("_mirror"):
            agents += [view for _, view in sorted(mirror.table.views.items())]
        states = [
            {name: value for name, value in vars(agent).items() if name not in ("_table", "_worker")}
            for agent in agents
            if not (isinstance(agent, Agent) and (mirror or is_view(agent))) or vars(agent).keys() - _OF_VIEWS
        ]
        return ({_AGENTS: self._hash(states)} if states else {}) | (
            {_EVENTS: ""} if mesa_versions.has_events(self._model) else {}
        )

    def _hash(self, value: Any) -> str:
        content = io.BytesIO()
        try:
            _Describer(content, self._model).dump(value)
        except Exception:  # It holds an open file, a lock or the like, and may have changed unseen.
            return f"unknown {random.SystemRandom().random()}"
        return hashlib.sha256(content.getbuffer()).hexdigest()


class _Describer(pickle.Pickler):
    """Its output is only hashed. What a checkpoint holds anyway, and what differs between processes, goes by a name."""

    def __init__(self, file: io.BytesIO, model: Any) -> None:
        super().__init__(file, 5)
        self._held = {id(model), id(model.parameters), id(model.threads), id(model.rng), id(model.random)}
        spaces = getattr(vars(model).get("_world"), "spaces", ())
        self._held |= {id(layer) for space in spaces for layer in space._layers.values()}

    def persistent_id(self, value: Any) -> Any:
        if id(value) in self._held or isinstance(value, Space | SortingSpace | Population):
            return b"held"
        if isinstance(value, AgentSet):
            return f"{value._kind and value._kind.__name__} {for_json(value._ids)}".encode()
        if isinstance(value, Cell) or (isinstance(value, Agent) and not is_view(value)):
            return repr(value).encode()
        if isinstance(value, FunctionType | type) or hasattr(value, "py_func"):
            return value.__qualname__.encode()
        if type(value) is str:  # Else it would matter which equal strings are one object. A graph's mark is random.
            return b"mark" if value.startswith("abm mark ") else value.encode(errors="replace")
        return repr(sorted(map(repr, value))).encode() if type(value) in (set, frozenset) else None


def _is_found_by_name(kind: type) -> bool:
    return getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind


def _generator(name: str, state: Any, present: Any) -> Any:
    if name == "Random":
        made: Any = present if type(present) is random.Random else random.Random()
        made.setstate(state)
        return made
    source = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}[state["bit_generator"]]
    is_alike = isinstance(present, np.random.Generator) and type(present.bit_generator) is source
    made = present if is_alike else np.random.Generator(source())
    made.bit_generator.state = state
    return made
