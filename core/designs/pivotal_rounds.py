"""The local pivotal method for a simulation, which draws many times from the same points."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..progress import UNWATCHED, Progress
from .lpm import local_pivotal, merge_along, runs_for
from .neighbours import squared_norms, tree_order, untied

_MOST_IN_A_TABLE = 2_000


class RepeatedPivotal:
    """Draws as the fast variant of `local_pivotal` does, though not the same sites for a seed.

    All draws share one k-d tree, and all mutual nearest neighbours pivot at once.
    """

    def __init__(self, points: Floats, count: int, rng: np.random.Generator) -> None:
        self._points, self._runs = untied(points, rng), runs_for(count)
        self._order = tree_order(self._points, max(int(len(points) / self._runs), 1))

    def draw(
        self, probabilities: Floats, rng: np.random.Generator, progress: Progress = UNWATCHED
    ) -> Ints:
        """Return a sample in random order."""
        chances = np.array(probabilities, dtype=float)
        if len(chances) >= 2 * self._runs:
            merge_along(self._order, chances, chances.sum() / self._runs, rng)
        units = np.flatnonzero((chances > 0) & (chances < 1))
        if len(units) > _MOST_IN_A_TABLE:
            return local_pivotal(self._points, probabilities, rng, progress=progress)
        while len(units) > 1:
            units = _halve(self._points[units], units, chances, rng)
        return rng.permutation(np.flatnonzero(chances > 0.5))


def _halve(points: Floats, units: Ints, chances: Floats, rng: np.random.Generator) -> Ints:
    """Pivot until half the `units` are decided, and return the others."""
    # Each row lacks its own squared norm, which does not change its nearest.
    points = (points - points.mean(axis=0)).astype("f4")
    left_side = np.column_stack([points, np.ones(len(points), "f4")])
    table = left_side @ np.vstack([-2 * points.T, squared_norms(points)])
    np.fill_diagonal(table, np.inf)
    near, now, barred = table.argmin(axis=1), chances[units], np.zeros(len(units), "f4")
    left = np.arange(len(units))
    while len(left) > max(len(units) // 2, 1):
        i = left[(near[near[left]] == left) & (left < near[left])]
        i = i if len(i) else left[:1]  # rounding can close a circle of equal distances
        j, draws = near[i], rng.random(len(i))
        a, b = now[i], now[j]
        both = a + b
        high = np.minimum(both, 1)
        is_first = np.where(both < 1, draws * both < a, draws * (2 - both) < 1 - b)
        now[np.where(is_first, i, j)], now[np.where(is_first, j, i)] = high, both - high
        barred[(now <= 0) | (now >= 1)] = np.inf
        left = np.flatnonzero(barred == 0)
        lost = left[barred[near[left]] > 0]
        near[lost] = (table[lost] + barred).argmin(axis=1)
    chances[units] = now
    return units[left]
