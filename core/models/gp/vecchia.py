"""Vecchia's approximation by blocks: each block of observations is given only earlier neighbours.

Observations enter from coarse to fine, as ever larger random subsets, so that the early blocks
carry the long range and the late ones the short. Blocks, where Vecchia (1988) has single points,
let a whole group share one factorisation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints

_BLOCK = 24
_NEIGHBOURS = 40
_GROWTH = 4


class Blocks(NamedTuple):
    """The likelihood as a product of conditional densities, one for each row of `members` (g, s).

    A row lists the observations that are given, and then the block's `own` (g, s).
    """

    members: Ints
    own: Bools

    def thinned(self, most: int) -> Blocks:
        """Return evenly spaced blocks that own about `most` observations, or all if fewer."""
        count = min(len(self.members), max(1, most // _BLOCK))
        kept = np.linspace(0, len(self.members) - 1, count).astype(int)
        return Blocks(self.members[kept], self.own[kept])

    def batches(self, most: int) -> list[Blocks]:
        """Cut the blocks into batches that own about `most` observations."""
        cuts = range(most // _BLOCK, len(self.members), most // _BLOCK)
        return list(map(Blocks, np.split(self.members, cuts), np.split(self.own, cuts)))


def one_block(count: int) -> Blocks:
    """Return the blocks of the exact likelihood."""
    return Blocks(np.arange(count)[None], np.ones((1, count), dtype=bool))


def shuffled(count: int) -> Ints:
    """Return a fixed order with no spatial pattern, so that a fit needs no seed."""
    return np.random.default_rng(0).permutation(count)


def vecchia_blocks(xy: Floats) -> Blocks:
    """Return blocks that own each of the observations at `xy` (n, 2) once."""
    size = _BLOCK + _NEIGHBOURS
    if len(xy) <= size:
        return one_block(len(xy))
    order = shuffled(len(xy))
    members, owned = [order[:size]], [size]
    start = size
    while start < len(xy):
        end = min(len(xy), start + _BLOCK * (start * (_GROWTH - 1) // _BLOCK))
        groups = _compact_groups(xy, order[start:end])
        order[start:end] = np.concatenate(groups)
        centres = np.add.reduceat(xy[order[start:end]], range(0, end - start, _BLOCK))
        centres /= np.array([len(group) for group in groups])[:, None]
        nearest = order[_nearest_earlier(xy[order[:end]], start, centres, size)]
        members += [np.concatenate([n[: size - len(g)], g]) for n, g in zip(nearest, groups)]
        owned += [len(group) for group in groups]
        start = end
    return Blocks(np.array(members), np.arange(size) >= size - np.array(owned)[:, None])


def _compact_groups(xy: Floats, rows: Ints) -> list[Ints]:
    """Cut `rows` into full blocks, and perhaps a short last one, by halving the longer side."""
    if len(rows) <= _BLOCK:
        return [rows]
    places = xy[rows].T
    along = max(places, key=np.ptp)
    cut = _BLOCK * (-(-len(rows) // _BLOCK) // 2)
    rows = rows[np.argpartition(along, cut)]
    return _compact_groups(xy, rows[:cut]) + _compact_groups(xy, rows[cut:])


def _nearest_earlier(xy: Floats, start: int, centres: Floats, count: int) -> Ints:
    """Return the `count` rows of `xy` nearest each centre that come before its block.

    The blocks follow each other from row `start`.
    """
    coarse_gap, coarse = cKDTree(xy[:start]).query(centres, count)
    gap, fine = cKDTree(xy[start:]).query(centres, 2 * count)
    gap[fine >= _BLOCK * np.arange(len(centres))[:, None]] = np.inf
    best = np.argsort(np.hstack([coarse_gap, gap]), axis=1, kind="stable")[:, :count]
    return np.take_along_axis(np.hstack([coarse, start + fine]), best, axis=1)
