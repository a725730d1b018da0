"""Gaussian fields with known parameters, and cells that summarise them."""

import numpy as np

from plotscout.core.models.gp import Cells
from plotscout.core.models.posterior import Inputs


def places(xy, features=None):
    return Inputs(np.empty((len(xy), 0)) if features is None else features, xy)


def random_field(rng, length, smoothness=0.5, waves=400):
    """Return a function of (n, 2) that is a draw of a Matérn field with unit variance."""
    spread = np.sqrt(rng.chisquare(2 * smoothness, waves) / (2 * smoothness))
    frequencies = rng.normal(size=(2, waves)) / spread / length
    phases = rng.uniform(0, 2 * np.pi, waves)
    return lambda xy: np.cos(xy @ frequencies + phases).sum(axis=1) * np.sqrt(2 / waves)


def lattice(columns, rows, size):
    return (np.indices((columns, rows)).reshape(2, -1).T + 0.5) * size


def summarise(xy, values, size, statistic=np.mean):
    """Return square cells of the points, and each point's cell."""
    steps, cell = np.unique(np.floor(xy / size), axis=0, return_inverse=True)
    cell = cell.ravel()
    groups = np.split(values[np.argsort(cell)], np.cumsum(np.bincount(cell))[:-1])
    cells = Cells(
        places((steps + 0.5) * size),
        np.array([statistic(group) for group in groups]),
        np.bincount(cell),
        np.array([group.var(ddof=1) if len(group) > 1 else np.nan for group in groups]),
        sides=size * np.eye(2),
    )
    return cells, cell


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def coverage(forecast, values):
    return np.mean((forecast.lower <= values) & (values <= forecast.upper))
