"""The random numbers of rules. Each turn has a stream of its own, keyed by the seed, the pass and the agent's id."""

import math

import numpy as np

from abm.agents.memory import Worker
from abm.compiled.random import bits
from abm.compiled.unchecked import hot_kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


@hot_kernel
def open_stream(worker: Worker, key: int, name: int) -> None:
    worker.stream = np.int64(bits(key, name))


@hot_kernel
def _next_bits(worker: Worker) -> np.uint64:
    stream = worker.stream
    worker.stream = np.int64(np.uint64(stream) + _STEP)
    return bits(stream, 0)


@hot_kernel
def fraction(worker: Worker) -> float:
    return float(np.int64(_next_bits(worker) >> np.uint64(11))) * 2.0**-53


@hot_kernel
def below(worker: Worker, count: int) -> int:
    """One of 0 to `count` - 1."""
    if count > 2**32:
        return np.int64(_next_bits(worker) % np.uint64(count))  # type: ignore[return-value]
    drawn, scale = _next_bits(worker), np.uint64(count)
    half = np.uint64(32)
    low = (drawn & np.uint64(0xFFFFFFFF)) * scale
    return np.int64(((drawn >> half) * scale + (low >> half)) >> half)  # type: ignore[return-value]


@hot_kernel
def standard_normal(worker: Worker) -> float:
    radius = math.sqrt(-2.0 * math.log(1.0 - fraction(worker)))
    return radius * math.cos(2.0 * math.pi * fraction(worker))
