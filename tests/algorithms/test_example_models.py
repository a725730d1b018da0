"""The example models, and a chain of the predictor algorithms in the modeler."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from predictor_files import read_raster

import plotscout

MODELS = {
    "cruisereport": "From a tree list to the report",
    "extendnetwork": "Extend a network and map it",
    "firstcampaign": "Plan a first campaign",
    "publishsurface": "From private points to a published surface",
}


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forest")
    layers = {name: folder / f"{name}.gpkg" for name in ("plots", "area", "points")}
    rasters = {name: folder / f"{name}.tif" for name in ("output", "truth")}
    return plotscout.demoforest(**layers, **rasters, seed=1).files


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    """Run a model by its id under qgis_process, in a profile of its own."""
    folder = tmp_path_factory.mktemp("profile")
    (folder / "plugins").mkdir()
    (folder / "plugins" / "plotscout").symlink_to(Path(plotscout.__file__).parent)
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QGIS_PLUGINPATH": str(folder / "plugins"),
    }
    # Debian 12's wrapper around the program is broken.
    program = shutil.which("qgis_process.bin") or "qgis_process"

    def call(*arguments):
        done = subprocess.run(
            [program, *arguments], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run(model, parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        return json.loads(call("run", f"plotscout:{model}", "--json", "--", *values))["results"]

    call("plugins", "enable", "plotscout")
    return run


@pytest.mark.parametrize(("name", "title"), MODELS.items())
def test_a_model_is_in_the_toolbox_and_fits_its_algorithms(qgis, name, title):
    full = f"plotscout:{name}"
    for model in qgis.registry.algorithmById(full), qgis.registry.createAlgorithmById(full):
        assert (model.id(), model.displayName(), model.group()) == (full, title, "Example models")
        assert "demo forest" in model.shortHelpString()
        assert model.validate() == (True, [])
        for step in model.childAlgorithms().values():
            assert all(map(step.algorithm().parameterDefinition, step.parameterSources()))


def test_plan_a_first_campaign(qgis, process, forest, tmp_path):
    inputs = {"RASTERS": forest["output"], "AREA": forest["area"], "COUNT": 30, "SEED": 1}
    outputs = {"sample:sites": tmp_path / "sites.gpkg", "check:report": tmp_path / "check.html"}
    results = process("firstcampaign", {**inputs, **outputs, "sample:gpx": tmp_path / "s.gpx"})
    roles = [row["role"] for row in qgis.rows(results["sample:sites"])]
    assert (roles.count("primary"), roles.count("reserve")) == (30, 10)
    assert (tmp_path / "s.gpx").read_text("utf-8").count("<wpt") == 40
    assert "30 plots" in (tmp_path / "check.html").read_text("utf-8")


def test_extend_a_network_and_map_it(qgis, process, forest, tmp_path):
    inputs = {"RASTERS": forest["output"], "PLOTS": forest["plots"], "FIELD": "volume", "COUNT": 12}
    outputs = {"map:mean": tmp_path / "mean.tif", "extend:sites": tmp_path / "sites.gpkg"}
    results = process("extendnetwork", {**inputs, **outputs, "SEED": 1})
    assert len(qgis.rows(results["extend:sites"])) == 12
    (mean,), (truth,) = (
        read_raster(path)[0].values() for path in (results["map:mean"], forest["truth"])
    )
    assert np.nanstd(mean - truth) < 0.5 * np.nanstd(truth)


def test_from_private_points_to_a_published_surface(qgis, process, forest, tmp_path):
    inputs = {"INPUT": forest["points"], "FIELD": "volume", "CELL_SIZE": 300}
    outputs = {"summarise:cells": tmp_path / "cells.gpkg", "map:mean": tmp_path / "mean.tif"}
    results = process("publishsurface", {**inputs, **outputs})
    cells = qgis.rows(results["summarise:cells"])
    # qgis_process ignores a model's own defaults, so the model has to restate this one.
    assert min(cell["n"] for cell in cells) >= 5
    (mean,) = read_raster(results["map:mean"])[0].values()
    assert np.nanmean(mean) == pytest.approx(np.mean([cell["mean"] for cell in cells]), rel=0.1)


@pytest.mark.parametrize("has_stands", [False, True])
def test_from_a_tree_list_to_the_report(qgis, process, forest, has_stands, tmp_path):
    files = {name: tmp_path / f"{name}.gpkg" for name in ("sites", "trees", "stands")}
    plotscout.grid(area=forest["area"], count=60, seed=1, output=files["sites"])
    truth = plotscout.demoforest(**files, seed=1).figures["true_mean"]
    inputs = {"TREES": files["trees"], "PLOTS": files["sites"], "PLOT_AREA": 200}
    inputs.update({"DOMAINS": files["stands"], "DOMAIN_FIELD": "stage"} if has_stands else {})
    outputs = {
        "compile:values": tmp_path / "values.gpkg",
        "estimate:estimates": tmp_path / "estimates.gpkg",
        "estimate:report": tmp_path / "report.html",
    }
    rows = qgis.rows(process("cruisereport", {**inputs, **outputs})["estimate:estimates"])
    assert rows[0]["variable"] == "volume" and rows[0]["mean_lower"] < truth < rows[0]["mean_upper"]
    assert {"stems", "v_pine", "ba_birch"} <= {row["variable"] for row in rows}
    assert len({row["domain"] for row in rows}) == 1 + 3 * has_stands
    assert "pine" in (tmp_path / "report.html").read_text("utf-8")


def test_a_chain_from_an_image_to_sites(qgis, data):
    from qgis import core

    source = core.QgsProcessingModelChildParameterSource
    model = core.QgsProcessingModelAlgorithm("Image to sites")
    model.addModelParameter(
        core.QgsProcessingParameterRasterLayer("image"), core.QgsProcessingModelParameter("image")
    )
    steps = {
        "imagefeatures": {
            "INPUT": source.fromModelParameter("image"),
            "CELL_SIZE": source.fromStaticValue(300),
        },
        "lpm": {"RASTERS": source.fromChildOutput("imagefeatures", "OUTPUT")},
    }
    sites = core.QgsProcessingModelOutput("sites")
    sites.setChildId("lpm")
    sites.setChildOutputName("OUTPUT")
    for name, parameters in steps.items():
        step = core.QgsProcessingModelChildAlgorithm(f"plotscout:{name}")
        step.setChildId(name)
        for parameter, value in parameters.items():
            step.addParameterSources(parameter, [value])
        step.setModelOutputs({"sites": sites} if name == "lpm" else {})
        model.addChildAlgorithm(step)
    results = qgis.run(model, image=data / "landsat-nrgb" / "landsat5_nir_r_g_b.tif")
    rows = qgis.rows(results["lpm:sites"])
    assert len(rows) == 50
    assert all(-1 <= row["ndvi"] <= 1 and row["nir_entr"] >= 0 for row in rows)
