import numpy as np
import pytest

from plotscout.core.inference.weighting import Records, Sample


def records(weight, **given):
    count = len(weight)
    usual = {
        "campaign": np.zeros(count, int),
        "stratum": np.zeros(count, int),
        "cluster": np.arange(count),
        "probability": np.zeros(count),
        "is_reserve": np.zeros(count, bool),
        "is_measured": np.ones(count, bool),
        "is_spread": np.zeros(count, bool),
        "points": np.arange(count, dtype=float)[:, None],
    }
    given = {name: np.array(value, dtype=usual[name].dtype) for name, value in given.items()}
    return Records(weight=np.array(weight, dtype=float), **{**usual, **given})


def test_the_stratified_variance_is_cochrans():
    values, strata = np.random.default_rng(0).normal(size=12), np.repeat([0, 1], [4, 8])
    weight = np.where(strata, 10.0, 5.0)
    sample = Sample(records(weight, stratum=strata, probability=1 / weight), None)
    expected = sum(
        size**2 * (1 - count / size) * values[strata == h].var(ddof=1) / count
        for h, size, count in ((0, 20, 4), (1, 80, 8))
    )
    assert sample.variance(weight * values) == pytest.approx(expected)


def test_the_local_variance_is_the_published_sum():
    rng = np.random.default_rng(1)
    points, terms = rng.normal(size=(30, 3)), rng.normal(size=30)
    near = [np.argsort(((points - point) ** 2).sum(axis=1))[:4] for point in points]
    expected = sum(4 / 3 * (terms[i] - terms[near[i]].mean()) ** 2 for i in range(30))
    sample = Sample(records(np.ones(30), is_spread=np.ones(30), points=points), None)
    assert sample.variance(terms) == pytest.approx(expected)


def test_identical_sites_still_give_the_variance_of_their_noise():
    terms = np.random.default_rng(2).normal(size=2000)
    alike = records(np.ones(2000), is_spread=np.ones(2000), points=np.zeros((2000, 1)))
    assert Sample(alike, None).variance(terms) == pytest.approx(2000, rel=0.15)


def test_clusters_are_the_sampling_units():
    terms = np.arange(6.0)
    sample = Sample(records(np.ones(6), cluster=[0, 0, 1, 1, 1, 2]), None)
    assert sample.sites == 3
    assert sample.variance(terms) == pytest.approx(3 * np.var([1, 9, 5], ddof=1))


def test_reserves_and_losses_keep_each_stratums_total():
    given = records(
        [10, 10, 10, np.nan, 30, 30, np.nan],
        stratum=[0, 0, 0, 0, 1, 1, 1],
        is_reserve=[0, 0, 0, 1, 0, 0, 1],
        is_measured=[1, 0, 1, 1, 0, 1, 0],
    )
    sample = Sample(given, None)
    assert sample.weights.tolist() == pytest.approx([10, 10, 10, 60])
    assert (sample.lone_sites, sample.lost_strata) == (1, 0)


def test_a_short_reserve_cluster_weighs_as_much_as_a_whole_one():
    given = records(
        [5, 5, 5, 5, np.nan],
        cluster=[0, 0, 1, 1, 2],
        is_reserve=[0, 0, 0, 0, 1],
        is_measured=[1, 1, 0, 0, 1],
    )
    assert Sample(given, None).weights.tolist() == pytest.approx([5, 5, 10])


def test_two_campaigns_count_by_their_sizes():
    given = records([50] * 2 + [12.5] * 8, campaign=[0] * 2 + [1] * 8)
    assert Sample(given, 100).weights.tolist() == pytest.approx([10] * 10)


def test_campaigns_over_parts_of_the_area_keep_their_weights_and_are_noticed():
    sample = Sample(records([30] * 2 + [5] * 8, campaign=[0] * 2 + [1] * 8), 100)
    assert sample.weights.tolist() == [30] * 2 + [5] * 8
    assert sample.cover == pytest.approx(0.4)


def test_a_shortfall_within_chance_is_not_taken_for_a_smaller_frame():
    assert Sample(records([4.0] * 20), 100).cover == pytest.approx(0.8)
    assert Sample(records([4.0] * 20), 100, is_clipped=True).cover == 1
    assert Sample(records([1.0, 7.0] * 10), 100).cover == 1
