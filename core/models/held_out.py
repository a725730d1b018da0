"""Predictions of a model's own plots from the other plots, in closed form at its parameters."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..progress import UNWATCHED, Progress
from .blend import Blend
from .distributions import Distribution
from .gp import GaussianProcess
from .grouped import Grouped
from .posterior import Inputs, Posterior, Prediction
from .transformed import Transformed
from .two_part import TwoPart
from .weight_posterior import WeightPosterior


def left_out(
    base: Posterior, inputs: Inputs, response: Floats, progress: Progress = UNWATCHED
) -> Prediction:
    """Predict each plot from all the others. The perceptron is taken as linear in its weights."""
    if isinstance(base, Blend):
        return base.mixed(left_out(base.process, inputs, response, progress), base.regressed)
    if isinstance(base, Grouped):
        return base.left_out
    if isinstance(base, WeightPosterior):
        (mean, sd), noise = base.predict(inputs), base.noise(inputs)
        free = np.maximum(2 - sd**2 / noise, 1e-9)  # 1 less the leverage
        return Prediction(response - (response - mean) / free, np.sqrt(noise / free))
    return Prediction(*_process(base).leave_one_out(progress)[:2])


def held_out(base: Posterior, groups: Ints, progress: Progress = UNWATCHED) -> Prediction:
    """Predict each plot of a Gaussian process from those with another label in `groups` (n,)."""
    if isinstance(base, Blend):
        return base.mixed(held_out(base.process, groups, progress), base.regressed)
    return Prediction(*_process(base).hold_out(groups, progress)[:2])


def held_out_distribution(
    posterior: Transformed | TwoPart, groups: Ints | None, progress: Progress = UNWATCHED
) -> Distribution:
    """Do `held_out` on the response's scale, or `left_out` if there are no `groups`."""

    def of(part: Transformed, labels: Ints | None, step: Progress) -> Prediction:
        if labels is None or labels.min() == labels.max():
            return part.left_out
        return held_out(part.base, labels, step)

    if isinstance(posterior, Transformed):
        return posterior.given(of(posterior, groups, progress))
    own = None if groups is None else groups[posterior.present]
    return posterior.given(
        of(posterior.presence, groups, progress.part(0, 0.5)),
        of(posterior.amount, own, progress.part(0.5, 1)),
    )


def _process(base: Posterior) -> GaussianProcess:
    if not isinstance(base, GaussianProcess):
        raise TypeError("Only a Gaussian process holds out plots without being refitted.")
    return base
