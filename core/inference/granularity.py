"""How much is lost by knowing only which cell an observation lies in.

Section 4 of Shikuri, "Learning from summarized data: Gaussian process regression with sample
quasi-likelihood". Both measures are for a kernel of unit variance.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special, stats
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints

Correlation = Callable[[Floats], Floats]
"""A correlation that falls with distance, for an array of distances."""

_JITTER = 1e-8
"""White noise that lets the smooth kernels' matrices be inverted."""
_LEAST_XI = float(-special.lambertw(-1 / (2 * np.pi), -1).real / 2)
"""ξ₀ of Lemma 4.5, the larger root of 2√(πξ)·exp(−ξ) = 1."""


class ErrorBound(NamedTuple):
    """η of equation 10 as `published`, and `sharpened`.

    Lemma 4.3 bounds |Eu|² by λ₁/κ, which pairs the smoothest field with the roughest and so can
    grow as cells shrink. The largest eigenvalue of (m/n) E K_uu Eᵀ serves the same proof, is never
    larger, and falls with the cell size.
    """

    published: float
    sharpened: float


def kernel_error(correlation: Correlation, radius: float, length: float) -> float:
    """Return β, the most that a correlation changes when two points move to their cells' centres.

    No point is farther than `radius` from its centre, so a distance changes by at most twice
    that. For the exponential kernel this is ζ₁ of Table 1; for others it is tighter.
    `length` is the kernel's length scale, which sets where to look.
    """
    distances = np.linspace(0, 3 * length, 601)
    return float(np.max(correlation(distances) - correlation(distances + 2 * radius)))


def error_bound(
    correlation: Correlation, points: Floats, centres: Floats, cell: Ints
) -> ErrorBound:
    """Return η for points (n, d) that lie in `cell` (n,) of centres (m, d), at a cost in n³.

    κ is exact: it follows from the largest singular value of E = W − K_fu K_uu⁻¹, for which the
    paper's appendix B.8 searches.
    """
    count, cells = len(points), len(centres)
    among_centres = correlation(cdist(centres, centres)) + _JITTER * np.eye(cells)
    factor = linalg.cholesky(among_centres, lower=True)
    across = correlation(cdist(points, centres))
    weights = linalg.cho_solve((factor, True), across.T).T
    unexplained = _largest_eigenvalue(correlation(cdist(points, points)) - weights @ across.T)
    weights[np.arange(count), cell] -= 1
    misplaced = weights.T @ weights * cells / count
    apart = _largest_eigenvalue(among_centres) * _largest_eigenvalue(misplaced)
    together = _largest_eigenvalue(factor.T @ misplaced @ factor)
    return ErrorBound(
        *(_infimum(np.sqrt(first) + np.sqrt(unexplained), cells) for first in (apart, together))
    )


def _infimum(slope: float, cells: int) -> float:
    def bound(xi: float) -> float:
        return float(slope * np.sqrt(xi) + stats.chi2.sf(xi * cells, cells))

    best = optimize.minimize_scalar(bound, bounds=(_LEAST_XI, 50), method="bounded")
    return min(float(best.fun), bound(_LEAST_XI))


def _largest_eigenvalue(matrix: Floats) -> float:
    last = len(matrix) - 1
    return max(float(linalg.eigh(matrix, eigvals_only=True, subset_by_index=(last, last))[0]), 0.0)
