"""A forest whose volume is known, to survey and to estimate through the Python API."""

import geopandas as gpd
import numpy as np
from geodata import CRS, ORIGIN, transform, write_raster
from shapely.geometry import box

import plotscout

X0, Y0 = ORIGIN


def polygons(*columns, **fields):
    """Strips of the 60 by 60 pixels, from one column up to another."""
    strips = [box(X0 + 20 * a, Y0 - 1200, X0 + 20 * b, Y0) for a, b in columns]
    return gpd.GeoDataFrame(fields, geometry=strips, crs=CRS)


class Forest:
    """144 ha whose volume follows one band and rises to the east."""

    def __init__(self, folder):
        rng, east = np.random.default_rng(0), np.tile(np.arange(60), (60, 1))
        height = rng.uniform(5, 25, (60, 60)) + east / 6
        self.volume = 10 * height + rng.normal(0, 10, (60, 60))
        self.rasters = write_raster(folder / "height.tif", height, affine=transform(20))
        self.strata = write_raster(folder / "strata.tif", 1.0 + (east >= 45), affine=transform(20))

    def survey(self, design="srs", **options):
        options = {"count": 60, "seed": 1, **options}
        sites = getattr(plotscout, design)(rasters=self.rasters, **options).sites
        rows, cols = ((Y0 - sites.y) // 20).astype(int), ((sites.x - X0) // 20).astype(int)
        return sites.assign(volume=self.volume[rows, cols])

    def estimate(self, plots, **options):
        options = {"rasters": self.rasters, "seed": 1, **options}
        return plotscout.estimate(plots=plots, field="volume", **options)

    def holds(self, row, columns=slice(None)):
        return abs(row["mean"] - self.volume[:, columns].mean()) < 3 * row["mean_se"]
