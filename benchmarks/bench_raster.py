"""Time and memory of designs and surfaces on large rasters, in QGIS.

An argument sets the millions of pixels in the large raster; the default of 100 needs 2 GB of
temporary disk space.
"""

from __future__ import annotations

import math
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
from osgeo import gdal, ogr, osr
from scipy.ndimage import gaussian_filter

gdal.UseExceptions()

BANDS, PIXEL, TILE = 5, 10.0, 512
WEST, NORTH, EPSG = 300_000.0, 7_000_000.0, 3067
SITES, PLOTS = 500, 200
MOST_READS, MOST_MB = 5, 1024
TARGETED = ("lpm", "balanced, 100 sites", "bmvi", "quadrature")
SLOW = ("bmvi with its SD raster", "assess with its raster", "fitplots surfaces, gp")

DESIGN, FIELD, FILE = {"COUNT": SITES}, {"FIELD": "volume"}, "TEMPORARY_OUTPUT"
JOBS = {
    "lpm": ("lpm", DESIGN),
    "balanced, 100 sites": ("balanced", {"COUNT": 100, **FIELD}),
    "bmvi": ("bmvi", {**DESIGN, **FIELD}),
    "quadrature": ("quadrature", {**DESIGN, **FIELD}),
    "srs": ("srs", DESIGN),
    "fillstrata": ("fillstrata", DESIGN),
    "fisher, 50 sites": ("fisher", {"COUNT": 50, **FIELD}),
    "bmvi, 100 m apart": ("bmvi", {**DESIGN, **FIELD, "MIN_DISTANCE": 100}),
    "bmvi with its SD raster": ("bmvi", {**DESIGN, **FIELD, "SD": FILE}),
    "assess with its raster": ("assess", {}),
    "fitplots surfaces, ridge": ("fitplots", {**FIELD, "MODEL": "ridge", "MEAN": FILE, "SD": FILE}),
    "fitplots surfaces, gp": ("fitplots", {**FIELD, "MEAN": FILE, "SD": FILE}),
}


def write_raster(path: Path, side: int) -> None:
    """Write correlated, skewed and patchy bands, as tiled Float32 with DEFLATE compression."""
    rng = np.random.default_rng(0)
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=YES", "NUM_THREADS=ALL_CPUS"]
    raster = gdal.GetDriverByName("GTiff").Create(
        str(path), side, side, BANDS, gdal.GDT_Float32, options
    )
    raster.SetGeoTransform((WEST, PIXEL, 0, NORTH, 0, -PIXEL))
    raster.SetSpatialRef(reference())
    mixing = (0.35 * np.eye(BANDS) + 0.1 * rng.random((BANDS, BANDS))).astype(np.float32)
    for row in range(0, side, TILE):
        height = min(TILE, side - row)
        coarse = rng.standard_normal((BANDS, height // 8 + 1, side // 8 + 1), np.float32)
        stands = 3 * gaussian_filter(coarse, (0, 1, 1)).repeat(8, axis=1).repeat(8, axis=2)
        factors = stands[:, :height, :side]
        factors += rng.standard_normal(factors.shape, np.float32) / 2
        raster.WriteArray(100 * np.exp(np.tensordot(mixing, factors, 1)), 0, row)
        raster.FlushCache()


def write_plots(path: Path, raster_path: Path) -> None:
    """Write random plots with a volume that follows the first two bands."""
    rng, raster = np.random.default_rng(1), gdal.Open(str(raster_path))
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("plots", reference(), ogr.wkbPoint)
    layer.CreateField(ogr.FieldDefn("volume", ogr.OFTReal))
    for row, col in rng.integers(raster.RasterXSize, size=(PLOTS, 2)).tolist():
        first, second = raster.ReadAsArray(col, row, 1, 1).ravel()[:2].tolist()
        plot = ogr.Feature(layer.GetLayerDefn())
        plot["volume"] = first + 5 * math.sqrt(second) + rng.normal(0, 15)
        x, y = WEST + (col + 0.5) * PIXEL, NORTH - (row + 0.5) * PIXEL
        plot.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})"))
        layer.CreateFeature(plot)


def reference() -> osr.SpatialReference:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    return crs


def make(folder: Path, millions: float) -> Path:
    """Write a raster, and its plots beside it."""
    path = folder / f"{millions:g}m.tif"
    write_raster(path, round(1000 * math.sqrt(millions)))
    write_plots(path.with_suffix(".gpkg"), path)
    return path


def read(path: Path) -> None:
    """Read every band once with GDAL, a row of tiles at a time, and keep nothing."""
    raster = gdal.Open(str(path))
    side = raster.RasterXSize
    for row in range(0, side, 256):
        raster.ReadAsArray(0, row, side, min(256, side - row))
        raster.FlushCache()


def work(job: str, path: Path, count: int | None = None) -> None:
    algorithm, parameters = JOBS[job]
    parameters = {**parameters, "COUNT": count} if count else parameters
    inputs = {"RASTERS": [str(path)], "PLOTS": str(path.with_suffix(".gpkg")), "SEED": 1}
    main = {} if algorithm == "fitplots" else {"OUTPUT": FILE}
    harness.run(f"plotscout:{algorithm}", **inputs, **parameters, **main)


def measure(job: str, path: Path) -> harness.Measured:
    return harness.isolated(work, job, path, setup=harness.start_qgis)


def best_of_two(job: str, path: Path) -> harness.Measured:
    """Treat a job as the plain read is treated, since a shared machine stalls at times."""
    return min((measure(job, path) for _ in range(2)), key=lambda run: run.seconds)


def against_reading(job: str, run: harness.Measured, plain: harness.Measured) -> list:
    ratio = run.seconds / plain.seconds
    time = [run.seconds, ratio, harness.target(ratio, at_most=MOST_READS), run.cpu / plain.cpu]
    return [job, *time, run.peak_mb, harness.target(run.peak_mb, at_most=MOST_MB)]


def main(millions: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (make(Path(folder), millions / part) for part in (100, 10, 1))
        plain = harness.timed(read, large, repeats=2)
        runs = {job: best_of_two(job, large) for job in TARGETED}
        harness.table(
            f"{SITES} sites from {millions:g} million pixels of {BANDS} bands, in QGIS",
            ["Design", "Seconds", "Reads", "Target", "CPU, in reads", "Peak (MB)", "Target"],
            [against_reading(job, run, plain) for job, run in runs.items()],
            f"One plain read of the {large.stat().st_size / 1e9:.1f} GB file took "
            f"{plain.seconds:.1f} s. There are {PLOTS} existing plots. Memory is above idle QGIS.",
        )
        counts = 100, 500, 2000
        times = [
            harness.timed(work, "balanced, 100 sites", small, count).seconds for count in counts
        ]
        harness.table(
            f"balanced on {small.stem} pixels",
            ["Sites", "Seconds", "Per site, over that of the fewest"],
            [[n, t, t / n * counts[0] / times[0]] for n, t in zip(counts, times)],
            "Time should grow no faster than the sites.",
        )
        rows = []
        for job in JOBS:
            fewer, many = (tiny, small) if job in SLOW else (small, large)
            less, more = measure(job, fewer), runs.get(job) or measure(job, many)
            times = [less.seconds, more.seconds, more.seconds / less.seconds]
            rows.append([job, f"{fewer.stem} to {many.stem}", *times, less.peak_mb, more.peak_mb])
        harness.table(
            "Ten times the pixels",
            ["Job", "Pixels", "Small (s)", "Large (s)", "Ratio", "Small (MB)", "Large (MB)"],
            rows,
            "Time should grow at most tenfold, and memory hardly at all.",
        )


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 100)
