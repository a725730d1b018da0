"""The model-based estimator: a fitted map, with the plots in place of their own predictions."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..designs.quadrature import condense
from ..models.fitting import fit_model
from ..models.gp import Forecast
from ..models.posterior import Inputs, Posterior, Prediction, predict_in_batches
from ..models.weight_posterior import WeightPosterior
from ..progress import UNWATCHED, Progress
from .estimators import Domain, Estimate, Figure
from .validation import refitted

_NODES = 1_024
_FOLDS = 5
_MOST_REFITTED = 500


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
