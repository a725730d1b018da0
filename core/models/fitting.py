"""One way to fit any of the models, chosen by name."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..errors import check_choice
from ..options import MODELS
from ..progress import UNWATCHED, Progress
from .gp import Forecast, GaussianProcess, fit_plots
from .mlp import fit_perceptron
from .posterior import Inputs, Posterior, Prediction
from .ridge import fit_ridge

MODEL_NAMES = {"gp": "Gaussian process", "ridge": "ridge regression", "mlp": "perceptron"}


def fit_model(
    model: str,
    inputs: Inputs,
    response: Floats,
    *,
    rng: np.random.Generator,
    kernel: str = "exponential",
    noise: str = "constant",
    replicates: Floats | None = None,
    progress: Progress = UNWATCHED,
) -> Posterior:
    """Fit one of `MODELS` to a response (n,) with no missing values.

    `kernel`, `noise` and `replicates` concern only the Gaussian process; see `gp.fit_plots`.
    """
    check_choice("MODEL", model, MODELS)
    if model == "gp":
        return fit_plots(
            inputs, response, kernel=kernel, noise=noise, replicates=replicates, progress=progress
        )
    if model == "ridge":
        return fit_ridge(inputs.features, response)
    return fit_perceptron(inputs.features, response, rng=rng, progress=progress)


def forecast(posterior: Posterior, inputs: Inputs) -> Forecast:
    """Predict a new observation at each place, with its 95% bounds."""
    if isinstance(posterior, GaussianProcess):
        return posterior.forecast(inputs)
    return with_bounds(posterior.predict(inputs))


def with_bounds(prediction: Prediction) -> Forecast:
    """Add the 95% bounds of a normal distribution."""
    mean, sd = prediction
    reach = ndtri(0.975) * sd
    return Forecast(mean, sd, mean - reach, mean + reach)


def clipped(values: Forecast, floor: float) -> Forecast:
    """Raise the mean and the bounds to `floor`, below which the response cannot lie."""
    mean, lower, upper = np.maximum([values.mean, values.lower, values.upper], floor)
    return Forecast(mean, values.sd, lower, upper)
