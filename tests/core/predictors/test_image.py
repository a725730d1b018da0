import numpy as np
import pytest
from literal_predictors import skimage_textures

from plotscout.core.predictors.image import ImageRecipe, grey_range, image_predictors
from plotscout.core.predictors.textures import quantise

RECIPE = ImageRecipe(["n", "r", "g"], colours={"nir": 0, "red": 1, "green": 2})
RANGES = [(0, 100)] * 3


def one_cell(pixels):
    edges = np.array([0, pixels.shape[1]])
    return dict(zip(RECIPE.names, image_predictors(pixels, edges, edges, RECIPE, RANGES)[:, 0, 0]))


def test_unequal_cells_with_nodata_match_a_plain_computation():
    rng = np.random.default_rng(0)
    pixels = rng.uniform(1, 100, (3, 16, 13)).astype(np.float32)
    pixels[rng.random(pixels.shape) < 0.1] = np.nan
    rows, columns = np.array([0, 5, 11, 16]), np.array([0, 4, 9, 13])
    found = image_predictors(pixels, rows, columns, RECIPE, RANGES)
    assert found.shape == (len(RECIPE.names), 3, 3)
    for row, column in np.ndindex(3, 3):
        cell = pixels[:, rows[row] : rows[row + 1], columns[column] : columns[column + 1]]
        means, sds = np.nanmean(cell, axis=(1, 2)), np.nanstd(cell, axis=(1, 2), ddof=1)
        n, r, g = means
        expected = [
            *np.transpose([means, sds, sds / means]).ravel(),
            *[(n - r) / (n + r), n / r, (n - g) / (n + g), n / g],
            *np.ravel([skimage_textures(quantise(band, 0, 100, 32), 32) for band in cell]),
        ]
        np.testing.assert_allclose(found[:, row, column], expected, atol=1e-4)


@pytest.mark.parametrize(("missing", "kept"), [(8, True), (9, False)])
def test_a_band_needs_data_in_half_the_cell(missing, kept):
    pixels = np.ones((3, 4, 4))
    pixels[1].flat[:missing] = np.nan
    blank = {name for name, value in one_cell(pixels).items() if np.isnan(value)}
    of_red = {name for name in RECIPE.names if name.startswith("r_")} | {"ndvi", "nir_red"}
    assert blank == (set() if kept else of_red)


def test_only_indices_are_undefined_in_a_cell_of_zeros():
    blank = [name for name, value in one_cell(np.zeros((3, 4, 4))).items() if np.isnan(value)]
    assert blank == ["ndvi", "nir_red", "gndvi", "nir_green"]


def test_the_spread_of_large_values_keeps_its_precision():
    pixels = 1e9 + np.tile([0.0, 1.0], (3, 2, 1))
    assert one_cell(pixels)["n_sd"] == pytest.approx(np.sqrt(1 / 3))


def test_grey_range_ignores_glints_but_not_the_only_trees():
    values = np.append(np.linspace(10, 20, 999), 5000)
    assert grey_range(values) == pytest.approx((10.1, 19.9), abs=0.02)
    assert grey_range(np.append(np.zeros(999), 25)) == (0, 25)
