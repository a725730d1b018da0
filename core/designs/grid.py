"""A systematic sample: the nodes of a lattice that starts at random."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints

_ROW_HEIGHT = {"square": 1.0, "triangular": math.sqrt(3) / 2}


def spacing_for(pattern: str, area: float, count: float) -> float:
    """Return the distance between neighbours that puts `count` nodes in `area`, on average."""
    return math.sqrt(area / count / _ROW_HEIGHT[pattern])


@dataclass(frozen=True)
class Lattice:
    """Node (i, j) is the i-th on line j, at `origin` + (i, j) @ `steps` (2, 2), in metres."""

    origin: Floats
    steps: Floats

    @classmethod
    def random(
        cls, pattern: str, spacing: float, bearing: float, rng: np.random.Generator
    ) -> Lattice:
        """Start anywhere in a cell. The lines run along `bearing`, in degrees from north."""
        angle = math.radians(bearing)
        along, across = np.array(
            [[math.sin(angle), math.cos(angle)], [math.cos(angle), -math.sin(angle)]]
        )
        stagger = 0.5 * (pattern == "triangular")
        steps = spacing * np.array([along, _ROW_HEIGHT[pattern] * across + stagger * along])
        return cls(rng.random(2) @ steps, steps)

    @property
    def cell_area(self) -> float:
        return abs(float(np.linalg.det(self.steps)))

    def between(self, turn: int) -> Lattice:
        """Return the `turn`-th lattice, from 0, of those that fill the gaps ever more finely."""
        halves, shift, size = ((1, 1), (1, 0), (0, 1)), np.zeros(2), 0.5
        number = turn + 1
        while number:
            number, digit = divmod(number, 4)
            shift += size * np.array(halves[digit - 1]) if digit else 0
            size /= 2
        return replace(self, origin=self.origin + shift @ self.steps)

    def around(self, corners: Floats) -> Ints:
        """Return nodes (n, 2) among which are all those in a convex shape with these corners."""
        own = (corners - self.origin) @ np.linalg.inv(self.steps)
        low, high = np.ceil(own.min(axis=0)), np.floor(own.max(axis=0))
        along, lines = (np.arange(a, b + 1, dtype=np.int64) for a, b in zip(low, high))
        return np.stack(np.meshgrid(along, lines), axis=-1).reshape(-1, 2)

    def places(self, nodes: Ints) -> Floats:
        return self.origin + nodes @ self.steps


def walking_order(nodes: Ints) -> Ints:
    """Order nodes (n, 2) up one line and down the next."""
    line = np.unique(nodes[:, 1], return_inverse=True)[1]
    return np.lexsort((np.where(line % 2, -nodes[:, 0], nodes[:, 0]), line))
