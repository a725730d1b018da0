"""Awkward coordinate systems and raster headers, on both back ends."""

import numpy as np
import pyproj
import pytest
from geodata import points, shapes, write_raster
from osgeo import gdal
from rasterio.transform import Affine
from shapely.geometry import Polygon, box

import plotscout
from plotscout.core.geo.ground import Ground
from plotscout.core.geo.layer import Layer
from plotscout.core.geo.pixel_grid import Bounds
from plotscout.core.geo.projections import parse_crs, to_lonlat
from plotscout.core.geo.raster import open_raster
from plotscout.core.geo.stack import RasterStack

pytestmark = pytest.mark.usefixtures("backend")


def degrees(path, values, west, north, size):
    return write_raster(
        path, values, crs="EPSG:4326", affine=Affine(size, 0, west, 0, -size, north)
    )


@pytest.mark.parametrize("code", [9311, 4807])
def test_systems_that_wkt1_or_degrees_do_not_cover(code, tmp_path):
    xy = np.array([[1.0, 52.0]] if code == 4807 else [[1e6, -1e6]])
    expected = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*xy[0])
    path = write_raster(tmp_path / "r.tif", np.ones((2, 2)), crs=f"EPSG:{code}")
    for crs in parse_crs(f"EPSG:{code}"), open_raster(path, "R").crs:
        np.testing.assert_allclose(to_lonlat(xy, crs)[0], expected, atol=2e-5)


@pytest.mark.parametrize("north", [52.0, 95.0])
def test_distances_in_grads(north):
    ground = Ground.of(parse_crs("EPSG:4807"), Bounds(1, north, 1.01, north + 0.01))
    ends = np.array([[1, north], [1.01, north + 0.01]])
    expected = pyproj.Geod(ellps="WGS84").inv(*(0.9 * ends).ravel())[2]
    assert np.linalg.norm(np.diff(ground.space(ends), axis=0)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("crs", "affine"),
    [
        ("EPSG:4326", Affine(0.3, 0, -3, 0, -0.3, 52)),
        ("EPSG:4326", Affine(0.3, 0, -100, 0, -0.3, 52)),
        ("EPSG:4326", Affine(1, 0, -10, 0, -1, 52)),
        ("EPSG:32630", Affine(20e3, 0, 500e3, 0, -20e3, 5800e3)),
        ("EPSG:32660", Affine(20e3, 0, 500e3, 0, -20e3, 5800e3)),
    ],
)
@pytest.mark.parametrize("west", [0, -180])
def test_a_global_raster_is_read_across_its_edge(crs, affine, west, tmp_path):
    wave = np.sin(np.radians(west + np.arange(360) + 0.5)) * np.ones((180, 1))
    first = write_raster(tmp_path / "a.tif", np.ones((10, 20)), crs=crs, affine=affine)
    second = degrees(tmp_path / "b.tif", wave, west, 90, 1)
    stack = RasterStack.of([open_raster(first, "A"), open_raster(second, "B")])
    lon = to_lonlat(stack.grid.centres(stack.grid.whole), stack.grid.crs)[:, 0]
    found = stack.read(stack.grid.whole)[1].ravel()
    np.testing.assert_allclose(found, np.sin(np.radians(lon)), atol=0.01)


@pytest.mark.filterwarnings("ignore:MIN_DISTANCE changes")
@pytest.mark.parametrize("west", [179.99, -180.01, 250.0])
def test_a_study_is_the_same_at_any_longitude(west, tmp_path):
    def study(west, with_raster):
        def written(x):
            return (west + x + 180) % 360 - 180

        rng = np.random.default_rng(0)
        raster = degrees(tmp_path / f"{west}.tif", rng.random((20, 20)), west, -16.8, 0.001)
        xy = rng.uniform(0.001, 0.019, (12, 2))
        plots = points(np.c_[written(xy[:, 0]), -16.8 - xy[:, 1]], "EPSG:4326", v=rng.random(12))
        area = shapes([box(written(0.001), -16.819, written(0.019), -16.801)], "EPSG:4326")
        given = {"area": area, "rasters": raster if with_raster else None, "plots": plots}
        sites = plotscout.srs(**given, count=8, min_distance=150, seed=1).sites
        cells = plotscout.aggregate(plots, field="v", cell_size=0.005).cells
        assert sites.lon.abs().max() <= 180
        return np.r_[(sites.lon - west) % 360, sites.lat, cells["mean"]]

    for with_raster in True, False:
        np.testing.assert_allclose(study(west, with_raster), study(20, with_raster), atol=1e-6)


@pytest.mark.parametrize("shape", [box(-180, -90, 180, 90), box(-170, 0, 170, 80)])
def test_a_polygon_around_the_world_is_not_turned_inside_out(shape):
    crs = parse_crs("EPSG:4326")
    moved = Layer("a", shapes=[shape], crs=crs).to_crs(crs.around(25.0)).shapes[0]
    assert isinstance(moved, Polygon) and moved.equals(shape)


@pytest.mark.parametrize("kind", ["points", "rpc"])
def test_a_raster_that_is_not_yet_warped_is_refused(kind, tmp_path):
    file = gdal.GetDriverByName("GTiff").Create(path := str(tmp_path / "scan.tif"), 9, 9)
    if kind == "points":
        tied = [gdal.GCP(25 + c, 60 - r, 0, c, r) for c in (0, 9) for r in (0, 9)]
        file.SetGCPs(tied, parse_crs("EPSG:4326").wkt)
    else:
        axes = "LINE", "SAMP", "LAT", "LONG", "HEIGHT"
        model = {f"{axis}_{part}": "1" for axis in axes for part in ("OFF", "SCALE")}
        model.update({f"{a}_{b}_COEFF": "1 " * 20 for a in axes[:2] for b in ("NUM", "DEN")})
        file.SetMetadata(model, "RPC")
    del file
    with pytest.raises(plotscout.PlotScoutError, match=r"'scan' in R .* control points.*Warp"):
        open_raster(path, "R")


@pytest.mark.parametrize("kind", ["colours", "names", "table", None])
def test_a_legend_is_noticed(kind, tmp_path):
    file = gdal.GetDriverByName("VRT").Create(path := str(tmp_path / "cover.vrt"), 9, 9, 2)
    band, table, colours = file.GetRasterBand(2), gdal.RasterAttributeTable(), gdal.ColorTable()
    colours.SetColorEntry(1, (0, 99, 0, 255))
    table.CreateColumn("a", gdal.GFT_String if kind == "table" else gdal.GFT_Real, gdal.GFU_Generic)
    table.SetRowCount(1)
    band.SetDefaultRAT(table)
    if kind == "colours":
        band.SetColorTable(colours)
    if kind == "names":
        band.SetCategoryNames(["pine", "spruce"])
    del band, file
    assert [band.legend for band in open_raster(path, "R").bands] == [False, bool(kind)]
