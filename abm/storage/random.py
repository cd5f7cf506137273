"""`self.random` in a rule."""

import math
import random
from collections.abc import Mapping
from typing import Any, NoReturn

from abm.jit.markers import in_rules
from abm.storage.draws import below, binomial, fraction, standard_normal
from abm.storage.memory import Worker

INHERITED = tuple(
    getattr(random.Random, f"{name}variate") for name in ("lognorm", "gamma", "beta", "pareto", "weibull", "vonmises")
)


class AgentRandom(random.Random):
    """Python's `Random`, drawing from the stream of the present turn. The compiler takes `INHERITED` as they are."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    def __reduce__(self) -> Any:
        return AgentRandom, (self._worker,)

    @in_rules
    def random(self) -> float:
        return fraction(self._worker)

    @in_rules
    def uniform(self, a: float, b: float) -> float:
        return a + (b - a) * fraction(self._worker)

    @in_rules
    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return mu + sigma * standard_normal(self._worker)

    normalvariate = gauss

    @in_rules
    def expovariate(self, lambd: float = 1.0) -> float:
        return -math.log(1.0 - fraction(self._worker)) / lambd

    @in_rules
    def triangular(self, low: float = 0.0, high: float = 1.0, mode: float | None = None) -> float:
        drawn, peak = fraction(self._worker), 0.5
        if mode is not None:
            if high == low:
                return low
            peak = (mode - low) / (high - low)
        if drawn > peak:
            return high + (low - high) * math.sqrt((1.0 - drawn) * (1.0 - peak))
        return low + (high - low) * math.sqrt(drawn * peak)

    @in_rules
    def binomialvariate(self, n: int = 1, p: float = 0.5) -> int:
        return binomial(self._worker, n | 0, float(p))

    @in_rules
    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int:
        if stop is None:
            first, end = 0, start | 0  # The operator refuses a float, in both engines.
        else:
            first, end = start | 0, stop | 0
        count = -((first - end) // (step | 0))
        if count <= 0:
            raise ValueError("the range to draw from is empty.")
        return first + step * below(self._worker, count)

    @in_rules
    def randint(self, a: int, b: int) -> int:
        return self.randrange(a, b + 1)

    @in_rules
    def choice(self, seq: Any) -> Any:
        count = len(seq)
        if count == 0:
            raise IndexError("there is nothing to choose from. Ask `len(...)` first.")
        return seq[below(self._worker, count)]

    @in_rules
    def choices(self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1) -> list[Any]:
        chosen = []
        for _ in range(k):
            if weights is not None:
                chosen.append(population[self._weighted(weights, len(population), False)])
            elif cum_weights is not None:
                chosen.append(population[self._weighted(cum_weights, len(population), True)])
            else:
                chosen.append(self.choice(population))
        return chosen

    @in_rules
    def _weighted(self, weights: Any, count: int, are_sums: bool) -> int:
        total, is_valid = 0.0, len(weights) == count
        for weight in weights:
            is_valid = is_valid and weight >= (total if are_sums else 0)
            total = weight + (0.0 if are_sums else total)
        if not (is_valid and 0 < total < math.inf):
            raise ValueError("each choice needs one finite weight of zero or more, and not all may be zero.")
        drawn, total = total * fraction(self._worker), 0.0
        for place in range(count - 1):
            total = weights[place] + (0.0 if are_sums else total)
            if drawn < total:
                return place
        return count - 1

    @in_rules
    def sample(self, population: Any, k: int) -> list[Any]:  # type: ignore[override]
        """The first k steps of a Fisher–Yates shuffle. Only the places that were swapped are kept, in a hash table."""
        items = indexable(population)
        count, chosen = len(items), []
        if not 0 <= k <= count:
            raise ValueError("a sample must be no larger than what it is drawn from.")
        swapped = [(-1, -1)] * (2 * k + 1)
        for place in range(k):
            other = place + below(self._worker, count - place)
            here, there = _entry_for(swapped, place), _entry_for(swapped, other)
            chosen.append(items[other if swapped[there][0] < 0 else swapped[there][1]])
            swapped[there] = other, place if swapped[here][0] < 0 else swapped[here][1]
        return chosen

    @in_rules
    def shuffle(self, x: Any) -> None:
        for place in range(len(x) - 1, 0, -1):
            other = below(self._worker, place + 1)
            x[place], x[other] = x[other], x[place]

    def getrandbits(self, k: int) -> int:
        words = [below(self._worker, 2**32) << shift for shift in range(0, k, 32)]
        return sum(words) % 2**k  # type: ignore[no-any-return]

    def seed(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("an agent's draws follow from the model's seed. Give the model `rng=`.")

    getstate = setstate = seed


@in_rules
def _entry_for(table: list[tuple[int, int]], place: int) -> int:
    """The entry that holds a place, or else the free one that would."""
    entry = place % 1_000_003 * 2_654_435_761 % len(table)
    while table[entry][0] != place and table[entry][0] >= 0:
        entry = (entry + 1) % len(table)
    return entry


def chosen_from(random: Any, items: Any, default: Any) -> Any:
    """A default of `...` stands for none."""
    return random.choice(items) if default is ... or len(items) else default


def indexable(items: Any) -> Any:
    return items if hasattr(items, "__getitem__") and not isinstance(items, Mapping) else list(items)


def random_of(worker: Worker) -> Any:
    return worker.world.random
