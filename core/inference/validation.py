"""Cross-validation: how well a model predicts observations that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..models.fitting import clipped, with_bounds
from ..models.gp import Forecast, GaussianProcess
from ..models.posterior import Inputs, Posterior, Prediction
from ..models.ridge import Ridge, leave_one_out
from ..progress import UNWATCHED, Progress

FOLDS = 10
MOST_REFITTED = 300
LEAVE_ONE_OUT, BLOCKS = "Leave-one-out", "Spatial blocks"

Refit = Callable[[Inputs, Floats], Posterior]


@dataclass(frozen=True)
class Validation:
    """Observed values (n,) beside their forecasts from other data, by some `scheme`."""

    scheme: str
    observed: Floats
    forecast: Forecast

    @property
    def bias(self) -> float:
        """The mean of predicted minus observed."""
        return float(np.mean(self.forecast.mean - self.observed))

    @property
    def rmse(self) -> float:
        """The root mean squared error."""
        return float(np.mean((self.forecast.mean - self.observed) ** 2)) ** 0.5

    @property
    def r2(self) -> float:
        """The share of the variance that is predicted; 0 or less is no better than the mean."""
        return 1 - self.rmse**2 / float(self.observed.var())

    @property
    def inside(self) -> Bools:
        """Which values (n,) are inside their 95% intervals. Counts may lie on a bound."""
        slack = 1e-9 * np.abs(self.observed)
        _, _, lower, upper = self.forecast
        return (lower <= self.observed + slack) & (self.observed - slack <= upper)

    @property
    def coverage(self) -> float:
        """The share of values inside their 95% intervals."""
        return float(self.inside.mean())

    @property
    def log_score(self) -> float:
        """The mean normal log density of the values. Higher is better."""
        mean, sd = self.forecast.mean, np.maximum(self.forecast.sd, 1e-100)
        squares = ((self.observed - mean) / sd) ** 2
        return float(-np.mean(squares + np.log(2 * np.pi * sd**2)) / 2)

    def thirds(self) -> list[Validation]:
        """Split the values into those with the least, middling and greatest predicted sd."""
        return [
            Validation(
                self.scheme,
                self.observed[rows],
                Forecast(*(column[rows] for column in self.forecast)),
            )
            for rows in np.array_split(np.argsort(self.forecast.sd, kind="stable"), 3)
        ]


def spatial_blocks(xy: Floats, count: int = FOLDS) -> Ints:
    """Label places (n, 2) by up to `count` compact blocks with about as many in each.

    Blocks are cut across their longer side, so repeats of one place stay together.
    """
    labels = np.zeros(len(xy), int)
    along = xy[:, np.ptp(xy, axis=0).argmax()]
    if count > 1 and np.ptp(along) > 0:
        half = count // 2
        cut = np.sort(along)[len(along) * half // count]
        first = along < cut if cut > along.min() else along == cut
        labels[first] = spatial_blocks(xy[first], half)
        labels[~first] = half + spatial_blocks(xy[~first], count - half)
    return labels


def cross_validate(
    posterior: Posterior,
    inputs: Inputs,
    observed: Floats,
    *,
    refit: Refit | None = None,
    floor: float = -np.inf,
    progress: Progress = UNWATCHED,
) -> list[Validation]:
    """Validate a fit among its data, then by spatial blocks unless nearly all lie in one place.

    The first result is the one to quote. A Gaussian process has closed forms at its fitted
    hyperparameters. On few plots with predictors these flatter it, pure noise reaching an R² of
    0.3, so it is then refitted by folds if `refit` is given, and leave-one-out comes last.
    Ridge and the perceptron need `refit`. Forecasts are raised to `floor`, as the maps are.
    """
    process = posterior if isinstance(posterior, GaussianProcess) else None
    if process and not (inputs.features.size and len(observed) <= MOST_REFITTED):
        refit = None

    def held_out(groups: Ints, progress: Progress) -> Forecast:
        if refit:
            return refitted(refit, inputs, observed, groups, progress)
        if process:
            return process.hold_out(groups, progress)
        raise TypeError("Only a Gaussian process can be validated without `refit`.")

    forecasts = {}
    if isinstance(posterior, Ridge):
        forecasts[LEAVE_ONE_OUT] = _ridge_left_out(posterior, inputs, observed)
    elif process and not refit:
        forecasts[LEAVE_ONE_OUT] = process.leave_one_out(progress.part(0, 0.5))
    else:
        folds = np.arange(len(observed)) % FOLDS
        forecasts[f"{folds.max() + 1}-fold"] = held_out(folds, progress.part(0, 0.5))
    blocks = spatial_blocks(inputs.xy)
    if np.bincount(blocks).max() <= len(observed) - 2:
        forecasts[BLOCKS] = held_out(blocks, progress.part(0.5, 1))
    if process and refit:
        forecasts[f"{LEAVE_ONE_OUT}, parameters fixed"] = process.leave_one_out(progress.part(1, 1))
    return [
        Validation(scheme, observed, clipped(forecast, floor))
        for scheme, forecast in forecasts.items()
    ]


def _ridge_left_out(ridge: Ridge, inputs: Inputs, observed: Floats) -> Forecast:
    held_out = leave_one_out(inputs.features, observed)
    sd = np.sqrt(1 / (ridge.beta * (1 - held_out.leverages)))
    return with_bounds(Prediction(observed - held_out.residuals, sd))


def refitted(
    refit: Refit, inputs: Inputs, observed: Floats, folds: Ints, progress: Progress
) -> Forecast:
    """Forecast each of the `folds` (n,) from a new fit to the others."""
    moments = np.empty((2, len(observed)))
    for fold in np.unique(folds):
        progress.update(fold / (folds.max() + 1))
        out = folds == fold
        if np.ptp(observed[~out]):
            moments[:, out] = refit(inputs[~out], observed[~out]).predict(inputs[out])
        else:
            moments[:, out] = [[observed[~out][0]], [observed.std()]]
    return with_bounds(Prediction(*moments))
