import itertools

import numpy as np
from scipy import stats
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans

from plotscout.core.designs.fillstrata import fill_strata, stratum_centres
from plotscout.core.designs.neighbours import nearest
from plotscout.core.designs.spacing import Spacing

AREAS = np.array([500.0, 300, 150, 50])
STRATA = np.repeat(np.arange(4), AREAS.astype(int))


def fill(plots, count, seed=0, weights=None, **options):
    weights = np.ones(1000) if weights is None else weights
    rng = np.random.default_rng(seed)
    return fill_strata(STRATA, weights, AREAS, np.array(plots), count, rng, **options)


def test_strata_are_as_tight_as_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    points, weights = rng.standard_t(6, (4000, 3)), rng.random(4000)
    strata, distances = nearest(points, stratum_centres(points, weights, 20, rng))
    peer = KMeans(20, n_init=3, random_state=0).fit(points, sample_weight=weights)
    assert weights @ distances**2 < 1.05 * peer.inertia_
    sizes = np.bincount(strata, weights)
    assert sizes[0] > sizes[10] > sizes[-1]


def test_there_are_no_more_strata_than_distinct_values():
    points = np.repeat([[1.0], [2.0], [5.0]], [5, 30, 10], axis=0)
    centres = stratum_centres(points, np.ones(45), 8, np.random.default_rng(0))
    assert centres.ravel().tolist() == [2, 5, 1]


def test_strata_without_a_plot_come_first_by_area():
    assert STRATA[fill([1, 0, 9, 0], 3)].tolist() == [1, 3, 0]


def test_no_other_allocation_gives_a_stratified_mean_a_smaller_variance():
    plots = np.array([2, 9, 1, 1])
    added = np.bincount(STRATA[fill(plots, 12)], minlength=4)
    ways = [way for way in itertools.product(range(13), repeat=4) if sum(way) == 12]
    assert tuple(added) == min(ways, key=lambda way: np.sum(AREAS**2 / (plots + way)))


def test_a_site_is_drawn_at_random_in_proportion_to_weight():
    weights = np.where(np.arange(1000) % 2, 3.0, 1.0)
    sites = np.array([fill([9, 9, 9, 0], 1, seed, weights)[0] for seed in range(1000)])
    assert stats.chisquare(np.bincount(sites - 950), 10 * weights[950:]).pvalue > 1e-3


def test_a_full_stratum_is_passed_over_and_spacing_holds():
    xy = np.column_stack([np.arange(1000.0), np.zeros(1000)])
    free = STRATA != 1
    sites = fill([0, 0, 0, 0], 500, spacing=Spacing(xy[:, None], 30), free=free)
    assert 1 not in STRATA[sites] and pdist(xy[sites]).min() >= 30
    assert not free.any()
