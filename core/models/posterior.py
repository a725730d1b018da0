"""What every fitted model offers to maps, designs, estimates and simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Bools, Floats, Ints, batches, take
from ..progress import Progress


@dataclass(frozen=True)
class Inputs:
    """Places as a model sees them.

    `features` (n, d) are standardised predictors with no missing values; d may be 0.
    `xy` (n, 2) are coordinates in metres on a plane.
    `groups` (n,), if there are any, label the polygon that each place lies in, or are -1.
    Places that are `rough` may be predicted in single precision, as suits a map.
    """

    features: Floats
    xy: Floats
    groups: Ints | None = None
    rough: bool = False

    @classmethod
    def join(cls, parts: Sequence[Inputs]) -> Inputs:
        """Put places one after another. They keep their groups if all have some."""
        groups = [each.groups for each in parts if each.groups is not None]
        return cls(
            np.vstack([each.features for each in parts]),
            np.vstack([each.xy for each in parts]),
            np.concatenate(groups) if len(groups) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Bools | slice) -> Inputs:
        groups = None if self.groups is None else self.groups[rows]
        return Inputs(take(self.features, rows), take(self.xy, rows), groups, self.rough)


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
