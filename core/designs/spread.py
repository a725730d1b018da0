"""Keeping a sample well spread under a least distance, in reserves and beside existing plots."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..progress import UNWATCHED, Progress
from .neighbours import squared_norms, untied
from .spacing import Spacing, rule_out

LEAST_SHARE = 0.2
"""The part of its size that a candidate keeps where existing plots already stand for it."""


def keep_apart(
    chosen: Ints,
    points: Floats,
    spacing: Spacing | None,
    free: Bools,
    rng: np.random.Generator,
    *,
    within: Bools | None = None,
    progress: Progress = UNWATCHED,
) -> Ints:
    """Move each chosen site that is not `free`, or breaks `spacing`, to its likest free candidate.

    Likeness is distance between `points` (n, d). Earlier sites have the right of way, and all that
    can stay do so before any is moved. Sites move only to candidates `within` (n,), such as their
    stratum. `free` (n,) is updated. Position i of the result stands for `chosen[i]`, unless
    nothing free was left: sites that found no place are then missing.
    """
    placed = np.array(chosen, dtype=int)
    displaced = []
    for position, site in enumerate(placed.tolist()):
        progress.check()
        if free[site]:
            rule_out(free, site, spacing)
        else:
            displaced.append(position)
    if not displaced:
        return placed
    moved = untied(points, rng)
    halves = squared_norms(moved) / 2
    for number, position in enumerate(displaced):
        progress.update(number / len(displaced))
        allowed = free if within is None else free & within
        if not allowed.any():
            return np.delete(placed, displaced[number:])
        unlike = halves - moved @ moved[placed[position]]
        placed[position] = np.where(allowed, unlike, np.inf).argmin()
        rule_out(free, placed[position], spacing)
    return placed


def spread_order(points: Floats, rng: np.random.Generator) -> Ints:
    """Order `points` (n, d) so that the first k are well spread, for any k.

    Every point is equally likely to come at any position. The order takes turns between the two
    halves of the points, and so on within each half, like the reverse hierarchical order of GRTS.
    """
    if len(points) < 2:
        return np.arange(len(points))
    return _take_turns(untied(points, rng), np.arange(len(points)), rng)


def _take_turns(points: Floats, rows: Ints, rng: np.random.Generator) -> Ints:
    if len(rows) <= 2:
        return rng.permutation(rows)
    if len(rows) % 2:
        odd, position = rng.integers(len(rows), size=2)
        return np.insert(_take_turns(points, np.delete(rows, odd), rng), position, rows[odd])
    widest = points[rows].var(axis=0).argmax()
    halves = rng.permutation(rows[np.argsort(points[rows, widest])].reshape(2, -1))
    return np.column_stack([_take_turns(points, half, rng) for half in halves]).ravel()


def complement_sizes(
    points: Floats,
    weights: Floats,
    existing_points: Floats,
    count: int,
    *,
    progress: Progress = UNWATCHED,
) -> Floats:
    """Return `weights` (n,) lowered near existing plots, for drawing `count` sites to join them.

    In the finished network every plot should stand for an equal share of the weight. So each of
    `existing_points` (m, d) claims that share from the `points` (n, d) nearest to it that are still
    unclaimed. Claimed weight counts `LEAST_SHARE`, so that every candidate can still be drawn.
    """
    unclaimed = np.array(weights, dtype=float)
    share = unclaimed.sum() / (len(existing_points) + count)
    centre = points.mean(axis=0, dtype=float)
    centred = points - centre
    halves = squared_norms(centred) / 2
    usual = 2 * len(points) // (len(existing_points) + count) + 1
    for number, plot in enumerate(existing_points - centre):
        progress.update(number / len(existing_points))
        unlike = np.where(unclaimed > 0, halves - centred @ plot, np.inf)
        near = _nearest_holding(unlike, unclaimed, share, usual)
        unclaimed[near] = np.clip(np.cumsum(unclaimed[near]) - share, 0, unclaimed[near])
    return LEAST_SHARE * weights + (1 - LEAST_SHARE) * unclaimed


def _nearest_holding(distances: Floats, weights: Floats, share: float, guess: int) -> Ints:
    """Return, nearest first, enough units to hold `share` of weight."""
    while guess < len(distances):
        near = np.argpartition(distances, guess)[:guess]
        if weights[near].sum() >= share:
            return near[np.argsort(distances[near])]
        guess *= 4
    return np.argsort(distances)
