import pytest
from qgis.core import QgsRasterLayer


@pytest.mark.parametrize("model", ["ridge", "mlp", "gp"])
def test_sites_and_their_uncertainty_open_in_place(qgis, data, tmp_path, model):
    folder = data / "bartlett"
    outputs = qgis.run(
        "bmvi",
        RASTERS=[folder / "predictors.tif"],
        AREA=folder / "boundary.gpkg",
        PLOTS=folder / "plots.gpkg",
        FIELD="ba02_m2_ha",
        MODEL=model,
        COUNT=15,
        MIN_DISTANCE=45,
        IGNORE_OUTLIERS=True,
        SD=tmp_path / "sd.tif",
        SEED=1,
    )
    sites, raster = qgis.layer(outputs["OUTPUT"]), QgsRasterLayer(outputs["SD"])
    assert sites.featureCount() == outputs["SITE_COUNT"] == 15
    for site in sites.getFeatures():
        sd = raster.dataProvider().sample(site.geometry().asPoint(), 1)[0]
        assert sd == pytest.approx(site["pred_sd"], rel=1e-3)
    assert outputs["SD_AFTER"] < outputs["SD_BEFORE"]
    assert any("worse than random" in warning for warning in qgis.log.warnings)
