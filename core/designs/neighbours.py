"""Which points are near each other, in a space of any dimension."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, batches
from ..progress import UNWATCHED, Progress

_JITTER = 1e-7
_AXES_SAMPLE = 2_000
_BLOCK_ENTRIES = 2**17
_TREE_DIMENSIONS = 4
_TREE_ROWS = 2**15


def untied(points: Floats, rng: np.random.Generator) -> Floats:
    """Return `points` (n, d) on their principal axes, each moved by a tiny random step.

    Distances stay as they were, except that ties are broken at random. Identical pixels would
    otherwise make a k-d tree quadratic, and correlated bands would make it slow.
    """
    if points.shape[1] == 0:
        return rng.random((len(points), 1))
    sample = points[:: len(points) // _AXES_SAMPLE + 1].astype(float)
    centre = sample.mean(axis=0)
    sample -= centre
    axes = np.linalg.eigh(sample.T @ sample)[1]
    step = _JITTER * (np.abs(sample).max() or 1.0)
    moved = np.empty(points.shape)
    for rows in batches(len(points), _BLOCK_ENTRIES // points.shape[1]):
        block = (points[rows] - centre) @ axes
        moved[rows] = block + step * rng.random(block.shape)
    return moved


def tree_order(points: Floats, leaf: int, *, balanced: bool = False) -> Ints:
    """Order `untied` points along a k-d tree, so that any run of `leaf` or more is compact."""
    return cKDTree(points, leafsize=leaf, balanced_tree=balanced, compact_nodes=balanced).indices


def squared_distances(points: Floats, targets: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield rows of `points` (n, d) with their squared distances to `targets` (m, d).

    A block is one matrix product that fits the processor's cache, and is overwritten by the next.
    Rounding can leave a zero slightly negative.
    """
    centre = targets.mean(axis=0, dtype=float)
    centred = targets - centre
    right = np.vstack([-2 * centred.T, squared_norms(centred), np.ones(len(targets))])
    height = max(16, _BLOCK_ENTRIES // max(right.shape))
    left = np.ones((height, len(right)))
    product = np.empty((height, len(targets)))
    for rows in batches(len(points), height):
        block = left[: rows.stop - rows.start]
        block[:, :-2] = points[rows] - centre
        block[:, -1] = squared_norms(block[:, :-2])
        yield rows, np.matmul(block, right, out=product[: len(block)])


def suits_tree(targets: Floats) -> bool:
    """Say whether a k-d tree finds the nearest of `targets` (m, d) sooner than matrix products."""
    return 0 < targets.shape[1] <= _TREE_DIMENSIONS and len(targets) > 200


def nearest(points: Floats, targets: Floats, progress: Progress = UNWATCHED) -> tuple[Ints, Floats]:
    """Return the index (n,) of the target nearest to each point, and the distance (n,) to it."""
    index = np.empty(len(points), dtype=int)
    if suits_tree(targets):
        tree = cKDTree(targets)
        for rows in batches(len(points), _TREE_ROWS):
            progress.update(rows.start / len(points))
            index[rows] = tree.query(points[rows])[1]
    else:
        for rows, squares in squared_distances(points, targets):
            progress.update(rows.start / len(points))
            index[rows] = squares.argmin(axis=1)
    return index, np.sqrt(squared_norms(points - targets[index]))


def squared_norms(points: Floats) -> Floats:
    """Return the squared length (n,) of each row."""
    return np.einsum("ij,ij->i", points, points)


def nearest_others(points: Floats, count: int) -> Ints:
    """Return the rows (n, up to `count`) of each point's nearest others. Ties break alike."""
    if len(points) < 2:
        return np.empty((len(points), 0), int)
    points = untied(points, np.random.default_rng(0))
    return cKDTree(points).query(points, min(count + 1, len(points)))[1][:, 1:]
