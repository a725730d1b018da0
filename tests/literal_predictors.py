"""Slow, plain versions of the image and lidar predictors, one cell at a time."""

import numpy as np
from skimage.feature import graycomatrix, graycoprops


def skimage_textures(grey, levels, offset=1):
    """The eleven textures of one cell, from scikit-image's matrix. Level `levels` is nodata."""
    # scikit-image measures distance along the diagonal, where ours counts rows and columns.
    counts = sum(
        graycomatrix(grey, [distance], angles, levels + 1, symmetric=True).sum(axis=3)
        for distance, angles in [
            (offset, [0, np.pi / 2]),
            (offset * np.sqrt(2), [np.pi / 4, 3 * np.pi / 4]),
        ]
    )[:levels, :levels, :, None]
    if not counts.any():
        return np.full(11, np.nan)
    matrix = counts / counts.sum()
    asm, contrast, correlation, homogeneity = (
        graycoprops(matrix, name)[0, 0]
        for name in ("ASM", "contrast", "correlation", "homogeneity")
    )
    p = matrix[:, :, 0, 0]
    i, j = np.indices(p.shape)
    _, variance, _ = _describe(p.sum(axis=1))
    sums = _describe(np.bincount((i + j).ravel(), p.ravel()))
    differences = _describe(np.bincount(abs(i - j).ravel(), p.ravel()))
    return np.array(
        [asm, contrast, correlation, variance, homogeneity, *sums, _entropy(p), *differences[1:]]
    )


def _describe(p):
    k = np.arange(len(p))
    return k @ p, (k - k @ p) ** 2 @ p, _entropy(p)


def _entropy(p):
    return -np.sum(p[p > 0] * np.log2(p[p > 0]))


def plain_metrics(heights, intensities, threshold=2000):
    """The lidar metrics of one cell's first or last returns. Heights are whole millimetres."""
    canopy = np.sort(heights[heights >= threshold]).astype(np.int64)
    if not len(canopy):
        return [0] * 33 + [1] * 4
    sd = canopy.std(ddof=1) if len(canopy) > 1 else 0
    level = {
        p: canopy[100 * canopy.cumsum() >= p * canopy.sum()][0]
        for p in (0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 100)
    }
    strength = intensities[heights >= threshold]
    median = np.median(strength)
    return [
        canopy.mean() / 1000,
        sd / 1000,
        sd / canopy.mean(),
        *(height / 1000 for height in level.values()),
        *(100 * np.mean(canopy >= level[p]) for p in (20, 40, 60, 80, 95)),
        *(np.mean(heights >= threshold + k * (canopy[-1] - threshold) / 10) for k in range(10)),
        len(canopy) / len(heights),
        *(np.percentile(strength, p) / median if median else 1 for p in (20, 40, 60, 80)),
    ]
