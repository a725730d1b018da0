"""Telling clouds, shadows and water from the bulk of an area, by their features alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..arrays import Bools, Floats, Ints
from .neighbours import squared_norms

_BULK = 0.7
_TAIL = 1e-3
_SAMPLE = 20_000
_ROUNDS = 12
_LEAST_VARIANCE = 1e-4
_BEYOND_PLOTS = 1.5


@dataclass(frozen=True)
class Bulk:
    """An ellipsoid in some `columns` of the features, which `whitening` makes the unit ball."""

    columns: Ints
    centre: Floats
    whitening: Floats

    def squared_radii(self, features: Floats) -> Floats:
        """Return the squared distance (n,) of each row from the centre; the edge is at 1."""
        return squared_norms((features[:, self.columns] - self.centre) @ self.whitening)

    def excludes(self, features: Floats) -> Bools:
        """Say which rows of `features` (n, d) are outliers."""
        return self.squared_radii(features) > 1


def find_bulk(features: Floats, plot_features: Floats) -> Bulk:
    """Fit the ellipsoid outside which `features` (n, d) are outliers, if under 30% are.

    Its shape is the covariance of the tightest 70%, found by the concentration steps of the
    minimum covariance determinant. It would hold 99.9% of a normal population. Forests have longer
    tails than that, and measured plots are known to be forest, so it is widened if need be to 1.5
    times the radius that holds 95% of `plot_features` (m, d). Class indicators are left out.
    """
    sample = features[:: len(features) // _SAMPLE + 1].astype(float)
    columns = np.flatnonzero([len(np.unique(column)) > 2 for column in sample.T])
    if len(columns) == 0:
        return Bulk(columns, np.empty(0), np.empty((0, 0)))
    low, centre, high = np.percentile(sample[:, columns], [25, 50, 75], axis=0)
    bulk = Bulk(columns, centre, np.diag(1 / np.sqrt((high - low) ** 2 + _LEAST_VARIANCE)))
    for _ in range(_ROUNDS):
        radii = bulk.squared_radii(sample)
        core = sample[radii <= np.quantile(radii, _BULK)][:, columns]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(core.T)))
        bulk = Bulk(columns, core.mean(axis=0), axes / np.sqrt(variances + _LEAST_VARIANCE))
    normal = chdtri(len(columns), _TAIL) / chdtri(len(columns), 0.5)
    edge = max(
        normal * np.median(bulk.squared_radii(sample)),
        _BEYOND_PLOTS**2 * np.quantile(bulk.squared_radii(plot_features), 0.95),
        1.0,
    )
    return Bulk(columns, bulk.centre, bulk.whitening / np.sqrt(edge))
