"""The log marginal likelihood and its analytic gradient, exact or by Vecchia's blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dlauum
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats
from .kernels import correlation_and_slope
from .model import FEATURE_KERNEL, Model, Parameters, inverse, inverse_root, same_group
from .supports import Points
from .vecchia import Blocks

_LOG_2PI = float(np.log(2 * np.pi))


class Coefficients(NamedTuple):
    """Posterior mean (q,) and covariance (q, q) of the trend's coefficients."""

    mean: Floats
    covariance: Floats


class Evaluation(NamedTuple):
    """The log marginal likelihood at some parameters, and what comes with it."""

    value: float
    gradient: Parameters
    coefficients: Coefficients


class Evidence:
    """The paper's 𝒬 (Shikuri 2025, equation 14), or ℰ for a model with within-cell variances.

    It covers the `count` observations that `blocks` own. Their separations are kept, so one
    instance serves all models on that support. A feature kernel needs the exact single block.
    """

    def __init__(self, support: Points, blocks: Blocks) -> None:
        self._members, self._own = blocks
        self._rows = blocks.members[blocks.own]
        self.count, self.block_size = len(self._rows), blocks.members.shape[1]
        self._last: tuple[Model, Floats, Evaluation] | None = None
        self._separation = support.between(blocks.members, blocks.members)

    def __call__(self, model: Model, at: Parameters) -> Evaluation:
        """Evaluate `model` at the hyperparameters `at`, unless that has just been done."""
        last = self._last
        if last is None or last[0] is not model or not np.array_equal(last[1], at.flat()):
            last = self._last = model, at.flat(), self._evaluate(model, at)
        return last[2]

    def sums(self, model: Model, at: Parameters) -> tuple[Floats, float]:
        """Return the Gram matrix of the whitened [target, H], and the value's other terms.

        Both add up over sets of blocks, and `integrate_trend` completes them.
        """
        shape = self._separation.correlation(model.kernel, np.exp(at.length))
        matrices = np.exp(at.variance) * shape
        self._add_groups(model, at, matrices)
        _, gram, rest = self._whiten(model, at, matrices)
        return gram, rest + self._within(model, at)[0]

    def _evaluate(self, model: Model, at: Parameters) -> Evaluation:
        variance, length = np.exp(at.variance), np.exp(at.length)
        shape, slope = self._separation.correlation_and_slope(model.kernel, length)
        matrices = variance * shape
        features = _FeatureKernel(model.features[self._members[0]], at)
        features.add_to(matrices[0])
        shared = self._add_groups(model, at, matrices)
        whitened, gram, rest = self._whiten(model, at, matrices)
        value, coefficients = integrate_trend(model, at, gram)
        weights = self._weights(matrices, whitened, coefficients)

        # Each `by_` is the derivative of the value in that quantity, for every observation.
        on_diagonal = np.einsum("gii->gi", weights).ravel()
        by_diagonal = np.bincount(self._members.ravel(), on_diagonal, len(model))
        within, by_dispersion, by_inner = self._within(model, at)
        by_dispersion += by_diagonal * model.inflation * model.unit
        by_inner += by_diagonal * model.inflation * model.sampling
        inner, inner_slope = model.support.inner.correlation_and_slope(model.kernel, length)
        gradient = Parameters(
            variance * (np.vdot(weights, shape) + by_inner @ (1 - inner)),
            variance * (np.vdot(weights, slope) - by_inner @ inner_slope),
            np.exp(at.nugget) * by_diagonal.sum(),
            (by_dispersion * model.dispersion(at)) @ model.noise_basis,
            _trend_gradient(model, at, coefficients),
            *features.gradient(weights[0]),
            np.exp(at.group) * np.sum(weights, where=shared) if at.group.size else at.group,
        )
        return Evaluation(value + rest + within, gradient, coefficients)

    def _add_groups(self, model: Model, at: Parameters, matrices: Floats) -> Bools | bool:
        """Add the group effect's variance to the pairs that share it, and return which do."""
        if model.groups is None:
            return False
        shared = same_group(model.groups[self._members], model.groups[self._members])
        np.add(matrices, at.group_variance, out=matrices, where=shared)
        return shared

    def _whiten(
        self, model: Model, at: Parameters, matrices: Floats
    ) -> tuple[Floats, Floats, float]:
        """Return the whitened [target, H], its Gram matrix, and the log normalising constant.

        The kernels' `matrices` (g, s, s) gain D, and are overwritten by their inverse roots.
        """
        np.einsum("gii->gi", matrices)[...] += model.diagonal(at)[self._members]
        for matrix in matrices:
            matrix[...] = inverse_root(matrix)
        whitened = matrices @ np.dstack([model.target[self._members], model.trend[self._members]])
        kept = whitened[self._own]
        log_root = np.log(np.einsum("gii->gi", matrices)[self._own]).sum()
        return whitened, kept.T @ kept, float(log_root) - 0.5 * self.count * _LOG_2PI

    def _weights(self, roots: Floats, whitened: Floats, coefficients: Coefficients) -> Floats:
        """Overwrite the inverse `roots` by the derivatives of 𝒬 in the covariances.

        That is ½(ααᵀ − Σ⁻¹) of each block, less the same for the observations that it is given.
        Only its symmetric part matters, so Σ⁻¹ is left as a doubled triangle.
        """
        (mean, covariance), own = coefficients, self._own[..., None]
        residual = np.append(1.0, -mean)
        moments = np.outer(residual, residual)
        moments[1:, 1:] += covariance
        transposed = roots.transpose(0, 2, 1)
        left = transposed @ (whitened * own) @ moments
        right = transposed @ (whitened * (2 - own))
        roots[~self._own] = 0
        for root, a, b in zip(roots, left, right):
            dlauum(root.T, overwrite_c=True)
            root.flat[:: len(root) + 1] /= 2
            dgemm(0.5, a.T, b.T, beta=-1.0, c=root.T, trans_a=True, overwrite_c=True)
        return roots

    def _within(self, model: Model, at: Parameters) -> tuple[float, Floats, Floats]:
        """Return ℰ − 𝒬, and its derivatives in each dispersion and each inner variance."""
        by_variance = np.zeros(len(model))
        if model.within is None:
            return 0.0, by_variance, by_variance.copy()
        variance = (model.dispersion(at) * model.within.unit + model.inner_variance(at))[self._rows]
        squares, freedom = model.within.squares[self._rows], model.within.freedom[self._rows]
        terms = freedom * (_LOG_2PI + np.log(variance)) + squares / variance + np.log1p(freedom)
        by_variance[self._rows] = 0.5 * (squares / variance - freedom) / variance
        return -0.5 * terms.sum(), by_variance * model.within.unit, by_variance


class _FeatureKernel:
    """The kernel on `features` (n, f), with a length scale for each; nothing if f is 0."""

    def __init__(self, features: Floats, at: Parameters) -> None:
        self._scaled = features / np.exp(at.feature_lengths)
        if features.size:
            self._variance = np.exp(at.feature_variance)
            self._distance = cdist(self._scaled, self._scaled)
            self._shape, self._slope = correlation_and_slope(FEATURE_KERNEL, self._distance)

    def add_to(self, matrix: Floats) -> None:
        if self._scaled.size:
            matrix += self._variance * self._shape

    def gradient(self, weights: Floats) -> tuple[float, Floats]:
        if not self._scaled.size:
            return 0.0, np.empty(0)
        # A feature's share of the slope is its share of the squared distance.
        shares = weights * self._slope / (self._distance**2 + 1e-30)
        x = self._scaled
        totals = shares.sum(axis=0) + shares.sum(axis=1)
        lengths = totals @ x**2 - 2 * (shares @ x * x).sum(axis=0)
        return self._variance * np.vdot(weights, self._shape), self._variance * lengths


def integrate_trend(model: Model, at: Parameters, gram: Floats) -> tuple[float, Coefficients]:
    """Return 𝒬's terms in the whitened `gram` matrix, by the Woodbury identity, and the trend."""
    log_prior = at.trend[model.trend_groups]
    covariance = inverse(gram[1:, 1:] + np.diag(np.exp(-log_prior)))
    mean = covariance @ gram[1:, 0]
    determinant = log_prior.sum() - np.linalg.slogdet(covariance)[1]
    value = -0.5 * (gram[0, 0] - mean @ gram[1:, 0] + determinant)
    return float(value), Coefficients(mean, covariance)


def _trend_gradient(model: Model, at: Parameters, coefficients: Coefficients) -> Floats:
    squares = coefficients.mean**2 + np.diag(coefficients.covariance)
    terms = 0.5 * (squares * np.exp(-at.trend[model.trend_groups]) - 1)
    return np.bincount(model.trend_groups, terms, len(at.trend))
