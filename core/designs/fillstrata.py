"""New sites for the strata that a network under-represents (Pohjankukka et al., section 2.1)."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..progress import UNWATCHED, Progress
from .neighbours import nearest, squared_norms
from .spacing import Spacing, rule_out

PLOTS_PER_STRATUM = 4

_SAMPLE = 30_000
_ROUNDS = 40


def usual_strata_count(plots: int) -> int:
    """Return how many strata suit a finished network of so many plots."""
    return int(np.clip(plots // PLOTS_PER_STRATUM, 2, 200))


def stratum_centres(
    points: Floats,
    weights: Floats,
    count: int,
    rng: np.random.Generator,
    progress: Progress = UNWATCHED,
) -> Floats:
    """Cluster `points` (n, d) by weighted k-means, and return the centres, largest stratum first.

    A place belongs to the stratum of its `nearest` centre. There are fewer than `count` only if
    the points have too few distinct values.
    """
    if len(points) > _SAMPLE:
        rows = rng.choice(len(points), _SAMPLE, replace=False)
        points, weights = points[rows], weights[rows]
    centres = _far_apart(points, weights, count, rng, progress.part(0, 0.1))
    before = None
    for step in range(_ROUNDS):
        progress.update(0.1 + 0.9 * step / _ROUNDS)
        strata = nearest(points, centres)[0]
        if before is not None and np.array_equal(strata, before):
            break
        sizes = np.bincount(strata, weights, len(centres))
        sums = np.zeros(centres.shape)
        np.add.at(sums, strata, points * weights[:, None])
        centres[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
        before = strata
    return centres[np.argsort(-sizes, kind="stable")]


def _far_apart(
    points: Floats, weights: Floats, count: int, rng: np.random.Generator, progress: Progress
) -> Floats:
    """Draw first centres by k-means++: each in proportion to its squared distance from the rest."""
    chances, gaps = weights.astype(float), np.full(len(points), np.inf)
    centres: list[Floats] = []
    while len(centres) < count and chances.any():
        progress.update(len(centres) / count)
        centres.append(points[rng.choice(len(points), p=chances / chances.sum())])
        gaps = np.minimum(gaps, squared_norms(points - centres[-1]))
        chances = weights * gaps
    return np.array(centres, dtype=float)


def fill_strata(
    strata: Ints,
    weights: Floats,
    areas: Floats,
    plots: Ints,
    count: int,
    rng: np.random.Generator,
    *,
    spacing: Spacing | None = None,
    free: Bools | None = None,
) -> Ints:
    """Add `count` sites, each to the stratum that most lacks one; fewer only if no more fit.

    Candidates have `strata` (n,) numbered from 0, and are drawn at random within them in
    proportion to `weights` (n,). Stratum h has `areas[h]` and holds `plots[h]` already. Strata with
    no plot come first, by area. After that a site goes where it most lowers Σ area²/plots, the
    variance of a stratified mean. Only `free` (n,) candidates are taken, and it is updated.
    """
    free = np.ones(len(strata), dtype=bool) if free is None else free
    queues = _random_queues(strata, weights, len(areas), rng)
    needs = [_need(areas[h], int(plots[h]), h) for h in np.flatnonzero(areas > 0).tolist()]
    heapq.heapify(needs)
    sites: list[int] = []
    while needs and len(sites) < count:
        *_, held, stratum = heapq.heappop(needs)
        site = next((candidate for candidate in queues[stratum] if free[candidate]), None)
        if site is not None:
            sites.append(site)
            rule_out(free, site, spacing)
            heapq.heappush(needs, _need(areas[stratum], held + 1, stratum))
    return np.array(sites, dtype=int)


def _need(area: float, held: int, stratum: int) -> tuple[float, float, int, int]:
    """Return a key that sorts the stratum in greatest need first."""
    gain = area**2 / (held * (held + 1)) if held else math.inf
    return -gain, -area, held, stratum


def _random_queues(
    strata: Ints, weights: Floats, count: int, rng: np.random.Generator
) -> list[Iterator[int]]:
    order = np.lexsort((rng.exponential(size=len(strata)) / weights, strata))
    ends = np.cumsum(np.bincount(strata, minlength=count))
    return [map(int, rows) for rows in np.split(order, ends[:-1])]
