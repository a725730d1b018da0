"""`grid` from many random starts on known forests: its bias, its coverage and its gain."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import harness
import numpy as np
from reproduce_campaigns import Forest, british_columbia, skewed

STARTS, SITES = 400, 50


def judge(forest: Forest, **options) -> list:
    samples = (forest.draw("grid", seed, SITES, **options) for seed in range(STARTS))
    mean, lower, upper = np.transpose([forest.estimate(s, estimator="ht")[0] for s in samples])
    right = np.nanmean(forest.truth)
    bias, error = 100 * (mean.mean() / right - 1), 100 * mean.std() / right / STARTS**0.5
    coverage = 100 * np.mean((lower <= right) & (right <= upper))
    gain = np.mean((mean - right) ** 2) * SITES / np.nanvar(forest.truth)
    return [f"{bias:+.2f} ± {error:.2f}", gain, coverage, harness.target(coverage, at_least=92)]


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, make in ("Skewed", skewed), ("bc-landsat-als", british_columbia):
            forest = make(Path(folder, make.__name__))
            grids = {
                "Square": {},
                "Triangular, at 30°": {"pattern": "triangular", "bearing": 30},
                "One in each of two strata": {"strata": forest.strata, "allocation": "equal"},
            }
            rows += [[name, title, *judge(forest, **each)] for title, each in grids.items()]
    header = ["Forest", "Grid", "Bias, %", "Squared error over random", "Coverage, %", "Target"]
    harness.table(f"Grids of about {SITES} sites", header, rows, f"{STARTS} random starts.")


if __name__ == "__main__":
    main()
