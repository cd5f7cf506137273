"""Two ways of a pass in release 0.2: numbers were dealt to it, and a rule that did not compile ran as Python."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.errors import RuleError
from abm.jit.markers import in_rules
from abm.jit.random import fill_uniform

_refusals: dict[Any, str] = {}
_log = logging.getLogger("abm")


class Dealer:
    """A base of the models that can `deal`."""

    def deal(self: Any, *uniform: int | Array, gauss: Sequence[Array] | Array = ()) -> None:
        """Give the next pass the kernel's random numbers, so that one seed is one run on every engine.

        An agent's first calls of `random` and of `gauss` get its values from these arrays, in order. Further draws are
        its own. A purpose stands for `abm.uniform(self.draws(purpose), id)`.
        """
        rows = np.empty((len(uniform) + len(gauss), self._world.next_id - 1))
        for row, each in zip(rows, [*uniform, *gauss], strict=True):
            if isinstance(each, int):
                self.threads.share(fill_uniform, len(row), self.draws(each), row)
            else:
                row[:] = each
        vars(self)["_dealt"], self._world.adapter.has_dealt = (rows[: len(uniform)], rows[len(uniform) :]), True


@in_rules
def _dealt_to(agent: Any) -> tuple[Array, Array]:
    uniform, normal = agent.model._dealt
    return uniform[:, agent.unique_id - 1], normal[:, agent.unique_id - 1]


class Adapter:
    """What a world calls in place of a pass."""

    def __init__(self, model: Any) -> None:
        self.model, self.has_dealt = model, False
        self._warned: set[Any] = set()

    def activate(self, rule: Any, at_once: bool, take_turns: Callable[[bool], None]) -> None:
        """`take_turns(may_compile)` makes the pass. Under `auto`, a rule that does not compile runs as Python."""
        model, kind = self.model, self.model.agent_class
        with self._dealing(rule):
            if isinstance(rule, str) and model.engine != "python":
                key = type(model), kind, rule, getattr(kind, rule, None)
                if key not in _refusals or model.engine != "auto":
                    try:
                        self.run_pass(take_turns, True, at_once)
                        return
                    except RuleError as refusal:
                        if model.engine != "auto":
                            raise
                        _refusals[key] = str(refusal).rpartition("\n")[0] or str(refusal)
                if key not in self._warned:
                    self._warned.add(key)
                    _log.warning("%s\nIt runs as Python, which is far slower.", _refusals[key])
            self.run_pass(take_turns, False, at_once)

    def run_pass(self, take_turns: Callable[[bool], None], is_compiled: bool, at_once: bool) -> None:
        raise NotImplementedError

    @contextmanager
    def _dealing(self, rule: Any) -> Iterator[None]:
        if not self.has_dealt:
            yield
            return
        world = self.model._world
        own = world.first_draws, world.draws_due
        world.first_draws, world.draws_due, self.has_dealt = {rule: _dealt_to}, 1, False
        try:
            yield
        finally:
            world.first_draws, world.draws_due = own
