import numpy as np
import pytest
from scipy.spatial import cKDTree

from plotscout.core.designs.nearest_grid import grid_design

PIXELS = np.stack(np.meshgrid(np.arange(200.0), np.arange(200.0)), axis=-1).reshape(-1, 2)


def test_sites_in_a_round_area_are_one_grid_step_apart():
    disc = PIXELS[np.hypot(*(PIXELS - 100).T) < 100]
    xy = disc[grid_design(disc, 50, np.random.default_rng(0))]
    gaps = cKDTree(xy).query(xy, [2])[0]
    assert np.median(gaps) == pytest.approx(np.sqrt(len(disc) / 50), rel=0.1)
    assert gaps.min() > 0.8 * np.median(gaps)


@pytest.mark.parametrize("count", [1, 7, 30])
def test_the_count_is_exact_up_to_every_candidate(count):
    assert len(set(grid_design(PIXELS[:30], count, np.random.default_rng(1)))) == count
