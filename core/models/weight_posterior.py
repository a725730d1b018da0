"""The Gaussian posterior over a model's weights, which ridge and the perceptron share.

Equations are those of Pohjankukka et al., "Utilizing remote sensing data in forest inventory
sampling via Bayesian optimization".
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, batches
from .posterior import Inputs, Prediction

_GRADIENT_VALUES = 1 << 20
"""How many gradient values a prediction holds in memory at a time."""

NOISE_FLOOR = 1e-12
"""The least noise variance, relative to the response's, so that a perfect fit has a finite β."""


@dataclass(frozen=True)
class WeightPosterior(ABC):
    """Weights (q,) at the posterior mode, and the Hessian A (q, q) there as `precision`.

    `alpha` is the precision of the weights' prior and `beta` that of the noise.
    `root` (q, q) is the upper triangle R with A⁻¹ = RRᵀ. The first weight is an intercept.
    """

    weights: Floats
    alpha: float
    beta: float
    precision: Floats
    root: Floats

    @abstractmethod
    def mean(self, features: Floats) -> Floats:
        """Return the predicted response (n,) for features (n, d)."""

    @abstractmethod
    def gradients(self, features: Floats) -> Floats:
        """Return g (n, q), the derivatives of `mean` with respect to the weights."""

    @property
    def level_sd(self) -> float:
        """The first column of `whitened`, which is the same for all places."""
        return float(self.root[0, 0])

    def whitened(self, features: Floats) -> Floats:
        """Return gR (n, q), whose rows' inner products are the covariances gᵀA⁻¹g."""
        return self.gradients(features) @ self.root

    def predict(self, inputs: Inputs) -> Prediction:
        """Predict a new observation, whose variance is 1/β + gᵀA⁻¹g (equations 4 and 19)."""
        variance = self.noise(inputs)
        for rows in batches(len(inputs), _GRADIENT_VALUES // len(self.weights)):
            whitened = self.whitened(inputs.features[rows])
            variance[rows] += np.einsum("ij,ij->i", whitened, whitened)
        return Prediction(self.mean(inputs.features), np.sqrt(variance))

    def covariance(self, a: Inputs, b: Inputs) -> Floats:
        """Return the posterior covariance (len(a), len(b)) of the noise-free response."""
        return self.whitened(a.features) @ self.whitened(b.features).T

    def noise(self, inputs: Inputs) -> Floats:
        """Return the noise variance 1/β (n,)."""
        return np.full(len(inputs), 1 / self.beta)
