"""Cheap models with known truths for `benchmarks.fitting`. Their parameters lie between 0 and 1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from abm.arrays import Array

Rng = np.random.Generator
TIMES = np.linspace(0, 1, 40)


class Toy(NamedTuple):
    run: Callable[[Array, Rng], Array]
    """From rows of parameters to a row of outputs for each."""
    dimensions: int
    observe: Callable[[Array, Rng], Array] = lambda run, rng: run
    """From one run to what is seen of it."""
    stated: tuple[float, float, bool] = (0, 0, False)
    """What the fit is told of the errors: their size, their relative size, and whether they are Poisson's."""
    exact: Callable[[Array, Array], Array] | None = None
    """The true log-likelihood of rows of parameters, given what was seen. It knows the errors' correlation."""
    fits: int = 200


def line(at: Array, rng: Rng) -> Array:
    return np.asarray(at + 0.02 * rng.standard_normal(at.shape))


def counts(at: Array, rng: Rng) -> Array:
    return np.asarray(rng.poisson(np.exp(2 + 6 * at)), float)


def growth(at: Array, rng: Rng) -> Array:
    """Logistic growth at a rate to a ceiling, whose chance carries over from step to step."""
    size, series = np.full(len(at), 10.0), []
    for _ in range(30):
        size = size * np.exp(
            (0.1 + 0.5 * at[:, 0]) * (1 - size / (200 + 800 * at[:, 1])) + rng.normal(0, 0.03, len(at))
        )
        series.append(size)
    return np.transpose(series)


def mixed(at: Array, rng: Rng) -> Array:
    a, b, c, d = at.T
    found = np.transpose([a + b, np.sin(2 * a) - b, c * (1 + d), np.exp(d) - a * c, a * d])
    return np.asarray(found + 0.03 * rng.standard_normal(found.shape))


def trend(at: Array, rng: Rng | None = None) -> Array:
    """A level and a slope, without chance."""
    return np.asarray(20 * at[:, :1] + 30 * at[:, 1:] * TIMES)


def with_errors(size: float, correlation: float = 0) -> Callable[[Array, Rng], Array]:
    def observe(run: Array, rng: Rng) -> Array:
        shocks = rng.normal(0, size, len(run))
        shocks[1:] *= np.sqrt(1 - correlation**2)
        return np.asarray(run + signal.lfilter([1], [1, -correlation], shocks))

    return observe


def exact_trend(correlation: float) -> Callable[[Array, Array], Array]:
    def log_likelihood(at: Array, seen: Array) -> Array:
        misses = trend(at) - seen
        shocks = misses[:, 1:] - correlation * misses[:, :-1]
        return np.asarray(-(misses[:, 0] ** 2 + (shocks**2).sum(axis=1) / (1 - correlation**2)) / 2)

    return log_likelihood


def total_cases(at: Array, rng: Rng | None = None) -> Array:
    """The expected running total of an outbreak, with its speed and its final size."""
    return np.asarray((200 + 800 * at[:, 1:]) / (1 + 50 * np.exp(-(6 + 8 * at[:, :1]) * TIMES)))


def counted_daily(totals: Array, rng: Rng) -> Array:
    return np.cumsum(rng.poisson(np.diff(totals, prepend=0)), dtype=float)


def exact_totals(at: Array, seen: Array) -> Array:
    return _log_poisson(np.diff(seen, prepend=0), np.diff(total_cases(at), prepend=0))


def outbreak(at: Array, rng: Rng | None) -> Array:
    """The ill among 763 on 14 days, by rates of infection and recovery. Without `rng`, its mean field."""
    draw = np.multiply if rng is None else rng.binomial
    susceptible, ill, series = np.full(len(at), 760), np.full(len(at), 3), []
    for _ in range(28):
        infected = draw(susceptible, -np.expm1(-(1.2 + 1.8 * at[:, 0]) * ill / 763 / 2))
        susceptible, ill = susceptible - infected, ill + infected - draw(ill, -np.expm1(-(0.2 + 0.5 * at[:, 1]) / 2))
        series.append(ill)
    return np.array(series[1::2], float).T


def outbreak_from_one(at: Array, rng: Rng) -> Array:
    """The same from one case, which may come to nothing. The second parameter is the illness' length, 1 to 6 days."""
    contacts, length = 0.7 * 7.5 ** at[:, 0], 1 + np.minimum(6 * at[:, 1], 5).astype(int)
    susceptible, infected, ill = np.full(len(at), 762), [np.ones(len(at), int)], [np.ones(len(at), int)]
    for _ in range(14):
        infected.insert(0, rng.binomial(susceptible, -np.expm1(-contacts * ill[-1] / 763)))
        susceptible = susceptible - infected[0]
        ill.append(np.sum([then * (days_ago < length) for days_ago, then in enumerate(infected)], axis=0))
    return np.array(ill[1:], float).T


def counted(run: Array, rng: Rng) -> Array:
    return np.asarray(rng.poisson(run), float)


def walk(at: Array, rng: Rng) -> Array:
    """A random walk with a drift, whose second parameter is only the size of its steps."""
    return np.cumsum(rng.normal(5 * at[:, :1], 0.2 + 1.8 * at[:, 1:], (len(at), len(TIMES))), axis=1)


def jitter(at: Array, rng: Rng) -> Array:
    """A level with independent noise, whose size is the second parameter and may be next to none."""
    return np.asarray(rng.normal(5 * at[:, :1], 2 * at[:, 1:], (len(at), len(TIMES))))


def exact_jitter(at: Array, seen: Array) -> Array:
    return np.asarray(stats.norm.logpdf(seen, 5 * at[:, :1], 2 * at[:, 1:]).sum(axis=1))


def exact_walk(at: Array, seen: Array) -> Array:
    return np.asarray(stats.norm.logpdf(np.diff(seen, prepend=0), 5 * at[:, :1], 0.2 + 1.8 * at[:, 1:]).sum(axis=1))


def _log_poisson(seen: Array, means: Array) -> Array:
    return np.asarray((seen * np.log(means) - means).sum(axis=1))


POISSON = (0, 0, True)
TOYS = {
    "a line": Toy(line, 1, exact=lambda at, seen: stats.norm.logpdf(seen, at, 0.02)[:, 0]),
    "a line, seen with an error": Toy(
        line, 1, with_errors(0.04), (0.04, 0, False),
        lambda at, seen: stats.norm.logpdf(seen, at, np.hypot(0.02, 0.04))[:, 0],
    ),
    "counts over three orders of size": Toy(counts, 1, exact=lambda at, seen: _log_poisson(seen, np.exp(2 + 6 * at))),
    "a series of noisy growth": Toy(growth, 2, fits=100),
    "five curved measures": Toy(mixed, 4, fits=100),
    "a trend, independent errors": Toy(trend, 2, with_errors(1), (1, 0, False), exact_trend(0), fits=100),
    "a trend, errors correlated by 0.9": Toy(trend, 2, with_errors(1, 0.9), (1, 0, False), exact_trend(0.9)),
    "the same, with no error stated": Toy(trend, 2, with_errors(1, 0.9), exact=exact_trend(0.9), fits=100),
    "cumulative counts": Toy(total_cases, 2, counted_daily, POISSON, exact_totals),
    "the same, with an error of 5 stated": Toy(total_cases, 2, counted_daily, (5, 0, False), exact_totals, fits=100),
    "Poisson counts of an epidemic without chance": Toy(
        lambda at, rng: outbreak(at, None), 2, counted, POISSON, lambda at, seen: _log_poisson(seen, outbreak(at, None))
    ),
    "Poisson counts of an epidemic with chance": Toy(outbreak, 2, counted, POISSON),
    "the same from one case, which may die out": Toy(outbreak_from_one, 2, counted, POISSON, fits=100),
    "noise that grows with a parameter": Toy(jitter, 2, exact=exact_jitter),
    "the same in the steps of a walk": Toy(walk, 2, exact=exact_walk, fits=100),
}  # fmt: skip
