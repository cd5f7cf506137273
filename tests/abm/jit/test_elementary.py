import numpy as np
from pytest import approx

from abm.jit import elementary


def over(function, *columns):
    return np.array([function(*row) for row in zip(*map(np.float32, columns), strict=True)])


def test_log_is_good_to_float32_precision():
    x = np.float32(np.concatenate([np.geomspace(1e-37, 1e37, 2000), np.linspace(0.5, 2, 2000), [1, 1 - 2**-24]]))
    assert over(elementary.log, x) == approx(np.log(x, dtype=float), rel=5e-7, abs=0)


def test_exp_is_good_to_float32_precision_and_never_wraps_round():
    x = np.float32(np.linspace(-87, 87, 4001))
    assert over(elementary.exp, x) == approx(np.exp(x, dtype=float), rel=5e-7, abs=0)
    assert over(elementary.exp, [-100, -1e30, -np.inf]) == approx(0, abs=1e-37)


def test_atan2_is_good_in_every_octant_and_at_the_origin():
    y, x = np.float32(np.hstack([np.random.default_rng(1).normal(size=(2, 4000)), [[0, 0, 1, -1], [0, -1, 0, 0]]]))
    assert over(elementary.atan2, y, x) == approx(np.arctan2(y, x, dtype=float), abs=6e-7)
