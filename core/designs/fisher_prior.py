"""What is believed of θ = (log λ, log σ², β) before a Fisher design: vague, stated or fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..models.gp.ascent import ascend
from ..models.gp.model import inverse_root
from ..models.gp.noise import NoiseBasis, noise_basis
from ..progress import UNWATCHED, Progress
from .fisher_information import Locations, Process

_Z95 = 1.96
_VAGUE_SD = 1.0  # of the log variances of field and noise
_NOISE_VARIATION = 0.7  # sd of the log noise variance from place to place
_FIT_BOUND = 6.0  # prior sds


@dataclass(frozen=True)
class OrthonormalBasis:
    """A noise basis turned so that its columns are orthonormal over the area.

    This changes log|F| by a constant and so changes no design, but it drops columns that say
    the same, and lets one prior serve every kind of basis.
    """

    basis: NoiseBasis
    turn: Floats

    @classmethod
    def over(cls, kind: str, variables: Floats) -> OrthonormalBasis:
        """Lay a basis of `kind` over the `variables` (n, q) of a sample of the area."""
        basis = noise_basis(kind, variables)
        _, sizes, axes = np.linalg.svd(basis(variables), full_matrices=False)
        kept = sizes > 1e-6 * sizes[0]
        return cls(basis, axes[kept].T / sizes[kept] * np.sqrt(len(variables)))

    def __call__(self, variables: Floats) -> Floats:
        return self.basis(variables) @ self.turn


@dataclass(frozen=True)
class CovariancePrior:
    """A normal distribution of θ, with `mean` (p,) and `covariance` (p, p)."""

    kernel: str
    mean: Floats
    covariance: Floats

    def draws(self, count: int, rng: np.random.Generator) -> list[Process]:
        """Return a Latin hypercube sample. A sample of one is the mean."""
        quantiles = ndtri((np.arange(count) + 0.5) / count)
        normal = np.column_stack([rng.permutation(quantiles) for _ in self.mean])
        thetas = self.mean + normal @ np.linalg.cholesky(self.covariance).T
        return [Process(self.kernel, theta) for theta in thetas]

    def ranges(self, h: Floats) -> dict[str, Floats]:
        """Return the 2.5%, 50% and 97.5% points of λ and of the noise's share over `h` (n, k)."""

        def points(weights: Floats) -> Floats:
            sd = np.sqrt(weights @ self.covariance @ weights)
            return np.exp(weights @ self.mean + np.array([-_Z95, 0, _Z95]) * sd)

        ratio = points(np.array([0, -1, *h.mean(axis=0)]))
        return {"length": points(np.eye(len(self.mean))[0]), "noise_share": ratio / (1 + ratio)}

    def given(
        self, plots: Locations, values: Floats, progress: Progress = UNWATCHED
    ) -> CovariancePrior:
        """Return the Laplace approximation to the posterior, given zero-mean `values` (n,)."""
        precision = np.linalg.inv(self.covariance)
        sd = np.sqrt(np.diag(self.covariance))

        def log_posterior(theta: Floats) -> tuple[float, Floats]:
            progress.check()
            value, gradient = log_likelihood(Process(self.kernel, theta), plots, values)
            pull = precision @ (theta - self.mean)
            return value - pull @ (theta - self.mean) / 2, gradient - pull

        def curvature(theta: Floats) -> Floats:
            return Process(self.kernel, theta).information(plots) + precision

        # Start with the variance shared equally, as several ranges may fit the plots.
        half = np.log(np.mean(values**2) / 2)
        beta = np.linalg.lstsq(plots.h, np.full(len(plots), half), rcond=1e-2)[0]
        starts = [np.array([self.mean[0] + side * sd[0], half, *beta]) for side in (-1, 0, 1)]
        bounds = self.mean - _FIT_BOUND * sd, self.mean + _FIT_BOUND * sd
        summits = [ascend(log_posterior, at, curvature(at), bounds, 1e-4) for at in starts]
        mode = max(summits, key=lambda summit: summit.value).position
        return CovariancePrior(self.kernel, mode, np.linalg.inv(curvature(mode)))


def vague_lengths(spacing: float, extent: float) -> tuple[float, float]:
    """Return the 95% range of a length scale of which nothing is known: all that places show."""
    return spacing, max(extent / 3, 4 * spacing)


def stated_prior(
    kernel: str, h: Floats, lengths: tuple[float, float], noise_share: float | None, factor: float
) -> CovariancePrior:
    """Return a prior for values of unit variance, on an orthonormal basis `h` (n, k).

    λ lies between the two `lengths` with probability 0.95. So does the ratio of noise to field
    variance within `factor` either way of what `noise_share` implies; without a share it is vague.
    """
    low, high = np.log(lengths)
    share = 0.5 if noise_share is None else noise_share
    sd = _VAGUE_SD if noise_share is None else np.log(factor) / _Z95 / np.sqrt(2)
    level = h.mean(axis=0)  # the coefficients that come closest to a constant of 1
    along = np.outer(level, level)
    across = np.eye(len(level)) - along / (level @ level)
    covariance = np.diag([((high - low) / 2 / _Z95) ** 2, sd**2, *np.zeros(len(level))])
    covariance[2:, 2:] = sd**2 * along + _NOISE_VARIATION**2 / max(len(level) - 1, 1) * across
    mean = np.array([(low + high) / 2, np.log(1 - share), *np.log(share) * level])
    return CovariancePrior(kernel, mean, covariance)


def log_likelihood(process: Process, plots: Locations, values: Floats) -> tuple[float, Floats]:
    """Return the log density of zero-mean `values` (n,), less a constant, and its gradient."""
    field, (noise, d_noise) = process.field(plots, plots), process.diagonal(plots)
    root = inverse_root(field[1] + np.diag(noise))
    inverse = root.T @ root
    weights: Floats = inverse @ values
    excess = (np.outer(weights, weights) - inverse) / 2
    gradient = d_noise @ np.diag(excess)
    gradient[:2] += field.reshape(2, -1) @ excess.ravel()
    return float(np.log(np.diag(root)).sum() - values @ weights / 2), gradient
