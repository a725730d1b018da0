import numpy as np
import pytest
from scipy.spatial.distance import pdist

from plotscout.core.designs.balanced import balanced_samples
from plotscout.core.designs.lpm import inclusion_probabilities, local_pivotal
from plotscout.core.designs.spacing import Spacing


def places(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.normal(size=(count, 3)), rng.uniform(0, 1000, (count, 2))])[:, None]


@pytest.mark.parametrize("case", ["equal", "unequal", "strata and a distance"])
def test_each_candidate_comes_as_often_as_its_probability_says(case):
    units, rng = places(60), np.random.default_rng(1)
    sizes = rng.lognormal(0, 1.2, 60) if case == "unequal" else np.ones(60)
    chances, options = inclusion_probabilities(sizes, 6), {}
    if case.startswith("strata"):
        chances = np.r_[np.full(20, 4 / 20), np.full(40, 2 / 40)]
        options = {"strata": 1 * (np.arange(60) >= 20), "spacing": Spacing(units[..., 3:], 90)}
    found = [balanced_samples(units, chances, rng, **options) for _ in range(40)]
    assert all(each.is_exact for each in found)
    samples = np.vstack([each.members for each in found])
    assert all(len(set(each)) == 6 for each in samples)
    # A pool holds a candidate the right number of times, rounded up or down.
    tolerance = 4 * 0.5 / len(found[0].members) / 40**0.5
    np.testing.assert_allclose(
        np.bincount(samples.ravel(), minlength=60) / len(samples), chances, atol=tolerance
    )
    if options:
        assert ((samples < 20).sum(axis=1) == 4).all()
        assert min(pdist(units[each, 0, 3:]).min() for each in samples) >= 90


@pytest.mark.parametrize("count", [30, 230])
def test_it_beats_the_pivotal_method_in_one_block_and_in_several(count):
    units, rng = places(6000), np.random.default_rng(2)
    a, b, c, x, _ = units[:, 0].T
    response, chances = a + np.tanh(2 * b) + c**2 / 3 + np.sin(x / 200), np.full(6000, count / 6000)
    ours = balanced_samples(units, chances, rng).members
    theirs = [local_pivotal(units[:, 0, :3], chances, rng) for _ in range(30)]
    ours, theirs = (
        np.mean((response[each].mean(1) - response.mean()) ** 2)
        for each in (ours, np.array(theirs))
    )
    assert ours < 0.4 * theirs


def test_a_distance_that_cannot_be_kept_is_owned_up_to():
    units, rng = places(200), np.random.default_rng(3)
    spacing = Spacing(units[..., 3:], 330)
    assert not balanced_samples(units, np.full(200, 12 / 200), rng, spacing=spacing).is_exact
