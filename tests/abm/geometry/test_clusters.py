import numpy as np
import pytest

from abm.geometry.clusters import cluster_sizes


@pytest.mark.parametrize(
    ("places", "period", "sizes"),
    [
        ([], 20, []),
        ([3], 20, [1]),
        ([19, 0, 9, 2, 10], np.inf, [1, 2, 2]),
        ([19, 0, 9, 2, 10], 20, [2, 3]),
        ([0, 2, 4], 6, [3]),
    ],
)
def test_clusters_join_across_the_seam_of_a_ring_only(places, period, sizes):
    assert sorted(cluster_sizes(np.array(places), 2, period)) == sizes
