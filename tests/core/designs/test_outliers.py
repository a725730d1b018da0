import numpy as np
import pytest
import rasterio

from plotscout.core.designs.outliers import find_bulk


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.mark.parametrize("share", [0.01, 0.5])
def test_clouds_and_water_are_outliers_and_forest_is_not(share):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(8000, 1)) + 0.4 * rng.normal(size=(8000, 4))
    odd = int(8000 * share)
    values[: odd // 2] += 12
    values[odd // 2 : odd, 0] -= 6
    features = standardised(values)
    excluded = find_bulk(features, features[-50:]).excludes(features)
    assert excluded[:odd].mean() > 0.99 and excluded[odd:].mean() < 0.003


def test_rare_forest_that_has_plots_is_kept():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(5000, 3))
    values[:500] += 6
    features = standardised(values)
    assert find_bulk(features, features[1000:1050]).excludes(features[:500]).all()
    assert find_bulk(features, features[490:540]).excludes(features[:500]).mean() < 0.01


def test_a_rare_class_or_a_copied_band_makes_no_outliers():
    band = np.random.default_rng(2).random(5000)
    features = standardised(np.column_stack([band, band, np.arange(5000) < 20]))
    for columns in (features, features[:, 2:]):
        assert not find_bulk(columns, columns[-30:]).excludes(columns).any()


def test_a_real_reservoir_is_told_from_the_forest_around_it(data):
    with rasterio.open(data / "landsat-nrgb" / "landsat5_nir_r_g_b.tif") as image:
        values = image.read().reshape(4, -1).T.astype(float)
    water, land = values[:, 0] < 15, values[:, 0] > 60
    features = standardised(values)
    plots = np.random.default_rng(3).permutation(features[land])[:50]
    excluded = find_bulk(features, plots).excludes(features)
    assert excluded[water].mean() > 0.99 and excluded[land].mean() < 0.1


def test_fewer_plots_than_bands_are_enough():
    features = np.random.default_rng(4).normal(size=(5000, 12))
    assert find_bulk(features, features[:4]).excludes(features).mean() < 0.01
