"""Bases h(x) of the noise variance exp(h(x)ᵀβ) (Boukouvalas, Cornford and Stehlík 2009, §3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats
from ...errors import check_choice
from ...options import NOISES
from .kernels import correlation

_KERNEL_NUGGET = 0.01
_LLOYD_STEPS = 10


@dataclass(frozen=True)
class NoiseBasis:
    """A fixed basis on p variables, which are used as they are given.

    `constant` is 1 and `linear` is (1, x). `rbf` has a Gaussian bump of standard deviation
    `width` at each of the `centres` (k, p). `kernel` is the variance kernel kᵀ(K + σ²I)⁻¹ on the
    same bumps, so that its coefficients are the log variances at the centres.
    """

    kind: str
    centres: Floats
    width: float

    def __call__(self, x: Floats) -> Floats:
        """Return h (n, k) at the rows of `x` (n, p)."""
        if self.kind == "constant":
            return np.ones((len(x), 1))
        if self.kind == "linear":
            return np.column_stack([np.ones(len(x)), x])
        if self.kind == "rbf":
            return self._bumps(x)
        gram = self._bumps(self.centres) + _KERNEL_NUGGET * np.eye(len(self.centres))
        return self._bumps(x) @ np.linalg.inv(gram)

    def _bumps(self, x: Floats) -> Floats:
        return correlation("gaussian", cdist(x, self.centres) / self.width)


def noise_basis(kind: str, x: Floats, count: int = 4) -> NoiseBasis:
    """Return a basis of `kind` whose `count` centres, if it has any, cover `x` (n, p).

    As in the paper, the bumps are as wide as their centres are apart.
    """
    check_choice("NOISE", kind, NOISES)
    if kind in ("constant", "linear"):
        return NoiseBasis(kind, x[:0], 1.0)
    centres = cover(x, count)
    gaps = np.sort(cdist(centres, centres), axis=1)[:, 1:2]
    return NoiseBasis(kind, centres, float(gaps.mean()) if gaps.size else 1.0)


def cover(x: Floats, count: int) -> Floats:
    """Return at most `count` k-means centres of `x` (n, p), from a farthest-first start."""
    gap = cdist(x, x.mean(axis=0, keepdims=True))[:, 0]
    chosen = [int(gap.argmin())]
    gap = cdist(x, x[chosen])[:, 0]
    while len(chosen) < count and gap.max() > 0:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, cdist(x, x[chosen[-1:]])[:, 0])
    centres = x[chosen].astype(float)
    for _ in range(_LLOYD_STEPS):
        nearest = cdist(x, centres).argmin(axis=1)
        for centre in np.unique(nearest):
            centres[centre] = x[nearest == centre].mean(axis=0)
    return centres
