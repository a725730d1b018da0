"""Quasi-Newton ascent within bounds.

SciPy's L-BFGS-B neither takes nor returns a curvature. Handing it from a cheap likelihood to the
exact one saves most of the exact evaluations, and gives a stopping rule in log-likelihood units.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_MOST_RETREATS = 10
_PROBE = 1e-3
_FLATTEST = 0.01


class Summit(NamedTuple):
    """Where an ascent ended, the value there, and its estimate of minus the Hessian."""

    position: Floats
    value: float
    curvature: Floats


def ascend(
    objective: Objective,
    start: Floats,
    curvature: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
) -> Summit:
    """Climb `objective`, a value and its gradient, until under `tolerance` is left to gain."""
    low, high = bounds
    position = np.clip(start, low, high)
    value, gradient = objective(position)
    for _ in range(_MOST_STEPS):
        free = np.where(gradient > 0, position < high, position > low)
        step = np.zeros(len(position))
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        if gradient @ step <= 2 * tolerance:
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_MOST_RETREATS):
            moved = np.clip(position + step, low, high)
            reached, slope = objective(moved)
            if reached > value:
                break
            step *= 0.3
        else:
            break
        curvature = _updated(curvature, moved - position, (gradient - slope) * (low < high))
        position, value, gradient = moved, reached, slope
    return Summit(position, value, curvature)


def measured_curvature(objective: Objective, position: Floats) -> Floats:
    """Return minus the Hessian from differences of the gradient, made positive definite."""
    gradient = objective(position)[1]
    steps = _PROBE * np.eye(len(position))
    change = np.array([gradient - objective(position + step)[1] for step in steps]) / _PROBE
    values, vectors = np.linalg.eigh((change + change.T) / 2)
    return vectors * np.maximum(np.abs(values), _FLATTEST) @ vectors.T


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """Return the BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ step
    along, found = step @ expected, step @ change
    if found < 0.2 * along:
        share = 0.8 * along / (along - found)
        change = share * change + (1 - share) * expected
    gained = np.outer(change, change) / (step @ change) - np.outer(expected, expected) / along
    return curvature + gained + 1e-9 * np.eye(len(step))
