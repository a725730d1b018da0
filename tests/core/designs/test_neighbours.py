import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from plotscout.core.designs.neighbours import nearest, untied


@pytest.mark.parametrize(("bands", "count"), [(1, 1), (2, 300), (12, 300)])
def test_nearest_matches_all_distances_far_from_the_origin(bands, count):
    rng = np.random.default_rng(0)
    points, targets = (rng.normal(size=(size, bands)) + 6e6 for size in (2000, count))
    index, distance = nearest(points, targets)
    assert np.array_equal(index, cdist(points, targets).argmin(axis=1))
    np.testing.assert_allclose(distance, cdist(points, targets).min(axis=1))


def test_untying_keeps_distances_but_leaves_no_two_equal():
    rng = np.random.default_rng(1)
    points = rng.integers(0, 3, (60, 3)).astype(np.uint8)
    distances = pdist(untied(points, rng))
    np.testing.assert_allclose(distances, pdist(points), atol=1e-6)
    assert len(np.unique(distances)) == len(distances)
