"""Probability samples in strata: allocation, the draw, and reserves."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..progress import UNWATCHED, Progress
from .lpm import inclusion_probabilities
from .spacing import Spacing
from .spread import keep_apart, spread_order

Draw = Callable[[Floats, Floats], Ints]
JointDraw = Callable[[Floats, Ints], Ints]
"""Takes every candidate's probability and stratum, and returns the sites."""


def allocate(targets: Floats, count: int, room: Ints, least: int = 0) -> Ints:
    """Share `count` sites among strata (H,) in proportion to `targets`, within each one's `room`.

    Each first gets `least` if it has room. Rounding is Webster's, which favours no size of stratum.
    The result sums to less than `count` only if the room does.
    """
    counts = np.minimum(room, least)
    queue = [(-targets[h] / (counts[h] + 0.5), h) for h in np.flatnonzero(counts < room)]
    heapq.heapify(queue)
    for _ in range(min(count, room.sum()) - counts.sum()):
        h = heapq.heappop(queue)[1]
        counts[h] += 1
        if counts[h] < room[h]:
            heapq.heappush(queue, (-targets[h] / (counts[h] + 0.5), h))
    return counts


@dataclass(frozen=True)
class StratifiedSampler:
    """Draws from candidates with `points` (n, d) and `strata` (n,) numbered from 0.

    `draw(points, probabilities)` samples within a stratum, and `sizes(rows, count)` gives the sizes
    to which the probabilities of those rows are proportional.
    """

    points: Floats
    strata: Ints
    draw: Draw
    sizes: Callable[[Ints, int], Floats]
    spacing: Spacing | None
    rng: np.random.Generator
    progress: Progress = UNWATCHED

    def sample(
        self, targets: Floats, count: int, joint: JointDraw | None = None
    ) -> tuple[Ints, Floats, Bools]:
        """Return sites, every candidate's inclusion probability, and those that are still free.

        Every stratum gets two sites if `count` allows, so that its variance can be estimated. What
        a stratum cannot hold under the spacing goes to the others.
        """
        room = np.bincount(self.strata, minlength=len(targets))
        while True:
            counts = allocate(targets, count, room, min(2, count // len(targets)))
            free = np.ones(len(self.strata), bool)
            drawn, probabilities = self._draw_all(counts, free, self.progress.part(0, 0.8), joint)
            placed = np.array([len(sites) for sites in drawn])
            room = np.where(placed < counts, placed, room)
            if placed.sum() == count or room.sum() < count:
                break
        return np.concatenate(drawn), probabilities, free

    def reserves(self, sites: Ints, count: int, free: Bools) -> Ints:
        """Return further sites, shared among the strata as `sites` are, in the order of use."""
        targets = np.bincount(self.strata[sites], minlength=self.strata.max() + 1)
        found, turns = [np.empty(0, int)], [np.empty(0)]
        while (lacking := count - sum(map(len, found))) and free.any():
            room = np.bincount(self.strata[free], minlength=len(targets))
            counts = allocate(targets, lacking, room, min(1, lacking // len(targets)))
            for own in self._draw_all(counts, free, self.progress.part(0.8, 1))[0]:
                found.append(own[spread_order(self.points[own], self.rng)])
                turns.append(count - lacking + (np.arange(len(own)) + 0.5) / max(len(own), 1))
        return np.concatenate(found)[np.argsort(np.concatenate(turns), kind="stable")]

    def _draw_all(
        self, counts: Ints, free: Bools, progress: Progress, joint: JointDraw | None = None
    ) -> tuple[list[Ints], Floats]:
        """Draw each stratum's count from the `free` candidates, the most crowded stratum first."""
        drawn, probabilities = [np.empty(0, int)] * len(counts), np.zeros(len(free))
        crowding = counts / np.bincount(self.strata, minlength=len(counts)).clip(1)
        order = np.argsort(-crowding, kind="stable")[: np.count_nonzero(counts)]
        eligible = [np.flatnonzero((self.strata == h) & free) for h in order]
        for h, rows in zip(order, eligible):
            probabilities[rows] = inclusion_probabilities(self.sizes(rows, counts[h]), counts[h])
        together = joint(probabilities, self.strata) if joint else None
        for done, (h, rows) in enumerate(zip(order, eligible)):
            progress.update(done / len(counts))
            within = self.strata == h
            if together is None:
                chosen = rows[self.draw(self.points[rows], probabilities[rows])]
            else:
                chosen = together[within[together]]
            drawn[h] = keep_apart(
                chosen,
                self.points,
                self.spacing,
                free,
                self.rng,
                within=within,
                progress=progress.part(0, 0),
            )
        return drawn, probabilities
