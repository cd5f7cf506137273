"""Threads for `do` and `shuffle_do`, where the rule touches only its own agent.

The order of such turns shows nowhere, so a simultaneous pass gives the same bits. That pass must be compiled too, and
it copies the columns that it writes. So it is tried only once the ordinary pass has taken about as long as compiling
does, and is kept only if it is quicker.
"""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

from abm.errors import InputError
from abm.spaces.world import World

FEWEST = 32_768  # Agents. With fewer, a compiled tick gains more from starting the pass without Python.
PATIENCE = 0.5  # Seconds.
_TRIALS = 3  # The first of them is slow, as it makes the threads' working space.


class Race:
    """Times the two ways to make a pass. `compile_twin` takes the rule's arguments, and gives the simultaneous one."""

    def __init__(self, world: World, compile_twin: Callable[[tuple[Any, ...]], Any]) -> None:
        self._world, self._compile_twin = world, compile_twin
        self._twin: Any = None
        self._waited, self._trials, self.is_over = 0.0, 0, False
        self._in_order = self._on_threads = math.inf  # The least seconds for a turn.

    def run(self, in_order: Callable[[], bool], count: int, turns: int, arguments: tuple[Any, ...]) -> bool:
        """`count` and the result are those of `CompiledPass.run`."""
        if self._waited >= PATIENCE and (is_untidy := self._try_threads(count, turns, arguments)) is not None:
            return is_untidy
        began = perf_counter()
        is_untidy = in_order()
        self._waited += (seconds := perf_counter() - began)
        self._in_order = min(self._in_order, seconds / turns)
        return is_untidy

    def _try_threads(self, count: int, turns: int, arguments: tuple[Any, ...]) -> bool | None:
        """None if nothing has happened, and the turns are still to be taken."""
        world = self._world
        if self._twin is None or not self._twin.refresh(arguments):
            try:
                self._twin = self._compile_twin(arguments)
            except InputError:  # The rule writes to something that the agents share, such as a layer.
                self.is_over = True
                return None
        before, began = (world.passes, world.gives_draws), perf_counter()
        try:
            is_untidy: bool = self._twin.run(count, False)
        except Exception:  # It has been undone. In order, the same error comes after the turns that precede it.
            world.passes, world.gives_draws = before
            self.is_over = True
            return None
        self._on_threads, self._trials = min(self._on_threads, (perf_counter() - began) / turns), self._trials + 1
        self.is_over = self._trials >= _TRIALS and self._on_threads > self._in_order
        return is_untidy
