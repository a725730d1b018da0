"""Telling clouds, shadows and water from the bulk of an area, by their features alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtri

from ..arrays import Bools, Floats, Ints
from .neighbours import squared_norms

_TAIL = 1e-4
_TRIMMED = 0.05
_LEAST_HELD = 0.25
_PLOTS_PER_FEATURE = 5
_SAMPLE = 20_000
_ROUNDS = 12
_LEAST_VARIANCE = 1e-4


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
    """Fit the ellipsoid outside which the `features` (n, d) of an area are outliers.

    Measured plots are known to be forest, so it starts from `plot_features` (m, d). It is then
    fitted again and again to the plots and to the part of the area that it holds. So it grows over
    all that shades into the plots' kind of forest, but not across a gap to water or cloud, however
    common they are. It would hold 99.99% of a normal population. Class indicators are left out.
    """
    sample = features[:: len(features) // _SAMPLE + 1].astype(float)
    columns = np.flatnonzero([len(np.unique(column)) > 2 for column in sample.T])
    width = len(columns)
    if width == 0:
        return Bulk(columns, np.empty(0), np.empty((0, 0)))
    plots = plot_features[:, columns]
    trust = min(0.5, len(plots) / (len(plots) + _PLOTS_PER_FEATURE * width))
    trim = chdtri(width, _TRIMMED)
    untrim = (1 - _TRIMMED) / chdtr(width + 2, trim)
    bulk = _ellipsoid(columns, plots, np.ones(len(plots)), 1.0)
    for _ in range(_ROUNDS):
        radii = bulk.squared_radii(sample)
        held = sample[radii <= max(trim, np.quantile(radii, _LEAST_HELD))][:, columns]
        weights = np.repeat([trust / len(plots), (1 - trust) / len(held)], [len(plots), len(held)])
        bulk = _ellipsoid(columns, np.vstack([plots, held]), weights, untrim)
    return Bulk(columns, bulk.centre, bulk.whitening / np.sqrt(chdtri(width, _TAIL)))


def _ellipsoid(columns: Ints, points: Floats, weights: Floats, inflation: float) -> Bulk:
    """Return the ellipsoid at a Mahalanobis distance of 1 from the mean of weighted points."""
    covariance = inflation * np.atleast_2d(np.cov(points.T, aweights=weights, bias=True))
    variances, axes = np.linalg.eigh(covariance)
    centre = np.average(points, axis=0, weights=weights)
    return Bulk(columns, centre, axes / np.sqrt(variances + _LEAST_VARIANCE))
