"""Random sampling without replacement."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints


def random_sample(probabilities: Floats, rng: np.random.Generator) -> Ints:
    """Draw units with `probabilities` (n,), which sum to a whole number, in random order.

    The draw is systematic along a random permutation (Hartley and Rao 1962). With equal
    probabilities that is simple random sampling.
    """
    order = rng.permutation(len(probabilities))
    running = np.cumsum(probabilities[order])
    count = round(float(probabilities.sum()))
    marks = (np.arange(count) + rng.uniform(1e-9, 1 - 1e-9)) * (running[-1] / max(count, 1))
    return rng.permutation(order[np.searchsorted(running, marks, side="right")])
