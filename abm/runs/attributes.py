"""A model's plain attributes in a checkpoint, and those that it has given to its spaces.

What `packing` cannot store, and what `external_state` finds, is kept as a hash. By that a resumed run can tell
whether `setup` has made it the same again.
"""

import hashlib
import io
import pickle
import random
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from abm.agents.agent import Agent
from abm.agents.sets import AgentSet
from abm.compat.views import is_view
from abm.geometry.columns import SortableColumns
from abm.geometry.search import NeighborSearch
from abm.mesa.models import has_events, registered_agents
from abm.model.guards import global_draws, global_generators
from abm.model.measures import for_json
from abm.runs.external_state import ReachableCode
from abm.runs.packing import NotStorableError, Packer, Unpacker
from abm.runs.streams import in_memory
from abm.spaces.cells import Cell
from abm.spaces.space import Space
from abm.storage.open_lists import StoredList

_OURS = {
    "datacollector",
    "engine",
    "_world",
    "_events",
    "_is_built",
    "_own_attributes",
    "_deleted",
    "_ended_early",
    "_global_draws",
    "_knows_of_samples",
    "_registered",
    "_accelerator",
    "_dealt",
    "_layout",
    "_recorder",
}
_OF_SPACES = {"dimensions", "capacity", "torus", "neighborhood", "ndims", "size", "center"}
_OF_VIEWS = {"model", "unique_id", "_id", "_table", "_slot", "_worker"}
_AGENTS, _EVENTS = "the attributes of its Mesa agents", "its scheduled events"


class Attributes:
    """One of a space goes by a name such as "grid.rain"."""

    def __init__(self, model: Any) -> None:
        self._model = model
        named = [vars(owner).get("transient") for owner in type(model).__mro__]  # A model may use the word otherwise.
        transient = {name for names in named if isinstance(names, tuple | list | set) for name in names}
        self._left_out = (model._own_attributes - {"rng", "random"}) | _OURS | transient
        self._spaces = {space._role: space for space in getattr(vars(model).get("_world"), "spaces", ())}

    def packed(self, packer: Packer) -> dict[str, Any]:
        """The entries of a checkpoint's header."""
        model, stored, hashes = self._model, {}, self._other_hashes()
        for name, value in self._values().items():
            try:
                stored[name] = packer.pack_whole(value)
            except NotStorableError:
                hashes[f"`self.{name}`"] = self._hash(value)
        reported = {name: rows for name, rows in model.datacollector.model_vars.items() if name not in model.series[0]}
        tables = {name: in_memory(columns) for name, columns in model.datacollector.tables.items()}
        try:
            collected = packer.pack_whole({"reported": reported, "tables": tables})
        except NotStorableError:
            collected, hashes["the objects in the collector's rows"] = None, ""
        has_drawn = global_draws() != model._global_draws
        return {
            "attributes": stored,
            "deleted": sorted(model._deleted - vars(model).keys()),
            "hashes": hashes,
            "outside": self._outside_hashes(),
            "collected": collected,
            "global draws": packer.pack_whole(global_generators()) if has_drawn else None,
        }

    def lost(self, header: dict[str, Any]) -> str:
        """What has changed in the run, is not in its checkpoint, and so differs in this new model."""
        if "hashes" not in header:
            return ""
        values, present = self._values(), self._other_hashes()
        present |= {key: self._hash(values[name]) for name in values if (key := f"`self.{name}`") in header["hashes"]}
        differing = [key for key in present | header["hashes"] if present.get(key) != header["hashes"].get(key)]
        outside = self._outside_hashes()
        differing += [key for key, kept in header.get("outside", {}).items() if outside.get(key, kept) != kept]
        return ", ".join(dict.fromkeys([*differing, *[_EVENTS] * (_EVENTS in present)]))

    def restore(self, header: dict[str, Any], unpacker: Unpacker) -> None:
        collector = self._model.datacollector
        for path, packed in header.get("attributes", {}).items():
            role, _, name = path.partition(".")
            state, name = (
                (vars(self._spaces[role]), name) if role in self._spaces and name else (vars(self._model), path)
            )
            value = unpacker.unpack(packed, None if path in self._left_out else state.get(name))
            state.update({} if path in self._left_out else {name: value})
        for name in vars(self._model).keys() & set(header.get("deleted", ())) - self._left_out:
            delattr(self._model, name)
        if collected := unpacker.unpack(header.get("collected")):
            for kept, present in (
                (collected["reported"], collector.model_vars),
                (collected["tables"], collector.tables),
            ):
                present.update({name: rows for name, rows in kept.items() if name in present})
        if states := unpacker.unpack(header.get("global draws")):
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])

    def numbers(self) -> dict[str, Any]:
        """The public attributes that are single numbers."""
        values = self._values().items()
        return {name: value for name, value in values if name[0] != "_" and isinstance(value, int | float | np.number)}

    def _values(self) -> dict[str, Any]:
        values = dict(vars(self._model))
        for role, space in self._spaces.items():
            own = vars(space).keys() - _OF_SPACES - space._layers.keys()
            names = [name for name in sorted(own) if name[0] != "_" and not hasattr(type(space), name)]
            values |= {f"{role}.{name}": vars(space)[name] for name in names}
        values = {name: value for name, value in values.items() if name not in self._left_out}
        values |= {name: value.items() for name, value in values.items() if isinstance(value, StoredList)}
        return {name: value for name, value in values.items() if not isinstance(value, NeighborSearch | Space)}

    def _outside_hashes(self) -> dict[str, str]:
        code, hashes = ReachableCode(self._model), {}
        for name, value in self._values().items():
            if type(value) is set and name in code.iterated and not any(isinstance(each, str) for each in value):
                hashes[f"the order of the set `self.{name}`"] = self._hash(list(value))
        for name, value in code.changeable.items():
            with suppress(Exception):  # It cannot be described, as a lock or an open file cannot.
                hashes[name] = _hash_of(value, self._model)
        return hashes

    def _other_hashes(self) -> dict[str, str]:
        agents = registered_agents(self._model)
        world = getattr(vars(self._model).get("_mirror"), "world", vars(self._model).get("_world"))
        if takes_any := world is not None and world.adapter is not None:
            agents += [view for table in world.kinds.values() for _, view in sorted(table.views.items())]
        states = [
            {name: value for name, value in vars(agent).items() if name not in ("_table", "_worker")}
            for agent in agents
            if not (isinstance(agent, Agent) and (takes_any or is_view(agent))) or vars(agent).keys() - _OF_VIEWS
        ]
        return ({_AGENTS: self._hash(states)} if states else {}) | ({_EVENTS: ""} if has_events(self._model) else {})

    def _hash(self, value: Any) -> str:
        try:
            return _hash_of(value, self._model)
        except Exception:  # It holds an open file, a lock or the like, and may have changed unseen.
            return f"unknown {random.SystemRandom().random()}"


def _hash_of(value: Any, model: Any) -> str:
    _Describer(content := io.BytesIO(), model).dump(value)
    return hashlib.sha256(content.getbuffer()).hexdigest()


class _Describer(pickle.Pickler):
    """Its output is only hashed. What a checkpoint holds anyway, and what differs between processes, goes by a name."""

    def __init__(self, file: io.BytesIO, model: Any) -> None:
        super().__init__(file, 5)
        self._held = {id(model), id(model.parameters), id(model.threads), id(model.rng), id(model.random)}
        spaces = getattr(vars(model).get("_world"), "spaces", ())
        self._held |= {id(layer) for space in spaces for layer in space._layers.values()}

    def persistent_id(self, value: Any) -> Any:
        if id(value) in self._held or isinstance(value, Space | NeighborSearch | SortableColumns):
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
