"""The random numbers of rules. Each turn has a stream of its own, keyed by the seed, the pass and the agent's id."""

import math

import numpy as np

from abm.compiled.random import GOLDEN, bits, uniform
from abm.compiled.unchecked import hot_kernel
from abm.storage.memory import KIND_BITS, Worker


@hot_kernel
def open_stream(worker: Worker, key: int, name: int) -> None:
    worker.stream = np.int64(bits(key, name))


@hot_kernel
def _next(worker: Worker) -> int:
    """The key to one draw."""
    stream: int = worker.stream
    worker.stream = np.int64(np.uint64(stream) + GOLDEN)
    return stream


@hot_kernel
def _dealt(worker: Worker, row: int) -> float:
    return float(worker.world.dealt[row * worker.world.dealt_length + (worker.acting >> KIND_BITS) - 1])


@hot_kernel
def fraction(worker: Worker) -> float:
    if worker.uniform_left:
        worker.uniform_left -= 1
        return _dealt(worker, worker.world.dealt_uniform - worker.uniform_left - 1)
    return uniform(_next(worker), 0)


@hot_kernel
def below(worker: Worker, count: int) -> int:
    """One of 0 to `count` - 1."""
    if count > 2**32:
        return np.int64(bits(_next(worker), 0) % np.uint64(count))  # type: ignore[return-value]
    drawn, scale = bits(_next(worker), 0), np.uint64(count)
    half = np.uint64(32)
    low = (drawn & np.uint64(0xFFFFFFFF)) * scale
    return np.int64(((drawn >> half) * scale + (low >> half)) >> half)  # type: ignore[return-value]


@hot_kernel
def standard_normal(worker: Worker) -> float:
    if worker.normal_left:
        worker.normal_left -= 1
        return _dealt(worker, worker.world.dealt_uniform + worker.world.dealt_normal - worker.normal_left - 1)
    radius = math.sqrt(-2.0 * math.log(1.0 - fraction(worker)))
    return radius * math.cos(2.0 * math.pi * fraction(worker))
