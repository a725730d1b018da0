"""Small rasters and lidar tiles for the tests of the predictor algorithms."""

import struct

import laspy
import numpy as np
import rasterio
from rasterio import Affine

CORNER = 500_000, 7_000_000


def write_raster(path, values, pixel=1.0, *, corner=CORNER, names=(), **profile):
    """Write (bands, rows, columns) with its top left at `corner`."""
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    transform = Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    shape = dict(zip(("count", "height", "width"), values.shape))
    profile = {"crs": "EPSG:3067", "transform": transform, "dtype": values.dtype, **profile}
    with rasterio.open(path, "w", driver="GTiff", **shape, **profile) as file:
        file.write(values)
        for number, name in enumerate(names, 1):
            file.set_band_description(number, name)
    return path


def read_raster(path, dtype="float32"):
    """Return the bands by name, with NaN for nodata, and the file's profile."""
    with rasterio.open(path) as file:
        return dict(
            zip(file.descriptions, file.read(masked=True).astype(dtype).filled(np.nan))
        ), file.profile


def geokeys(keys):
    """Return the records of a LAS file for GeoTIFF keys. A float goes to the record of doubles."""
    doubles = [value for value in keys.values() if isinstance(value, float)]
    rows = [(1, 1, 0, len(keys))] + [
        (key, 34736, 1, doubles.index(value)) if isinstance(value, float) else (key, 0, 1, value)
        for key, value in keys.items()
    ]
    records = {34735: np.array(rows, "<u2").tobytes()}
    return {**records, 34736: struct.pack(f"<{len(doubles)}d", *doubles)} if doubles else records


def write_tile(path, columns, records=None, *, point_format=1, scale=0.001):
    """Write points, by default in EPSG:3067. `records` are the projection records by id."""
    header = laspy.LasHeader(
        point_format=point_format, version="1.4" if point_format > 5 else "1.2"
    )
    header.scales = np.array([scale, scale, 0.001])
    header.offsets = np.floor([columns[axis].min(initial=1e7) for axis in "xy"] + [0])
    for record, data in (geokeys({1024: 1, 3072: 3067}) if records is None else records).items():
        header.vlrs.append(laspy.VLR("LASF_Projection", record, record_data=data))
    cloud = laspy.LasData(header)
    for name, values in columns.items():
        setattr(cloud, name, values)
    cloud.write(str(path))
    return path
