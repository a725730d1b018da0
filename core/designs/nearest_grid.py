"""The square grid that foresters would otherwise use, as a yardstick for other designs."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints

_HALVINGS = 16
_CLOSE = 0.1  # grid steps


def grid_design(xy: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Return `count` of the candidates `xy` (n, 2), each the nearest to a node of a square grid.

    The grid is as wide as leaves enough nodes close to a candidate. Where candidates are too
    sparse for that, the nodes that come closest are taken.
    """
    offsets = xy - xy.min(axis=0)
    wide = 2 * float(np.hypot(*offsets.max(axis=0))) or 1.0
    narrow, shift = wide * 1e-7, rng.random(2)

    def nodes(step: float) -> tuple[Ints, Floats]:
        square, within = np.divmod(offsets / step + shift, 1)
        return (square[:, 0] * 2**26 + square[:, 1]).astype(np.int64), np.hypot(*(within - 0.5).T)

    for _ in range(_HALVINGS):
        step = np.sqrt(narrow * wide)
        node, miss = nodes(step)
        enough = len(np.unique(node[miss < _CLOSE])) >= count
        too_fine = len(np.unique(node)) >= min(4 * count, len(xy))
        narrow, wide = (step, wide) if enough or too_fine else (narrow, step)
    node, miss = nodes(narrow)
    order = np.argsort(miss, kind="stable")
    return order[np.sort(np.unique(node[order], return_index=True)[1])[:count]]
