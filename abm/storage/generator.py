"""`self.rng` in a rule: NumPy's names for single draws, from the same stream as `self.random`."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from abm.jit.markers import in_rules
from abm.storage.draws import below, binomial, fraction, poisson, standard_normal
from abm.storage.memory import Worker
from abm.storage.random import AgentRandom, random_of


class SingleDraws:
    """The draws that compile. Each has the parameters of NumPy's, less `size`."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    @in_rules
    def random(self) -> float:
        return fraction(self._worker)

    @in_rules
    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * fraction(self._worker)

    @in_rules
    def integers(self, low: int, high: int | None = None, *, endpoint: bool = False) -> int:
        if high is None:
            return random_of(self._worker).randrange(low + endpoint)  # type: ignore[no-any-return]
        return random_of(self._worker).randrange(low, high + endpoint)  # type: ignore[no-any-return]

    @in_rules
    def standard_normal(self) -> float:
        return standard_normal(self._worker)

    @in_rules
    def normal(self, loc: float = 0.0, scale: float = 1.0) -> float:
        if not scale >= 0:
            raise ValueError("a standard deviation must be zero or more.")
        return loc + scale * standard_normal(self._worker)

    @in_rules
    def lognormal(self, mean: float = 0.0, sigma: float = 1.0) -> float:
        return math.exp(self.normal(mean, sigma))

    @in_rules
    def exponential(self, scale: float = 1.0) -> float:
        if not scale >= 0:
            raise ValueError("the scale must be zero or more.")
        return -scale * math.log(1.0 - fraction(self._worker))

    @in_rules
    def gamma(self, shape: float, scale: float = 1.0) -> float:
        if not (shape >= 0 and scale >= 0):
            raise ValueError("the shape and the scale must be zero or more.")
        return scale * random_of(self._worker).gammavariate(shape, 1.0) if shape else 0.0

    @in_rules
    def beta(self, a: float, b: float) -> float:
        if not (a > 0 and b > 0):
            raise ValueError("both shapes must be above zero.")
        return random_of(self._worker).betavariate(a, b)  # type: ignore[no-any-return]

    @in_rules
    def weibull(self, a: float) -> float:
        return random_of(self._worker).weibullvariate(1.0, a)  # type: ignore[no-any-return]

    @in_rules
    def pareto(self, a: float) -> float:
        return random_of(self._worker).paretovariate(a) - 1.0  # type: ignore[no-any-return]

    @in_rules
    def triangular(self, left: float, mode: float, right: float) -> float:
        if not (left <= mode <= right and left < right):
            raise ValueError("the mode must lie between left and right, which must differ.")
        return random_of(self._worker).triangular(left, right, mode)  # type: ignore[no-any-return]

    @in_rules
    def geometric(self, p: float) -> int:
        """The number of trials up to and with the first success."""
        if not 0 < p <= 1:
            raise ValueError("the chance must be above 0 and at most 1.")
        drawn = math.log(1.0 - fraction(self._worker))
        return 1 + int(min(drawn / math.log1p(-p), 9e18)) if p < 1 else 1

    @in_rules
    def poisson(self, lam: float = 1.0) -> int:
        return poisson(self._worker, float(lam))

    @in_rules
    def binomial(self, n: int, p: float) -> int:
        return binomial(self._worker, n | 0, float(p))

    @in_rules
    def choice(self, a: Any, *, p: Any = None) -> Any:
        """One of a sequence, or of `range(a)`. The chances `p` must add up to 1."""
        population, random = as_population(a), random_of(self._worker)
        if p is None:
            return random.choice(population)
        total = 0.0
        for chance in p:
            total += chance
        if not abs(total - 1) < 1e-6:
            raise ValueError("the chances `p` must add up to 1. `self.random.choices` takes any weights.")
        return population[random._weighted(p, len(population), False)]

    @in_rules
    def shuffle(self, x: Any) -> None:
        random_of(self._worker).shuffle(x)


def as_population(given: Any) -> Any:
    """A whole number as its range, and anything else as it is. The compiler has its own."""
    return range(given) if isinstance(given, int | np.integer) else given


_ARGUMENTS = {name: inspect.signature(draw) for name, draw in vars(SingleDraws).items() if not name.startswith("_")}


class AgentGenerator(np.random.Generator):
    """In Python every method of NumPy's works. One that is no single draw runs NumPy's own, seeded from the stream."""

    _random: AgentRandom

    def __init__(self, random: AgentRandom) -> None:
        super().__init__(np.random.PCG64(0))
        self._random = random

    def __reduce__(self) -> Any:
        return AgentGenerator, (self._random,)

    def __getattribute__(self, name: str) -> Any:
        found = super().__getattribute__(name)
        return _drawing(self._random._worker, name) if callable(found) and not name.startswith("_") else found


def _drawing(worker: Worker, name: str) -> Callable[..., Any]:
    def draw(*arguments: Any, **keywords: Any) -> Any:
        if _is_single(name, arguments, keywords):
            return getattr(SingleDraws(worker), name)(*arguments, **keywords)
        return getattr(np.random.default_rng(below(worker, 2**62)), name)(*arguments, **keywords)

    return draw


def _is_single(name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    try:
        _ARGUMENTS[name].bind(None, *arguments, **keywords)
    except (KeyError, TypeError):
        return False
    if name == "shuffle":
        return getattr(arguments[0] if arguments else keywords["x"], "ndim", 1) == 1
    return name == "choice" or not any(map(np.iterable, (*arguments, *keywords.values())))


def generator_of(worker: Worker) -> Any:
    world = worker.world
    return world.model.rng if world.has_former_draws else world.generator
