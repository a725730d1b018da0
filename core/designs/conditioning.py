"""What a model will not know once further sites are measured, whatever is found there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..arrays import Floats
from ..models.blend import Blend
from ..models.posterior import Inputs, Posterior, Prediction
from ..models.transformed import Transformed
from ..models.two_part import TwoPart
from ..models.weight_posterior import WeightPosterior
from .neighbours import squared_norms

_NUGGET = 1e-10


def after_measuring(posterior: Posterior, sites: Inputs) -> Posterior:
    """Return the posterior if each of `sites` were measured and came out as predicted.

    Ridge and the perceptron add βggᵀ to their precision for each site, at a cost that does not
    grow with the number of sites. A model of a latent value is conditioned on that scale, and the
    amount of two parts on as many of the sites as are expected to have any.
    """
    if len(sites) == 0:
        return posterior
    if isinstance(posterior, TwoPart):
        expected = np.cumsum(posterior.presence.predict(sites).mean).round()
        stocked = sites[np.diff(expected, prepend=0) > 0]
        return replace(
            posterior,
            presence=_latent_after(posterior.presence, sites),
            amount=_latent_after(posterior.amount, stocked),
        )
    if isinstance(posterior, Transformed):
        return _latent_after(posterior, sites)
    if isinstance(posterior, Blend):
        return replace(posterior, process=after_measuring(posterior.process, sites))
    if isinstance(posterior, WeightPosterior):
        gradients = posterior.gradients(sites.features)
        whitened = posterior.whitened(sites.features)
        gain = cholesky(np.eye(whitened.shape[1]) + posterior.beta * whitened.T @ whitened)
        return replace(
            posterior,
            precision=posterior.precision + posterior.beta * gradients.T @ gradients,
            root=solve_triangular(gain, posterior.root.T, trans="T").T,
        )
    if isinstance(posterior, _Conditioned):
        return posterior.extended(sites)
    return _Conditioned(posterior, sites, _factor(posterior, sites))


def _latent_after(posterior: Transformed, sites: Inputs) -> Transformed:
    return replace(posterior, base=after_measuring(posterior.base, sites))


def _factor(posterior: Posterior, sites: Inputs) -> Floats:
    """Return the lower Cholesky factor of the covariance of observations at `sites`."""
    covariance = posterior.covariance(sites, sites)
    noise = posterior.noise(sites) + _NUGGET * covariance.diagonal().max()
    return cholesky(covariance + np.diag(noise), lower=True)


@dataclass(frozen=True)
class _Conditioned:
    """Any posterior `before`, given observations at `sites`."""

    before: Posterior
    sites: Inputs
    factor: Floats

    def predict(self, inputs: Inputs) -> Prediction:
        mean, sd = self.before.predict(inputs)
        variance = sd**2 - squared_norms(self._explained(inputs))
        return Prediction(mean, np.sqrt(np.maximum(variance, 0.0)))

    def covariance(self, a: Inputs, b: Inputs) -> Floats:
        left = self._explained(a)
        return self.before.covariance(a, b) - left @ (left if b is a else self._explained(b)).T

    def noise(self, inputs: Inputs) -> Floats:
        return self.before.noise(inputs)

    def extended(self, more: Inputs) -> _Conditioned:
        explained = self._explained(more)
        factor = np.block(
            [[self.factor, np.zeros(explained.T.shape)], [explained, _factor(self, more)]]
        )
        sites = Inputs(
            np.vstack([self.sites.features, more.features]), np.vstack([self.sites.xy, more.xy])
        )
        return _Conditioned(self.before, sites, factor)

    def _explained(self, inputs: Inputs) -> Floats:
        between = self.before.covariance(self.sites, inputs)
        return solve_triangular(self.factor, between, lower=True, check_finite=False).T
