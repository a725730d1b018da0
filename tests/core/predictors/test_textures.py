import numpy as np
import pytest
from literal_predictors import skimage_textures

from plotscout.core.predictors.textures import TEXTURES, quantise, textures


@pytest.mark.parametrize(
    ("shape", "levels", "offset"),
    [
        ((3, 3), 32, 1),
        ((2, 7), 2, 1),
        ((20, 17), 8, 1),
        ((20, 17), 32, 3),
        ((9, 9), 255, 2),
        ((9, 9), 256, 1),
        ((1, 6), 15, 1),
        ((70, 80), 256, 1),
    ],
)
def test_textures_match_scikit_image_with_nodata(shape, levels, offset):
    rng = np.random.default_rng(levels)
    grey = rng.integers(0, levels, (12, *shape), dtype=np.uint16)
    grey[rng.random(grey.shape) < np.linspace(0, 1, 12)[:, None, None]] = levels
    expected = np.transpose([skimage_textures(cell, levels, offset) for cell in grey])
    np.testing.assert_allclose(textures(grey, levels, offset), expected, atol=1e-10)


def test_haralicks_worked_example():
    grey = np.array([[[0, 0, 1, 1], [0, 0, 1, 1], [0, 2, 2, 2], [2, 2, 3, 3]]], np.uint16)
    pooled = np.array([[16, 4, 6, 0], [4, 12, 5, 0], [6, 5, 12, 6], [0, 0, 6, 2]]) / 84
    found = dict(zip(TEXTURES, textures(grey, 4)[:, 0]))
    assert found["asm"] == pytest.approx(np.sum(pooled**2))
    assert found["contr"] == pytest.approx(2 * (4 + 5 + 6 + 4 * 6) / 84)


def test_a_flat_cell_has_every_texture():
    found = textures(np.full((1, 5, 5), 7, np.uint16), 32)[:, 0]
    expected = dict.fromkeys(TEXTURES, 0) | {"asm": 1, "corr": 1, "idm": 1, "sa": 14}
    assert dict(zip(TEXTURES, found)) == expected


def test_cells_narrower_than_the_offset_have_no_texture():
    assert np.isnan(textures(np.zeros((2, 2, 2), np.uint16), 8, offset=2)).all()


def test_quantise_clips_and_marks_nodata():
    values = np.array([-5, 10, 12.4, 12.5, 19.9, 20, 99, np.nan])
    assert quantise(values, 10, 20, 4).tolist() == [0, 0, 0, 1, 3, 3, 3, 4]
    assert quantise(np.array([3.0, np.nan]), 3, 3, 4).tolist() == [0, 4]
