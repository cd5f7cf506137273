"""The random numbers of rules. Each turn has a stream of its own, keyed by the seed, the pass and the agent's id."""

import math
from typing import Any

import numpy as np

from abm.jit.random import GOLDEN, bits, stream, uniform
from abm.jit.simd_filter import rarely
from abm.jit.structs import high_product
from abm.jit.unchecked import hot_kernel, lean_kernel
from abm.storage.memory import MOST_GIVEN, Worker, WorldMemory

_PASSES_A_TICK = 2**16
_BETWEEN_PASSES = -2  # A purpose that no caller of `Model.draws` has.
_FEW = 10  # From this mean on, the rejection methods hold.


@hot_kernel
def open_stream(worker: Worker, key: int, name: int) -> None:
    worker.stream = np.int64(bits(key, name))


@hot_kernel
def _next(worker: Worker) -> int:
    """The key to one draw."""
    key: int = worker.stream
    worker.stream = np.int64(np.uint64(key) + GOLDEN)
    return key


@hot_kernel
def begin_tick(worker: Worker, tick: int) -> None:
    """In a model with an accelerator the passes are numbered by the tick, since its kernel does not count them."""
    world = worker.world
    world.passes, world.draws_due = tick * _PASSES_A_TICK % 2**62, -1
    worker.stream = stream(world.seed, world.passes, _BETWEEN_PASSES)


def key_for(model: Any, seed: int, tick: int, purpose: int) -> int:
    """`model.draws`. Compiled code has `remembered_key` in its place."""
    return stream(seed, tick, purpose)


@hot_kernel
def remembered_key(worker: Worker, seed: int, tick: int, purpose: int) -> int:
    """`stream`, of whose three hashes the first two are the same for a whole tick."""
    if rarely(worker.keyed_tick != tick + 1):
        worker.keyed_tick, worker.tick_key = tick + 1, np.int64(bits(bits(seed, 0), tick))  # type: ignore[arg-type]
    return np.int64(bits(worker.tick_key, purpose))  # type: ignore[return-value]


@hot_kernel
def claim_first_draws(world: WorldMemory, bit: int) -> None:
    """Only a rule's first pass in a tick gets them. A second one would get the same numbers again."""
    world.gives_draws = world.draws_due & bit
    world.draws_due &= ~bit


@hot_kernel
def give_uniform(worker: Worker, numbers: Any) -> None:
    """Make these the turn's next draws."""
    worker.uniform_left = _give(worker, 0, numbers)


@hot_kernel
def give_normal(worker: Worker, numbers: Any) -> None:
    worker.normal_left = _give(worker, MOST_GIVEN, numbers)


@hot_kernel
def _give(worker: Worker, start: int, numbers: Any) -> int:
    if len(numbers) > MOST_GIVEN:
        raise ValueError("a turn takes at most 256 first draws of each sort.")
    for place in range(len(numbers)):
        worker.given[start + len(numbers) - 1 - place] = numbers[place]
    return len(numbers)


@hot_kernel
def fraction(worker: Worker) -> float:
    if worker.uniform_left:
        worker.uniform_left -= 1
        return float(worker.given[worker.uniform_left])
    return uniform(_next(worker), 0)


@hot_kernel
def below(worker: Worker, count: int) -> int:
    """One of 0 to `count` - 1."""
    return scaled(bits(_next(worker), 0), count)


@hot_kernel
def scaled(drawn: np.uint64, count: int) -> int:
    """64 random bits as one of 0 to `count` - 1."""
    if count > 2**32:
        return np.int64(drawn % np.uint64(count))  # type: ignore[return-value]
    return high_product(np.int64(drawn), count)  # type: ignore[no-any-return]


@hot_kernel
def standard_normal(worker: Worker) -> float:
    if worker.normal_left:
        worker.normal_left -= 1
        return float(worker.given[MOST_GIVEN + worker.normal_left])
    radius = math.sqrt(-2.0 * math.log(1.0 - fraction(worker)))
    return radius * math.cos(2.0 * math.pi * fraction(worker))


@lean_kernel
def poisson(worker: Worker, mean: float) -> int:
    """By inversion for a small mean, and else by transformed rejection (Hörmann 1993, algorithm PTRS)."""
    if not 0 <= mean <= 1e18:
        raise ValueError("the mean of a Poisson draw must lie between 0 and 1e18.")
    if mean < _FEW:
        count, chance, left = 0, math.exp(-mean), fraction(worker)
        while left >= chance > 0:
            count += 1
            left, chance = left - chance, chance * mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, scale, sure = 0.02483 * b - 0.059, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    while True:
        k, height, is_sure = _under_hat(worker, a, b, mean + 0.43, sure)
        if is_sure or (k >= 0 and math.log(height * scale) <= k * math.log(mean) - mean - math.lgamma(k + 1)):
            return int(k)


@lean_kernel
def binomial(worker: Worker, trials: int, p: float) -> int:
    if trials < 0 or not 0 <= p <= 1:
        raise ValueError("a binomial draw needs zero or more trials, and a chance from 0 to 1.")
    return trials - _successes(worker, trials, 1 - p) if p > 0.5 else _successes(worker, trials, p)


@lean_kernel
def _successes(worker: Worker, n: int, p: float) -> int:
    """For a chance up to a half: by inversion for a small mean, and else by Hörmann's (1993) algorithm BTRS."""
    odds = p / (1 - p)
    if n * p < _FEW:
        count, chance, left = 0, math.exp(n * math.log1p(-p)), fraction(worker)
        while left >= chance > 0 and count < n:
            count += 1
            left, chance = left - chance, chance * odds * (n - count + 1) / count
        return count
    spread, mode = math.sqrt(n * p * (1 - p)), np.floor((n + 1) * p)
    b = 1.15 + 2.53 * spread
    a, scale, sure = 0.0248 * b + 0.01 * p - 0.0873, (2.83 + 5.1 / b) * spread, 0.92 - 4.2 / b
    at_mode = math.lgamma(mode + 1) + math.lgamma(n - mode + 1)
    while True:
        k, height, is_sure = _under_hat(worker, a, b, n * p + 0.5, sure)
        if 0 <= k <= n:
            density = at_mode - math.lgamma(k + 1) - math.lgamma(n - k + 1) + (k - mode) * math.log(odds)
            if is_sure or math.log(height * scale) <= density:
                return int(k)


@lean_kernel
def _under_hat(worker: Worker, a: float, b: float, centre: float, sure: float) -> tuple[float, float, bool]:
    """A point under the hat function: its whole part, its height, and whether it is surely under the density."""
    along, up = fraction(worker) - 0.5, fraction(worker)
    margin = 0.5 - abs(along)
    k = np.floor((2 * a / margin + b) * along + centre)
    return k, up / (a / (margin * margin) + b), margin >= 0.07 and up <= sure
