"""The fitted Gaussian process, in the response's units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...errors import PlotScoutError
from ...progress import UNWATCHED, Progress
from ..posterior import Inputs, Prediction
from .likelihoods import Likelihood
from .solvers import Solver
from .terms import CURVED, LINEAR, NoiseTerms, Trend

_CHUNK = 2**18
_CHUNK_ENTRIES = 2**23


class Forecast(NamedTuple):
    """Mean, standard deviation and 95% bounds (n,) of an observation, in the response's units."""

    mean: Floats
    sd: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Summary:
    """The fitted values, for reports.

    `length` is in metres and `mean` in the response's units. The `_sd`s and `coefficients` (d,)
    are on `scale`: response, log or probit. `field_sd` is the spatial field's, `feature_sd` the
    feature kernel's, and `noise_sd` a typical single observation's. `feature_lengths`, in standard
    deviations, are empty without a feature kernel; a short one marks a feature that matters.
    """

    kernel: str
    likelihood: str
    support: str
    solver: str
    count: int
    scale: str
    mean: float
    length: float
    field_sd: float
    feature_sd: float
    nugget_sd: float
    noise_sd: float
    dispersion: float
    log_likelihood: float
    coefficients: Floats
    feature_lengths: Floats


@dataclass(frozen=True)
class GaussianProcess:
    """A posterior from `fit_cells` or `fit_plots`.

    The latent field is `solver`'s plus the link of `mean`. `counts` (n,) stand behind the
    observed values. `scatter` is the latent variance that the features bring inside a cell.
    """

    solver: Solver
    likelihood: Likelihood
    mean: float
    trend: Trend
    noise_terms: NoiseTerms
    counts: Floats
    log_likelihood: float
    scatter: float = 0.0

    def predict(self, inputs: Inputs) -> Prediction:
        """Predict a new observation at each place."""
        m, v, dispersion, _ = self._latent(inputs)
        return self._prediction(m, v, dispersion, np.ones(1))

    def forecast(self, inputs: Inputs) -> Forecast:
        """Predict a new observation at each place, with its 95% bounds."""
        m, v, dispersion, _ = self._latent(inputs)
        return self._forecast(m, v, dispersion, np.ones(1))

    def covariance(self, a: Inputs, b: Inputs) -> Floats:
        """Return the covariance (len(a), len(b)) of the noise-free response, linearised."""
        latent = self.solver.covariance(a, self.trend(a.features), b, self.trend(b.features))
        if self.likelihood.scale == "response":
            return latent
        slope_a, slope_b = (self._slope(*self._latent(places)) for places in (a, b))
        return slope_a[:, None] * latent * slope_b

    def noise(self, inputs: Inputs) -> Floats:
        """Return the variance (n,) of an observation about the noise-free response."""
        if self.likelihood.scale == "response" and not self.noise_terms.terms:
            return self._dispersion(inputs, np.zeros(len(inputs))) + np.exp(self.solver.at.nugget)
        m, v, dispersion, field = self._latent(inputs)
        total = self.likelihood.variance(m, v, dispersion, np.ones(1))
        return np.maximum(total - self._slope(m, v, dispersion, field) ** 2 * field, 0)

    def leave_one_out(self, progress: Progress = UNWATCHED) -> Forecast:
        """Forecast each observed value from all the others, at the fitted hyperparameters."""
        return self._observed(self.solver.leave_one_out(progress))

    def hold_out(self, groups: Ints, progress: Progress = UNWATCHED) -> Forecast:
        """Forecast each observed value from those with another label in `groups` (n,)."""
        order = np.argsort(groups, kind="stable")
        members = np.split(order, np.unique(groups[order], return_index=True)[1][1:])
        if len(members) < 2:
            raise PlotScoutError("Cross-validation found 1 group. Give it two or more.")
        return self._observed(self.solver.hold_out(members, progress))

    @property
    def summary(self) -> Summary:
        """The fitted values in metres and the response's units."""
        model, at, anchors = self.solver.model, self.solver.at, self.trend.anchors
        feature_variance = np.exp(at.feature_variance) if model.features.size else 0.0
        lengths = np.exp(at.feature_lengths)
        if anchors is not None:
            feature_variance, lengths = np.exp(at.trend[CURVED]), anchors.lengths
        dispersion = float(model.dispersion(at).mean())
        return Summary(
            kernel=model.kernel,
            likelihood=self.likelihood.name,
            support="point" if len(model.support.inner) == 1 else "cell",
            solver=self.solver.name,
            count=len(model),
            scale=self.likelihood.scale,
            mean=self.mean,
            length=float(np.exp(at.length)),
            field_sd=float(np.exp(at.variance / 2)),
            feature_sd=float(np.sqrt(feature_variance)),
            nugget_sd=float(np.exp(at.nugget / 2)),
            noise_sd=float(np.sqrt(dispersion * self.likelihood.unit(np.array(self.mean)))),
            dispersion=dispersion,
            log_likelihood=self.log_likelihood,
            coefficients=self.solver.coefficients.mean[model.trend_groups == LINEAR],
            feature_lengths=lengths,
        )

    def _latent(self, inputs: Inputs) -> tuple[Floats, Floats, Floats, Floats]:
        """Return latent mean and variance, the dispersion, and the variance with no nugget."""
        moments = np.empty((2, len(inputs)))
        step = min(_CHUNK, _CHUNK_ENTRIES // (len(self.trend.groups) + 1))
        for start in range(0, len(inputs), step):
            part = inputs[start : start + step]
            moments[:, start : start + step] = self.solver.predict(part, self.trend(part.features))
        m, field = moments[0] + self._level, moments[1]
        v = field + np.exp(self.solver.at.nugget)
        if self.likelihood.refinement != "none" and self.likelihood.scale != "response":
            model = self.solver.model
            inner = model.inner_variance(self.solver.at) + self.scatter
            blur = np.average(inner * (1 - model.sampling), weights=self.counts)
            m, v = self.likelihood.sharpened(m, v, float(blur))
        return m, v, self._dispersion(inputs, m), field

    @property
    def _level(self) -> Floats:
        return self.likelihood.link(np.array(self.mean))

    def _dispersion(self, inputs: Inputs, m: Floats) -> Floats:
        dispersion = np.exp(self.noise_terms(inputs, m) @ self.solver.at.noise)
        if self.likelihood.scale != "response":
            return dispersion
        # The cells' variances include what the features explain from pixel to pixel.
        return np.maximum(dispersion - self.scatter, 0.1 * dispersion)

    def _slope(self, m: Floats, v: Floats, *_: Floats) -> Floats:
        return self.likelihood.response(m, v)[1]

    def _observed(self, moments: Floats) -> Forecast:
        """Forecast held-out values, with none of what their own spread said of their noise."""
        model, at = self.solver.model, self.solver.at
        v = np.maximum(moments[1] - model.diagonal(at), 0)
        v += np.exp(at.nugget) + model.sampling * model.inner_variance(at)
        return self._forecast(moments[0] + self._level, v, model.dispersion(at), self.counts)

    def _prediction(self, m: Floats, v: Floats, dispersion: Floats, count: Floats) -> Prediction:
        published = self.likelihood.refinement == "none"
        mean = self.likelihood.response(m, np.zeros_like(v) if published else v)[0]
        return Prediction(mean, np.sqrt(self.likelihood.variance(m, v, dispersion, count)))

    def _forecast(self, m: Floats, v: Floats, dispersion: Floats, count: Floats) -> Forecast:
        lower, upper = self.likelihood.bounds(m, v, dispersion, count)
        return Forecast(*self._prediction(m, v, dispersion, count), lower, upper)
