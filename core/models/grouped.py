"""Ridge or the perceptron with an effect for each polygon: the nested-error model.

For a known ratio of the two variances, its predictor is the unit-level EBLUP of Battese, Harter
and Fuller (1988). The ratio is taken at its posterior mean, and its doubt is added to the errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .gp.model import same_group
from .posterior import Inputs, Prediction
from .weight_posterior import WeightPosterior

_LOG_RATIOS = np.linspace(-7, 9, 65)
_PRIOR_CENTRE, _PRIOR_SD = -1.0, 2.5


class _Fit(NamedTuple):
    """The step (q,) from the base's whitened weights, its precision (q, q), and the noise."""

    step: Floats
    precision: Floats
    noise: float
    log_evidence: float


@dataclass(frozen=True)
class Grouped:
    """A `base`, linear about its weights, plus the effects of the groups with sorted `labels` (k,).

    The last of the k + 1 rows of `effects`, `variances` and `shrunk` is for a group with no plot.
    `shrunk` (k + 1, q) is the share of a group's mean gradient that its effect has absorbed.
    `left_out` (n,) predicts each plot of the fit from the others.
    """

    base: WeightPosterior
    step: Floats
    root: Floats
    labels: Ints
    effects: Floats
    variances: Floats
    shrunk: Floats
    noise_variance: float
    left_out: Prediction

    def predict(self, inputs: Inputs) -> Prediction:
        """Predict a new observation at each place."""
        slot, whitened = self._slots(inputs), self.base.whitened(inputs.features)
        mean = self.base.mean(inputs.features) + whitened @ self.step + self.effects[slot]
        unsure = (((whitened - self.shrunk[slot]) @ self.root) ** 2).sum(axis=1)
        return Prediction(mean, np.sqrt(self.noise_variance + self.variances[slot] + unsure))

    def covariance(self, a: Inputs, b: Inputs) -> Floats:
        """Return the posterior covariance (len(a), len(b)) of the noise-free response."""
        left, right = (
            (self.base.whitened(each.features) - self.shrunk[self._slots(each)]) @ self.root
            for each in (a, b)
        )
        if a.groups is None or b.groups is None:
            return left @ right.T
        return left @ right.T + same_group(a.groups, b.groups) * self.variances[self._slots(b)]

    def noise(self, inputs: Inputs) -> Floats:
        """Return the variance (n,) of an observation about the noise-free response."""
        return np.full(len(inputs), self.noise_variance)

    def _slots(self, inputs: Inputs) -> Ints:
        if inputs.groups is None or not len(self.labels):
            return np.full(len(inputs), -1)
        slot = np.searchsorted(self.labels, inputs.groups).clip(max=len(self.labels) - 1)
        return np.where(self.labels[slot] == inputs.groups, slot, -1)


def with_groups(base: WeightPosterior, inputs: Inputs, response: Floats, groups: Ints) -> Grouped:
    """Refit a model of a `response` (n,) with an effect for each label of `groups` (n,) but -1."""
    alone = np.where(groups < 0, -1 - np.arange(len(groups)), groups)
    labels, slot, counts = np.unique(alone, return_inverse=True, return_counts=True)
    whitened, residuals = base.whitened(inputs.features), response - base.mean(inputs.features)
    columns = np.column_stack([whitened, residuals])
    means = np.column_stack([np.bincount(slot, each) for each in columns.T]) / counts[:, None]
    # The base's posterior is standard normal, which tells its prior's precision and pull.
    gram = columns.T @ columns
    prior = np.zeros_like(gram)
    prior[:-1, :-1] = np.eye(len(gram) - 1) / base.beta - gram[:-1, :-1]
    prior[:-1, -1] = prior[-1, :-1] = -gram[:-1, -1]
    prior[-1, -1] = prior[-1, :-1] @ np.linalg.pinv(prior[:-1, :-1], 1e-9) @ prior[-1, :-1]

    def fit(ratio: float) -> _Fit:
        moments = gram + prior - (means.T * (counts**2 * ratio / (1 + counts * ratio))) @ means
        precision = moments[:-1, :-1] + 1e-12 / base.beta * np.eye(len(gram) - 1)
        step = np.linalg.solve(precision, moments[:-1, -1])
        noise = max(moments[-1, -1] - step @ moments[:-1, -1], 1e-9 / base.beta) / (len(slot) - 1)
        determinants = np.log1p(counts * ratio).sum() + np.linalg.slogdet(precision)[1]
        return _Fit(step, precision, noise, -0.5 * ((len(slot) - 1) * np.log(noise) + determinants))

    ratios = np.exp(_LOG_RATIOS)
    noises, odds = np.array([fit(ratio)[2:] for ratio in ratios]).T
    odds -= 0.5 * ((_LOG_RATIOS - _PRIOR_CENTRE) / _PRIOR_SD) ** 2
    chances = np.exp(odds - odds.max()) / np.exp(odds - odds.max()).sum()
    ratio = float(np.exp(chances @ _LOG_RATIOS))
    step, precision, noise, _ = fit(ratio)
    shares = counts * ratio / (1 + counts * ratio)
    doubt = chances @ (counts * ratios[:, None] / (1 + counts * ratios[:, None]) - shares) ** 2
    left = means[:, -1] - means[:, :-1] @ step
    variances, kept = noise * ratio * (1 - shares) + doubt * left**2, labels >= 0
    root, shrunk = (
        np.linalg.inv(np.linalg.cholesky(precision / noise)).T,
        shares[:, None] * means[:, :-1],
    )
    leverages = (
        ratio * (1 - shares[slot]) + (((whitened - shrunk[slot]) @ root) ** 2).sum(axis=1) / noise
    )
    free, missed = (
        np.maximum(1 - leverages, 1e-9),
        residuals - whitened @ step - (shares * left)[slot],
    )
    return Grouped(
        base,
        step,
        root,
        labels[kept],
        np.append((shares * left)[kept], 0),
        np.append(variances[kept], chances @ (noises * ratios)),
        np.vstack([shrunk[kept], np.zeros(len(step))]),
        float(chances @ noises),
        Prediction(response - missed / free, np.sqrt(noise / free)),
    )
