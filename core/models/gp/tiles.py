"""Overlapping tiles, each predicted from its own neighbourhood of observations.

The tiles depend on the observations alone, and their weights fade smoothly into each other, so a
surface has no seams and is the same however its pixels are cut into blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints
from .vecchia import shuffled

_OVERLAP = 0.12
# A tile with less than this share of its nearest observations inside it lies in a gap. To see
# across, it takes a few more from each of ever sparser subsets.
_FILLED = 0.2
_FIRST_THINNING, _THINNING, _PER_SUBSET = 4, 6, 24
# The tiles cover this many times the observations' extent. Places beyond go to the nearest.
_COVER = 16
_NODES = 8
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))


class Tile(NamedTuple):
    """A tile's observations, and the centre and half sides (2,) of the box where it has weight."""

    members: Ints
    centre: Floats
    half: Floats

    def interpolate(self, function: Callable[[Floats], Floats], xy: Floats) -> Floats:
        """Return at `xy` the Chebyshev interpolant of a `function` that is smooth on the tile."""
        nodes = chebyshev.chebpts1(_NODES)
        grid = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        values = function(self.centre + self.half * grid).reshape(_NODES, _NODES)
        scaled = np.clip((xy - self.centre) / self.half, -1, 1)
        along_x, along_y = chebyshev.chebvander(scaled.T, _NODES - 1)
        return ((along_x @ (_TO_SERIES @ values @ _TO_SERIES.T)) * along_y).sum(axis=1)


class Tiles:
    """A k-d partition of the plane around `xy` (n, 2), with `nearest` observations to a tile.

    A tile is halved until those reach `reach` half-diagonals from its centre.
    """

    def __init__(self, xy: Floats, nearest: int, reach: float) -> None:
        self._origin = xy.min(axis=0)
        side = float(np.ptp(xy, axis=0).max()) or 1.0
        # A tiny fixed nudge lets the tiles part any number of coincident observations.
        nudge = np.random.default_rng(0).random(xy.shape) * 1e-7 * side
        self._xy = xy - self._origin + nudge
        tree = cKDTree(self._xy, balanced_tree=False)
        self._nearest = min(nearest, len(xy))
        self._grow(tree, side, reach)
        self._leaves = np.flatnonzero(self._child == 0)
        self._members = dict(zip(self._leaves.tolist(), self._neighbourhoods(tree)))

    def blend(self, xy: Floats, evaluate: Callable[[Tile, Ints], Floats]) -> Floats:
        """Return the weighted mean (2, len(xy)) of `evaluate(tile, rows)` over the tiles."""
        limits = self._centre[0] - self._half[0], self._centre[0] + self._half[0]
        places = np.clip(xy - self._origin, *limits)
        sums = np.zeros((3, len(xy)))
        for tile, rows in self._visit(places, _OVERLAP):
            depth = 1 + _OVERLAP - np.abs(places[rows] - self._centre[tile]) / self._half[tile]
            fade = np.clip(depth / (2 * _OVERLAP), 0, 1)
            fade *= fade * (3 - 2 * fade)
            weight = fade[:, 0] * fade[:, 1]
            rows, weight = rows[weight > 0], weight[weight > 0]
            if not len(rows):
                continue
            box = self._origin + self._centre[tile], (1 + _OVERLAP) * self._half[tile]
            sums[:2, rows] += weight * evaluate(Tile(self._members[tile], *box), rows)
            sums[2, rows] += weight
        return sums[:2] / sums[2]

    def homes(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield each tile's sorted members, and those of them that lie inside it."""
        for tile, rows in self._visit(self._xy, 0.0):
            yield np.union1d(self._members[tile], rows), rows

    def _visit(self, places: Floats, overlap: float) -> Iterator[tuple[int, Ints]]:
        """Yield the tiles that hold any of `places` when widened by `overlap`, and which."""
        columns = np.ascontiguousarray(places.T)
        waiting = [(0, np.arange(len(places)))]
        while waiting:
            tile, rows = waiting.pop()
            child = int(self._child[tile])
            if len(rows) and not child:
                yield tile, rows
            elif len(rows):
                axis = int(self._half[tile].argmax())
                along, cut = columns[axis][rows], self._centre[tile, axis]
                margin = overlap * self._half[child, axis]
                waiting.append((child, rows[along < cut + margin]))
                waiting.append((child + 1, rows[along >= cut - margin]))

    def _grow(self, tree: cKDTree, side: float, reach: float) -> None:
        """Halve tiles, level by level. `_child` is a tile's first child, or 0 for a leaf."""
        centres, half = self._xy.max(axis=0, keepdims=True) / 2, np.full(2, side * _COVER / 2)
        levels, total = [], 1
        while len(centres):
            radius = tree.query(centres, [self._nearest])[0][:, 0]
            halved = (radius < reach * np.hypot(*half)) & (self._nearest < tree.n)
            child = np.where(halved, total + 2 * np.cumsum(halved) - 2, 0)
            levels.append((centres, np.tile(half, (len(centres), 1)), child))
            shift = half / 2 * (np.arange(2) == half.argmax())
            centres = (centres[halved, None] + np.array([-shift, shift])).reshape(-1, 2)
            half, total = half - shift, total + len(centres)
        self._centre, self._half, self._child = (np.concatenate(part) for part in zip(*levels))

    def _neighbourhoods(self, tree: cKDTree) -> list[Ints]:
        centres = self._centre[self._leaves]
        nearest = tree.query(centres, self._nearest)[1].reshape(len(centres), -1)
        inside = np.abs(self._xy[nearest] - centres[:, None]) <= self._half[self._leaves, None]
        sparse = inside.all(axis=2).mean(axis=1) < _FILLED
        found = [nearest[sparse]]
        subset = shuffled(tree.n)[: tree.n * _PER_SUBSET // (_FIRST_THINNING * self._nearest)]
        while len(subset) >= _PER_SUBSET // 2:
            count = min(_PER_SUBSET, len(subset))
            found.append(subset[cKDTree(self._xy[subset]).query(centres[sparse], count)[1]])
            subset = subset[: len(subset) // _THINNING]
        members = list(nearest.astype(np.int32))
        for tile, row in zip(np.flatnonzero(sparse), np.hstack(found).astype(np.int32)):
            members[tile] = np.unique(row)
        return members
