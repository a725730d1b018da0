"""Tables 2, 3 and 5 of Shikuri (2025) on California housing, beside ours.

As in the paper, degrees are taken as plane coordinates. The paper averages 100 random splits;
give a number as the argument for more than the default here.
"""

from __future__ import annotations

import sys

import harness
import numpy as np

from plotscout.core.models.gp import Cells, fit_cells
from plotscout.core.models.posterior import Inputs

SPLITS = 12
CORNER = np.array([-124.35, 32.54])
PUBLISHED = {"support": "point", "kernel": "gaussian", "refinement": "none"}
SIZES = (1.6, 0.8, 0.4, 0.2, 0.1, 0.05)

# For each output, the Laplacian (exponential) kernel's row and then the Gaussian's.
TABLE_2 = {
    "MedInc": ((0.57, 0.60, 0.59, 0.54, 0.44, 0.32), (0.56, 0.59, 0.57, 0.50, 0.39, 0.28)),
    "HouseAge": ((0.63, 0.57, 0.52, 0.41, 0.30, 0.19), (0.62, 0.57, 0.54, 0.40, 0.28, 0.17)),
    "AveRooms": ((0.62, 0.59, 0.54, 0.49, 0.40, 0.29), (0.62, 0.63, 0.61, 0.59, 0.48, 0.32)),
    "AveBedrms": ((0.62, 0.58, 0.51, 0.42, 0.32, 0.22), (0.77, 0.77, 0.75, 0.71, 0.59, 0.44)),
    "Population": ((0.26, 0.26, 0.25, 0.25, 0.22, 0.19), (0.16, 0.16, 0.15, 0.14, 0.13, 0.11)),
    "AveOccup": ((0.47, 0.47, 0.46, 0.45, 0.41, 0.30), (0.46, 0.46, 0.45, 0.45, 0.43, 0.36)),
    "MedValue": ((0.79, 0.78, 0.74, 0.63, 0.47, 0.32), (0.85, 0.84, 0.75, 0.58, 0.41, 0.27)),
}
# For each output, the Gaussian likelihood's error and then the Poisson's.
TABLE_3 = {
    "MedInc": (0.970, 0.977),
    "HouseAge": (1.000, 1.032),
    "AveRooms": (0.975, 0.949),
    "AveBedrms": (0.964, 0.962),
    "Population": (1.000, 1.004),
    "AveOccup": (1.002, 1.001),
    "MedValue": (0.904, 0.909),
}
TABLE_5 = {
    "MedInc": (0.987, 0.988),
    "HouseAge": (1.036, 1.066),
    "AveRooms": (0.990, 0.969),
    "AveBedrms": (0.957, 0.966),
    "Population": (1.000, 1.000),
    "AveOccup": (1.001, 1.001),
    "MedValue": (0.964, 0.985),
}
# Limits tighter than the paper's figure and its margin: as published, and by default.
HEADLINES = {
    (0.4, "MedValue", "gaussian"): (0.83, 0.745),
    (0.4, "MedInc", "gaussian"): (np.inf, 0.91),
    (0.4, "HouseAge", "gaussian"): (np.inf, 0.85),
}


def places(rows):
    return Inputs(np.empty((len(rows), 0)), np.column_stack([rows["Longitude"], rows["Latitude"]]))


def split(rows, seed, count):
    return np.split(np.random.default_rng(seed).permutation(rows), [count])


def summarise(rows, output, size):
    steps = np.floor((places(rows).xy - CORNER) / size + 1e-9)
    steps, cell, count = np.unique(steps, axis=0, return_inverse=True, return_counts=True)
    cell = cell.ravel()
    mean = np.bincount(cell, rows[output]) / count
    squares = np.bincount(cell, (rows[output] - mean[cell]) ** 2)
    variance = squares / np.where(count > 1, count - 1, np.nan)
    centres = Inputs(np.empty((len(steps), 0)), CORNER + (steps + 0.5) * size)
    return Cells(centres, mean, count, variance, sides=size * np.eye(2))


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def trial(rows, seed, size, output, likelihood):
    """Return the errors as published and by default, and the default's coverage if wanted."""
    train, test = split(rows, seed, 10_000)
    cells, truth = summarise(train, output, size), test[output]
    fits = [fit_cells(cells, likelihood=likelihood, **options) for options in (PUBLISHED, {})]
    errors = [rmse(fit.predict(places(test)).mean, truth) / truth.std() for fit in fits]
    if (size, output, likelihood) not in HEADLINES:
        return *errors, np.nan
    forecast = fits[1].forecast(places(test))
    return *errors, 100 * np.mean((forecast.lower <= truth) & (truth <= forecast.upper))


def prediction_rows(rows, paper, size, splits):
    for output, figures in paper.items():
        for likelihood, figure in zip(("gaussian", "poisson"), figures):
            trials = np.array([trial(rows, s, size, output, likelihood) for s in range(splits)])
            means, errors = trials.mean(axis=0), trials.std(axis=0, ddof=1) / np.sqrt(splits)
            tighter = HEADLINES.get((size, output, likelihood), (np.inf, np.inf))
            row = [output, likelihood, f"{figure:.3f}"]
            for mean, error, margin, limit in zip(means, errors, (0.02, 0.005), tighter):
                verdict = harness.target(mean, at_most=min(figure + margin, limit))
                row += [f"{mean:.3f} ± {error:.3f}", verdict]
            covered = f"{means[2]:.1f}%, {harness.target(means[2], at_least=92, at_most=97)}"
            yield [*row, "" if np.isnan(means[2]) else covered]


def departures(rows, seed, output, kernel, variants):
    """Return how far each variant's surface from cells lies from that of the raw points."""
    train, test = split(rows, seed, 1_000)
    where = places(test[:2_000])
    options = {**PUBLISHED, "kernel": kernel}
    raw = Cells(places(train), train[output], np.ones(len(train)))
    complete = fit_cells(raw, **options).predict(where).mean
    fits = [[fit_cells(summarise(train, output, s), **v) for s in SIZES] for v in variants]
    gaps = [[rmse(fit.predict(where).mean, complete) for fit in row] for row in fits]
    return np.array(gaps) / train[output].std()


def approximation_rows(rows, splits):
    for output, papers in TABLE_2.items():
        for kernel, paper in zip(("exponential", "gaussian"), papers):
            variants = {"as published": {**PUBLISHED, "kernel": kernel}}
            if kernel == "exponential":
                variants["default"] = {}
            gaps = [departures(rows, s, output, kernel, variants.values()) for s in range(splits)]
            for name, figures in zip(["paper", *variants], [paper, *np.mean(gaps, axis=0)]):
                yield [output, kernel, name, *(f"{figure:.2f}" for figure in figures)]


def main(splits):
    path = harness.data("california-housing/california_housing.csv")
    rows = np.genfromtxt(path, delimiter=",", names=True)
    header = ["Output", "Likelihood", "Paper", "As published", "Target", "Default", "Target"]
    for number, paper, size in (3, TABLE_3, 0.4), (5, TABLE_5, 0.8):
        harness.table(
            f"Shikuri's Table {number}: error of prediction from {size}° cells",
            [*header, "95% bounds cover"],
            prediction_rows(rows, paper, size, splits),
            f"RMSE over the test rows' sd, with its standard error; {splits} splits.",
        )
    few = max(1, splits // 6)
    harness.table(
        "Shikuri's Table 2: departure from the fit to 1,000 raw points",
        ["Output", "Kernel", "By", *(f"{size}°" for size in SIZES)],
        approximation_rows(rows, few),
        f"RMSE between the two surfaces over the training rows' sd; {few} splits.",
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SPLITS)
