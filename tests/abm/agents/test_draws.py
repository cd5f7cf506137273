"""Every distribution that a rule can draw from, against SciPy's."""

import math

import numpy as np
import pytest
from scipy import stats

import abm  # noqa: F401 (the rule that is made below uses it)

CONTINUOUS = {
    "random.uniform(-1, 3)": stats.uniform(-1, 4),
    "random.gauss(1, 2)": stats.norm(1, 2),
    "random.expovariate(4)": stats.expon(scale=0.25),
    "random.triangular(1, 5, 2)": stats.triang(0.25, 1, 4),
    "random.lognormvariate(1, 0.5)": stats.lognorm(0.5, scale=math.e),
    "random.gammavariate(2.5, 3)": stats.gamma(2.5, scale=3),
    "random.gammavariate(0.3, 3)": stats.gamma(0.3, scale=3),
    "random.betavariate(2, 5)": stats.beta(2, 5),
    "random.paretovariate(3)": stats.pareto(3),
    "random.weibullvariate(2, 1.5)": stats.weibull_min(1.5, scale=2),
    "random.vonmisesvariate(math.pi, 2)": stats.vonmises(2, loc=math.pi),
    "rng.normal(1, 2)": stats.norm(1, 2),
    "rng.lognormal(1, 0.5)": stats.lognorm(0.5, scale=math.e),
    "rng.exponential(4)": stats.expon(scale=4),
    "rng.gamma(1, 3)": stats.gamma(1, scale=3),
    "rng.beta(0.5, 0.5)": stats.beta(0.5, 0.5),
    "rng.weibull(2)": stats.weibull_min(2),
    "rng.pareto(3)": stats.lomax(3),
    "rng.triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
}
WHOLE = {
    "rng.poisson(0.7)": stats.poisson(0.7),
    "rng.poisson(10)": stats.poisson(10),
    "rng.poisson(1e5)": stats.poisson(1e5),
    "rng.binomial(12, 0.3)": stats.binom(12, 0.3),
    "rng.binomial(20, 0.5)": stats.binom(20, 0.5),
    "rng.binomial(5000, 0.9)": stats.binom(5000, 0.9),
    "rng.geometric(0.2)": stats.geom(0.2),
    "rng.integers(2, 9)": stats.randint(2, 9),
    "rng.integers(4, endpoint=True)": stats.randint(0, 5),
    "rng.choice(3, p=(0.25, 0.5, 0.25))": stats.binom(2, 0.5),
    "random.choices(range(3), weights=(1, 2, 1))[0]": stats.binom(2, 0.5),
    "random.sample(range(7), 3)[2]": stats.randint(0, 7),
}
DRAWS = CONTINUOUS | WHOLE


@pytest.fixture(scope="module")
def drawn(sandbox):
    """For each engine, a column of draws from each distribution."""
    lines = "".join(f"\n        self.drawn[{place}] = self.{draw}" for place, draw in enumerate(DRAWS))
    exec(f"class Gambler(abm.Agent):\n    drawn: np.ndarray\n    def step(self):{lines}", names := dict(globals()))
    found = {}
    for engine, count in ("python", 50), ("compiled", 100_000):
        model = sandbox(lambda model: None, engine=engine)
        names["Gambler"].create_agents(model, count, drawn=np.zeros(len(DRAWS))).do("step")
        found[engine] = dict(zip(DRAWS, model.agents.column("drawn").T, strict=True))
    return found


@pytest.mark.parametrize("draw", DRAWS)
def test_a_draw_has_its_distribution_and_is_the_same_in_both_engines(draw, drawn):
    values, exact = drawn["compiled"][draw], DRAWS[draw]
    np.testing.assert_allclose(drawn["python"][draw], values[:50], rtol=1e-12)
    spread = np.random.default_rng(0).random(len(values)) * exact.pmf(values) if draw in WHOLE else 0
    assert stats.kstest(exact.cdf(values) - spread, "uniform").pvalue > 1e-3


def test_the_draws_of_a_turn_and_of_neighbouring_agents_are_independent(drawn):
    ranks = stats.rankdata(np.column_stack(list(drawn["compiled"].values())), axis=0)
    correlations = np.corrcoef(np.hstack([ranks[1:], ranks[:-1]]).T)
    assert np.abs(correlations - np.eye(len(correlations))).max() < 4.5 / len(ranks) ** 0.5
