import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from abm.geometry import Grid, touched
from abm.walkers import Sight


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_pull_is_the_sum_over_the_ground_that_can_be_seen(seed):
    rng, grid, sight = np.random.default_rng(seed), Grid(0, 0, 1, 40, 50), 4
    walls = shapely.MultiLineString(list(rng.uniform(0, 45, (3, 2, 2))))
    opaque = touched(grid, walls)
    ground = ndimage.gaussian_filter(rng.random(grid.shape) ** 20, 2) * ~opaque
    pull, unshaded = (Sight(grid.shape, 1, sight, mask).pull(ground) for mask in (opaque, None))
    places, errors = (grid.x + 1j * grid.y[:, None]).ravel(), []
    for cell in rng.choice(np.flatnonzero(~opaque), 40):
        ends = np.stack(np.broadcast_arrays(places[cell], places), axis=1)
        seen = ~shapely.intersects(walls, shapely.linestrings(np.stack([ends.real, ends.imag], axis=2)))
        towards = places - places[cell]
        exact = (seen * ground.ravel() * np.exp(-abs(towards) / sight) * np.sign(towards)).sum() / sight
        errors.append((abs(pull.flat[cell] - exact), abs(unshaded.flat[cell] - exact), abs(exact)))
    ours, through_walls, size = np.mean(errors, axis=0)
    assert ours < 0.12 * size and ours < 0.4 * through_walls


def test_nothing_pulls_through_a_wall():
    opaque, ground = np.zeros((40, 60), bool), np.zeros((40, 60))
    opaque[20], ground[22:25] = True, 1
    assert abs(Sight(ground.shape, 1, 5, opaque).pull(ground)[12:20, 10:50]).max() == 0
