import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from plotscout.core.designs.spacing import Spacing
from plotscout.core.designs.srs import random_sample
from plotscout.core.designs.stratified import StratifiedSampler, allocate


def sampler(strata, rng, spacing=None):
    return StratifiedSampler(
        np.empty((len(strata), 0)),
        strata,
        lambda _, chances: random_sample(chances, rng),
        lambda rows, _: np.ones(len(rows)),
        spacing,
        rng,
    )


def test_equal_probabilities_make_every_sample_equally_likely():
    rng = np.random.default_rng(0)
    drawn = [sum(2 ** random_sample(np.full(6, 0.5), rng)) for _ in range(4000)]
    counts = np.unique(drawn, return_counts=True)[1]
    assert len(counts) == 20
    assert stats.chisquare(counts).pvalue > 0.01


def test_unequal_probabilities_are_kept():
    rng, chances = np.random.default_rng(1), np.array([1, 0.9, 0.5, 0.3, 0.2, 0.1, 0])
    drawn = np.array([random_sample(chances, rng) for _ in range(5000)])
    assert all(len(set(row)) == 3 for row in drawn)
    assert np.bincount(drawn.ravel(), minlength=7) / 5000 == pytest.approx(chances, abs=0.022)


@pytest.mark.parametrize("seed", range(20))
def test_allocation_adds_up_within_the_room_and_near_the_quotas(seed):
    rng = np.random.default_rng(seed)
    targets, room = rng.gamma(1, size=6), rng.integers(1, 30, 6)
    counts = allocate(targets, 40, room, least=2)
    assert counts.sum() == min(40, room.sum())
    assert (np.minimum(room, 2) <= counts).all() and (counts <= room).all()
    unbounded = allocate(targets, 200, np.full(6, 200))
    assert np.abs(unbounded - 200 * targets / targets.sum()).max() < 1.5


def test_a_stratum_that_spacing_fills_passes_its_sites_on():
    xy = np.column_stack([np.arange(200.0), np.zeros(200)])
    strata = (np.arange(200) >= 10).astype(int)
    drawing = sampler(strata, np.random.default_rng(0), Spacing(xy[:, None], 5))
    sites, probabilities, free = drawing.sample(np.ones(2), 16)
    reserves = drawing.reserves(sites, 4, free)
    counts = np.bincount(strata[sites])
    assert counts.sum() == 16 and counts[0] <= 2 and len(reserves) == 4
    assert probabilities[sites] == pytest.approx((counts / [10, 190])[strata[sites]])
    assert pdist(xy[np.concatenate([sites, reserves])]).min() >= 5


def test_the_first_reserves_serve_every_stratum():
    strata = np.repeat([0, 1, 2], 100)
    drawing = sampler(strata, np.random.default_rng(0))
    sites, _, free = drawing.sample(np.ones(3), 30)
    reserves = drawing.reserves(sites, 9, free)
    assert [set(each) for each in strata[reserves].reshape(3, 3)] == [{0, 1, 2}] * 3
