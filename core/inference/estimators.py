"""Estimators of the mean and the population variance of an area, with their standard errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..arrays import Bools, Floats, Ints
from ..designs.quadrature import condense
from ..models.fitting import fit_model
from ..models.gp import Forecast
from ..models.posterior import Inputs, Posterior, Prediction, predict_in_batches
from ..models.ridge import fit_ridge
from ..models.weight_posterior import WeightPosterior
from ..progress import UNWATCHED, Progress
from .validation import refitted
from .weighting import Sample

_NODES = 1_024
_FOLDS = 5
_MOST_REFITTED = 500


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


class Moments(NamedTuple):
    """The mean and the variance of a map with its plots, and what its errors add to the latter."""

    mean: float
    map_variance: float
    unexplained: float


def map_moments(
    mapped: Prediction, shares: Floats, fitted: Prediction, response: Floats, units: int
) -> Moments:
    """Return lines 10 and 11 of Algorithm 3 in Pohjankukka et al.

    Of the `units`, those with a plot count as their `response` (n,) in place of the `fitted` one,
    and the rest as predicted. `mapped` (m,) covers all units, in `shares` (m,) that sum to 1.
    """
    each = 1 / max(units, len(response))
    mean = shares @ mapped.mean + each * (response - fitted.mean).sum()
    squares = shares @ (mapped.mean - mean) ** 2
    squares += each * ((response - mean) ** 2 - (fitted.mean - mean) ** 2).sum()
    unexplained = shares @ mapped.sd**2 - each * (fitted.sd**2).sum()
    bessel = units / max(units - 1, 1)
    return Moments(float(mean), bessel * max(squares, 0.0), bessel * max(unexplained, 0.0))


class ModelBased:
    """The estimator of Pohjankukka et al., with standard errors from the model's posterior.

    Their variance is that of the map, which is too smooth; `Estimate.variance` adds the rest.
    Ridge and the perceptron take plots to be independent, so their errors are widened by the
    likeness of residuals within `clusters` (n,). A posterior takes its hyperparameters as known,
    which flatters it on few plots. So errors are also widened as far as `held_out` (n,) forecasts
    prove too sure, and the mean's at least halfway to that of a random sample of their errors.
    """

    def __init__(
        self,
        posterior: Posterior,
        plots: Inputs,
        response: Floats,
        clusters: Ints,
        rng: np.random.Generator,
        held_out: Forecast | None = None,
    ) -> None:
        self._posterior, self._plots, self._response, self._rng = posterior, plots, response, rng
        self._overconfidence, self._random_variance = 1.0, 0.0
        if held_out is not None:
            error = float(np.mean((response - held_out.mean) ** 2))
            self._overconfidence = max(1.0, error / float(np.mean(held_out.sd**2)))
            self._random_variance = error / len(response)
        self._fitted = posterior.predict(plots)
        residuals = response - self._fitted.mean
        residuals -= residuals.mean()
        squares = float(residuals @ residuals) or 1.0
        self._clustering = 1.0
        if isinstance(posterior, WeightPosterior):
            self._clustering = max(1.0, (np.bincount(clusters, residuals) ** 2).sum() / squares)
        self._freedom = max(len(np.unique(clusters)) - 1, 1)
        # The squared relative error of a variance estimated from these residuals.
        self._unsure = max((residuals**4).sum() / squares**2 - 1 / len(response), 2 / len(response))

    @classmethod
    def fit(
        cls,
        model: str,
        plots: Inputs,
        response: Floats,
        clusters: Ints,
        rng: np.random.Generator,
        progress: Progress = UNWATCHED,
    ) -> ModelBased:
        """Fit a model by name and, if the plots are few, refit it to hold out clusters by folds."""
        posterior = fit_model(model, plots, response, rng=rng, progress=progress.part(0, 0.3))
        held_out = None
        if len(plots) <= _MOST_REFITTED and clusters.max() >= _FOLDS:
            folds = rng.permutation(clusters.max() + 1)[clusters] % _FOLDS
            refit = partial(fit_model, model, rng=rng, progress=progress.part(0.3, 0.3))
            held_out = refitted(refit, plots, response, folds, progress.part(0.3, 1))
        return cls(posterior, plots, response, clusters, rng, held_out)

    def estimate(self, domain: Domain, progress: Progress = UNWATCHED) -> Estimate:
        """Estimate a domain, which need not hold any plot."""
        mapped = predict_in_batches(self._posterior, domain.places, progress)
        fitted = Prediction(*(values[domain.plots] for values in self._fitted))
        response = self._response[domain.plots]
        moments = map_moments(mapped, domain.shares, fitted, response, domain.units)
        of_mean, of_spread = self._posterior_variances(domain, mapped, fitted, moments.mean)
        unmeasured = max(0.0, 1 - len(response) / domain.units)
        noise = float(domain.shares @ self._posterior.noise(domain.places))
        of_mean = self._clustering * of_mean + unmeasured * noise / domain.units
        of_spread += moments.unexplained**2 * (self._unsure + 2 / domain.units) / (unmeasured or 1)
        variance = moments.map_variance + max(moments.unexplained - of_mean, 0.0)
        of_mean *= self._overconfidence
        of_mean = max(of_mean, (of_mean + unmeasured * self._random_variance) / 2)
        of_spread *= self._clustering * self._overconfidence
        se = (of_mean + domain.subset_variance(mapped.mean)) ** 0.5
        return Estimate(
            Figure(moments.mean, se, self._freedom),
            Figure(variance, of_spread**0.5, self._freedom),
            moments.map_variance,
        )

    def _posterior_variances(
        self, domain: Domain, mapped: Prediction, fitted: Prediction, mean: float
    ) -> tuple[float, float]:
        """Return the variances that the noise-free response gives to the mean and the variance.

        Both are sums over pairs of unmeasured units. Two independent subsets of the units stand
        for them, since one alone would overweight the pairs of a unit with itself.
        """
        plots = self._plots[domain.plots]
        each = np.full(len(plots), 1 / max(domain.units, len(plots)))
        sides = []
        for _ in range(2):
            rows, shares = condense(domain.places, domain.shares, _NODES, self._rng)
            kept, own = condense(plots, each, _NODES, self._rng)
            places = Inputs(
                np.vstack([domain.places.features[rows], plots.features[kept]]),
                np.vstack([domain.places.xy[rows], plots.xy[kept]]),
            )
            slopes = 2 * (np.concatenate([mapped.mean[rows], fitted.mean[kept]]) - mean)
            weights = np.concatenate([shares, -own])
            sides.append((places, np.column_stack([weights, weights * slopes])))
        (a, left), (b, right) = sides
        variances = np.maximum(((self._posterior.covariance(a, b) @ right) * left).sum(axis=0), 0)
        return float(variances[0]), float(variances[1])
