"""What a layer or the project changes in a file: nodata, classes and datum transformations."""

import numpy as np
import pytest
from geodata import points, save, transform, write_raster
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDatumTransform,
    QgsPalettedRasterRenderer,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
)


def test_nodata_that_is_switched_off_is_data(qgis, tmp_path):
    values = np.arange(100, dtype="uint8").reshape(10, 10) % 5
    layer = QgsRasterLayer(write_raster(tmp_path / "r.tif", values, nodata=0), "r")
    assert qgis.run("srs", RASTERS=[layer], COUNT=3)["CANDIDATE_COUNT"] == 80
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert qgis.run("srs", RASTERS=[layer], COUNT=3)["CANDIDATE_COUNT"] == 100


def test_a_picture_with_no_place_is_where_qgis_draws_it(qgis, tmp_path):
    gdal.GetDriverByName("GTiff").Create(path := str(tmp_path / "r.tif"), 9, 9).FlushCache()
    layer = QgsRasterLayer(path, "r")
    sites = qgis.rows(qgis.run("srs", RASTERS=[layer], COUNT=3)["OUTPUT"])
    assert all(layer.extent().contains(QgsPointXY(site["x"], site["y"])) for site in sites)


def test_a_layer_drawn_as_classes(qgis, scene):
    layer = QgsRasterLayer(scene.strata, "land")
    classes = QgsPalettedRasterRenderer.classDataFromRaster(layer.dataProvider(), 1)
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    qgis.run("srs", RASTERS=[scene.raster, layer], COUNT=3)
    assert "'land' has a colour table or class names" in qgis.log.warnings[0]
    qgis.run("srs", RASTERS=[scene.raster], CLASS_RASTERS=[layer], COUNT=3)
    assert not qgis.log.warnings


@pytest.fixture
def choose(qgis):
    """Set a project's transformation between two codes, and return how QGIS then moves a point."""

    def choose(*codes):
        source, target = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in codes)
        usual = QgsDatumTransform.operations(source, target)[0].proj
        context = QgsCoordinateTransformContext()
        context.addCoordinateOperation(source, target, usual.replace("+x=", "+x=1"))
        QgsProject.instance().setTransformContext(context)
        pair = (source, target) if codes[0] == 24047 else (target, source)
        move = QgsCoordinateTransform(*pair, context)
        return lambda *xy: np.array(tuple(move.transform(QgsPointXY(*xy))))

    yield choose
    QgsProject.instance().setTransformContext(QgsCoordinateTransformContext())


@pytest.mark.parametrize("codes", [(24047, 32647), (32647, 24047)])
def test_points_and_rasters_follow_the_projects_transformation(codes, qgis, choose, tmp_path):
    old = np.array([500_000.0, 2_045_000.0])
    new = choose(*codes)(*old)
    rows, cols = np.mgrid[:21, :21].astype("float32")
    place = {"crs": "EPSG:32647", "affine": transform(10, new + np.array([-105, 105]))}
    first = write_raster(tmp_path / "a.tif", rows, **place)
    place = {"crs": "EPSG:24047", "affine": transform(10, old + np.array([-105, 105]))}
    second = write_raster(tmp_path / "b.tif", cols, names=["across"], **place)
    point = save(points([old], "EPSG:24047"), tmp_path / "p.gpkg")
    (site,) = qgis.rows(qgis.run("srs", RASTERS=[first], CANDIDATES=point, COUNT=1)["OUTPUT"])
    np.testing.assert_allclose([site["x"], site["y"]], new, atol=0.01, rtol=0)
    assert qgis.run("srs", RASTERS=[first, second], COUNT=1)["CANDIDATE_COUNT"] == 21 * 21


@pytest.mark.parametrize("codes", [(24047, 4326), (4326, 24047)])
def test_so_do_longitude_and_latitude(codes, qgis, choose, tmp_path):
    expected = choose(*codes)(500_000, 2_045_000)
    point = save(points([[500_000, 2_045_000]], "EPSG:24047"), tmp_path / "p.gpkg")
    (site,) = qgis.rows(qgis.run("srs", CANDIDATES=point, COUNT=1)["OUTPUT"])
    np.testing.assert_allclose([site["lon"], site["lat"]], expected, atol=1e-6, rtol=0)
    place = {"crs": "EPSG:4326", "affine": transform(1e-4, expected + np.array([-1e-3, 1e-3]))}
    degrees = write_raster(tmp_path / "a.tif", np.ones((20, 20)), **place)
    place = {"crs": "EPSG:24047", "affine": transform(10, (499_980, 2_045_020))}
    metres = write_raster(tmp_path / "b.tif", np.ones((4, 4)), **place)
    assert qgis.run("srs", RASTERS=[metres, degrees], COUNT=1)["CANDIDATE_COUNT"] == 16


@pytest.mark.parametrize(
    ("code", "size", "corner"),
    [(9311, 30, (1e6, -1e6)), (4807, 1e-3, (1, 52)), (23030, 30, (5e5, 44e5))],
)
def test_sites_in_a_rare_system_are_where_qgis_puts_them(code, size, corner, qgis, tmp_path):
    place = {"crs": f"EPSG:{code}", "affine": transform(size, corner)}
    raster = write_raster(tmp_path / "a.tif", np.eye(9), **place)
    for output in "TEMPORARY_OUTPUT", tmp_path / "sites.gpkg":
        sites = qgis.layer(qgis.run("srs", RASTERS=[raster], COUNT=1, OUTPUT=output)["OUTPUT"])
        assert sites.crs().authid() == f"EPSG:{code}"
        wgs84, site = QgsCoordinateReferenceSystem("EPSG:4326"), next(sites.getFeatures())
        move = QgsCoordinateTransform(sites.crs(), wgs84, QgsCoordinateTransformContext())
        expected = tuple(move.transform(site.geometry().asPoint()))
        np.testing.assert_allclose([site["lon"], site["lat"]], expected, atol=2e-5, rtol=0)
