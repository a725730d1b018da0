import numpy as np
from geodata import read_raster

from plotscout.core.formats.geotiff import RasterWriter
from plotscout.core.geo.pixel_grid import Grid, Window


def test_a_tile_is_stored_as_soon_as_its_expected_pixels_have_come(tmp_path):
    raster = RasterWriter(tmp_path / "a.tif", Grid((0, 1, 0, 0, 0, -1), 600, 600, None), ["a"])
    windows = Window(100, 100, 400, 400).split(100, 100)
    raster.expect(windows)
    for window in windows:
        raster.write(np.ones(window[2:]), window)
    stored = read_raster(raster.path)[0]
    assert (stored[100:500, 100:500] == 1).all() and (stored == 1).sum() == 400**2
