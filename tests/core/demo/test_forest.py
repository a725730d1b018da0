import numpy as np
import pytest
from scipy import ndimage

from plotscout.core.demo import sensors
from plotscout.core.demo.forest import grow, noise_sd


@pytest.fixture(scope="module")
def forest():
    return grow(np.random.default_rng(1))


def truth_at(forest, xy):
    column, up = (xy // sensors.PIXEL_SIZE).astype(int).T
    return forest.volume[::-1][up, column]


def test_the_seed_alone_decides_the_forest(forest):
    again, other = (grow(np.random.default_rng(seed)) for seed in (1, 2))
    np.testing.assert_array_equal(again.predictors, forest.predictors)
    np.testing.assert_array_equal(again.plots.fields["volume"], forest.plots.fields["volume"])
    assert other.mean_volume != forest.mean_volume


def test_one_lake_is_nodata_in_every_raster_and_has_no_plots(forest):
    lake = np.isnan(forest.volume)
    assert ndimage.label(lake)[1] == 1
    assert (np.isnan(forest.predictors) == lake).all()
    assert (np.isnan(forest.site_type) == lake).all()
    assert np.isfinite(truth_at(forest, forest.plots.xy)).all()


def test_dense_forest_is_tall_and_dark(forest):
    land = ~np.isnan(forest.volume)
    with_volume = np.corrcoef(forest.volume[land], forest.predictors[:, land])[0, 1:]
    correlation = dict(zip(sensors.BANDS, with_volume))
    assert correlation["height"] > 0.8
    assert correlation["red"] < -0.5


def test_volume_varies_more_between_stands_than_within(forest):
    land = ~np.isnan(forest.volume)
    stand, volume = forest.landscape.stand_at(sensors.pixel_centres()[land]), forest.volume[land]
    within = volume - ndimage.mean(volume, stand, stand)
    assert within.var() < 0.25 * volume.var()


def test_measurements_are_unbiased_and_noisier_where_there_is_more_wood(forest):
    truth, measured = truth_at(forest, forest.points.xy), forest.points.fields["volume"]
    assert measured.min() >= 0
    quiet, _, noisy = thirds = np.array_split(np.argsort(truth), 3)
    assert (measured - truth)[noisy].std() > 2.5 * (measured - truth)[quiet].std()
    for third in thirds:
        standardised = ((measured - truth) / noise_sd(truth))[third]
        assert (standardised.mean(), standardised.std()) == pytest.approx((0, 1), abs=0.06)
