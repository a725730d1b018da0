"""The least distance between sites."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints


class Spacing:
    """Which candidates rule each other out.

    `positions` (n, k, 2 or 3) holds the k plots of each candidate in metres, NaN where a cluster
    lacks a plot. Two candidates conflict if any plots of theirs are less than `distance` apart.
    """

    def __init__(self, positions: Floats, distance: float) -> None:
        self._positions = positions
        self._radius = np.nextafter(distance, 0)
        present = ~np.isnan(positions[..., 0])
        self._owners = np.nonzero(present)[0]
        self._tree = cKDTree(positions[present], balanced_tree=False, compact_nodes=False)

    def __getitem__(self, rows: Ints) -> Spacing:
        return Spacing(self._positions[rows], np.nextafter(self._radius, np.inf))

    def pairs(self) -> Ints:
        """Return the pairs (m, 2) of different candidates that conflict."""
        pairs = self._owners[self._tree.query_pairs(self._radius, output_type="ndarray")]
        return pairs[pairs[:, 0] != pairs[:, 1]]

    def conflicts(self, candidate: int) -> Ints:
        """Return the candidates that choosing `candidate` rules out, itself included."""
        plots = self._positions[candidate]
        near = self._tree.query_ball_point(plots[~np.isnan(plots[:, 0])], self._radius)
        return np.unique(self._owners[np.concatenate(near).astype(int)])

    def pack(self, order: Ints, count: int) -> Ints:
        """Take candidates in `order`, passing over those in conflict, until there are `count`."""
        free = np.ones(len(self._positions), dtype=bool)
        taken: list[int] = []
        for candidate in order.tolist():
            if len(taken) == count:
                break
            if free[candidate]:
                taken.append(candidate)
                rule_out(free, candidate, self)
        return np.array(taken, dtype=int)


def rule_out(free: Bools, candidate: int, spacing: Spacing | None) -> None:
    """Clear a chosen candidate, and those too near to it, from the mask `free`."""
    free[candidate if spacing is None else spacing.conflicts(candidate)] = False
