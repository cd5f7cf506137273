"""A model's pending events: scheduling them from Python, room for them, and their part of a checkpoint."""

import inspect
import sys
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from abm.agents.annotations import heirs_of
from abm.agents.calls import NUMBER_CLASSES, Call, encoded
from abm.arrays import Array
from abm.errors import SimulationError, brief
from abm.jit.markers import in_rules
from abm.jit.random import stream
from abm.jit.structs import address_of
from abm.machine import fits
from abm.storage import event_heap
from abm.storage.event_heap import MODEL, NEVER, NOTE, ROW_HEAD, TOP
from abm.storage.memory import GONE, EventMemory, Worker, WorldMemory
from abm.storage.slots import REMOVED

NO_METHOD = "an event calls a method of an agent or of the model, given as `self.recover` with no brackets"
_EVENTS = -4  # A purpose of draws that nothing else has.
_FEWEST = 256


class EventQueue(EventMemory):
    def __init__(self, model: Any) -> None:
        self.model, self.key = model, stream(model.seed, 0, _EVENTS)
        self.calls: dict[int, Call] = {}  # By word.
        self.classes = dict(NUMBER_CLASSES)  # Of the arguments that are numbers.
        self.unannounced: list[Call] = []  # The classes of agent that these make may have no table yet.
        self.has_ended_run = False
        self._words: dict[Call, int] = {}
        self._lay_out(np.empty((0, 2), np.int64), np.empty((0, ROW_HEAD), np.int64), _FEWEST, ROW_HEAD)
        self._forget_cancellations()

    @property
    def world(self) -> Any:
        """None in a model of plain Mesa agents, or of a `Population`."""
        return vars(self.model).get("_world")

    @property
    def worker(self) -> Worker:
        return (self.world or self._no_world).worker  # type: ignore[no-any-return]

    @property
    def earliest(self) -> float:
        """The time of the next entry, which may yet turn out to be cancelled."""
        return float(self.keys.view(float)[2 * TOP]) if self.count else np.inf

    def after(self, delay: float, method: Any, arguments: tuple[Any, ...]) -> None:
        table, unique_id, name = self._owner_of(method)
        if not isinstance(delay, Real):
            raise TypeError(f"{event_heap.BAD_DELAY.partition(',')[0]}, not {brief(delay)}.")
        parts = [encoded(self.world, value, self.classes) for value in arguments]
        call = Call(table, name, tuple(argument for argument, _ in parts))
        if call not in self._words:
            try:
                inspect.signature(method).bind(*arguments)
            except TypeError as error:
                raise TypeError(f"{method.__qualname__}(): {error}.") from None
            self.register([call])
        self.keep_time()
        words = [word for _, own in parts for word in own]
        first = event_heap.schedule(self.worker, float(delay), self._words[call], unique_id, ROW_HEAD + len(words))
        self.rows[first : first + len(words)] = words

    def cancel(self, method: Any) -> None:
        table, unique_id, name = self._owner_of(method, may_be_removed=True)
        event_heap.cancel(self.worker, Call(table, name).word, unique_id)

    def keep_time(self) -> None:
        """Tell the kernels the time from which delays count. In an event they know it."""
        if not self.is_running and not self.has_ended_run:
            self.now = self.model.elapsed

    def register(self, calls: Iterable[Call]) -> None:
        for call in calls:
            if call not in self._words:
                if (other := self.calls.setdefault(call.word, call)) != call:
                    raise SimulationError(f"the events {call.name} and {other.name} cannot be told apart. Rename one.")
                self._words[call] = call.word
                self.unannounced += [call] * (call.table != MODEL)

    def make_room(self, width: int) -> None:
        """For another event whose row has this width, and for another cancellation."""
        self._purge()
        if 2 * self.count > self.room or 8 * self.count + _FEWEST < self.room or width > self.width:
            self._lay_out(*self._entries(), 2 * self.count + _FEWEST, max(width, self.width))

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """A checkpoint's entry in its header, and its arrays."""
        self._purge()
        header = {"calls": list(self.calls.values()), "scheduled": self.scheduled}
        keys, rows = self._entries()
        return header | {"ended_at": self.now if self.has_ended_run else None}, {
            "events/keys": keys,
            "events/rows": rows,
        }

    def restore(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        """Replace what `setup` scheduled."""
        self.register(Call(table, name, tuple(map(tuple, arguments))) for table, name, arguments in header["calls"])
        for sort, name in (argument for call in self.calls.values() for argument in call.arguments):
            if sort == "number" and name not in self.classes:
                self.classes[name] = self._enum_named(name)
        keys, rows = arrays["events/keys"], arrays["events/rows"]
        self._lay_out(keys, rows, 2 * len(keys) + _FEWEST, rows.shape[1])
        self._forget_cancellations()
        self.scheduled, self.has_ended_run = header["scheduled"], header["ended_at"] is not None
        self.now = header["ended_at"] or 0.0

    @cached_property
    def _no_world(self) -> Any:
        return _NoWorld(self)

    def _owner_of(self, method: Any, may_be_removed: bool = False) -> tuple[int, int, str]:
        """The number of its table, its id, and the name under which it has the method."""
        owner, name = getattr(method, "__self__", None), getattr(method, "__name__", "")
        is_agent = (
            self.world is not None and getattr(owner, "_worker", None) is self.world.worker and hasattr(owner, "_table")
        )
        if not (inspect.ismethod(method) and (is_agent or owner is self.model)):
            raise TypeError(f"{NO_METHOD}, and is given {brief(method)}.")
        if getattr(type(owner), name, None) is not method.__func__:
            known = [each for each in dir(type(owner)) if getattr(type(owner), each, None) is method.__func__]
            if not known:
                raise TypeError(
                    f"{method.__qualname__} is overridden in {type(owner).__name__}, so no event can call it."
                )
            name = known[0]
        if owner is self.model:
            return MODEL, 0, name
        agent: Any = owner
        if agent._table.alive[agent._slot] == GONE and not may_be_removed:
            raise SimulationError(REMOVED)
        return agent._table.number, agent.unique_id, name

    def _enum_named(self, name: str) -> type:
        modules = [sys.modules.get(kind.__module__) for kind in (type(self.model), *getattr(self.world, "kinds", ()))]
        named = [kind for kind in heirs_of(IntEnum) if kind.__qualname__ == name]
        if not named:
            raise SimulationError(f"a pending event has a member of {name}, which the model no longer has.")
        return max(reversed(named), key=lambda kind: any(getattr(each, name, None) is kind for each in modules))

    def _entries(self) -> tuple[Array, Array]:
        places = slice(TOP, TOP + self.count)
        return self.keys.reshape(-1, 2)[places], self.rows.reshape(-1, self.width)[places]

    def _purge(self) -> None:
        if self.cancelled_count or getattr(self.world, "removals", 0):
            event_heap.purge(self.worker)
        self._forget_cancellations()

    def _forget_cancellations(self) -> None:
        """There is room for so many notes that the next purge costs little for each."""
        self.cancelled_room, self.cancelled_count = 1 << (self.count // 2 + _FEWEST).bit_length(), 0
        self.cancelled = np.zeros(NOTE * self.cancelled_room, np.int64)

    def _lay_out(self, keys: Array, rows: Array, room: int, width: int) -> None:
        if room > 2**16 and not fits(16 * room * (width + 4)):
            raise SimulationError(
                f"there is no memory for more than the {len(keys):,} events that are pending. "
                "Each event may be scheduling more than one other."
            )
        size = TOP + room + 4  # The last four siblings are read whether or not all are in use.
        memory = np.full(2 * size + 8, NEVER)
        self.keys = memory[-address_of(memory) // 8 % 8 :][: 2 * size]
        self.rows, self.taken = np.zeros(size * width, np.int64), np.zeros(width, np.int64)
        self.count, self.room, self.width = len(keys), room, width
        own_keys, own_rows = self._entries()
        own_keys[:], own_rows[:, : rows.shape[1]] = keys, rows


class Scheduler:
    """The model's two methods for events."""

    _events: EventQueue

    @in_rules
    def after(self, delay: float, method: Callable[..., Any], *arguments: Any) -> None:
        """Call a method of the model, or of any agent, after so much model time. The model's own run as Python."""
        self._events.after(delay, method, arguments)

    @in_rules
    def cancel(self, method: Callable[..., Any]) -> None:
        """Drop the pending calls of this method, for the agent or model whose method it is."""
        self._events.cancel(method)


class _NoWorld(WorldMemory):
    def __init__(self, events: EventQueue) -> None:
        self.events, self.worker = events, Worker(self)

    def serve(self, worker: Worker, request: int, width: int, _: int) -> None:
        self.events.make_room(width)
