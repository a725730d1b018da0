"""Exact tests of whether points lie within a distance of roads or plots."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, batches
from ..progress import UNWATCHED, Progress
from .ground import Ground

_PIECE = 10.0
_MAX_PIECES = 2_000_000
_CHUNK = 20_000


class Proximity:
    """Lines and points, cut into short pieces whose midpoints bracket the true distance."""

    def __init__(
        self, paths: Iterable[Floats], ground: Ground, progress: Progress = UNWATCHED
    ) -> None:
        """`paths` are the vertices (n, 2) of each line, or one vertex for a point, in map units."""
        pairs = [(path[:-1], path[1:]) if len(path) > 1 else (path, path) for path in paths]
        starts, ends = (np.vstack(side) for side in zip(*pairs))
        lengths = np.linalg.norm(ground.space(ends) - ground.space(starts), axis=1)
        progress.check()
        counts = np.ceil(lengths / max(_PIECE, lengths.sum() / _MAX_PIECES)).clip(1).astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        step = ((ends - starts) / counts[:, None])[owner]
        first = starts[owner] + number[:, None] * step
        self._starts = ground.space(first)
        self._spans = ground.space(first + step) - self._starts
        self._slack = float(np.linalg.norm(self._spans, axis=1).max()) / 2
        progress.check()
        self._tree = cKDTree(self._starts + self._spans / 2, balanced_tree=False)

    def bracket(self, points: Floats, reach: float) -> tuple[Floats, Floats]:
        """Bound the distances of `Ground.space` points from below and above; inf past `reach`."""
        upper = self._tree.query(points, distance_upper_bound=reach + self._slack + 1e-6)[0]
        return upper - self._slack, upper

    def nearer(self, points: Floats, distance: float) -> Bools:
        """Say which `Ground.space` points are less than `distance` metres away."""
        lower, upper = self.bracket(points, distance)
        near = upper < distance
        unsure = np.flatnonzero(~near & (lower < distance))
        for batch in batches(len(unsure), _CHUNK):
            rows = unsure[batch]
            pairs = cKDTree(points[rows]).sparse_distance_matrix(
                self._tree, distance + self._slack, output_type="ndarray"
            )
            offsets = points[rows[pairs["i"]]] - self._starts[pairs["j"]]
            spans = self._spans[pairs["j"]]
            along = (offsets * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-30)
            gaps = np.linalg.norm(offsets - along.clip(0, 1)[:, None] * spans, axis=1)
            near[rows[pairs["i"][gaps < distance]]] = True
        return near
