"""Haralick textures of all cells at once, against scikit-image called cell by cell."""

from __future__ import annotations

import harness
import numpy as np
import rasterio
from skimage.feature import graycomatrix, graycoprops

from plotscout.core.predictors.image import ImageRecipe, grey_range, image_predictors
from plotscout.core.predictors.textures import TEXTURES, quantise

LEVELS = 32
ANGLES = np.arange(4) * np.pi / 4
SHARED = {"asm": "ASM", "contr": "contrast", "corr": "correlation", "idm": "homogeneity"}


def ours(pixels: np.ndarray, ranges: list, side: int) -> np.ndarray:
    """Compute all eleven textures (bands, 11, cells)."""
    recipe = ImageRecipe("abcd", ["textures"], grey_levels=LEVELS)
    rows, columns = (np.arange(0, size + 1, side) for size in pixels.shape[1:])
    return image_predictors(pixels, rows, columns, recipe, ranges).reshape(4, len(TEXTURES), -1)


def scikit_image(pixels: np.ndarray, ranges: list, side: int) -> np.ndarray:
    """Compute the four textures (bands, 4, cells) that every version of scikit-image has."""
    values = []
    for band, span in zip(pixels, ranges):
        grey = quantise(band, *span, LEVELS).astype(np.uint8)
        for row, column in side * np.array(list(np.ndindex(*np.array(grey.shape) // side))):
            cell = grey[row : row + side, column : column + side]
            matrix = graycomatrix(cell, [1], ANGLES, LEVELS, symmetric=True)
            pooled = matrix.sum(axis=3, keepdims=True)
            values.append([graycoprops(pooled, name)[0, 0] for name in SHARED.values()])
    return np.reshape(values, (4, -1, len(SHARED))).transpose(0, 2, 1)


def main() -> None:
    with rasterio.open(harness.data("landsat-nrgb/landsat5_nir_r_g_b.tif")) as image:
        pixels = image.read().astype(np.float32)
    ranges = [grey_range(band) for band in pixels]
    rows = []
    for side in (3, 5, 10, 16, 32):
        fast = harness.timed(ours, pixels, ranges, side, repeats=5)
        slow = harness.timed(scikit_image, pixels, ranges, side, repeats=1 if side < 10 else 3)
        gap = np.abs(fast.value[:, [TEXTURES.index(name) for name in SHARED]] - slow.value).max()
        peak = harness.isolated(ours, pixels, ranges, side).peak_mb
        ratio = slow.cpu / fast.cpu
        verdict = harness.target(ratio, at_least=5)
        rows.append([f"{side} × {side}", fast.cpu, slow.cpu, ratio, verdict, f"{gap:.0e}", peak])
    harness.table(
        "Textures of the four Landsat bands",
        ["Cell, pixels", "Ours, s", "scikit-image, s", "Ratio", "Target", "Largest gap", "Peak MB"],
        rows,
        f"CPU time, {LEVELS} grey levels. We compute eleven textures; scikit-image computes four.",
    )


if __name__ == "__main__":
    main()
