"""The Fisher information that sites hold on a Gaussian process's covariance and noise.

The model is that of Boukouvalas, Cornford and Stehlík (2009), section 3:
Σ = σ² ρ(distance / λ) + diag(exp(hᵀβ)). Its p parameters are θ = (log λ, log σ², β).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg.blas import dger
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints
from ..models.gp.kernels import correlation_and_slope
from ..models.gp.model import inverse_root

# A nugget of this share of σ² keeps Σ invertible where sites coincide and noise vanishes.
_JITTER = 1e-7
# Added to F's diagonal, so that designs too small to identify θ can still be ranked.
_LEAST_INFORMATION = 1e-8


@dataclass(frozen=True)
class Locations:
    """Coordinates `xy` (n, 2), in the unit of λ, and the noise basis `h` (n, p − 2) at each."""

    xy: Floats
    h: Floats

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | list[int] | slice) -> Locations:
        return Locations(self.xy[rows], self.h[rows])

    def __add__(self, other: Locations) -> Locations:
        return Locations(np.vstack([self.xy, other.xy]), np.vstack([self.h, other.h]))


@dataclass(frozen=True)
class Process:
    """A kernel and one value (p,) of θ."""

    kernel: str
    theta: Floats

    def field(self, a: Locations, b: Locations) -> Floats:
        """Return the field's covariance's derivatives (2, len(a), len(b)) in log λ and log σ².

        The second is also the covariance itself.
        """
        length, variance = np.exp(self.theta[:2])
        value, slope = correlation_and_slope(self.kernel, cdist(a.xy, b.xy) / length)
        return variance * np.stack([slope, value])

    def diagonal(self, places: Locations) -> tuple[Floats, Floats]:
        """Return what Σ's diagonal adds to the field's (n,), and its derivatives (p, n)."""
        noise = np.exp(places.h @ self.theta[2:])
        jitter = np.full(len(places), _JITTER * np.exp(self.theta[1]))
        return noise + jitter, np.vstack([np.zeros(len(places)), jitter, noise * places.h.T])

    def covariance(self, sites: Locations) -> Floats:
        """Return Σ (n, n)."""
        return self.field(sites, sites)[1] + np.diag(self.diagonal(sites)[0])

    def information(self, sites: Locations) -> Floats:
        """Return F (p, p), the paper's equation 1."""
        return Information(self, sites, sites[:0], len(sites)).matrix


def log_determinant(matrix: Floats) -> float:
    """Return log|F| of an information matrix (p, p)."""
    return float(_log_determinants(matrix[_pairs(len(matrix))][:, None], len(matrix))[0])


class Information:
    """F of a design that gains and loses sites, and what each candidate would add to it.

    With b = Σ⁻¹k, v a candidate's variance given the sites, and rᵢ = ∂ᵢk − (∂ᵢΣ)b, a candidate
    adds Gᵢⱼ/v + ∂ᵢv ∂ⱼv/(2v²) to F, where Gᵢⱼ = rᵢᵀΣ⁻¹rⱼ. Only v, ∂v and G are kept for each of
    the m candidates. A change of one site updates them by a single thin matrix product with the
    sites' covariances, in O(p²nm) where computing them anew takes O(pn²m).

    Sites sit in `capacity` numbered slots, of which `sites` fill the first. Symmetric matrices
    over θ are packed as their upper triangles, row by row.
    """

    def __init__(
        self, process: Process, sites: Locations, candidates: Locations, capacity: int
    ) -> None:
        self._process, self._candidates = process, candidates
        n = self._used = len(sites)
        p = len(process.theta)
        self._sites = Locations(np.zeros((capacity, 2)), np.zeros((capacity, p - 2)))
        self._sites.xy[:n], self._sites.h[:n] = sites.xy, sites.h
        self._among = np.zeros((2, capacity, capacity))
        self._among[:, :n, :n] = process.field(sites, sites)
        self._across = np.zeros((2, capacity, len(candidates)))
        self._across[:, :n] = process.field(sites, candidates)
        self._noise, self._d_noise = process.diagonal(self._sites)
        self._inverse = np.zeros((capacity, capacity))  # Σ⁻¹, with zeros at an empty slot
        self._start()

    def _start(self) -> None:
        n, p = self._used, len(self._process.theta)
        covariance = self._among[1, :n, :n] + np.diag(self._noise[:n])
        root = inverse_root(covariance) if n else covariance
        inverse = self._inverse[:n, :n] = root.T @ root
        whitened = (self._times_derivatives(root) @ root.T).reshape(p, n * n)
        self.matrix: Floats = whitened @ whitened.T / 2

        across = self._across[:, :n].swapaxes(1, 2)
        b = across[1] @ inverse
        r = -self._times_derivatives(b)
        r[:2] += across
        noise, self._dv = self._process.diagonal(self._candidates)
        variance = np.exp(self._process.theta[1])
        self._v = variance + noise - np.square(across[1] @ root.T).sum(axis=1)
        self._dv[1] += variance
        self._dv -= np.einsum("imn,mn->im", r, b)
        self._dv[:2] -= np.einsum("imn,mn->im", across, b)
        r = (r @ root.T).swapaxes(0, 1)
        i, j = _pairs(p)
        self._gram = np.ascontiguousarray((r @ r.swapaxes(1, 2))[:, i, j].T)
        self._least_v = noise

    def scores(self) -> Floats:
        """Return log|F| (m,) of the design with each candidate added in turn."""
        p = len(self.matrix)
        i, j = _pairs(p)
        v = np.maximum(self._v, self._least_v)
        relative = self._dv / (v * 2**0.5)
        packed = self._gram / v
        packed += relative[i] * relative[j]
        packed += self.matrix[i, j][:, None]
        return _log_determinants(packed, p)

    def add(self, slot: int, candidate: int) -> None:
        """Put a candidate in an emptied slot, or in the first unused one."""
        site = self._candidates[candidate : candidate + 1]
        n = self._used = max(self._used, slot + 1)
        self._sites.xy[slot], self._sites.h[slot] = site.xy[0], site.h[0]
        among = self._process.field(site, self._sites[:n])[:, 0]
        self._among[:, slot, :n] = self._among[:, :n, slot] = among
        self._across[:, slot] = self._process.field(site, self._candidates)[:, 0]
        self._noise[[slot]], self._d_noise[:, [slot]] = self._process.diagonal(site)
        t, variance = self._residual(slot)
        self._count(t, variance, +1)
        self._update_inverse(t, 1 / variance)

    def remove(self, slot: int) -> None:
        """Empty a slot."""
        self._update_inverse(self._inverse[slot], -1 / self._inverse[slot, slot])
        self._inverse[slot] = self._inverse[:, slot] = 0
        self._count(*self._residual(slot), -1)

    def _update_inverse(self, vector: Floats, scale: float) -> None:
        """Add `scale` times a vector's outer product to Σ⁻¹, in place."""
        whole = np.zeros(len(self._inverse))
        whole[: len(vector)] = vector
        dger(scale, whole, whole, a=self._inverse.T, overwrite_a=True)

    def _residual(self, slot: int) -> tuple[Floats, float]:
        """Return the weights t (n,) of a site's residual given the others, and its variance."""
        n = self._used
        t = -(self._inverse[:n, :n] @ self._among[1, slot, :n])
        t[slot] = 1
        # One round of refinement takes out the rounding that Σ⁻¹ has gathered.
        covariances = self._among[1, :n, :n] @ t + self._noise[:n] * t
        step = self._inverse[:n, :n] @ covariances
        t -= step
        return t, max(float(covariances @ t), self._noise[slot])

    def _count(self, t: Floats, variance: float, sign: int) -> None:
        """Bring a site's residual into F, v, ∂v and G, or with `sign` −1 take it out."""
        n, p = self._used, len(self.matrix)
        i, j = _pairs(p)
        inverse = self._inverse[:n, :n]
        r = self._times_derivatives(t[None])[:, 0]
        dt, d_variance = -r @ inverse, r @ t
        own = -dt @ r.T
        self.matrix += sign * (own + np.outer(d_variance, d_variance) / (2 * variance)) / variance

        # A candidate's weights b gain t·c/variance, c being its covariance with the residual.
        # `mixed` is the cross term rᵢᵀ∂ⱼt + rⱼᵀ∂ᵢt that this brings into G.
        pulled = -self._times_derivatives(dt) @ inverse
        pulled[1] += dt
        rows = np.vstack([t, dt, pulled[i, j] + pulled[j, i]])
        by_value, by_slope = rows @ self._across[1, :n], rows[: p + 1] @ self._across[0, :n]
        c, dc, mixed = by_value[0], by_value[1 : p + 1], by_value[p + 1 :]
        dc[0] += by_slope[0]
        dc[1] += c
        mixed[:p] += by_slope[1:]
        mixed[0] += by_slope[1]
        weight = c / variance
        d_weight = (dc - d_variance[:, None] * weight) / variance

        self._v -= sign * weight * c
        self._dv -= sign * (weight * dc + c * d_weight)
        mixed += own[i, j][:, None] * weight
        self._gram += mixed * (sign * weight)
        self._gram += (sign * variance * d_weight)[i] * d_weight[j]

    def _times_derivatives(self, rows: Floats) -> Floats:
        """Return `rows` (k, n) times each ∂Σ, as (p, k, n)."""
        n = self._used
        # In any other order, numpy would not hand later products to BLAS.
        product = np.multiply(rows, self._d_noise[:, None, :n], order="C")
        product[:2] += rows @ self._among[:, :n, :n]
        return product


@cache
def _pairs(p: int) -> tuple[Ints, ...]:
    return np.triu_indices(p)


def _log_determinants(packed: Floats, p: int) -> Floats:
    """Eliminate m packed matrices (p(p + 1)/2, m) side by side, overwriting them."""
    pivots = np.empty((p, packed.shape[1]))
    for rest in range(p - 1, -1, -1):
        pivots[rest] = np.maximum(packed[0], 0) + _LEAST_INFORMATION
        row, packed = packed[1 : rest + 1], packed[rest + 1 :]
        i, j = _pairs(rest)
        packed -= (row / pivots[rest])[i] * row[j]
    return np.log(pivots).sum(axis=0)
