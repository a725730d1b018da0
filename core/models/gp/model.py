"""The one Gaussian model to which cells, plots and every likelihood are reduced.

    target ~ N(0, H S Hᵀ + σ² k(space) + σ_f² k(features) + σ_g² [same group] + D)

H is the trend's basis and S its prior variances. D is diagonal, and is all that tells
quasi-likelihood, heteroscedastic noise and replicates apart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dlauum, dpotrf, dtrtri
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats, Ints
from ...errors import PlotScoutError
from ..posterior import Inputs
from .kernels import correlation
from .supports import Points, Separation

FEATURE_KERNEL = "matern32"
_JITTERS = tuple(10.0**power for power in range(-10, 2))


class Parameters(NamedTuple):
    """Hyperparameters as logarithms, or anything that has one number for each.

    `variance` and `length` belong to the spatial field, and `nugget` is the white-noise kernel.
    `noise` is β of the dispersion exp(hᵀβ). `trend` has a prior variance for each group of the
    trend's columns. `feature_lengths` is empty where there is no kernel on the features, and
    `group` (1,), the variance of the effect that a polygon's places share, where there are none.
    """

    variance: float
    length: float
    nugget: float
    noise: Floats
    trend: Floats
    feature_variance: float
    feature_lengths: Floats
    group: Floats = np.empty(0)

    def flat(self) -> Floats:
        """Return all the numbers as one vector."""
        return np.hstack(self)

    def like(self, vector: Floats) -> Parameters:
        """Undo `flat` on a vector with this layout."""
        middle = 3 + len(self.noise)
        end = middle + len(self.trend)
        variance, length, nugget = vector[:3]
        lengths, group = np.split(vector[end + 1 :], [len(self.feature_lengths)])
        noise, trend = vector[3:middle], vector[middle:end]
        return Parameters(variance, length, nugget, noise, trend, vector[end], lengths, group)

    @property
    def group_variance(self) -> float:
        return float(np.exp(self.group).sum())


class Within(NamedTuple):
    """What the cells' own variances add to 𝒬 to make it ℰ (Shikuri 2025, equation 15).

    On the latent scale, a cell's `squares` (n,) over `unit` × dispersion + the field's variance
    inside it is χ² on `freedom` degrees.
    """

    squares: Floats
    freedom: Floats
    unit: Floats

    @property
    def pooled(self) -> float:
        """The dispersion that the cells' variances give if the field is flat inside them."""
        return float((self.squares / self.unit).sum() / self.freedom.sum())


@dataclass(frozen=True)
class Model:
    """n observations and the structure of their covariance.

    `target` (n,) holds pseudo-observations less the prior mean. The error variance of each is
    `unit` times its dispersion, with `noise_basis` (n, k) as h, plus the share `sampling` of the
    field's variance inside its cell. D is that times `inflation`, plus the nugget. `trend` (n, q)
    is H, whose columns fall into `trend_groups` (q,). `features` (n, f) feed the feature kernel;
    f may be 0. Observations with the same label in `groups` (n,), never negative, share an effect.
    """

    kernel: str
    support: Points
    target: Floats
    unit: Floats
    sampling: Floats
    noise_basis: Floats
    trend: Floats
    trend_groups: Ints
    features: Floats
    within: Within | None = None
    inflation: Floats | float = 1.0
    groups: Ints | None = None

    def __len__(self) -> int:
        return len(self.target)

    def inner_variance(self, at: Parameters) -> Floats:
        """Return the variance (n,) of the field about its mean over each cell."""
        inner = self.support.inner.correlation(self.kernel, np.exp(at.length))
        return np.exp(at.variance) * (1 - inner)

    def dispersion(self, at: Parameters) -> Floats:
        """Return each observation's dispersion (n,): for Gaussian data, the noise variance."""
        return np.exp(self.noise_basis @ at.noise)

    def diagonal(self, at: Parameters) -> Floats:
        """Return the diagonal (n,) of D."""
        error = self.sampling * self.inner_variance(at) + self.unit * self.dispersion(at)
        return np.exp(at.nugget) + self.inflation * error

    def between(self, at: Parameters, rows: Ints, columns: Ints) -> Floats:
        """Return the covariance between observations, without the trend and D."""
        separation = self.support.between(rows[None], columns[None])
        return self._kernels(at, separation, self.observed(rows), self.observed(columns))[0]

    def towards(self, at: Parameters, inputs: Inputs, columns: Ints) -> Floats:
        """Return the same between new points and observations."""
        separation = self.support.from_points(inputs.xy, columns)
        return self._kernels(at, separation, inputs, self.observed(columns))

    def among(self, at: Parameters, a: Inputs, b: Inputs) -> Floats:
        """Return the same between new points."""
        return self._kernels(at, Separation(cdist(a.xy, b.xy)[None]), a, b)

    def point_variance(self, at: Parameters) -> float:
        """Return the same at one point."""
        curved = bool(self.features.size) * np.exp(at.feature_variance)
        return float(np.exp(at.variance) + curved + at.group_variance)

    def observed(self, rows: Ints) -> Inputs:
        """Return some of the observations as places."""
        return Inputs(self.features, self.support.xy, self.groups)[rows]

    def _kernels(self, at: Parameters, separation: Separation, a: Inputs, b: Inputs) -> Floats:
        total = separation.correlation(self.kernel, np.exp(at.length)).astype(float, copy=False)
        total *= np.exp(at.variance)
        if self.features.size:
            one, other = (each.features / np.exp(at.feature_lengths) for each in (a, b))
            total += np.exp(at.feature_variance) * feature_correlation(one, other)
        if at.group.size and a.groups is not None and b.groups is not None:
            np.add(total, at.group_variance, out=total, where=same_group(a.groups, b.groups))
        return total


def same_group(a: Ints, b: Ints) -> Bools:
    """Mark the pairs (..., s, t) of labels `a` (..., s) and `b` (..., t) that share a polygon."""
    return np.where(a < 0, -2, a)[..., None] == b[..., None, :]


def feature_correlation(a: Floats, b: Floats) -> Floats:
    """Return the correlation between features that are already over their length scales."""
    return correlation(FEATURE_KERNEL, cdist(a, b))


def inverse_root(covariance: Floats) -> Floats:
    """Return lower-triangular M with MᵀM the inverse of `covariance`.

    Where rounding leaves it not quite positive definite, its diagonal is raised until it is.
    """
    matrix = covariance
    for jitter in _JITTERS:
        upper, failed = dpotrf(matrix.T)
        if not failed:
            return dtrtri(upper, overwrite_c=True)[0].T
        matrix = covariance + np.diag(jitter * np.diag(covariance))
    raise PlotScoutError(
        "The values are too large or too small to model. Give them in another unit."
    )


def inverse(covariance: Floats) -> Floats:
    """Return the inverse of a covariance matrix, by `inverse_root`."""
    if not covariance.size:
        return covariance
    triangle = dlauum(inverse_root(covariance).T, overwrite_c=True)[0]
    triangle.flat[:: len(triangle) + 1] /= 2
    return triangle + triangle.T
