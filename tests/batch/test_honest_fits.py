"""A fit's intervals against known truths and exact posteriors. `benchmarks.fitting` has them at full size."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, stats

from abm import InputError
from batch.fitting import format_1
from batch.fitting.findings import refuse_other_scales, remarks_on_errors
from batch.fitting.observations import Observation
from batch.fitting.priors import Prior
from batch.fitting.regression import RunMisses, adjusted_sample
from batch.fitting.series_errors import at_least
from batch.fitting.study import Case
from benchmarks.fitting import trial
from benchmarks.fitting_toys import TOYS, Toy, trend


def trials(toy, count, runs=400, **options):
    found = [trial(toy, runs, seed, sample_size=300, **options) for seed in range(count)]
    return [np.array(each) for each in zip(*found, strict=True)]


def test_intervals_hold_the_truth_as_often_as_they_say_and_are_narrow():
    plain, with_error = (trials(TOYS[name], 60, 300) for name in ("a line", "a line, seen with an error"))
    assert np.mean([plain[0], with_error[0]]) >= 0.9
    assert (np.median(plain[1]), np.median(with_error[1])) == approx(
        (3.92 * 0.02, 3.92 * np.hypot(0.02, 0.04)), rel=0.1
    )


@pytest.mark.parametrize(
    ("name", "correlation"),
    [
        ("a trend, independent errors", 0),
        ("a trend, errors correlated by 0.9", 0.9),
        ("cumulative counts", 0.95),
        ("Poisson counts of an epidemic without chance", 0),
        ("noise that grows with a parameter", None),
    ],
)
def test_intervals_are_about_as_wide_as_the_exact_posteriors(name, correlation):
    holds, widths, exact, correlations = trials(TOYS[name], 12)
    assert np.median(widths / exact, axis=0) == approx([1.05, 1.05], abs=0.25)
    assert stats.binomtest(holds.sum(), holds.size, 0.95, "less").pvalue > 0.001
    if correlation is None:
        assert set(correlations) == {None}  # The model's own noise is not taken for errors.
    else:
        assert np.median(correlations) == approx(correlation, abs=0.1)


def test_taking_correlated_errors_to_be_independent_makes_intervals_far_too_narrow():
    _, widths, exact, _ = trials(TOYS["a trend, errors correlated by 0.9"], 5, method=format_1)
    assert np.median(widths / exact) < 0.5


def test_an_outbreak_with_chance_gets_intervals_near_those_of_far_more_runs():
    """The reference is told that the errors are independent, which a fit cannot see beneath so much scatter."""
    holds, widths, reference, _ = trials(TOYS["Poisson counts of an epidemic with chance"], 12, 1000)
    assert 1 < np.median(widths / reference) < 1.5
    assert stats.binomtest(holds.sum(), holds.size, 0.95, "less").pvalue > 0.001


def test_a_regression_that_points_beyond_the_prior_stays_at_that_edge():
    rng = np.random.default_rng(0)
    points = rng.random((400, 1))
    found = RunMisses(np.arange(400), points - 1.4 + rng.normal(0, 0.01, (400, 1)), np.zeros((1, 1)), [1])
    sample, strangeness = adjusted_sample(points, found, 1000, rng)
    assert np.median(sample) > 0.9
    assert "The model may lack something" in remarks_on_errors([], strangeness)[0]


def test_data_that_are_smoother_than_their_stated_errors_narrow_nothing():
    independent = TOYS["a trend, independent errors"]
    _, widths, exact, _ = trials(Toy(trend, 2, stated=independent.stated, exact=independent.exact), 5)
    assert np.median(widths / exact) > 0.9
    raised = at_least(linalg.toeplitz(0.9 ** np.arange(10)), np.ones(10))
    assert np.linalg.eigvalsh(raised)[0] == approx(1)


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (Prior("uniform", (2, 5), False), stats.uniform(2, 3)),
        (Prior("uniform", (2, 5), True), stats.randint(2, 6)),
        (Prior("log", (0.01, 10), False), stats.loguniform(0.01, 10)),
        (Prior("normal", (1, 2), False), stats.norm(1, 2)),
        (Prior("normal", (1, 2), False, (0, 4)), stats.truncnorm(-0.5, 1.5, 1, 2)),
    ],
)
def test_priors_have_the_quantiles_that_scipy_gives(prior, exact):
    shares = np.linspace(0.001, 0.999, 50)
    assert prior.values_at(shares) == approx(exact.ppf(shares))


@pytest.mark.parametrize(
    ("low", "high", "observed", "error", "is_far"),
    [
        (0.1, 0.8, 70, 0, True),
        (100, 700, 0.3, 0, True),
        (270, 300, 20, 1, True),
        (0.1, 0.8, 70, 20, False),
        (0.1, 0.8, 1.5, 0, False),
        (0, 3, 1e-4, 0, False),
        (75, 75, 74, 0, False),
    ],
)
def test_only_observations_on_another_scale_stop_a_fit(low, high, observed, error, is_far):
    case = Case("town", {}, [Observation("ill", None, observed, error)], False, None)
    runs = [np.random.default_rng(0).uniform(low, high, (50, 1))]
    if is_far:
        with pytest.raises(InputError, match=f"ill is observed at {observed}, and in the first 50 runs it is from"):
            refuse_other_scales([case], runs)
    else:
        assert refuse_other_scales([case], runs) is None
