"""Estimators of the mean and the population variance of an area, with their standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..arrays import Bools, Floats, Ints
from ..models.posterior import Inputs
from ..models.ridge import fit_ridge
from ..progress import UNWATCHED, Progress
from .weighting import Sample


@dataclass(frozen=True)
class Figure:
    """An estimate with its standard error, and the degrees of freedom of that error."""

    value: float = float("nan")
    se: float = float("nan")
    freedom: float = 1.0

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval, by Student's t."""
        return float(stdtrit(self.freedom, 0.975)) * self.se

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval."""
        return self.value - self.margin, self.value + self.margin

    @property
    def log_interval(self) -> tuple[float, float]:
        """The 95% interval of a positive quantity, symmetric in its logarithm."""
        factor = float(np.exp(min(self.margin / self.value, 50))) if self.value > 0 else np.nan
        return self.value / factor, self.value * factor


@dataclass(frozen=True)
class Estimate:
    """The `mean` and the population `variance`. `map_variance` is the model's without its error."""

    mean: Figure = Figure()
    variance: Figure = Figure()
    map_variance: float = float("nan")


@dataclass(frozen=True)
class Domain:
    """A part of the area: which measured `plots` (n,) lie in it, and its `units` pixels or points.

    `places` are all of those or a random subset, and stand for `shares` (m,) that sum to 1.
    """

    plots: Bools
    places: Inputs
    shares: Floats
    units: int

    def subset_variance(self, values: Floats) -> float:
        """Return the variance of the mean of `values` (m,) that comes of using a subset."""
        spread = self.shares**2 @ (values - self.shares @ values) ** 2
        return float(spread * max(0.0, 1 - len(values) / self.units))


class HorvitzThompson:
    """The weighted mean of a probability sample: the Horvitz-Thompson total over that of ones."""

    def __init__(self, sample: Sample, response: Floats) -> None:
        self._sample, self._response = sample, response

    def estimate(self, domain: Domain, progress: Progress = UNWATCHED) -> Estimate:
        """Estimate a domain from its own plots. With one site there is no standard error."""
        sites = self._sample.sites_among(domain.plots)
        if not sites:
            return Estimate()
        plain = self._ratio(self._response, self._response, domain)
        squares = (self._response - plain.value) ** 2
        spread = self._ratio(squares, squares, domain)
        # Deviations from an estimated mean fall short by that mean's variance.
        variance = Figure(spread.value + plain.se**2, spread.se, spread.freedom)
        return Estimate(self._mean(plain, domain), variance)

    def total(self, domain: Domain) -> Figure:
        """Estimate the total of a domain of unknown size, in the units of the weights."""
        sites = self._sample.sites_among(domain.plots)
        terms = self._sample.weights * domain.plots * self._response
        se = self._sample.variance(terms) ** 0.5 if sites > 1 else np.nan
        return Figure(float(terms.sum()), se, max(sites - 1, 1)) if sites else Figure()

    def _mean(self, plain: Figure, domain: Domain) -> Figure:
        return plain

    def _ratio(self, values: Floats, errors: Floats, domain: Domain) -> Figure:
        """Return the weighted mean of `values`, with the standard error of that of `errors`."""
        shares = self._sample.weights * domain.plots
        shares /= shares.sum()
        sites, all_sites = self._sample.sites_among(domain.plots), self._sample.sites
        if sites < 2:
            return Figure(float(shares @ values))
        variance = self._sample.variance(shares * (errors - shares @ errors))
        # The domain's own mean uses up one of its sites, not one of the whole sample's.
        variance *= sites / (sites - 1) * (all_sites - 1) / all_sites
        freedom = min(sites - 1, all_sites - self._sample.strata + self._sample.lone_sites)
        return Figure(float(shares @ values), variance**0.5, max(freedom, 1))


class Regression(HorvitzThompson):
    """The model-assisted estimator: a ridge map's mean, plus the weighted mean of its residuals.

    The map is fitted to all plots, in the sample or not. The standard error comes from residuals
    with each of the `clusters` (n,) held out in turn, so it includes the error of the slopes.
    """

    def __init__(self, sample: Sample, features: Floats, response: Floats, clusters: Ints) -> None:
        super().__init__(sample, response)
        self._ridge = fit_ridge(features, response)
        self._residuals = response - self._ridge.mean(features)
        rows = self._ridge.whitened(features) * self._ridge.beta**0.5
        self._held_out = self._residuals / np.maximum(1 - (rows**2).sum(axis=1), 1e-9)
        for cluster in np.flatnonzero(np.bincount(clusters) > 1):
            own = clusters == cluster
            rest = (1 + 1e-9) * np.eye(own.sum()) - rows[own] @ rows[own].T
            self._held_out[own] = np.linalg.solve(rest, self._residuals[own])

    def _mean(self, plain: Figure, domain: Domain) -> Figure:
        mapped = self._ridge.mean(domain.places.features)
        bias = self._ratio(self._residuals, self._held_out, domain)
        se = (bias.se**2 + domain.subset_variance(mapped)) ** 0.5
        return Figure(float(domain.shares @ mapped) + bias.value, se, bias.freedom)
