import geopandas as gpd
import numpy as np
import pytest
import rasterio
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist, pdist
from shapely.geometry import Point
from shapely.ops import unary_union


def test_sites_near_roads_obey_every_rule_and_correct_the_network(qgis, data):
    folder = data / "sgsr"
    output = qgis.run(
        "quadrature",
        RASTERS=[folder / "mraster.tif"],
        PLOTS=folder / "existing.shp",
        ROADS=folder / "access.shp",
        MIN_ROAD_DISTANCE=50,
        MAX_ROAD_DISTANCE=400,
        MIN_DISTANCE=150,
        COUNT=100,
        RESERVES=20,
        SEED=1,
    )
    rows = qgis.rows(output["OUTPUT"])
    assert [row["role"] for row in rows] == ["primary"] * 100 + ["reserve"] * 20
    assert {(row["method"], row["weight"]) for row in rows} == {("quadrature", None)}
    xy = np.array([(row["x"], row["y"]) for row in rows])
    roads = unary_union(gpd.read_file(folder / "access.shp").geometry.tolist())
    existing = [(each.x, each.y) for each in gpd.read_file(folder / "existing.shp").geometry]
    assert all(50 <= roads.distance(Point(point)) <= 400 for point in xy)
    assert min(pdist(xy).min(), cdist(xy, existing).min()) >= 150
    with rasterio.open(folder / "mraster.tif") as raster:
        area, network = raster.read(), np.array(list(raster.sample([*existing, *xy[:100]])))
    centre, spread = np.nanmean(area, (1, 2)), np.nanstd(area, (1, 2))
    before, after = (np.abs(network[:n].mean(axis=0) - centre) / spread for n in (200, 300))
    assert after.max() < before.max() / 2


def test_it_learns_from_measured_plots_and_repeats_with_its_seed(qgis, data):
    folder = data / "bc-landsat-als"
    given = {"RASTERS": [folder / "predictors.tif"], "PLOTS": folder / "plots_srs60.gpkg"}
    given.update(COUNT=15, SEED=4)
    first, again = (
        qgis.rows(qgis.run("quadrature", FIELD="p95_m", **given)["OUTPUT"]) for _ in "12"
    )
    blind = qgis.rows(qgis.run("quadrature", **given)["OUTPUT"])
    assert first == again
    assert all(row["pred_mean"] >= 0 and row["pred_sd"] > 0 for row in first)
    assert blind[0]["pred_mean"] is None
    assert [row["x"] for row in blind] != [row["x"] for row in first]


def test_clusters_on_an_area_alone(qgis, data):
    area = data / "bartlett" / "boundary.gpkg"
    output = qgis.run("quadrature", AREA=area, COUNT=6, CLUSTER="square", CLUSTER_PLOTS=4, SEED=1)
    rows = qgis.rows(output["OUTPUT"])
    assert {row["cluster_id"] for row in rows} == set(range(1, 7))
    centre = gpd.read_file(area).geometry[0].centroid
    assert centre.distance(Point(np.mean([(row["x"], row["y"]) for row in rows], axis=0))) < 150


def test_more_sites_than_fit_are_refused(qgis, data):
    raster = data / "sgsr" / "mraster_small.tif"
    with pytest.raises(QgsProcessingException, match=r"only \d+ sites fit"):
        qgis.run("quadrature", RASTERS=[raster], COUNT=50, MIN_DISTANCE=1000)
