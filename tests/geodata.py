"""Small rasters and layers for tests, made with other libraries than the code under test."""

import geopandas
import numpy as np
import rasterio
from rasterio.transform import Affine

CRS = "EPSG:3067"
ORIGIN = 400_000.0, 7_000_000.0


def transform(size=10.0, origin=ORIGIN):
    """A north-up transform whose top left corner is `origin`."""
    return Affine(size, 0, origin[0], 0, -size, origin[1])


def write_raster(
    path, values, *, crs=CRS, affine=None, names=(), scaling=None, mask=None, **profile
):
    """Write (bands, height, width) or (height, width), in its own type, and return the path."""
    values = np.asarray(values)
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape))
    place = {"crs": crs, "transform": affine or transform()}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(path, "w", "GTiff", dtype=values.dtype, **shape, **place, **profile) as file,
    ):
        file.write(values)
        if names:
            file.descriptions = names
        if scaling:
            file.scales, file.offsets = ([each] * len(values) for each in scaling)
        if mask is not None:
            file.write_mask(mask)
    return str(path)


def read_raster(path):
    """Return (bands, height, width) with NaN for nodata."""
    with rasterio.open(path) as file:
        return file.read(masked=True).astype(float).filled(np.nan)


def smooth_bands(bands=3, height=60, width=80, seed=0):
    """Float32 bands that vary smoothly, with a little noise."""
    rng = np.random.default_rng(seed)
    rows, cols = np.mgrid[:height, :width]
    waves = [
        np.sin(rows / a + c) + np.cos(cols / b + c) for a, b, c in rng.uniform(4, 14, (bands, 3))
    ]
    return (50 + 10 * np.array(waves) + rng.normal(0, 1, (bands, height, width))).astype("float32")


def points(xy, crs=CRS, **columns):
    return geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy(*np.transpose(xy)), crs=crs
    )


def shapes(geometries, crs=CRS, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


def save(frame, path, **options):
    frame.to_file(path, **options)
    return str(path)


def coordinates(frame):
    return np.column_stack([frame.geometry.x, frame.geometry.y])


def problems_in(package):
    """Return what GDAL's validator finds wrong with a GeoPackage, its values included."""
    from osgeo_utils.samples.validate_gpkg import check

    return check(str(package), abort_at_first_error=False, extra_checks=True, warning_as_error=True)
