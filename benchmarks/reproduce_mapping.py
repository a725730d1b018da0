"""How good the maps of `fitplots` and `fitcells` are, through the Python API."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import harness
import numpy as np
import rasterio

import plotscout
from plotscout.core.demo.forest import noise_sd

FORESTS = (1, 2, 3, 4, 5)


def bartlett():
    plots, rasters = harness.data("bartlett/plots.gpkg"), harness.data("bartlett/predictors.tif")
    models = {
        "gp (default)": {"rasters": rasters},
        "ridge": {"rasters": rasters, "model": "ridge"},
        "mlp": {"rasters": rasters, "model": "mlp"},
        "gp on coordinates alone": {},
    }
    rows = []
    for field in "ba02_m2_ha", "agb02_t_ha":
        for name, given in models.items():
            figures = plotscout.fitplots(plots=plots, field=field, seed=0, **given).figures
            rows.append(
                [field, name, *(figures[key] for key in ("rmse", "block_rmse", "coverage"))]
            )
    header = ["Response", "Model", "RMSE", "RMSE in spatial blocks", "In 95% interval"]
    harness.table("fitplots on bartlett, cross-validated", header, rows)


def noise_scores(forest, points, true, noise):
    """Return the log score, and the coverage in the quietest and the noisiest third."""
    found = plotscout.fitplots(
        plots=forest.plots,
        field="volume",
        rasters=forest.files["output"],
        noise=noise,
        points=points,
    ).predictions
    errors = (found.volume - found.pred_mean) / found.pred_sd
    inside = found.volume.between(found.pred_lower, found.pred_upper).to_numpy()
    quiet, _, noisy = np.array_split(np.argsort(noise_sd(true)), 3)
    score = -np.mean(errors**2 + np.log(2 * np.pi * found.pred_sd**2)) / 2
    return score, inside[quiet].mean(), inside[noisy].mean()


def cell_error(cells, points, true, **given):
    predicted = plotscout.fitcells(cells=cells, points=points, **given).predictions.pred_mean
    return np.sqrt(np.mean((predicted - true) ** 2)) / true.std()


def demo_forests(folder):
    scores = {noise: [] for noise in ("constant", "linear", "rbf", "kernel")}
    errors = []
    for seed in FORESTS:
        forest = plotscout.demoforest(folder / "bands.tif", truth=folder / "truth.tif", seed=seed)
        points = forest.points[:4000]
        with rasterio.open(forest.files["truth"]) as file:
            true = np.ravel(list(file.sample(zip(points.geometry.x, points.geometry.y))))
        for noise, own in scores.items():
            own.append(noise_scores(forest, points, true, noise))
        cells = plotscout.aggregate(points, field="volume", cell_size=200).cells
        rasters = None, forest.files["output"]
        errors.append([cell_error(cells, points, true, rasters=each) for each in rasters])
    harness.table(
        f"fitplots on {len(FORESTS)} demo forests, at 4,000 unseen points each",
        ["NOISE", "Log score", "Covered in the quietest third", "In the noisiest third"],
        [
            [noise, np.mean(score), *(f"{min(x):.1%} to {max(x):.1%}" for x in thirds)]
            for noise, (score, *thirds) in ((key, np.transpose(v)) for key, v in scores.items())
        ],
        note="The target for varying noise is 90% to 98% in both thirds.",
    )
    harness.table(
        "fitcells on the same forests, from 200 m cells: error over the true volume's sd",
        ["Without rasters", "With rasters"],
        [list(np.mean(errors, axis=0))],
    )


def main():
    warnings.simplefilter("ignore", plotscout.PlotScoutWarning)
    bartlett()
    with tempfile.TemporaryDirectory() as folder:
        demo_forests(Path(folder))


if __name__ == "__main__":
    main()
