"""Running the events that are due. Those of agents run compiled, and the model's own as Python, like its `tick`."""

from typing import Any

from abm.agents.calls import Call, decoded
from abm.agents.events import EventQueue
from abm.storage.event_heap import MODEL, ROW_HEAD, begin_event, next_due
from abm.storage.memory import KIND_BITS
from abm.storage.slots import end_events

_MOST_IN_ONE_GO = 2**18  # Then Python gets its turn, to tidy and to heed Ctrl-C.


def run_due(queue: EventQueue, until: float) -> None:
    """All up to and at this time, unless one ends the run."""
    model = queue.model
    if queue.earliest > until or not model.running:
        return
    queue.until, queue.is_running, queue.has_ended_run, queue.at_once = until, True, False, 0
    try:
        while model.running and (word := next_due(queue.worker)):
            call, world = queue.calls[word], queue.world
            if call.table == MODEL:
                _call(queue, model, call)
            elif queue.unannounced:
                first = queue.unannounced.pop(0)
                model._compiler.announce_births(world, first.name, [world.tables[first.table]], is_compiled=False)
            else:
                _run_agents(queue, world, call)
    finally:
        queue.is_running = False
    queue.has_ended_run = not model.running


def _call(queue: EventQueue, owner: Any, call: Call) -> None:
    begin_event(queue.worker)
    words = iter(queue.taken[ROW_HEAD:].tolist())
    getattr(owner, call.name)(*[decoded(queue.world, each, words, queue.classes) for each in call.arguments])


def _run_agents(queue: EventQueue, world: Any, call: Call) -> None:
    """The next event, and if it is compiled all that follow and are compiled with it."""
    stream = world.worker.stream  # That of the model's own draws.
    if world.network is not None:
        world.network._require_unchanged()
    try:
        if world.model.engine == "python" or world.mirror:
            _call(queue, world.tables[call.table].view(queue.target >> KIND_BITS), call)
            world.lists.write_back()
        else:
            _compiled(queue, world, call).run(_MOST_IN_ONE_GO, False)
    finally:
        is_untidy, world.worker.stream = end_events(world.worker), stream
    if is_untidy:
        world.tidy()


def _compiled(queue: EventQueue, world: Any, call: Call) -> Any:
    known = world.compiled_passes.get(EventQueue)
    if known and call in known.handled and known.is_current() and known.refresh(()):
        return known
    calls = tuple(sorted(each for each in queue.calls.values() if each.table != MODEL))
    tables = [world.tables[number] for number in sorted({each.table for each in calls})]
    known = world.compiled_passes[EventQueue] = world.model._compiler.CompiledPass(
        world, tables, calls, False, (), (), before=known
    )
    return known
