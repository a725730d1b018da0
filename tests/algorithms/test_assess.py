import pytest
from qgis.core import QgsRasterLayer


def test_a_design_is_assessed_straight_from_its_temporary_layer(qgis, data, tmp_path):
    rasters = [data / "sgsr" / "mraster_small.tif"]
    sites = qgis.run("lpm", RASTERS=rasters, COUNT=80, SEED=1)["OUTPUT"]
    outputs = qgis.run("assess", RASTERS=rasters, PLOTS=sites, OUTPUT=tmp_path / "out.tif", SEED=1)
    assert outputs["PLOT_COUNT"] == 80 and outputs["BALANCE_RATIO"] < 0.7
    raster = QgsRasterLayer(outputs["OUTPUT"])
    for site in sites.getFeatures():
        value = raster.dataProvider().sample(site.geometry().asPoint(), 1)[0]
        assert value == pytest.approx(0, abs=1e-5)
