"""One way to fit any of the models, chosen by name."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..errors import check_choice
from ..progress import UNWATCHED, Progress
from .perceptron import fit_perceptron
from .posterior import Inputs, Posterior
from .ridge import fit_ridge

MODELS = ("ridge", "mlp")


def fit_model(
    model: str,
    inputs: Inputs,
    response: Floats,
    *,
    rng: np.random.Generator,
    progress: Progress = UNWATCHED,
) -> Posterior:
    """Fit one of `MODELS` to a response (n,) with no missing values."""
    check_choice("MODEL", model, MODELS)
    if model == "ridge":
        return fit_ridge(inputs.features, response)
    return fit_perceptron(inputs.features, response, rng=rng, progress=progress)
