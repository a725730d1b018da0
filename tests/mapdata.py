"""What the tests of `aggregate`, `fitcells` and `fitplots` share."""

import numpy as np
import rasterio


def csv_points(path, x="x", y="y", crs=""):
    """The source under which QGIS loads a CSV file as points."""
    return f"delimitedtext://{path.as_uri()}?xField={x}&yField={y}&crs={crs}"


def california(data):
    path = data / "california-housing" / "california_housing.csv"
    return csv_points(path, "Longitude", "Latitude", "EPSG:4326")


def columns(qgis, layer, *names):
    """Return fields as float arrays, with NaN for NULL."""
    rows = qgis.rows(layer)
    return np.array([[row[name] for row in rows] for name in names], dtype=float)


def sample(path, xy):
    """Read a raster's first band under points (n, 2), with NaN for nodata."""
    with rasterio.open(path) as file:
        cols, rows = np.floor(~file.transform * np.transpose(xy)).astype(int)
        return file.read(1, masked=True).astype(float).filled(np.nan)[rows, cols]


def rmse(predicted, true):
    return float(np.sqrt(np.mean((predicted - true) ** 2)))


def warned(qgis, text):
    return any(text in warning for warning in qgis.log.warnings)
