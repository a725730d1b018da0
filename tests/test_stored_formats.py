"""GeoPackages that earlier releases wrote keep opening whole. Never remake a fixture."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from geodata import read_raster
from qgis.core import QgsRasterLayer


@pytest.fixture
def stored(tmp_path):
    return shutil.copy(Path(__file__).parent / "fixtures" / "format-1.gpkg", tmp_path)


def test_format_1_opens_whole(qgis, stored):
    tables = "sites", "cells", "predictions", "run"
    sites, cells, predictions, runs = (qgis.rows(f"{stored}|layername={each}") for each in tables)
    assert [site["weight"] for site in sites] == pytest.approx([207] * 8 + [None] * 2)
    assert (len(cells), sum(cell["n"] for cell in cells), len(predictions)) == (22, 48, 48)
    assert [run["format_version"] for run in runs] == [1, 1, 1]
    assert qgis.layer(f"{stored}|layername=sites").labelsEnabled()
    for table, mean in ("mean", 200.807), ("sd", 19.325):
        assert QgsRasterLayer(f"GPKG:{stored}:{table}").crs().authid() == "EPSG:3067"
        assert np.mean(read_raster(f"GPKG:{stored}:{table}")) == pytest.approx(mean, abs=1e-3)


def test_format_1_serves_as_input_and_takes_more_runs(qgis, stored, scene):
    sites = f"{stored}|layername=sites"
    outputs = qgis.run("estimate", PLOTS=sites, FIELD="height", PACKAGE=stored)
    assert outputs["ESTIMATOR_USED"] == "ht"
    qgis.run("fitcells", CELLS=f"{stored}|layername=cells", PIXEL_SIZE=40, PACKAGE=stored)
    runs = qgis.rows(f"{stored}|layername=run")
    assert len(runs) == 5 and json.loads(runs[-1]["layers"]) == ["mean_2", "sd_2"]
    recorded = {**json.loads(runs[0]["parameters"]), "RASTERS": [scene.raster], "AREA": scene.area}
    assert len(qgis.rows(qgis.run(runs[0]["algorithm"], **recorded)["OUTPUT"])) == 10


@pytest.fixture
def cruise(tmp_path):
    return shutil.copy(Path(__file__).parent / "fixtures" / "format-2.gpkg", tmp_path)


def test_format_2_opens_whole_and_its_records_still_give_the_estimate(qgis, cruise):
    runs = qgis.rows(f"{cruise}|layername=run")
    assert [run["format_version"] for run in runs] == [2] * 4
    tables = [table for run in runs for table in json.loads(run["layers"])]
    assert [len(qgis.rows(f"{cruise}|layername={each}")) for each in tables] == [18, 9, 18, 1]
    stored = qgis.rows(f"{cruise}|layername=estimates")[0]
    again = qgis.run("estimate", PLOTS=f"{cruise}|layername=plots", FIELD="volume", PACKAGE=cruise)
    assert (again["MEAN"], again["TOTAL"]) == pytest.approx((stored["mean"], stored["total"]))
    assert again["MEAN_SE"] == pytest.approx(stored["mean_se"], rel=0.1)
    assert not any("record" in each for each in qgis.log.warnings)
