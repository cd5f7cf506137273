import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import abm
from abm.jit.threads import Threads

SIDE = 4.0
# Multiples of a quarter fall on cell edges, on the walls and on each other.
places = st.integers(0, 16).map(lambda k: k / 4) | st.floats(0, SIDE, width=32)
clouds = st.lists(st.tuples(places, places), max_size=60)
periods = st.sampled_from([None, SIDE])


def found_by_search(space, x, y, radius):
    found = np.empty(len(x), np.int64)
    return [sorted(found[: abm.neighbours(space.cells, x, y, i, radius, found)]) for i in range(len(x))]


def found_by_brute_force(x, y, radius, period_x, period_y):
    def gaps(axis, period):
        gap = np.abs(axis[:, None].astype(float) - axis)
        return np.minimum(gap, period - gap) if period else gap

    near = gaps(x, period_x) ** 2 + gaps(y, period_y) ** 2 <= radius * radius
    return [[j for j in np.flatnonzero(row) if j != i] for i, row in enumerate(near)]


@given(
    clouds, st.sampled_from([0.25, 1.0, 3.0]), st.sampled_from([0.0, 0.5, 1.0, 2.6]), periods, periods, st.booleans()
)
@example([], 1.0, 1.0, None, None, True)
@example([(1.0, 1.0)], 1.0, 1.0, SIDE, SIDE, True)
@example([(1.0, 1.0)] * 20, 1.0, 0.0, None, None, False)
@example([(0.0, 0.0), (SIDE, SIDE), (0.0, SIDE), (3.75, 0.0)], 0.25, 1.0, SIDE, SIDE, False)
def test_the_search_equals_brute_force(cloud, radius, share, period_x, period_y, moved):
    x, y = np.array(cloud, np.float32).reshape(-1, 2).T.copy()
    space = abm.Space(len(x), radius, period_x=period_x, period_y=period_y)
    if moved:
        population = abm.Population(x=x, y=y)
        space.sort(population)
        np.testing.assert_equal(population.in_id_order(), {"x": x, "y": y})
        x, y = population["x"], population["y"]
    else:
        abm.index_cells(space.cells, x, y)
    expected = found_by_brute_force(x, y, share * radius, period_x, period_y)
    assert found_by_search(space, x, y, share * radius) == expected


@abm.kernel
def count_pairs(cells, x, y, radius):
    abm.index_cells(cells, x, y)
    found, pairs = np.empty(len(x), np.int64), 0
    for agent in range(len(x)):
        pairs += abm.neighbours(cells, x, y, agent, radius, found)
    return pairs // 2


@pytest.mark.parametrize("period", [None, 20.0])
def test_a_users_kernel_finds_the_pairs_that_scipy_finds(period):
    points = np.random.default_rng(1).uniform(0, 20, (20_000, 2))
    space = abm.Space(len(points), 0.3, period_x=period, period_y=period)
    assert count_pairs(space.cells, *points.T.copy(), 0.3) == len(cKDTree(points, boxsize=period).query_pairs(0.3))


def test_a_far_straggler_costs_no_memory_and_hides_nobody():
    x, y = np.array([0, 0.05, 1e12, -1e12]), np.array([0, 0.05, -1e12, 1e12])
    assert count_pairs(abm.Space(4, 0.1).cells, x, y, 0.1) == 1


def test_the_sorted_order_is_the_same_on_any_number_of_threads():
    x, y = np.random.default_rng(2).normal(0, 3, (2, 70_000)).astype(np.float32)
    orders = []
    for threads in (1, 2, 5):
        population = abm.Population(x=x, y=y)
        abm.Space(len(x), 0.1, threads=Threads(threads)).sort(population)
        orders.append(population["id"])
    np.testing.assert_equal(orders[1:], [orders[0]] * 2)


@pytest.mark.parametrize(("bad", "period"), [(np.nan, None), (np.inf, None), (-0.5, 4.0), (4.5, 4.0)])
@pytest.mark.parametrize("axis", [0, 1])
def test_an_impossible_position_is_an_error(bad, period, axis):
    positions = np.ones((2, 3))
    positions[axis, 1] = bad
    with pytest.raises(ValueError, match="position"):
        abm.index_cells(abm.Space(3, 1, period_x=period, period_y=period).cells, *positions)
