"""Time and memory of the image and lidar workflows as their input grows tenfold."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import harness
import laspy
import numpy as np
import rasterio

import plotscout


def write_image(folder: Path, repeats: int) -> tuple[Path, float]:
    """Repeat the Landsat scene as an image of 0.5 m pixels. Return it and its megapixels."""
    with rasterio.open(harness.data("landsat-nrgb/landsat5_nir_r_g_b.tif")) as scene:
        pixels, profile, names = scene.read(), scene.profile, scene.descriptions
    pixels = np.tile(pixels, (1, repeats, 12))
    profile.update(height=pixels.shape[1], width=pixels.shape[2], tiled=True)
    profile.update(blockxsize=256, blockysize=256)
    profile["transform"] *= rasterio.Affine.scale(1 / 60)
    with rasterio.open(folder / "image.tif", "w", **profile) as image:
        image.write(pixels)
        image.descriptions = names
    return folder / "image.tif", pixels[0].size / 1e6


def write_cloud(folder: Path, repeats: int) -> tuple[Path, float]:
    """Repeat Megaplot side by side in one LAZ file. Return it and its millions of points."""
    plot = laspy.read(harness.data("lidar/Megaplot.laz"))
    x, y = plot.X.copy(), plot.Y.copy()
    with laspy.open(folder / "cloud.laz", "w", header=plot.header) as cloud:
        for row, column in np.ndindex(repeats, 3):
            plot.X, plot.Y = x + 22_700 * column, y + 23_500 * row
            cloud.write_points(plot.points)
    return folder / "cloud.laz", 3 * repeats * len(x) / 1e6


def read_image(path: Path) -> None:
    with rasterio.open(path) as image:
        image.read()


def compute(workflow: str, path: Path) -> None:
    warnings.simplefilter("ignore", plotscout.PlotScoutWarning)
    getattr(plotscout, workflow)(path, path.with_name("predictors.tif"))


def main() -> None:
    rows = []
    for workflow, write, read, unit in (
        ("imagefeatures", write_image, read_image, "pixels of 4 bands"),
        ("lidarfeatures", write_cloud, laspy.read, "points"),
    ):
        for repeats in 10, 100:
            with tempfile.TemporaryDirectory() as folder:
                path, size = write(Path(folder), repeats)
                plain = harness.timed(read, path).cpu
                run = harness.isolated(compute, workflow, path)
            rows.append(
                [workflow, f"{size:.1f} million {unit}", run.cpu, run.cpu / plain, run.peak_mb]
            )
    harness.table(
        "Predictors from large inputs",
        ["Workflow", "Input", "CPU, s", "Times one plain read", "Peak MB"],
        rows,
        "Default settings: 16 m cells, 60 image predictors and 74 lidar metrics.",
    )


if __name__ == "__main__":
    main()
