import pytest


def test_the_forest_feeds_the_other_algorithms(qgis, tmp_path):
    temporary = dict.fromkeys(["PLOTS", "AREA", "STANDS", "STRATA"], "TEMPORARY_OUTPUT")
    forest = qgis.run("demoforest", SEED=1, LIDAR=tmp_path / "tile.las", **temporary)
    assert qgis.layer(forest["PLOTS"]).crs().authid() == "EPSG:3067"
    assert len(qgis.rows(forest["STANDS"])) > 100
    volumes = [row["volume"] for row in qgis.rows(forest["PLOTS"])]
    assert sum(volumes) / len(volumes) == pytest.approx(forest["TRUE_MEAN"], rel=0.15)

    study = {name: forest[name] for name in ("PLOTS", "AREA", "STRATA")}
    sites = qgis.run("lpm", RASTERS=[forest["OUTPUT"]], COUNT=30, SEED=1, **study)["OUTPUT"]
    assert {row["stratum"] for row in qgis.rows(sites)} == {1, 2, 3}
    assert not qgis.log.warnings
    qgis.run("lidarfeatures", INPUT=[forest["LIDAR"]])
    assert not qgis.log.warnings
