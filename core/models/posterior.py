"""What every fitted model offers to maps, designs, estimates and simulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Bools, Floats, Ints, batches
from ..progress import Progress


@dataclass(frozen=True)
class Inputs:
    """Places as a model sees them.

    `features` (n, d) are standardised predictors with no missing values; d may be 0.
    `xy` (n, 2) are coordinates in metres on a plane.
    `groups` (n,), if there are any, label the polygon that each place lies in, or are -1.
    """

    features: Floats
    xy: Floats
    groups: Ints | None = None

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Bools | slice) -> Inputs:
        groups = None if self.groups is None else self.groups[rows]
        return Inputs(self.features[rows], self.xy[rows], groups)


class Prediction(NamedTuple):
    """Mean and standard deviation (n,) of a new observation, in the response's units."""

    mean: Floats
    sd: Floats


class Posterior(Protocol):
    """An immutable, picklable fitted model."""

    def predict(self, inputs: Inputs) -> Prediction:
        """Predict a new observation at each place."""

    def covariance(self, a: Inputs, b: Inputs) -> Floats:
        """Return the posterior covariance (len(a), len(b)) of the noise-free response."""

    def noise(self, inputs: Inputs) -> Floats:
        """Return the variance (n,) of an observation about the noise-free response."""


def predict_in_batches(
    posterior: Posterior, inputs: Inputs, progress: Progress, size: int = 8_192
) -> Prediction:
    """Predict at many places, `size` at a time, with progress."""
    moments = np.empty((2, len(inputs)))
    for rows in batches(len(inputs), size):
        progress.update(rows.start / len(inputs))
        moments[:, rows] = posterior.predict(inputs[rows])
    return Prediction(*moments)
