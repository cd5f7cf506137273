"""How many tabs may have a model at once, and what each may use."""

import gc
import threading

import psutil

from abm.errors import InputError
from abm.machine import cores, free_memory

MOST_MODELS = 40
MOST_MEMORY = 2e9  # For one tab's model.
_SLACK = 50e6  # Bytes by which the server may grow before it looks for models that are no longer used.
_MOST_UNCOLLECTED = 5  # Models. Small ones may fit into freed memory, and not make the server grow.


class TabLimit:
    """Where the server is `shared` by a network, all tabs together may use three quarters of the free memory."""

    def __init__(self, most: int = MOST_MODELS, *, shared: bool = False) -> None:
        self._most, self._admitted, self._lock = most, set[int](), threading.Lock()
        self.memory = min(MOST_MEMORY, 0.75 * free_memory() / most) if shared else MOST_MEMORY
        self._size = self._uncollected = 0

    def admit(self, owner: object) -> None:
        with self._lock:
            if id(owner) not in self._admitted and len(self._admitted) >= self._most:
                raise InputError(
                    f"this server is full: it runs at most {self._most} models at once. Close another tab, or wait "
                    "until someone does. Whoever started it can allow more with --max-models."
                )
            self._admitted.add(id(owner))

    def release(self, owner: object) -> None:
        with self._lock:
            self._admitted.discard(id(owner))

    def collect(self) -> None:
        """A model is a cycle of references, and Python's collector does not weigh its arrays.

        A collection halts every tab for a moment, so it waits until there may be something to gain.
        """
        size, self._uncollected = psutil.Process().memory_info().rss, self._uncollected + 1
        if size > self._size + _SLACK or self._uncollected > _MOST_UNCOLLECTED:
            gc.collect()
            self._size, self._uncollected = psutil.Process().memory_info().rss, 0
        else:
            self._size = min(self._size, size)

    @property
    def threads(self) -> int:
        return max(1, cores() // max(1, len(self._admitted)))
