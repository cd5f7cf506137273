"""Counter-based random numbers: each is a pure function of seed, tick, purpose and agent id.

Nothing is consumed by drawing, so the order of draws, the number of threads and a resume cannot change a run. The
same four values always give the same number: use a new purpose for each decision that an agent makes in a tick.

A stream is the SplitMix64 sequence from a hashed starting point, and an agent's id is its place in that sequence.
"""

import math

import numpy as np

from abm.arrays import Array
from abm.jit.pieces import indices, span
from abm.jit.unchecked import inlined, kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def bits(draws: int, agent: int) -> np.uint64:
    """64 random bits."""
    z = np.uint64(draws) + (np.uint64(agent) + np.uint64(1)) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def stream(seed: int, tick: int, purpose: int) -> int:
    """The key to one draw for each agent. It is a signed 64-bit integer, so Python can hand it to a kernel."""
    return np.int64(bits(bits(bits(seed, 0), tick), purpose))  # type: ignore[arg-type, return-value]


@kernel
def uniform(draws: int, agent: int) -> float:
    """Uniform on [0, 1), with 53 random bits."""
    return float(np.int64(bits(draws, agent) >> np.uint64(11))) * 2.0**-53


@inlined
def coarse_uniform(draws: int, agent: int) -> np.float32:
    """The first 24 bits of `uniform`, as a float32. Loops over it vectorise."""
    return np.float32(np.int32(bits(draws, agent) >> np.uint64(40))) * np.float32(2.0**-24)


@kernel
def normal(draws: int, agent: int) -> float:
    """Standard normal, by the Box–Muller transform. It is not independent of `uniform` on the same stream."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(draws, agent)))
    return radius * math.cos(2.0 * math.pi * uniform(~draws, agent))


@kernel
def uniforms(draws: int, count: int) -> Array:
    """`uniform` for the agents 0 to `count` - 1."""
    values = np.empty(count)
    fill_uniform(0, 1, draws, values)
    return values


@kernel
def fill_uniform(piece: int, pieces: int, draws: int, values: Array) -> None:
    start, stop = span(piece, pieces, len(values))
    for agent in indices(start, stop):
        values[agent] = uniform(draws, agent)
