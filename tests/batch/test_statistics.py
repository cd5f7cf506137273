import numpy as np
import pandas as pd
import pytest
from pytest import approx
from SALib.sample import sobol
from scipy import stats

import abm
import batch
from batch.intervals import difference_interval

# Ishigami's function with a = 7 and b = 0.1 has these exact partial variances.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)


def noisy_ishigami(points, noise, replicates, seed):
    problem = {"num_vars": 4, "names": list("abcd"), "bounds": [[-np.pi, np.pi]] * 4}
    a, b, c, _ = sobol.sample(problem, points, calc_second_order=False, seed=seed).T
    mean = np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    return 1000 + mean[:, None] + np.random.default_rng(seed).normal(0, noise, (len(a), replicates))


@pytest.mark.parametrize(("noise", "replicates"), [(3, 2), (1, 4)])
def test_sobol_indices_recover_ishigami_and_set_the_noise_apart(noise, replicates):
    found = batch.sobol_indices(noisy_ishigami(16_384, noise, replicates, 1), list("abcd"))
    variance = V1 + V2 + V13 + noise**2
    for kind, exact in {"first": [V1, V2, 0, 0, noise**2], "total": [V1 + V13, V2, V13, 0, noise**2]}.items():
        shares = np.array(exact) / variance
        assert found[kind].to_numpy() == approx(shares, abs=0.025)
        assert np.sum((found[f"{kind}_low"] <= shares + 1e-9) & (shares <= found[f"{kind}_high"] + 1e-9)) >= 4


def test_sobol_indices_need_replicates_and_survive_undefined_outputs():
    outputs = noisy_ishigami(64, 1, 2, 1)
    with pytest.raises(abm.InputError, match="replicates"):
        batch.sobol_indices(outputs[:, :1], list("abcd"))
    outputs[0, 0] = np.nan
    pd.testing.assert_frame_equal(*(batch.sobol_indices(part, list("abcd")) for part in (outputs, outputs[6:])))


def test_spearman_intervals_cover_the_true_value_95_times_in_100():
    rng, exact, covered = np.random.default_rng(1), 6 / np.pi * np.arcsin(0.3), 0
    for _ in range(300):
        table = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 40), columns=["p", "m"])
        row = batch.spearman(table, ["p"], ["m"]).iloc[0]
        covered += row.low <= exact <= row.high
    assert covered / 300 == approx(0.95, abs=0.035)


def test_intervals_equal_the_textbook_ones():
    assert batch.mean_interval([1, 2, 3, np.nan]) == approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3)
    assert batch.share_interval(0, 10) == approx((0, 0, 0.2775), abs=1e-4)
    assert f"{batch.mean_interval([5])} {batch.mean_interval([])}" == "5 undefined"


def test_a_difference_has_welchs_interval():
    first, second = [1, 4, 2, 8, 5], [0.1, 0.4, 0.2]
    found = difference_interval([*first, float("nan")], second)
    assert found[1:] == pytest.approx(tuple(stats.ttest_ind(first, second, equal_var=False).confidence_interval()))
    assert difference_interval([2, 2], [1, 1]) == (1, 1, 1)
